"""Heavy tails: how much better a Student law fits innovations than the normal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._core.aliases import Floats
from .._core.jit import kernel

_DEGREES = np.array([1.5, 3.0, 4.5, 7.0, 12.0])
_PRIOR = np.array([0.03, 0.22, 0.12, 0.05, 0.03])  # the rest is the normal law's
_CONSTANTS = (
    special.gammaln((_DEGREES + 1) / 2)
    - special.gammaln(_DEGREES / 2)
    - np.log(_DEGREES / (2 * np.e)) / 2
)


class Tails(NamedTuple):
    """The law of innovations of variance 1."""

    bonus: float = 0.0  # twice the log of the mixture's likelihood over the normal's
    degrees: float = math.inf  # of the most probable law
    scale: float = 1.0  # its squared scale

    def excess(self, z: Floats) -> Floats:
        """Return how far z squared overstates the surprise at a shock of size z."""
        if math.isinf(self.degrees):
            return np.zeros_like(z)
        surprise = (self.degrees + 1) * np.log1p(z**2 / (self.degrees * self.scale))
        return np.maximum(z**2 - surprise, 0.0)


def fit_tails(squares: Floats) -> Tails:
    """Weigh the laws, each with its own scale, on squared innovations of mean 1."""
    scales, misfits = np.empty((2, len(_DEGREES)))
    _fit_students(squares, _DEGREES, scales, misfits)
    logs = np.log(_PRIOR) + len(squares) * _CONSTANTS - misfits / 2
    normal, best = math.log(1 - _PRIOR.sum()), int(logs.argmax())
    bonus = 2 * float(np.logaddexp.reduce(logs, initial=normal))
    if logs[best] < normal:
        return Tails(bonus)
    return Tails(bonus, float(_DEGREES[best]), float(scales[best]))


@kernel
def _fit_students(
    squares: Floats, degrees: Floats, scales: Floats, misfits: Floats
) -> None:
    """Find each squared scale by Newton's method, and -2 log of its likelihood."""
    n = len(squares)
    for i in range(len(degrees)):
        nu = degrees[i]
        scale = nu / (nu + 2.3)  # near the answer for normal innovations
        gained = 0.0
        for turn in range(30):
            slope = bend = 0.0
            for t in range(n):
                share = squares[t] / (nu * scale + squares[t])
                slope += share
                bend += share * (1 - share)
            slope, bend = (nu + 1) * slope - n, (nu + 1) * bend + 1e-9
            gained = slope**2 / (2 * bend)
            if abs(slope) < 0.01 * bend or turn == 29:
                break
            scale *= math.exp(min(max(slope / bend, -1.0), 1.0))
        total, product, inverse = 0.0, 1.0, 1 / (nu * scale)
        for t in range(n):
            product *= 1 + squares[t] * inverse
            if product > 1e200:  # one logarithm serves many rows
                total, product = total + math.log(product), 1.0
        total += math.log(product)
        scales[i] = scale
        misfits[i] = (nu + 1) * total + n * math.log(scale) - min(gained, 1e-4 * n)
