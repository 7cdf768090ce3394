"""What a monitor computes, and the shape of its threshold."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Floats
from ..._noise.long_run import long_run_variance


@dataclass(frozen=True)
class Scheme:
    """A detector and a threshold function, for m training rows and a horizon."""

    m: int
    horizon: int
    detector: str
    self_normalize: bool
    threshold: str
    gamma: float
    fewest: int = 1  # the rows after a change from which it is sought

    @property
    def scale(self) -> float:
        """The power of m that gives the detector a limit."""
        power = 1 if self.detector == "likelihood-ratio" else 3
        return float(self.m) ** (power if self.self_normalize else power - 4)

    def weights(self, k: Floats) -> Floats:
        """Return the threshold function after k monitored rows."""
        if self.threshold == "constant":
            return np.ones(len(k))
        t = k / self.m
        return (t + 1) ** 2 * np.maximum((t / (t + 1)) ** (2 * self.gamma), 1e-10)

    def training_variance(self, centred: Floats) -> Floats:
        """Estimate the long-run variance of the training scores."""
        return long_run_variance(centred, "quadratic-spectral", math.log10(self.m))
