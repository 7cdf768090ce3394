"""Edit sets of changes: propose under known noise, and judge by the evidence."""

from collections.abc import Sequence

import numpy as np

from ..._core.aliases import Floats
from ..._noise.filters import Filter
from .evidence import Changes, Evidence, Hypothesis
from .moves import View, local_peaks, pruned

NOMINAL = 9.0  # near the threshold at 5 %; the search must not depend on alpha
SLACK = 3.0  # by which a known model may undervalue a change
MAX_ROUNDS = 60  # only a guard: rounds edit all segments at once
LONG = 3200  # rows, from which the noise is known well and fitting it again is dear
_EXACT = 16  # the most changes whose loss is found by fitting the noise again
_SURE = 300.0  # a loss that needs no such check in a long series


class Editor:
    """Weigh, move, add and drop changes, and remember every set that was weighed."""

    def __init__(self, evidence: Evidence, min_segment: int) -> None:
        self.evidence, self.min_segment = evidence, min_segment
        self.seen: list[Hypothesis] = []
        self._last: tuple[Hypothesis, View] | None = None
        self._weighed: dict[tuple, Hypothesis] = {}
        self._placed: dict[tuple, Hypothesis] = {}

    def view(self, hypothesis: Hypothesis) -> View:
        """Scan around a hypothesis. Only the latest scan is kept: it is large."""
        if self._last is None or self._last[0] is not hypothesis:
            self._last = None
            self._last = (
                hypothesis,
                View.of(self.evidence, hypothesis, self.min_segment),
            )
        return self._last[1]

    def grow(
        self, start: Hypothesis, threshold: float, path: list[Hypothesis]
    ) -> list[Hypothesis]:
        """Add changes while they pay, learning the noise again after each round."""
        current = max(path, key=lambda h: h.net(threshold), default=start)
        for _ in range(MAX_ROUNDS):
            changes = self.view(current).grown(threshold - SLACK - current.relief)
            if len(changes.rows) == current.count:
                break
            current = self.place(changes, current.models, rounds=1)
            path.append(current)
        return path

    def settle(self, current: Hypothesis, threshold: float) -> Hypothesis:
        """Prune and move under known noise, until nothing more is dropped."""
        placed = False
        while current.count:
            changes = pruned(current, threshold)
            if len(changes.rows) < current.count:
                current, placed = self.weigh(changes, current.models), False
            elif placed:
                break
            else:
                current, placed = self.place(changes, current.models), True
        return current

    def polish(self, current: Hypothesis, threshold: float) -> Hypothesis:
        """Drop changes and pairs until each pays by the evidence itself."""
        # For events, only the quick losses know each change's own variance.
        most = 0 if self.evidence.events else _EXACT
        while (
            current.count > most
            and len(pruned(current, threshold).rows) < current.count
        ):
            current = self.settle(current, threshold)
        while runs := self._doubtful(current, threshold):
            options = (self._without(current, run) for run in runs)
            best = max(options, key=lambda h: h.worth - threshold * h.count)
            if best.worth - current.worth < threshold * (best.count - current.count):
                break
            current = self.place(best.changes, best.models)
        return current

    def resized(self, current: Hypothesis, count: int) -> Hypothesis:
        """Add the best changes or drop the worst, until there are `count`."""
        while current.count > count:
            losses = self._losses(current)[0]
            surplus = (current.count - count) // 8
            peaks = np.flatnonzero(local_peaks(-losses))
            worst = peaks[losses[peaks].argsort()[: surplus + 1]]
            current = self.place(current.changes.without(worst), current.models)
        while current.count < count:
            view = self.view(current)
            worth = view.candidates.step_worth
            room = np.flatnonzero(np.isfinite(worth))
            if not len(room):
                break
            best = room[worth[room].argsort()[::-1][: (count - current.count) // 8 + 1]]
            current = self.place(
                current.changes.joined(view.with_steps(best)), current.models
            )
        return current

    def supports(self, hypothesis: Hypothesis) -> Floats:
        """Return what the worth would lose without each change, or half of a pair."""
        supports, pairs = self._losses(hypothesis)
        if self.evidence.events:
            supports = np.minimum(supports, hypothesis.quick_losses[0])
        supports[1:] = np.minimum(supports[1:], pairs / 2)
        supports[:-1] = np.minimum(supports[:-1], pairs / 2)
        return supports

    def _losses(self, hypothesis: Hypothesis) -> tuple[Floats, Floats]:
        """Improve on the quick losses of changes and pairs, where they may mislead."""
        singles, pairs = hypothesis.quick_losses
        losses = singles.copy(), pairs.copy()
        for run in self._doubtful(hypothesis, NOMINAL):
            rest = self._without(hypothesis, run)
            losses[len(run) - 1][run[0]] = hypothesis.worth - rest.worth
        return losses

    def _doubtful(self, hypothesis: Hypothesis, threshold: float) -> list[list[int]]:
        """List the changes and pairs that another model of the noise may replace."""
        if not 0 < hypothesis.count <= _EXACT:
            return []
        singles, pairs = hypothesis.quick_losses
        limit = _SURE + threshold if self.evidence.n >= LONG else np.inf
        return [[k] for k, loss in enumerate(singles) if loss < limit] + [
            [k, k + 1] for k, loss in enumerate(pairs) if loss < 6 * threshold
        ]

    def _without(self, hypothesis: Hypothesis, run: list[int]) -> Hypothesis:
        return self.weigh(hypothesis.changes.without(run), hypothesis.models)

    def place(
        self, changes: Changes, models: Sequence[Filter], rounds: int = 6
    ) -> Hypothesis:
        """Weigh changes after moving each to its best row."""
        key = *changes.key, *models, rounds
        if key not in self._placed:
            current = self.weigh(changes, models)
            if current.count:
                view = self.view(current)
                variances = [fit.posterior.variance for fit in current.fits]
                for _ in range(rounds):
                    if (moved := view.relocated()).same_as(changes):
                        break
                    changes = moved
                    view = View(
                        self.evidence,
                        moved,
                        current.models,
                        variances,
                        self.min_segment,
                    )
                if not changes.same_as(current.changes):
                    other = self.weigh(changes, current.models)
                    current = other if other.worth > current.worth - 0.5 else current
            self._placed[key] = current
        return self._placed[key]

    def weigh(self, changes: Changes, models: Sequence[Filter]) -> Hypothesis:
        """Weigh changes where they are."""
        key = *changes.key, *models
        if key not in self._weighed:
            self._weighed[key] = self.evidence.weigh(changes, models)
            if len(changes.rows):
                self.seen.append(self._weighed[key])
        return self._weighed[key]
