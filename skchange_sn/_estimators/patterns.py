"""Find where the pattern of a signal changes."""

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import (
    COUNT,
    PROBABILITY,
    Interval,
    StrOptions,
    validate_params,
)
from .._detect.priors import SMALLEST_WINDOW
from .._input.labels import column_names, labels_at
from .._input.shape import check_enough_rows
from .._input.table import Table
from .._patterns.search import usual_segment
from .._patterns.segment import Segmentation, segment, with_short_gaps
from .._patterns.stretch import Record
from .._report.frames import Columns, Names
from .._results import Diagnosis, Findings, PatternResult
from .._results.base import no_rows
from .._statistics.location import interval_of
from ..critical_values import AnalyticDistribution
from .calls import call_of
from .docstrings import fill_docstring
from .offline import BaseOfflineDetector

if TYPE_CHECKING:
    from ..plotting import PatternDisplay

MOST_VALUES, MOST_COLUMNS = 10**7, 100


@fill_docstring
class PatternSegmentation(BaseOfflineDetector):
    """Find where a signal's pattern changes, even if its mean and variance stay.

    Each window, without its level and scale, is linked to those most like it. Few links
    cross a change of gait, of rhythm or of texture. Permutations give the p-values.

    By default it needs 80 rows. It takes at most 100 columns and ten million values.

    Parameters
    ----------
    window : int or "auto", default="auto"
        The rows in a window. ``"auto"`` pools widths that double from 8
        rows to about a 24th of the series.
    min_segment : int or "auto", default="auto"
        The fewest rows between two changes, or from an end. ``"auto"`` is five of the
        narrowest windows, and no segment is shorter than two.
    n_changes : int or None, default=None
        Take the best so many changes, significant or not.
    alpha : float, default=0.05
        The level: the probability of a false alarm.
    nan_policy : {"omit", "raise"}, default="omit"
        Whether a row with a missing value is a gap in its windows, or is an error.
        Positions always refer to the rows given.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the choice of windows and the permutations. None is a fixed seed.
    n_jobs : int or None, default=None
        The number of joblib threads, which share the stretches of a long series and
        their permutations. It never changes the result.

    Attributes
    ----------
    changes_ : dict
        A table for `pandas.DataFrame` with a row for each change: its ``position`` and
        ``time``, the times ``first`` and ``last`` of its 95 % interval, its ``pvalue``,
        and its ``contrast``.
    pvalues_ : ndarray of shape (n_changes,)
        A p-value for each change, from the rows between its neighbours. It allows for
        the search over all rows.
    contrasts_ : ndarray of shape (n_changes,)
        Of the links that chance would send across each change, the share that stays
        away, in the best width of window: 1 if the two sides have nothing in common.
    n_minor_ : int
        The significant changes that are left out, as faint beside the clearest.
    window_ : int
        The width that tells the segments apart best.
    typical_windows_ : ndarray of shape (n_changes + 1, 2)
        The start and the stop of a window that recurs most closely in each segment.
    min_segment_ : int
        The fewest rows in a segment.
    statistic_ : float
        Minus the logarithm of `pvalue_`.
    path_ : ndarray of shape (n_samples,)
        What a single cut of the whole series would gain at each row.
    $test_attributes
    critical_value_ : float
        The statistic's, at level `alpha`.
    null_distribution_ : NullDistribution
        The law from which it comes.
    functional_ : Mean
        What `segment_estimates_` holds. The mean is not tested.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    ChangeDetector : Changes of the level, the spread or another parameter.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn import PatternSegmentation
    >>> phase = np.arange(1000) / 25 % 1
    >>> x = np.r_[np.sin(2 * np.pi * phase), 2.45 * (phase - 0.5)]
    >>> PatternSegmentation().fit(x).changepoints_.round(-1)
    array([1000])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseOfflineDetector._parameter_constraints,
        "window": [Interval(Integral, 2, None, closed="left"), StrOptions({"auto"})],
        "min_segment": [*COUNT, StrOptions({"auto"})],
        "n_changes": [*COUNT, None],
    }
    _result_type = PatternResult
    functional = "mean"

    def __init__(
        self,
        *,
        window: int | str = "auto",
        min_segment: int | str = "auto",
        n_changes: int | None = None,
        alpha: float = 0.05,
        nan_policy: str = "omit",
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
    ) -> None:
        self.window = window
        self.min_segment = min_segment
        self.n_changes = n_changes
        self.alpha = alpha
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def changes_(self) -> dict[str, Any]:
        """The changes, with their dates and p-values."""
        first, last = self.changepoint_interval().T
        return {
            "position": self.changepoints_.copy(),
            "time": self.change_times_.copy(),
            "first": labels_at(self.index_, first),
            "last": labels_at(self.index_, last),
            "pvalue": self.pvalues_.copy(),
            "contrast": self.contrasts_.copy(),
        }

    @validate_params({"confidence": PROBABILITY}, prefer_skip_nested_validation=True)
    def changepoint_interval(self, confidence: float = 0.95) -> Integers:
        """Return a confidence interval for the position of each change.

        It spans the rows that the votes of the nearby windows allow, and half a window
        more: one that lies across the change may side with either segment.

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
        table = self._table()
        rows = with_short_gaps(table.values, table.used)[1]
        intervals = np.zeros((len(self._places), 2), np.intp)
        for i, (start, losses, width) in enumerate(self._places):
            first, last = interval_of(start, losses, confidence)
            intervals[i] = np.searchsorted(rows, [first - width / 2, last + width / 2])
        return table.spans(intervals)

    def plot(  # type: ignore[override]
        self, X: ArrayLike | None = None, *, ax: Any = None
    ) -> "PatternDisplay":
        """Plot the series with its changes, and a typical window of each segment.

        Parameters
        ----------
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.PatternDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import PatternDisplay

        return PatternDisplay.from_estimator(self, X, ax=ax)

    def _tested(self, whole: Table) -> Table:
        return whole  # a sensor may take many rows within one tick of its clock

    def _check_use(self, table: Table) -> None:
        n_rows, n_columns = table.given.shape
        if n_columns > MOST_COLUMNS or table.given.size > MOST_VALUES:
            raise ValueError(
                f"X has {n_rows:,} rows of {n_columns:,} columns, and the limit is "
                f"{MOST_COLUMNS} columns and {MOST_VALUES:,} values. Split the record, "
                "take means of some rows, or reduce the columns with PCA. If X is "
                "transposed, pass X.T."
            )

    def _fit(self, table: Table) -> None:
        window = None if isinstance(self.window, str) else int(self.window)
        self.min_segment_ = self._fewest_rows(table.values, window)
        self.null_distribution_ = AnalyticDistribution("exponential")
        self.critical_value_ = self.null_distribution_.critical_value(self.alpha)
        Y, rows = with_short_gaps(table.values, table.used)
        record = Record(Y, window, self.min_segment_, self._runner())
        self._keep(table, segment(record, self.critical_value_, self.n_changes), rows)

    def _fewest_rows(self, X: Floats, window: int | None) -> int:
        """Return those of a segment, and check that X has room for the segments."""
        fewest = usual_segment(window)
        if not isinstance(self.min_segment, str):
            fewest = max(int(self.min_segment), 2 * (window or SMALLEST_WINDOW))
        count = (self.n_changes or 1) + 1
        purpose = f" for {count} segments of {fewest} rows (min_segment)"
        check_enough_rows(X.shape, count * fewest, purpose)
        return fewest

    def _keep(self, table: Table, found: Segmentation, rows: Integers) -> None:
        """Set the fitted attributes. `rows` are the record's complete ones."""
        self.statistic_, self.path_ = found.statistic, found.path[rows]
        self._decide(self.null_distribution_.pvalue(found.statistic))
        statistics = np.array([split.statistic for split in found.splits])
        self.pvalues_ = self.null_distribution_.pvalue(statistics)
        contrasts = [max(split.contrasts.values()) for split in found.splits]
        self.contrasts_ = np.clip(contrasts, 0.0, 1.0)
        self.n_minor_, self.window_ = found.n_minor, found.window
        self._places = [(x.start, x.losses, x.width) for x in found.places]
        starts, stops = np.searchsorted(rows, found.typical).T
        self.typical_windows_ = np.column_stack(
            [table.positions(starts), table.after(stops - 1)]
        )
        self.location_ = int(np.searchsorted(rows, found.best_row))
        changes = np.searchsorted(rows, [place.row for place in found.places])
        self._segment(table, changes.tolist())

    @property
    def _has_warning_signs(self) -> bool:
        return False

    def _changes(self) -> Columns:
        return self.changes_

    def _names(self) -> Names:
        columns = column_names(self._column_names, self.n_features_in_)
        return [(", ".join(columns), "pattern")]

    def _calibration(self) -> str:
        return "a Gumbel law, fitted to permutations of runs of rows"

    def _result(self) -> PatternResult:
        return PatternResult(
            **vars(replace(super()._result(), name="pattern")),
            pvalues=self.pvalues_,
            contrasts=self.contrasts_,
            n_minor=self.n_minor_,
            window=self.window_,
            typical_windows=self.typical_windows_,
        )

    def _diagnosis(self) -> Diagnosis:
        return Diagnosis(no_rows(), call_of(self), Findings())
