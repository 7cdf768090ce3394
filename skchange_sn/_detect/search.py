"""One search of a view: from each start, make the best moves until none gains."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from . import priors
from .changes import BEND, RAMP, STEP, Change, Changes, counts_of
from .evidence import RULED_OUT
from .series import RESOLUTION
from .view import REACH, View

# These bound the work, in log evidence: a gain for each change that is worth another
# round, a loss that placing anew may make up, and how far a move or a start may lag.
_GAIN, _RECOVERABLE, _HOPELESS, _BEHIND = 0.1, 3.0, 6.0, 30.0
_FEW = 6  # changes; one more or less among many hardly alters the noise
# The chi-square that is worth a look. Moves of white noise cancel, and so reach less.
_NOTABLE = {STEP: 10.0, BEND: 3.0}
# More changes than these a column are tried only if at most this share is marginal.
_MANY, _UNCLEAR = 24, 0.1
_MEDIAN_TURN = 2.73  # of the squared second differences of unit normal noise


class Move(NamedTuple):
    """Replace the changes `first` to `stop` by others."""

    gain: float  # in log evidence, if the noise stayed as it is
    first: int
    stop: int
    changes: Changes = ()


class Search:
    """The best set of changes in a view, and twice the log Bayes factor for any."""

    def __init__(self, view: View) -> None:
        self.view, self._best = view, dict[int, tuple[float, Changes]]()
        self._seen: set[tuple] = set()
        shapes = [shape for shape in (STEP, BEND) if view.shapes[shape]]
        starts = sorted(filter(None, map(self._white_start, shapes)), reverse=True)
        null, top = view.log_evidence(()), -math.inf
        for screen, start in starts:
            if screen < starts[0][0] - 2 * _BEHIND:
                break
            if self._weigh(start) > max(top, null) - _BEHIND:
                self._improve(start)
                top = max(self._best.values())[0]
        if top < null + _BEHIND or view.n <= REACH:  # a long scan takes long
            start = max((move.changes for move in self._adds(())), key=self._weigh)
            if self._weigh(start) > top - _BEHIND:
                self._improve(start)
        self.changes = max(self._best.values())[1]
        total = np.logaddexp.reduce([value for value, _ in self._best.values()])
        self.statistic = 2 * (total - null - math.log(priors.ODDS))

    def statistics(self, changes: Changes) -> list[float]:
        """Return twice the log Bayes factor of a set with each change and without.

        A stretch that comes back may be weaker than its ends, which then go together.
        """
        statistics = np.full(len(changes), self.statistic)
        if len(changes) == 1:
            return [self.statistic]
        for move in self._removals(changes):
            if move.changes or not (rest := _applied(changes, [move])):
                continue
            loss, own = -move.gain, statistics[move.first : move.stop]
            if len(changes) <= _FEW and 0 < loss < 2 * RULED_OUT:
                loss = min(loss, self._likelihood(changes) - self._likelihood(rest))
            # A change is sought between its neighbours, and not in all rows.
            loss += len(own) * math.log((len(changes) + 1) / 2)
            np.minimum(own, 2 * loss, out=own)
        return statistics.tolist()

    def significant(self, critical: float) -> Changes:
        """Drop the weakest of the best set, until each that is left passes."""
        changes = self.changes
        while len(changes) > 1:
            statistics = enumerate(self.statistics(changes))
            weak = [Move(-x, k, k + 1) for k, x in statistics if x < critical]
            if not weak:
                break
            changes = self._settled(_applied(changes, _apart(weak)[: len(changes) - 1]))
        return changes

    def exactly(self, changes: Changes, count: int) -> Changes:
        """Add the best changes to a set, or drop the weakest, until it has so many."""
        while len(changes) != count:
            propose = self._drops if len(changes) > count else self._adds
            if not (moves := [x for x in propose(changes) if len(x.changes) < 2]):
                return self._evenly(count)
            changes = _applied(changes, [move := max(moves)])
            changes = changes if move.changes else self._settled(changes)
        return changes

    def _white_start(self, shape: int) -> tuple[float, Changes] | None:
        """Screen those sets from the smallest up, while they have not fallen behind."""
        best = None
        for changes in reversed([*white_starts(self.view, shape)]):
            if not (changes := tuple(filter(self.view.shows, changes))):
                continue
            own = self.view.screen(changes), changes
            best = max(own, best or own)
            if own[0] < best[0] - 2 * _BEHIND:
                break
        return best

    def _evenly(self, count: int) -> Changes:
        """Spread changes over a series that has little more room than they need."""
        shape = next(shape for shape in (STEP, BEND, RAMP) if self.view.shapes[shape])
        span, own = int(shape == RAMP), self.changes[0]._replace(shape=shape)
        rows = [k * (self.view.n + span) // (count + 1) for k in range(1, count + 1)]
        even = [own._replace(row=row - span, end=row) for row in rows]
        return self._placed(tuple(even))

    def _weigh(self, changes: Changes, like: Changes | None = None) -> float:
        if not changes:
            return -math.inf
        return self.view.log_evidence(changes, self.view.fits(changes, like))

    def _likelihood(self, changes: Changes) -> float:
        return self._weigh(changes) - self.view.log_odds(counts_of(changes))

    def _improve(self, changes: Changes) -> None:
        changes = self._settled(changes)
        while (key := tuple(change[:4] for change in changes)) not in self._seen:
            self._seen.add(key)
            least = self._weigh(changes) + _GAIN * len(changes)
            for moves in self._trials(changes):
                trial = _applied(changes, moves)
                if self._weigh(trial, changes) > least - _RECOVERABLE:
                    trial = self._settled(trial)
                if self._weigh(trial) > least:
                    changes = trial
                    break

    def _trials(self, changes: Changes) -> Iterator[list[Move]]:
        """Yield all good moves at once, and then the best of each kind alone."""
        moves = sorted(self._moves(changes), reverse=True)
        if len(good := _apart([move for move in moves if move.gain > 0])) > 1:
            yield good
        kinds = set()
        for move in moves:
            if move.gain > (-_HOPELESS if len(changes) <= _FEW else 0) and (
                (kind := (move.stop - move.first, len(move.changes))) not in kinds
            ):
                kinds.add(kind)
                yield [move]
        if changes[0].shape == BEND and changes[1:]:  # the trend may take its place
            yield [Move(0.0, 0, 1)]

    def _settled(self, changes: Changes) -> Changes:
        """Place the changes anew while that gains. Keep the best set of each size."""
        gain = math.inf
        while gain > 1 + _GAIN * len(changes):
            placed = self._placed(changes)
            held = tuple(  # their sums over the rows date from other neighbours
                old._replace(log_prior=min(old.log_prior, new.log_prior))
                if old.shape == new.shape
                else old
                for old, new in zip(changes, placed, strict=True)
            )
            better = self._weigh(placed, changes) > self._weigh(held)
            before, changes = changes, placed if better else held
            gain = self._weigh(changes) - self._weigh(before)
        entry = self._weigh(changes), changes
        self._best[len(changes)] = max(entry, self._best.get(len(changes), entry))
        return changes

    def _placed(self, changes: Changes) -> Changes:
        """Move and reshape each change in turn, with the others held."""
        view, fits, placed = self.view, self.view.fits(changes), list[Change]()
        for k, own in enumerate(changes):
            stretch = view.between(placed, changes[k + 1 :])
            placed += view.survey(fits, stretch, own).single.changes or [own]
        return tuple(placed)

    def _moves(self, changes: Changes) -> list[Move]:
        """List all ways to add and to remove, with their prior odds."""
        view, counts = self.view, counts_of(changes)

        def with_prior(move: Move) -> Move:
            added = counts_of(move.changes)
            dropped = counts_of(changes[move.first : move.stop])
            after = [a + b - c for a, b, c in zip(counts, added, dropped, strict=True)]
            odds = view.log_odds(after) - view.log_odds(counts)
            return move._replace(gain=move.gain + odds)

        return [*map(with_prior, self._adds(changes) + self._removals(changes))]

    def _adds(self, changes: Changes) -> list[Move]:
        view, fits, moves = self.view, self.view.fits(changes), []
        for k in range(len(changes) + 1):
            start, stop, *_ = stretch = view.between(changes[:k], changes[k:])
            pieces = math.ceil((stop - start) / (2 * REACH))
            edges = [start + (stop - start) * i // pieces for i in range(pieces + 1)]
            for first, last in pairwise(edges):  # they overlap, to leave no row out
                piece = stretch.within(first, last + 2 * view.fewest + REACH // 32)
                for found, log_factor in view.survey(fits, piece)[:2]:
                    moves += [Move(log_factor, k, k, found)] * bool(found)
        return moves

    def _removals(self, changes: Changes) -> list[Move]:
        """List how to drop one, drop two neighbours, or make those into one."""
        view, fits, moves = self.view, self.view.fits(changes), self._drops(changes)
        for k, (own, second) in enumerate(pairwise(changes)):
            if second.end - own.row < REACH:
                stretch = view.between(changes[:k], changes[k + 2 :])
                single, _, kept = view.survey(fits, stretch, own)
                loss = kept - moves[k + 1].gain
                moves.append(Move(-loss, k, k + 2))
                moves.append(Move(single.log_factor - loss, k, k + 2, single.changes))
        return moves

    def _drops(self, changes: Changes) -> list[Move]:
        view, fits, moves = self.view, self.view.fits(changes), []
        for k, own in enumerate(changes):
            loss = view.survey(fits, view.around(changes, k), own).single.log_factor
            moves.append(Move(-loss, k, k + 1))
        return moves


def _apart(moves: list[Move]) -> list[Move]:
    """Choose the best moves of which no two touch one stretch."""
    chosen, taken = [], set[int]()
    for move in sorted(moves, reverse=True):
        if taken.isdisjoint(stretches := range(move.first, move.stop + 1)):
            taken.update(stretches)
            chosen.append(move)
    return chosen


def _applied(changes: Changes, moves: list[Move]) -> Changes:
    edited = list(changes)
    for move in sorted(moves, key=lambda move: -move.first):
        edited[move.first : move.stop] = move.changes
    return tuple(edited)


def white_starts(view: View, shape: int) -> Iterator[Changes]:
    """Yield steps, or bends, that white noise would not make, by ever stricter tests.

    They are the changes that the best noise without any has swallowed. The series is
    cut into the shortest segments, and neighbours are merged from the least different
    up. A bend is a step in the moves.
    """
    sums, precisions = _running_sums(view, shape)
    rows = np.append(np.arange(0, view.n - view.fewest + 1, view.fewest), view.n)
    squares = np.full(len(rows), -1.0)
    least = _NOTABLE[shape] + 2 * math.log(len(view.columns))
    count = len(rows) - 2
    while count := _merge(sums, precisions, rows, squares, count, view.fewest, least):
        own = squares[1 : count + 1]
        if count <= _MANY * len(view.columns) or np.mean(own < 2 * least) < _UNCLEAR:
            yield _changes(view, shape, sums, precisions, rows[: count + 2])
        least = max(2 * least, 1.1 * own.min())


def _running_sums(view: View, shape: int) -> Floats:
    """Add up each column's weighted rows, or moves, and their precisions."""
    sums = np.zeros((2, view.n + 1, len(view.columns)))
    for j, column in enumerate(view.columns):
        values, weights, moves = column.values, column.weights, np.diff(column.values)
        turns = np.abs(np.diff(moves)) * np.sqrt(weights[1:-1])
        variance = np.median(turns[:: 1 + len(values) // REACH]) ** 2 / _MEDIAN_TURN
        variance += column.floors[0]
        weights = weights / max(variance, RESOLUTION**2)
        if shape == BEND:
            lapses = np.append(column.lapses[1:], 0.0)
            values = np.append(moves, 0.0) / (lapses + 1e-300)
            weights = weights * lapses / 2
            values *= lapses > 0
        both = [
            column.series.observed.placed(x, 0) for x in (weights * values, weights)
        ]
        np.cumsum(both, axis=1, out=sums[:, 1:, j])
    return sums


def _changes(
    view: View, shape: int, sums: Floats, precisions: Floats, edges: Integers
) -> Changes:
    errors = 1 / (np.diff(precisions[edges], axis=0) + 1e-100)
    steps = np.diff(np.diff(sums[edges], axis=0) * errors, axis=0)
    squares, lengths = steps**2 / (errors[1:] + errors[:-1]), np.diff(edges)
    moved = squares >= np.minimum(_NOTABLE[shape], squares.max(axis=1, keepdims=True))
    # About so many rows are as likely as the best; and each column has a prior too.
    widths = 1 + 4 / (1 / lengths[1:] + 1 / lengths[:-1]) / (1 + squares.max(axis=1))
    counts = moved.sum(axis=1)
    logs = np.log(widths * view.shapes[shape] / view.n)
    logs += counts * np.log(counts / moved.shape[1])
    columns: list[tuple[int, ...]] = [(0,)] * len(logs)
    if moved.shape[1] > 1:
        columns = [tuple(np.flatnonzero(x).tolist()) for x in moved]
    found = zip(edges[1:-1].tolist(), columns, logs.tolist(), strict=True)
    return tuple(Change(row, row, shape, own, log) for row, own, log in found)


@kernel
def _merge(
    sums: Floats,
    precisions: Floats,
    rows: Integers,
    squares: Floats,
    count: int,
    fewest: int,
    least: float,
) -> int:
    """Place each change between its neighbours and drop weak ones, until all pass.

    `rows` has the two ends too. A negative square marks a change that is to be placed.
    """
    while True:
        for k in range(1, count + 1):
            if squares[k] < 0:
                start, stop, before = rows[k - 1], rows[k + 1], rows[k]
                for j in range(sums.shape[1]):
                    total = precisions[stop, j] - precisions[start, j] + 1e-100
                    mean = (sums[stop, j] - sums[start, j]) / total
                    for t in range(start + fewest, stop - fewest + 1):
                        part = precisions[t, j] - precisions[start, j]
                        excess = sums[t, j] - sums[start, j] - part * mean
                        variance = part * (1 - part / total) + 1e-12 * total
                        if excess**2 > squares[k] * variance:
                            squares[k], rows[k] = excess**2 / variance, t
                if rows[k] != before:
                    squares[k + 1] = -1.0
        squares[count + 1], kept, dropped = math.inf, 0, False
        for k in range(1, count + 1):
            if not dropped and squares[k] < min(least, 2 * squares[k + 1] + 1e-3):
                dropped, squares[kept] = True, -1.0
            else:
                kept += 1
                rows[kept], squares[kept] = rows[k], -1.0 if dropped else squares[k]
                dropped = False
        rows[kept + 1] = rows[count + 1]
        if kept == count:
            return count
        count = kept
