"""Check the number of rows, and the number and names of the columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn.utils.validation import validate_data

from .frames import header_of, select
from .table import Table

MIN_SAMPLES = 6
MOST_COLUMNS, MOST_CELLS = 20_000, 10**7  # of a wide table, which then needs some GB


def check_enough_rows(shape: tuple[int, ...], needed: int, purpose: str = "") -> None:
    """Refuse a series that is too short, and say how many rows are needed."""
    n_samples, n_features = shape
    if n_samples >= needed:
        return
    remedy = (
        "Rows are times and columns are variables: if X is transposed, pass X.T."
        if n_features > n_samples > 0
        else "Pass a longer series."
    )
    raise ValueError(
        f"X has {n_samples} sample(s) (rows), but at least {needed} are "
        f"needed{purpose}. {remedy}"
    )


def check_wide(shape: tuple[int, ...], narrow: int) -> None:
    """Refuse a table of more than `narrow` columns that is too large."""
    n_samples, n_features = shape
    if n_features > MOST_COLUMNS or (
        n_features > narrow and n_samples * n_features > MOST_CELLS
    ):
        raise ValueError(
            f"X has {n_samples:,} rows of {n_features:,} columns. The limit is "
            f"{MOST_COLUMNS:,} columns and, beyond {narrow} columns, {MOST_CELLS:,} "
            "values. Take means over longer times, split the columns into groups, or "
            "test them one by one with ColumnwiseTest. If X is transposed, pass X.T."
        )


@contextmanager
def counting_times(table: Table) -> Iterator[None]:
    """Say of too few rows that they are fewer than were given, if they are repeats."""
    try:
        yield
    except ValueError as error:
        if not (
            table.repeats and re.match(r"X (has|spans) \d+ (sample|rows)", str(error))
        ):
            raise
        raise ValueError(
            f"{error} Rows with the same time are repeats and count as one, which "
            f"leaves {len(table.values)} of {len(table.given)}. If they are in fact "
            "one after another, give them finer times, or none."
        ) from None


def check_columns(
    estimator: Any, X: Any, own: list[Any] | None, n_features: int, *, reset: bool
) -> None:
    """Record the number and names of the columns, or compare them with the fit's.

    Only those that are its `own` count, and so no column of dates or of ids.
    """
    X = select(X, own)
    # scikit-learn refuses repeated names, and is slow to find that an array has none.
    named = len(set(header_of(X))) == n_features
    if named or hasattr(estimator, "feature_names_in_"):
        validate_data(estimator, X, reset=reset, skip_check_array=True, ensure_2d=False)
    if reset:
        estimator.n_features_in_ = n_features
    elif n_features != estimator.n_features_in_:
        raise ValueError(
            f"X has {n_features} features, but {type(estimator).__name__} is expecting "
            f"{estimator.n_features_in_} features as input. Reshape your data to the "
            "columns that fit saw, or fit again."
        )
