"""The fifth step: estimate levels, sizes and intervals, and gather the result."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._statistics.gls import BEND, BREAK, STEP, terms_of
from ..functionals import BaseFunctional
from . import priors
from .changes import NAMES, Change, Weighed
from .evidence import Fit, Model, fit_terms, fitted_line, posterior_of
from .levels import at_least_zero, course_of_pieces, rows_of, with_background
from .prepare import Link, Prepared, constant_levels
from .regressors import coefficients_of
from .result import (
    Candidate,
    Episodes,
    Estimates,
    NoiseSummary,
    Phases,
    Result,
    SeasonChanges,
    SeasonFound,
    Spikes,
    SpreadChanges,
)
from .scores import screened_rows
from .screen import Screened
from .season_changes import list_season_changes
from .settings import Filter, Wanted
from .tell import Story, estimates_of
from .weigh import Evidence, narrower, rival


class _Listed(NamedTuple):
    """Some changes, with the arrays of `Estimates` for them alone."""

    changes: list[Weighed]
    kinds: np.ndarray
    sides: Floats
    slopes: Floats
    jumps: Floats
    margins: Floats
    offsets: Floats


def estimate(
    functional: BaseFunctional,
    evidence: Evidence,
    story: Story,
    law: Any,
    wanted: Wanted,
) -> Result:
    """Apply the user's filters, and give all figures. `law` is the statistic's."""
    prepared, is_slope = evidence.prepared, functional._traits.is_slope
    critical, least = law.critical_value(wanted.alpha), float(law.quantiles[0])

    def estimates_for(changes: list[Weighed]) -> Estimates:
        if changes is story.changes:
            return story.estimates
        return estimates_of(prepared, story.calm, story.fits, changes, is_slope)

    large, fitted = _large_enough(story.changes, estimates_for, wanted.filter)
    listed = _in_direction(large, fitted, wanted.filter)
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
        listed = _visible(phases, listed, wanted.filter, is_slope)
    if seasons:
        listed = _with_seasons(listed, seasons, curves, fitted)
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
    return Result(
        **describe_fit(prepared, story.calm.models, story.fits, evidence.regressors),
        **curves,
        **_spikes_and_spreads(prepared),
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
        detectable=_detectable(functional, prepared, fitted) if is_steady else None,
        narrower=narrower(prepared, best, statistic) if candidate else {},
        rival=close_call,
        episodes=_episodes(prepared, story),
        phases=phases,
        season_changes=season_changes,
    )


def describe_fit(
    prepared: Prepared, models: list[Model], fits: list[Fit], regressors: Any
) -> dict[str, Any]:
    """Return the fields of a result for links, seasons, covariates and noise."""
    calendar, width = prepared.request.clock.calendar, prepared.X.shape[1]
    links, swings = [prepared.view.settings.links[0]] * width, []
    if prepared.scores:
        swings = prepared.scores.anomalies.seasons()
    else:
        for column, (j,) in zip(prepared.columns, prepared.parameters, strict=True):
            links[j], level = column.link.name, column.series.values.mean()
            for period, shape in column.season.waves:
                if column.link.name == "log":
                    swing, acts = np.exp(np.ptp(shape)), "multiplies"
                else:
                    swing, acts = np.ptp(column.link.invert(level + shape)), "adds"
                swings.append((int(j), period, float(swing), acts))
        swings.sort()
    coefficients, intervals = np.zeros((width, 0)), np.zeros((width, 0, 2))
    if prepared.request.covariates is not None:
        coefficients, intervals = coefficients_of(prepared, regressors)
    screened = prepared.view.screened
    return {
        "kept": np.array([*prepared.behind], np.intp),
        "links": links,
        "seasons": [
            SeasonFound(j, period, calendar.name_of(period), swing, acts)
            for j, period, swing, acts in swings
        ],
        "unit": calendar.unit,
        "coefficients": coefficients,
        "coefficient_intervals": intervals,
        "noise": [
            describe_noise(models[i], fits[i], screened[i])
            for i in prepared.behind.values()
        ],
    }


def describe_noise(model: Model, fit: Fit, screened: Screened) -> NoiseSummary:
    """Name the most probable kind, and measure what a fit leaves."""
    family, posterior = model.family, np.exp(fit.log_posterior)
    names, groups = family.descriptions
    chances = np.bincount(groups, posterior)
    kind, chance, hurst = str(names[chances.argmax()]), float(chances.max()), math.nan
    if kind == "long memory":
        hurst = 0.5 + float(posterior @ [noise.d for noise in family.models]) / chance
    weights = model.weights
    rest = (model.series.values - fitted_line(model, fit)) / model.unit
    even = (rest - np.sum(rest * weights) / weights.sum()) * np.sqrt(weights)
    lag_1 = float(np.sum(even[1:] * even[:-1]) / (np.sum(even**2) + 1e-300))
    variances, fifth = np.sort(screened.plain.spread**2), max(len(rest) // 5, 1)
    ratio = math.sqrt(variances[-fifth:].sum() / variances[:fifth].sum())
    return NoiseSummary(kind, chance, lag_1, hurst, ratio, len(screened.spikes))


def _large_enough(
    changes: list[Weighed], estimates_for: Any, wanted: Filter
) -> tuple[list[Weighed], Estimates]:
    """Merge segments across small changes; return the rest and their estimates.

    The smallest go first, because a merge alters the size of its neighbours.
    """
    wanted = Filter(wanted.least, wanted.relative)
    while True:
        fitted = estimates_for(changes)
        moved = np.reshape([each.moved for each in changes], fitted.sizes.shape)
        is_known = moved.astype(bool) & ~np.isnan(fitted.sizes)
        sizes = np.where(is_known, fitted.sizes, 0.0)
        small = ~wanted.passes(sizes, fitted.sides[0])
        if not small.any():
            return changes, fitted._replace(sizes=sizes)
        largest = np.abs(wanted.measure(sizes, fitted.sides[0])).max(axis=1)
        around = np.pad(largest, 1, constant_values=np.inf)
        small &= (largest < around[:-2]) & (largest <= around[2:])
        changes = [each for each, drop in zip(changes, small, strict=True) if not drop]


def _in_direction(changes: list[Weighed], fitted: Estimates, wanted: Filter) -> _Listed:
    shown = wanted.passes(fitted.sizes, fitted.sides[0])
    changes = [each for each, keep in zip(changes, shown, strict=True) if keep]
    arrays = fitted.sides, fitted.slopes, fitted.jumps, fitted.margins, fitted.offsets
    kinds = np.array([NAMES[each.change.shape] for each in changes], "U6")
    return _Listed(changes, kinds, *(x[..., shown, :] for x in arrays))


def _season_changes(
    prepared: Prepared, story: Story, wanted: Wanted
) -> tuple[list[Weighed], SeasonChanges]:
    if not (wanted.seasons and any(column.splits for column in prepared.columns)):
        return [], SeasonChanges()
    taken = [each.change[:2] for each in story.changes]
    taken += [each[:2] for each in story.episodes]
    return list_season_changes(prepared, taken, wanted.min_segment)


def _with_seasons(
    listed: _Listed, seasons: list[Weighed], curves: dict[str, Any], fitted: Estimates
) -> _Listed:
    """Put the changes of the season among the others, with one level on both sides."""
    rows = [each.change.row for each in seasons]
    places = np.searchsorted([each.change.row for each in listed.changes], rows)
    course = curves.get("followed", fitted.lines)
    levels = fitted.levels[places] if course is None else course[rows]
    return _Listed(
        sorted([*listed.changes, *seasons], key=lambda each: each.change),
        np.insert(listed.kinds, places, "season"),
        np.insert(listed.sides, places, levels, axis=1),
        np.insert(listed.slopes, places, fitted.trend, axis=1),
        np.insert(listed.jumps, places, 0.0, axis=0),
        np.insert(listed.margins, places, 0.0, axis=0),
        np.insert(listed.offsets, places, 0.0, axis=0),
    )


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


def _course(
    prepared: Prepared, story: Story, edges: Integers, sloped: Flags, is_slope: bool
) -> tuple[Floats, bool]:
    """Return each parameter at each row of some pieces, and whether that is calmed."""
    if prepared.scores:
        levels = prepared.scores.anomalies.estimates(
            prepared.scores.functional, edges[1:-1]
        )
        if levels.lines is None:
            return levels.levels.repeat(np.diff(edges), axis=0), False
        return levels.lines, False
    course, calmed = course_of_pieces(prepared, story.calm, edges, sloped)
    return course if is_slope else at_least_zero(course, prepared.X), calmed


def _phases(
    prepared: Prepared, story: Story, edges: Integers, sloped: Flags, is_slope: bool
) -> Phases:
    times = prepared.request.clock.times
    course, calmed = _course(prepared, story, edges, sloped, is_slope)
    ends = np.array([edges[:-1], edges[1:] - 1])
    first, last = course[ends]
    lengths = np.diff(edges)
    means = np.add.reduceat(course / lengths.repeat(lengths)[:, None], edges[:-1])
    spans = np.maximum(times[ends[1]] - times[ends[0]], 1e-300)
    return Phases(
        starts=edges[:-1],
        ends=course[ends],
        levels=np.where(first == last, first, means),
        slopes=(last - first) / spans[:, None],
        course=course,
        calmed=calmed,
    )


def _final_phases(
    functional: BaseFunctional, prepared: Prepared, story: Story, fitted: Estimates
) -> Phases:
    """Describe the phases, with their course if the series wanders."""
    is_slope = functional._traits.is_slope
    phases = _phases(prepared, story, story.phase_edges, story.sloped, is_slope)
    if story.wanders or fitted.local or _is_uneven(functional, prepared, story, phases):
        return phases
    if not story.changes:  # noise that fades makes phases by chance
        sloped = np.array([is_slope or fitted.trend.any()])
        edges = np.array([0, len(prepared.X)])
        phases = _phases(prepared, story, edges, sloped, is_slope)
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


def _visible(
    phases: Phases, tested: _Listed, wanted: Filter, is_slope: bool
) -> _Listed:
    """List the cuts between phases. One at a tested change has that one's figures."""
    rows = phases.starts[1:].tolist()
    levels = np.array([phases.ends[1, :-1], phases.ends[0, 1:]])
    slopes = np.array([phases.slopes[:-1], phases.slopes[1:]])
    sides, jumps = slopes.copy() if is_slope else levels, levels[1] - levels[0]
    margins, kinds = np.full(jumps.shape, np.nan), np.full(len(rows), "phase")
    offsets = np.zeros(jumps.shape)
    shown, changes = wanted.passes(sides[1] - sides[0], sides[0]), []
    places = {each.change.row: i for i, each in enumerate(tested.changes)}
    for k, row in enumerate(rows):
        if row in places:
            i, shown[k] = places[row], True
            changes.append(tested.changes[i])
            kinds[k] = tested.kinds[i]
            jumps[k] = tested.jumps[i]
            margins[k], offsets[k] = tested.margins[i], tested.offsets[i]
            sides[:, k], slopes[:, k] = tested.sides[:, i], tested.slopes[:, i]
        elif shown[k]:
            moved = np.abs(sides[1, k] - sides[0, k]) > 0
            untested = Change(row, row), -math.inf, row, np.zeros(1)
            changes.append(Weighed(*untested, moved=moved, chances=margins[k].copy()))
    arrays = sides, slopes, jumps, margins, offsets
    return _Listed(changes, kinds[shown], *(x[..., shown, :] for x in arrays))


def _curves(
    prepared: Prepared,
    story: Story,
    changes: list[Weighed],
    fitted: Estimates,
    wanders: bool,
    is_slope: bool,
) -> dict[str, Any]:
    """Return the fields for the level. If the series wanders, it follows the phases."""
    lines, rows = fitted.lines, np.array([each.change.row for each in changes], np.intp)
    if prepared.scores:
        return {"lines": lines, "centres": fitted.centres, "means": fitted.means}
    fields, level = {"lines": lines}, lines
    if wanders:
        edges = np.union1d(story.phase_edges, rows)
        sloped = story.sloped[story.phase_edges.searchsorted(edges[:-1], "right") - 1]
        level, _ = _course(prepared, story, edges, sloped, is_slope)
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


def _episodes(prepared: Prepared, story: Story) -> Episodes:
    """Estimate the parameters in each, and on the ordinary rows next to it."""
    count, n = len(story.episodes), len(prepared.X)
    levels, baselines = np.zeros((2, count, prepared.n_parameters))
    moved, ordinary = np.zeros(levels.shape, bool), np.ones(n, bool)
    for first, stop, *_ in story.episodes:
        ordinary[first:stop] = False
    if count and not prepared.scores:
        X, W = np.tile(constant_levels(prepared.X), (n, 1)), np.ones(prepared.X.shape)
        for column, (j,) in zip(prepared.columns, prepared.parameters, strict=True):
            X[:, j], W[:, j], _ = map(column.series.observed.placed, rows_of(column))

    def parameters_on(rows: Integers) -> Floats:
        if prepared.scores:
            return prepared.scores.sample.estimate(prepared.scores.functional, rows)
        weights = np.where(np.isnan(X[rows]), 0.0, W[rows])
        totals = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        return np.nansum(X[rows] * weights, axis=0) / totals

    others = np.flatnonzero(ordinary)
    for k, (first, stop, columns, *_) in enumerate(story.episodes):
        place = others.searchsorted(first)
        reach = max(stop - first, priors.BASELINE_ROWS)
        levels[k] = parameters_on(np.arange(first, stop))
        baselines[k] = parameters_on(others[max(place - reach, 0) : place + reach])
        for i in columns:
            moved[k, prepared.parameters[i]] = True
    rows, stops = np.array([x[:2] for x in story.episodes], np.intp).reshape(-1, 2).T
    recurring = np.array([each.recurring for each in story.episodes], bool)
    is_back = np.array([each.is_back for each in story.episodes], bool)
    return Episodes(rows, stops, levels, baselines, moved, recurring, is_back)


def _detectable(
    functional: BaseFunctional, prepared: Prepared, fitted: Estimates
) -> Floats | None:
    """Return for each parameter a change at the middle row that would be seen."""
    if prepared.n_parameters > priors.FEW_PARAMETERS:
        return None
    sizes = np.full(prepared.n_parameters, np.nan)
    is_slope = functional._traits.is_slope
    marks = functional._marks(prepared.X)
    for j, i in prepared.behind.items():
        model, column = prepared.view.models[i], prepared.columns[i]
        middle, fit = len(model.values) // 2, fit_terms(model)
        terms = terms_of([Change(middle, middle, BEND if is_slope else STEP)])
        posterior = posterior_of(model, terms, model.family.leading(fit.log_posterior))
        size = priors.DETECTABLE * posterior.errors[2]
        level = column.y.mean(keepdims=True)
        if marks[j][0] == "variance":  # its scores are fourth roots of squares
            sizes[j] = fitted.levels[0, j] * ((1 + size / level[0]) ** 4 - 1)
        elif marks[j][0] or is_slope:
            rise = column.link.invert(column.link.apply(level) + size) - level
            sizes[j] = rise[0] / (prepared.request.clock.step if is_slope else 1.0)
    return sizes


def _spikes_and_spreads(prepared: Prepared) -> dict[str, Any]:
    """Collect the spikes of all columns, and the large shifts of their spread."""
    if prepared.scores:
        columns = [(j, x, Link(), taken) for j, x, taken in screened_rows(prepared)]
    else:
        columns = [
            (j, screened, column.link, column.linked.values - column.series.values)
            for column, screened, (j,) in zip(
                prepared.columns,
                prepared.view.screened,
                prepared.parameters,
                strict=True,
            )
        ]
    spikes, shifts = [Spikes()], [SpreadChanges()]
    for j, screened, link, taken in sorted(columns, key=lambda each: each[0]):
        rows, positions = screened.spikes, screened.plain.observed.positions
        expected = link.invert(screened.expected + taken[rows])
        spikes.append(Spikes(positions[rows], np.full(len(rows), j), expected))
        if not len(screened.breaks):
            continue
        scales = np.array([screened.scales[:-1], screened.scales[1:]])
        # A stretch of one loud move has no row of its own.
        counts = np.maximum(np.diff([0, *screened.breaks, len(positions)]), 1)
        errors = np.sqrt(1 / counts[:-1] + 1 / counts[1:])  # about those of the logs
        least = np.maximum(np.log(priors.SPREAD_RATIO), priors.SPREAD_ERRORS * errors)
        is_large = np.abs(np.log(scales[1] / scales[0])) >= least
        # Each is in the user's units at its own row's level.
        stretch = link.stretch(
            link.invert(screened.clipped.values[screened.breaks - 1])
        )
        is_large &= stretch > 0
        rows, sides = screened.breaks[is_large], (scales * stretch)[:, is_large]
        shifts.append(SpreadChanges(positions[rows], np.full(len(rows), j), *sides))
    return {"spikes": _by_row(spikes), "spread_changes": _by_row(shifts)}


def _by_row(tables: list[Any]) -> Any:
    """Join tables whose first field is a row."""
    joined = [np.concatenate(parts) for parts in zip(*tables, strict=True)]
    order = joined[0].argsort(kind="stable")
    return type(tables[0])(*(each[order] for each in joined))
