"""An echo at one lag, such as a season's, which no filter of the family takes out."""

import numpy as np
from scipy.special import ndtri

from .._core.aliases import Floats

_LONGEST = 60  # rows; a coarser view sees a longer lag as a short one
_CYCLES = 6  # that it takes to tell an echo from a season
_BY_CHANCE = 0.02  # that one of the lags stands out in white noise
_CAP = 3.0  # deviations, lest two far rows make an echo
_STRONGEST = 0.9


def echo_of(innovations: Floats) -> tuple[int, float]:
    """Return the lag with the largest autocorrelation, and that; or zeros.

    A fixed season is no echo: it cancels in each cycle, and leaves the mean alone.
    """
    n = len(innovations)
    lags = range(2, min(n // _CYCLES, _LONGEST) + 1)
    if not (lags and np.ptp(innovations)):
        return 0, 0.0
    cap = _CAP * innovations.std()
    x = np.clip((innovations - innovations.mean()) / cap, -1, 1)
    lag = max(lags, key=lambda lag: np.sum(x[lag:] * x[:-lag]))
    phases = np.arange(n) % lag
    x -= (np.bincount(phases, x) / np.bincount(phases))[phases]
    echo = np.sum(x[lag:] * x[:-lag]) / (np.sum(x[lag:] ** 2) + 1e-300)
    bias = lag / n  # from those means
    if echo + bias < ndtri(1 - _BY_CHANCE / len(lags)) / n**0.5:
        return 0, 0.0
    return lag, min(float(echo + (1 + 3 * echo) * bias), _STRONGEST)
