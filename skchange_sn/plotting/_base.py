"""What the displays share: the figure, the time axis and the legend."""

from typing import Any, TypeVar

import numpy as np

from .._core.optional import is_pandas
from .._input.labels import format_label

Self = TypeVar("Self", bound="Display")

DATA, ESTIMATE, CHANGE, LIMIT, SEASON = "C0", "black", "C3", "0.35", "goldenrod"
MOST_NAMED = 4  # curves of one kind that get their own entry in a legend


class Display:
    """A plot that keeps its data, so that it can be drawn again."""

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
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError(
                "Plots need matplotlib, which comes with the extra skchange_sn[plot]. "
                'In a clone, run: pip install ".[plot]"'
            ) from error
        if ax is None:
            ax = self._new_axes(plt)
        self.ax_, self.figure_ = ax, ax.figure
        others = self._draw(ax) or []
        legend_above(ax, ax.get_legend_handles_labels()[0] + others)
        return self

    def _new_axes(self, plt: Any) -> Any:
        return plt.subplots(figsize=(8, 4), layout="constrained")[1]

    def _draw(self, ax: Any) -> list[Any] | None:
        """Draw; return the legend's entries that lie on other axes."""
        raise NotImplementedError


def legend_above(ax: Any, handles: list[Any]) -> None:
    """Put a legend where it hides no data."""
    legend = ax.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=min(len(handles), 4 if ax.bbox.width > 5 * ax.figure.dpi else 2),
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
    )
    # Names from the data are text, however many dollar signs they hold.
    for text in ax.xaxis.label, ax.yaxis.label, *legend.get_texts():
        text.set_parse_math(False)


def time_axis(ax: Any, labels: Any) -> Any:
    """Set the x axis up for the rows' labels; return their coordinates."""
    from matplotlib import dates, ticker

    name = getattr(labels, "name", None)
    if is_pandas(labels, "PeriodIndex"):
        labels = labels.to_timestamp()
    if is_pandas(labels, "DatetimeIndex"):
        labels = labels.tz_localize(None)
    times = np.asarray(labels)
    if times.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        ax.set_xlabel(name or "date")
        return times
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


def draw_series(ax: Any, x: Any, series: dict[str, Any]) -> None:
    """Draw the columns of a series, and name them."""
    for j, (name, values) in enumerate(series.items()):
        label = in_legend(name) if len(series) <= MOST_NAMED else None
        color = (DATA, "C1", "C2", "C4", "C5", "C9")[j % 6]
        ax.plot(x, values, color=color, linewidth=0.9, alpha=0.8, label=label)
    ax.set_ylabel(next(iter(series)) if len(series) == 1 else "value")


def in_legend(name: str) -> str:
    """Keep matplotlib from hiding a name that begins with an underscore."""
    return " " * name.startswith("_") + name


def mark(ax: Any, times: Any, label: str, **style: Any) -> None:
    """Draw vertical lines, with one entry in the legend."""
    for i, time in enumerate(times):
        ax.axvline(time, label=None if i else label, **style)


def clip_infinite(values: Any, least: float) -> Any:
    """Draw an infinite value just above all finite ones and `least`."""
    top = 1.5 * np.max(values, where=np.isfinite(values), initial=least)
    return np.minimum(values, top)
