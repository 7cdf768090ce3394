"""Calibrate the multiscale monitor on whole streams like its training rows."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from .._core.aliases import Floats
from .._core.parallel import Runner
from .._noise.columns import or_zeros, whiten
from .._statistics.multiscale.law import MultiscaleMaximum, peaks_of
from .._statistics.multiscale.standard_errors import StandardErrors, lengths_for
from ._base import BaseCriticalValues
from ._distributions import NullDistribution, TabulatedDistribution
from ._replicator import Streams
from ._tables import tail_levels

_LANES = 64
_FEWEST, _MOST, _VALUES = 256, 512, 10**6  # replicates, and the values they may hold
_WATCHED = 2000  # rows, or twice the span, beyond which the law is extrapolated
# The shortest windows feel the tails most, and their changes are large anyway.
_SHORT, _STERN = 12, 1.2
_SHORTER = 4  # how many times, the stretch from which growth is measured
_NORMAL_GROWTH = 1.13  # of a scale over that, on normal noise
_BAND = slice(80, 97)  # the percentiles whose mean is a window's scale


def stream_law(
    strategy: BaseCriticalValues,
    scores: Floats,
    values: Floats | None,
    span: int,
    horizon: int,
    runner: Runner,
) -> tuple[StandardErrors, NullDistribution]:
    """Return the standard errors, and the law of the largest ratio in a horizon.

    If the scores keep only the order of some `values`, take those columns by turns.
    """
    watched = min(horizon, max(_WATCHED, 2 * span))
    varies, n = np.ptp(scores, axis=0) > 0, span + watched
    learned = strategy._learns and varies.all()
    # Simulating white noise is a waste if every column gets standard errors of its own.
    plain = _unscaled(span) if learned else _on_white_noise(span, n)[0]
    by_column, maxima = [plain] * len(varies), []
    statistic = MultiscaleMaximum(n, 1, plain)
    strategy.check(statistic)
    law: NullDistribution
    if strategy._learns and varies.any():
        for rank, j in enumerate(np.flatnonzero(varies)):
            own = None if values is None else values[:, j % values.shape[1]]
            streams = Streams(scores[:, j], strategy._assumption, _count(n), rank, own)
            by_column[j], largest = _measure(
                streams, span, n, horizon / watched, runner
            )
            maxima.append(largest)
        law = _tabulate(np.max(maxima, axis=0))
    elif strategy._learns:
        law = _tabulate(_on_white_noise(span, n)[1])
    else:
        used = or_zeros(whiten(scores, scores).scores)
        statistic = replace(statistic, n_scores=used.shape[1])
        law = strategy.null_distribution(statistic, used, runner)
    variograms = np.vstack([errors.variograms for errors in by_column])
    errors = StandardErrors(
        span, variograms, np.vstack([errors.scales for errors in by_column])
    )
    if not maxima and watched < horizon:  # learned scales allow for that
        law = _repeated(law, horizon / watched)
    return errors, law


def _unscaled(span: int, variogram: Floats | None = None) -> StandardErrors:
    """Return standard errors with scales of 1; by default for white noise."""
    if variogram is None:
        variogram = np.minimum(np.arange(StandardErrors.lags(span)), 1.0)
    return StandardErrors(span, variogram[None], np.ones((1, len(lengths_for(span)))))


@lru_cache(maxsize=16)
def _on_white_noise(span: int, n: int) -> tuple[StandardErrors, Floats]:
    return _measure(
        Streams(None, "independent", _count(n)), span, n, 1.0, Runner(n_jobs=1)
    )


def _measure(
    streams: Streams, span: int, n: int, times: float, runner: Runner
) -> tuple[StandardErrors, Floats]:
    """Give all windows the same chance of a false alarm; return the largest ratios.

    The scales are for a horizon that is so many `times` the one that is drawn.
    """
    errors = _unscaled(span, streams.variogram(StandardErrors.lags(span)))
    ends = [n] if times == 1 else [n, span + (n - span) // _SHORTER]
    work = partial(_peaks, streams, errors, ends)
    peaks = np.hstack(runner.run(work, range(streams.count), _LANES, unit=" streams"))
    # Rare events can leave most replicates at rest.
    bands = np.maximum(np.percentile(peaks, np.r_[_BAND], axis=1).mean(axis=0), 1.0)
    short = errors.lengths < _SHORT
    scales = bands[0] * np.where(short, _STERN, 1.0)
    # Few long windows fit into the shorter stretch, which overstates their growth.
    growth = np.maximum(bands[0] / bands[-1], _NORMAL_GROWTH)
    growth = np.minimum(growth, growth[short].mean())
    longer = scales * growth ** math.log(times, _SHORTER)
    return replace(errors, scales=longer[None]), np.max(peaks[0] / scales, axis=1)


def _count(n: int) -> int:
    return _LANES * int(np.clip(_VALUES / n, _FEWEST, _MOST) // _LANES)


def _peaks(
    streams: Streams, errors: StandardErrors, ends: list[int], which: range
) -> Floats:
    drawn = streams.draw(which, ends[0])
    return np.array([peaks_of(drawn[:, :end], errors) for end in ends])


def _tabulate(maxima: Floats) -> TabulatedDistribution:
    tails = tail_levels(2 * len(maxima))
    quantiles = np.quantile(maxima, 1 - tails)
    return TabulatedDistribution(quantiles + 1e-3 * -np.log(tails), tails)  # no ties


def _repeated(law: NullDistribution, times: float) -> TabulatedDistribution:
    """Return the law of the largest of so many independent maxima."""
    tails = tail_levels(10**7)
    single = -np.expm1(np.log1p(-tails) / times)
    quantiles = np.array([*map(law.critical_value, single)])
    if not np.isfinite(quantiles[tails >= 0.01]).all():
        raise ValueError(
            "This strategy draws too few replicates for so long a horizon. Use "
            "critical_values='auto', or a shorter horizon."
        )
    finite = np.isfinite(quantiles)
    return TabulatedDistribution(
        quantiles[finite] * (1 - 1e-6 * np.log(tails[finite])), tails[finite]
    )
