"""Test each series of a wide or a long table."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Integers
from .._core.component import Component
from .._core.constraints import N_JOBS, NAN_POLICY, PROBABILITY, HasMethods, StrOptions
from .._core.parallel import Runner, draw_seed
from .._core.pipelines import final_step, seed_names
from .._input.labels import labels_at
from .._input.panel import Panel, for_pipeline, split_panel
from .._input.shape import check_columns
from .._input.table import Table, table_of
from .._report import summarize_columns
from .._report.frames import Names, flat_frame, frame_named, plain_frame
from .._results import ColumnwiseResult
from .._statistics.corrections import adjust_pvalues
from ..exceptions import TooFewReplicatesWarning
from ..functionals._names import resolve_functional
from .base import BaseDetector
from .calls import code_of
from .columnwise_changes import (
    Changes,
    changes_from,
    changes_of,
    join_changes,
    names_of,
    span_of,
    with_ids,
)
from .detector import ChangeDetector
from .intervention import InterventionTest
from .offline import BaseOfflineDetector

if TYPE_CHECKING:
    from ..plotting import ColumnwiseDisplay

_COLUMNS_A_TASK = 20
_EFFECT = ("effect", "effect_low", "effect_high", "relative_effect")


class _Outcome(NamedTuple):
    statistic: float = math.nan
    pvalue: float = math.nan
    location: int = -1
    error: str = ""
    smallest_pvalue: float = 0.0
    changes: tuple[int, ...] = ()
    n_omitted: int = 0
    effect: tuple[float, ...] = (math.nan,) * len(_EFFECT)
    table: Changes | None = None
    steady: bool = False
    names: Names = []  # noqa: RUF012


class ColumnwiseTest(MetaEstimatorMixin, Component):
    """Test each column as a series of its own, and correct for their number.

    A long table is taken as it is, with `by` or indexed by series and time. Its series
    may differ in length and dates. What is said of columns below then holds for each
    series of each column, in the order of their first rows, and positions count the
    rows of that series.

    Parameters
    ----------
    estimator : estimator
        A test or a segmentation of this package, or a pipeline that ends in one and
        keeps the rows. Its own `alpha` is replaced. The columns that it names as
        covariates, exposure or weights go with each of the others, and are not tested.
    by : str, int, list of those or None, default=None
        The columns of a long table, or the levels of its index, that name the series.
    correction : {"fdr", "holm"} or None, default="fdr"
        ``"fdr"`` (Benjamini and Hochberg) bounds the expected share of false alarms
        among the alarms, and ``"holm"`` the probability of any.
    nan_policy : {"omit", "raise"} or None, default=None
        Whether each series' missing values are skipped, or are an error. None leaves
        it to the estimator; a series that it refuses is not tested, with a warning.
    alpha : float, default=0.05
        The bound of the correction.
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
    changes_ : dict
        A table for ``pandas.DataFrame`` with a row for each of those changes: the ids
        of `by`, the ``column`` as in `results_`, its ``position`` and ``time``, the
        parameter ``before`` and ``after``, its ``pvalue``, and the ``adjusted_pvalue``
        of its series. A `ChangeDetector` adds the rest of its own ``changes_``.
    results_ : dict of ndarray
        A table for ``pandas.DataFrame`` with a row for each column of X: the ids of
        `by`, its ``column`` name or id, ``statistic``, ``pvalue``, ``adjusted_pvalue``,
        ``reject``, ``location``, ``change_time`` if rejected, and ``error`` if not
        tested. An `InterventionTest` adds the ``effect``, its 95 % interval
        ``effect_low`` to ``effect_high``, and the ``relative_effect``. A
        `ChangeDetector` adds whether its own verdict is ``steady``; its statistic is
        negative where the rows speak against a change.
    estimator_ : estimator
        The unfitted copy that is used, with its seed fixed.
    n_features_in_ : int
        The number of columns seen in `fit`, but for those of ids and of dates.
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

    The same series as a long table:

    >>> import pandas as pd
    >>> table = pd.DataFrame(X).melt(var_name="sensor")
    >>> test = ColumnwiseTest(SelfNormalizedCUSUM(), by="sensor").fit(table)
    >>> test.changes_["sensor"], test.changes_["position"]
    (array([7]), array([120]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "estimator": [HasMethods(["fit"])],
        "by": [str, Integral, "array-like", None],
        "correction": [StrOptions({"fdr", "holm"}), None],
        "nan_policy": [*NAN_POLICY, None],
        "alpha": PROBABILITY,
        "n_jobs": N_JOBS,
        "verbose": ["verbose"],
    }
    _result_type = ColumnwiseResult
    _names: list[Names] | None = None  # for each row of `changes_`
    _span: Any = None  # the first and the last label, if they are times
    _month_first = False
    _doubts: dict[str, int]  # the counts of warning signs; saved under this name

    def __init__(
        self,
        estimator: Any,
        *,
        by: str | int | Sequence[str | int] | None = None,
        correction: str | None = "fdr",
        nan_policy: str | None = None,
        alpha: float = 0.05,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.correction = correction
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None) -> "ColumnwiseTest":
        """Test every column. One that cannot be tested is reported in `results_`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series side by side, rows in time order; or a long table.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(X, self._split(X))

    def predict(self, X: ArrayLike) -> Integers:
        """Test every column of X and label its rows, without changing any state.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series side by side, rows in time order; or a long table.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The segment labels of each column; all 0 unless it is rejected.
        """
        check_is_fitted(self)
        draft = self._as_fitted()._unfitted()
        draft.estimator = draft.estimator_ = self.estimator_
        panel = draft._split(X)
        check_columns(self, X, panel.names, panel.shape[1], reset=False)
        draft._test_all(panel)
        return draft._row_labels(panel)

    def fit_predict(self, X: ArrayLike, y: Any = None) -> Integers:
        """Fit, and label the rows of X as `predict` does.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series side by side, rows in time order; or a long table.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The segment labels of each column; all 0 unless it is rejected.
        """
        panel = self._split(X)
        return self._fit(X, panel)._row_labels(panel)

    def summary(self) -> str:
        """Describe the result in plain words.

        Returns
        -------
        str
            How many columns were rejected, the clearest of them, how many may be
            false alarms, and those that could not be tested.
        """
        return summarize_columns(self._as_fitted()._result())

    def to_frame(self, table: str = "changes") -> Any:
        """Return a result as a flat table with dates and names, fit for a CSV file.

        Parameters
        ----------
        table : str, default="changes"
            ``"changes"`` has a row for each change of each rejected series, and for
            each parameter if there are several. ``"results"`` has one for each series.

        Returns
        -------
        pandas.DataFrame
            A new frame, with one plain value in each cell.
        """
        check_is_fitted(self)
        makers = {
            "changes": self._changes_frame,
            "results": lambda: plain_frame(self.results_),
        }
        return frame_named(table, makers)

    def plot(self, *, ax: Any = None) -> "ColumnwiseDisplay":
        """Plot the changes of all series on one time line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.ColumnwiseDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import ColumnwiseDisplay

        return ColumnwiseDisplay.from_estimator(self, ax=ax)

    def _changes_frame(self) -> Any:
        names = self._names
        if names is None:  # an earlier release has not saved them
            sides = self.changes_["before" if "before" in self.changes_ else "position"]
            names = [
                [(str(key), f"#{j}") for j in range(np.size(cells))]
                for key, cells in zip(self.changes_["column"], sides, strict=True)
            ]
        return flat_frame(self.changes_, names)

    def _split(self, X: Any) -> Panel:
        self._check_params()
        if not isinstance(final_step(self.estimator), BaseOfflineDetector):
            raise ValueError(
                f"estimator must be a test or a segmentation, such as "
                f"ChangeDetector(); got {self.estimator!r}."
            )
        bare = isinstance(self.estimator, BaseDetector)
        if bare and resolve_functional(self.estimator.functional)._traits.has_response:
            raise ValueError(
                "ColumnwiseTest passes one column at a time, and a regression needs "
                "several. Fit the estimator to each series' rows, as with groupby."
            )
        return split_panel(X, final_step(self.estimator), self.by)

    def _fit(self, X: Any, panel: Panel) -> "ColumnwiseTest":
        draft = self._unfitted()
        check_columns(draft, X, panel.names, panel.shape[1], reset=True)
        draft.estimator_ = _fix_seeds(self.estimator)
        last = final_step(draft.estimator_)
        last.set_params(alpha=self.alpha, nan_policy=self.nan_policy or last.nan_policy)
        draft._test_all(panel)
        draft._span, draft._month_first = span_of(panel)
        draft._doubts = draft._count_warning_signs(panel)
        self.__dict__ = draft.__dict__
        return self

    def _result(self) -> ColumnwiseResult:
        return ColumnwiseResult(
            test=code_of(self.estimator_),
            correction=self.correction,
            alpha=self.alpha,
            lengths=self._lengths,
            is_long=self._is_long,
            n_omitted=self._n_omitted,
            columns=self.results_,
            changepoints=self.changepoints_,
            changes=self.changes_,
            warning_signs=self._doubts,
            span=self._span,
            month_first=self._month_first,
        )

    def _for_members(self, panel: Panel) -> Any:
        estimator = clone(self.estimator_)
        final_step(estimator).set_params(**panel.roles.after_one())
        return estimator

    def _count_warning_signs(self, panel: Panel) -> dict[str, int]:
        """Examine the rejected columns, whose rows are not kept."""
        if not final_step(self.estimator_)._has_warning_signs:
            return {}
        blocks = Runner(0, self.n_jobs).run(
            partial(_signs_in_block, self._for_members(panel)),
            [panel.members[j].table for j in np.flatnonzero(self.reject_)],
            _COLUMNS_A_TASK,
            unit=" columns",
            threads=False,
        )
        return dict(Counter(sign for block in blocks for sign in block))

    def _test_all(self, panel: Panel) -> None:
        series = [member.table for member in panel.members]
        tables = [table for table in series if isinstance(table, Table)]
        for member in panel.members if self.nan_policy == "raise" else ():
            table = member.table
            if isinstance(table, Table):
                names = table.names or [member.key]
                table_of(table.given, table.labels, names, "raise")
        blocks = Runner(0, self.n_jobs, self.verbose).run(
            partial(_test_block, self._for_members(panel)),
            series,
            _COLUMNS_A_TASK,
            unit=" series" if panel.is_long else " columns",
            threads=False,
        )
        outcomes = [outcome for block in blocks for outcome in block]
        statistics, pvalues, locations, errors, floors = map(
            np.array, zip(*(outcome[:5] for outcome in outcomes), strict=True)
        )
        tested = locations >= 0
        keys = np.fromiter((member.key for member in panel.members), object)
        _report_untested(keys[~tested], errors[~tested], len(keys))
        self._warn_if_hopeless(floors.max(), int(tested.sum()))
        self.pvalues_, self.locations_ = pvalues, locations
        self.adjusted_pvalues_ = pvalues.copy()
        self.adjusted_pvalues_[tested] = adjust_pvalues(
            pvalues[tested], self.correction
        )
        self.reject_ = self.adjusted_pvalues_ <= self.alpha
        lengths = [len(table.given) for table in tables]
        self._lengths, self._is_long = (min(lengths), max(lengths)), panel.is_long
        self._n_omitted = sum(outcome.n_omitted for outcome in outcomes)
        times = np.full(len(series), None)
        self.changepoints_ = [
            np.array(outcome.changes if reject else (), dtype=np.intp)
            for outcome, reject in zip(outcomes, self.reject_, strict=True)
        ]
        for j, table in enumerate(series):
            if len(self.changepoints_[j]) and isinstance(table, Table):
                times[j] = labels_at(table.labels, [locations[j]])[0]
        self.results_ = {
            "column": keys,
            "statistic": statistics,
            "pvalue": pvalues,
            "adjusted_pvalue": self.adjusted_pvalues_,
            "reject": self.reject_,
            "location": locations,
            "change_time": times,
            "error": errors.astype(object),
        }
        if isinstance(final_step(self.estimator_), InterventionTest):
            effects = np.transpose([outcome.effect for outcome in outcomes])
            self.results_.update(zip(_EFFECT, effects, strict=True))
        if isinstance(final_step(self.estimator_), ChangeDetector):
            self.results_["steady"] = np.array([x.steady for x in outcomes])
        parts = [outcome.table or {} for outcome in outcomes]
        self.changes_ = join_changes(panel, parts, self.results_)
        self.results_ = with_ids(self.results_, panel, slice(None))
        self._names = [
            names_of(panel, member, outcome.names)
            for member, outcome, rows in zip(
                panel.members, outcomes, self.changepoints_, strict=True
            )
            for _ in rows
        ]

    def _warn_if_hopeless(self, smallest: float, count: int) -> None:
        if self.correction is not None and smallest * count > self.alpha:
            warnings.warn(
                f"The smallest possible p-value is {smallest:.3g}, so among {count} "
                f"columns a lone change cannot reach alpha={self.alpha:g} after the "
                f"correction. Use at least {math.ceil(count / self.alpha)} replicates, "
                "or critical_values='auto'.",
                TooFewReplicatesWarning,
                stacklevel=5,
            )

    def _row_labels(self, panel: Panel) -> Integers:
        labels = np.zeros(panel.shape, dtype=np.intp)
        for member, changes in zip(panel.members, self.changepoints_, strict=True):
            own = np.searchsorted(changes, np.arange(len(member.rows)), side="right")
            labels[member.rows, member.column] = own
        return labels

    def _migrate(self, version: int) -> None:
        if version < 3:
            self._add_parameters(nan_policy=None)
        if version < 3 and "results_" in vars(self):
            self._lengths = (self.__dict__.pop("_n_samples"),) * 2
            self._is_long, self._n_omitted = False, 0
            self._doubts = vars(self).get("_doubts", {})
        if version < 9:
            self._add_parameters(by=None)
        if version < 9 and "results_" in vars(self):
            self.changes_ = changes_from(self.results_, self.changepoints_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags


def _report_untested(keys: Any, errors: Any, count: int) -> None:
    """Warn, since a series that was not tested is not rejected either."""
    if not len(keys):
        return
    if len(keys) < count:
        message = (
            f"{len(keys)} of {count} series could not be tested; results_ says why. "
            f"The first is {keys[0]!r}: {errors[0]}"
        )
    else:
        message = f"No column of X could be tested. The first: {errors[0]}"
        # Gaps belong to single columns; any other cause is common to all.
        if not all("missing (NaN)" in error or "infinite" in error for error in errors):
            raise ValueError(message)
    warnings.warn(message, UserWarning, stacklevel=5)


def _fit_last(estimator: Any, table: Table) -> Any:
    """Fit one series, and return the estimator that tested it."""
    if final_step(estimator) is estimator:
        return estimator.fit(table)
    return final_step(estimator.fit(for_pipeline(table)))


def _test_block(estimator: Any, block: Sequence[Table | str]) -> list[_Outcome]:
    estimator = clone(estimator)
    return [_test_column(estimator, series) for series in block]


def _signs_in_block(estimator: Any, block: Sequence[Table]) -> list[str]:
    estimator = clone(estimator)
    return [sign for x in block for sign in _fit_last(estimator, x)._warning_signs()]


def _test_column(estimator: Any, series: Table | str) -> _Outcome:
    if isinstance(series, str):
        return _Outcome(error=series)
    try:
        test = _fit_last(estimator, series)
    except ValueError as error:
        return _Outcome(error=str(error))
    law = test.null_distribution_  # more replicates would not lower a floor of ties
    smallest = 0.0 if getattr(law, "floor", 0) else float(law.pvalue(math.inf))
    outcome = _Outcome(
        test.statistic_,
        test.pvalue_,
        test.location_,
        "",
        smallest,
        tuple(test.changepoints_),
        int(np.isnan(test.X_fit_).any(axis=1).sum()),
        table=changes_of(test),
        steady=getattr(test, "verdict_", "") == "steady",
        names=test._names() if len(test.changepoints_) else [],
    )
    if not isinstance(test, InterventionTest):
        return outcome
    return outcome._replace(
        effect=(test.effect_, *test.effect_interval_, test.relative_effect_)
    )


def _fix_seeds(estimator: Any) -> Any:
    """Return a clone whose every `random_state` is an integer."""
    params, seeds = estimator.get_params(), {}
    for name in seed_names(estimator):
        owner = params.get(name.rpartition("__")[0], estimator)
        ours = isinstance(owner, BaseDetector)  # None may stand for a fixed seed
        seeds[name] = owner._draw_seed() if ours else draw_seed(params[name])
    return clone(estimator).set_params(**seeds)
