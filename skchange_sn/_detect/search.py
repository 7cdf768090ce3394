"""One search of a view: from each start, make the best moves until none gains."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import priors
from .changes import BEND, STEP, Changes, counts_of
from .starts import white_starts
from .view import REACH, View

# In log evidence: a gain that is worth another round, a loss that placing the changes
# anew may make up, a move that is worth weighing, and a start that is worth following.
_GAIN, _RECOVERABLE, _HOPELESS, _BEHIND = 0.1, 3.0, 6.0, 30.0
_WEIGHED, _SURE = 12, 25.0  # of the weakest changes; for others the scan is near enough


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
        starts = [[move.changes for move in self._adds(())]]
        starts += [[*white_starts(view, s)] for s in (STEP, BEND) if view.shapes[s]]
        starts = [max(sets, key=view.screen) for sets in starts if sets]
        top = -math.inf
        for start in sorted(starts, key=self._weigh, reverse=True):
            if self._weigh(start) > top - _BEHIND:
                self._improve(start)
                top, self.changes = max(self._best.values())
        total = np.logaddexp.reduce([value for value, _ in self._best.values()])
        self.statistic = 2 * (total - view.log_evidence(()) - math.log(priors.ODDS))

    def statistics(self, changes: Changes) -> list[float]:
        """Return twice the log Bayes factor of a set with each change and without.

        A stretch that comes back may be weaker than its ends, which then go together.
        """
        view, statistics = self.view, np.full(len(changes), self.statistic)
        if len(changes) == 1:
            return [self.statistic]
        whole = view.log_evidence(changes) - view.log_odds(counts_of(changes))
        drops = [move for move in self._removals(changes) if not move.changes]
        for rank, move in enumerate(sorted(drops, reverse=True)):
            if not (rest := _applied(changes, [move])):
                continue
            loss, own = -move.gain, statistics[move.first : move.stop]
            if rank < _WEIGHED and loss < _SURE:
                others = view.log_evidence(rest) - view.log_odds(counts_of(rest))
                loss = min(loss, whole - others)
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
            moves = (
                self._drops(changes) if len(changes) > count else self._adds(changes)
            )
            if not (moves := [move for move in moves if len(move.changes) < 2]):
                return self._evenly(count)
            changes = _applied(changes, [move := max(moves)])
            changes = changes if move.changes else self._settled(changes)
        return changes

    def _evenly(self, count: int) -> Changes:
        """Spread changes over a series that has little more room than they need."""
        rows = (np.arange(1, count + 1) * self.view.n // (count + 1)).tolist()
        first, shape = self.changes[0], STEP if self.view.shapes[STEP] else BEND
        even = [first._replace(row=row, end=row, shape=shape) for row in rows]
        return self._placed(tuple(even))

    def _weigh(self, changes: Changes) -> float:
        return self.view.log_evidence(changes) if changes else -math.inf

    def _improve(self, changes: Changes) -> None:
        changes = self._settled(changes)
        while (key := tuple(change[:4] for change in changes)) not in self._seen:
            self._seen.add(key)
            least = self._weigh(changes) + _GAIN
            for trial in self._trials(changes):
                if self._weigh(trial) > least - _RECOVERABLE:
                    trial = self._settled(trial)
                if self._weigh(trial) > least:
                    changes = trial
                    break

    def _trials(self, changes: Changes) -> Iterator[Changes]:
        """Yield all good moves at once, and then the best of each kind alone."""
        moves = sorted(self._moves(changes), reverse=True)
        if len(good := _apart([move for move in moves if move.gain > 0])) > 1:
            yield _applied(changes, good)
        tried = set()
        for move in moves:
            kind = move.stop - move.first, len(move.changes)
            if move.gain > (0 if kind in tried else -_HOPELESS) and len(tried) < 8:
                tried.add(kind if kind not in tried else move)
                yield _applied(changes, [move])

    def _settled(self, changes: Changes) -> Changes:
        """Place the changes anew while that gains, and keep the best set of each size."""
        gain = math.inf
        while gain > 10 * _GAIN:
            placed = self._placed(changes)
            held = tuple(  # their sums over the rows date from other neighbours
                old._replace(log_prior=min(old.log_prior, new.log_prior))
                if old.shape == new.shape
                else old
                for old, new in zip(changes, placed, strict=True)
            )
            before, changes = changes, max(placed, held, key=self._weigh)
            gain = self._weigh(changes) - self._weigh(before)
        entry = self._weigh(changes), changes
        self._best[len(changes)] = max(entry, self._best.get(len(changes), entry))
        return changes

    def _placed(self, changes: Changes) -> Changes:
        """Move and reshape each change in turn, with the others held."""
        view, fits, placed = self.view, self.view.fits(changes), []
        for k, own in enumerate(changes):
            stretch = view.between(tuple(placed[-1:]), changes[k + 1 : k + 2])
            placed += view.survey(fits, *stretch, own).single.changes or [own]
        return tuple(placed)

    def _moves(self, changes: Changes) -> list[Move]:
        """List all ways to add and to remove, with their prior odds."""
        view, counts = self.view, counts_of(changes)

        def with_prior(move: Move) -> Move:
            added, dropped = (
                counts_of(move.changes),
                counts_of(changes[move.first : move.stop]),
            )
            after = [a + b - c for a, b, c in zip(counts, added, dropped, strict=True)]
            return move._replace(
                gain=move.gain + view.log_odds(after) - view.log_odds(counts)
            )

        return [*map(with_prior, self._adds(changes) + self._removals(changes))]

    def _adds(self, changes: Changes) -> list[Move]:
        view, fits, moves = self.view, self.view.fits(changes), []
        for k in range(len(changes) + 1):
            start, stop = view.between(changes[k - 1 : k], changes[k : k + 1])
            pieces = math.ceil((stop - start) / (2 * REACH))
            edges = [start + (stop - start) * i // pieces for i in range(pieces + 1)]
            for first, last in pairwise(
                edges
            ):  # they overlap, so that no row is left out
                overlap = min(last + 2 * view.fewest + REACH // 32, stop)
                for found, log_factor in view.survey(fits, first, overlap)[:2]:
                    moves += [Move(log_factor, k, k, found)] * bool(found)
        return moves

    def _removals(self, changes: Changes) -> list[Move]:
        """List how to drop one, drop two neighbours, or make those into one."""
        view, fits, moves = self.view, self.view.fits(changes), self._drops(changes)
        for k, (own, second) in enumerate(pairwise(changes)):
            if second.end - own.row < REACH:
                stretch = view.between(changes[k - 1 : k], changes[k + 2 : k + 3])
                single, _, kept = view.survey(fits, *stretch, own)
                loss = kept - moves[k + 1].gain
                moves.append(Move(-loss, k, k + 2))
                moves.append(Move(single.log_factor - loss, k, k + 2, single.changes))
        return moves

    def _drops(self, changes: Changes) -> list[Move]:
        view, fits, moves = self.view, self.view.fits(changes), []
        for k, own in enumerate(changes):
            stretch = view.between(changes[k - 1 : k], changes[k + 1 : k + 2])
            loss = view.survey(fits, *stretch, own).single.log_factor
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
