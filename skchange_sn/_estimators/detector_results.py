"""What a fitted `ChangeDetector` shows: all is read from its saved result."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Flags, Floats, Integers
from .._core.constraints import PROBABILITY, validate_params
from .._detect.result import DetectorFit
from .._detect.settings import fits_lines
from .._input.clock import is_auto
from .._input.labels import column_names, labels_at
from .._input.table import Table
from .._report.frames import Columns, plain_frame
from .._report.page import page_of
from .._results import DetectorResult
from .._statistics.location import interval_of
from .modelled import BaseModelDetector

if TYPE_CHECKING:
    from ..plotting import ComponentsDisplay


class FittedDetector(BaseModelDetector):
    """Each table is a dict of columns for `pandas.DataFrame`, made anew at each use."""

    _result_type, _fit_type = DetectorResult, DetectorFit
    _outcome: DetectorFit
    min_change: float | str
    direction: str
    change_times_: Any
    verdict_: str
    pvalues_: Floats
    moved_: Flags
    trend_: Floats

    @property
    def changes_(self) -> dict[str, Any]:
        """The changes, with their dates and sizes."""
        table, result = self._rows_and_result()
        first, last = self.changepoint_interval().T
        (before, after), (low, high) = result.sides, result.size_intervals
        size = after - before
        is_vague = (before == 0) | result.from_zero
        percent = 100 * size / np.where(is_vague, np.nan, np.abs(before))
        is_slope = self.functional_._traits.is_slope
        return {
            "position": self.changepoints_.copy(),
            "time": self.change_times_.copy(),
            "first": labels_at(self.index_, first),
            "last": labels_at(self.index_, last),
            **_cells(before=before, after=after),
            **(_cells(jump=result.jumps) if is_slope else {}),
            "pvalue": result.pvalues.copy(),
            "kind": result.kinds.copy(),
            "end": table.positions(result.end_rows),
            **_cells(size=size, size_low=low, size_high=high),
            **_cells(percent=percent),
            **_cells(slope_before=result.slopes[0], slope_after=result.slopes[1]),
        }

    @property
    def phases_(self) -> dict[str, Any]:
        """The flat or sloped stretches that describe the series."""
        table, result = self._rows_and_result()
        phases = result.phases
        starts = np.r_[0, table.positions(phases.starts[1:])]
        return {
            **_spans(table, starts, np.r_[starts[1:], len(table.given)] - 1),
            **_cells(level=phases.levels, slope=phases.slopes),
            **_cells(level_start=phases.ends[0], level_end=phases.ends[1]),
        }

    @property
    def episodes_(self) -> dict[str, Any]:
        """The brief stretches after which the level is back."""
        table, result = self._rows_and_result()
        episodes = result.episodes
        lasts = table.after(episodes.stops - 1) - 1
        return {
            **_spans(table, table.positions(episodes.rows), lasts),
            **_cells(level=episodes.levels, baseline=episodes.baselines),
            "recurring": episodes.recurring.copy(),
        }

    @property
    def spikes_(self) -> dict[str, Any]:
        """The values that lie far from their neighbours."""
        table, result = self._rows_and_result()
        rows, columns, expected = result.spikes
        return {
            **_places(table, rows, columns),
            "value": table.values[rows, columns],
            "expected": expected.copy(),
        }

    @property
    def spread_changes_(self) -> dict[str, Any]:
        """The rows from which the noise is louder or calmer."""
        table, result = self._rows_and_result()
        rows, columns, before, after = result.spread_changes
        return {
            **_places(table, rows, columns),
            "before": before.copy(),
            "after": after.copy(),
            "ratio": after / before,
        }

    @property
    def season_changes_(self) -> dict[str, Any]:
        """The rows from which a season has another swing, or comes later."""
        table, result = self._rows_and_result()
        rows, columns, periods, before, after, delays = result.season_changes
        return {
            **_places(table, rows, columns),
            "period": periods.copy(),
            "before": before.copy(),
            "after": after.copy(),
            "delay": delays.copy(),
        }

    @property
    def left_out_(self) -> dict[str, Any]:
        """The parameters that were not searched."""
        result = self._as_fitted()._result()
        pairs = sorted((j, why) for why, own in result.left_out.items() for j in own)
        return {
            "position": np.array([j for j, _ in pairs], np.intp),
            "parameter": np.array([result.parameter_names[j] for j, _ in pairs], str),
            "reason": np.array([why for _, why in pairs], str),
        }

    @property
    def components_(self) -> dict[str, Floats]:
        """The parts that add up to each row."""
        result = self._as_fitted()._result()
        parts = result.parts
        return {name: x[:, 0] if x.shape[1] == 1 else x for name, x in parts.items()}

    @validate_params({"confidence": PROBABILITY}, prefer_skip_nested_validation=True)
    def changepoint_interval(self, confidence: float = 0.95) -> Integers:
        """Return a confidence interval for the position of each change.

        It spans the rows to which the change can be moved, under the fitted noise,
        without a significant loss of evidence.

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
        intervals = [
            interval_of(start, loss, confidence) for start, loss in self._outcome.places
        ]
        return self._observed()[0].spans(np.array(intervals, np.intp).reshape(-1, 2))

    def plot_components(
        self, X: ArrayLike | None = None, *, column: int | str = 0, ax: Any = None
    ) -> "ComponentsDisplay":
        """Plot one column above its level, its seasons and its residuals.

        Parameters
        ----------
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        column : int or str, default=0
            Which of the tested columns to show, by position or by name.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.ComponentsDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import ComponentsDisplay

        return ComponentsDisplay.from_estimator(self, X, column=column, ax=ax)

    @property
    def _repr_html_(self) -> Callable[[], str]:
        diagram = super()._repr_html_  # which is missing if the user wants plain text
        return partial(self._page, diagram) if "_outcome" in vars(self) else diagram

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        page = getattr(self, "_repr_html_", None)
        return {"text/plain": repr(self)} | ({"text/html": page()} if page else {})

    def _page(self, diagram: Callable[[], str]) -> str:
        from ..plotting._series import picture_of

        result = self._as_fitted()._result()
        return page_of(result, picture_of(result), diagram())

    def _frames(self) -> dict[str, Callable[[], Any]]:
        episodes = self._outcome.episodes
        return super()._frames() | {
            "phases": lambda: self._by_parameter(self.phases_),
            "episodes": lambda: self._by_parameter(
                self.episodes_ | {"moved": episodes.moved}
            ),
            "spikes": lambda: self._by_cell(self.spikes_),
            "spread_changes": lambda: self._by_cell(self.spread_changes_),
            "season_changes": lambda: self._by_cell(self.season_changes_),
            "components": lambda: self._by_row(self._result().parts),
        }

    def _changes(self) -> Columns:
        return self.changes_ | {"moved": self.moved_, "moved_proba": self.moved_proba_}

    def _by_cell(self, table: Columns) -> Any:
        """Return a frame of a table whose rows each belong to one column."""
        frame = plain_frame(table)
        if "column" not in frame:
            frame.insert(2, "column", self._names()[0][0])
        return frame

    def _calibration(self) -> str:
        if self._outcome.replicated:
            return "replicates of the fitted noise"
        return "a table of simulations"

    def _result(self) -> DetectorResult:
        return DetectorResult(
            **self._result_fields(),
            is_slope=self.functional_._traits.is_slope,
            fits_rows=fits_lines(self.functional_),
            by_calendar=is_auto(self.season),
            min_change=self.min_change,
            direction=self.direction,
        )

    def _rows_and_result(self) -> tuple[Table, DetectorFit]:
        check_is_fitted(self)
        return self._table(), self._outcome


def _cells(**columns: Floats) -> dict[str, Any]:
    """Give each row a number, or a vector if there are several parameters."""
    return {
        name: x[:, 0].copy() if x.shape[1] == 1 else list(x.copy())
        for name, x in columns.items()
    }


def _spans(table: Table, firsts: Integers, lasts: Integers) -> dict[str, Any]:
    return {
        "position": firsts,
        "time": labels_at(table.labels, firsts),
        "end": lasts,
        "until": labels_at(table.labels, lasts),
    }


def _places(table: Table, rows: Integers, columns: Integers) -> dict[str, Any]:
    positions, width = table.positions(rows), table.given.shape[1]
    places = {"position": positions, "time": labels_at(table.labels, positions)}
    if width > 1:
        places["column"] = np.array(column_names(table.names, width))[columns]
    return places
