"""The rows from which every level is read: in the user's units, less the season.

Under a link, the season and the covariates are a factor with the mean 1, and a level
is the sum of some rows over that of their factors. Over whole cycles, that is their
plain mean.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .prepare import Column, Link, Prepared, View, constant_levels
from .series import RESOLUTION

_LEAST_FACTOR = 1e-6  # a row of a closed day must still add to the sum


class Rows(NamedTuple):
    """Values whose weighted mean is a level."""

    values: Floats
    weights: Floats
    linked: Floats  # what the model sees of them


def rows_of(column: Column, linked: Floats | None = None) -> Rows:
    """Return a column's rows, or other `linked` ones that stand for them."""
    link, series, y = column.link, column.series, column.y
    background = column.linked.values - series.values
    if linked is None:
        linked = series.values
    else:
        y = np.where(linked == series.values, y, link.invert(linked + background))
    if not background.any():
        return Rows(y, series.precisions, linked)
    if link == Link():
        return Rows(linked, series.precisions, linked)
    factors = _factors(column, background, column.y.mean())
    return Rows(y / factors, series.precisions * factors, linked)


def ratios_to_rows(
    rows: Floats, line: Floats, weights: Floats, runs: Integers
) -> Floats:
    """Return the factor that gives a line the mean of the rows, in each of some runs.

    A mean on a link's scale lies below that of the rows.
    """
    theirs, ours = (np.bincount(runs, x * weights) for x in (rows, line))
    return np.divide(theirs, ours, out=np.ones(len(ours)), where=ours > 0)


def strays(line: Floats, calm_line: Floats, calm: Rows) -> bool:
    """Tell whether spikes have pulled a line out of the band of the calm rows."""
    unit = np.ptp(calm.values) + np.abs(calm.values - calm_line).max() + 1e-300
    squares = ((calm.values - calm_line) / unit) ** 2
    deviation = unit * np.average(squares, weights=calm.weights) ** 0.5
    return bool(np.abs(line - calm_line).max() > deviation)


def course_of_pieces(
    prepared: Prepared, calm: View, edges: Integers, sloped: Flags
) -> tuple[Floats, bool]:
    """Give each piece of each column its level; also tell whether any is calmed."""
    course = np.tile(constant_levels(prepared.X), (len(prepared.X), 1))
    calmed = False
    for i, column in enumerate(prepared.columns):
        observed, times = column.series.observed, column.request.clock.times
        own = observed.ranks[edges].tolist()
        line = _pieces(rows_of(column), times, own, sloped)
        if calm.models[i].series.values is not column.series.values:
            rows = rows_of(column, calm.models[i].series.values)
            calm_line = _pieces(rows, times, own, sloped)
            if strays(line, calm_line, rows):
                line, calmed = calm_line, True
        course[:, prepared.parameters[i][0]] = observed.bridged(line, edges[1:-1])
    return course, calmed


def with_background(prepared: Prepared, level: Floats) -> tuple[Floats, Floats]:
    """Return a level with each column's season, and what the covariates add to that."""
    means, explained = level.copy(), np.zeros(level.shape)
    for column, (j,) in zip(prepared.columns, prepared.parameters, strict=True):
        observed, stopped = column.series.observed, column.series.stopped
        own = values = observed.select(level[:, j])
        season = column.seasonal
        if column.season.waves:
            values = np.where(stopped, column.y, _restored(column, own, season))
            means[:, j] += observed.bridged(values - own)
        if len(column.sizes):
            both = _restored(column, own, season + column.explained)
            explained[:, j] = observed.bridged(both - values)
    return means, explained


def interval_of_step(below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """Return half its width, and its middle less the step.

    The two sides' own intervals reach so far `below` and `above` their estimates. The
    distances that pull the step the same way add up in squares.
    """
    down, up = np.hypot(above[0], below[1]), np.hypot(below[0], above[1])
    return (up + down) / 2, (up - down) / 2


def clarity_of(sizes: Floats, margins: Floats, offsets: Floats) -> Floats:
    """Return a number that is above 1 if a step's interval leaves out 0."""
    least = margins + RESOLUTION * np.abs(sizes) + 1e-300
    return np.sign(sizes) * (sizes + offsets) / least


def at_least_zero(levels: Floats, X: Floats) -> Floats:
    """Cut off those of counts and rates: a straight line can leave the rows."""
    return np.maximum(levels, np.where(np.fmin.reduce(X) >= 0, 0.0, -np.inf))


def _restored(column: Column, level: Floats, background: Floats) -> Floats:
    if column.link == Link() or not background.any():
        return level + background
    return level * _factors(column, background, level)


def _factors(column: Column, background: Floats, level: Floats | float) -> Floats:
    """Return what something with the mean 0 on the link's scale makes of a level."""
    link, moving = column.link, ~column.series.idle
    if link.name == "log":
        factors = np.exp(background - background.max())
        factors /= factors.mean()
    else:  # a square's mean has the variance in it
        variance = np.mean(background[moving] ** 2)
        centre = np.maximum(level - variance, 0.0)
        factors = link.invert(link.apply(centre) + background) / (centre + variance)
    factors = np.maximum(factors, _LEAST_FACTOR)
    factors /= np.average(factors, weights=column.series.precisions * moving)
    return np.where(moving, factors, 1.0)


def _pieces(rows: Rows, times: Floats, edges: list[int], sloped: Flags) -> Floats:
    """Give each piece its mean, or the best line that ends among its rows."""
    line = rows.values.copy()
    for k, (start, stop) in enumerate(pairwise(edges)):
        if start == stop:
            continue
        y, w, t = rows.values[start:stop], rows.weights[start:stop], times[start:stop]
        level = y[0] + np.sum(w * (y - y[0])) / w.sum()
        line[start:stop] = level
        if sloped[k] and t[-1] > t[0]:
            t = (t - np.sum(w * t) / w.sum()) / (t[-1] - t[0])
            slope = np.sum(w * t * (y - level)) / np.sum(w * t * t)
            ends = np.clip(level + slope * t[[0, -1]], y.min(), y.max())
            line[start:stop] += min((ends - level) / t[[0, -1]], key=abs) * t
    return line
