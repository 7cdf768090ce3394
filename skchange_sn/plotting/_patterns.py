"""The plot of a series' segments, with a typical window of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Floats, Integers
from .._input.labels import column_names
from .._report import verdict_on
from .._results import PatternResult
from ._base import CHANGE, ESTIMATE, Display, mark, result_of, time_axis
from ._panels import draw_column, label_time_once, note_left_out, split, standardized

_MOST_COLUMNS, _MOST_WINDOWS = 3, 8


@dataclass(eq=False, repr=False)
class PatternDisplay(Display):
    """A series with its changes of pattern, above a typical window of each segment.

    It shows the first three columns, and the windows of the eight longest segments.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        The rows' labels.
    series : dict of ndarray of shape (n_samples,)
        Each column, by name.
    changepoints : ndarray of shape (n_changes,)
        The positions of the changes.
    typical_windows : ndarray of shape (n_changes + 1, 2)
        The start and the stop of a window in each segment.
    title : str, default=""
        The verdict, to stand above the plot.

    Attributes
    ----------
    series_axes_ : list of matplotlib.axes.Axes
        The panels of the columns. ``ax_`` is the first.
    windows_ax_ : matplotlib.axes.Axes
        The panel of the windows.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn import PatternSegmentation
    >>> from skchange_sn.plotting import PatternDisplay
    >>> x = np.sin(np.arange(600) / np.repeat([3, 5], 300))
    >>> display = PatternDisplay.from_estimator(PatternSegmentation().fit(x))
    """

    times: Any
    series: dict[str, Floats]
    changepoints: Integers
    typical_windows: Integers
    title: str = ""

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: ArrayLike | None = None, *, ax: Any = None
    ) -> "PatternDisplay":
        """Plot a fitted `PatternSegmentation`, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        PatternDisplay
            The plot.
        """
        result = result_of(estimator, PatternResult, X)
        values = result.table.given
        names = column_names(result.table.names, values.shape[1], "series")
        return cls(
            result.times,
            dict(zip(names, values.T, strict=True)),
            result.changepoints,
            result.typical_windows,
            verdict_on(result),
        ).plot(ax)

    @property
    def _columns(self) -> list[tuple[str, Floats]]:
        return list(self.series.items())[:_MOST_COLUMNS]

    @property
    def _segments(self) -> list[int]:
        """Those whose windows are shown."""
        lengths = np.diff([0, *self.changepoints, len(self.times)])
        return sorted(np.argsort(-lengths, kind="stable")[:_MOST_WINDOWS].tolist())

    def _size(self) -> tuple[float, float]:
        return 8, 3 + 1.6 * len(self._columns)

    def _draw(self, ax: Any) -> list[Any]:
        x, count = time_axis(ax, self.times), len(self._columns)
        heights = [1.0] * count + [0.4 + 0.3 * count]
        self._panels = split(ax, heights, 0, vars(self).get("_panels", []), count)
        *self.series_axes_, self.windows_ax_ = self._panels
        for panel, (name, values) in zip(self.series_axes_, self._columns, strict=True):
            draw_column(panel, x, name, values, len(self.series) == 1)
            width = 1.5 if len(self.changepoints) < _MOST_WINDOWS else 0.6
            mark(panel, x[self.changepoints], "change", color=CHANGE, lw=width)
            for start, stop in self.typical_windows[self._segments]:
                style = {"color": ESTIMATE, "lw": 1, "label": "typical window"}
                panel.plot(x[start:stop], values[start:stop], **style)
        label_time_once(self.series_axes_, ax.get_xlabel())
        if count < len(self.series):
            note_left_out(self.series_axes_[-1], count, len(self.series))
        self._draw_windows(self.windows_ax_)
        return self._panels

    def _draw_windows(self, ax: Any) -> None:
        """Set them side by side, each column in a lane of its own."""
        windows = self.typical_windows[self._segments]
        width = np.ptp(windows, axis=1).max()
        for slot, (start, stop) in enumerate(windows):
            x = slot + 0.06 + 0.88 * np.arange(stop - start) / (width - 1)
            for lane, (_, values) in enumerate(self._columns):
                shape = standardized(values[start:stop, None])
                shape = 0.45 * shape / max(np.abs(shape.filled(0)).max(), 1)
                ax.plot(x, shape - lane, color=ESTIMATE, lw=1)
        mark(ax, np.arange(1, len(windows)), "", color="0.8", lw=0.8)
        ax.set_xticks(np.arange(len(windows)) + 0.5, map(str, self._segments))
        ax.tick_params(length=0)
        label = f"segment: {width} typical rows, less their level and scale"
        ax.set(xlim=(0, len(windows)), yticks=[], xlabel=label)
        ax.set_ylim(0.4 - len(self._columns), 0.6)
