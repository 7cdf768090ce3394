"""One search of a series, from its scores to its changes."""

from typing import NamedTuple

import numpy as np

from ..._core.aliases import Flags, Floats
from ..._core.parallel import Runner
from ..._noise.family import family_for
from ..._noise.profile import SPIKE_ROWS, bare_profile, profile_of
from ..._noise.sketch import Sketch
from ..._noise.ties import is_tied
from .column import FLAT, Column, Setting
from .evidence import Hypothesis
from .law import simulate, tabulate
from .trend import search_beside_trend, without_steep_slope

_PLAUSIBLE = 60.0  # a row whose evidence falls further lies in no interval
_MOVED = 6.6  # the gain from which a column is said to move: a chi-square at 1 %


class Change(NamedTuple):
    """One change, with the evidence for it and for its row."""

    row: int
    statistic: float
    moved: Flags  # for each column
    start: int
    shortfall: Floats  # of the evidence, if it lay at each row from `start` on
    jumps: Floats | float = 0.0  # of each column's line, at a change of slope
    gradual: bool = False  # whether that bends over all of those rows

    def shifted(self, rows: int) -> "Change":
        """Count its rows from earlier in the series."""
        return self._replace(row=self.row + rows, start=self.start + rows)


def change_at(
    row: int, statistic: float, gains: Floats, start: int, profile: Floats, path: Floats
) -> Change:
    """Describe a change by its gain at each row from `start` on; enter it in `path`."""
    rows = slice(start, start + len(profile))
    path[rows] = np.maximum(path[rows], statistic * profile / (profile.max() or 1))
    shortfall = np.maximum(profile[row - start] - profile, 0.0)
    first, last = np.flatnonzero(shortfall < _PLAUSIBLE)[[0, -1]].tolist()
    moved = gains >= min(gains.max(), _MOVED)
    return Change(
        row, statistic, moved, start + first, shortfall[first : last + 1].copy()
    )


class Detection:
    """Search scores of shape (n, p), none of whose columns is constant."""

    def __init__(
        self,
        scores: Floats,
        assumptions: list[str],
        drifts: bool,
        min_segment: int,
        setting: Setting = FLAT,
    ) -> None:
        spike_rows, columns = min(SPIKE_ROWS, min_segment - 1), []
        line = None if setting.trend is False else setting.line
        steep = np.zeros(len(assumptions), bool)
        for j, (x, assumption) in enumerate(zip(scores.T, assumptions, strict=True)):
            if setting.trend is not False:
                x, steep[j] = without_steep_slope(x, setting.times)
            family = family_for(len(x), assumption, drifts)
            bare = setting.untied and not is_tied(x)
            profile = bare_profile(x) if bare else profile_of(x, spike_rows, line=line)
            columns.append(Column(profile, family, setting))
        self._search, self.trend_lead = search_beside_trend(
            columns, min_segment, setting, steep
        )
        self._evidence, self._inflation = self._search.evidence, setting.inflation
        self.sloped = self._evidence.sloped
        # Neither of these two depends on alpha, so no p-value does.
        self._likely = self._search.likely
        self.strongest = top = self._search.strongest
        ratio, losses = top.merit / top.count, self._search.editor.supports(top)
        self.statistic = max(min(ratio, float(losses.max())), 0.0)

    def law(self, runner: Runner) -> tuple[Floats, Floats]:
        """Return quantiles of the statistic without a change, and their tails."""
        evidence, fewest = self._evidence, self._search.min_segment
        observed = self.statistic / self._inflation
        replicates = simulate(evidence, self._likely, fewest, observed, runner)
        quantiles, tails = tabulate(replicates, evidence.redundancy)
        return quantiles * self._inflation, tails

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
        profiles = self._search.editor.view(hypothesis).profiles()
        for k, (start, profile) in enumerate(profiles):
            row, statistic = int(hypothesis.changes.rows[k]), float(statistics[k])
            changes.append(change_at(row, statistic, gains[k], start, profile, path))
        return changes, path

    def foremost(self, hypothesis: Hypothesis, changes: list[Change]) -> int:
        """Say which of a set's changes is the clearest."""
        return int(hypothesis.gains.sum(axis=1).argmax())

    def sketch(self, hypothesis: Hypothesis) -> list[Sketch]:
        """Describe the noise that a hypothesis leaves in each column."""
        return [
            column.sketch(hypothesis.changes.of(j), hypothesis.fits[j])
            for j, column in enumerate(self._evidence.columns)
        ]
