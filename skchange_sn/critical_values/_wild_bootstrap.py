"""The wild bootstrap."""

from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, Shape
from .._core.constraints import COUNT
from .._core.jit import contiguous
from .._core.parallel import Runner
from .._noise.autoregression import fit_autoregression, innovations, recolour
from .._noise.draws import wild_noise
from .._statistics.base import Statistic
from ._base import BaseCriticalValues
from ._distributions import NullDistribution


class WildBootstrap(BaseCriticalValues):
    """Multiply each row of the centred scores by a standard normal.

    The replicates keep the series' own pattern of variance, so the p-value holds
    when the volatility changes.

    Parameters
    ----------
    n_bootstrap : int, default=2000
        The number of replicates. The smallest p-value is ``1 / (n_bootstrap + 1)``.
    prewhiten : bool, default=False
        Whether to resample the residuals of a fitted autoregression and filter them
        back, so that the replicates keep the autocorrelation too.

    Attributes
    ----------
    coef_ : ndarray of shape (order, n_scores, n_scores)
        The autoregression of the standardised scores; of order 0 to 4.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import WildBootstrap
    >>> from skchange_sn.datasets import load_nile
    >>> test = SelfNormalizedCUSUM(critical_values=WildBootstrap(99), random_state=0)
    >>> test.fit(load_nile()).pvalue_
    0.01
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "n_bootstrap": COUNT,
        "prewhiten": ["boolean"],
    }

    def __init__(self, n_bootstrap: int = 2000, prewhiten: bool = False) -> None:
        self.n_bootstrap = n_bootstrap
        self.prewhiten = prewhiten

    @property
    def n_replicates(self) -> int:  # type: ignore[override]
        """How many series are drawn."""
        return self.n_bootstrap

    @property
    def covers(self) -> set[str]:  # type: ignore[override]
        """The kinds of difficult noise that the strategy allows for."""
        return {"changing variance"} | (
            {"autocorrelation"} if self.prewhiten else set()
        )

    def check(self, statistic: Statistic) -> None:
        """Refuse a statistic on rows that have not been seen."""
        if not statistic.retrospective:
            raise ValueError(
                "The wild bootstrap reweights observed rows, and a monitor's threshold "
                "is for rows yet to come. Use critical_values='auto' or 'long-memory'."
            )

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Prewhiten the scores if asked to, and resample them."""
        p = scores.shape[1]
        self.coef_ = (
            fit_autoregression(scores) if self.prewhiten else np.zeros((0, p, p))
        )
        return super().null_distribution(
            statistic, innovations(scores, self.coef_), runner
        )

    def draw(self, scores: Floats, shape: Shape, rng: np.random.Generator) -> Floats:
        """Multiply each row by a standard normal, and undo any prewhitening."""
        series = wild_noise(scores, shape, rng)
        if len(getattr(self, "coef_", ())):
            recolour(series, contiguous(self.coef_))
        return series.transpose(2, 0, 1)

    def describe(self) -> str:
        """Say how the test was calibrated."""
        filtered = (
            f" after AR({len(self.coef_)}) prewhitening" if self.prewhiten else ""
        )
        return f"wild bootstrap{filtered}, {self.n_bootstrap} replicates"
