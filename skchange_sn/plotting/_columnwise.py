"""The time line of the changes of many series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.aliases import Floats, Integers
from .._input.dates import dates_of
from .._input.labels import format_label, join_labels
from .._input.times import are_numbers
from .._report.columnwise import verdict_on_columns
from .._results import ColumnwiseResult
from ._base import CHANGE, DATA, LIMIT, Display, result_of, time_axis

_MOST_NAMED = 40  # series; more lie too close for their names
_MARKERS = {
    1: ("rise", "^", CHANGE),
    -1: ("fall", "v", DATA),
    0: ("other change", "o", LIMIT),
}


@dataclass(eq=False, repr=False)
class ColumnwiseDisplay(Display):
    """The changes of many series on one time line, with a lane for each series.

    Series without a change are left out. The others are in the order of their first
    change, so that those which changed together stand together.

    Parameters
    ----------
    names : list of str
        The name of each lane, from top to bottom.
    lanes : ndarray of shape (n_changes,)
        The lane of each change.
    times : array-like of shape (2 + 3 * n_changes,)
        The first and the last time of the table. Then the times of the changes, the
        first times of their intervals, and the last.
    signs : ndarray of shape (n_changes,)
        1 for a rise, -1 for a fall, and 0 for another change, such as a bend.
    title : str, default=""
        The verdict, to stand above the plot.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn import ChangeDetector, ColumnwiseTest
    >>> from skchange_sn.plotting import ColumnwiseDisplay
    >>> X = np.random.default_rng(0).normal(size=(200, 5))
    >>> X[120:, 3] += 3
    >>> test = ColumnwiseTest(ChangeDetector()).fit(X)
    >>> ColumnwiseDisplay.from_estimator(test).names
    ['3']
    """

    names: list[str]
    lanes: Integers
    times: Any
    signs: Floats
    title: str = ""

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> "ColumnwiseDisplay":
        """Plot a fitted `ColumnwiseTest`, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        ColumnwiseDisplay
            The plot.
        """
        result = result_of(estimator, ColumnwiseResult)
        counts = [len(rows) for rows in result.changepoints]
        owners = np.repeat(np.arange(len(counts)), counts)
        times = _times_of(result)
        in_order = pd.unique(owners[times[2 : 2 + len(owners)].argsort(kind="stable")])
        names = [format_label(key) for key in result.columns["column"][in_order]]
        lanes = pd.Index(in_order).get_indexer(owners)
        title = verdict_on_columns(result)
        return cls(names, lanes, times, _signs(result.changes), title).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 8, 2 + 0.2 * min(len(self.names), _MOST_NAMED)

    def _draw(self, ax: Any) -> None:
        codes, in_order = pd.Index(self.times).factorize(sort=True)
        x = time_axis(ax, in_order)[codes]
        times, firsts, lasts = x[2:].reshape(3, -1)
        count, is_named = len(self.names), len(self.names) <= _MOST_NAMED
        ax.plot(x[:2], [0, 0], linestyle="none")  # sets the range
        if np.any(firsts != lasts):
            style = {"color": "0.75", "label": "95 % interval"}
            ax.hlines(self.lanes, firsts, lasts, lw=3 if is_named else 1, **style)
        for sign, (label, marker, color) in _MARKERS.items():
            shown = self.signs == sign
            if shown.any():
                style = {"color": color, "label": label}
                places = times[shown], self.lanes[shown]
                ax.plot(*places, marker, markersize=7 if is_named else 3, **style)
        ax.set_ylim(max(count, 1) - 0.3, -0.7)
        if is_named:
            ax.set_yticks(range(count), self.names, parse_math=False, fontsize="small")
            ax.grid(axis="y", color="0.92")
            ax.set_axisbelow(True)
        else:
            ax.set(yticks=[], ylabel=f"{count} series, by their first change")


def _times_of(result: ColumnwiseResult) -> Any:
    """Return dates or numbers; or positions, if the labels are no times."""
    changes, labels = result.changes, result.span
    if labels is not None:
        for key in "time", "first", "last":
            labels = join_labels(labels, changes.get(key, changes["time"]))
        if are_numbers(labels) or isinstance(labels, pd.DatetimeIndex):
            return labels
        dates = dates_of(labels, result.month_first)
        if dates:
            return dates.local
    return np.r_[0, result.lengths[1] - 1, np.tile(changes["position"], 3)]


def _signs(changes: dict[str, Any]) -> Floats:
    signs = np.zeros(len(changes["position"]))
    for i, sides in enumerate(
        zip(changes.get("before", ()), changes.get("after", ()), strict=True)
    ):
        move = np.nan_to_num(np.ravel(sides[1] - sides[0]))
        signs[i] = np.sign(move[0]) if len(move) == 1 else 0
    return signs
