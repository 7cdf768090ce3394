"""What the estimators with a choice of `critical_values` share."""

import math
import warnings
from collections.abc import Sequence, Set
from typing import TypeVar

from .._core.aliases import Floats
from .._noise.centring import residuals
from .._noise.columns import whiten
from .._noise.signs import find_signs
from .._noise.sources import Subject
from .._results import Diagnosis
from .._statistics.base import Statistic, WindowStatistic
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
    _auto = "any"  # the name for which "auto" stands

    @property
    def hurst_(self) -> float:
        """The Hurst exponent that was used, if the strategy is `LongMemory`."""
        return self.critical_values_.hurst_

    def _draft(self: Self, seed: int) -> Self:
        draft = super()._draft(seed)
        draft.critical_values_ = resolve_strategy(draft._strategy())
        return draft

    def _as_fitted(self: Self) -> Self:
        view = super()._as_fitted()
        view.critical_values = self.critical_values_
        return view

    def _strategy(self) -> str | BaseCriticalValues:
        chosen = self.critical_values
        return self._auto if isinstance(chosen, str) and chosen == "auto" else chosen

    def _migrate(self, version: int) -> None:
        if version < 2 and type(self)._auto != "gaussian":  # as "auto" was then
            for params in self.__dict__, self.__dict__.get("_settings", {}):
                if params.get("critical_values") == "auto":
                    params["critical_values"] = "gaussian"

    def _calibration(self) -> str:
        return self.critical_values_.describe()

    def _calibrate(
        self, statistic: Statistic, scores: Floats, alpha: float, X: Floats | None
    ) -> NullDistribution:
        """Set `null_distribution_` and `critical_value_`; X gave the scores, if any."""
        strategy = self.critical_values_
        strategy.check(statistic)
        if X is None:
            null = strategy.null_distribution(statistic, scores, self._runner())
        else:
            windows = isinstance(statistic, WindowStatistic)
            plug_in = windows and not self.functional_.linear
            subject = Subject(self.functional_, X, plug_in)
            null = strategy._law_for(statistic, scores, self._runner(), subject)
        self.null_distribution_ = null
        self.critical_value_ = null.critical_value(alpha)
        if null.pvalue(math.inf) > alpha and not strategy._assumption:
            warnings.warn(
                f"No p-value can reach alpha={alpha:g}: the smallest that "
                f"{self.critical_values_!r} gives is {null.pvalue(math.inf):.3g}. Use "
                f"at least {math.ceil(1 / alpha)} replicates.",
                TooFewReplicatesWarning,
                stacklevel=2,
            )
        return null

    def _check_windows(self, X: Floats) -> None:
        """Refuse rows on whose windows no learned law would hold."""
        why = self.functional_._why_windows_mislead(X)
        if why and self.critical_values_._assumption:
            raise ValueError(f"In X, {why}")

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
