"""What the estimators with a choice of `critical_values` share."""

import math
import warnings
from collections.abc import Sequence, Set
from typing import TypeVar

from .._core.aliases import Floats
from .._noise.centring import residuals
from .._noise.columns import whiten
from .._noise.signs import find_signs
from .._results import Diagnosis
from .._statistics.base import Statistic
from ..critical_values import BaseCriticalValues, NullDistribution
from ..critical_values._names import resolve_strategy
from ..exceptions import TooFewReplicatesWarning
from .base import BaseDetector
from .offline import BaseOfflineDetector

Self = TypeVar("Self", bound="CalibratedDetector")


class CalibratedDetector(BaseDetector):
    """An estimator made of a functional, a statistic and a strategy."""

    critical_values: str | BaseCriticalValues
    critical_values_: BaseCriticalValues

    @property
    def hurst_(self) -> float:
        """The Hurst exponent that was used, if the strategy is `LongMemory`."""
        return self.critical_values_.hurst_

    def _draft(self: Self, seed: int) -> Self:
        draft = super()._draft(seed)
        draft.critical_values_ = resolve_strategy(self._strategy())
        return draft

    def _as_fitted(self: Self) -> Self:
        view = super()._as_fitted()
        view.critical_values = self.critical_values_
        return view

    def _strategy(self) -> str | BaseCriticalValues:
        return self.critical_values

    def _calibration(self) -> str:
        return self.critical_values_.describe()

    def _calibrate(
        self, statistic: Statistic, scores: Floats, alpha: float
    ) -> NullDistribution:
        """Set `null_distribution_` and `critical_value_`."""
        self.critical_values_.check(statistic)
        null = self.critical_values_.null_distribution(
            statistic, scores, self._runner()
        )
        self.null_distribution_ = null
        self.critical_value_ = null.critical_value(alpha)
        if null.pvalue(math.inf) > alpha:
            warnings.warn(
                f"No p-value can reach alpha={alpha:g}: the smallest that "
                f"{self.critical_values_!r} gives is {null.pvalue(math.inf):.3g}. Use "
                f"at least {math.ceil(1 / alpha)} replicates.",
                TooFewReplicatesWarning,
                stacklevel=2,
            )
        return null

    def _diagnose(
        self,
        X: Floats,
        changes: Sequence[int],
        *,
        window: int | None = None,
        covers: Set[str] = frozenset(),
    ) -> Diagnosis:
        """Examine what is left of the scores once the changes are removed.

        `window` is given by an estimator that compares windows of rows, and `covers`
        is the noise that its statistic allows for under any strategy.
        """
        scores, kept, _ = whiten(self._scores(X), X)
        noise = whiten(residuals(scores, changes), X).scores
        covered = {*covers, *self.critical_values_.covers}
        if self.functional_._traits.changes_spread and len(changes):
            covered.add("changing variance")
        return Diagnosis(
            kept,
            find_signs(noise, window or len(X), covered),
            self.functional_._why_windows_mislead(X) if window else "",
        )


class CalibratedOfflineDetector(CalibratedDetector, BaseOfflineDetector):
    """The same for a whole series."""

    def _diagnosis(self) -> Diagnosis:
        return self._diagnose(self.X_fit_, self.changepoints_.tolist())
