"""The second look at a series that the summary of a paper's procedure takes."""

from collections.abc import Callable, Sequence, Set
from dataclasses import replace

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.priors import UNEVEN
from .._detect.result import NoiseSummary
from .._detect.series import is_tied
from .._input.table import Table
from .._noise.centring import residuals
from .._results import DetectorResult, Findings
from ..functionals import BaseFunctional
from ..functionals._base import sees_only_order
from .background import look_for_background, with_outliers
from .noise import examine
from .rows import find_absent, with_signs_in_rows

MOST_SEARCHED = 2 * 10**6  # values; ChangeDetector would keep a summary waiting

Detect = Callable[[Floats], DetectorResult]  # ChangeDetector, on some rows


def survey(
    functional: BaseFunctional,
    table: Table,
    kept: Integers,
    changes: Sequence[int],
    detect: Detect,
) -> tuple[Findings, Floats]:
    """Look for more changes, a background and outliers; also return X without that."""
    seen, X = Findings(), table.values
    if not (changes and _is_plain(noise_columns(functional, X, kept, changes))):
        seen = _search(detect, X, seen)
        changes = seen.changes.tolist() if seen.searched else changes
    background, plain = look_for_background(functional, table, changes)
    if background.period or background.rises:
        seen = _search(detect, plain, background)
        changes = seen.changes.tolist()
    seen = replace(seen, absent=find_absent(table))
    return with_outliers(seen, functional, plain, changes), plain


def _is_plain(noise: Floats) -> bool:
    """Tell whether nothing is left to find: a further change shows as dependence."""
    summaries = map(examine, noise.T)
    return all(s.kind == "independent" and not s.n_spikes for s in summaries)


def _search(detect: Detect, X: Floats, seen: Findings) -> Findings:
    if X.size > MOST_SEARCHED:
        return replace(seen, searched=False)
    try:
        found = detect(X)
    except ValueError:  # too few rows for two segments
        return replace(seen, searched=False)
    return replace(
        with_signs_in_rows(seen, found),
        changes=found.changepoints,
        n_recurring=int(found.episodes.recurring.sum()),
        pvalues=found.pvalues,
        levels=found.estimates,
    )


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
    summaries = [*map(examine, noise.T)]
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
    lasting = [s.hurst for s in summaries if s.hurst >= 0.6]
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
