"""Test each column of a wide table."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers
from .._core.component import Component
from .._core.constraints import N_JOBS, PROBABILITY, HasMethods, StrOptions
from .._core.parallel import Runner, draw_seed
from .._core.pipelines import final_step, seed_names
from .._input.labels import labels_at
from .._input.shape import check_columns
from .._input.table import read_column, split_table
from .._input.time_order import check_time_order
from .._report import summarize_columns
from .._results import ColumnwiseResult
from .._statistics.corrections import adjust_pvalues
from ..exceptions import TooFewReplicatesWarning
from .base import BaseDetector
from .offline import BaseOfflineDetector

_COLUMNS_A_TASK = 20


class _Outcome(NamedTuple):
    statistic: float = math.nan
    pvalue: float = math.nan
    location: int = -1
    error: str = ""
    smallest_pvalue: float = 0.0
    changes: tuple[int, ...] = ()


class ColumnwiseTest(MetaEstimatorMixin, Component):
    """Test each column as a series of its own, and correct for their number.

    Parameters
    ----------
    estimator : estimator
        A test or a segmentation of this package, or a pipeline that ends in one and
        keeps the rows. Its own `alpha` is replaced.
    correction : {"fdr", "holm"} or None, default="fdr"
        ``"fdr"`` (Benjamini and Hochberg) bounds the expected share of false alarms
        among the alarms, and ``"holm"`` the probability of any.
    alpha : float, default=0.05
        That bound.
    n_jobs : int or None, default=None
        The number of joblib workers. It never changes the result.
    verbose : int, default=0
        Show a progress bar if positive.

    Attributes
    ----------
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_features,)
        Before and after the correction; NaN for a column that could not be tested.
    reject_ : ndarray of shape (n_features,)
        Whether the adjusted p-value is at most `alpha`.
    locations_ : ndarray of shape (n_features,)
        Each column's best split, significant or not; -1 if it could not be tested.
    changepoints_ : list of ndarray
        The positions of each column's changes; empty unless it is rejected.
    results_ : dict of ndarray
        A table for ``pandas.DataFrame`` with a row for each column of X: its
        ``column`` name, ``statistic``, ``pvalue``, ``adjusted_pvalue``, ``reject``,
        ``location``, ``change_time`` if rejected, and ``error`` if not tested.
    estimator_ : estimator
        The unfitted copy that is used, with its seed fixed.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn import ColumnwiseTest, SelfNormalizedCUSUM
    >>> X = np.random.default_rng(0).normal(size=(200, 50))
    >>> X[120:, 7] += 3
    >>> test = ColumnwiseTest(SelfNormalizedCUSUM()).fit(X)
    >>> np.flatnonzero(test.reject_), test.locations_[test.reject_]
    (array([7]), array([120]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "estimator": [HasMethods(["fit"])],
        "correction": [StrOptions({"fdr", "holm"}), None],
        "alpha": PROBABILITY,
        "n_jobs": N_JOBS,
        "verbose": ["verbose"],
    }
    _doubts: dict[str, int]

    def __init__(
        self,
        estimator: Any,
        *,
        correction: str | None = "fdr",
        alpha: float = 0.05,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.correction = correction
        self.alpha = alpha
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None) -> "ColumnwiseTest":
        """Test every column. One that cannot be tested is reported in `results_`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series side by side, rows in time order.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_params()
        if not isinstance(final_step(self.estimator), BaseOfflineDetector):
            raise ValueError(
                f"estimator must be a test or a segmentation, such as "
                f"SelfNormalizedCUSUM(); got {self.estimator!r}."
            )
        columns, labels, names = split_table(X)
        draft = self._unfitted()
        check_columns(draft, X, len(columns), reset=True)
        draft.estimator_ = _fix_seeds(self.estimator)
        final_step(draft.estimator_).set_params(alpha=self.alpha)
        series = draft._test_all(columns, labels, names)
        draft._doubts = draft._count_doubts(series)
        self.__dict__ = draft.__dict__
        return self

    def predict(self, X: ArrayLike) -> Integers:
        """Test every column of X and label its rows, without changing any state.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series side by side, rows in time order.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The segment labels of each column; all 0 unless it is rejected.
        """
        check_is_fitted(self)
        columns, labels, names = split_table(X)
        check_columns(self, X, len(columns), reset=False)
        draft = self._as_fitted()._unfitted()
        draft.estimator_ = self.estimator_
        draft._test_all(columns, labels, names)
        return draft._row_labels()

    def fit_predict(self, X: ArrayLike, y: Any = None) -> Integers:
        """Fit, and label the rows of X as `predict` does.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series side by side, rows in time order.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The segment labels of each column; all 0 unless it is rejected.
        """
        return self.fit(X)._row_labels()

    def summary(self) -> str:
        """Describe the result in plain words.

        Returns
        -------
        str
            How many columns were rejected, the clearest of them, how many may be
            false alarms, and those that could not be tested.
        """
        return summarize_columns(self._as_fitted()._result())

    def _result(self) -> ColumnwiseResult:
        return ColumnwiseResult(
            test=repr(self.estimator_),
            correction=self.correction,
            alpha=self.alpha,
            n_samples=self._n_samples,
            columns=self.results_,
            changepoints=self.changepoints_,
            doubts=self._doubts,
        )

    def _count_doubts(self, series: list[Floats | str]) -> dict[str, int]:
        """Examine the rejected columns, whose rows are not kept."""
        blocks = Runner(0, self.n_jobs).run(
            partial(_doubt_block, self.estimator_),
            [series[j] for j in np.flatnonzero(self.reject_)],
            _COLUMNS_A_TASK,
            unit=" columns",
            threads=False,
        )
        return dict(Counter(doubt for block in blocks for doubt in block))

    def _test_all(
        self, columns: Any, labels: Any, names: list[Any] | None
    ) -> list[Floats | str]:
        """Set the results; return each column, or why it cannot be read."""
        check_time_order(labels)
        series = [
            read_column(column, j, labels, names) for j, column in enumerate(columns)
        ]
        blocks = Runner(0, self.n_jobs, self.verbose).run(
            partial(_test_block, self.estimator_),
            series,
            _COLUMNS_A_TASK,
            unit=" columns",
            threads=False,
        )
        outcomes = [outcome for block in blocks for outcome in block]
        statistics, pvalues, locations, errors, floors = map(
            np.array, zip(*(outcome[:-1] for outcome in outcomes), strict=True)
        )
        tested = locations >= 0
        if not tested.any():
            message = f"No column of X could be tested. The first: {errors[0]}"
            # Gaps belong to single columns; any other cause is common to all.
            if not all("missing (NaN)" in error for error in errors):
                raise ValueError(message)
            warnings.warn(message, UserWarning, stacklevel=3)
        self._warn_if_hopeless(floors.max(), int(tested.sum()))
        self.pvalues_, self.locations_ = pvalues, locations
        self.adjusted_pvalues_ = pvalues.copy()
        self.adjusted_pvalues_[tested] = adjust_pvalues(
            pvalues[tested], self.correction
        )
        self.reject_ = self.adjusted_pvalues_ <= self.alpha
        self._n_samples = len(columns[0])
        times = np.full(len(series), None)
        self.changepoints_ = [
            np.array(outcome.changes if reject else (), dtype=np.intp)
            for outcome, reject in zip(outcomes, self.reject_, strict=True)
        ]
        for j, changes in enumerate(self.changepoints_):
            times[j] = labels_at(labels, [locations[j]])[0] if len(changes) else None
        self.results_ = {
            "column": np.fromiter(names or range(len(series)), object),
            "statistic": statistics,
            "pvalue": pvalues,
            "adjusted_pvalue": self.adjusted_pvalues_,
            "reject": self.reject_,
            "location": locations,
            "change_time": times,
            "error": errors.astype(object),
        }
        return series

    def _warn_if_hopeless(self, smallest: float, count: int) -> None:
        if self.correction is not None and smallest * count > self.alpha:
            warnings.warn(
                f"The smallest possible p-value is {smallest:.3g}, so among {count} "
                f"columns a lone change cannot reach alpha={self.alpha:g} after the "
                f"correction. Use at least {math.ceil(count / self.alpha)} replicates, "
                "or critical_values='auto'.",
                TooFewReplicatesWarning,
                stacklevel=4,
            )

    def _row_labels(self) -> Integers:
        rows = np.arange(self._n_samples)
        return np.column_stack(
            [
                np.searchsorted(changes, rows, side="right")
                for changes in self.changepoints_
            ]
        )

    def _migrate(self, version: int) -> None:
        if version < 2 and "results_" in vars(self):
            self._doubts = {}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True  # such a column is reported, not refused
        return tags


def _test_block(estimator: Any, block: Sequence[Floats | str]) -> list[_Outcome]:
    estimator = clone(estimator)
    return [_test_column(estimator, series) for series in block]


def _doubt_block(estimator: Any, block: Sequence[Floats]) -> list[str]:
    estimator = clone(estimator)
    return [doubt for x in block for doubt in final_step(estimator.fit(x))._doubts()]


def _test_column(estimator: Any, series: Floats | str) -> _Outcome:
    if isinstance(series, str):
        return _Outcome(error=series)
    try:
        test = final_step(estimator.fit(series))
    except ValueError as error:
        return _Outcome(error=str(error))
    law = test.null_distribution_  # more replicates would not lower a floor of ties
    smallest = 0.0 if getattr(law, "floor", 0) else float(law.pvalue(math.inf))
    return _Outcome(
        test.statistic_,
        test.pvalue_,
        test.location_,
        "",
        smallest,
        tuple(test.changepoints_),
    )


def _fix_seeds(estimator: Any) -> Any:
    """Return a clone whose every `random_state` is an integer."""
    params, seeds = estimator.get_params(), {}
    for name in seed_names(estimator):
        owner = params.get(name.rpartition("__")[0], estimator)
        ours = isinstance(owner, BaseDetector)  # None may stand for a fixed seed
        seeds[name] = owner._draw_seed() if ours else draw_seed(params[name])
    return clone(estimator).set_params(**seeds)
