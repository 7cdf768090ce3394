"""Compare procedures: on labelled series, or by simulation."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_consistent_length, column_or_1d

from ._core.aliases import Floats, Integers, RandomStateLike
from ._core.constraints import COUNT, N_JOBS, RANDOM_STATE, validate_params
from ._core.parallel import Runner, draw_seed
from ._core.pipelines import final_step, seed_names
from ._input.stacks import rows_by_code

__all__ = ["RejectionRate", "WholeSeriesSplit", "rejection_rate"]

_RUNS_A_TASK = 25


class WholeSeriesSplit(BaseCrossValidator):
    """One fold for each of several series that are stacked in X.

    A test learns nothing that carries over to other rows, so each series is both
    fitted and scored whole. Ordinary folds would cut series apart and join the
    pieces, which creates changes and destroys others.

    Parameters
    ----------
    train_size : int or None, default=None
        For monitors: train on so many first rows of each series, and score the rest.

    Examples
    --------
    >>> from skchange_sn.model_selection import WholeSeriesSplit
    >>> for train, test in WholeSeriesSplit().split(range(5), groups=list("aabbb")):
    ...     print(train, test)
    [0 1] [0 1]
    [2 3 4] [2 3 4]
    """

    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def __init__(self, *, train_size: int | None = None) -> None:
        self.train_size = train_size

    def split(
        self, X: Any, y: Any = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield the rows to fit and the rows to score, for each series.

        Parameters
        ----------
        X : array-like of shape (n_samples, ...)
            The stacked series, each in time order.
        y : array-like or None, default=None
            Not used.
        groups : array-like of shape (n_samples,) or None, default=None
            The series to which each row belongs; by default all are one.

        Yields
        ------
        train, test : ndarray
            Positions of rows.
        """
        check_consistent_length(X, y, groups)
        size = self.train_size
        for rows in _rows_of_groups(np.zeros(len(X)) if groups is None else groups):
            if size is None:
                yield rows, rows
            elif isinstance(size, Integral) and 0 < size < len(rows):
                yield rows[:size], rows[size:]
            else:
                raise ValueError(
                    "train_size must be a number of rows that leaves some to score; "
                    f"got {size!r} for a series of {len(rows)}."
                )

    def get_n_splits(
        self, X: Any = None, y: Any = None, groups: ArrayLike | None = None
    ) -> int:
        """Return the number of series.

        Parameters
        ----------
        X, y : array-like or None, default=None
            Not used.
        groups : array-like of shape (n_samples,) or None, default=None
            The series to which each row belongs; by default all are one.

        Returns
        -------
        int
            The number of folds.
        """
        return 1 if groups is None else len(_rows_of_groups(groups))


def _rows_of_groups(groups: ArrayLike) -> list[Integers]:
    codes, _ = pd.factorize(column_or_1d(np.asarray(groups, object)))
    if codes.min() < 0:
        raise ValueError(
            f"groups has {np.sum(codes < 0)} missing value(s), the first in row "
            f"{codes.argmin()}. Name the series of those rows, or drop them."
        )
    return rows_by_code(codes)


@dataclass(frozen=True)
class RejectionRate:
    """The result of `rejection_rate`.

    Attributes
    ----------
    rate : float
        The share of runs with a rejection or an alarm.
    standard_error : float
        Its binomial standard error.
    rejected : ndarray of shape (n_runs,)
        The verdict of each run.
    pvalues : ndarray of shape (n_runs,)
        The p-value of each run; NaN for an estimator that has none.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import make_ar
    >>> from skchange_sn.model_selection import rejection_rate
    >>> rejection_rate(SelfNormalizedCUSUM(), make_ar, n_runs=10).pvalues.shape
    (10,)
    """

    rate: float
    standard_error: float
    rejected: Any = field(repr=False)
    pvalues: Floats = field(repr=False)


@validate_params(
    {
        "generator": [callable],
        "n_runs": COUNT,
        "train_size": [*COUNT, None],
        "random_state": RANDOM_STATE,
        "n_jobs": N_JOBS,
        "verbose": ["verbose"],
    },
    prefer_skip_nested_validation=False,
)
def rejection_rate(
    estimator: Any,
    generator: Callable[..., Any],
    *,
    n_runs: int = 1000,
    train_size: int | None = None,
    random_state: RandomStateLike = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> RejectionRate:
    """Estimate how often an estimator reports a change, by simulation.

    On series without a change this is its size, and on series with one its power.

    Parameters
    ----------
    estimator : estimator
        Any estimator of this package, or a pipeline that ends in one. A
        `ColumnwiseTest` counts when it rejects any column.
    generator : callable
        Takes a `numpy.random.Generator`, as ``random_state`` or as its only argument,
        and returns a series or a pair (X, y). The ``make_*`` functions of
        `skchange_sn.datasets` do.
    n_runs : int, default=1000
        The number of series.
    train_size : int or None, default=None
        For a monitor, the first rows on which it is trained; the rest are watched.
        By default the horizon ends with the series, so an endless one needs this.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the series and the estimator. With the same integer, all estimators
        see the same series.
    n_jobs : int or None, default=None
        The number of joblib workers. It never changes the result.
    verbose : int, default=0
        Show a progress bar if positive.

    Returns
    -------
    RejectionRate
        The rate, its standard error, and each run's verdict and p-value.

    Examples
    --------
    >>> from functools import partial
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import make_ar
    >>> from skchange_sn.model_selection import rejection_rate
    >>> shifted = partial(make_ar, 200, changepoints=[100], shift=3)
    >>> rejection_rate(SelfNormalizedCUSUM(), shifted, n_runs=50, random_state=0)
    RejectionRate(rate=1.0, standard_error=0.0)
    """
    runner = Runner(draw_seed(random_state), n_jobs, verbose)
    work = partial(_run_block, estimator, generator, train_size, runner)
    blocks = runner.run(work, range(n_runs), _RUNS_A_TASK, unit=" runs", threads=False)
    rejected, pvalues = np.vstack(blocks).T
    rate = float(rejected.mean())
    return RejectionRate(
        rate, math.sqrt(rate * (1 - rate) / n_runs), rejected > 0, pvalues
    )


def _run_block(
    estimator: Any,
    generator: Callable[..., Any],
    train_size: int | None,
    runner: Runner,
    runs: range,
) -> list[tuple[bool, float]]:
    estimator, seeds = clone(estimator), seed_names(estimator)
    by_name = "random_state" in inspect.signature(generator).parameters
    outcomes = []
    for run in runs:
        rng = runner.rng(run)
        series = generator(random_state=rng) if by_name else generator(rng)
        X = series[0] if isinstance(series, tuple) and len(series) == 2 else series
        if getattr(X, "ndim", 2) == 1 and estimator is not final_step(estimator):
            # Transformers refuse 1-D input, and may need the index.
            X = X.to_frame() if hasattr(X, "to_frame") else np.reshape(X, (-1, 1))
        estimator.set_params(**{name: draw_seed(rng) for name in seeds})
        outcomes.append(_outcome(estimator, X, train_size))
    return outcomes


def _outcome(estimator: Any, X: Any, train_size: int | None) -> tuple[bool, float]:
    last = final_step(estimator)
    if not (hasattr(last, "partial_fit") and hasattr(last, "horizon")):
        last = final_step(estimator.fit(X))
        return bool(np.any(last.reject_)), getattr(last, "pvalue_", math.nan)
    if not train_size and last.horizon == math.inf:
        raise ValueError(
            "A monitor without a horizon needs train_size: the number of first rows on "
            "which it is trained."
        )
    m = train_size or round(len(X) / (1 + last.horizon))
    if m >= len(X):
        raise ValueError(f"train_size={m} leaves none of the {len(X)} rows to watch.")
    rows = getattr(X, "iloc", X)
    return bool(estimator.fit(rows[:m]).predict(rows[m:])[-1]), math.nan
