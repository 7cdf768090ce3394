"""The plot of a stream."""

from dataclasses import dataclass
from typing import Any

from .._core.aliases import Floats
from .._results import MonitorResult
from ._base import CHANGE, DATA, LIMIT, Display, clip_infinite, mark, time_axis
from ._source import result_of


@dataclass(eq=False, repr=False)
class MonitorDisplay(Display):
    """A monitor's detector against its threshold.

    Parameters
    ----------
    times : array-like of shape (n_monitored,)
        The labels of the monitored rows.
    detector, threshold : ndarray of shape (n_monitored,)
        The two paths.
    change : int or None, default=None
        If the last row raised an alarm, the change's position among these rows.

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

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> "MonitorDisplay":
        """Plot the latest cycle of a monitor, or of a pipeline that ends in one.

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
        return cls(result.times, result.detector, result.threshold, result.change)

    def _draw(self, ax: Any) -> None:
        x = time_axis(ax, self.times)
        detector = clip_infinite(self.detector, self.threshold.max(initial=1.0))
        ax.plot(x, detector, color=DATA, label="detector")
        ax.plot(x, self.threshold, color=LIMIT, linestyle="--", label="threshold")
        if self.change is not None:
            mark(ax, x[[self.change]], "estimated change", color=CHANGE)
            ax.plot(x[-1], detector[-1], "o", color=CHANGE, label="alarm")
        ax.set_ylabel("detector")
