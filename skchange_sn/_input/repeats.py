"""Several rows for one time: they count as one, and tell how precise it is."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.aliases import Flags, Floats, Integers
from .time_order import clocks_go_back
from .times import read_times


class Repeats(NamedTuple):
    """The times of a table's rows, and how much each row counts in its time's mean."""

    edges: Integers  # the first row of each time, and then the number of rows
    weights: Floats  # 0 for a row that is not complete

    @classmethod
    def among(cls, labels: Any, weights: Floats) -> "Repeats | None":
        """Find them; None unless the labels are times, of which some has two rows."""
        if labels is None or isinstance(labels, pd.RangeIndex) or len(labels) < 2:
            return None
        ties = np.flatnonzero(follows_alike(labels))
        if len(ties) in (0, len(labels) - 1):
            return None
        times = read_times(labels, month_first=True)  # either order shows that
        # The hour that local time has twice in autumn is two times.
        if times is None or clocks_go_back(times, ties).all():
            return None
        repeats = cls(np.delete(np.arange(len(labels) + 1), ties), weights)
        return repeats if repeats.counts.max() > 1 else None

    @property
    def counts(self) -> Integers:
        """The number of complete rows at each time."""
        return np.add.reduceat(self.weights > 0, self.edges[:-1], dtype=np.intp)

    @property
    def usual(self) -> int:
        """The median of those that are not 0."""
        return int(np.median(self.counts[self.counts > 0]))

    @property
    def firsts(self) -> Integers:
        """The first row of each time that has a complete one."""
        return self.edges[:-1][self.counts > 0]

    @property
    def precisions(self) -> Floats:
        """The sum of the weights at those times."""
        return np.add.reduceat(self.weights, self.edges[:-1])[self.counts > 0]

    def first_of(self, rows: Any) -> Integers:
        """Return the first row at the time of each of some rows."""
        return self.edges[self.edges.searchsorted(rows, "right") - 1]

    def after(self, rows: Any) -> Integers:
        """Return the first row after that time."""
        return self.edges[self.edges.searchsorted(rows, "right")]

    def means(self, X: Floats) -> Floats:
        """Return the mean of the complete rows at each time that has any."""
        used, counts = self.weights > 0, self.counts[self.counts > 0]
        return means_of(X[used], counts, self.weights[used])


def means_of(rows: Floats, counts: Integers, weights: Floats) -> Floats:
    """Average runs of so many rows, but for NaN. Equal ones come out as they are."""
    starts, seen = counts.cumsum() - counts, ~np.isnan(rows)
    bases = np.fmin.reduceat(rows, starts)
    moves = np.where(seen, rows - bases.repeat(counts, axis=0), 0.0) * weights[:, None]
    totals = np.add.reduceat(seen * weights[:, None], starts)
    return bases + np.add.reduceat(moves, starts) / np.where(totals, totals, 1.0)


def follows_alike(labels: Any) -> Flags:
    """Flag the rows whose label is that of the row before."""
    alike = labels[1:] == labels[:-1]
    if hasattr(alike, "to_numpy"):  # of nullable labels
        alike = alike.to_numpy(dtype=bool, na_value=False)
    return np.r_[False, alike]
