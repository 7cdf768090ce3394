"""The second step: propose sets of changes, at each resolution of the rows.

They are what white noise would not make. The best noise without a change may have
swallowed them all, so that no single one would gain anything.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._statistics.gls import BEND, STEP
from .._statistics.partition import LONGEST, partition, running_sums
from . import priors
from .changes import Change, Changes
from .factors import factors_and_remainders, shares_of
from .prepare import Prepared, View, view_of
from .series import RESOLUTION, closed, in_blocks, quantile

_MEDIAN_TURN = 2.73  # of the squared second differences of unit normal noise
_FIRST = {STEP: priors.FIRST_PENALTY, BEND: priors.MOVES_PENALTY}
_NOTABLE = {STEP: priors.NOTABLE, BEND: priors.MOVES_PENALTY}


class Cuts(NamedTuple):
    """One partition. Most are too fine to be weighed, and so stay as arrays."""

    shape: int
    rows: Integers
    moved: Flags  # (rows, series)


class Proposals(NamedTuple):
    """The sets of changes that are to be weighed in one view."""

    view: View
    block: int  # the rows in each of its blocks
    first: int  # the row at which the first block begins
    members: Integers  # the places of its series among those of the finest view
    shares: Floats  # for how much each counts
    paths: list[list[Cuts]]  # of steps, and of bends: ever more of them


class Proposed(NamedTuple):
    """Those for each view. Its series are any factors, and what they leave."""

    views: list[Proposals]
    loadings: Floats  # (columns, factors)
    owners: Integers  # the column of each series that is no factor


def propose(prepared: Prepared) -> Proposed:
    """Cut the rows, and their moves, exactly; and again for ever larger blocks."""
    view, owners = prepared.view, prepared.searched
    loadings = np.zeros((len(prepared.columns), 0))
    if not len(owners):
        return Proposed([], loadings, owners)
    series = [prepared.columns[j].series for j in owners]
    if len(owners) > 1:
        series, loadings, owners = factors_and_remainders(prepared)
    series = [*map(closed, series)]
    if series != [column.series for column in prepared.columns]:
        view = view_of(series, view.settings, loadings.shape[1])
    views = []
    for level, (each, first, members) in enumerate(_ever_coarser(view)):
        shares = np.ones(1)
        if len(members) > 1:
            shares = shares_of([x.clipped for x in each.screened])
        shapes = [shape for shape in (STEP, BEND) if each.settings.shapes[shape]]
        paths = [[*_partitions(each, shape)][::-1] for shape in shapes]
        views.append(Proposals(each, priors.ZOOM**level, first, members, shares, paths))
    return Proposed(views, loadings, owners)


def changes_at(view: View, cuts: Cuts) -> Changes:
    """List the cuts of a partition, but for those that no series has the rows for."""
    shape, rows = cuts.shape, cuts.rows.tolist()
    if len(view.models) == 1 and view.models[0].series.observed.rows is None:
        return tuple(Change(row, row, shape) for row in rows)
    changes = []
    for row, flags in zip(rows, cuts.moved, strict=True):
        change = Change(row, row, shape, tuple(np.flatnonzero(flags).tolist()))
        observed = ((j, view.models[j].series.observed) for j in change.columns)
        if any(each.seen((change,), j) for j, each in observed):
            changes.append(change)
    return tuple(changes)


def _ever_coarser(view: View) -> Iterator[tuple[View, int, Integers]]:
    """Yield the rows as given, and then ever larger blocks while enough remain.

    Also yield each view's first row, and the places of the series that are long enough.
    """
    block, first = 1, 0
    members, settings = np.arange(len(view.models)), view.settings
    while True:
        yield view, first, members
        skipped = (_largest_move(view) + priors.ZOOM // 2) % priors.ZOOM
        first += skipped * block
        block *= priors.ZOOM
        fewest = max(math.ceil(settings.fewest / block) + 2, priors.BLOCKS_APART)
        plain = [screened.plain for screened in view.screened]
        free = [np.sum(~x.stopped) // priors.ZOOM - len(x.regressors) for x in plain]
        is_long = np.greater_equal(free, max(priors.FEWEST_BLOCKS, 2 * fewest + 1))
        if not is_long.any():
            return
        series = [closed(in_blocks(plain[j], skipped)) for j in np.flatnonzero(is_long)]
        coarse = settings._replace(fewest=fewest, end_rows=None, runner=None)
        view = view_of(series, coarse, int(is_long[: view.n_factors].sum()))
        members = members[is_long]


def _largest_move(view: View) -> int:
    """Return its row. Blocks that are centred there do not depend on the first row.

    If two blocks met there, a walk's largest shock would look the more like a step.
    """
    squares = np.zeros(view.n)
    for model in view.models:
        squares[model.series.observed.positions[1:]] += np.diff(model.values) ** 2
    return int(squares.round(9).argmax())


def _partitions(view: View, shape: int) -> Iterator[Cuts]:
    """Yield steps, or bends, under a penalty that doubles until none is left.

    A bend is a step in the moves. Of many rows, only the last cuts are tried again.
    """
    sums, fewest = _standardised_sums(view, shape), view.settings.fewest
    width, square = len(view.models), _FIRST[shape]
    edges, before = np.arange(view.n + 1), np.zeros(0, np.intp)
    if view.n > LONGEST:  # a low penalty, at which pruning is quick, thins the rows out
        edges = partition(sums, edges, fewest, _penalty(square / 3, width))
    while True:
        cuts = partition(sums, edges, fewest, _penalty(square, width))
        if len(cuts) == 2:
            return
        if not np.array_equal(cuts, before):
            squares = _chi_squares(sums, cuts)
            largest = squares.max(axis=1, keepdims=True)
            moved = squares >= np.minimum(_NOTABLE[shape], largest)
            yield Cuts(shape, cuts[1:-1], moved)
        if len(edges) > LONGEST // 2:
            edges = cuts
        before, square = cuts, max(2 * square, largest.min() / 2)


def _penalty(square: float, width: int) -> float:
    """Return what so many columns reach together as seldom as one reaches a square."""
    return square + (width - 1) + math.sqrt(2 * (width - 1) * square)


def _standardised_sums(view: View, shape: int) -> Floats:
    """Add up each series' rows, or moves, in units of its noise from row to row."""
    Y, precisions = np.zeros((2, view.n, len(view.models)))
    for j, model in enumerate(view.models):
        values, moves = model.values, np.diff(model.values)
        turns = np.diff(moves) ** 2 * model.weights[1:-1]
        variance = quantile(turns, 0.5) / _MEDIAN_TURN + model.floors[0]
        # Running sums keep only so many digits of a square.
        weights = model.weights / max(variance, RESOLUTION)
        if shape == BEND:
            elapsed = np.append(model.series.elapsed[1:], 0.0)
            values = np.append(moves, 0.0) / np.where(elapsed > 0, elapsed, np.inf)
            weights = weights * elapsed / 2
        rows = model.series.observed.positions
        Y[rows, j], precisions[rows, j] = values, weights
    return running_sums(Y, precisions)


def _chi_squares(sums: Floats, edges: Integers) -> Floats:
    """Return how far each series moves at each cut."""
    precisions, totals = np.moveaxis(np.diff(sums[edges], axis=0), 2, 0)
    errors = 1 / (precisions + 1e-100)
    return np.diff(totals * errors, axis=0) ** 2 / (errors[1:] + errors[:-1])
