"""The flat and sloped stretches that describe a series, and their levels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Flags, Floats, Integers
from .._statistics.partition import partition, running_sums
from . import priors
from .changes import Weighed
from .evidence import Fit, fitted_line
from .levels import at_least_zero, course_of_pieces
from .prepare import Prepared, View
from .result import (
    Phases,
)
from .series import RESOLUTION

_MOST_EDGES = 320  # that are tried at first; a longer series is cut between blocks
_FINER = 8  # each further round tries rows so much closer, around the cuts so far


class Pieces(NamedTuple):
    """A partition of the rows."""

    edges: Integers  # with 0 and the number of rows
    sloped: Flags  # for each piece

    def cut_at(self, rows: ArrayLike) -> "Pieces":
        """Cut at some more rows; both parts of a sloped piece are sloped."""
        edges = np.union1d(self.edges, rows).astype(np.intp)
        owners = self.edges.searchsorted(edges[:-1], "right") - 1
        return Pieces(edges, self.sloped[owners])


def find_phases(
    prepared: Prepared, calm: View, fits: list[Fit], fewest: int
) -> tuple[Pieces, float]:
    """Cut the columns into flat and sloped pieces, on the scale that the user sees.

    Also return by how much the pieces beat the fits.
    """
    Y, lines = np.empty((2, calm.n, len(prepared.searched)))
    for i, j in enumerate(prepared.searched):
        model, link = calm.models[j], prepared.columns[j].link
        Y[:, i] = model.series.observed.bridged(link.invert(model.series.values))
        line = link.invert(fitted_line(model, fits[j]))
        lines[:, i] = model.series.observed.bridged(line)
    units = np.ptp(np.vstack([Y, lines]), axis=0) + 1e-300
    Y, errors = (Y - Y[0]) / units, (Y - lines) / units
    scales = Y.std(axis=0) + RESOLUTION
    Y, errors = (Y - Y.mean(axis=0)) / scales, errors / scales
    times, sloped = prepared.request.clock.times, prepared.scores is None
    edges, slopes, explained = cut_phases(Y, times, fewest, sloped)
    left = max(np.sum(Y**2) - explained, 1e-12 * Y.size)
    return Pieces(edges, slopes), float(np.sum(errors**2) / left - 1)


def cut_phases(
    Y: Floats, times: Floats, fewest: int, sloped: bool
) -> tuple[Integers, Flags, float]:
    """Return the edges of standardised columns' phases, and flags for their slopes.

    Also return the squares that they explain.
    """
    n = len(Y)
    noise = np.diff(Y, axis=0).var(axis=0).sum() / 2
    penalty = max(
        priors.PHASE_SHARE * (np.sum(Y**2) - n * noise),
        priors.PHASE_NOISE * math.log(n) * noise,
        1e-9,
    )
    slope_penalty = priors.SLOPE_PENALTY * penalty if sloped else math.inf
    sums = running_sums(Y, np.ones(Y.shape), times if sloped else None)
    fewest = max(fewest, int(priors.SHORTEST_PHASE * n))
    stride = math.ceil(n / _MOST_EDGES)
    edges = np.append(np.arange(0, n, stride), n)
    edges = partition(sums, edges, fewest, penalty, slope_penalty)
    while stride > 1:
        stride = math.ceil(stride / _FINER)
        near = edges[:, None] + stride * np.arange(-_FINER, _FINER + 1)
        edges = np.unique(near.clip(0, n))
        edges = partition(sums, edges, fewest, penalty, slope_penalty)
    counts, totals, *moments = np.moveaxis(np.diff(sums[edges], axis=0), 2, 0)
    gains = np.zeros(len(counts))
    if sloped:
        t, squares, products = moments
        squares = np.maximum(squares - t * t / counts, 1e-12)
        gains = np.sum((products - t * totals / counts) ** 2 / squares, axis=1)
    slopes = gains > slope_penalty
    return edges, slopes, float(np.sum(totals**2 / counts) + gains[slopes].sum())


def at_changes(pieces: Pieces, changes: list[Weighed]) -> Pieces:
    """Move a cut to the row of a change in whose interval it lies."""
    edges = pieces.edges.copy()
    for each in changes if len(edges) > 2 else []:
        first, last = (
            each.start + np.flatnonzero(each.shortfall <= priors.INSIDE)[[0, -1]]
        )
        row = each.change.row
        k = 1 + int(np.abs(edges[1:-1] - row).argmin())
        if first <= edges[k] <= last and edges[k - 1] + 1 < row < edges[k + 1] - 1:
            edges[k] = row
    return Pieces(edges, pieces.sloped)


def measure_phases(
    prepared: Prepared, calm: View, pieces: Pieces, is_slope: bool
) -> Phases:
    """Give each piece its levels and its slope."""
    times, edges = prepared.request.clock.times, pieces.edges
    course, calmed = course_of(prepared, calm, pieces, is_slope)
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


def course_of(
    prepared: Prepared, calm: View, pieces: Pieces, is_slope: bool
) -> tuple[Floats, bool]:
    """Return each parameter at each row of some pieces, and whether that is calmed."""
    edges, sloped = pieces
    if prepared.scores:
        levels = prepared.scores.anomalies.estimates(
            prepared.scores.functional, edges[1:-1]
        )
        if levels.lines is None:
            return levels.levels.repeat(np.diff(edges), axis=0), False
        return levels.lines, False
    course, calmed = course_of_pieces(prepared, calm, edges, sloped)
    return course if is_slope else at_least_zero(course, prepared.X), calmed


def through_steps(course: Floats, changes: list[Weighed], sides: Floats) -> Floats:
    """Bend a course to the two sides of each step that it would draw the wrong way.

    A series may jump up within a long fall. The bend is as long as the shortest phase.
    """
    course, n = course.copy(), len(course)
    reach = max(int(priors.SHORTEST_PHASE * n), priors.BLOCKS_APART)
    lasts = [*(each.change.row - 1 for each in changes[1:]), n - 1]
    first = 0
    for k, each in enumerate(changes):
        row, end, *_ = each.change
        knots = [max(row - reach, first), row - 1, end, min(end + reach, lasts[k])]
        rows = np.arange(knots[0], knots[-1])
        directions = np.sign(sides[1, k] - sides[0, k])
        is_against = (course[end] - course[row - 1]) * directions < 0
        for j in np.flatnonzero(is_against):
            levels = course[knots[0], j], *sides[:, k, j], course[knots[-1], j]
            course[rows, j] = np.interp(rows, knots, levels)
        first = end
    return course
