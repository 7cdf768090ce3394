"""The default strategy, which learns the noise."""

from typing import Any, ClassVar

from .._core.aliases import Floats
from .._core.constraints import StrOptions
from .._core.parallel import Runner
from .._noise.family import ASSUMPTIONS
from .._statistics.base import Statistic
from ._base import BaseCriticalValues
from ._distributions import NullDistribution
from ._gaussian import Asymptotic, gaussian_law
from ._learned import learned_law
from ._sources import Subject

_COVERS = {
    "any": {"changing variance", "autocorrelation", "long memory"},
    "short-memory": {"changing variance", "autocorrelation"},
    "independent": {"changing variance"},
    "gaussian": set(),
}
NOISES = (*ASSUMPTIONS, "gaussian")


class Automatic(BaseCriticalValues):
    """Learn the noise from the series, and find the statistic's law under it.

    It is deterministic and quick, and its p-values have no floor. Each value of
    `noise` is also a name for `critical_values`. ``"auto"`` is ``"any"``, but for two
    cases: ``"gaussian"`` for `ClassicalCUSUM`, and ``"short-memory"`` for a monitor's
    self-normalized likelihood ratio without a horizon.

    Parameters
    ----------
    noise : {"any", "short-memory", "independent", "gaussian"}, default="any"
        What the p-values allow for; assuming less finds more. ``"any"`` covers
        autocorrelation, long memory and random walks, ``"short-memory"`` leaves out
        long memory and drift, and ``"independent"`` all dependence. These three cover
        a changing spread, spikes and ties. ``"gaussian"`` learns nothing: it is the
        papers' law on independent normal noise.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import Automatic
    >>> walk = np.random.default_rng(0).normal(size=200).cumsum()
    >>> SelfNormalizedCUSUM(critical_values=Automatic("gaussian")).fit(walk).reject_
    True
    >>> SelfNormalizedCUSUM(critical_values=Automatic()).fit(walk).reject_
    False
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "noise": [StrOptions(set(NOISES))]
    }
    noise = "any"

    def __init__(self, noise: str = "any") -> None:
        self.noise = noise

    @property
    def covers(self) -> set[str]:  # type: ignore[override]
        """The kinds of difficult noise that the strategy allows for."""
        return set(_COVERS[self.noise])

    @property
    def _assumption(self) -> str:  # type: ignore[override]
        return "" if self.noise == "gaussian" else self.noise

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        overridden = type(self).null_distribution is not Automatic.null_distribution
        return bool(self._assumption) and not overridden

    def check(self, statistic: Statistic) -> None:
        """Refuse to learn a scale that is said to be known."""
        if self._assumption and not statistic.scale_free:
            raise ValueError(
                "A known scale leaves no noise to be learned. Use scale=None, or "
                "critical_values='gaussian'."
            )

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Return the law under the learned noise, or on Gaussian noise."""
        if self._assumption:
            return learned_law(statistic, scores, self.noise, runner, None)
        self._at_limit = statistic.prefers_limit
        return gaussian_law(statistic.limit() if self._at_limit else statistic, runner)

    def describe(self) -> str:
        """Say how the test was calibrated."""
        if self._assumption:
            return "replicates of the learned noise"
        if self._at_limit:
            return Asymptotic().describe()
        return "the law on Gaussian noise of this length"

    def _law_for(
        self, statistic: Statistic, scores: Floats, runner: Runner, subject: Subject
    ) -> NullDistribution:
        if not self._learns:
            return self.null_distribution(statistic, scores, runner)
        return learned_law(statistic, scores, self.noise, runner, subject)

    def _migrate(self, version: int) -> None:
        if version < 2:
            self.noise = "gaussian"
