"""The wild bootstrap."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, Shape
from .._core.constraints import COUNT, StrOptions
from .._core.jit import contiguous
from .._core.parallel import Runner
from .._noise.autoregression import fit_autoregression, innovations, recolour
from .._noise.draws import wild_noise
from .._statistics.base import Statistic
from ._base import BaseCriticalValues, replicate
from ._distributions import EmpiricalDistribution, NullDistribution
from ._readings import readings_of
from ._sources import sources_of
from ._surrogate import RUN_IN, Surrogate

_MODELS = 256  # of each column, in proportion to their odds

# A reading's weight, and for each column that varies its noise and some models' gains.
Learned = tuple[float, dict[int, tuple[Surrogate, Floats]]]


class WildBootstrap(BaseCriticalValues):
    """Multiply each row of the centred scores by a standard normal.

    The replicates keep the series' own pattern of variance, so the p-value holds
    when the volatility changes.

    Parameters
    ----------
    n_bootstrap : int, default=2000
        The number of replicates. The smallest p-value is ``1 / (n_bootstrap + 1)``.
    prewhiten : bool or "auto", default=False
        Whether to multiply the innovations of a model and filter them back, so that
        the replicates keep the autocorrelation too. True fits an autoregression.
        ``"auto"`` learns the noise as `Automatic` does, which covers long memory too,
        and filters little if the rows are independent.

    Attributes
    ----------
    coef_ : ndarray of shape (order, n_scores, n_scores)
        The autoregression of the standardised scores; of order 0 to 4, and 0 unless
        `prewhiten` is True.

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
        "prewhiten": ["boolean", StrOptions({"auto"})],
    }

    def __init__(self, n_bootstrap: int = 2000, prewhiten: bool | str = False) -> None:
        self.n_bootstrap = n_bootstrap
        self.prewhiten = prewhiten

    @property
    def n_replicates(self) -> int:  # type: ignore[override]
        """How many series are drawn."""
        return self.n_bootstrap

    @property
    def covers(self) -> set[str]:  # type: ignore[override]
        """The kinds of difficult noise that the strategy allows for."""
        if self.prewhiten == "auto":
            return {"changing variance", "autocorrelation", "long memory"}
        if self.prewhiten:
            return {"changing variance", "autocorrelation"}
        return {"changing variance"}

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
        self.coef_ = np.zeros((0, p, p))
        if self.prewhiten == "auto":
            draw = partial(_draw_learned, _learn(statistic, scores))
            return EmpiricalDistribution(
                replicate(statistic, draw, self.n_bootstrap, runner)
            )
        if self.prewhiten:
            self.coef_ = fit_autoregression(scores)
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
        filtered = ""
        if self.prewhiten == "auto":
            filtered = " of the learned noise's innovations"
        elif self.prewhiten:
            filtered = f" after AR({len(self.coef_)}) prewhitening"
        return f"wild bootstrap{filtered}, {self.n_bootstrap} replicates"


def _learn(statistic: Statistic, scores: Floats) -> list[Learned]:
    """Learn the noise with the clearest change and without it."""
    readings = []
    for weight, noise in readings_of(statistic, sources_of(scores, None), "any", 1):
        columns = {}
        for j, surrogate in enumerate(noise.surrogates if noise else []):
            if surrogate:
                columns[j] = surrogate, surrogate.models(_MODELS)
        readings.append((weight, columns))
    return readings


def _draw_learned(
    readings: list[Learned], shape: Shape, rng: np.random.Generator
) -> Floats:
    """Give each replicate a reading and a model, and one multiplier a row."""
    count, n, p = shape
    chosen = rng.choice(len(readings), count, p=[weight for weight, _ in readings])
    series = np.zeros((n, p, count))
    for k, (_, columns) in enumerate(readings):
        (own,) = np.nonzero(chosen == k)
        multipliers = rng.standard_normal((RUN_IN + n, len(own)))
        models = rng.integers(_MODELS, size=len(own))
        for j, (surrogate, gains) in columns.items():
            series[:, j, own] = surrogate.wild(multipliers, gains[models])
    return series.transpose(2, 0, 1)
