"""The rows of a table in which one column has a value."""

from bisect import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.aliases import Floats, Integers
from .changes import RAMP, STEP, Change, Changes, Term, terms_of

_APART = 2  # values on each side of a change, without which no line can be told


@dataclass(frozen=True, eq=False)
class Observed:
    """A column is modelled on its own rows. Changes count those of the table."""

    n: int  # the table's
    rows: Integers | None = None  # None if it has them all

    @classmethod
    def of(cls, y: Floats) -> "Observed":
        """Find the values that are not NaN."""
        missing = np.isnan(y)
        return cls(len(y), np.flatnonzero(~missing) if missing.any() else None)

    @cached_property
    def positions(self) -> Integers:
        """The table's row for each of its own."""
        return np.arange(self.n) if self.rows is None else self.rows

    @cached_property
    def ranks(self) -> Integers:
        """The number of its values before each row of the table, and before its end."""
        return self.positions.searchsorted(np.arange(self.n + 1))

    @property
    def apart(self) -> int:
        """The values that it needs on each side of a change."""
        return 0 if self.rows is None else _APART

    def rank(self, row: int) -> int:
        """Return the first of its own rows that is not before one of the table."""
        return row if self.rows is None else int(self.ranks[row])

    def next_from(self, row: int) -> int:
        """Return the table's first row from one on that has a value, or else n."""
        later = self.positions[self.rank(row) :]
        return int(later[0]) if len(later) else self.n

    def own(self, values: Floats) -> Floats:
        """Of something for each row of the table, keep that of its own."""
        return values if self.rows is None else values[self.rows]

    def placed(self, values: Floats, missing: float = np.nan) -> Floats:
        """Undo that."""
        if self.rows is None:
            return values
        placed = np.full(self.n, missing, float)
        placed[self.rows] = values
        return placed

    def bridged(self, values: Floats, cuts: Integers | None = None) -> Floats:
        """Do the same, but join the values between each two cuts, if there are any."""
        if self.rows is None:
            return values
        bridged, edges = np.full(self.n, np.nan), [0, *([] if cuts is None else cuts)]
        for start, stop in zip(edges, [*edges[1:], self.n], strict=True):
            own = slice(self.rank(start), self.rank(stop))
            if own.start < own.stop:
                rows = np.arange(start, stop)
                bridged[start:stop] = np.interp(rows, self.rows[own], values[own])
        return bridged

    def seen(self, changes: Changes, column: int) -> dict[int, Change]:
        """Return, by their places, the changes that it can show, in its own rows.

        Of several in one gap it shows one, and rather one that moves the `column`.
        """
        if self.rows is None:
            return dict(enumerate(changes))
        seen, taken = {}, [(0, 0), (len(self.rows),) * 2]
        for k in sorted(range(len(changes)), key=lambda k: column not in changes[k][3]):
            row, end = place = self.rank(changes[k].row), self.rank(changes[k].end)
            i = min(bisect(taken, place), len(taken) - 1)
            if taken[i - 1][1] + _APART <= row and end + _APART <= taken[i][0]:
                taken.insert(i, place)
                sudden = changes[k].shape == RAMP and row == end
                shape = STEP if sudden else changes[k].shape
                seen[k] = changes[k]._replace(row=row, end=end, shape=shape)
        return dict(sorted(seen.items()))

    def terms(self, changes: Changes, column: int = 0) -> tuple[Term, ...]:
        """List the regressors of the changes that move it, as that `column`."""
        if self.rows is not None:
            moving = tuple(change for change in changes if column in change.columns)
            changes = tuple(self.seen(moving, column).values())
        return terms_of(changes, column)
