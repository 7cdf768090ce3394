"""The classical CUSUM statistic."""

from dataclasses import dataclass

import numpy as np

from .._core.aliases import Floats
from .._noise.centring import cusum, without_best_split
from .._noise.long_run import andrews_bandwidth, long_run_variance
from .base import Statistic


@dataclass(frozen=True)
class Classical(Statistic):
    """The cumulative sums, standardised by a kernel long-run variance."""

    kernel: str
    bandwidth: float | str

    allows_long_memory = False
    prefers_limit = True

    @property
    def law(self) -> str:
        """The name of its limit."""
        return "kolmogorov" if self.n_scores == 1 else "kiefer"

    @property
    def cost(self) -> float:
        """Rough nanoseconds a series."""
        return 8 * super().cost

    def __call__(self, series: Floats) -> Floats:
        """Return the statistic of each series."""
        return self.paths(series, self.variances(series)[0]).max(axis=1)

    def variances(self, series: Floats) -> tuple[Floats, Floats]:
        """Return each series' long-run variance matrix and its bandwidth."""
        centred = series - series.mean(axis=1, keepdims=True)
        if self.bandwidth == "andrews":
            # A change would pass for persistence, and the test would lose all power
            # against large ones.
            bandwidth = andrews_bandwidth(without_best_split(centred), self.kernel)
        else:
            bandwidth = np.full(len(series), float(self.bandwidth))
        return long_run_variance(centred, self.kernel, bandwidth), bandwidth

    def paths(self, series: Floats, variances: Floats) -> Floats:
        """Return the term at each split: squared only if there are several scores."""
        sums = cusum(series)
        weighted = sums @ np.linalg.pinv(variances, hermitian=True)
        forms = np.abs(np.einsum("bia,bia->bi", sums, weighted)) / self.n_samples
        return np.sqrt(forms) if self.n_scores == 1 else forms


@dataclass(frozen=True)
class KnownScale(Statistic):
    """The cumulative sums of scores of unit scale, divided by n^H."""

    hurst: float

    prefers_limit = True
    scale_free = False

    @property
    def law(self) -> str:
        """The name of its limit on independent noise."""
        return "kolmogorov"

    def __call__(self, series: Floats) -> Floats:
        """Return the statistic of each series."""
        return self.paths(series).max(axis=1)

    def paths(self, series: Floats) -> Floats:
        """Return the term at each split."""
        return np.abs(cusum(series)[..., 0]) / self.n_samples**self.hurst
