"""The plot of a statistic over time."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._core.aliases import Floats, Integers
from .._report import verdict_on
from .._results import OfflineResult
from ._base import CHANGE, DATA, LIMIT, Display, clip_infinite, mark, time_axis
from ._source import result_of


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
