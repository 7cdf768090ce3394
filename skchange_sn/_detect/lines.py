"""The levels and slopes of a table's columns around some changes, from its rows."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._core.aliases import Flags, Floats, Integers
from .._input.clock import Clock
from .._statistics.gls import BEND, BREAK, Terms, line_of, terms_of
from . import priors
from .changes import Changes, Weighed
from .evidence import (
    RULED_OUT,
    Fit,
    Model,
    fit_normal,
    fitted_line,
    inflation_by_echo,
    least_squares,
    model_of,
    odds_of_lasting,
    posterior_of,
)
from .levels import (
    Rows,
    at_least_zero,
    clarity_of,
    interval_of_step,
    ratios_to_rows,
    rows_of,
    strays,
)
from .prepare import Column, Link, Prepared, View, constant_levels
from .result import Estimates
from .series import Series

UPPER = 0.975  # the quantile that ends a 95 % interval
_ROUNDING = 1e-11  # of least squares, beside the range of the rows


class Line(NamedTuple):
    """One column's least-squares line, which is straight on the link's scale."""

    values: Floats  # at each of its rows
    levels: Floats  # the mean of each segment, less the trend
    segment_slopes: Floats
    sides: Floats  # (2, changes): the level just before each, and after it
    slopes: Floats  # the same for the slope
    margins: Floats  # half the 95 % interval of each step or ramp
    offsets: Floats
    slope_margins: Floats  # and of each change of slope
    clarity: Floats  # see `Estimates`
    trend: float
    rate: float  # by which it grows in a unit of time, under a log link
    calmed: bool
    local: bool


class _Layout(NamedTuple):
    """Where some changes lie among a column's rows, and among its terms."""

    terms: Terms
    starts: Integers
    ends: Integers
    firsts: Integers  # of each segment, which begins at the end of a change
    lasts: Integers
    steps: Integers  # each change's first term
    turns: Integers  # and its last
    spans: Floats  # what turns the coefficient of its first term into its step
    is_bend: Flags
    is_turning: Flags  # a bend or a break
    is_own: Flags  # whether it moves this column


class _Squares(NamedTuple):
    """The least-squares line through some rows."""

    rows: Rows
    coefficients: Floats
    values: Floats
    sides: Floats


class _Reading(NamedTuple):
    """One way to read the sizes of the changes."""

    sides: Floats
    straight: Floats  # the line whose slopes go with those
    margins: Floats  # (2, changes): of the steps and the turns, on the link's scale
    local: bool


def estimate_lines(
    prepared: Prepared,
    calm: View,
    fits: list[Fit],
    changes: list[Weighed],
    of_slope: bool,
) -> Estimates:
    """Fit a line with all the changes to each column; `fits` tell their noise."""
    X, times = prepared.X, prepared.request.clock.times
    places = [each.change for each in changes]
    rows, ends = np.array([x[:2] for x in places], np.intp).reshape(-1, 2).T
    lines = np.tile(constant_levels(X), (len(X), 1))
    sides, levels = lines[np.array([ends, ends])], lines[np.r_[0, ends]]
    slopes, margins = 0 * sides, 0 * sides[0]
    offsets, clarity = np.zeros((2, *margins.shape))
    levels *= not of_slope
    (trend, rates), calmed, local = np.zeros((2, X.shape[1])), False, False
    for i, column in enumerate(prepared.columns):
        j, observed = prepared.parameters[i][0], column.series.observed
        seen = observed.seen(tuple(places), i)
        is_sharp = [changes[k].block == 1 and i in places[k].columns for k in seen]
        line = fit_line(prepared, calm, i, fits[i], tuple(seen.values()), is_sharp)
        shown = list(seen)
        lines[:, j] = observed.bridged(line.values, rows)
        trend[j], rates[j], sides[:, shown, j] = line.trend, line.rate, line.sides
        clarity[shown, j] = line.clarity
        calmed, local = calmed or line.calmed, local or line.local
        if of_slope:
            level, margins[shown, j] = line.segment_slopes, line.slope_margins
        else:
            level, margins[shown, j] = line.levels, line.margins
            offsets[shown, j] = line.offsets
        slopes[:, shown, j] = [level[:-1], level[1:]] if of_slope else line.slopes
        level = level[np.searchsorted(shown, range(len(levels)))]
        levels[:, j] = np.where(np.isnan(lines[np.r_[0, rows], j]), np.nan, level)
    if not of_slope:
        lines, sides = at_least_zero(lines, X), at_least_zero(sides, X)
    jumps, turns = sides[1] - sides[0], slopes[1] - slopes[0]
    # A bend counts by how far it has taken the level at the end of its segment.
    spans = (times[np.r_[rows, len(X)][1:] - 1] - times[ends])[:, None]
    is_bend = np.array([x.shape == BEND for x in places], bool)[:, None]
    is_sloped = of_slope or trend.any() or np.any(np.abs(slopes) > 0)
    return Estimates(
        sides=slopes if of_slope else sides,
        slopes=slopes,
        jumps=jumps,
        sizes=turns if of_slope else np.where(is_bend, turns * spans, jumps),
        margins=margins,
        offsets=offsets,
        levels=levels,
        trend=np.zeros(len(trend)) if of_slope else trend,
        rates=rates,
        lines=lines if is_sloped or np.any(ends > rows) else None,
        calmed=calmed,
        local=local,
        clarity=clarity,
    )


def fit_line(
    prepared: Prepared,
    calm: View,
    i: int,
    fit: Fit,
    changes: Changes,
    sharp: list[bool],
) -> Line:
    """Fit column i with some changes in its own rows. Single rows show the `sharp`.

    The search ignores spikes. The line does so too if they distort a size or a level,
    or if they hide a step.
    """
    column, model = prepared.columns[i], calm.models[i]
    layout = _layout(changes, model.times, i)
    squares = _by_least_squares(column, model, fit, layout, rows_of(column))
    options = [(squares, prepared.view.screened[i].plain, False)]
    if model.series.values is not column.series.values:
        rows = rows_of(column, model.series.values)
        calm_squares = _by_least_squares(column, model, fit, layout, rows)
        options.append((calm_squares, model.series, True))
        if _is_distorted(squares, calm_squares, layout.steps[sharp]):
            del options[0]
    lines = []
    for squares, series, calmed in options:
        for reading in _readings(column, series, calm, model, fit, layout, squares):
            lines.append(_line(column, model, fit, layout, squares, reading, calmed))
            if np.all(lines[-1].clarity[layout.is_own] > 1):
                return lines[-1]
    return min(lines, key=lambda line: np.sum(line.clarity[layout.is_own] <= 1))


def _clarity(
    model: Model, layout: _Layout, sizes: Floats, turns: Floats, margins: Floats
) -> Floats:
    """Return each step over the least that it must be, all on the link's scale.

    A break's one move must also lie outside its two slopes, or it is a bend between two
    rows. Where the spread changes too, so may the skewness, which alone moves the
    centre that the model sees.
    """
    logs = np.add.reduceat(np.log(model.weights), layout.firsts)
    logs /= np.diff(layout.firsts, append=len(model.weights))
    is_uneven = np.abs(np.diff(logs)) > 2 * np.log(priors.SPREAD_RATIO)
    least = margins * np.where(is_uneven, priors.BESIDE_SPREAD, 1.0)
    beyond = np.abs(sizes) - np.maximum(np.sign(sizes) * turns, 0) * layout.is_turning
    return clarity_of(np.maximum(beyond, 0.0), least, 0 * least)


def _is_distorted(plain: _Squares, calm: _Squares, steps: Integers) -> bool:
    gaps = np.abs(plain.coefficients - calm.coefficients)[steps]
    if np.any(gaps > priors.DISTORTED * np.abs(calm.coefficients[steps])):
        return True
    return strays(plain.values, calm.values, calm.rows)


def _readings(
    column: Column,
    series: Series,
    calm: View,
    model: Model,
    fit: Fit,
    layout: _Layout,
    squares: _Squares,
) -> Iterator[_Reading]:
    """Yield the sides by the whole segments, and then the local ones.

    Under noise that wanders, the means of long segments can misstate the change between
    them, and are skipped if the posterior contradicts them. Local sides are what the
    past predicts at each change, and that plus the posterior's size.
    """
    link, (rows, coefficients, values, sides) = column.link, squares
    if not len(layout.starts):
        yield _Reading(sides, values, np.zeros((2, 0)), False)
        return
    lasts = odds_of_lasting(model, fit) > 1
    if link != Link() and not lasts:  # so that the errors are those of means
        moves = (rows.values - values) * rows.weights / series.precisions
        series = replace(series, values=link.linearised(values + moves, values))
    weighed = model_of(series, calm.settings.noise, calm.settings.trend)
    possible = np.flatnonzero(fit.log_posterior > -RULED_OUT)
    noises = np.union1d(possible, model.family.leading(fit.log_posterior))
    posterior = posterior_of(weighed, layout.terms, noises)
    errors = _sizes(layout, posterior.errors) * inflation_by_echo(model, fit) ** 0.5
    gaps = _sizes(layout, coefficients)
    gaps[0] = np.diff(link.apply(sides), axis=0)[0]
    gaps -= _sizes(layout, posterior.means)
    quantile, known = stdtrit(posterior.degrees, UPPER), errors > 0
    misfit = np.sum((gaps[known] / errors[known]) ** 2) / max(known.sum(), 1)
    if not lasts or misfit <= quantile**2:
        # About another estimate, the posterior's root mean square is more.
        yield _Reading(sides, values, quantile * np.hypot(errors, gaps * known), False)

    best = fit_normal(weighed, layout.terms, noises)
    line = fitted_line(weighed, best)
    seen = model.series.values if lasts else series.values
    residuals = (seen - line) / model.unit
    predicted = residuals - model.family.innovations(fit.noise, residuals)
    sides = _sides(layout, line, best.coefficients * weighed.unit)
    sides = link.invert(sides + model.unit * predicted[layout.starts])
    if link != Link() and lasts:  # with the season's mean
        plain = link.invert(rows.linked) * series.precisions / rows.weights
        sides *= ratios_to_rows(
            rows.values, plain, rows.weights, np.zeros(len(line), int)
        )
    straight = link.invert(line + model.unit * residuals.mean())
    yield _Reading(sides, straight, quantile * errors, True)


def _line(
    column: Column,
    model: Model,
    fit: Fit,
    layout: _Layout,
    squares: _Squares,
    reading: _Reading,
    calmed: bool,
) -> Line:
    """Put the figures of one reading into the user's units."""
    link, clock, values = column.link, column.request.clock, squares.values
    sides, straight, errors, local = reading
    ends = np.array([layout.firsts, layout.lasts])
    rise = np.sum(values[layout.lasts] - values[layout.firsts])
    span = np.sum(model.times[layout.lasts] - model.times[layout.firsts])
    trend = rise / span / clock.step if fit.has_trend and span else 0.0
    is_growth = link.name == "log" and (fit.has_trend or layout.is_turning.any())
    rate = np.expm1(squares.coefficients[0] / clock.step) if is_growth else 0.0
    middles = clock.times[ends].mean(axis=0) - clock.times.mean()
    if local:
        _make_exact(column, layout, straight, sides)

    slopes = _slopes(link.apply(straight[ends]), clock.times[ends])
    turns, slopes = np.diff(slopes) * clock.step, np.array([slopes[:-1], slopes[1:]])
    slopes = slopes * link.stretch(sides)
    if not len(column.sizes):
        sides = _among_rows(column.y, layout, sides, np.abs(slopes[0]) * clock.step)
    # Each side has a share of the variance, which is larger the shorter it is.
    inverses = np.ones(ends.shape[1]) if local else 1 / (ends[1] - ends[0] + 1)
    shares = np.array([inverses[:-1], inverses[1:]]) / (inverses[:-1] + inverses[1:])
    linked, halves = link.apply(sides), errors[0] * np.sqrt(shares)
    below = above = halves
    if link != Link():
        below = link.invert(linked) - link.invert(linked - halves)
        above = link.invert(linked + halves) - link.invert(linked)
    margins, offsets = interval_of_step(below, above)
    clarity = np.minimum(
        clarity_of(sides[1] - sides[0], margins, offsets),
        _clarity(model, layout, linked[1] - linked[0], turns, errors[0]),
    )
    if local:
        clarity[_goes_the_other_way(squares.rows, layout, sides, slopes[0], clock)] = (
            0.0
        )
    return Line(
        values=values,
        levels=values[ends].sum(axis=0) / 2 - middles * trend,
        segment_slopes=_slopes(straight[ends], clock.times[ends]),
        sides=sides,
        slopes=slopes,
        margins=margins,
        offsets=offsets,
        clarity=np.where(layout.is_bend, np.inf, clarity),
        slope_margins=errors[1] * link.stretch(sides).max(axis=0) / clock.step,
        trend=trend,
        rate=rate,
        calmed=calmed,
        # Local sides may be the segments' means in all but name.
        local=bool(np.any(np.abs(reading.sides - squares.sides) > margins / 4)),
    )


def _goes_the_other_way(
    rows: Rows, layout: _Layout, sides: Floats, slopes: Floats, clock: Clock
) -> Flags:
    """Flag the ramps along which the rows, less the fitted slope, do not move that way.

    Smooth noise should keep its slope, so a fall that stops can pass for a rise.
    """
    ends = np.array([layout.starts - 1, layout.ends])
    moves = np.diff(rows.values[ends], axis=0)[0]
    moves -= slopes * np.diff(clock.times[ends], axis=0)[0]
    return (layout.ends > layout.starts) & (moves * (sides[1] - sides[0]) < 0)


def _among_rows(y: Floats, layout: _Layout, sides: Floats, rises: Floats) -> Floats:
    """Keep sides within their two segments' rows, but for one row's rise."""
    edges = np.append(0, layout.starts)
    lows, highs = np.minimum.reduceat(y, edges), np.maximum.reduceat(y, edges)
    low, high = np.minimum(lows[1:], lows[:-1]), np.maximum(highs[1:], highs[:-1])
    return sides.clip(low - rises, high + rises)


def _layout(changes: Changes, times: Floats, column: int) -> _Layout:
    starts, ends, shapes = np.array([x[:3] for x in changes], np.intp).reshape(-1, 3).T
    turns = 1 + np.cumsum(1 + (shapes == BREAK))
    return _Layout(
        terms=terms_of(changes),
        starts=starts,
        ends=ends,
        firsts=np.append(0, ends),
        lasts=np.append(starts, len(times)) - 1,
        steps=turns - (shapes == BREAK),
        turns=turns,
        spans=np.where(ends > starts, times[ends] - times[starts - 1], shapes != BEND),
        is_bend=shapes == BEND,
        is_turning=(shapes == BEND) | (shapes == BREAK),
        is_own=np.array([column in change.columns for change in changes], bool),
    )


def _sizes(layout: _Layout, coefficients: Floats) -> Floats:
    """Return each change's step, and the turn of its slope."""
    steps = coefficients[layout.steps] * layout.spans
    return np.array([steps, coefficients[layout.turns] * layout.is_turning])


def _sides(layout: _Layout, line: Floats, coefficients: Floats) -> Floats:
    after = line[layout.ends]
    return np.array([after - _sizes(layout, coefficients)[0], after])


def _by_least_squares(
    column: Column, model: Model, fit: Fit, layout: _Layout, rows: Rows
) -> _Squares:
    bends = layout.is_turning.any()
    # Beside noise that wanders, least squares alone could turn a faint slope steep.
    slope = None if fit.has_trend and bends else fit.coefficients[0] * model.unit
    link = column.link if fit.has_trend or bends else Link()
    series = replace(column.series, values=rows.linked)
    if link == Link():
        series = replace(series, values=rows.values, precisions=rows.weights)
    coefficients = least_squares(series, layout.terms, slope)
    line = line_of(layout.terms, coefficients, series.elapsed)
    values, sides = link.invert(line), link.invert(_sides(layout, line, coefficients))
    if link != Link():
        factors = _factors(layout, rows, values)
        knots = np.column_stack([layout.firsts, layout.lasts]).ravel()
        values = values * np.interp(np.arange(len(line)), knots, factors.repeat(2))
        sides = sides * [factors[:-1], factors[1:]]
    if not (fit.has_trend or bends or len(column.sizes)):
        # A season or a ramp must not put it beyond all rows.
        values = values.clip(column.y.min(), column.y.max())
        sides = sides.clip(column.y.min(), column.y.max())
    _make_exact(column, layout, values, sides)
    return _Squares(rows, coefficients, values, sides)


def _factors(layout: _Layout, rows: Rows, line: Floats) -> Floats:
    """Return what scales each segment to the rows, anew after each step."""
    runs = np.append(0, np.cumsum(~layout.is_bend))
    places = np.arange(len(line))
    segments = layout.firsts.searchsorted(places, "right") - 1
    weights = rows.weights * (places <= layout.lasts[segments])  # but for the ramps
    return ratios_to_rows(rows.values, line, weights, runs[segments])[runs]


def _make_exact(column: Column, layout: _Layout, values: Floats, sides: Floats) -> None:
    """Give a segment that is all one value exactly that level.

    A closure may begin or end within a row, so the outer two need not have it.
    """
    y, tolerance = column.y, _ROUNDING * np.ptp(column.y)
    around = y[np.array([layout.starts - 1, layout.ends])]
    np.copyto(values, y, where=np.abs(values - y) < tolerance)
    np.copyto(sides, around, where=np.abs(sides - around) < tolerance)
    edges = [0, *layout.starts, len(y)] if column.series.stopped.any() else []
    for k, (first, stop) in enumerate(pairwise(edges)):
        inner = slice(first + 1, stop - 1) if stop - first > 2 else slice(first, stop)
        if column.series.stopped[inner].all() and not np.ptp(y[inner]):
            values[first:stop] = level = y[inner.start]
            sides[0, k : k + 1], sides[1, max(k - 1, 0) : k] = level, level
    sides[0] = np.where(layout.is_bend, sides[1], sides[0])


def _slopes(values: Floats, times: Floats) -> Floats:
    """Return that of each segment, from the values and times at its two ends."""
    slopes = (values[1] - values[0]) / np.maximum(times[1] - times[0], 1e-300)
    rounding = 2 * np.spacing(np.abs(values).max())
    for k in range(1, len(slopes)):  # a step alone leaves the slope as it is
        if abs(slopes[k] - slopes[k - 1]) < rounding:
            slopes[k] = slopes[k - 1]
    return slopes
