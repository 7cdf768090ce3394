"""The largest statistic of a series, and the recursion on its two sides."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import contiguous, kernel
from ..._noise.blocks import block_rows
from ..._noise.columns import Whitened, whiten
from ...functionals import BaseFunctional
from ...functionals._base import centred_scores
from ..base import WindowStatistic
from ..bridge import sum_of_squares
from ..projection import white_windows
from .sweep import Sweep, linear_sweep, window_sweep

_LIMIT_WINDOW = 250  # rows in a window when the limit law is simulated
_NEAR_NORMAL, _NEAR_LIMIT = 15, 50  # rows in a window: for its sums, and for its law
_FEWEST_BLOCKS = 5  # in a window
_MINIATURE_ROWS, _MINIATURE_WINDOW = 400, 20
_LANES = 32


@dataclass(frozen=True)
class LargestWindow(WindowStatistic):
    """The largest T over all splits and windows of a series."""

    h: int
    window: float

    prefers_limit = True
    most_changes = math.inf

    @property
    def feels_shape(self) -> bool:  # type: ignore[override]
        """Whether the windows are short."""
        return self.n_scores == 1 and self.h < _NEAR_NORMAL

    @property
    def law(self) -> str:
        """The name of its table."""
        return f"segmentation window={self.window:g} p={self.n_scores}"

    @property
    def cost(self) -> float:
        """Rough nanoseconds a series."""
        p, pairs = self.n_scores, (self.n_samples / self.h) ** 2 / 6
        return 20_000 + self.n_samples * (60 * p + pairs * (p**2 + p**3 / 12))

    def __call__(self, series: Floats) -> Floats:
        """Return the statistic of each series."""
        return np.array([linear_sweep(x, self.h, 0, len(x)).max() for x in series])

    def resized(self, n_samples: int) -> "LargestWindow":
        """Keep the window at the same share of the rows."""
        h = max(self.h * n_samples // self.n_samples, 2)
        return replace(self, n_samples=n_samples, h=h)

    def limit(self) -> "LargestWindow":
        """Return the statistic with many rows in a window."""
        n_samples = round(_LIMIT_WINDOW / self.window)
        return replace(self, n_samples=n_samples, h=_LIMIT_WINDOW)

    def capped(self) -> "LargestWindow":
        """Return it with fewer rows in a window, the more a series costs."""
        share = min(2e6 / self.cost, 1.0)
        h = max(int(self.h * share), min(self.h, 10 + self.n_scores))
        return replace(self, n_samples=self.n_samples * h // self.h, h=h)

    def exact(self) -> "LargestWindow":
        """Return the limit for long windows, and otherwise itself for simulation."""
        if self.h < _NEAR_LIMIT:
            return _OnNoise(self.n_samples, self.n_scores, self.h, 0.0)
        lengthened = self.h > self.window * self.n_samples + 1
        share = round(self.h / self.n_samples, 2) if lengthened else self.window
        return replace(self, window=share).limit()

    def stand_in(self) -> tuple["LargestWindow", int]:
        """Keep a few blocks in the smallest window."""
        block = max(min(block_rows(self.n_samples), self.h // _FEWEST_BLOCKS), 1)
        n, h = self.n_samples // block, self.h // block
        return _OnNoise(n, self.n_scores, h, 0.0), block

    def miniature(self, fewest: int) -> tuple["LargestWindow", int, float]:
        """Shorten the window, and then keep as many windows as fit."""
        h = min(self.h, max(fewest, _MINIATURE_WINDOW))
        n = min(self.n_samples * h // self.h, max(_MINIATURE_ROWS, 3 * h))
        return _OnNoise(n, self.n_scores, h, 0.0), n, h / self.h

    def plug_in(self, functional: BaseFunctional, X: Floats) -> float:
        """Sweep the rows with the functional's own estimates."""
        white = whiten(centred_scores(functional, X), X)
        return float(plug_in_sweep(functional, X, white, self.h)(0, len(X)).max())


@dataclass(frozen=True)
class _OnNoise(LargestWindow):
    """The same, by a quicker way that would lose digits beside a large change."""

    @property
    def law(self) -> str:
        return ""

    @property
    def cost(self) -> float:
        if self.n_scores > 1:
            return super().cost
        return self.n_samples * (15 + (self.n_samples / self.h) ** 2 / 20)

    def __call__(self, series: Floats) -> Floats:
        if self.n_scores > 1:
            return super().__call__(series)
        return largest_windows(series[:, :, 0].T, self.h)

    def capped(self) -> "_OnNoise":
        return self


def plug_in_sweep(
    functional: BaseFunctional, X: Floats, white: Whitened, h: int
) -> Sweep:
    """Return the sweep of a functional's estimates on windows of the rows."""
    estimates = functional._centred_at(X).window_estimates
    windows = white_windows(estimates, white.columns, white.matrix)
    return window_sweep(windows, X, len(white.columns), h, functional.min_samples)


def split_recursively(
    sweep: Sweep, path: Floats, h: int, is_significant: Callable[[float], bool]
) -> list[tuple[int, float]]:
    """Return each change with its T, in order; `path` is the whole series' sweep."""
    found, open_stretches = [], [(0, path)]
    while open_stretches:
        start, values = open_stretches.pop()
        split = start + int(values.argmax())
        if split > start and is_significant(values.max()):
            found.append((split, float(values.max())))
            sides = (start, split), (split, start + len(values))
            open_stretches += [(a, sweep(a, b)) for a, b in sides if b - a >= 2 * h]
    return sorted(found)


def largest_windows(columns: Floats, h: int) -> Floats:
    """Return the statistic of each column; 1e9 or more stands for infinity."""
    n, count = columns.shape
    centred = columns - columns.mean(axis=0)
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred) / n) + 1e-300
    padded = np.zeros((n, -(-count // _LANES) * _LANES))
    padded[:, :count] = centred
    out, points = np.zeros(padded.shape[1]), n // h + 1
    sums, table = np.zeros((n + 1, 4, _LANES)), np.empty((points**2, 2, _LANES))
    for first in range(0, count, _LANES):
        lanes = slice(first, first + _LANES)
        _accumulate(contiguous(padded[:, lanes]), sums)
        _search(sums, h, table, out[lanes])
    return out[:count]


@kernel
def _accumulate(x: Floats, sums: Floats) -> None:
    """Write the walk S, and the running sums of S, t S and S^2."""
    n, lanes = x.shape
    for t in range(1, n + 1):
        for lane in range(lanes):
            sums[t, 0, lane] = sums[t - 1, 0, lane] + x[t - 1, lane]
        for lane in range(lanes):
            walk = sums[t, 0, lane]
            sums[t, 1, lane] = sums[t - 1, 1, lane] + walk
            sums[t, 2, lane] = sums[t - 1, 2, lane] + t * walk
            sums[t, 3, lane] = sums[t - 1, 3, lane] + walk * walk


@kernel
def _search(sums: Floats, h: int, table: Floats, out: Floats) -> None:
    n, lanes = len(sums) - 1, sums.shape[2]
    best, row = np.zeros(lanes), np.zeros((2, lanes))
    for residue in range(h):
        points = (n - residue) // h + 1
        for a in range(points - 1):
            for b in range(a + 1, points):
                start, stop = np.uint64(residue + a * h), np.uint64(residue + b * h)
                size, at = float((b - a) * h), np.uint64(a * points + b)
                times, squares = size * (size + 1) / 2, sum_of_squares(size)
                share, offset = 1 / size, float(start)
                for lane in range(lanes):
                    level = sums[start, 0, lane]
                    mean = (sums[stop, 0, lane] - level) * share
                    plain = sums[stop, 1, lane] - sums[start, 1, lane]
                    moment = sums[stop, 2, lane] - sums[start, 2, lane]
                    moment -= offset * plain + level * times
                    total = sums[stop, 3, lane] - sums[start, 3, lane]
                    total -= level * (2 * plain - size * level)
                    total -= mean * (2 * moment - mean * squares)
                    # The least W turns the rounding error of 0 / 0 into 0.
                    row[0, lane], row[1, lane] = mean, abs(total) + 1e-12
                for lane in range(lanes):
                    table[at, 0, lane], table[at, 1, lane] = row[0, lane], row[1, lane]
        for k in range(1, points - 1):
            for b in range(k + 1, points):
                for a in range(k):
                    left, right = np.uint64(a * points + k), np.uint64(k * points + b)
                    weight = (float(k - a) * (b - k)) ** 2 * float(h) ** 3 / (b - a)
                    for lane in range(lanes):
                        change = table[left, 0, lane] - table[right, 0, lane]
                        spread = table[left, 1, lane] + table[right, 1, lane]
                        value = weight * change**2 / spread
                        best[lane] = value if value > best[lane] else best[lane]
    for lane in range(lanes):
        out[lane] = best[lane]
