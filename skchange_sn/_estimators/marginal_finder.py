"""Search for changes in quantiles, ranks, and stacks of them with mean and variance.

Their scores hide persistence: a wandering series stays on one side of its median for
long, which looks just like a step. The order of the rows also misses how far they move.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.centring import residuals
from .._noise.sketch import Sketch, examine
from .._statistics.evidence.detection import Change
from .._statistics.evidence.selection import (
    confirmed,
    leaps,
    spreads_differ,
    strongest_apart,
)
from ..functionals import BaseFunctional, Mean, Variance
from ..functionals._base import estimate_of
from .finder import Finder, Findings

_FIRST_LOOK = 0.01  # the level of the changes that are taken out to judge the noise
_LEAPS = 0.2  # of alpha, on top: chance seldom makes a change so large
_BEYOND_DOUBT = 1e-6
_FAINT = 0.25  # an autocorrelation that changes of shape may cause
_TELLING = 100  # rows that show whether noise is independent
# Shares of alpha. The spread's is small, because its search is liberal on such noise.
_LEVEL, _SPREAD = 0.6, 0.2


class MarginalFinder(Finder):
    """Trust the scores in independent noise, and else the level and the spread."""

    def find(self, X: Floats, alpha: float, count: int | None = None) -> Findings:
        """Return the significant changes, or the best `count`."""
        seen = self._of(Mean())._search(X, _FIRST_LOOK)
        if _independent(seen.noise) or self._steps_explain(X, seen.noise):
            return self._by_scores(X, alpha, count, seen)
        return self._by_level_and_spread(X, alpha, count)

    def statistic(self, X: Floats) -> float:
        """Return the evidence for any change."""
        level = replace(self._of(Mean()), drifts=self.drifts)
        return max(super().statistic(X), level.statistic(X))

    def _of(self, functional: BaseFunctional) -> Finder:
        drifts = functional._traits.changes_spread
        return Finder(
            functional, self.noise, drifts, self.min_segment, self.runner, self.setting
        )

    def _steps_explain(self, X: Floats, noise: list[Sketch]) -> bool:
        """Tell whether a change of shape, beyond any doubt, passed for dependence."""
        if max(sketch.autocorrelation for sketch in noise) > _FAINT:
            return False
        if not (rows := [c.row for c in self._search(X, _BEYOND_DOUBT).changes]):
            return False
        longest = max(np.split(X, rows), key=len)  # many steps soak up any dependence
        return len(longest) >= _TELLING and _independent(
            examine(x) for x in (*longest.T, *residuals(X, rows).T) if np.ptp(x)
        )

    def _by_scores(
        self, X: Floats, alpha: float, count: int | None, seen: Findings
    ) -> Findings:
        found, traits = self._search(X, alpha, count), self.functional._traits
        if traits.order_only and traits.is_level:
            far = leaps(seen.changes, X, partial(estimate_of, self.functional))
            far = [found.adopt(change, seen, _LEAPS) for change in far]
            if sure := found.sorted_out(far, alpha)[0]:
                found.path[:] = 0.0
                found.candidate = sure[0]._replace(statistic=found.candidate.statistic)
                found.lead_with(far)
                found.noise = _noise_by_parameter(seen, found, X.shape[1])
                return self._completed(X, found, sure, found.changes, alpha, count)
            found.lead_with(far)
        return self._refined(X, found, alpha, count)

    def _by_level_and_spread(
        self, X: Floats, alpha: float, count: int | None
    ) -> Findings:
        follows = np.repeat(self.functional._traits.follows, X.shape[1])
        central = np.all(follows == "level")
        share = 1.0 if central else _LEVEL
        level = self._of(Mean())._search(X, alpha * share, count)
        columns = np.arange(len(follows)) % X.shape[1]
        kept = np.flatnonzero(np.isin(columns, level.kept))
        found = replace(level, kept=kept, changes=[])
        found.noise = _noise_by_parameter(level, found, X.shape[1])
        found.candidate = found.adopt(level.candidate, level, share)
        found.path *= found.candidate.statistic / (level.candidate.statistic or 1.0)

        threshold = found.law.critical_value(alpha)
        changes = [found.adopt(change, level, share) for change in level.changes]
        sure, rest = found.sorted_out(changes, alpha)
        spread = [] if central else self._of_spread(X, found, sure, alpha)
        sure = sorted(sure + spread, key=lambda change: change.row)
        sure, doubted = confirmed(sure, len(X), self._scorer(X), threshold, keep=0)
        if doubted and not sure:
            found.candidate = max(doubted, key=lambda change: change.statistic)
            np.minimum(found.path, found.candidate.statistic, out=found.path)
        if count:
            sure = strongest_apart(sure + doubted + rest, changes, self.min_segment)

        edges = np.array([0, *(change.row for change in sure), len(X)])
        of_level = [change.row for change in (level.candidate, *changes)]
        found.candidate, *found.changes = (
            _by_parameter(change, change.row in of_level, X, edges, follows)
            for change in (found.candidate, *sure)
        )
        return found

    def _of_spread(
        self, X: Floats, found: Findings, sure: list[Change], alpha: float
    ) -> list[Change]:
        """Find the changes of spread between those of level."""
        finder = self._of(Variance())
        if sure:
            return finder._inside(X, found, sure, alpha, _SPREAD)
        whole = finder._search(X, alpha * _SPREAD)
        changes = [found.adopt(change, whole, _SPREAD) for change in whole.changes]
        found.lead_with([found.adopt(whole.candidate, whole, _SPREAD), *changes])
        return changes


def _independent(sketches: Iterable[Sketch]) -> bool:
    return all(sketch.kind == "independent" for sketch in sketches)


def _by_parameter(
    change: Change, of_level: bool, X: Floats, edges: Integers, follows: np.ndarray
) -> Change:
    """Turn the columns that moved into the parameters that follow them."""
    columns = np.arange(len(follows)) % X.shape[1]
    moved = change.moved[columns]
    if not of_level:
        return change._replace(moved=moved & (follows != "level"))
    start, stop = edges[edges < change.row][-1], edges[edges > change.row][0]
    wider = spreads_differ(X[start : change.row], X[change.row : stop])[columns]
    return change._replace(
        moved=moved & (follows != "spread") | wider & (follows != "level")
    )


def _noise_by_parameter(level: Findings, found: Findings, width: int) -> list[Sketch]:
    """Give each parameter the noise of its column."""
    sketches = dict(zip(level.kept, level.noise, strict=True))
    return [sketches.get(j % width, Sketch()) for j in found.kept]
