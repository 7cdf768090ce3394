"""The fifth step: estimate levels, sizes and intervals, and gather the result."""

from typing import Any

import numpy as np

from .._core.aliases import Floats
from .._statistics.gls import BEND, BREAK
from ..functionals import BaseFunctional
from . import priors
from .changes import NAMES, Change, Weighed
from .describe import (
    describe_fit,
    detectable_step,
    measure_episodes,
    spikes_and_spreads,
)
from .levels import at_least_zero, with_background
from .listing import in_direction, large_enough, visible, with_seasons
from .phases import Pieces, course_of, measure_phases, through_steps
from .prepare import Prepared
from .result import (
    Candidate,
    DetectorFit,
    Estimates,
    Phases,
    SeasonChanges,
)
from .season_changes import list_season_changes
from .settings import Wanted
from .tell import Story, estimates_of
from .weigh import Evidence, narrower, rival


def estimate(
    functional: BaseFunctional,
    evidence: Evidence,
    story: Story,
    law: Any,
    wanted: Wanted,
) -> DetectorFit:
    """Apply the user's filters, and give all figures. `law` is the statistic's."""
    prepared, is_slope = evidence.prepared, functional._traits.is_slope
    critical, least = law.critical_value(wanted.alpha), float(law.quantiles[0])

    def estimates_for(changes: list[Weighed]) -> Estimates:
        if changes is story.changes:
            return story.estimates
        return estimates_of(prepared, story.calm, story.fits, changes, is_slope)

    large, fitted = large_enough(story.changes, estimates_for, wanted.filter)
    listed = in_direction(large, fitted, wanted.filter)
    n_other_direction = len(large) - len(listed.changes)
    best, statistic = _behind_the_verdict(evidence, listed.changes, critical, least)
    phases = _final_phases(functional, prepared, story, fitted)
    wanders = phases.course is not None
    curves = _curves(prepared, story, large, fitted, wanders, is_slope)
    seasons, season_changes = _season_changes(prepared, story, wanted)
    for each in seasons:
        if each.statistic > statistic:
            best, statistic = each, each.statistic
    pvalue = float(law.pvalue(statistic))
    if pvalue <= wanted.alpha:
        verdict = "changed"
    elif wanders or any(each.statistic >= critical for each in large):
        verdict = "wanders"  # a change in the other direction is not steady either
    else:
        verdict = "steady"

    candidate = None
    if not (large or seasons) and evidence.statistic < critical:
        beside = estimates_for([best])
        moved = np.flatnonzero(best.moved)
        candidate = Candidate(
            NAMES[best.change.shape], beside.sides[:, 0], beside.slopes[:, 0], moved
        )
    close_call = ""
    if not (seasons or story.episodes) and (candidate or verdict == "changed"):
        close_call = rival(prepared, large or [best], statistic - critical)
    if wanted.report == "visible":
        listed = visible(phases, listed, wanted.filter, is_slope)
    if seasons:
        listed = with_seasons(listed, seasons, curves, fitted)
    rows = [each.change.row for each in listed.changes]
    boundaries = np.array([each.change.row for each in large], np.intp)
    segments = fitted
    if rows != boundaries.tolist():
        steps = [
            x._replace(change=Change(x.change.row, x.change.row))
            for x in listed.changes
        ]
        segments = estimates_for(
            steps if wanted.report == "visible" else listed.changes
        )
    shape = len(rows), prepared.n_parameters
    pvalues = law.pvalue([each.statistic for each in listed.changes])
    flags = np.reshape([each.moved for each in listed.changes], shape).astype(bool)
    is_relation = np.array([not kind for kind, _ in functional._marks(prepared.X)])
    is_steady = verdict == "steady" and candidate is not None
    return DetectorFit(
        **describe_fit(prepared, story.calm.models, story.fits, evidence.regressors),
        **curves,
        **spikes_and_spreads(prepared),
        statistic=statistic,
        pvalue=pvalue,
        reject=verdict == "changed",
        critical_value=critical,
        null_distribution=law,
        best_row=best.change.row,
        row_statistics=_path(
            [*evidence.changes, *seasons] or [best], len(prepared.X), least
        ),
        verdict=verdict,
        min_segment=wanted.min_segment,
        step=prepared.request.clock.step,
        rows=np.array(rows, np.intp),
        end_rows=np.array([each.change.end for each in listed.changes], np.intp),
        kinds=listed.kinds,
        pvalues=np.where(listed.kinds == "phase", np.nan, pvalues),
        moved=flags & ~np.isnan(listed.sides[0]),
        chances=np.reshape([each.chances for each in listed.changes], shape),
        sides=listed.sides,
        slopes=listed.slopes,
        jumps=listed.jumps,
        margins=listed.margins,
        offsets=listed.offsets,
        from_zero=is_relation & (np.abs(listed.sides[0]) < listed.margins),
        places=[(each.start, each.shortfall) for each in listed.changes],
        estimates=segments.levels.copy(),
        candidate=candidate,
        n_small=len(story.changes) - len(large),
        n_other_direction=n_other_direction,
        n_minor=story.n_minor,
        n_unconfirmed=story.n_unconfirmed,
        boundary_rows=boundaries,
        levels=fitted.levels,
        trend=fitted.trend,
        rates=fitted.rates,
        bends=any(each.change.shape in (BEND, BREAK) for each in large),
        calmed=fitted.calmed,
        local=fitted.local,
        detectable=detectable_step(functional, prepared, fitted) if is_steady else None,
        narrower=narrower(prepared, best, statistic) if candidate else {},
        rival=close_call,
        episodes=measure_episodes(prepared, story),
        phases=phases,
        season_changes=season_changes,
    )


def _season_changes(
    prepared: Prepared, story: Story, wanted: Wanted
) -> tuple[list[Weighed], SeasonChanges]:
    if not (wanted.seasons and any(column.splits for column in prepared.columns)):
        return [], SeasonChanges()
    taken = [each.change[:2] for each in story.changes]
    taken += [each[:2] for each in story.episodes]
    return list_season_changes(prepared, taken, wanted.min_segment)


def _behind_the_verdict(
    evidence: Evidence, reported: list[Weighed], critical: float, least: float
) -> tuple[Weighed, float]:
    """Return that change and its statistic. One that is left out must not decide."""
    best, statistic = evidence.candidate, evidence.statistic
    is_reported = any(each.change.row == best.change.row for each in reported)
    if (evidence.changes or statistic >= critical) and not is_reported:
        statistic = max((each.statistic for each in reported), default=least)
        best = max(reported or [best], key=lambda each: each.statistic)
    return best, max(statistic, least)


def _path(changes: list[Weighed], n: int, least: float) -> Floats:
    """Return what is left of a change's statistic if it is moved to each row."""
    path = np.full(n, least)
    for each in changes:
        near = path[each.start : each.start + len(each.shortfall)]
        np.maximum(near, each.statistic - each.shortfall, out=near)
    return path


def _final_phases(
    functional: BaseFunctional, prepared: Prepared, story: Story, fitted: Estimates
) -> Phases:
    """Describe the phases, with their course if the series wanders."""
    is_slope = functional._traits.is_slope
    phases = measure_phases(prepared, story.calm, story.pieces, is_slope)
    if story.wanders or fitted.local or _is_uneven(functional, prepared, story, phases):
        return phases
    if not story.changes:  # noise that fades makes phases by chance
        sloped = np.array([is_slope or fitted.trend.any()])
        whole = Pieces(np.array([0, len(prepared.X)]), sloped)
        phases = measure_phases(prepared, story.calm, whole, is_slope)
    return phases._replace(course=None)


def _is_uneven(
    functional: BaseFunctional, prepared: Prepared, story: Story, phases: Phases
) -> bool:
    """Tell whether a variance differs widely between phases that no changes explain.

    Its scores scatter as much as they are large, so their squares would not show that.
    """
    if not prepared.scores or len(phases.starts) <= len(story.changes) + 1:
        return False
    is_variance = [kind == "variance" for kind, _ in functional._marks(prepared.X)]
    levels = phases.levels[:, is_variance]
    return bool(np.any(levels.max(axis=0) > priors.UNEVEN**2 * levels.min(axis=0)))


def _curves(
    prepared: Prepared,
    story: Story,
    changes: list[Weighed],
    fitted: Estimates,
    wanders: bool,
    is_slope: bool,
) -> dict[str, Any]:
    """Return the fields for the level. If the series wanders, it follows the phases."""
    lines, rows = fitted.lines, [each.change.row for each in changes]
    if prepared.scores:
        return {"lines": lines, "centres": fitted.centres, "means": fitted.means}
    fields, level = {"lines": lines}, lines
    if wanders:
        level, _ = course_of(prepared, story.calm, story.pieces.cut_at(rows), is_slope)
        if not is_slope:
            level = through_steps(level, changes, fitted.sides)
        fields["followed"] = level
    has_season = any(column.season.waves for column in prepared.columns)
    has_covariates = prepared.request.covariates is not None
    if has_season or has_covariates:
        if level is None:
            level = fitted.levels.repeat(np.diff([0, *rows, len(prepared.X)]), axis=0)
        means, explained = with_background(prepared, level)
        if has_season:
            fields["means"] = means if is_slope else at_least_zero(means, prepared.X)
        if has_covariates:
            fields["explained"] = explained
    return fields
