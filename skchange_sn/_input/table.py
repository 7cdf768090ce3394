"""Take a series apart, and put it together again as a checked `Table`."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import Bunch

from .._core.aliases import Floats, Integers
from .._core.optional import is_arrow, is_pandas
from .cells import check_filled, complete_rows, name_column, to_floats
from .labels import fill_blanks, plain_labels
from .leftovers import check_separator
from .stacks import check_one_series
from .time_order import check_time_order


class Known(NamedTuple):
    """The columns that are not tested, in all the rows given."""

    whole: "Table"  # with those
    covariates: Floats
    exposure: Floats | None
    precisions: Floats | None  # from the exposure and the weights
    names: dict[str, list[str]]  # of the columns, by their argument


class Table(NamedTuple):
    """A series as float64 rows of its own, with labels where it had them."""

    given: Floats
    labels: Any
    names: list[Any] | None
    kept: Integers | None = None  # the complete rows, unless all are
    known: Known | None = None
    holidays: Integers | None = None  # the rows that are complete, but not kept

    @property
    def values(self) -> Floats:
        """The complete rows, which are all that an analysis sees."""
        return self.complete(self.given)

    @property
    def n_omitted(self) -> int:
        """The number of the others, but for holidays."""
        aside = 0 if self.holidays is None else len(self.holidays)
        return 0 if self.kept is None else len(self.given) - len(self.kept) - aside

    @property
    def covariates(self) -> Floats | None:
        """Those of the complete rows, if there are any."""
        known = self.known
        return (
            self.complete(known.covariates) if known and known.covariates.size else None
        )

    @property
    def precisions(self) -> Floats | None:
        """Those of the complete rows, if they are known."""
        own = self.known.precisions if self.known else None
        return None if own is None else self.complete(own)

    def titled(self, names: list[str]) -> list[str]:
        """Name the columns as rates, if they are."""
        per = self.known.names["exposure"] if self.known else []
        return [" / ".join([name, *per]) for name in names]

    def complete(self, rows: Any) -> Any:
        """Of something for each row given, keep that of the complete ones."""
        return rows if self.kept is None else rows[self.kept]

    def without(self, holidays: Integers) -> "Table":
        """Count the rows at some positions as incomplete."""
        if not len(holidays):
            return self
        rows = self.complete(np.arange(len(self.given)))
        aside = np.isin(rows, holidays)
        return self._replace(kept=rows[~aside], holidays=rows[aside])

    def positions(self, rows: Any) -> Integers:
        """Return the positions among the given rows of some complete ones."""
        rows = np.array(rows, dtype=np.intp)
        return rows if self.kept is None else self.kept[rows]

    def ranks(self, positions: Any) -> Integers:
        """Undo `positions`."""
        positions = np.array(positions, dtype=np.intp)
        return positions if self.kept is None else np.searchsorted(self.kept, positions)

    def spans(self, intervals: Integers) -> Integers:
        """Place the first and last row of each change's interval, gaps included."""
        first, last = intervals.T
        return np.column_stack([self.positions(first - 1) + 1, self.positions(last)])

    def bridged(self, values: Floats) -> Floats:
        """Stretch values for the complete rows over all, by straight lines."""
        if self.kept is None:
            return values
        rows = np.arange(len(self.given))
        columns = values.reshape(len(values), -1).T
        filled = np.column_stack([np.interp(rows, self.kept, x) for x in columns])
        return filled.reshape(len(rows), *values.shape[1:])


def check_table(X: Any, nan_policy: str = "raise") -> Table:
    """Check a series and copy it into a `Table`."""
    if isinstance(X, Table):  # from another estimator, which has checked the labels
        given, labels, names = X[:3]
    else:
        cells, labels, names = split_table(X)
        check_one_series(labels)
        given = to_matrix(cells, names)
        check_time_order(labels := fill_blanks(labels, given.T))
    table = table_of(given, labels, names, nan_policy)
    if table.kept is not None:
        check_filled(np.isnan(table.given), names)
    return table


def bare(values: Floats) -> Any:
    """Wrap checked rows for another estimator's `fit`, which then warns of nothing."""
    return Table(values, None, None)


def table_of(
    given: Floats, labels: Any, names: list[Any] | None, nan_policy: str = "omit"
) -> Table:
    """Find the complete rows, or refuse the others."""
    return Table(given, labels, names, complete_rows(given, labels, names, nan_policy))


def to_matrix(cells: Any, names: list[Any] | None) -> Floats:
    """Convert the columns that `split_table` returns."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return np.array(cells.T, dtype=np.float64, order="C")
    return np.column_stack(
        [to_floats(column, name_column(names, j)) for j, column in enumerate(cells)]
    )


def split_table(X: Any) -> tuple[Any, Any, list[Any] | None]:
    """Take a series apart into its unchecked columns, row labels and column names."""
    labels = names = None
    if isinstance(X, Bunch) and {"data", "time"} <= X.keys():
        columns, _, names = split_table(X.data)
        return columns, X.time, names or X.get("feature_names")
    X = as_frame(X)
    if is_pandas(X, "Series"):
        columns, labels = [X], X.index
        names = None if X.name is None else [X.name]
    elif is_pandas(X, "DataFrame"):
        columns, labels, names = [cells for _, cells in X.items()], X.index, list(X)
    elif hasattr(X, "get_columns"):  # polars
        columns, names = X.get_columns(), list(X.columns)
    elif is_arrow(X):
        columns, names = X.columns, X.column_names
    else:
        columns = _as_matrix(X).T
    check_separator(columns, labels, names)
    if len(columns) == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape=({len(X)}, 0)) while a minimum of 1 is "
            "required. Pass at least one column of numbers."
        )
    return columns, plain_labels(labels), names


def as_frame(X: Any) -> Any:
    """Give an Arrow table that was written by pandas its index back."""
    return X.to_pandas() if is_arrow(X) and X.schema.pandas_metadata else X


def _as_matrix(X: Any) -> Any:
    if issparse(X):
        raise TypeError("Sparse input is not supported. Pass X.toarray().")
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "biufO":
        X = np.ma.filled(X.astype(object if X.dtype == object else float), np.nan)
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(
            "The rows of X differ in length. Give every row one value a column."
        ) from error
    if array.dtype.kind in "US":
        array = np.asarray(X, dtype=object)  # so that the numbers beside text survive
    if array.ndim not in (1, 2):
        found = f"{array.ndim} dimensions" if array.ndim else f"one {type(X).__name__}"
        raise ValueError(
            f"X must be a sequence of numbers or a table with rows in time order; got "
            f"{found}. Pass a list, an array, a Series or a data frame."
        )
    return array[:, None] if array.ndim == 1 else array
