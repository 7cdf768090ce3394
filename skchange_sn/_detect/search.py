"""One search of a view: from each start, make the best moves until none gains."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import priors
from .changes import BEND, STEP, Changes
from .starts import white_starts
from .view import REACH, View

# In log evidence: a gain that is worth another round, a loss that placing the changes
# anew may make up, a move that is worth weighing, and a start that is worth following.
_GAIN, _RECOVERABLE, _HOPELESS, _BEHIND = 0.1, 3.0, 6.0, 30.0
_WEIGHED = 12  # of the weakest changes; for stronger ones the scan is near enough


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
        starts = [[move.changes for move in self._moves(()) if move.changes]]
        starts += [[*white_starts(view, s)] for s in (STEP, BEND) if view.shapes[s]]
        starts = [max(sets, key=view.screen) for sets in starts if sets]
        for start in sorted(starts, key=self._weigh, reverse=True):
            if self._weigh(start) > max(self._best.values())[0] - _BEHIND:
                self._improve(start)
        self.changes = max(self._best.values(), default=(0.0, ()))[1]
        total = np.logaddexp.reduce([value for value, _ in self._best.values()])
        self.statistic = 2 * (total - view.log_evidence(()) - math.log(priors.RATE))

    def statistics(self, changes: Changes) -> list[float]:
        """Return twice the log Bayes factor of a set with each change and without."""
        if len(changes) == 1:
            return [self.statistic]
        logs = -np.array([move.gain for move in self._drops(changes)])
        for k in np.argsort(logs)[:_WEIGHED].tolist():
            rest = changes[:k] + changes[k + 1 :]
            logs[k] = self.view.log_evidence(changes) - self.view.log_evidence(rest)
        return np.minimum(2 * (logs - math.log(priors.RATE)), self.statistic).tolist()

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
            changes = self._settled(_applied(changes, [max(moves)]))
        return changes

    def _evenly(self, count: int) -> Changes:
        """Spread changes over a series that has little more room than they need."""
        rows = (np.arange(1, count + 1) * self.view.n // (count + 1)).tolist()
        first, shape = self.changes[0], STEP if self.view.shapes[STEP] else BEND
        even = [first._replace(row=row, end=row, shape=shape) for row in rows]
        return self._placed(tuple(even))

    def _weigh(self, changes: Changes) -> float:
        """Return a set's log evidence, and keep the best set of each size."""
        if not changes:
            return -math.inf
        entry = self.view.log_evidence(changes), changes
        self._best[len(changes)] = max(entry, self._best.get(len(changes), entry))
        return entry[0]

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
        """Place the changes anew while that gains."""
        while changes:
            placed = self._placed(changes)
            gain = self._weigh(placed) - self._weigh(changes)
            if gain > 0:
                changes = placed
            if gain < 10 * _GAIN:
                break
        return changes

    def _placed(self, changes: Changes) -> Changes:
        """Move and reshape each change in turn, with the others held."""
        view, fits, placed = self.view, self.view.fits(changes), []
        for k, own in enumerate(changes):
            stretch = view.between(tuple(placed[-1:]), changes[k + 1 : k + 2])
            placed += view.survey(fits, *stretch, own).single.changes or [own]
        return tuple(placed)

    def _moves(self, changes: Changes) -> list[Move]:
        """List how to add one or two, drop one or two, or make two into one."""
        view, fits = self.view, self.view.fits(changes)
        drops, prior = (
            self._drops(changes),
            math.log(priors.RATE * max(len(changes), 1)),
        )
        moves = self._adds(changes) + drops
        for k, (own, second) in enumerate(pairwise(changes)):
            if second.end - own.row < REACH:
                stretch = view.between(changes[k - 1 : k], changes[k + 2 : k + 3])
                found = view.survey(fits, *stretch, own)
                loss = found.own - drops[k + 1].gain
                moves.append(Move(-loss - prior, k, k + 2))
                single = found.single
                moves.append(Move(single.log_factor - loss, k, k + 2, single.changes))
        return moves

    def _adds(self, changes: Changes) -> list[Move]:
        view, fits, moves = self.view, self.view.fits(changes), []
        prior = math.log(priors.RATE * (len(changes) + 1))
        for k in range(len(changes) + 1):
            start, stop = view.between(changes[k - 1 : k], changes[k : k + 1])
            pieces = math.ceil((stop - start) / (2 * REACH))
            edges = [start + (stop - start) * i // pieces for i in range(pieces + 1)]
            for first, last in pairwise(
                edges
            ):  # they overlap, so that no row is left out
                overlap = min(last + 2 * view.fewest + REACH // 32, stop)
                for found, log_factor in view.survey(fits, first, overlap)[:2]:
                    moves += [Move(log_factor + prior, k, k, found)] * bool(found)
        return moves

    def _drops(self, changes: Changes) -> list[Move]:
        view, fits, moves = self.view, self.view.fits(changes), []
        for k, own in enumerate(changes):
            stretch = view.between(changes[k - 1 : k], changes[k + 1 : k + 2])
            loss = view.survey(fits, *stretch, own).single.log_factor
            moves.append(Move(-loss - math.log(priors.RATE * len(changes)), k, k + 1))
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
