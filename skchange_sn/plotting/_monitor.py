"""The plot of a stream."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.aliases import Floats, Integers, Mark
from .._report import verdict_on_stream
from .._results import MonitorResult
from .._results.base import no_rows
from ._base import CHANGE, ESTIMATE, LIMIT, Display, mark, result_of, time_axis
from ._panels import (
    columns_shown,
    draw_band,
    draw_column,
    label_time_once,
    means_between,
    note_left_out,
    size_for,
    split,
    with_moving_shares,
)

_DETECTOR = "C4"
_CEILING = 2.5  # times the highest threshold; one jump would flatten all else


@dataclass(eq=False, repr=False)
class MonitorDisplay(Display):
    """A monitor's recent stream with its alarms, above its detector.

    Parameters
    ----------
    times : array-like of shape (n_monitored,)
        The labels of the monitored rows.
    detector, threshold : ndarray of shape (n_monitored,)
        The two paths.
    change : int or None, default=None
        If the last row raised an alarm, the change's position among these rows.
    stream_times : array-like of shape (n_recent,) or None, default=None
        The labels of the recent rows. Without them only the detector is drawn.
    series : dict of str to ndarray of shape (n_recent,), default={}
        The columns of those rows.
    paths : ndarray of shape (2, n_recent) or None, default=None
        The detector and its threshold on them; NaN where they were not watched.
    alarms, changepoints : ndarray of int, default=empty
        Positions among them.
    levels : ndarray of shape (n_recent, n_parameters) or None, default=None
        The parameters at each.
    unreported, gaps : ndarray of int, default=empty
        Where the level moved without an alarm, and the first rows after long gaps.
    title : str, default=""
        The verdict, to stand above the plot.
    marks : list of tuple or None, default=None
        As in `ChangeDisplay`; by default all parameters are levels.
    history : ndarray of int, default=empty
        The changes that were found in training rows, as positions among the recent.

    Attributes
    ----------
    stream_ax_ : matplotlib.axes.Axes or None
        The first column's panel. ``ax_`` has the detector.
    series_axes_ : list of matplotlib.axes.Axes
        The panels of up to eight columns.

    Examples
    --------
    >>> from skchange_sn import SequentialMonitor
    >>> from skchange_sn.datasets import make_ar
    >>> from skchange_sn.plotting import MonitorDisplay
    >>> X, _ = make_ar(200, changepoints=[130], shift=3, random_state=0)
    >>> monitor = SequentialMonitor().fit(X[:100]).partial_fit(X[100:])
    >>> display = MonitorDisplay.from_estimator(monitor)
    """

    times: Any
    detector: Floats
    threshold: Floats
    change: int | None = None
    stream_times: Any = None
    series: dict[str, Floats] = field(default_factory=dict)
    paths: Floats | None = None
    alarms: Integers = field(default_factory=no_rows)
    changepoints: Integers = field(default_factory=no_rows)
    levels: Floats | None = None
    unreported: Integers = field(default_factory=no_rows)
    gaps: Integers = field(default_factory=no_rows)
    title: str = ""
    marks: list[Mark] | None = None
    history: Integers = field(default_factory=no_rows)

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> "MonitorDisplay":
        """Plot a monitor, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        MonitorDisplay
            The plot.
        """
        return cls._from_result(result_of(estimator, MonitorResult)).plot(ax)

    @classmethod
    def _from_result(cls, result: MonitorResult) -> "MonitorDisplay":
        recent = result.recent
        latest = slice(recent.latest, recent.latest + result.n_latest)
        change = None
        if result.n_latest and latest.stop - 1 in recent.alarms:
            change = max(int(recent.changepoints.max(initial=0)) - latest.start, 0)
        X = np.column_stack([*recent.series.values()])
        X = with_moving_shares(X, result.indicators).T
        return cls(
            recent.times[latest],
            recent.detector[latest],
            recent.threshold[latest],
            change,
            recent.times,
            {
                name
                + (
                    " less season" if any(x.column == j for x in result.seasons) else ""
                ): X[j]
                for j, name in enumerate(recent.series)
            },
            np.array([recent.detector, recent.threshold]),
            recent.alarms,
            recent.changepoints,
            recent.levels,
            recent.unreported,
            recent.gaps,
            verdict_on_stream(result),
            result.marks,
            recent.history,
        )

    def _estimates(self) -> list[tuple[Mark, Floats]]:
        levels = [] if self.levels is None else list(self.levels.T)
        plain = [("level", j % len(self.series)) for j in range(len(levels))]
        return list(zip(self.marks or plain, levels, strict=False))

    def _columns(self) -> list[int]:
        if self.stream_times is None or self.paths is None:
            return []
        X, marks = np.column_stack([*self.series.values()]), self._estimates()
        levels = X[:, :0] if self.levels is None else self.levels
        return columns_shown(X, levels, [place for place, _ in marks])

    def _size(self) -> tuple[float, float]:
        return size_for(len(self._columns()) + 1)

    def _draw(self, ax: Any) -> list[Any]:
        columns = self._columns()
        if not columns:
            self.stream_ax_, self.series_axes_ = None, []
            x, paths = time_axis(ax, self.times), (self.detector, self.threshold)
            ended = self.change is not None
            self._draw_detector(
                ax, x, paths, ([-1] if ended else []), ([self.change] if ended else [])
            )
            return [ax]
        earlier = vars(self).get("series_axes_", [])
        if earlier and ax.get_shared_x_axes().joined(earlier[0], ax):
            earlier = [*earlier, ax]
        x = time_axis(ax, self.stream_times)
        panels = split(ax, [3] * len(columns) + [2], len(columns), earlier)
        self.stream_ax_, self.series_axes_ = panels[0], panels[:-1]
        self._draw_detector(ax, x, self.paths, self.alarms, self.changepoints)
        mark(ax, x[self.unreported], "not reported", color=LIMIT, linestyle=":")
        mark(ax, x[self.history], "in the history", color=ESTIMATE, linestyle=":")
        for panel, column in zip(self.series_axes_, columns, strict=True):
            self._draw_column(panel, x, column)
        label_time_once(panels, ax.get_xlabel())
        if len(columns) < len(self.series):
            note_left_out(ax, len(columns), len(self.series))
        return panels

    def _draw_column(self, ax: Any, x: Any, column: int) -> None:
        name, values = [*self.series.items()][column]
        broken = (
            np.insert(x, self.gaps, x[self.gaps]),
            np.insert(values, self.gaps, np.nan),
        )
        draw_column(ax, broken[0], name, broken[1], len(self.series) == 1)
        for place, estimate in self._estimates():
            if place == ("level", column):
                style = {"color": ESTIMATE, "linewidth": 1, "label": "level"}
                ax.step(x, estimate, where="post", **style)
            elif place == ("variance", column):
                cuts = np.union1d(self.changepoints, self.history)
                draw_band(ax, x, means_between(values, cuts), estimate)
        mark(ax, x[self.changepoints], "", color=CHANGE, linewidth=0.8)
        ax.plot(x[self.alarms], values[self.alarms], "o", color=CHANGE)

    def _draw_detector(
        self, ax: Any, x: Any, paths: Any, alarms: Any, changepoints: Any
    ) -> None:
        detector, threshold = paths
        highest = np.max(threshold, where=np.isfinite(threshold), initial=0.0)
        detector = np.minimum(detector, _CEILING * highest or np.inf)
        ax.plot(x, detector, color=_DETECTOR, linewidth=0.9, label="detector")
        ax.plot(x, threshold, color=LIMIT, linestyle="--", label="threshold")
        if len(alarms):
            mark(ax, x[changepoints], "estimated change", color=CHANGE, linewidth=0.8)
            # An alarm from the check of a new training sample has no detector.
            heights = np.nan_to_num(detector[alarms])
            ax.plot(x[alarms], heights, "o", color=CHANGE, label="alarm")
        ax.set_ylabel("detector")
        ax.ticklabel_format(axis="y", scilimits=(-9, 12), useOffset=False)
