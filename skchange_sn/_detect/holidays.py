"""Find the dates that are unusual in every year.

Ranks within each year propose them, so that no single year can decide. The model then
keeps those that stand out of its season and its noise.
"""

import math
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from .._core.aliases import Flags, Floats, Integers
from .._input.clock import Calendar, Clock
from .._input.dates import DAY
from .._statistics.gls import STEADY
from . import priors
from .prepare import prepare_columns, regressors_for
from .regressors import regressor_posterior
from .season import Harmonics
from .series import Observed
from .settings import LINKS, Request, Settings

_DAILY = Calendar("seconds", 86400.0)
_DATES = 12 * 31  # places in the year; a few have no day
_SMOOTH = 3  # harmonics of the year, which take little from a short run of days
_LENGTHS = np.arange(1, priors.LONGEST_HOLIDAY + 1)[:, None]
_LOG_PRIOR = np.log(priors.HOLIDAY_ODDS / (2 * 365) / _LENGTHS / np.sum(1 / _LENGTHS))


def find_holidays(X: Floats, covariates: Floats | None, days: Any) -> Any:
    """Return those of the rows' days, as datetime64, on which any column is unusual."""
    found, share = [days[:0]], 1 / X.shape[1]
    for y in X.T:
        seen = Observed.of(y)
        own = None if covariates is None else seen.select(covariates)
        found.append(_of_column(seen.select(y), own, seen.select(days), share))
    return np.unique(np.concatenate(found))


def _of_column(y: Floats, covariates: Floats | None, days: Any, share: float) -> Any:
    """Find those of one column, which has a `share` of the prior."""
    days, owners, counts = np.unique(days, return_inverse=True, return_counts=True)
    ticks, y = days.astype(float), np.bincount(owners, y) / counts
    if not len(y) or round(np.ptp(ticks) / 365) < priors.HOLIDAY_YEARS or not np.ptp(y):
        return days[:0]
    request = Request(
        Clock(_DAILY, ticks, ticks), [*_DAILY.cycles.values()], False, None
    )
    if covariates is not None:
        daily = [np.bincount(owners, x) / counts for x in covariates.T]
        request = request._replace(covariates=np.transpose(daily))
    runs = _proposed(_excess(y, request), days, math.log(share))
    return days[_confirmed(y, request, np.array(runs))] if runs else days[:0]


def _excess(y: Floats, request: Request) -> Floats:
    """Return how far each day lies from those around it, beside its weekday."""
    y = np.log(y) if y.min() > 0 else y
    y = (y - y[0]) / (np.ptp(y) or 1.0)
    harmonics = Harmonics(request.clock.ticks, request.periods)
    waves = harmonics.rows(np.flatnonzero(harmonics.orders <= _SMOOTH))
    design = np.vstack([waves, regressors_for(request, np.zeros(len(y), bool))])
    y = y - np.linalg.lstsq(np.diff(design).T, np.diff(y), rcond=None)[0] @ design
    return y - median_filter(y, 3 * priors.LONGEST_HOLIDAY, mode="reflect")


def _proposed(excess: Floats, days: Any, log_share: float) -> list[Flags]:
    """Flag the days of each run of dates whose odds exceed 1, the clearest first."""
    places = (days - days[0]).astype(int)
    calendar = np.arange(days[0], days[-1] + DAY, DAY)
    months = calendar.astype("datetime64[M]")
    dates = 31 * (months.astype(int) % 12) + (calendar - months).astype(int)
    rest, runs = np.full(len(calendar), np.nan), list[Flags]()
    rest[places] = excess
    while len(runs) < priors.MOST_HOLIDAYS:
        scores = _scores(rest)
        odds = [
            _log_factors(x, dates) + _LOG_PRIOR + log_share for x in (scores, -scores)
        ]
        likely = np.argwhere(np.maximum(*odds) > 0)
        if not len(likely):
            break
        # Ranks cannot tell a run from a longer one that holds it, but the sizes can.
        k, date = max(
            likely, key=lambda x: abs(np.nanmedian(scores[x[0], dates == x[1]]))
        )
        run = np.convolve(dates == date, np.ones(k + 1))[: len(rest)] > 0
        # The series may begin inside one.
        run[: max(k + 1 - (dates[0] - date) % _DATES, 0)] = True
        runs.append((run & ~np.isnan(rest))[places])
        rest[run] = np.nan
    return runs


def _scores(rest: Floats) -> Floats:
    """Standardise the sum of each run of days, by its length and its first day."""
    seen, starts = ~np.isnan(rest), np.arange(len(rest))
    stops = np.minimum(starts + _LENGTHS, len(rest))
    sums, counts = (np.r_[0, x.cumsum()] for x in (np.where(seen, rest, 0), seen))
    counts = counts[stops] - counts[starts]
    return (sums[stops] - sums[starts]) / np.sqrt(np.where(counts, counts, np.nan))


def _log_factors(scores: Floats, dates: Integers) -> Floats:
    """Weigh, for each length and first date, how low its runs rank in their years."""
    logs = []
    for year in np.array_split(scores, max(round(len(dates) / 365), 1), axis=1):
        counts = np.isfinite(year).sum(axis=1, keepdims=True) + 1
        ranks = [
            x.searchsorted(own, "right")
            for x, own in zip(np.sort(year), year, strict=True)
        ]
        shares = ranks / counts
        density = (shares < priors.UNUSUAL) / shares / math.log(365 * priors.UNUSUAL)
        factors = priors.ORDINARY_YEARS + (1 - priors.ORDINARY_YEARS) * density
        logs.append(np.log(factors) * np.isfinite(year))
    return np.array([np.bincount(dates, x, _DATES) for x in np.hstack(logs)])


def _confirmed(y: Floats, request: Request, runs: Flags) -> Flags:
    """Fit the runs as regressors, and flag the days of those clear and large."""
    request = request._replace(effects=[runs.astype(float)])
    prepared = prepare_columns(y[:, None], request, Settings(trend=None, links=LINKS))
    posterior = regressor_posterior(prepared, 0, STEADY)
    chances = np.array([posterior.tails(k, 0.0).min() for k in range(len(runs))])
    noise = posterior.noise[posterior.log_evidence.argmax()]
    large = np.abs(posterior.means[: len(runs)]) > priors.HOLIDAY_SIZE * noise
    return runs[large & (chances < np.exp(_LOG_PRIOR.max()))].any(axis=0)
