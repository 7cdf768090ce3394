"""A series as a checked `Table`, which knows where its complete rows lie."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .categories import (
    Labels,
    Shares,
    names_with_shares,
    to_codes,
    with_indicators,
)
from .cells import check_filled, complete_rows, name_column, to_floats
from .frames import split_table
from .labels import fill_blanks
from .repeats import Repeats
from .stacks import check_levels_in_order, check_one_series
from .time_order import check_time_axis


class Known(NamedTuple):
    """The columns that are not tested, in all the rows given."""

    whole: "Table"  # with those
    covariates: Floats
    exposure: Floats | None
    precisions: Floats | None  # from the exposure and the weights
    names: dict[str, list[str]]  # of the columns, by their argument
    controls: Floats  # with their gaps filled, unless all have one


class Table(NamedTuple):
    """A series as float64 rows of its own, with labels where it had them.

    With `repeats`, the mean at each time is one complete row, in its first row's place.
    After `with_gaps`, a row with any value counts as complete.
    """

    given: Floats
    labels: Any
    names: list[Any] | None
    kept: Integers | None = None  # the complete rows, unless all are
    known: Known | None = None
    holidays: Integers | None = None  # the rows that are complete, but not kept
    repeats: Repeats | None = None
    held: Flags | None = None  # the cells that only carry on from others
    wild: Integers | None = None  # the row and the covariate of each wild cell
    categories: Labels | None = None  # of the columns that hold codes
    shares: Sequence[Shares] = ()  # of those that have become indicators

    @property
    def values(self) -> Floats:
        """The complete rows, which are all that an analysis sees."""
        if self.held is None:
            return self._by_time(self.given)
        return self._by_time(np.where(self.held, np.nan, self.given))

    @property
    def used(self) -> Integers:
        """The positions of the rows that go into those."""
        if self.repeats:
            return np.flatnonzero(self.repeats.weights)
        return self.complete(np.arange(len(self.given)))

    @property
    def n_omitted(self) -> int:
        """The number of the others, but for those that are set aside."""
        aside = 0 if self.holidays is None else len(self.holidays)
        aside += len(self.held_rows) + len(self.wild_rows)
        return 0 if self.kept is None else len(self.given) - len(self.used) - aside

    @property
    def held_rows(self) -> Integers:
        """The positions of those that have only held values."""
        if self.held is None:
            return np.zeros(0, np.intp)
        is_new = ~self.held & ~np.isnan(self.given)
        return np.flatnonzero(self.held.any(axis=1) & ~is_new.any(axis=1))

    @property
    def wild_rows(self) -> Integers:
        """The positions of those that have a wild covariate."""
        return np.zeros(0, np.intp) if self.wild is None else np.unique(self.wild[:, 0])

    @property
    def covariates(self) -> Floats | None:
        """Those of the complete rows, if there are any."""
        known = self.known
        return (
            self._by_time(known.covariates) if known and known.covariates.size else None
        )

    @property
    def controls(self) -> Floats | None:
        """Those of the complete rows, if there are any."""
        known = self.known
        return self._by_time(known.controls) if known and known.controls.size else None

    @property
    def precisions(self) -> Floats | None:
        """Those of the complete rows, if they are known."""
        if self.repeats:
            sums = self.repeats.precisions
            return sums if np.ptp(sums) else None
        given = self.known.precisions if self.known else None
        return None if given is None else self.complete(given)

    def titled(self, names: list[str]) -> list[str]:
        """Name the columns as rates, if they are."""
        per = self.known.names["exposure"] if self.known else []
        return [" / ".join([name, *per]) for name in names]

    def complete(self, rows: Any) -> Any:
        """Of something for each row given, keep that of the complete ones."""
        return rows if self.kept is None else rows[self.kept]

    def with_shares(self, shares: Sequence[Shares]) -> "Table":
        """Put indicators in the place of the codes."""
        names = names_with_shares(self.names, self.given.shape[1], shares)
        given = with_indicators(self.given, self.categories or {}, shares)
        return self._replace(given=given, names=names, categories=None, shares=shares)

    def with_gaps(self) -> "Table":
        """Let each column keep its own gaps. Covariates and weights may have none."""
        kept = ~np.isnan(self.given).all(axis=1)
        known = self.known
        if known:
            kept &= ~np.isnan(known.covariates).any(axis=1)
            kept &= ~np.isnan(known.controls).any(axis=1)
            kept &= known.precisions is None or known.precisions > 0
        return self._replace(kept=None if kept.all() else np.flatnonzero(kept))

    def pooled(self) -> "Table":
        """Let the rows of each time count as one."""
        if self.labels is None or self.repeats:
            return self
        weights, precisions = np.zeros(len(self.given)), self.precisions
        weights[self.used] = 1.0 if precisions is None else precisions
        repeats = Repeats.among(self.labels, weights)
        return self._replace(kept=repeats.firsts, repeats=repeats) if repeats else self

    def by_time(self) -> "Table":
        """Return a table with one row for each time."""
        if not self.repeats:
            return self
        (edges, _), kept = self.repeats, np.flatnonzero(self.repeats.counts)
        given = np.full((len(edges) - 1, self.given.shape[1]), np.nan)
        given[kept] = self.values
        labels = None if self.labels is None else self.labels[edges[:-1]]
        return Table(
            given, labels, self.names, None if len(kept) == len(given) else kept
        )

    def without(self, holidays: Integers) -> "Table":
        """Set aside the rows at some positions."""
        if not len(holidays):
            return self
        aside = np.intersect1d(self.used, holidays)
        return self._dropped(aside)._replace(holidays=aside)

    def without_cells(self, held: Flags | None, wild: Integers | None) -> "Table":
        """Set aside the held values, and the rows of wild covariates."""
        if held is None and wild is None:
            return self
        table = self._replace(held=held, wild=wild)
        return table._dropped(np.union1d(table.held_rows, table.wild_rows))

    def positions(self, rows: Any) -> Integers:
        """Return the positions among the given rows of some complete ones."""
        rows = np.array(rows, dtype=np.intp)
        return rows if self.kept is None else self.kept[rows]

    def after(self, rows: Any) -> Integers:
        """Return the positions that follow those."""
        positions = self.positions(rows)
        return self.repeats.after(positions) if self.repeats else positions + 1

    def ranks(self, positions: Any) -> Integers:
        """Undo `positions`."""
        positions = np.array(positions, dtype=np.intp)
        return positions if self.kept is None else np.searchsorted(self.kept, positions)

    def spans(self, intervals: Integers) -> Integers:
        """Place the first and last row of each change's interval, gaps included."""
        first, last = intervals.T
        return np.column_stack([self.after(first - 1), self.positions(last)])

    def bridged(self, values: Floats) -> Floats:
        """Stretch values for the complete rows over all, by straight lines."""
        if self.kept is None:
            return values
        rows = np.arange(len(self.given))
        rows = self.repeats.first_of(rows) if self.repeats else rows
        columns = values.reshape(len(values), -1).T
        filled = np.column_stack([np.interp(rows, self.kept, x) for x in columns])
        return filled.reshape(len(rows), *values.shape[1:])

    def placed(self, values: Floats) -> Floats:
        """Do the same, but with NaN in the rows that are not used."""
        rows, used = np.full((len(self.given), *values.shape[1:]), np.nan), self.used
        rows[used] = self.bridged(values)[used]
        return rows

    def _dropped(self, positions: Integers) -> "Table":
        if not self.repeats:
            return self._replace(kept=np.setdiff1d(self.used, positions))
        weights = self.repeats.weights.copy()
        weights[positions] = 0.0
        repeats = self.repeats._replace(weights=weights)
        return self._replace(kept=repeats.firsts, repeats=repeats)

    def _by_time(self, rows: Floats) -> Floats:
        return self.repeats.means(rows) if self.repeats else self.complete(rows)


def check_table(
    X: Any, nan_policy: str = "raise", gaps: bool = False, shares: bool = False
) -> Table:
    """Check a series and copy it into a `Table`.

    With `gaps`, a column may be empty. With `shares`, it may hold categories.
    """
    if isinstance(X, Table):  # from another estimator, which has checked the labels
        given, labels, names = X[:3]
        categories = X.categories
    else:
        cells, labels, names = split_table(X)
        check_one_series(labels)
        given, categories = to_matrix(cells, names, categorical_among(cells))
        check_levels_in_order(labels)
        labels = fill_blanks(labels, given.T)
        check_time_axis(labels)
    if not shares:
        refuse_categories(categories, names)
    table = table_of(given, labels, names, nan_policy)._replace(categories=categories)
    if table.kept is not None and (not gaps or np.isnan(given).all()):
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


def categorical_among(cells: Any) -> list[int]:
    """List the columns of categories, among those that `split_table` returns."""
    if isinstance(cells, np.ndarray):
        return []
    return [j for j, column in enumerate(cells) if column.dtype.name == "category"]


def refuse_categories(categories: Labels | None, names: list[Any] | None) -> None:
    """Refuse codes where they would be taken for numbers."""
    if categories:
        raise ValueError(
            f"{name_column(names, min(categories))} holds categories. Their shares are "
            "tested by ChangeDetector() and SequentialMonitor(detector='multiscale'), "
            "with the functional 'mean'. If they are numbers, convert them to floats. "
            "If they name series, use ColumnwiseTest(by=...)."
        )


def to_matrix(
    cells: Any, names: list[Any] | None, categorical: list[int]
) -> tuple[Floats, Labels | None]:
    """Convert the columns that `split_table` returns; some of them to codes."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf" and not categorical:
        return np.array(cells.T, dtype=np.float64, order="C"), None
    columns, labels = [], {}
    for j, column in enumerate(cells):
        if j in categorical:
            values, labels[j] = to_codes(column)
        else:
            values = to_floats(column, name_column(names, j))
        columns.append(values)
    return np.column_stack(columns), labels or None
