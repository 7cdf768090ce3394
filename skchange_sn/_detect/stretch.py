"""The rows on which each column is scanned for a change between two others."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from .changes import Change

REACH = 8192  # rows on each side; what takes more to show is for a coarser view


class Stretch(NamedTuple):
    """The rows between two changes. A column that they do not move reaches further."""

    start: int
    stop: int
    starts: tuple[int, ...]  # of each column's own stretch
    stops: tuple[int, ...]

    @classmethod
    def between(
        cls, before: Sequence[Change], after: Sequence[Change], n: int, width: int
    ) -> "Stretch":
        """Find it in a table of n rows, from the changes on its two sides."""
        start, stop = before[-1].end if before else 0, after[0].row if after else n
        # In whole reaches, so that neighbouring stretches share their scans.
        first = max(start // REACH - 1, 0) * REACH
        last = min((stop // REACH + 2) * REACH, n)
        ends = takewhile(lambda c: c.end > first, reversed(before))
        rows = takewhile(lambda c: c.row < last, after)
        starts = _nearest(((c.end, c.columns) for c in ends), first, width)
        stops = _nearest(((c.row, c.columns) for c in rows), last, width)
        return cls(start, stop, starts, stops)

    def within(self, start: int, stop: int) -> "Stretch":
        """Leave out the rows beyond some."""
        own, count = self, len(self.starts)
        if start > self.start:
            own = own._replace(start=start, starts=(start,) * count)
        if stop < self.stop:
            own = own._replace(stop=stop, stops=(stop,) * count)
        return own

    def near(self, change: Change) -> "Stretch":
        """Leave out those that are too far from a change to tell of it."""
        return self.within(change.row - REACH, change.end + REACH)


def _nearest(
    places: Iterable[tuple[int, tuple[int, ...]]], default: int, width: int
) -> tuple[int, ...]:
    """Return for each column the first of some rows at which it moves."""
    found, left = [default] * width, {*range(width)}
    for row, columns in places:
        for j in left.intersection(columns):
            found[j] = row
        left.difference_update(columns)
        if not left:
            break
    return tuple(found)
