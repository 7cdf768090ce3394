"""The plot of a series against its counterfactual, above the cumulative effect."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Floats
from .._report import verdict_on
from .._results import InterventionResult
from ._base import CHANGE, ESTIMATE, LIMIT, Display, mark, result_of, time_axis
from ._panels import choose_column, draw_column, label_time_once, size_for, split


@dataclass(eq=False, repr=False)
class InterventionDisplay(Display):
    """A series, what it would have been without an intervention, and their difference.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        The rows' labels.
    name : str
        The series' name.
    series, counterfactual : ndarray of shape (n_samples,)
        What was observed, and what would have been.
    start, stop : int
        The positions of the first affected row, and of the first after those.
    amounts : ndarray of shape (n_samples,)
        By how much each row counts in the cumulative effect: 0, 1 or its exposure.
    errors : ndarray of shape (2,)
        The ends of the mean effect's 95 % interval, less its estimate.
    title : str, default=""
        The verdict, to stand above the plot.

    Attributes
    ----------
    panels_ : list of matplotlib.axes.Axes
        The series' panel, which is ``ax_``, and that of the cumulative effect.

    Examples
    --------
    >>> from skchange_sn import InterventionTest
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import InterventionDisplay
    >>> test = InterventionTest(at=1899).fit(load_nile())
    >>> display = InterventionDisplay.from_estimator(test)
    """

    times: Any
    name: str
    series: Floats
    counterfactual: Floats
    start: int
    stop: int
    amounts: Floats
    errors: Floats
    title: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike | None = None,
        *,
        column: int | str = 0,
        ax: Any = None,
    ) -> "InterventionDisplay":
        """Plot a fitted `InterventionTest`, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted test.
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        column : int or str, default=0
            Which of the tested columns to show, by position or by name.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        InterventionDisplay
            The plot.
        """
        result = result_of(estimator, InterventionResult, X)
        j, name = choose_column(result.table, column)
        return cls(
            result.times,
            name,
            result.table.given[:, j],
            result.counterfactual[:, j],
            result.start,
            result.stop,
            result.amounts,
            result.sizes[j, 1:] - result.sizes[j, 0],
            verdict_on(result),
        ).plot(ax)

    def _size(self) -> tuple[float, float]:
        return size_for(2)

    def _draw(self, ax: Any) -> list[Any]:
        x, own = time_axis(ax, self.times), slice(self.start, self.stop)
        _, below = self.panels_ = split(ax, [3, 2], 0, vars(self).get("panels_", []))
        draw_column(ax, x, self.name, self.series, alone=True)
        ax.plot(x, self.counterfactual, color=ESTIMATE, lw=1, label="counterfactual")
        band = {"color": ESTIMATE, "alpha": 0.15, "linewidth": 0}
        ends = self.counterfactual[own] - self.errors[:, None]
        ax.fill_between(x[own], *ends, label="95 % interval", **band)
        excess = np.nan_to_num(self.series - self.counterfactual)
        total = np.cumsum(excess * self.amounts)
        below.axhline(0, color=LIMIT, linewidth=0.6)
        below.plot(x, total, color=CHANGE, label="cumulative effect")
        below.fill_between(
            x, *total + np.outer(self.errors, self.amounts.cumsum()), **band
        )
        below.set_ylabel("cumulative\neffect")
        edges = [self.start] + [self.stop - 1] * (self.stop < len(x))
        for panel in self.panels_:
            mark(panel, x[edges], "intervention", color=LIMIT, ls="--", lw=1)
        label_time_once(self.panels_, ax.get_xlabel())
        return self.panels_
