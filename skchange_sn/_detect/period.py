"""Find the period of a season in rows that have no calendar to name it."""

import numpy as np
from scipy import fft

from .._core.aliases import Floats, Integers
from .._noise.centring import without_line, without_season
from . import priors
from .prepare import prepare_columns
from .settings import Settings, plain_request

_FEWEST, _MOST, _MOST_COLUMNS = 20, 2**15, 10  # that are examined
_CYCLES, _PADDING = 3, 8
_SHORT = 60  # all periods up to this are tried
_CALENDAR = (96, 144, 168, 288, 336, 365, 1440)


def find_period(X: Floats) -> int:
    """Return that of the first column in which the model keeps a season, or 0."""
    for column in X[-_MOST:, :_MOST_COLUMNS].T:
        if len(column) < _FEWEST or not np.ptp(column):
            continue
        x = (column - column[0]) / np.ptp(column)
        for period in _proposed(x):
            request = plain_request(len(x))._replace(periods=[float(period)])
            (fitted,) = prepare_columns(
                x[:, None], request, Settings(trend=None)
            ).columns
            if fitted.season.waves:
                return period
    return 0


def _proposed(x: Floats) -> list[int]:
    """List the periods whose phases explain most of the rows, and of their moves.

    A smooth season shows in the first, and one beside steps or a drift in the second.
    """
    n, level = len(x), without_line(x)
    periods, proposed = _candidates(level), []
    for rows in level, np.diff(x):
        # A few spikes in one phase make no season.
        rows = np.clip(rows, *np.quantile(rows, [priors.TRIMMED, 1 - priors.TRIMMED]))
        if rows.var() < 1e-20:
            continue
        left = np.array([without_season(rows, p).var() for p in periods]) / rows.var()
        deviances = n * np.log(left + 1e-9)
        best = int(np.argmin(deviances + priors.PHASE_PENALTY * periods))
        # A multiple of a period fits all that it does, and must win by Schwarz's rule.
        divides = periods[best] % periods == 0
        best = int(
            np.argmin(np.where(divides, deviances + np.log(n) * periods, np.inf))
        )
        if 1 - left[best] > priors.WORTH_A_WORD + periods[best] / n:
            proposed.append(int(periods[best]))
    return list(dict.fromkeys(proposed))


def _candidates(level: Floats) -> Integers:
    """Return all short periods, and those near the strongest of the long ones."""
    n = len(level)
    longest = n // _CYCLES
    periods = np.arange(2, min(longest, _SHORT) + 1)
    if longest <= _SHORT:
        return periods
    size = _PADDING * n
    frequencies = np.arange(_CYCLES * _PADDING, size // _SHORT + 1)
    amplitudes = np.abs(fft.rfft(level, size)[frequencies])
    peak = size / frequencies[np.argmax(amplitudes * frequencies**0.5)]
    near = np.round(peak * (1 + np.linspace(-0.2, 0.2, 21) * peak / n))
    near = np.r_[near, _CALENDAR]
    return np.union1d(periods, near[near <= longest].astype(np.intp))
