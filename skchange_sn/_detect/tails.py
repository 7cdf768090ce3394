"""How much better Student laws fit innovations than the normal one."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._core.aliases import Floats
from .._core.jit import kernel
from . import priors

_DEGREES = np.array([degrees for degrees in priors.TAILS if degrees < math.inf])
_LOG_PRIOR = np.log([priors.TAILS[degrees] for degrees in _DEGREES])
_CONSTANTS = (
    gammaln((_DEGREES + 1) / 2)
    - gammaln(_DEGREES / 2)
    - np.log(_DEGREES / 2 / np.e) / 2
)


class Tails(NamedTuple):
    """The Student laws' log likelihood with their prior, and the likeliest of them."""

    log_ratio: float  # over the normal law of variance 1
    degrees: float
    variance: float  # its squared scale

    def weights(self, squares: Floats) -> Floats:
        """Return the weights under which least squares climbs its likelihood."""
        return (self.degrees + 1) / (self.degrees + squares / self.variance)


def fit_tails(squares: Floats, count: float) -> Tails:
    """Fit each law's scale to squared innovations, of which `count` are noise."""
    variances, logs = np.empty((2, len(_DEGREES)))
    _fit_students(squares, count, _DEGREES, variances, logs)
    logs += _LOG_PRIOR + count * _CONSTANTS
    best = logs.argmax()
    return Tails(np.logaddexp.reduce(logs), _DEGREES[best], variances[best])


@kernel
def _fit_students(
    squares: Floats, count: float, degrees: Floats, variances: Floats, logs: Floats
) -> None:
    """Find each squared scale by Newton's method, and the log likelihood there."""
    ratio = 1.0
    for i in range(len(degrees)):
        nu = degrees[i]
        guess = nu / (nu + 2.3)  # near the answer for normal innovations
        variance, gained = ratio * guess, 0.0
        for _ in range(60):
            slope = curvature = 0.0
            for t in range(len(squares)):
                share = squares[t] / (nu * variance + squares[t])
                slope += share
                curvature += share * (1 - share)
            slope, curvature = (nu + 1) * slope - count, (nu + 1) * curvature + 1e-9
            if abs(slope) < 0.03 * curvature:
                gained = slope**2 / (2 * curvature)
                break
            variance *= math.exp(min(max(slope / curvature, -1.5), 1.5))
        total, product, inverse = 0.0, 1.0, 1 / (nu * variance)
        for t in range(len(squares)):
            product *= 1 + squares[t] * inverse
            if product > 1e200:  # one logarithm serves many rows
                total, product = total + math.log(product), 1.0
        total += math.log(product)
        variances[i], ratio = variance, variance / guess
        logs[i] = (gained - (nu + 1) * total - count * math.log(variance)) / 2
