"""Set apart the columns that are not tested, such as covariates and controls."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats
from .categories import Labels, learn_shares
from .cells import check_filled, name_column
from .labels import column_names, describe_row
from .table import Known, Table

MOST_COVARIATES = 50  # the work grows with the square of their number


class Roles(NamedTuple):
    """The positions of those columns. The exposure and the weights are one at most."""

    covariates: list[int]
    exposure: list[int]
    weights: list[int]
    controls: Sequence[int] = ()

    @property
    def taken(self) -> list[int]:
        """All of them."""
        return [*self.covariates, *self.exposure, *self.weights, *self.controls]

    def after_one(self) -> dict[str, Any]:
        """Return the arguments for a table of one tested column, and then these."""
        places = {j: k for k, j in enumerate(self.taken, 1)}
        return {
            role: [places[j] for j in own]
            for role, own in self._asdict().items()
            if own
        }

    @classmethod
    def of(cls, estimator: Any, names: list[Any] | None, width: int) -> "Roles":
        """Look up the columns that an estimator's arguments name."""
        keys = {
            role: _keys(role, getattr(estimator, role, None), width)
            for role in cls._fields
        }
        roles = cls(
            *([position_of(role, x, names, width) for x in keys[role]] for role in keys)
        )
        titles = names or range(width)
        both = [j for j in roles.controls if j in roles.covariates]
        if both:
            raise ValueError(
                f"Column {titles[both[0]]!r} is both a control and a covariate. Name "
                "it in controls if it would have moved as the tested series does, and "
                "in covariates if it drives that series."
            )
        twice = np.flatnonzero(np.bincount(roles.taken, minlength=width) > 1)
        if len(twice):
            raise ValueError(
                f"Column {titles[twice[0]]!r} is named twice in covariates, exposure, "
                "weights and controls. Name it once, or add a copy of it."
            )
        if len(roles.taken) == width:
            raise ValueError(
                "Every column of X is a covariate, a control, the exposure or the "
                "weights, so none is left to test. Pass the series in the same table "
                "as those, and leave it out of their lists."
            )
        if len(roles.covariates) > MOST_COVARIATES:
            raise ValueError(
                f"There are {len(roles.covariates)} covariates, and the limit is "
                f"{MOST_COVARIATES}. Choose some, or reduce them with PCA."
            )
        return roles


def tested_part(whole: Table, roles: Roles) -> Table:
    """Return the other columns, as rates if there is an exposure, or as indicators."""
    if not (roles.taken or whole.categories):
        return whole
    X, names = whole.given, column_names(whole.names, whole.given.shape[1])
    check_filled(np.isnan(X) & np.isin(range(X.shape[1]), roles.taken), whole.names)
    tested = [j for j in range(X.shape[1]) if j not in roles.taken]
    categories = _tested_categories(whole, roles, tested)
    given, precisions = X[:, tested], None
    for role in "exposure", "weights":
        for j in getattr(roles, role):
            column, title = X[:, j], f"{role} (column {names[j]!r})"
            remedy = "Correct them, or make them NaN to have those rows omitted."
            _refuse(whole, column < 0, f"a negative value as {title}", remedy)
            if role == "exposure":
                events = (column == 0) & (np.abs(given) > 0).any(axis=1)
                _refuse(whole, events, f"events, but zero {title}", remedy)
                given = given / np.where(column, column, np.nan)[:, None]
            column = column / (np.nanmax(column) or 1.0)
            precisions = column if precisions is None else precisions * column
    controls = _filled(X[:, list(roles.controls)])
    others = np.delete(X, list(roles.controls), axis=1)
    complete = np.isfinite(others).all(axis=1) & np.isfinite(controls).all(axis=1)
    if precisions is not None:
        complete &= precisions > 0
    known = Known(
        whole,
        X[:, roles.covariates],
        X[:, roles.exposure[0]] if roles.exposure else None,
        precisions,
        {role: [names[j] for j in own] for role, own in roles._asdict().items()},
        controls,
    )
    own = [names[j] for j in tested] if whole.names or tested[1:] else None
    kept = None if complete.all() else np.flatnonzero(complete)
    table = Table(np.ascontiguousarray(given), whole.labels, own, kept, known)
    if not categories:
        return table
    shares = learn_shares(given, own, categories, 0.0, is_open=False)
    return table._replace(categories=categories).with_shares(shares)


def _tested_categories(whole: Table, roles: Roles, tested: list[int]) -> Labels:
    """Return their labels, by their positions among the tested columns."""
    categories = whole.categories or {}
    for j in categories:
        if j in roles.taken:
            raise ValueError(
                f"{name_column(whole.names, j)} holds categories, which can only be "
                "tested. To explain a series by them, make a column of 0 and 1 for "
                "each (pandas.get_dummies), and name those in covariates."
            )
        if roles.exposure or roles.controls:
            raise ValueError(
                f"{name_column(whole.names, j)} holds categories, whose shares take "
                "neither an exposure nor controls. Test that column by itself."
            )
    return {tested.index(j): labels for j, labels in categories.items()}


def _filled(controls: Floats) -> Floats:
    """Let a control move through its gaps as the others do, and meet its next value.

    Else a few gaps in each of many would leave no row complete.
    """
    missing = np.isnan(controls)
    if not missing.any():
        return controls
    moves, rows = np.diff(controls, axis=0), np.arange(len(controls))
    counts = np.maximum(np.isfinite(moves).sum(axis=1), 1)
    common = np.append(0, np.cumsum(np.nansum(moves, axis=1) / counts))
    filled = controls.copy()
    for own, gaps in zip(filled.T, missing.T, strict=True):
        apart = np.interp(rows[gaps], rows[~gaps], (own - common)[~gaps])
        own[gaps] = common[gaps] + apart
    filled[missing.all(axis=1)] = np.nan
    return filled


def _keys(role: str, value: Any, width: int) -> list[Any]:
    if value is None:
        return []
    keys = [value] if isinstance(value, str | Integral) else [*value]
    plain = all(isinstance(x, str | Integral) and not isinstance(x, bool) for x in keys)
    is_list = role in ("covariates", "controls")
    most = width if is_list else 1
    if not plain or getattr(value, "ndim", 1) > 1 or len(keys) > most:
        what = "columns" if is_list else "one column"
        raise ValueError(
            f"{role} takes the name or the position of {what} of X, and no values. Put "
            f"the values into X, as in fit(X.assign(z=values)) with {role}='z'."
        )
    return keys


def position_of(role: str, key: Any, names: list[Any] | None, width: int) -> int:
    """Take a number as a name if a column has it, and else as a position."""
    if names and names.count(key) == 1:
        return names.index(key)
    if not isinstance(key, str) and -width <= key < width:
        return int(key % width)
    known = f"{width} column(s) without names: give a position"
    if names:
        known = ", ".join(map(repr, names[:12])) + (" and more" if width > 12 else "")
    how = "more than one column" if names and key in names else "no column"
    shown = repr(str(key)) if isinstance(key, str) else key
    raise ValueError(f"{role} has {shown}, which names {how} of X. X has {known}.")


def _refuse(table: Table, bad: Flags, what: str, remedy: str) -> None:
    if bad.any():
        raise ValueError(
            f"X has {bad.sum()} row(s) with {what}, the first at "
            f"{describe_row(table.labels, int(bad.argmax()))}. {remedy}"
        )
