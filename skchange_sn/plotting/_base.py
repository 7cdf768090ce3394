"""What the displays share: their source, figure, time axis, title and legend."""

import datetime
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.pipelines import final_input, final_step
from .._input.dates import dates_of
from .._input.labels import format_label
from .._input.times import Times, are_numbers
from .._results import (
    ColumnwiseResult,
    DetectorResult,
    InterventionResult,
    MonitorResult,
    OfflineResult,
    PatternResult,
    RelevantResult,
)

Self = TypeVar("Self", bound="Display")

DATA, ESTIMATE, CHANGE, LIMIT, SEASON = "C0", "black", "C3", "0.35", "goldenrod"
PHASE, SPIKE, HOLIDAY, EPISODE = "green", "darkviolet", "darkorange", "orange"
# A bare day would be read as one of the month in the corner, which is the last.
_DATES: dict[str, Any] = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"],
}
Kind = TypeVar("Kind")

_WANTED: dict[type, str] = {
    ColumnwiseResult: "a ColumnwiseTest",
    OfflineResult: "a test or a segmentation",
    DetectorResult: "a ChangeDetector",
    InterventionResult: "an InterventionTest",
    PatternResult: "a PatternSegmentation",
    RelevantResult: "a RelevantChangeTest",
    MonitorResult: "a SequentialMonitor",
}


class Display:
    """A plot that keeps its data, so that it can be drawn again."""

    title: str = ""

    def plot(self: Self, ax: Any = None) -> Self:
        """Draw, and set ``ax_`` and ``figure_``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        self
            The display.
        """
        if ax is None:
            ax = _pyplot().subplots(figsize=self._size(), layout="constrained")[1]
        self.ax_, self.figure_ = ax, ax.figure
        _head(self._draw(ax) or [ax], self.title)
        return self

    def _size(self) -> tuple[float, float]:
        """Return that of a new figure, in inches."""
        return 8, 4

    def _draw(self, ax: Any) -> list[Any] | None:
        """Draw; return the panels from top to bottom, if there are several."""
        raise NotImplementedError


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which comes with the extra skchange_sn[plot]. "
            'In a clone, run: pip install ".[plot]"'
        ) from error
    return plt


def _head(panels: list[Any], title: str) -> None:
    """Put the title and one legend above the panels, where they hide no data."""
    ax = panels[0]
    entries: dict[str, Any] = {}
    for panel in panels:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    room = 72 * ax.bbox.width / ax.figure.dpi  # in points
    widths = sorted((26 + 4.6 * len(label) for label in entries), reverse=True)
    rows = -(-len(entries) // max(int(np.sum(np.cumsum(widths) < 1.1 * room)), 1))
    legend = ax.legend(
        handles=list(entries.values()),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=-(-len(entries) // rows) if entries else 1,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.5,
    )
    if title:
        lines = title[0].upper() + title[1:]
        if 5.2 * len(title) > room:
            lines = "\n(".join(lines.rsplit(" (", 1))
        ax.set_title(lines, fontsize="medium", pad=10 + 13 * rows, parse_math=False)
    # Names from the data are text, however many dollar signs they hold.
    for text in ax.xaxis.label, ax.yaxis.label, *legend.get_texts():
        text.set_parse_math(False)


def time_axis(ax: Any, labels: Any) -> Any:
    """Set the x axis up for the rows' labels; return their coordinates."""
    from matplotlib import ticker

    name = getattr(labels, "name", None)
    if not are_numbers(labels) and labels.dtype.kind != "m":
        dates = dates_of(labels)
        if dates:
            ax.set_xlabel(name or "date")
            return _date_axis(ax, dates, getattr(labels, "tz", None))
    times = np.asarray(labels)
    if isinstance(labels, pd.MultiIndex):
        times = np.array([" ".join(map(format_label, x)) for x in labels], object)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel(name or "time")
    if times.dtype.kind in "iuf" and np.all(times[1:] >= times[:-1]):
        return times
    ax.xaxis.set_major_formatter(
        lambda at, _: (
            format_label(times[int(at)]).replace("$", r"\$")
            if 0 <= at < len(times)
            else ""
        )
    )
    return np.arange(len(times))


def _date_axis(ax: Any, times: Times, zone: Any) -> Any:
    from matplotlib import dates

    if getattr(ax, "freq", None):  # pandas has drawn here, and counts periods
        return pd.DatetimeIndex(times.local).to_period(ax.freq).asi8
    if times.is_zoned and zone is None:
        zone = datetime.timezone((times.local[0] - times.elapsed[0]).item())
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone, **_DATES))
    return times.elapsed


def in_legend(name: str) -> str:
    """Keep matplotlib from hiding a name that begins with an underscore."""
    return f" {name}" if name.startswith("_") else name


def mark(ax: Any, times: Any, label: str, **style: Any) -> None:
    """Draw vertical lines, with one entry in the legend."""
    for i, time in enumerate(times):
        ax.axvline(time, label=None if i else label, **style)


def clip_infinite(values: Any, least: float) -> Any:
    """Draw an infinite value just above all finite ones and `least`."""
    top = 1.5 * np.max(values, where=np.isfinite(values), initial=least)
    return np.minimum(values, top)


def result_of(estimator: Any, kind: type[Kind], X: ArrayLike | None = None) -> Kind:
    """Return the result of a fitted estimator or pipeline, or of its analysis of X."""
    last = final_step(estimator)
    if not issubclass(getattr(last, "_result_type", object), kind):
        raise TypeError(f"This plot is for {_WANTED[kind]}; got {type(last).__name__}.")
    fitted = last._as_fitted()
    if X is not None:
        fitted = fitted._analysed(final_input(estimator, X))
    return fitted._result()
