"""The interface of a strategy: how unusual the statistic is."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Set
from functools import partial
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from .._core.aliases import Floats, Shape
from .._core.component import Component
from .._core.parallel import Runner
from .._statistics.base import Statistic
from ._distributions import EmpiricalDistribution, NullDistribution
from ._sources import Subject

Draw = Callable[[Shape, np.random.Generator], Floats]
Value = TypeVar("Value")

_BATCH_VALUES = 2**15  # a batch and its workspace fit in the processor's L2 cache
_BLOCK_NANOSECONDS = 1e7  # long enough to pay for joblib, short enough for Ctrl-C
_CACHE_SIZE = 256

_cache: OrderedDict[Hashable, Any] = OrderedDict()
_cache_lock = Lock()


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


def replicate(statistic: Statistic, draw: Draw, count: int, runner: Runner) -> Floats:
    """Return the statistic of `count` drawn series, the same for any `n_jobs`."""
    values = statistic.n_samples * statistic.n_scores
    block = max(int(_BLOCK_NANOSECONDS / statistic.cost), 1)
    batch = max(_BATCH_VALUES // values // 8 * 8, min(8, 2**22 // values), 1)
    block = -(-block // batch) * batch if values > _BATCH_VALUES else block
    work = partial(_replicate_block, statistic, draw, batch, runner)
    return np.concatenate(runner.run(work, range(count), block, unit=" series"))


def _replicate_block(
    statistic: Statistic, draw: Draw, batch: int, runner: Runner, block: range
) -> Floats:
    rng = runner.rng(block.start)
    out = np.empty(len(block))
    for start in range(0, len(block), batch):
        shape = min(batch, len(block) - start), statistic.n_samples, statistic.n_scores
        series = np.asarray(draw(shape, rng), dtype=np.float64)
        if series.shape != shape:
            raise ValueError(
                f"The strategy drew series of shape {series.shape}. Make its draw "
                f"method return the shape that it is given, here {shape}."
            )
        out[start : start + batch] = statistic(series)
    return out


def cached(key: Hashable, compute: Callable[[], Value]) -> Value:
    """Remember the latest simulated laws. Results must not depend on who computes."""
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    value = compute()
    with _cache_lock:
        _cache[key] = value
        if len(_cache) > _CACHE_SIZE:
            _cache.popitem(last=False)
    return value
