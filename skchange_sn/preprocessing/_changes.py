"""Move all segments of a series to one level."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from sklearn.base import clone

from .._core.aliases import Floats
from .._core.constraints import StrOptions
from .._detect.prepare import Link
from .._detect.settings import fits_lines
from .._estimators.detector import ChangeDetector
from .._estimators.offline import BaseOfflineDetector
from .._input.clock import Clock, read_clock
from .._input.roles import Roles
from .._input.table import Table
from .._results import DetectorResult, OfflineResult
from ._base import BaseRemover


class RemoveChanges(BaseRemover):
    """Move all segments of a series to the level of the last, or of the first.

    That makes a record homogeneous, as after a gauge was moved, or lets a forecast
    learn from the rows before a change. The season, a steady trend and the noise stay.
    Missing values pass through, and pandas keeps its index.

    Parameters
    ----------
    detector : estimator or None, default=None
        Finds the changes: an offline estimator of this package, for the mean or the
        trend. None is `~skchange_sn.ChangeDetector`. Its covariates, weights and
        controls pass through.
    to : {"last", "first"}, default="last"
        The segment that stays as it is. The others get its slope too.

    Attributes
    ----------
    detector_ : estimator
        The fitted copy of `detector`, with the changes that are removed.
    n_samples_seen_ : int
        The rows passed to `fit` and `partial_fit`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    Notes
    -----
    Rows are shifted, or multiplied where the detector has chosen the logarithm.

    Only `fit` looks for changes, so one in later rows stays. Those rows belong to the
    last segment. Rows are placed by their labels; without any they are taken to come
    right after those seen, unless they begin as the training series does.

    Examples
    --------
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.preprocessing import RemoveChanges
    >>> flow = load_nile(as_frame=True).data
    >>> even = RemoveChanges().fit_transform(flow)
    >>> round(flow.loc[:1898].mean()), round(even.loc[:1898].mean())
    (1098, 850)
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "detector": [BaseOfflineDetector, None],
        "to": [StrOptions({"last", "first"})],
    }

    def __init__(self, detector: Any = None, to: str = "last") -> None:
        self.detector = detector
        self.to = to

    def _fit(self, X: ArrayLike, table: Table) -> None:
        detector = ChangeDetector() if self.detector is None else clone(self.detector)
        roles = Roles.of(detector, table.names, table.given.shape[1])
        self.detector_ = detector.fit(X)
        if roles.exposure or not fits_lines(detector.functional_):
            raise ValueError(
                "RemoveChanges moves the level of the rows, so its detector must test "
                "their mean or trend. Drop its functional, or divide the series by its "
                "exposure first."
            )
        clock = read_clock(table._replace(kept=None))
        result, width = detector._result(), table.given.shape[1]
        tested = np.setdiff1d(range(width), roles.taken)
        excess, self._multiplies = np.zeros(table.given.shape), np.zeros(width, bool)
        if len(result.changepoints):
            excess[:, tested] = _excess(result, clock.times, self.to)
            self._multiplies[tested] = np.equal(_links(result), "log")
        self._times, firsts = np.unique(clock.times, return_index=True)
        self._excess = excess[firsts]
        self._remember(table, clock)

    @property
    def _is_idle(self) -> bool:
        return not self._excess.any()

    def _remove(self, rows: Floats, clock: Clock) -> Floats:
        return self._moved(rows, clock, -1.0)

    def _restore(self, rows: Floats, clock: Clock) -> Floats:
        return self._moved(rows, clock, 1.0)

    def _moved(self, rows: Floats, clock: Clock, sign: float) -> Floats:
        moves = sign * make_interp_spline(self._times, self._excess, k=1)(clock.times)
        factors = np.exp(np.where(self._multiplies, moves, 0.0))
        return np.where(self._multiplies, rows * factors, rows + moves)


def _links(result: OfflineResult) -> list[str]:
    if isinstance(result, DetectorResult):
        return result.links
    return ["identity"] * result.table.given.shape[1]


def _excess(result: OfflineResult, times: Floats, to: str) -> Floats:
    """Return how far the level of each row lies above the line of one segment.

    Under the link "log", that is the logarithm of their ratio.
    """
    table = result.table
    positions = table.positions(np.arange(len(table.values)))
    if isinstance(result, DetectorResult):
        levels = result.fitted_level
    else:
        levels = result.estimates[result.changepoints.searchsorted(positions, "right")]
    outer, inner = (-1, -2) if to == "last" else (0, 1)
    elapsed = times[positions] - times[positions[outer]]
    excess = np.zeros(levels.shape)
    for j, name in enumerate(_links(result)):
        if isinstance(result, DetectorResult) and not result.moved[:, j].any():
            continue
        link = Link(name)
        level = link.apply(levels[:, j])
        slope = (level[inner] - level[outer]) / (elapsed[inner] or 1.0)
        line = level[outer] + slope * elapsed
        excess[:, j] = (
            level - line if name == "log" else levels[:, j] - link.invert(line)
        )
    # A row that the detector has set aside goes with the one before it.
    before = positions.searchsorted(np.arange(len(times)), "right") - 1
    return np.nan_to_num(excess)[np.maximum(before, 0)]
