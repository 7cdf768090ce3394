"""Examine the noise that is left, for kinds that a calibration may not allow for."""

from collections.abc import Sequence, Set

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.centring import residuals
from .._noise.summary import UNEVEN, NoiseSummary, examine
from .._noise.ties import is_tied
from ..functionals import BaseFunctional
from ..functionals._base import sees_only_order

_SURE = 0.85  # the posterior probability from which long memory is named


def noise_columns(
    functional: BaseFunctional, X: Floats, kept: Integers, changes: Sequence[int]
) -> Floats:
    """Return the noise behind each parameter that is kept, without the changes."""
    if sees_only_order(functional, X):  # scores hide it
        columns = X[:, kept % X.shape[1]]
    else:
        columns = functional._tame_scores(X)[:, kept]
    noise = residuals(columns, changes)
    # An outlier moves its segment's mean, which would leave a step in the other rows.
    smooth = [not is_tied(x) for x in columns.T]
    for part in np.split(noise, changes) if len(changes) else ():
        part -= np.median(part, axis=0) * smooth
    return noise


def examine_noise(
    noise: Floats, window: int, covered: Set[str], n_changes: int
) -> tuple[list[NoiseSummary], dict[str, float]]:
    """Describe each column, and find the signs of noise that is not covered."""
    if not noise.any():
        return [], {}
    summaries = [examine(x) if np.ptp(x) else NoiseSummary() for x in noise.T]
    if n_changes:  # the spread of flags and counts follows their level
        summaries = [
            summary._replace(spread_ratio=1.0) if is_tied(x) else summary
            for summary, x in zip(summaries, noise.T, strict=True)
        ]
    return summaries, _find_signs(summaries, len(noise), window, covered)


def _find_signs(
    summaries: list[NoiseSummary], n: int, window: int, covered: Set[str]
) -> dict[str, float]:
    """Return the strength of each kind of difficult noise that is not covered.

    That is a Hurst exponent, a lag-1 autocorrelation or a ratio of spreads. `window`
    is the shortest stretch of the n rows on which the statistic relies.
    """
    signs: dict[str, float] = {}
    lasting = [s.hurst for s in summaries if s.hurst >= 0.6 and s.probability >= _SURE]
    dependent = [s.autocorrelation for s in summaries if s.kind != "independent"]
    if "long memory" not in covered and lasting:
        signs["long memory"] = max(lasting)
    elif "autocorrelation" not in covered:
        rho = max(dependent, default=0.0)
        independent_rows = window * (1 - rho) / (1 + rho)
        limit = 0.5 if window == n else 0.15
        if rho > max(limit, 3 / n**0.5) and independent_rows < 250:
            signs["autocorrelation"] = rho
    ratio = max(summary.spread_ratio for summary in summaries)
    if "changing variance" not in covered and ratio >= UNEVEN:
        signs["changing variance"] = ratio
    return signs
