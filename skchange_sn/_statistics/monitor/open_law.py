"""The largest excess of an open-end monitor over its threshold, for calibration."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import contiguous, kernel
from ..._noise.blocks import block_rows
from ..._noise.long_run import inverse_root
from ..base import Statistic
from ..hull import farthest, new_hulls, push
from .scheme import Scheme, open_weight

_TRAINING_STEPS = 128
_STEP = 0.02  # in the logarithm of the monitored rows
# Of those over m. By the last, the threshold has outgrown the detector.
_EARLIEST, _EARLY, _LATEST, _LATE = 1e-5, 0.02, 1e6, 1e3
# What a grid misses of a maximum, in deviations of a step: -zeta(1/2) / sqrt(2 pi).
_MISSED = 0.5826
_STAND_IN_HORIZON, _STAND_IN_ROWS = 8, 1000


@dataclass(frozen=True)
class OpenEndMaximum(Statistic):
    """The supremum of detector / w in the limit, on steps that grow geometrically.

    With `on_rows`, it is the maximum over a stream of which each step is a row.
    """

    scheme: Scheme
    on_rows: bool = False

    retrospective = False
    prefers_limit = True
    most_changes = 0

    @classmethod
    def of(cls, scheme: Scheme, p: int) -> "OpenEndMaximum":
        """Count the steps for a scheme."""
        return cls(_TRAINING_STEPS + len(_grid(scheme)), p, scheme)

    @property
    def allows_long_memory(self) -> bool:  # type: ignore[override]
        """Whether it estimates no long-run variance."""
        return self.scheme.self_normalize

    @property
    def feels_spikes(self) -> bool:  # type: ignore[override]
        """Whether one that is yet to come can pass for a change."""
        return self.scheme.feels_spikes

    @property
    def law(self) -> str:
        """The name of its table."""
        scheme = self.scheme
        if scheme.gamma or self.n_scores > 1 or self.on_rows:
            return ""
        return f"open-end {scheme.detector}" + (
            ", self-normalized" if scheme.self_normalize else ""
        )

    @property
    def cost(self) -> float:
        """Rough nanoseconds a series."""
        return 50 * self.n_samples * self.n_scores

    def limit(self) -> "OpenEndMaximum":
        """Return the statistic, without the number of training rows that it ignores."""
        return self if self.on_rows else replace(self, scheme=replace(self.scheme, m=1))

    capped = exact = limit

    def on_equal_steps(self) -> NoReturn:
        """Refuse: no such grid reaches the end."""
        raise ValueError(
            "This strategy needs a stream of finite length. With horizon=inf, use "
            "critical_values='auto'; or set a horizon, and restart=True to go on."
        )

    def resized(self, n_samples: int) -> "OpenEndMaximum":
        """Keep the length that it has."""
        return self if n_samples == self.n_samples else self.on_equal_steps()

    def stand_in(self) -> tuple[Statistic, int]:
        """Watch a few training samples: later rows feel the noise in the same way."""
        scheme = self.scheme
        block = block_rows(scheme.m) if scheme.self_normalize else 1
        m = min(scheme.m // block, _STAND_IN_ROWS)
        n = (1 + _STAND_IN_HORIZON) * m
        return OpenEndMaximum(n, self.n_scores, replace(scheme, m=m), True), block

    @cached_property
    def _times(self) -> Floats:
        """The rows at the end of training and of each later step, over m."""
        if self.on_rows:
            return np.arange(self.scheme.m, self.n_samples + 1) / self.scheme.m
        return 1 + np.r_[0.0, _grid(self.scheme)]

    def __call__(self, series: Floats) -> Floats:
        """Return the maximum for each series."""
        scheme, t = self.scheme, self._times
        first, roots = self.n_samples + 1 - len(t), np.sqrt(np.diff(t))
        mean = series[:, :first].mean(axis=1, keepdims=True)
        steps = roots[:, None] * (
            series[:, first:] - mean * roots[:, None] * first**0.5
        )
        scales = np.ones(len(series))  # of the steps, once they are normalized
        if scheme.self_normalize or self.on_rows:
            root = inverse_root(scheme.training_variance(series[:, :first] - mean))
            steps = steps @ root if self.n_scores > 1 else steps
            scales = np.sqrt(np.mean(root**2, axis=(1, 2)) * self.n_scores)
        sums, missed = np.cumsum(steps, axis=1), _MISSED * roots * (not self.on_rows)
        factors = open_weight(t[1:] - 1, *scheme.shape) ** -0.5
        if self.n_scores > 1:
            sizes = np.linalg.norm(sums, axis=2) / scales[:, None]
        elif scheme.detector == "cusum":
            sizes = np.abs(sums[..., 0])
        else:
            sizes = np.empty(sums.shape[:2])
            page, hulls = scheme.detector == "page", new_hulls(len(t))
            _contrasts(contiguous(sums[..., 0]), t, missed, page, hulls, sizes)
            missed = 0 * missed
        return (np.max((sizes + missed) * factors, axis=1) * scales) ** 2


def _grid(scheme: Scheme) -> Floats:
    """Return the monitored rows at the end of each step, over m."""
    first = _EARLIEST if scheme.gamma else _EARLY
    last = _LATEST if scheme.detector == "likelihood-ratio" else _LATE
    return np.exp(np.arange(math.log(first), math.log(last), _STEP))


@kernel
def _contrasts(
    sums: Floats, t: Floats, missed: Floats, page: bool, hulls: Floats, out: Floats
) -> None:
    """Find the largest |C_j|, or |C_j| / j, and add what the grid misses in j and u."""
    for series in range(len(sums)):
        n_upper = n_lower = 1
        high = low = 0
        top = bottom = 0.0
        hulls[0, 0, 0] = hulls[0, 1, 0] = 1.0
        for i in range(len(missed)):
            total, u = sums[series, i], t[i + 1]
            mean = total / u
            if page:
                out[series, i] = u * max(top - mean, mean - bottom) + missed[i]
                top = max(top, mean + missed[i] / u)
                bottom = min(bottom, mean - missed[i] / u)
                continue
            high = farthest(hulls, 0, n_upper, high, mean)
            low = farthest(hulls, 1, n_lower, low, -mean)
            above = u * hulls[high, 0, 1] + hulls[high, 0, 0] * (missed[i] - total)
            below = u * hulls[low, 1, 1] + hulls[low, 1, 0] * (missed[i] + total)
            out[series, i] = max(above, below)
            n_upper = push(hulls, 0, n_upper, u, total + missed[i])
            n_lower = push(hulls, 1, n_lower, u, missed[i] - total)
