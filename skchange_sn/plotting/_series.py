"""Plots of a whole series over time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Floats, Integers
from .._input.labels import labels_at
from .._results import OfflineResult
from ._base import (
    CHANGE,
    DATA,
    ESTIMATE,
    LIMIT,
    MOST_NAMED,
    SEASON,
    Display,
    clip_infinite,
    draw_series,
    in_legend,
    mark,
    time_axis,
)
from ._source import result_of

_MOST_PANELS = 8


def _times(result: OfflineResult) -> Any:
    return labels_at(result.table.labels, np.arange(len(result.path)))


@dataclass(eq=False, repr=False)
class ChangeDisplay(Display):
    """A series with its changes, their intervals and the segments' estimates.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        The rows' labels.
    series : dict of ndarray of shape (n_samples,)
        Each column, by name.
    estimates : dict of ndarray of shape (n_samples,)
        Each parameter at each row, by name.
    changepoints : ndarray of shape (n_changes,)
        The positions of the changes.
    intervals : ndarray of shape (n_changes, 2)
        Their 95 % intervals.
    second_axis : str or None, default=None
        The label of a right-hand axis, for estimates that are not in the data's units.
    background : dict of ndarray of shape (n_samples, n_features), default={}
        What was fitted to the columns beside the estimates, such as a season, by name.
    rolling : ndarray of shape (n_samples, n_parameters) or None, default=None
        The parameters in a moving window. In a new figure, each of up to eight then
        gets a panel of its own, in ``panels_``.
    sloped : bool, default=False
        Whether the estimates are lines rather than steps.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import ChangeDisplay
    >>> display = ChangeDisplay.from_estimator(SelfNormalizedCUSUM().fit(load_nile()))
    """

    times: Any
    series: dict[str, Floats]
    estimates: dict[str, Floats]
    changepoints: Integers
    intervals: Integers
    second_axis: str | None = None
    background: dict[str, Floats] = field(default_factory=dict)
    rolling: Floats | None = None
    sloped: bool = False

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: ArrayLike | None = None, *, ax: Any = None
    ) -> "ChangeDisplay":
        """Plot a fitted test or segmentation, or a pipeline that ends in one.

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
        ChangeDisplay
            The plot.
        """
        return cls._from_result(result_of(estimator, OfflineResult, X)).plot(ax)

    @classmethod
    def _from_result(cls, result: OfflineResult) -> "ChangeDisplay":
        table = result.table
        values, names = table.given, table.names
        n, width = values.shape
        columns = names or (
            [f"x{j}" for j in range(width)] if width > 1 else ["series"]
        )
        rows, levels = result.steps
        estimates = levels[np.searchsorted(rows, np.arange(n), side="right")]
        if sloped := result.lines is not None:
            estimates = table.bridged(result.lines)
        background = {}
        for name, curves in result.background.items():
            background[name] = np.full(values.shape, np.nan)
            background[name][table.positions(range(len(curves)))] = curves
        return cls(
            _times(result),
            dict(zip(map(str, columns), values.T, strict=True)),
            dict(zip(result.parameter_names, estimates.T, strict=True)),
            result.changepoints,
            result.intervals,
            None if result.is_level or sloped else result.name,
            background,
            result.rolling,
            sloped,
        )

    def _new_axes(self, plt: Any) -> Any:
        count = len(self.estimates)
        if self.rolling is None or count > _MOST_PANELS:
            return super()._new_axes(plt)
        size = 8, 2.6 + 1.6 * count
        _, axes = plt.subplots(
            1 + count, figsize=size, layout="constrained", sharex=True
        )
        self.panels_ = list(axes[1:])
        return axes[0]

    def _draw(self, ax: Any) -> list[Any]:
        x = time_axis(ax, self.times)
        draw_series(ax, x, self.series)
        for name, curves in self.background.items():
            ax.plot(x, curves, color=SEASON, linewidth=0.7, alpha=0.8)[0].set_label(
                name
            )
        self._mark_changes(ax, x)
        self.panels_ = [
            p for p in getattr(self, "panels_", []) if p.figure is ax.figure
        ]
        if self.panels_:
            return self._draw_panels(ax, x)
        other = ax if self.second_axis is None else ax.twinx()
        named = len(self.estimates) <= MOST_NAMED
        for j, (name, values) in enumerate(self.estimates.items()):
            label = in_legend(name) if named else None if j else "estimates"
            style = ("-", "--", ":", "-.")[j * named]
            drawstyle = "default" if self.sloped else "steps-post"
            other.plot(
                x, values, style, drawstyle=drawstyle, color=ESTIMATE, label=label
            )
        if other is ax:
            return []
        other.set_ylabel(self.second_axis, parse_math=False)
        other.update_datalim([(other.get_xlim()[0], 0)], updatex=False)
        other.autoscale_view()
        return other.get_legend_handles_labels()[0]

    def _mark_changes(self, ax: Any, x: Any) -> None:
        mark(ax, x[self.changepoints], "change", color=CHANGE)
        for i, (low, high) in enumerate(self.intervals):
            label = None if i else "95 % interval"
            ax.axvspan(
                x[low], x[high], color=CHANGE, alpha=0.15, linewidth=0, label=label
            )

    def _draw_panels(self, ax: Any, x: Any) -> list[Any]:
        assert self.rolling is not None
        parts = zip(self.panels_, self.estimates.items(), self.rolling.T, strict=True)
        for panel, (name, values), rolling in parts:
            self._mark_changes(panel, x)
            lines = panel.plot(
                x, rolling, color=LIMIT, linewidth=0.7, label="moving window"
            )
            lines += panel.step(
                x, values, where="post", color=ESTIMATE, label="segments"
            )
            panel.set_ylabel(name.partition(" (")[2][:-1] or name, parse_math=False)
        panel.set_xlabel(ax.get_xlabel(), parse_math=False)
        ax.xaxis.label.set_visible(False)
        return lines


@dataclass(eq=False, repr=False)
class PathDisplay(Display):
    """A statistic's curve over the splits.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        The rows' labels.
    path : ndarray of shape (n_samples,)
        The statistic's term for a new segment that begins at each row.
    changepoints : ndarray of shape (n_changes,)
        The positions of the significant changes.
    critical_value : float or None, default=None
        The height at which the curve is significant, if there is one.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import PathDisplay
    >>> display = PathDisplay.from_estimator(SelfNormalizedCUSUM().fit(load_nile()))
    """

    times: Any
    path: Floats
    changepoints: Integers
    critical_value: float | None = None

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: ArrayLike | None = None, *, ax: Any = None
    ) -> "PathDisplay":
        """Plot the `path_` of a test or segmentation, or of a pipeline's last step.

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
        PathDisplay
            The plot.
        """
        result = result_of(estimator, OfflineResult, X)
        return cls(
            _times(result), result.path, result.changepoints, result.path_threshold
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        x = time_axis(ax, self.times)
        ax.plot(
            x,
            clip_infinite(self.path, self.critical_value or 1),
            color=DATA,
            label="statistic",
        )
        if self.critical_value is not None:
            ax.axhline(
                self.critical_value, color=LIMIT, linestyle="--", label="critical value"
            )
        mark(ax, x[self.changepoints], "change", color=CHANGE)
        ax.set_ylabel("statistic at each split")
