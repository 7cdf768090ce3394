"""Search for the set of changes with the most evidence."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from .editor import LONG, NOMINAL, SLACK, Editor
from .evidence import Changes, Evidence, Hypothesis
from .moves import View
from .starts import crowd_of_steps, independent_rounds, long_run_ratios, sure_steps

_FEW, _MANY = 8, 32  # changes
_RETRIES = 4
_CLEAR = 100.0  # a lead in merit that no edit makes up
_DEPENDENT = 2.0  # the long-run variance over the short-run one


def _value(hypothesis: Hypothesis) -> float:
    return hypothesis.net(NOMINAL)


class Search:
    """Look from several sides, until one shows a clear answer."""

    def __init__(self, evidence: Evidence, min_segment: int) -> None:
        self.evidence, self.min_segment = evidence, min_segment
        self.editor = Editor(evidence, min_segment)
        self._ratios = np.ones(len(evidence.columns))
        if evidence.n >= LONG and evidence.dependent:
            self._ratios = long_run_ratios(evidence)
        found = self._from_sure_steps() if evidence.n >= LONG else evidence.null
        if _value(found) > _CLEAR + NOMINAL * found.count:
            return
        tried = found.count if found.count > _MANY else self._as_if_independent()
        self._from_a_crowd(tried)
        if evidence.null.models != evidence.white and not self._is_clear():
            self._under_persistence()

    @cached_property
    def likely(self) -> Hypothesis:
        """The best set at a threshold that does not depend on alpha."""
        return self.best(NOMINAL)

    @property
    def strongest(self) -> Hypothesis:
        """The set that is significant at the highest threshold."""
        return max(self.editor.seen, key=lambda h: h.merit / h.count)

    def best(self, threshold: float) -> Hypothesis:
        """Return the set with the most merit after a threshold for each change."""

        def value(hypothesis: Hypothesis) -> float:
            return hypothesis.net(threshold)

        current = self.editor.polish(max(self.editor.seen, key=value), threshold)
        if current.count and current.models != self.evidence.white:
            # Steps and noise are fitted in turn, which can stop short of the best.
            afresh = self.editor.weigh(current.changes, self.evidence.white)
            if value(afresh) > value(current) + 0.5:
                current = self.editor.polish(afresh, threshold)
        for _ in range(_RETRIES):
            if not current.count:
                break
            other = max(self._larger(current, threshold), key=value, default=current)
            if other is not current and value(other) > value(current) - threshold:
                other = self.editor.polish(other, threshold)
            if value(other) <= value(current) + 1e-6:
                break
            current = other
        return current

    def best_few(self, count: int) -> Hypothesis:
        """Return the best set of a given size."""
        sides = [
            [h for h in self.editor.seen if h.count <= count],
            [h for h in self.editor.seen if h.count >= count],
        ]
        starts = [
            max(side, key=lambda h: h.net(threshold))
            for side, threshold in zip(sides, (0.0, NOMINAL), strict=True)
            if side
        ]
        sets = [self.editor.resized(start, count) for start in starts]
        if all(hypothesis.count < count for hypothesis in sets):  # room was wasted
            rows = self.evidence.n * np.arange(1, count + 1) // (count + 1)
            moves = np.ones((count, len(self.evidence.columns)), bool)
            return self.editor.place(Changes(rows, moves), sets[0].models)
        return max(sets, key=lambda h: (h.count, h.worth))

    def _from_sure_steps(self) -> Hypothesis:
        """Start from the steps that anyone can see. That spares many rounds."""
        evidence, editor, fewest = self.evidence, self.editor, self.min_segment
        sure = sure_steps(evidence, self._ratios, fewest)
        if not len(sure.rows):
            return evidence.null
        start = editor.weigh(sure, evidence.white)
        if self._ratios.max() >= _DEPENDENT:
            if _value(start) < -_CLEAR:
                return evidence.null
        elif start.models != evidence.white:  # more steps may pass for persistence
            for view in independent_rounds(evidence, sure, self._ratios, fewest):
                sure = view.changes
            start = editor.weigh(sure, evidence.white)
        return editor.settle(editor.place(sure, start.models), NOMINAL)

    def _as_if_independent(self) -> int:
        """Find the changes that pass for persistence; return how many were tried."""
        editor, white = self.editor, self.evidence.white
        rounds = independent_rounds(
            self.evidence, self.evidence.null.changes, self._ratios, self.min_segment
        )
        path = [editor.place(changes, white) for changes in self._firsts(next(rounds))]
        skipped = None
        for view in islice(rounds, 1, None):  # the first round has just been weighed
            skipped = view.changes
            if len(skipped.rows) <= _FEW or self._ratios.max() >= _DEPENDENT:
                path.append(editor.weigh(skipped, white))
                skipped = None
                if self._ratios.max() >= _DEPENDENT and self._is_far_behind(path[-1]):
                    break  # further steps would only chop up the noise
        if skipped:
            path.append(editor.weigh(skipped, white))
        self._descend(path)
        return path[-1].count

    def _from_a_crowd(self, tried: int) -> None:
        """Find steps up and down by turns, which hide each other in a long segment."""
        editor, white = self.editor, self.evidence.white
        seeds = crowd_of_steps(self.evidence, self.min_segment)
        # Persistent noise is always crowded, so there it takes far more to be news.
        if len(seeds.rows) <= tried * (
            1 if max(editor.seen, key=_value).plain else 1.5
        ):
            return
        start = editor.weigh(seeds, white)
        if start.models == white or not self._is_far_behind(start):
            start = editor.place(seeds, white)
            self._descend([start, *editor.grow(start, NOMINAL, [])])

    def _under_persistence(self) -> None:
        """Find the changes that persistence hides."""
        editor, null = self.editor, self.evidence.null
        path = [editor.place(c, null.models) for c in self._firsts(editor.view(null))]
        self._descend(editor.grow(null, NOMINAL, path))

    @staticmethod
    def _firsts(view: View) -> list[Changes]:
        """Return the best single step, and the best pair if it may pay."""
        only, found = np.zeros(1, np.intp), view.candidates
        if found.pair_worth[0] > max(found.step_worth[0], NOMINAL):
            return [view.with_steps(only), view.with_pairs(only)]
        return [view.with_steps(only)]

    def _descend(self, path: list[Hypothesis]) -> None:
        """Prune the best set on a path, its last, and the small ones."""
        best = max(path, key=_value)
        self.editor.settle(best, NOMINAL)
        for hypothesis in path:
            near = 1 < hypothesis.count <= _FEW and not self._is_far_behind(hypothesis)
            if near or hypothesis is path[-1]:
                self.editor.settle(hypothesis, NOMINAL)

    def _is_far_behind(self, hypothesis: Hypothesis) -> bool:
        return _value(hypothesis) < max(map(_value, self.editor.seen)) - _CLEAR

    def _is_clear(self) -> bool:
        """Tell whether the best set is beyond doubt, and leaves little dependence."""
        best = max(self.editor.seen, key=_value)
        return best.plain and _value(best) > _CLEAR * best.count

    def _larger(self, current: Hypothesis, threshold: float) -> Iterator[Hypothesis]:
        """Propose sets that hold more changes."""
        path = self.editor.grow(current, threshold, [])
        if path:
            yield self.editor.settle(path[-1], threshold)
            yield self.editor.settle(path[0], threshold - SLACK)
        if current.models == self.evidence.white:
            return
        # The changes that are still missing pass for persistence, and so hide.
        variances = self._ratios * [fit.posterior.variance for fit in current.fits]
        white, fewest = self.evidence.white, self.min_segment
        view = View(self.evidence, current.changes, white, list(variances), fewest)
        changes = view.grown(threshold)
        del view
        if len(changes.rows) > current.count:
            if self._is_far_behind(self.editor.weigh(changes, white)):
                return
            start = self.editor.place(changes, white)
            for end in start, *self.editor.grow(start, threshold, [])[-1:]:
                yield self.editor.settle(end, threshold)
