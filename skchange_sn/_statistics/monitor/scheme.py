"""What a monitor computes, and the shape of its threshold."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._noise.columns import whiten
from ..._noise.long_run import cautious_variance, inverse_root, long_run_variance

DETECTORS = ("likelihood-ratio", "page", "cusum")
MULTISCALE = "multiscale"  # shares the scheme, but has a folder of its own
OPEN_END = "open-end"  # the threshold of a monitor without a horizon
# The likelihood ratio's published power keeps alpha only for some hundreds of training
# samples, so from this age on its threshold rises a little faster.
_POWER, _LATE_POWER, _LATE = 1.501, 0.05, 200.0


@dataclass(frozen=True)
class Scheme:
    """A detector and a threshold function, for m training rows and a horizon."""

    m: int
    horizon: int  # 0 if there is none
    detector: str
    self_normalize: bool
    threshold: str
    gamma: float
    fewest: int = 1  # the rows after a change from which it is sought
    feels_spikes: bool = False  # whether its law allows for larger ones than were seen
    left_out: float = 0.0  # see `page_weight`

    def on_fewer_rows(self, m: int) -> "Scheme":
        """Return the scheme that compares with only m of the training rows."""
        if self.detector == "page" and self.self_normalize and not self.endless:
            return replace(self, m=m, left_out=self.m / m - 1)
        return replace(self, m=m)

    @property
    def endless(self) -> bool:
        """Whether `alpha` holds for a stream of any length."""
        return self.threshold == OPEN_END

    @property
    def shape(self) -> Floats:
        """The arguments of `open_weight` after the first."""
        if self.detector == "likelihood-ratio":
            return np.array([self.gamma, _POWER, _LATE_POWER])
        return np.array([self.gamma, 1.0, 0.0])

    @property
    def scale(self) -> float:
        """The power of m that gives the detector a limit."""
        power = 1 if self.detector == "likelihood-ratio" else 3
        return float(self.m) ** (power if self.self_normalize else power - 4)

    def weights(self, k: Floats) -> Floats:
        """Return the threshold function after k monitored rows."""
        if self.threshold == "constant":
            return np.ones(len(k))
        shape = self.shape if self.endless else (self.gamma, 1.0, 0.0)
        return open_weight(k / self.m, *shape)

    def standardised(self, scores: Floats, X: Floats) -> tuple[Integers, Floats]:
        """Return the independent training scores, and a map of all to their units."""
        white, columns, matrix = whiten(scores, X)
        padded = np.zeros((scores.shape[1], max(len(columns), 1)))
        if len(columns):
            if self.endless or not self.self_normalize:
                matrix = matrix @ inverse_root(self.training_variance(white))
            padded[columns] = matrix
        return columns, padded

    def training_variance(self, centred: Floats) -> Floats:
        """Estimate the long-run variance of the training scores."""
        if not self.endless:
            return long_run_variance(centred, "quadratic-spectral", math.log10(self.m))
        if not self.self_normalize:
            return cautious_variance(centred)
        bridge = np.cumsum(centred, axis=-2) / centred.shape[-2]
        return np.einsum("...ia,...ib->...ab", bridge, bridge)


def page_weight(z: Any, m: int, left_out: float) -> Any:
    """Return the factor on Page's contrast at split z; 1 if no rows were left out.

    Self-normalized, the contrast fades as (m / z)^2. After few rows that would soon
    hide any change, so it fades as if `left_out` times m more had come before them.
    """
    return (z * (1 + left_out) / (z + left_out * m)) ** 2


def open_weight(t: Any, gamma: float, power: float, late_power: float) -> Any:
    """Return the squared threshold function, t training samples after the first."""
    early = np.maximum((t / (t + 1)) ** (2 * gamma), 1e-10)
    late = np.maximum((t + 1) / _LATE, 1.0) ** (2 * late_power)
    return (t + 1) ** (2 * power) * early * late
