"""Search for the set of changes with the most evidence."""

from collections.abc import Iterator

import numpy as np

from ..._core.aliases import Floats
from .evidence import Changes, Evidence, Hypothesis
from .moves import View, local_peaks, pruned
from .seeds import local_steps

NOMINAL = 9.0  # near the threshold at 5 %; the search must not depend on alpha
_SLACK = 3.0  # by which a known model may undervalue a change
_EXACT = 16  # the most changes whose loss is found by fitting the noise again
_FEW = 8
_RETRIES = 4
_MAX_ROUNDS = 60  # only a guard: rounds edit all segments at once


class Search:
    """Sets of changes are proposed under known noise, and judged by the evidence."""

    def __init__(self, evidence: Evidence, min_segment: int) -> None:
        self.evidence, self.min_segment = evidence, min_segment
        self.seen: list[Hypothesis] = []
        self._last: tuple[Hypothesis, View] | None = None
        self._placed: dict[tuple, Hypothesis] = {}

    def explore(self) -> Hypothesis:
        """Look from two sides, and return the set with the most merit a change.

        Assuming independent noise finds changes that pass for persistence. Assuming
        the best noise without a change finds those that persistence hides.
        """
        evidence, null = self.evidence, self.evidence.null
        path = self._grow_as_if_independent()
        self._descend(path)
        # Steps up and down by turns hide each other from a search of whole segments.
        seeds = local_steps(evidence, self.min_segment, NOMINAL - 2)
        if len(seeds.rows) > 1.5 * path[-1].count:
            start = self._place(seeds, evidence.white)
            self._descend([start, *self._grow(start, NOMINAL, [])])
        if null.models != evidence.white:
            self._descend(
                self._grow(null, NOMINAL, self._first(self.view(null), null.models))
            )
        return self.strongest

    @property
    def strongest(self) -> Hypothesis:
        """The set that is significant at the highest threshold."""
        return max(self.seen, key=lambda h: h.merit / h.count)

    def best(self, threshold: float) -> Hypothesis:
        """Return the set with the most merit after a threshold for each change."""

        def value(hypothesis: Hypothesis) -> float:
            return hypothesis.merit - threshold * hypothesis.count

        current = self._polish(max(self.seen, key=value), threshold)
        for _ in range(_RETRIES):
            if not current.count:
                break
            other = max(self._larger(current, threshold), key=value, default=current)
            if other is not current and value(other) > value(current) - threshold:
                other = self._polish(other, threshold)
            if value(other) <= value(current) + 1e-6:
                break
            current = other
        return current

    def best_few(self, count: int) -> Hypothesis:
        """Return the best set of a given size."""
        sides = [
            [h for h in self.seen if h.count <= count],
            [h for h in self.seen if h.count >= count],
        ]
        starts = [
            max(side, key=lambda h: h.merit - threshold * h.count)
            for side, threshold in zip(sides, (0.0, NOMINAL), strict=True)
            if side
        ]
        sets = [self._resized(start, count) for start in starts]
        if all(hypothesis.count < count for hypothesis in sets):  # room was wasted
            rows = self.evidence.n * np.arange(1, count + 1) // (count + 1)
            moves = np.ones((count, len(self.evidence.columns)), bool)
            return self._place(Changes(rows, moves), sets[0].models)
        return max(sets, key=lambda h: (h.count, h.worth))

    def _resized(self, current: Hypothesis, count: int) -> Hypothesis:
        """Add the best changes or drop the worst, until there are `count`."""
        while current.count > count:
            losses = self.losses(current)
            surplus = (current.count - count) // 8
            peaks = np.flatnonzero(local_peaks(-losses))
            worst = peaks[losses[peaks].argsort()[: surplus + 1]]
            current = self._place(current.changes.without(worst), current.models)
        while current.count < count:
            view = self.view(current)
            worth = view.candidates.step_worth
            room = np.flatnonzero(np.isfinite(worth))
            if not len(room):
                break
            best = room[worth[room].argsort()[::-1][: (count - current.count) // 8 + 1]]
            current = self._place(
                current.changes.joined(view.with_steps(best)), current.models
            )
        return current

    def losses(self, hypothesis: Hypothesis) -> Floats:
        """Return what the worth would lose without each change."""
        if not 0 < hypothesis.count <= _EXACT:
            return hypothesis.quick_losses()[0] if hypothesis.count else np.empty(0)
        return np.array(
            [
                hypothesis.worth - self._without(hypothesis, [k]).worth
                for k in range(hypothesis.count)
            ]
        )

    def supports(self, hypothesis: Hypothesis) -> Floats:
        """Do the same, but count half of what a pair would lose if that is less."""
        supports, (singles, pairs) = self.losses(hypothesis), hypothesis.quick_losses()
        if self.evidence.events:
            supports = np.minimum(supports, singles)
        if hypothesis.count <= _EXACT:
            for k in np.flatnonzero(pairs < 6 * NOMINAL).tolist():
                rest = self._without(hypothesis, [k, k + 1])
                pairs[k] = hypothesis.worth - rest.worth
        supports[1:] = np.minimum(supports[1:], pairs / 2)
        supports[:-1] = np.minimum(supports[:-1], pairs / 2)
        return supports

    def view(self, hypothesis: Hypothesis) -> View:
        """Scan around a hypothesis. Only the latest scan is kept: it is large."""
        if self._last is None or self._last[0] is not hypothesis:
            self._last = None
            self._last = (
                hypothesis,
                View.of(self.evidence, hypothesis, self.min_segment),
            )
        return self._last[1]

    def _first(self, view: View, models: list) -> list[Hypothesis]:
        """Weigh the best single step and the best pair, whether they pay or not."""
        only = np.zeros(1, np.intp)
        options = [view.with_steps(only)]
        if view.candidates.pair_worth[0] > max(view.candidates.step_worth[0], NOMINAL):
            options.append(view.with_pairs(only))
        return [self._place(changes, models) for changes in options]

    def _grow_as_if_independent(self) -> list[Hypothesis]:
        evidence, changes = self.evidence, self.evidence.null.changes
        variances = [column.profile.variance for column in evidence.columns]
        path: list[Hypothesis] = []
        for turn in range(_MAX_ROUNDS):
            view = View(evidence, changes, evidence.white, variances, self.min_segment)
            if not turn:
                path += self._first(view, evidence.white)
            elif not (moved := view.relocated()).same_as(changes):
                view = View(
                    evidence, moved, evidence.white, variances, self.min_segment
                )
            changes = view.grown(NOMINAL - _SLACK)
            if len(changes.rows) == len(view.changes.rows):
                break
            if turn:
                path.append(self._weigh(changes, evidence.white))
        return path

    def _grow(
        self, start: Hypothesis, threshold: float, path: list[Hypothesis]
    ) -> list[Hypothesis]:
        """Add changes while they pay, learning the noise again after each round."""
        current = max(path, key=lambda h: h.merit - threshold * h.count, default=start)
        for _ in range(_MAX_ROUNDS):
            changes = self.view(current).grown(threshold - _SLACK - current.relief)
            if len(changes.rows) == current.count:
                break
            current = self._place(changes, current.models, rounds=1)
            path.append(current)
        return path

    def _larger(self, current: Hypothesis, threshold: float) -> Iterator[Hypothesis]:
        """Propose sets that hold more changes."""
        path = self._grow(current, threshold, [])
        if path:
            yield self._settle(path[-1], threshold)
            yield self._settle(path[0], threshold - _SLACK)
        if current.models == self.evidence.white:
            return
        # The changes that are still missing pass for persistence, and so hide.
        variances = [fit.posterior.variance for fit in current.fits]
        white, fewest = self.evidence.white, self.min_segment
        view = View(self.evidence, current.changes, white, variances, fewest)
        changes = view.grown(threshold)
        del view
        if len(changes.rows) > current.count:
            start = self._place(changes, white)
            for end in start, *self._grow(start, threshold, [])[-1:]:
                yield self._settle(end, threshold)

    def _descend(self, path: list[Hypothesis]) -> None:
        """Prune the small sets on a path, its best and its last."""
        best = max(path, key=lambda h: h.merit - NOMINAL * h.count)
        for hypothesis in path:
            if (
                1 < hypothesis.count <= _FEW
                or hypothesis is best
                or hypothesis is path[-1]
            ):
                self._settle(hypothesis, NOMINAL)

    def _settle(self, current: Hypothesis, threshold: float) -> Hypothesis:
        """Prune and move under known noise, until nothing more is dropped."""
        placed = False
        while current.count:
            changes = pruned(current, threshold)
            if len(changes.rows) < current.count:
                current, placed = self._weigh(changes, current.models), False
            elif placed:
                break
            else:
                current, placed = self._place(changes, current.models), True
        return current

    def _polish(self, current: Hypothesis, threshold: float) -> Hypothesis:
        """Drop changes and pairs until each pays by the evidence itself."""
        # For events, only the quick losses know each change's own variance.
        most = 0 if self.evidence.events else _EXACT
        while (
            current.count > most
            and len(pruned(current, threshold).rows) < current.count
        ):
            current = self._settle(current, threshold)
        while 0 < current.count <= _EXACT:
            pairs = np.flatnonzero(current.quick_losses()[1] < 6 * threshold).tolist()
            runs = [[k] for k in range(current.count)] + [[k, k + 1] for k in pairs]
            options = [self._without(current, run) for run in runs]
            if current.count > 1:
                best = max(options, key=lambda h: h.worth - threshold * h.count)
            else:
                best = options[0]
            if (
                best.worth - threshold * best.count
                < current.worth - threshold * current.count
            ):
                break
            current = self._place(best.changes, best.models)
        return current

    def _without(self, hypothesis: Hypothesis, run: list[int]) -> Hypothesis:
        return self._weigh(hypothesis.changes.without(run), hypothesis.models)

    def _place(self, changes: Changes, models: list, rounds: int = 6) -> Hypothesis:
        """Weigh changes after moving each to its best row."""
        key = changes.rows.tobytes(), changes.moves.tobytes(), *models, rounds
        if key not in self._placed:
            current = self._weigh(changes, models)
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
                    other = self._weigh(changes, current.models)
                    current = other if other.worth > current.worth - 0.5 else current
            self._placed[key] = current
        return self._placed[key]

    def _weigh(self, changes: Changes, models: list) -> Hypothesis:
        hypothesis = self.evidence.weigh(changes, models)
        if hypothesis.count:
            self.seen.append(hypothesis)
        return hypothesis
