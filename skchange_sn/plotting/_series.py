"""Plots of a whole series over time."""

from dataclasses import dataclass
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
    Display,
    clip_infinite,
    mark,
    time_axis,
)
from ._source import result_of

_MOST_NAMED = 4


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
        values, _, names = result.table
        n, width = values.shape
        columns = names or (
            [f"x{j}" for j in range(width)] if width > 1 else ["series"]
        )
        rows, levels = result.steps
        estimates = levels[np.searchsorted(rows, np.arange(n), side="right")]
        return cls(
            _times(result),
            dict(zip(map(str, columns), values.T, strict=True)),
            dict(zip(result.parameter_names, estimates.T, strict=True)),
            result.changepoints,
            result.intervals,
            None if result.is_level else result.name,
        )

    def _draw(self, ax: Any) -> list[Any]:
        x = time_axis(ax, self.times)
        for j, (name, values) in enumerate(self.series.items()):
            label = name if len(self.series) <= _MOST_NAMED else None
            color = (DATA, "C1", "C2", "C4", "C5", "C9")[j % 6]
            ax.plot(x, values, color=color, linewidth=0.9, alpha=0.8, label=label)
        ax.set_ylabel(next(iter(self.series)) if len(self.series) == 1 else "value")
        mark(ax, x[self.changepoints], "change", color=CHANGE)
        for i, (low, high) in enumerate(self.intervals):
            label = None if i else "95 % interval"
            ax.axvspan(
                x[low], x[high], color=CHANGE, alpha=0.15, linewidth=0, label=label
            )
        other = ax if self.second_axis is None else ax.twinx()
        named = len(self.estimates) <= _MOST_NAMED
        for j, (name, values) in enumerate(self.estimates.items()):
            label = name if named else None if j else "estimates"
            style = ("-", "--", ":", "-.")[j * named]
            other.step(x, values, style, where="post", color=ESTIMATE, label=label)
        if other is ax:
            return []
        other.set_ylabel(self.second_axis)
        other.update_datalim([(other.get_xlim()[0], 0)], updatex=False)
        other.autoscale_view()
        return other.get_legend_handles_labels()[0]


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
