"""The plot of a stream."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.aliases import Floats, Integers
from .._results import MonitorResult
from ._base import (
    CHANGE,
    ESTIMATE,
    LIMIT,
    Display,
    draw_series,
    legend_above,
    mark,
    time_axis,
)
from ._source import result_of

_DETECTOR = "C4"
_FLAT = 20  # times a column's range, on an axis of which it would be a flat line
_CEILING = 2.5  # times the highest threshold; one jump would flatten all else


def _no_rows() -> Integers:
    return np.zeros(0, np.intp)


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
        The parameter at each, if it is in the units of the rows.
    unreported, gaps : ndarray of int, default=empty
        Where the level moved without an alarm, and the first rows after long gaps.

    Attributes
    ----------
    stream_ax_ : matplotlib.axes.Axes or None
        The axes of the stream. ``ax_`` has the detector.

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
    alarms: Integers = field(default_factory=_no_rows)
    changepoints: Integers = field(default_factory=_no_rows)
    levels: Floats | None = None
    unreported: Integers = field(default_factory=_no_rows)
    gaps: Integers = field(default_factory=_no_rows)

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
        return cls(
            recent.times[latest],
            recent.detector[latest],
            recent.threshold[latest],
            change,
            recent.times,
            recent.series,
            np.array([recent.detector, recent.threshold]),
            recent.alarms,
            recent.changepoints,
            recent.levels,
            recent.unreported,
            recent.gaps,
        )

    def _new_axes(self, plt: Any) -> Any:
        if self.stream_times is None:
            return super()._new_axes(plt)
        _, (self.stream_ax_, ax) = plt.subplots(
            2, figsize=(8, 5), layout="constrained", sharex=True, height_ratios=(3, 2)
        )
        return ax

    def _draw(self, ax: Any) -> None:
        if self.stream_times is None or self.paths is None:
            self.stream_ax_, ended = None, self.change is not None
            x, paths = time_axis(ax, self.times), (self.detector, self.threshold)
            self._draw_detector(ax, x, paths, [-1] * ended, [self.change] * ended)
            return
        top = getattr(self, "stream_ax_", None)
        if top is None or not top.get_shared_x_axes().joined(top, ax):
            top = _split(ax)
        self.stream_ax_, x = top, time_axis(ax, self.stream_times)
        top.tick_params(labelbottom=False)
        top.xaxis.get_offset_text().set_visible(False)
        self._draw_detector(ax, x, self.paths, self.alarms, self.changepoints)
        mark(ax, x[self.unreported], "not reported", color=LIMIT, linestyle=":")
        self._draw_stream(top, x)

    def _draw_stream(self, ax: Any, x: Any) -> None:
        X = np.column_stack([*self.series.values()])
        centres, units, levels = np.zeros(X.shape[1]), np.ones(X.shape[1]), self.levels
        ranges = np.nanmax(X, axis=0) - np.nanmin(X, axis=0)
        whole = np.nanmax(X) - np.nanmin(X)
        if scaled := whole > _FLAT * ranges.min(initial=np.inf, where=ranges > 0):
            centres, units = np.nanmedian(X, axis=0), np.where(ranges > 0, ranges, 1.0)
        X = (X - centres) / units
        broken = np.insert(X, self.gaps, np.nan, axis=0).T
        series = dict(zip(self.series, broken, strict=True))
        draw_series(ax, np.insert(x, self.gaps, x[self.gaps]), series)
        if scaled:
            ax.set_ylabel("share of its range")
        for j, values in enumerate(() if levels is None else levels.T):
            values = (values - centres[j % len(units)]) / units[j % len(units)]
            label = None if j else "level"
            ax.step(x, values, where="post", color=ESTIMATE, linewidth=1, label=label)
        mark(ax, x[self.changepoints], "", color=CHANGE, linewidth=0.8)
        if len(self.alarms):
            ax.plot(x[self.alarms], X[self.alarms], "o", color=CHANGE)
        if handles := ax.get_legend_handles_labels()[0]:
            legend_above(ax, handles)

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


def _split(ax: Any) -> Any:
    """Give the upper part of some axes to new ones."""
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(2, 1, height_ratios=(3, 2))
        ax.set_subplotspec(grid[1])
        return ax.figure.add_subplot(grid[0], sharex=ax)
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom, width, 0.34 * height))
    upper = left, bottom + 0.48 * height, width, 0.52 * height
    return ax.figure.add_axes(upper, sharex=ax)
