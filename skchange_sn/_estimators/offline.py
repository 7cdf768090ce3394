"""The base of the estimators that analyse a whole series at once."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers
from .._core.constraints import PROBABILITY, validate_params
from .._diagnostics.background import look_for_background
from .._input.categories import Labels, share_positions
from .._input.labels import column_names, labels_at, same_labels
from .._input.shape import check_columns, counting_times
from .._input.table import Table, table_of
from .._report import summarize
from .._report.frames import Columns, Names, flat_frame, frame_named
from .._results import OfflineResult
from .._statistics.location import location_interval
from ..critical_values import NullDistribution
from ..functionals._base import (
    centred_scores,
    estimate_of,
    parameters_by_column,
    rolling_estimates,
)
from ..metrics import covering_score
from .base import BaseDetector

if TYPE_CHECKING:
    from ..plotting import ChangeDisplay


class BaseOfflineDetector(BaseDetector):
    """A test or a segmentation: it labels the rows of the series that it is given."""

    _result_type: ClassVar[type[OfflineResult]]

    _pooled = False  # whether the rows of one time counted as one
    _categories: Labels | None = None  # of the columns of `X_fit_` that hold codes

    statistic_: float
    null_distribution_: NullDistribution
    location_: int
    path_: Floats
    X_fit_: Floats
    index_: Any
    changepoints_: Integers
    labels_: Integers
    segment_estimates_: Floats

    def predict(self, X: ArrayLike) -> Integers:
        """Analyse a series and label its segments, without changing any state.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The series, rows in time order. It need not be the fitted one.

        Returns
        -------
        ndarray of shape (n_samples,)
            0, 1, ... for each segment; all 0 without a significant change.
        """
        return self._analysed(X).labels_.copy()

    def predict_changepoints(self, X: ArrayLike) -> Integers:
        """Analyse a series and return its changes, without changing any state.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The series, rows in time order. It need not be the fitted one.

        Returns
        -------
        ndarray of shape (n_changes,)
            The sorted positions of the first row of each new segment.
        """
        return self._analysed(X).changepoints_.copy()

    def fit_predict(self, X: ArrayLike, y: Any = None) -> Integers:
        """Fit, and return `labels_`.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The series, rows in time order.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_samples,)
            0, 1, ... for each segment; all 0 without a significant change.
        """
        return self.fit(X, y).labels_.copy()

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Return the covering of the true segments by ``predict(X)``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The series, rows in time order.
        y : array-like of shape (n_samples,)
            The true segment labels.

        Returns
        -------
        float
            See `skchange_sn.metrics.covering_score`.
        """
        return covering_score(y, self.predict(X))

    @validate_params({"confidence": PROBABILITY}, prefer_skip_nested_validation=True)
    def changepoint_interval(self, confidence: float = 0.95) -> Integers:
        """Return a confidence interval for the position of each change.

        It is that of Bai (1997), with a long-run variance for each side, on the rows
        between the neighbouring changes. For rare events, such as those behind an
        extreme quantile, it spans the rows that their likelihood allows.

        Parameters
        ----------
        confidence : float, default=0.95
            The probability that an interval covers the true position.

        Returns
        -------
        ndarray of shape (n_changes, 2)
            The first and the last plausible position, for each of `changepoints_`.
        """
        check_is_fitted(self)
        table, changes = self._observed()
        rows = table.values
        edges = [0, *changes, len(rows)]
        intervals = np.zeros((len(changes), 2), dtype=np.intp)
        for i, (start, change, stop) in enumerate(
            zip(edges, edges[1:], edges[2:], strict=False)
        ):
            X = rows[start:stop]
            scores = centred_scores(self.functional_, X)
            ends = location_interval(scores, X, change - start, confidence)
            intervals[i] = np.add(start, ends)
        return table.spans(intervals)

    def summary(self) -> str:
        """Describe the result in plain words.

        Returns
        -------
        str
            The verdict, when and how the parameter changed, the noise, anything else
            that the rows show, and at most one next step, as code.
        """
        fitted = self._as_fitted()
        return summarize(fitted._result(), fitted._diagnosis())

    def to_frame(self, table: str = "changes") -> Any:
        """Return a result as a flat table with dates and names, fit for a CSV file.

        Parameters
        ----------
        table : str, default="changes"
            ``"changes"`` has a row for each change and parameter, which for the mean is
            for each column. `ChangeDetector` also has ``"phases"``, ``"episodes"``,
            ``"spikes"``, ``"spread_changes"``, ``"season_changes"`` and
            ``"components"``. `InterventionTest` has ``"effects"``, significant or not,
            and ``"components"``.

        Returns
        -------
        pandas.DataFrame
            A new frame, with one plain value in each cell.
        """
        return frame_named(table, self._as_fitted()._frames())

    def plot(self, X: ArrayLike | None = None, *, ax: Any = None) -> "ChangeDisplay":
        """Plot the series with its changes, their intervals and the estimates.

        Parameters
        ----------
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.ChangeDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import ChangeDisplay

        fitted = self._as_fitted()
        analysed = fitted if X is None else fitted._analysed(X)
        return ChangeDisplay._from_result(analysed._result()).plot(ax)

    def _frames(self) -> dict[str, Callable[[], Any]]:
        """Return a maker for each table that `to_frame` has."""
        return {"changes": lambda: self._by_parameter(self._changes())}

    def _changes(self) -> Columns:
        """Return a table of the changes."""
        first, last = self.changepoint_interval().T
        pvalues = getattr(self, "pvalues_", np.full(len(first), self.pvalue_))
        return {
            "position": self.changepoints_,
            "time": self.change_times_,
            "first": labels_at(self.index_, first),
            "last": labels_at(self.index_, last),
            "before": self.segment_estimates_[:-1],
            "after": self.segment_estimates_[1:],
            "size": np.diff(self.segment_estimates_, axis=0),
            "pvalue": pvalues,
        }

    def _names(self) -> Names:
        table = self._table()
        columns = column_names(table.names, table.given.shape[1])
        indicators = share_positions(table.shares)
        return parameters_by_column(self.functional_, table.values, columns, indicators)

    def _by_parameter(self, table: Columns) -> Any:
        return flat_frame(table, [self._names()] * len(table["position"]))

    def _by_row(self, parts: dict[str, Floats]) -> Any:
        """Return a frame with a row for each row given and each tested column."""
        table = self._table()
        rows = np.arange(len(table.given))
        columns = {"position": rows, "time": labels_at(table.labels, rows)}
        names = [(x, "") for x in column_names(table.names, table.given.shape[1])]
        frame = flat_frame(
            columns | {"value": table.given} | parts, [names] * len(rows)
        )
        return frame.drop(columns="parameter")

    def _result(self) -> OfflineResult:
        table = self._observed()[0]
        X = table.values
        common = self._common_result(X, table.names, table.n_omitted, table.shares)
        return OfflineResult(
            **vars(common),
            rolling=table.bridged(rolling_estimates(self.functional_, X))
            if common.model
            else None,
            estimates=self.segment_estimates_,
            table=table,
            is_level=self.functional_._traits.is_level,
            statistic=self.statistic_,
            pvalue=self.pvalue_,
            reject=self.reject_,
            null_distribution=self.null_distribution_,
            location=self.location_,
            changepoints=self.changepoints_,
            intervals=self.changepoint_interval(),
            path=self.path_,
        )

    def _analysed(self, X: ArrayLike) -> "BaseOfflineDetector":
        """Return an estimator fitted to X with this one's seed."""
        check_is_fitted(self)
        table = self._as_fitted()._read(X)
        check_columns(self, X, table.names, table.given.shape[1], reset=False)
        if (
            np.array_equal(table.given, self.X_fit_, equal_nan=True)
            and table.categories == self._categories
            and (table.labels is None or same_labels(table.labels, self.index_))
        ):
            return self
        draft = self._as_fitted()._draft(self._seed)
        table = draft._tested(table._replace(names=table.names or self._column_names))
        with counting_times(table):
            draft._check_use(table)
            draft._fit(table)
        return draft

    def _observed(self) -> tuple[Table, list[int]]:
        """Return the fitted series, and its changes counted in complete rows."""
        table = self._table()
        return table, table.ranks(self.changepoints_).tolist()

    def _table(self) -> Table:
        whole = table_of(self.X_fit_, self.index_, self._column_names)
        table = self._own_columns(whole._replace(categories=self._categories))
        return table.pooled() if self._pooled else table

    def _own_columns(self, whole: Table) -> Table:
        return whole

    @property
    def _has_warning_signs(self) -> bool:
        """Whether `_warning_signs` can name anything, which is known before a fit."""
        return True

    def _warning_signs(self) -> list[str]:
        """Name what could have caused a false alarm; quicker than `_diagnosis`."""
        seen, _ = look_for_background(self.functional_, *self._observed())
        return ["a trend"] if seen.rises else []

    def _decide(self, pvalue: float) -> None:
        """Set the p-value and the verdict."""
        self.pvalue_ = float(pvalue)
        self.reject_ = bool(self.pvalue_ <= self.alpha)

    def _segment(
        self, table: Table, changes: Sequence[int], estimates: Floats | None = None
    ) -> None:
        """Set what follows from the changes, and count all rows from here on."""
        whole = table.known.whole if table.known else table
        self.X_fit_, self.index_, self._column_names = whole[:3]
        self._pooled = table.repeats is not None
        self.location_ = int(table.positions(self.location_))
        self.path_ = table.bridged(self.path_)
        self.changepoints_ = table.positions(changes)
        self.change_times_ = labels_at(table.labels, self.changepoints_)
        sizes = np.diff([0, *self.changepoints_, len(table.given)])
        self.labels_ = np.repeat(np.arange(len(sizes)), sizes)
        if estimates is None:
            parts = np.split(table.values, changes)
            estimates = np.array([estimate_of(self.functional_, x) for x in parts])
        self.segment_estimates_ = estimates
