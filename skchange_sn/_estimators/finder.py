"""Run the search for changes on a functional's scores."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._core.parallel import Runner
from .._input.shape import MIN_SAMPLES
from .._noise.centring import residuals
from .._noise.columns import whiten
from .._noise.sketch import Sketch, allows
from .._statistics.evidence.detection import Change, Detection
from .._statistics.evidence.law import tabulate
from .._statistics.evidence.selection import confirmed, leaps, strongest_apart
from ..critical_values import TabulatedDistribution
from ..functionals import BaseFunctional, Mean
from ..functionals._base import estimate_of

_SECOND_LOOK = 5  # the shortest segment that gets one, in units of min_segment
_PLAIN = 0.001  # the level of the look for leaps; the most that it adds to alpha


@dataclass
class Findings:
    """What a search found. `moved` has an entry for each parameter."""

    law: TabulatedDistribution
    candidate: Change  # the strongest, significant or not
    path: Floats
    kept: Integers  # the parameters that are neither constant nor collinear
    changes: list[Change] = field(default_factory=list)
    noise: list[Sketch] = field(default_factory=list)


@dataclass(frozen=True)
class Finder:
    """The settings of a search."""

    functional: BaseFunctional
    noise: str
    drifts: bool
    min_segment: int
    runner: Runner

    def find(self, X: Floats, alpha: float, count: int | None = None) -> Findings:
        """Return the significant changes, or the best `count`."""
        found = self._search(X, alpha, count)
        traits, threshold = self.functional._traits, found.law.critical_value(alpha)
        plain = self._leaps(X, found, min(alpha, _PLAIN)) if traits.order_only else []
        if not plain and (self.functional.linear or traits.changes_spread):
            return found
        # These scores are relative to one estimate for all rows. Far from it they can
        # hide a change, as a median's do, or move without one, as a slope's do.
        sure = plain or [c for c in found.changes if c.statistic >= threshold]
        rest = [c for c in found.changes if plain or c.statistic < threshold]
        sure += self._inside(X, found, sure, alpha)
        sure.sort(key=lambda change: change.row)
        found.changes, doubted = confirmed(
            sure,
            len(X),
            lambda a, b: self.functional._tame_scores(X[a:b]).scores,
            threshold,
        )
        if count:
            pool = found.changes + doubted + rest
            found.changes = strongest_apart(pool, count, self.min_segment)
        return found

    def statistic(self, X: Floats) -> float:
        """Return the evidence for any change."""
        detection = self._detect(X)[0]
        return detection.statistic if detection else 0.0

    def assuming(self, noise: str, X: Floats, alpha: float) -> tuple[float, bool]:
        """Return the p-value under an assumption, and whether the rows allow that."""
        found = replace(self, noise=noise)._search(X, alpha)
        pvalue = float(found.law.pvalue(found.candidate.statistic))
        if not found.changes:
            return pvalue, True
        # Only the clearest change is taken out: many would soak up any dependence.
        scores = self.functional._tame_scores(X).scores[:, found.kept]
        rest = residuals(scores, [found.candidate.row])
        return pvalue, all(allows(column, noise) for column in rest.T)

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
        return Detection(scores, assumptions, self.drifts, self.min_segment), used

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
            moved = np.zeros(p, bool)
            moved[kept] = change.moved
            changes[i] = change._replace(moved=moved)
        if chosen.count and not count:  # they passed as a set, so each has passed
            least = law.critical_value(alpha) * (1 + 1e-9)
            changes = [c._replace(statistic=max(c.statistic, least)) for c in changes]
        candidate = changes[detection.foremost(shown)]
        candidate = candidate._replace(statistic=detection.statistic)
        noise = detection.sketch(chosen)
        return Findings(law, candidate, path, kept, changes[: chosen.count], noise)

    def _leaps(self, X: Floats, found: Findings, level: float) -> list[Change]:
        """Find the steps that anyone can see, and enter them in the findings.

        The order of the rows alone dates them badly, and misses a short excursion.
        """
        seen = replace(self, functional=Mean())._search(X, level)
        changes = []
        for change in leaps(seen.changes, X, partial(estimate_of, self.functional)):
            pvalue = max(float(seen.law.pvalue(change.statistic)), 1e-300)
            changes.append(change._replace(statistic=found.law.critical_value(pvalue)))
        if not changes:
            return []
        best = max(changes, key=lambda change: change.statistic)
        statistic = max(best.statistic, found.candidate.statistic)
        found.candidate = best._replace(statistic=statistic)
        found.path[:] = 0.0
        for change in changes:
            near = found.path[change.start : change.start + len(change.shortfall)]
            np.maximum(near, change.statistic - change.shortfall, out=near)
        sketches = dict(zip(seen.kept, seen.noise, strict=True))
        found.noise = [
            sketches.get(j % X.shape[1], own)
            for j, own in zip(found.kept, found.noise, strict=True)
        ]
        return changes

    def _inside(
        self, X: Floats, found: Findings, sure: list[Change], alpha: float
    ) -> list[Change]:
        """Search each segment by itself, with its share of alpha by length."""
        n, law, extra = len(X), found.law, []
        pieces = list(pairwise([0, *(c.row for c in sure), n])) if sure else []
        while pieces:
            start, stop = pieces.pop()
            if stop - start < max(_SECOND_LOOK * self.min_segment, MIN_SAMPLES):
                continue
            share = (stop - start) / n
            part = self._search(X[start:stop], alpha * share)
            for change in part.changes:
                pvalue = min(
                    float(part.law.pvalue(change.statistic)) / share, alpha * (1 - 1e-9)
                )
                statistic = min(law.critical_value(pvalue), found.candidate.statistic)
                extra.append(change.shifted(start)._replace(statistic=statistic))
                found.path[extra[-1].row] = statistic
            if rows := [start + change.row for change in part.changes]:
                pieces += pairwise([start, *rows, stop])
        return extra
