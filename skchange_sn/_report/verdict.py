"""The verdict in one sentence: a summary's first line, and a plot's title."""

import numpy as np

from .._core.aliases import Integers
from .._detect.priors import SHORTEST_PHASE
from .._input.labels import format_label
from .._results import (
    DetectorResult,
    InterventionResult,
    MonitorResult,
    OfflineResult,
    RelevantResult,
)
from .text import format_pvalue, listed

_RIVALS = {"trend": "follows a faint trend", "drift": "drifts slowly"}


def verdict_on(result: OfflineResult) -> str:
    """Say whether the parameter changed, with the p-value."""
    if isinstance(result, DetectorResult):
        verdict = _on_a_search(result)
    elif isinstance(result, RelevantResult):
        verdict = ("no evidence that " if not result.reject else "") + _claim_of(result)
    elif isinstance(result, InterventionResult):
        beyond = f" beyond {result.delta:g}" if result.delta else ""
        verdict = f"{'a' if result.reject else 'no'} significant effect{beyond} from "
        verdict += (
            format_label(result.times[result.start])
            if result.table.labels is not None
            else f"row {result.start}"
        )
        if len(result.periods) > 1:
            verdict += f", in {len(result.periods)} periods"
    elif result.reject:
        count = len(result.changepoints)
        verdict = f"the {result.name} changed" + (
            f" {count} times" if count > 1 else ""
        )
    else:
        verdict = "no significant change"
    return f"{verdict} ({format_pvalue(result.pvalue)}, alpha = {result.alpha:g})"


def _claim_of(result: RelevantResult) -> str:
    way = "more" if result.greater else "less"
    return f"the {result.name} changed by {way} than {result.delta:g}"


def verdict_on_stream(result: MonitorResult) -> str:
    """Count the alarms, and give the latest one's time and p-value."""
    level = f"alpha = {result.alpha:g}"
    count = len(result.alarms)
    if not count:
        return f"no alarm for the {result.name} ({level})"
    pvalue = result.pvalues[-1]
    if np.isfinite(pvalue):  # an old saved monitor has none
        level = f"{format_pvalue(pvalue)}, {level}"
    cause = ", for the spread" if np.isfinite(result.spreads[-1]) else ""
    which = "one alarm, at" if count == 1 else f"{count} alarms, the latest at"
    return f"{which} {format_label(result.alarm_times[-1])}{cause} ({level})"


def _on_a_search(result: DetectorResult) -> str:
    if result.reject:
        verdict = _what_changed(result)
    else:
        verdict = f"no significant {result.direction.replace('both', 'change')}"
    if result.min_change:
        verdict += f" {'by' if result.reject else 'of'} {least_size(result)} or more"
    if result.rival in _RIVALS:
        verdict += f", or {_RIVALS[result.rival]}"
    if result.verdict == "wanders" and result.phases.course is None:
        return f"not steady, but {verdict}"
    if result.verdict == "wanders":
        about = " about its trend" if result.trend.any() else ""
        return f"not steady: the {result.name} wanders{about}, with {verdict}"
    if result.reject or result.n_small or len(result.boundaries):
        return verdict  # "steady" would deny the changes that were filtered out
    return f"steady{apart_from(result)}: {verdict}"


def _what_changed(result: DetectorResult) -> str:
    """Count the significant changes that last, and the episodes."""
    is_season = result.kinds[result.lasting] == "season"
    lasting, n_events = result.lasting[~is_season], len(result.events)
    count = int(np.count_nonzero(result.pvalues[lasting] <= result.alpha))
    count += sum(not result.episodes.is_back[k] for k in result.events)
    episodes = "one episode" if n_events == 1 else f"{n_events} episodes"
    season = f"season changed{_times(int(is_season.sum()))}"
    if not (count or n_events) and is_season.any():
        return f"the {season}, but not the level"
    verb = {"both": "changed", "increase": "rose", "decrease": "fell"}[result.direction]
    if not count and n_events:
        verdict = f"the {result.name} had {episodes}"
    elif {*result.kinds[lasting]} == {"bend"} and not (result.is_slope or n_events):
        verdict = f"the slope {verb}{_times(count)}"
    else:
        verdict = f"the {result.name} {verb}{_times(count)}"
        if n_events:
            verdict += f", and had {episodes}"
        elif count == 1 and result.rival not in _RIVALS and _is_late(result, lasting):
            verdict += ", or has begun an episode"
    return f"{verdict}; its {season}" if is_season.any() else verdict


def _is_late(result: DetectorResult, changes: Integers) -> bool:
    """Tell whether too few rows follow some changes to show that they last."""
    n = len(result.row_statistics)
    return bool(np.all(n - result.rows[changes] < SHORTEST_PHASE * n))


def _times(count: int) -> str:
    return {0: "", 1: " once", 2: " twice"}.get(count, f" {count} times")


def least_size(result: DetectorResult) -> str:
    """Print `min_change`."""
    least = result.min_change
    return least.strip() if isinstance(least, str) else f"{least:g}"


def apart_from(result: DetectorResult) -> str:
    """Name what was fitted and is no change."""
    fitted = {"the season": len(result.seasons), "the trend": result.trend.any()}
    fitted |= {
        "the covariates": result.coefficients.any(),
        "the controls": result.control_weights.any(),
        "holidays": len(result.holidays),
        "recurring episodes": result.episodes.recurring.any(),
    }
    parts = [name for name, present in fitted.items() if present]
    return f" but for {listed(parts)}" if parts else ""
