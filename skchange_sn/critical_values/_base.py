"""The interface of a strategy: how unusual the statistic is."""

from collections.abc import Set
from functools import partial

import numpy as np

from .._core.aliases import Floats, Shape
from .._core.component import Component
from .._core.parallel import Runner
from .._noise.sources import Subject
from .._statistics.base import Statistic
from ._distributions import EmpiricalDistribution, NullDistribution
from ._replicates import replicate


class BaseCriticalValues(Component):
    """Base class for the ways to calibrate a statistic.

    A subclass writes `draw`, which makes series without a change. Blocks, seeds,
    parallel work and p-values are taken care of. One that does not resample
    overrides `null_distribution` instead.

    Attributes
    ----------
    n_replicates : int, default=2000
        How many series are drawn.
    covers : set of str, default=empty
        Which of ``"autocorrelation"``, ``"changing variance"`` and
        ``"long memory"`` the strategy allows for. Summaries warn of the others.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.critical_values import BaseCriticalValues
    >>> from skchange_sn.datasets import load_nile
    >>> class RowBootstrap(BaseCriticalValues):
    ...     def draw(self, scores, shape, rng):
    ...         return scores[rng.integers(len(scores), size=shape[:2])]
    >>> SelfNormalizedCUSUM(critical_values=RowBootstrap()).fit(load_nile()).reject_
    True
    """

    n_replicates = 2000
    covers: Set[str] = frozenset()
    _at_limit = False  # whether the law that was used is for endless series
    _assumption = ""  # on the noise, if that is learned
    _learns = False  # whether replicates of that noise are all that it needs

    def draw(self, scores: Floats, shape: Shape, rng: np.random.Generator) -> Floats:
        """Draw series of scores that have no change.

        Parameters
        ----------
        scores : ndarray of shape (n_observed, n_scores)
            The observed scores, with mean 0. They must not be modified.
        shape : tuple (n_series, n_samples, n_scores)
            The shape to return. `n_samples` equals `n_observed`, but for a monitor,
            where it spans the horizon too, and a row may stand for a block of them.
        rng : numpy.random.Generator
            The only source of randomness to use.

        Returns
        -------
        ndarray
            The series.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define draw(scores, shape, rng) or "
            "null_distribution(statistic, scores, runner)."
        )

    def null_distribution(
        self, statistic: Statistic, scores: Floats, runner: Runner
    ) -> NullDistribution:
        """Find the law of the statistic when nothing changes.

        Parameters
        ----------
        statistic : callable
            Maps an array of shape ``(n_series, statistic.n_samples,
            statistic.n_scores)`` to one value a series. ``statistic.resized(n)``
            is the same statistic for series of n rows.
        scores : ndarray of shape (n_observed, n_scores)
            The observed scores, with mean 0.
        runner : object
            Carries the estimator's ``seed``, ``n_jobs`` and ``verbose``.

        Returns
        -------
        NullDistribution
            The law.
        """
        draw = partial(self.draw, scores)
        return EmpiricalDistribution(
            replicate(statistic, draw, self.n_replicates, runner)
        )

    def check(self, statistic: Statistic) -> None:
        """Raise a ValueError if the strategy is not valid for the statistic."""

    def describe(self) -> str:
        """Say in a few words how the test was calibrated."""
        return f"{self!r}, {self.n_replicates} replicates"

    def _law_for(
        self, statistic: Statistic, scores: Floats, runner: Runner, subject: Subject
    ) -> NullDistribution:
        """Find the law, for a strategy that needs more than the scores."""
        return self.null_distribution(statistic, scores, runner)

    def _known_hurst(self) -> float:
        """Return the H for which sums of n scores are taken to grow like n^H."""
        return 0.5
