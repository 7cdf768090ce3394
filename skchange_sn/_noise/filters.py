"""A model of the noise, as the filter that turns it into independent innovations.

Every model predicts a row from exponentially weighted means of the rows before it:
e[t] = x[t] - sum(gains * z[t]), with z[t + 1] = poles * z[t] + (1 - poles) * x[t]
and z[0] = 0. Its response to a step is then a sum of exponentials, which is what
makes generalised least squares linear in the number of rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.aliases import Floats
from .._core.jit import kernel

TINY = 1e-100  # keeps a decaying sum out of the slow subnormal numbers


@dataclass(frozen=True)
class Filter:
    """One model. `first` is the precision of row 0, which has no past."""

    poles: tuple[float, ...] = ()
    gains: tuple[float, ...] = ()
    first: float = 1.0

    @cached_property
    def step(self) -> tuple[Floats, Floats]:
        """Rates and sizes: a unit step shows as sum(sizes * rates**u) after u rows."""
        sizes = [1 - sum(self.gains), *self.gains]
        return np.array([1.0, *self.poles]), np.array(sizes, dtype=np.float64)

    def innovations(self, series: Floats) -> Floats:
        """Return what the past of a series does not predict."""
        if not self.poles:
            return series
        rates, sizes = self.step
        out = np.empty(len(series))
        _whiten(series, rates[1:], sizes[1:], np.zeros(len(self.poles)), out)
        return out


@kernel
def _whiten(x: Floats, poles: Floats, gains: Floats, z: Floats, out: Floats) -> None:
    for t in range(len(x)):
        left = x[t]
        for i in range(len(poles)):
            left -= gains[i] * z[i]
            z[i] = poles[i] * z[i] + ((1 - poles[i]) * x[t] + TINY)
        out[t] = left
