"""The standard errors and pivots of the tests for a relevant change."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.blocks import block_means
from .._noise.long_run import andrews_bandwidth, long_run_variance
from .base import Statistic, ratio

N_PARTS = 20
SHARES = np.arange(1, N_PARTS + 1) / N_PARTS
_ENOUGH = 1000  # values on a side, which tell its long-run variance to a few per cent


def squared_distance(norms: Floats, split: int) -> float:
    """Return M^2 from the norms of C_k / n."""
    t = split / len(norms)
    return 3 * float(np.mean(norms**2)) / (t * (1 - t)) ** 2


def variance_weights(t: float) -> tuple[float, float]:
    """Return the weights in tau^2 of the long-run variances before and after t."""
    common = 4 / (5 * (t * (1 - t)) ** 2)
    return common * t * (5 - 10 * t + 6 * t**2), common * (
        1 - 3 * t + 8 * t**2 - 6 * t**3
    )


def influence_weights(n: int, split: int) -> Floats:
    """Return the weight with which each row's noise enters M^2."""
    t, u = split / n, np.arange(1, n + 1) / n
    before = (1 - t) * (t * (2 - t) / 6 - u[:split] ** 2 / 2)
    after = t * ((1 - u[split:]) ** 2 / 2 - (1 - t**2) / 6)
    return 6 * np.r_[before, after] / (t * (1 - t)) ** 2


def _segment_variances(
    series: Floats, split: int, weights: tuple[float, float]
) -> Floats:
    """Weigh the long-run variances of the two segments; time is the last axis."""
    total = np.zeros(series.shape[:-1])
    for weight, part in zip(weights, np.split(series, [split], axis=-1), strict=True):
        centred = (part - part.mean(axis=-1, keepdims=True))[..., None]
        bandwidth = andrews_bandwidth(centred, "bartlett")
        total += weight * long_run_variance(centred, "bartlett", bandwidth)[..., 0, 0]
    return np.maximum(total, 0)


def tau(
    noise: Floats, split: int, size: float, divisor_influence: Floats | None
) -> float:
    """Return tau, from the noise along a change of the given size."""
    t = split / len(noise)
    if divisor_influence is None:
        variance = _segment_variances(noise, split, variance_weights(t))
    else:
        influence = influence_weights(len(noise), split) * noise
        influence += size * divisor_influence
        variance = _segment_variances(influence, split, (t, 1 - t))
    return size * float(np.sqrt(variance))


def shortened(noise: Floats, split: int) -> tuple[Floats, int]:
    """Take means of blocks on each side, if both are long; also return the split."""
    block = max(min(split, len(noise) - split) // _ENOUGH, 1)
    sides = [block_means(side[:, None], block) for side in np.split(noise, [split])]
    return np.vstack(sides)[:, 0], len(sides[0])


def part_sizes(n_rows: int, fewest: int = 1) -> Integers:
    """Return the number of rows in the first twentieth, two twentieths, ..."""
    sizes = np.arange(1, N_PARTS + 1) * n_rows // N_PARTS
    return np.minimum(np.maximum(sizes, fewest), n_rows)


def normalizer(values: Floats) -> Floats:
    """Return N from an estimate on each of the growing parts, along the last axis."""
    deviations = SHARES**2 * (values - values[..., -1:])
    return np.sqrt(np.mean(deviations[..., :-1] ** 2, axis=-1))


@dataclass(frozen=True)
class Pivot(Statistic):
    """(M^2 - Delta^2) / standard error, to first order, when the change is Delta.

    Its series are the noise along the direction of the change.
    """

    split: int

    prefers_limit = True
    centred = True
    most_changes = 0

    def resized(self, n_samples: int) -> "Pivot":
        """Keep the split at the same share of the rows."""
        split = round(self.split * n_samples / self.n_samples)
        return replace(
            self, n_samples=n_samples, split=min(max(split, 1), n_samples - 1)
        )


@dataclass(frozen=True)
class NormalPivot(Pivot):
    """The pivot with estimated long-run variances."""

    allows_long_memory = False
    law = "normal"

    def __call__(self, series: Floats) -> Floats:
        """Return the pivot of each series."""
        n, noise = self.n_samples, series[..., 0]
        weights = variance_weights(self.split / n)
        variance = _segment_variances(noise, self.split, weights)
        return ratio(noise @ influence_weights(n, self.split), np.sqrt(n * variance))


@dataclass(frozen=True)
class SelfNormalizedPivot(Pivot):
    """The pivot that is divided by the fluctuation of growing parts."""

    law = "relevant change"

    def __call__(self, series: Floats) -> Floats:
        """Return the pivot of each series."""
        means = []
        for part in np.split(series[..., 0], [self.split], axis=1):
            sizes = part_sizes(part.shape[1])
            means.append(part.cumsum(axis=1)[:, sizes - 1] / sizes)
        change = means[0] - means[1]
        return ratio(change[:, -1], normalizer(change))

    def limit(self) -> "SelfNormalizedPivot":
        """Return one Gaussian row a part, which has the limit law exactly."""
        return SelfNormalizedPivot(2 * N_PARTS, 1, N_PARTS)
