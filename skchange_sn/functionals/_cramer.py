"""The L2 distance between distribution functions, without an n x n matrix."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from ._geometry import Contrast, Geometry, Walk


class CramerGeometry(Geometry):
    """The root of the integral of (F1 - F2)^2, for one column."""

    @cached_property
    def scores(self) -> Floats:
        """The values themselves, which stand for their indicator functions."""
        if self.X.shape[1] > 1:
            raise ValueError(
                f"The distance between distributions is for one column, but X has "
                f"{self.X.shape[1]}. Test them one by one with ColumnwiseTest."
            )
        return self.X

    def walk(self, columns: Integers) -> Walk:
        """Measure the one column."""
        return _CramerWalk(self.scores[:, 0])

    def distance(
        self, before: Floats, after: Floats, columns: Integers | None = None
    ) -> float:
        """Return the distance between the distributions of two stretches of rows."""
        # A stable sort of two sorted runs is a merge.
        pooled = np.r_[np.sort(before[:, 0]), np.sort(after[:, 0])]
        order = np.argsort(pooled, kind="stable")
        difference = _difference(order < len(before), len(before), len(after))
        return float(np.sqrt(np.sum(difference**2 * np.diff(pooled[order]))))


class _CramerWalk:
    def __init__(self, values: Floats) -> None:
        self._order = np.argsort(values)
        ordered = values[self._order]
        span = float(ordered[-1] - ordered[0]) or 1.0
        self._ordered = (ordered - ordered[len(values) // 2]) / span
        self.unit = span**0.5

    def norms(self) -> Floats:
        n = len(self._order)
        norms, ranks = np.zeros(n), np.empty(n, np.intp)
        ranks[self._order] = np.arange(n)
        _cusum_norms(self._ordered, ranks, norms)
        return norms

    def contrast(self, split: int) -> Contrast:
        n = len(self._order)
        difference = _difference(self._order < split, split, n - split)
        areas = difference * np.diff(self._ordered)
        size = float(np.sqrt(np.einsum("i,i", areas, difference)))
        projected = np.zeros(n)
        projected[self._order[-2::-1]] = np.cumsum(areas[::-1]) / (size or 1.0)
        return Contrast(size, projected, None)


def _difference(is_left: NDArray[np.bool_], n_left: int, n_right: int) -> Floats:
    """Return F1 - F2 after each of the sorted values but the last."""
    counts = np.cumsum(is_left[:-1], dtype=np.float64)
    return counts / n_left - (np.arange(1.0, len(is_left)) - counts) / n_right


@kernel
def _cusum_norms(ordered: Floats, ranks: Integers, out: Floats) -> None:
    """Set ``out[k]`` to ||C_k|| / n, adding one row at a time.

    The centred indicators of x and y have the inner product
    (a(x) + a(y) - mean(a) - |x - y|) / 2, with a(x) the mean distance from x. A
    Fenwick tree over the ranks gives the count and the sum of the earlier values
    below each new one, and so its summed distance from them.
    """
    n = len(ordered)
    total, below, mean_spread = ordered.sum(), 0.0, 0.0
    points = np.empty((n, 2))  # side by side: one cache miss a row, not two
    for r in range(n):
        spread = (ordered[r] * (2 * r - n) + total - 2 * below) / n
        points[r, 0], points[r, 1] = ordered[r], spread
        below += ordered[r]
        mean_spread += spread / n
    rows = np.empty((n, 2))
    for k in range(n):
        rows[k, 0], rows[k, 1] = points[ranks[k], 0], points[ranks[k], 1]
    tree = points
    tree[:] = 0.0
    square = seen = spreads = 0.0
    for k in range(n - 1):
        x, spread = rows[k, 0], rows[k, 1]
        count = below = 0.0
        node = ranks[k]
        while node > 0:
            count += tree[np.uint64(node - 1), 0]
            below += tree[np.uint64(node - 1), 1]
            node &= node - 1
        node = ranks[k]
        while node < n:
            tree[np.uint64(node), 0] += 1.0
            tree[np.uint64(node), 1] += x
            node |= node + 1
        distances = x * (2 * count - k) + seen - 2 * below
        square += spreads + (k + 1) * spread - (k + 0.5) * mean_spread - distances
        seen, spreads = seen + x, spreads + spread
        out[k + 1] = np.sqrt(max(square, 0.0)) / n
