"""Run the search for changes on a functional's scores."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._core.parallel import Runner
from .._input.shape import MIN_SAMPLES
from .._noise.centring import residuals
from .._noise.columns import whiten
from .._noise.sketch import Sketch, allows
from .._statistics.evidence.column import FLAT, Setting
from .._statistics.evidence.detection import Change, Detection
from .._statistics.evidence.law import tabulate
from .._statistics.evidence.selection import confirmed, strongest_apart
from ..critical_values import TabulatedDistribution
from ..functionals import BaseFunctional
from ..functionals._trend import slopes_of

_SECOND_LOOK = 5  # the shortest segment that gets one, in units of min_segment


@dataclass
class Findings:
    """What a search found. `moved` has an entry for each parameter."""

    law: TabulatedDistribution
    candidate: Change  # the strongest, significant or not
    path: Floats
    kept: Integers  # the parameters that are neither constant nor collinear
    changes: list[Change] = field(default_factory=list)
    noise: list[Sketch] = field(default_factory=list)
    sloped: Integers = field(default_factory=lambda: np.arange(0))  # parameters
    trend_lead: float = math.inf  # by which the evidence favours their slopes

    def adopt(self, change: Change, source: "Findings", share: float) -> Change:
        """Restate by this law a change from a search that had a share of alpha."""
        pvalue = float(source.law.pvalue(change.statistic)) / share
        statistic = self.law.critical_value(max(pvalue, 1e-300)) if pvalue < 1 else 0.0
        return change._replace(statistic=statistic)

    def sorted_out(
        self, changes: list[Change], alpha: float
    ) -> tuple[list[Change], list[Change]]:
        """Return the changes that are significant by this law, and the others."""
        least = self.law.critical_value(alpha)
        sure = [change for change in changes if change.statistic >= least]
        return sure, [change for change in changes if change.statistic < least]

    def lead_with(self, changes: list[Change]) -> None:
        """Enter adopted changes in the path, and the strongest as the candidate."""
        for change in changes:
            near = self.path[change.start : change.start + len(change.shortfall)]
            np.maximum(near, change.statistic - change.shortfall, out=near)
        self.candidate = max([self.candidate, *changes], key=lambda c: c.statistic)


@dataclass(frozen=True)
class Finder:
    """The settings of a search."""

    functional: BaseFunctional
    noise: str
    drifts: bool
    min_segment: int
    runner: Runner
    setting: Setting = FLAT

    def find(self, X: Floats, alpha: float, count: int | None = None) -> Findings:
        """Return the significant changes, or the best `count`."""
        return self._refined(X, self._search(X, alpha, count), alpha, count)

    def statistic(self, X: Floats) -> float:
        """Return the evidence for any change."""
        detection = self._detect(X)[0]
        return detection.statistic if detection else 0.0

    def assuming(self, noise: str, X: Floats, alpha: float) -> tuple[float, bool]:
        """Return the p-value under an assumption, and whether the rows allow that."""
        found = replace(self, noise=noise).find(X, alpha)
        pvalue = float(found.law.pvalue(found.candidate.statistic))
        if not found.changes:
            return pvalue, True
        # Only the clearest change is taken out: many would soak up any dependence.
        scores = self.functional._tame_scores(X).scores[:, found.kept]
        rest = self._rest(scores, found)
        return pvalue, all(allows(column, noise) for column in rest.T)

    def _rest(self, scores: Floats, found: Findings) -> Floats:
        """Return scores without the clearest change."""
        rest = residuals(scores, [found.candidate.row])
        if not len(found.sloped):
            return rest
        times = residuals(self.setting.times, [found.candidate.row])
        return rest - np.outer(times, slopes_of(rest, times))

    def _detection(self, scores: Floats, assumptions: list[str]) -> Any:
        setting = self.setting
        if len(scores) != len(setting.times):  # a second look, at one segment
            setting = Setting(inflation=setting.inflation)
        return Detection(scores, assumptions, self.drifts, self.min_segment, setting)

    def _detect(self, X: Floats) -> tuple[Detection | None, Flags]:
        """Search the scores that are neither constant nor collinear, and flag those."""
        scores, forgetful = self.functional._tame_scores(X)
        used = np.isin(np.arange(scores.shape[1]), whiten(scores, X).columns)
        if not used.any():
            return None, used
        if not used.all():
            scores = scores[:, used]
        short = np.broadcast_to(forgetful, len(used))[used] & (self.noise == "any")
        assumptions = ["short-memory" if flag else self.noise for flag in short]
        return self._detection(scores, assumptions), used

    def _search(self, X: Floats, alpha: float, count: int | None = None) -> Findings:
        detection, used = self._detect(X)
        n, p, kept = len(X), len(used), np.flatnonzero(used)
        if detection is None:
            law = TabulatedDistribution(*tabulate(np.zeros(1), 1.0))
            nothing = Change(n // 2, 0.0, used, n // 2, np.zeros(1))
            return Findings(law, nothing, np.zeros(n), kept)
        law = TabulatedDistribution(*detection.law(self.runner))
        chosen = (
            detection.best_few(count)
            if count
            else detection.above(law.critical_value(alpha))
        )
        shown = chosen if chosen.count else detection.strongest
        changes, path = detection.describe(shown)
        for i, change in enumerate(changes):
            moved, jumps = np.zeros(p, bool), np.zeros(p)
            moved[kept], jumps[kept] = change.moved, change.jumps
            changes[i] = change._replace(moved=moved, jumps=jumps)
        if chosen.count and not count:  # they passed as a set, so each has passed
            least = law.critical_value(alpha) * (1 + 1e-9)
            changes = [c._replace(statistic=max(c.statistic, least)) for c in changes]
        candidate = changes[detection.foremost(shown, changes)]
        candidate = candidate._replace(statistic=detection.statistic)
        noise = detection.sketch(chosen)
        trend = kept[detection.sloped], detection.trend_lead
        changes = changes[: chosen.count]
        return Findings(law, candidate, path, kept, changes, noise, *trend)

    def _refined(
        self, X: Floats, found: Findings, alpha: float, count: int | None
    ) -> Findings:
        if self.functional.linear or self.functional._traits.changes_spread:
            return found
        # These scores are relative to one estimate for all rows. Far from it they can
        # hide a change, as a median's do, or move without one, as a slope's do.
        sure, rest = found.sorted_out(found.changes, alpha)
        return self._completed(X, found, sure, rest, alpha, count)

    def _completed(
        self,
        X: Floats,
        found: Findings,
        sure: list[Change],
        spares: list[Change],
        alpha: float,
        count: int | None,
    ) -> Findings:
        """Add the changes between sure ones, and check each on its own segments."""
        sure = sorted(sure + self._inside(X, found, sure, alpha), key=lambda c: c.row)
        threshold = found.law.critical_value(alpha)
        sure, doubted = confirmed(sure, len(X), self._scorer(X), threshold)
        if count:
            pool = sure + doubted + spares
            sure = strongest_apart(pool, found.changes, self.min_segment)
        found.changes = sure
        return found

    def _scorer(self, X: Floats) -> Callable[[int, int], Floats]:
        return lambda start, stop: self.functional._tame_scores(X[start:stop]).scores

    def _inside(
        self,
        X: Floats,
        found: Findings,
        sure: list[Change],
        alpha: float,
        share: float = 1.0,
    ) -> list[Change]:
        """Search each segment by itself. They divide a share of alpha by length."""
        n, extra = len(X), []
        pieces = list(pairwise([0, *(c.row for c in sure), n])) if sure else []
        while pieces:
            start, stop = pieces.pop()
            if stop - start < max(_SECOND_LOOK * self.min_segment, MIN_SAMPLES):
                continue
            own = share * (stop - start) / n
            part = self._search(X[start:stop], alpha * own)
            for change in part.changes:
                change = found.adopt(change.shifted(start), part, own)
                statistic = min(change.statistic, found.candidate.statistic)
                extra.append(change._replace(statistic=statistic))
                found.path[change.row] = statistic
            if rows := [start + change.row for change in part.changes]:
                pieces += pairwise([start, *rows, stop])
        return extra
