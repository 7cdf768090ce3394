"""The whole distribution function, and the L2 distance between two of them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core.aliases import Floats, Integers, Scorer
from .._core.jit import inlined, kernel
from ._base import BaseFunctional, qualified
from ._geometry import Contrast, Geometry, Walk, geometry_of
from ._order import Quantile

_BAND_BITS = 10  # a tree over so many bits of a rank fits the fastest cache
_QUANTILES = Quantile([0.1, 0.3, 0.5, 0.7, 0.9])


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

    def by_sides(self, white: Floats) -> Geometry:
        """Return itself: an indicator depends on no other row."""
        return self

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
        self._order, ordered = _sort(values)
        span = float(ordered[-1] - ordered[0]) or 1.0
        self._ordered = (ordered - ordered[len(values) // 2]) / span
        self.unit = span**0.5

    def norms(self) -> Floats:
        n = len(self._order)
        norms, ranks = np.zeros(n), np.empty(n, np.intp)
        ranks[self._order] = np.arange(n)
        _cusum_norms(self._ordered, ranks, _BAND_BITS, norms)
        return norms

    def contrast(self, split: int) -> Contrast:
        n = len(self._order)
        difference = _difference(self._order < split, split, n - split)
        areas = difference * np.diff(self._ordered)
        size = float(np.sqrt(np.einsum("i,i", areas, difference)))
        projected = np.zeros(n)
        projected[self._order[-2::-1]] = np.cumsum(areas[::-1]) / (size or 1.0)
        return Contrast(size, projected, None)


def _sort(values: Floats) -> tuple[Integers, Floats]:
    """Return the order and the sorted values, without `argsort`'s cache misses.

    Each row's number is packed behind its leading digits, and those keys are sorted.
    """
    bits, halves = len(values).bit_length(), values / 2
    shares = (halves - halves.min()) / (np.ptp(halves) or 1.0)
    keys = (shares * 2.0 ** (62 - bits)).astype(np.int64) << bits
    keys += np.arange(len(values))
    keys.sort()
    order = (keys & (2**bits - 1)).astype(np.intp, copy=False)
    ordered = values[order]
    if np.any(ordered[1:] < ordered[:-1]):  # some differ only in later digits
        fine = np.argsort(ordered, kind="stable")
        order, ordered = order[fine], ordered[fine]
    return order, ordered


def _difference(is_left: NDArray[np.bool_], n_left: int, n_right: int) -> Floats:
    """Return F1 - F2 after each of the sorted values but the last."""
    counts = np.cumsum(is_left[:-1], dtype=np.float64)
    return counts / n_left - (np.arange(1.0, len(is_left)) - counts) / n_right


@inlined
def _enter(tree: Floats, place: int, x: float) -> tuple[float, float]:
    """Add x to a Fenwick tree; return the count and the sum at lower places."""
    count = below = 0.0
    node = place
    while node > 0:
        count += tree[np.uint64(node - 1), 0]
        below += tree[np.uint64(node - 1), 1]
        node &= node - 1
    node = place
    while node < len(tree):
        tree[np.uint64(node), 0] += 1.0
        tree[np.uint64(node), 1] += x
        node |= node + 1
    return count, below


@kernel
def _cusum_norms(ordered: Floats, ranks: Integers, bits: int, out: Floats) -> None:
    """Set ``out[k]`` to ||C_k|| / n, adding one row at a time.

    The centred indicators of x and y have the inner product
    (a(x) + a(y) - mean(a) - |x - y|) / 2, with a(x) the mean distance from x. The
    count and the sum of the earlier values below a new one give its summed distance
    from them. They are found within each band of ranks, and then across the bands,
    since one tree over all ranks would not stay in the cache.
    """
    n, width = len(ordered), 1 << bits
    starts = np.arange(0, n, width)
    slots, places = starts.copy(), np.empty(n, np.intp)
    for k in range(n):  # each band's rows, in the order of time
        band = ranks[k] >> bits
        places[slots[band]] = ranks[k] - starts[band]
        slots[band] += 1
    total, lower, mean_spread = ordered.sum(), 0.0, 0.0
    rows, tree, own = np.empty((n, 3)), np.empty((width, 2)), np.empty(width)
    for start in range(0, n, width):
        stop = min(start + width, n)
        for r in range(start, stop):
            own[r - start] = (ordered[r] * (2 * r - n) + total - 2 * lower) / n
            lower += ordered[r]
            mean_spread += own[r - start] / n
        tree[:] = 0.0
        for slot in range(start, stop):
            x = ordered[start + places[slot]]
            count, below = _enter(tree, places[slot], x)
            rows[slot, 0], rows[slot, 1] = x, own[places[slot]]
            rows[slot, 2] = x * count - below
    slots, tree = starts.copy(), np.zeros((len(starts), 2))
    square = seen = spreads = 0.0
    for k in range(n - 1):
        band = ranks[k] >> bits
        slot = slots[band]
        slots[band] += 1
        x, spread = rows[slot, 0], rows[slot, 1]
        count, below = _enter(tree, band, x)
        distances = 2 * (rows[slot, 2] + x * count - below) + seen - k * x
        square += spreads + (k + 1) * spread - (k + 0.5) * mean_spread - distances
        seen, spreads = seen + x, spreads + spread
        out[k + 1] = np.sqrt(max(square, 0.0)) / n


class Distribution(BaseFunctional):
    """The distribution function of one column.

    It detects a change in location, spread or shape, and does not say which.
    `RelevantChangeTest` measures the square root of the integral of (F1 - F2)^2,
    which is in the square root of the data's units. The other estimators compare
    the 10, 30, 50, 70 and 90 % quantiles, and miss a change beyond those.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Distribution
    >>> Distribution().estimate(np.arange(0.0, 101.0)[:, None])
    array([10., 30., 50., 70., 90.])
    """

    _traits = _QUANTILES._traits

    def estimate(self, X: Floats) -> Floats:
        """Return five quantiles."""
        return _QUANTILES.estimate(X)

    def scores(self, X: Floats) -> Floats:
        """Return the scores of those quantiles."""
        return _QUANTILES.scores(X)

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Return those quantiles on growing windows."""
        return _QUANTILES.window_estimates(X, n_windows, backward)

    def _scorer(self, reference: Floats) -> Scorer:
        return _QUANTILES._scorer(reference)

    def _window_rows(self, n_scores: int) -> int:
        return _QUANTILES._window_rows(n_scores)

    def _why_windows_mislead(self, X: Floats) -> str:
        return _QUANTILES._why_windows_mislead(X)

    def _count_parameters(self, X: Floats) -> int:
        return _QUANTILES._count_parameters(X)

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        return qualified(self.name, _QUANTILES._details(columns))


geometry_of.register(Distribution, CramerGeometry)
