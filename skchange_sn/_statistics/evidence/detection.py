"""One search of a series, from its scores to its changes."""

from typing import NamedTuple

import numpy as np

from ..._core.aliases import Flags, Floats
from ..._core.parallel import Runner
from ..._noise.family import family_for
from ..._noise.profile import SPIKE_ROWS, profile_of
from ..._noise.sketch import Sketch
from .column import Column
from .editor import NOMINAL
from .evidence import Evidence, Hypothesis
from .law import simulate, tabulate
from .search import Search

_PLAUSIBLE = 60.0  # a row whose evidence falls further lies in no interval
_MOVED = 6.6  # the gain from which a column is said to move: a chi-square at 1 %


class Change(NamedTuple):
    """One change, with the evidence for it and for its row."""

    row: int
    statistic: float
    moved: Flags  # for each column
    start: int
    shortfall: Floats  # of the evidence, if it lay at each row from `start` on

    def shifted(self, rows: int) -> "Change":
        """Count its rows from earlier in the series."""
        return self._replace(row=self.row + rows, start=self.start + rows)


class Detection:
    """Search scores of shape (n, p), none of whose columns is constant."""

    def __init__(
        self, scores: Floats, assumptions: list[str], drifts: bool, min_segment: int
    ) -> None:
        spike_rows = min(SPIKE_ROWS, min_segment - 1)
        columns = [
            Column(profile_of(x, spike_rows), family_for(len(x), assumption, drifts))
            for x, assumption in zip(scores.T, assumptions, strict=True)
        ]
        self._evidence = Evidence(columns)
        self._search = Search(self._evidence, min_segment)
        # Neither of these two depends on alpha, so no p-value does.
        self._likely = self._search.best(NOMINAL)
        self.strongest = top = self._search.strongest
        ratio, losses = top.merit / top.count, self._search.editor.supports(top)
        self.statistic = max(min(ratio, float(losses.max())), 0.0)

    def law(self, runner: Runner) -> tuple[Floats, Floats]:
        """Return quantiles of the statistic without a change, and their tails."""
        evidence, fewest = self._evidence, self._search.min_segment
        replicates = simulate(evidence, self._likely, fewest, self.statistic, runner)
        return tabulate(replicates, evidence.redundancy)

    def above(self, threshold: float) -> Hypothesis:
        """Return the best set in which each change pays a threshold."""
        if self.statistic < threshold:
            return self._evidence.null
        best = self._search.best(threshold)
        return best if best.count else self.strongest

    def best_few(self, count: int) -> Hypothesis:
        """Return the best set of a given size."""
        return self._search.best_few(count)

    def describe(self, hypothesis: Hypothesis) -> tuple[list[Change], Floats]:
        """Return each change, and the statistic that the nearest has at each row."""
        changes, path = [], np.zeros(self._evidence.n)
        # No change is surer than the claim that there is any.
        statistics = np.clip(
            self._search.editor.supports(hypothesis), 0, self.statistic
        )
        gains = hypothesis.gains
        moved = gains >= np.minimum(gains.max(axis=1, keepdims=True), _MOVED)
        profiles = self._search.editor.view(hypothesis).profiles()
        for k, (start, profile) in enumerate(profiles):
            row, top = int(hypothesis.changes.rows[k]), profile.max()
            rows = slice(start, start + len(profile))
            path[rows] = np.maximum(path[rows], statistics[k] * profile / (top or 1))
            shortfall = np.maximum(profile[row - start] - profile, 0.0)
            first, last = np.flatnonzero(shortfall < _PLAUSIBLE)[[0, -1]].tolist()
            near = shortfall[first : last + 1].copy()
            changes.append(
                Change(row, float(statistics[k]), moved[k], start + first, near)
            )
        return changes, path

    def foremost(self, hypothesis: Hypothesis) -> int:
        """Say which of a set's changes is the clearest."""
        return int(hypothesis.gains.sum(axis=1).argmax())

    def sketch(self, hypothesis: Hypothesis) -> list[Sketch]:
        """Describe the noise that a hypothesis leaves in each column."""
        return [
            column.sketch(hypothesis.changes.of(j), hypothesis.fits[j])
            for j, column in enumerate(self._evidence.columns)
        ]
