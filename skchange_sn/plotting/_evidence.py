"""Plots of statistics, of p-values and of the laws behind them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Floats, Integers
from .._core.pipelines import final_step
from .._report import verdict_on
from .._results import OfflineResult, RelevantResult
from ..critical_values import NullDistribution
from ..model_selection import rejection_rate
from ._base import (
    CHANGE,
    DATA,
    LIMIT,
    Display,
    clip_infinite,
    mark,
    result_of,
    time_axis,
)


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
    title : str, default=""
        The verdict, to stand above the plot.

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
    title: str = ""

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
            result.times,
            result.path,
            result.changepoints,
            result.path_threshold,
            verdict_on(result),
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


@dataclass(eq=False, repr=False)
class NullDistributionDisplay(Display):
    """The law of the statistic without a change, and the observed value.

    Parameters
    ----------
    distribution : NullDistribution
        The law.
    observed : float
        The statistic; for a relevant change, its standardised excess over delta.
    alpha : float, default=0.05
        The level of the critical value that is marked.
    title : str, default=""
        The verdict, to stand above the plot.

    Examples
    --------
    >>> from skchange_sn import WildBootstrapSN
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import NullDistributionDisplay
    >>> test = WildBootstrapSN().fit(load_nile())
    >>> display = NullDistributionDisplay.from_estimator(test)
    """

    distribution: NullDistribution
    observed: float
    alpha: float = 0.05
    title: str = ""

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, ax: Any = None
    ) -> "NullDistributionDisplay":
        """Plot a fitted test or segmentation, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        NullDistributionDisplay
            The plot.
        """
        result = result_of(estimator, OfflineResult)
        law, title = result.null_distribution, verdict_on(result)
        return cls(law, result.observed, result.alpha, title).plot(ax)

    def _draw(self, ax: Any) -> None:
        null = self.distribution
        low = null.critical_value(0.998)
        high = null.critical_value(max(0.002, 1.01 * float(null.pvalue(np.inf))))
        width = high - low if 0 < high - low < np.inf else 1.0
        edges = low + np.linspace(0, width, 41)
        density = -np.diff(null.pvalue(edges)) / np.diff(edges)
        ax.stairs(
            density, edges, fill=True, color=DATA, alpha=0.6, label="without a change"
        )
        label = f"critical value at {self.alpha:g}"
        ax.axvline(
            null.critical_value(self.alpha), color=LIMIT, linestyle="--", label=label
        )
        shown = np.clip(self.observed, low - 2 * width, low + 3 * width)
        label = f"observed: {self.observed:.4g}" + (
            " (off the scale)" if shown != self.observed else ""
        )
        ax.axvline(shown, color=CHANGE, label=label)
        ax.set(xlabel="statistic", ylabel="density")


@dataclass(eq=False, repr=False)
class RelevanceDisplay(Display):
    """The p-value of a relevant-change test against delta.

    Parameters
    ----------
    deltas, pvalues : ndarray of shape (n_deltas,)
        The curve.
    bound : float
        The confidence bound for the size, where the curve crosses `alpha`.
    alpha : float, default=0.05
        The level.
    title : str, default=""
        The verdict, to stand above the plot.

    Examples
    --------
    >>> from skchange_sn import RelevantChangeTest
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import RelevanceDisplay
    >>> display = RelevanceDisplay.from_estimator(RelevantChangeTest().fit(load_nile()))
    """

    deltas: Floats
    pvalues: Floats
    bound: float
    alpha: float = 0.05
    title: str = ""

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, deltas: ArrayLike | None = None, ax: Any = None
    ) -> "RelevanceDisplay":
        """Plot a fitted `RelevantChangeTest`, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        deltas : array-like or None, default=None
            Where to evaluate the p-value; by default from 0 to past the upper bound.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        RelevanceDisplay
            The plot.
        """
        result = result_of(estimator, RelevantResult)
        if deltas is None:
            end = 1.25 * max(result.upper_bound, result.delta) or 1
            deltas = np.linspace(0, end, 300)
        pvalues = final_step(estimator).pvalue_at(deltas)
        bound = result.lower_bound if result.greater else result.upper_bound
        title = verdict_on(result)
        return cls(np.asarray(deltas), pvalues, bound, result.alpha, title).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.plot(self.deltas, self.pvalues, color=DATA, label="p-value")
        ax.axhline(
            self.alpha, color=LIMIT, linestyle="--", label=f"alpha = {self.alpha:g}"
        )
        ax.axvline(
            self.bound, color=CHANGE, label=f"bound on the size: {self.bound:.3g}"
        )
        ax.set(xlabel="delta, in the parameter's units", ylabel="p-value")


@dataclass(eq=False, repr=False)
class SizePowerDisplay(Display):
    """The rate of rejections against the level.

    Without a change, a test that holds its level follows the diagonal. With one, the
    higher curve is the more powerful.

    Parameters
    ----------
    pvalues : ndarray of shape (n_runs,)
        The p-values of simulated series, as `rejection_rate` gives them.
    name : str, default="test"
        The curve's name in the legend.
    max_level : float, default=0.2
        Where the curve ends.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import make_ar
    >>> from skchange_sn.plotting import SizePowerDisplay
    >>> test = SelfNormalizedCUSUM()
    >>> display = SizePowerDisplay.from_estimator(test, make_ar, n_runs=100)
    """

    pvalues: Floats
    name: str = "test"
    max_level: float = 0.2

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        generator: Callable[..., Any],
        *,
        name: str | None = None,
        ax: Any = None,
        **options: Any,
    ) -> "SizePowerDisplay":
        """Simulate a test's p-values and plot them.

        Parameters
        ----------
        estimator : estimator
            A test or a segmentation, or a pipeline that ends in one.
        generator : callable
            Makes a series; see `skchange_sn.model_selection.rejection_rate`.
        name : str or None, default=None
            The curve's name; by default the estimator's.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; pass an earlier display's ``ax_`` to compare tests.
        **options : dict
            For ``rejection_rate``, such as ``n_runs`` and ``random_state``.

        Returns
        -------
        SizePowerDisplay
            The plot.
        """
        pvalues = rejection_rate(estimator, generator, **options).pvalues
        return cls(pvalues, name or type(estimator).__name__).plot(ax)

    def _draw(self, ax: Any) -> None:
        if np.isnan(self.pvalues).any():
            raise ValueError(
                "A size-power curve needs p-values, and this estimator has none. "
                "Call rejection_rate at each alpha instead."
            )
        levels = np.linspace(0, self.max_level, 201)
        if not ax.lines:
            ax.plot(levels, levels, color=LIMIT, linestyle="--", label="nominal level")
        rates = np.searchsorted(np.sort(self.pvalues), levels, side="right")
        ax.plot(levels, rates / len(self.pvalues), label=self.name)
        ax.set(xlabel="level", ylabel="rate of rejections")
        ax.locator_params(axis="x", nbins=5)
