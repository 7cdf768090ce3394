"""What the estimators with a choice of `critical_values` share."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from .._core.aliases import Floats, Integers
from .._detect.result import NoiseSummary
from .._diagnostics.noise import allows
from .._diagnostics.survey import examine_noise, noise_columns, survey
from .._input.table import Table, bare
from .._noise.columns import whiten
from .._noise.family import ASSUMPTIONS
from .._results import DetectorResult, Diagnosis
from .._statistics.base import Statistic, WindowStatistic
from ..critical_values import BaseCriticalValues, NullDistribution
from ..critical_values._names import DETERMINISTIC, STRATEGIES, resolve_strategy
from ..critical_values._sources import Subject
from ..exceptions import TooFewReplicatesWarning
from .base import BaseDetector
from .calls import call_of
from .detector import ChangeDetector
from .migrations.calibration import keep_calibration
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

    def _is_deterministic(self) -> bool:
        chosen = vars(self).get("critical_values")  # WildBootstrapSN has none
        if isinstance(chosen, str) and chosen in STRATEGIES:
            chosen = STRATEGIES[chosen]()
        return type(chosen) in DETERMINISTIC

    def _draft(self: Self, seed: int, names: list[Any] | None = None) -> Self:
        draft = super()._draft(seed, names)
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
        super()._migrate(version)
        if version < 11:
            keep_calibration(self.__dict__, version, self._auto)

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
        self._adopt(null, alpha)
        return null

    def _adopt(self, null: NullDistribution, alpha: float) -> None:
        self.null_distribution_ = null
        self.critical_value_ = null.critical_value(alpha)
        if null.pvalue(math.inf) > alpha and not self.critical_values_._assumption:
            warnings.warn(
                f"No p-value can reach alpha={alpha:g}: the smallest that "
                f"{self.critical_values_!r} gives is {null.pvalue(math.inf):.3g}. Use "
                f"at least {math.ceil(1 / alpha)} replicates.",
                TooFewReplicatesWarning,
                stacklevel=5,
            )

    def _check_windows(self, X: Floats) -> None:
        """Refuse rows on whose windows no learned law would hold."""
        why = self.functional_._why_windows_mislead(X)
        if why and self.critical_values_._assumption:
            raise ValueError(f"In X, {why}")

    def _diagnose(
        self,
        table: Table,
        changes: Sequence[int],
        *,
        window: int | None = None,
    ) -> Diagnosis:
        """Look for what the estimator is blind to, and examine the noise that is left.

        `changes` count the complete rows. `window` is given by an estimator that
        compares windows of rows.
        """
        X = table.values
        kept = self._independent(X)
        seen, plain = survey(self.functional_, table, kept, changes, self._detect)
        # A change that only the second look has found is no part of the noise either.
        steps = seen.changes.tolist() or ([] if seen.rises else changes)
        noise, signs = self._examine(plain, kept, steps, window)
        return Diagnosis(
            kept,
            call_of(self, **self._spelled()),
            seen.placed(table.positions),
            noise,
            signs,
            self.functional_._why_windows_mislead(X) if window else "",
        )

    def _detect(self, X: Floats) -> DetectorResult:
        """Ask `ChangeDetector` the same question."""
        same = ChangeDetector(
            functional=self.functional_, trend=False, alpha=self.alpha
        )
        return same.fit(bare(X))._result()

    def _independent(self, X: Floats) -> Integers:
        """Return the parameters that are neither constant nor collinear."""
        return whiten(self._scores(X), X).columns

    def _examine(
        self,
        X: Floats,
        kept: Integers,
        changes: Sequence[int],
        window: int | None,
    ) -> tuple[list[NoiseSummary], dict[str, float]]:
        covered = self._covered()
        if self.functional_._traits.changes_spread and len(changes):
            covered.add("changing variance")
        noise = noise_columns(self.functional_, X, kept, changes)
        return examine_noise(noise, window or len(X), covered, len(changes))

    def _covered(self) -> set[str]:
        """Return the kinds of difficult noise that the p-values allow for."""
        return set(self.critical_values_.covers)

    def _spelled(self) -> dict[str, str]:
        """Return the strategy's name, if it was chosen by one."""
        name = self._settings.get("critical_values")
        return {"critical_values": name} if name else {}


class CalibratedOfflineDetector(CalibratedDetector, BaseOfflineDetector):
    """The same for a whole series."""

    def _diagnosis(self) -> Diagnosis:
        table, changes = self._observed()
        diagnosis = self._diagnose(table, changes, window=self._window())
        return diagnosis if self.reject_ else self._with_narrower(diagnosis)

    def _with_narrower(self, diagnosis: Diagnosis) -> Diagnosis:
        """Add the weakest assumption that the rows allow and that gives an alarm."""
        X, assumed = self._observed()[0].values, self.critical_values_._assumption
        for name in ASSUMPTIONS[ASSUMPTIONS.index(assumed) + 1 :] if assumed else ():
            other = self._draft(self._seed)
            other.critical_values_ = resolve_strategy(name)
            other._fit(bare(X))
            if not other.reject_:
                continue
            # Only the clearest change is taken out: many would soak up any dependence.
            noise = noise_columns(
                self.functional_, X, diagnosis.kept, [other.location_]
            )
            if all(allows(x, name) for x in noise.T) and not other._warning_signs():
                return replace(diagnosis, narrower=(name, other.pvalue_))
        return diagnosis

    def _warning_signs(self) -> list[str]:
        warning_signs = super()._warning_signs()
        if warning_signs:
            return warning_signs
        table, changes = self._observed()
        X = table.values
        kept = self._independent(X)
        return list(self._examine(X, kept, changes, self._window())[1])

    def _window(self) -> int | None:
        return None
