"""A monitor's largest excess over its threshold function, for calibration."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import contiguous, inlined, kernel
from ..._noise.blocks import block_rows
from ..._noise.long_run import inverse_root
from ...functionals import BaseFunctional
from ..base import Statistic, WindowStatistic
from ..quadratic import quadratic_forms, squared_norms, workspace
from .cycle import Cycle
from .scheme import Scheme, page_weight

_MAX_TRAINING_STEPS = 256
_COARSE = 4  # the thinning of the grid from which its own error is extrapolated
_STAND_IN_STEPS = 32
_STAND_IN_HORIZON = 8  # training samples; beyond that the noise has the same effect
_MINIATURE_ROWS = 120


@dataclass(frozen=True)
class MonitorMaximum(WindowStatistic):
    """The maximum of detector / w up to the horizon.

    A short run is evaluated row by row. In a long one, each of a bounded number of
    steps is the standardised sum of a block of rows, so that any horizon is quick.
    """

    scheme: Scheme
    training_steps: int

    retrospective = False
    most_changes = 0

    @classmethod
    def of(cls, scheme: Scheme, p: int) -> "MonitorMaximum":
        """Choose the steps for a scheme."""
        most = 128 if p <= 4 else 64 if p <= 10 else 32
        training = min(scheme.m, _MAX_TRAINING_STEPS)
        return cls(training + min(scheme.horizon, most), p, scheme, training)

    @property
    def allows_long_memory(self) -> bool:  # type: ignore[override]
        """Whether it estimates no long-run variance."""
        return self.scheme.self_normalize

    @property
    def feels_spikes(self) -> bool:  # type: ignore[override]
        """Whether one that is yet to come can pass for a change."""
        return self.scheme.feels_spikes

    @property
    def prefers_limit(self) -> bool:  # type: ignore[override]
        """Whether the training rows estimate the long-run variance well enough.

        From there on the limit law, which the literature uses, is within two
        points of the level.
        """
        enough = 25 * (self.n_scores**2 + 1)
        return not self.scheme.self_normalize and self.scheme.m >= enough

    @property
    def cost(self) -> float:
        """Rough nanoseconds a series."""
        p, pairs = self.n_scores, (self.n_samples - self.training_steps) ** 2 / 2
        each = 4 + p**2 + p**3 / 12 if self.scheme.self_normalize else 2 + p
        return 60 * p * self.n_samples + pairs * each + 10_000

    def capped(self) -> "MonitorMaximum":
        """Return itself: it is cheap already."""
        return self

    def limit(self) -> "MonitorMaximum":
        """Return the statistic for a practically endless training sample."""
        m, horizon = 10**9, self.scheme.horizon * 10**9 // self.scheme.m
        return self.of(replace(self.scheme, m=m, horizon=horizon), self.n_scores)

    def resized(self, n_samples: int) -> "MonitorMaximum":
        """Return the statistic on steps of equal length, as dependent noise needs."""
        scheme = self.scheme
        m = round(n_samples * scheme.m / (scheme.m + scheme.horizon))
        if m < 2 * self.n_scores + 4 or m == n_samples:
            raise ValueError(
                f"A horizon of {scheme.horizon / scheme.m:g} times the training sample "
                "is past the limit of this strategy. Choose one nearer to 1, and "
                "restart=True to go on."
            )
        scheme = replace(scheme, m=m, horizon=n_samples - m)
        return MonitorMaximum(n_samples, self.n_scores, scheme, m)

    def stand_in(self) -> tuple[Statistic, int]:
        """Take fewer steps, and sum them from a whole stream."""
        scheme, p = self.scheme, self.n_scores
        block = block_rows(scheme.m) if scheme.self_normalize else 1
        m = scheme.m // block
        horizon = min(max(scheme.horizon // block, 1), _STAND_IN_HORIZON * m)
        first = min(m, max(_STAND_IN_STEPS, 4 * p)) if scheme.self_normalize else m
        steps = first + min(horizon, _STAND_IN_STEPS)
        few = MonitorMaximum(steps, p, replace(scheme, m=m, horizon=horizon), first)
        return _OnStream(m + horizon, p, few), block

    def miniature(self, fewest: int) -> tuple["MonitorMaximum", int, float]:
        """Shorten the training sample, and watch for at most twice as long."""
        scheme = self.scheme
        m = min(scheme.m, max(_MINIATURE_ROWS, 2 * fewest))
        horizon = min(math.ceil(scheme.horizon * m / scheme.m), 2 * m)
        horizon = max(horizon, min(scheme.horizon, 2 * scheme.fewest))
        small = self.of(replace(scheme, m=m, horizon=horizon), self.n_scores)
        return small, m + horizon, m / scheme.m

    def plug_in(self, functional: BaseFunctional, X: Floats) -> float:
        """Run the detector over all the rows."""
        scheme, X = self.scheme, contiguous(X)
        cycle = Cycle(functional, scheme, 0, math.inf, X[: scheme.m])
        cycle.advance(X, 0)
        weights = scheme.weights(np.arange(1.0, cycle.k + 1))
        return float(np.max(cycle.trace(0).detector / weights))

    @cached_property
    def _times(self) -> Floats:
        """The rows up to the end of each step, from 0.

        Some detectors peak early and others late, so half of the steps are spread
        evenly and half geometrically.
        """
        m, horizon = self.scheme.m, self.scheme.horizon
        steps = self.n_samples - self.training_steps
        t = np.expm1(np.linspace(0, math.log1p(horizon / m), 2000))
        progress = (t / t[-1] + np.linspace(0, 1, len(t))) / 2
        counts = np.arange(1, steps + 1)
        shares = np.interp(
            (counts / steps) ** (1 + 2 * self.scheme.gamma), progress, t / t[-1]
        )
        training = np.linspace(0, m, self.training_steps + 1)
        return np.r_[training, m + counts + (horizon - steps) * shares]

    def __call__(self, series: Floats) -> Floats:
        """Return the maximum for each series."""
        scheme, first, times = self.scheme, self.training_steps, self._times
        lengths = np.diff(times)
        if not scheme.self_normalize:
            training = series[:, :first] - series[:, :first].mean(axis=1, keepdims=True)
            trust = math.sqrt(first / scheme.m)  # more rows would estimate it better
            variance = trust * scheme.training_variance(training)
            series = series @ inverse_root(
                variance + (1 - trust) * np.eye(self.n_scores)
            )
        sums = np.zeros((len(series), self.n_scores, len(times)))
        np.cumsum(
            series.transpose(0, 2, 1) * np.sqrt(lengths), axis=2, out=sums[..., 1:]
        )
        sums -= sums[..., first, None] * times / scheme.m
        found = np.zeros((len(series), 3))
        _maxima(
            sums,
            contiguous(times),
            first,
            scheme.scale / scheme.weights(times[first:] - scheme.m),
            page_weight(times[first:], scheme.m, scheme.left_out),
            scheme.detector == "likelihood-ratio",
            scheme.detector == "cusum",
            scheme.self_normalize,
            workspace(self.n_scores, len(times) - first),
            found,
        )
        # What a grid misses of the maximum's root grows as the root of its spacing.
        fine, coarse, spacing = np.sqrt(found.T)
        missed = (fine - coarse) * (1 - 1 / np.maximum(spacing, 1))
        return (fine + missed / (math.sqrt(_COARSE) - 1)) ** 2


@dataclass(frozen=True)
class _OnStream(Statistic):
    """A maximum on few steps, for series that have every row."""

    maximum: MonitorMaximum

    @property
    def cost(self) -> float:
        return self.maximum.cost / 2 + 12 * self.n_samples * self.n_scores

    def __call__(self, series: Floats) -> Floats:
        edges = np.round(self.maximum._times).astype(np.intp)
        sums = np.add.reduceat(series.transpose(1, 2, 0), edges[:-1])
        sums /= np.sqrt(np.diff(edges))[:, None, None]
        with np.errstate(invalid="ignore"):  # ties can make a maximum infinite
            maxima = self.maximum(sums.transpose(2, 0, 1))
        return np.where(np.isnan(maxima), np.inf, maxima)


@kernel
def _integrate(sums: Floats, times: Floats, products: Floats, plain: Floats) -> None:
    """Sum S S' into `products` and S, t S, 1, t and t^2 into `plain`, step by step.

    Expanding the bridges like this would lose digits on data with a large change,
    but is safe on noise, and gives any stretch's W in O(1).
    """
    p, n = sums.shape
    for i in range(1, n):
        t, width = times[i], (times[min(i + 1, n - 1)] - times[i - 1]) / 2
        for power in range(3):
            plain[power, p, i] = plain[power, p, i - 1] + width * t**power
        for a in range(p):
            plain[0, a, i] = plain[0, a, i - 1] + width * sums[a, i]
            plain[1, a, i] = plain[1, a, i - 1] + width * t * sums[a, i]
            for b in range(a + 1):
                products[a, b, i] = (
                    products[a, b, i - 1] + width * sums[a, i] * sums[b, i]
                )


@inlined
def _bridge_sum(
    products: Floats, plain: Floats, a: int, b: int, z: Any, u: int, lines: tuple
) -> float:
    """Return entry (a, b) of W over the steps after z up to u, given their chords."""
    p, (level_a, slope_a, level_b, slope_b) = len(products), lines
    return (
        products[a, b, u] - products[a, b, z]
        - level_a * (plain[0, b, u] - plain[0, b, z])
        - level_b * (plain[0, a, u] - plain[0, a, z])
        - slope_a * (plain[1, b, u] - plain[1, b, z])
        - slope_b * (plain[1, a, u] - plain[1, a, z])
        + level_a * level_b * (plain[0, p, u] - plain[0, p, z])
        + (level_a * slope_b + level_b * slope_a) * (plain[1, p, u] - plain[1, p, z])
        + slope_a * slope_b * (plain[2, p, u] - plain[2, p, z])
    )  # fmt: skip


@kernel
def _maxima(
    all_sums: Floats,
    times: Floats,
    first: int,
    factors: Floats,
    page_weights: Floats,
    likelihood_ratio: bool,
    cusum: bool,
    self_normalize: bool,
    work: Floats,
    found: Floats,
) -> None:
    """Find each series' maximum, that on a thinned grid, and the spacing at the peak.

    The sums are centred at the training mean.
    """
    _, p, n = all_sums.shape
    products, plain = np.zeros((p, p, n)), np.zeros((3, p + 1, n))
    left, slopes, values = np.zeros((p, p, n)), np.zeros((p, n)), np.zeros(n)
    for series in range(len(all_sums)):
        sums = all_sums[series]
        if self_normalize:
            _integrate(sums, times, products, plain)
            for a in range(p):
                for b in range(a + 1):
                    for i in range(first, n):
                        chords = 0.0, sums[a, i] / times[i], 0.0, sums[b, i] / times[i]
                        bridge = _bridge_sum(products, plain, a, b, 0, i, chords)
                        left[a, b, i] = times[i] ** 2 * bridge
        for u in range(first + 1, n):
            count, end = 1 if cusum else u - first, times[u]
            for a in range(p):
                for lane in range(count):
                    z = np.uint64(first + lane)
                    rise = sums[a, u] - sums[a, z]
                    slopes[a, lane] = rise / (end - times[z])
                    contrast = end * sums[a, z] - times[z] * sums[a, u]
                    page = page_weights[lane] * rise
                    work[p, a, lane] = contrast if likelihood_ratio else page
            if self_normalize:
                for a in range(p):
                    for b in range(a + 1):
                        for lane in range(count):
                            z = np.uint64(first + lane)
                            chords = (
                                sums[a, u] - slopes[a, lane] * end,
                                slopes[a, lane],
                                sums[b, u] - slopes[b, lane] * end,
                                slopes[b, lane],
                            )
                            bridge = _bridge_sum(products, plain, a, b, z, u, chords)
                            work[a, b, lane] = (
                                left[a, b, z] + (end - times[z]) ** 2 * bridge
                            )
                quadratic_forms(work, count, values)
            else:
                squared_norms(work, count, values)
            factor = factors[u - first]
            for lane in range(count):
                if factor * values[lane] > found[series, 0]:
                    found[series, 0] = factor * values[lane]
                    found[series, 2] = end - times[u - 1]
            if (u - first) % _COARSE == 0:
                for lane in range(0, count, _COARSE):
                    found[series, 1] = max(found[series, 1], factor * values[lane])
