"""One cycle of a monitor: a training sample and the rows watched after it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from ..._core.aliases import Floats, Integers
from ..._core.jit import reserve
from ...functionals import BaseFunctional
from ...functionals._base import max_window_rows, scores_of
from ..projection import white_windows
from ..watched import Trace, Watched
from .linear import ScalarDetector, SweepDetector
from .scheme import Scheme
from .windows import WindowDetector

MAX_HORIZON = 10**8  # O(1) a row
MAX_SWEPT_HORIZON = 200_000  # O(k) a row
MAX_TABLE_ENTRIES = 4 * 10**6  # O(k^2) a row: the horizon squared, times the scores
_KEPT = 16  # events; a cluster of more is no clearer than its last ones


def check_horizon(functional: BaseFunctional, scheme: Scheme, p: int) -> None:
    """Refuse a horizon that the detector could not reach in reasonable time."""
    limit, remedy = MAX_HORIZON, "a shorter horizon with restart=True"
    if not functional.linear:
        limit = 5 * max_window_rows(functional) - scheme.m
        if scheme.self_normalize:
            limit = min(limit // 10, int((MAX_TABLE_ENTRIES / p) ** 0.5))
    elif scheme.self_normalize or (p > 1 and scheme.detector != "cusum"):
        limit = MAX_SWEPT_HORIZON
    if scheme.self_normalize:
        remedy += ", or self_normalize=False"
    if not 1 <= scheme.horizon <= limit:
        raise ValueError(
            f"The horizon is {scheme.horizon} rows after {scheme.m} training rows, but "
            f"for the {functional.name} with these settings it must lie between 1 and "
            f"the limit of {max(limit, 0)}. "
            + (f"Use {remedy}." if scheme.horizon else "Use a longer one.")
        )


class Cycle:
    """The detector's values after the training rows, which count from row `start`.

    Only these are saved. The detector's working state is rebuilt from the stream on
    demand, so no saved monitor depends on how a kernel works.
    """

    def __init__(
        self,
        functional: BaseFunctional,
        scheme: Scheme,
        start: int,
        critical_value: float,
        training: Floats,
        path: Any = (),
        change: int = -1,
        departures: dict[str, Any] | None = None,
    ) -> None:
        self.functional, self.scheme, self.start = functional, scheme, start
        self.critical_value, self.change = critical_value, change
        self._training = training
        self._path, self.k = np.array(path, dtype=np.float64), len(path)
        self._thresholds = self._thresholds_up_to(self.k)
        self._parts: Any = None
        self._departures = Departures(**departures or {})

    @property
    def end(self) -> int:
        """The row after the last that was watched."""
        return self.start + self.scheme.m + self.k

    def needs(self) -> tuple[int, Integers]:
        """Return the first row that it may still read, and earlier ones it may name."""
        return self.start, np.zeros(0, np.intp)

    def trace(self, start: int) -> Trace:
        """Return the detector and its threshold; all of them, whatever `start`."""
        k = self.k
        return Trace(self.end - k, self._path[:k].copy(), self._thresholds[:k].copy())

    def advance(self, rows: Floats, first: int) -> bool:
        """Go on up to an alarm or the horizon; return whether neither has come.

        `rows` are those of the stream from row `first` on.
        """
        m, k, horizon = self.scheme.m, self.k, self.scheme.horizon
        rows = rows[self.start - first : self.start - first + m + horizon]
        stop = len(rows) - m
        if stop == k:
            return k < horizon
        if stop > len(self._path):
            self._path = reserve(self._path, stop, k)
            self._thresholds = self._thresholds_up_to(len(self._path))
        watched, detector = self._parts = self._parts or self._build()
        departure = since = -1
        moved = watched.departures(rows, m + k)
        if len(moved):
            self._departures, departure, since = self._departures.after(moved)
        if departure >= 0:
            rows, stop = rows[:departure], departure - m
        if detector is None or stop == k:
            self._path[k:stop], self.k = 0.0, stop
        else:
            self.k, self.change = detector.advance(
                rows, k, self._thresholds, self._path
            )
        if departure >= 0 > self.change:
            self._path[stop], self.k, self.change = np.inf, stop + 1, since
        return self.change < 0 and self.k < horizon

    def forget(self, start: int) -> None:
        """Keep everything: a cycle is of bounded length."""

    def restore(self, attributes: dict[str, Any]) -> None:
        """Go back to an earlier copy of its attributes."""
        self.__dict__ = attributes | {"_parts": None}

    def to_plain(self, start: int) -> dict[str, Any]:
        """Return the arguments but for the first two and `training`, as plain data."""
        return {
            "start": self.start,
            "critical_value": self.critical_value,
            "departures": self._departures._asdict(),
            "path": self._path[: self.k],
            "change": self.change,
        }

    def _thresholds_up_to(self, k: int) -> Floats:
        return self.critical_value * self.scheme.weights(np.arange(1.0, k + 1))

    def _build(self) -> tuple[Watched, Any]:
        functional, scheme, training = self.functional, self.scheme, self._training
        centred = functional._centred_at(training)
        scores = scores_of(centred, training)
        columns, padded = scheme.standardised(scores, training)
        watched = Watched(functional, training)
        if not len(columns):
            return watched, None
        if not functional.linear:
            windows = white_windows(centred.window_estimates, columns, padded[columns])
            return watched, WindowDetector(scheme, windows, training, len(columns))
        scalar = len(columns) == 1 and not scheme.self_normalize
        kind = ScalarDetector if scalar else SweepDetector
        return watched, kind(scheme, partial(scores_of, functional), training, padded)


class Departures(NamedTuple):
    """Rows at which a score leaves the value that it had in all the training rows.

    One such row may be a rare event that training has missed. At any steady rate, the
    events before the latest lie anywhere among the rows, so a cluster is a change.
    The `latest` rows count from training's first.
    """

    alpha: float = 0.0
    n_events: int = 0
    latest: tuple[int, ...] = ()

    def after(self, rows: Integers) -> tuple["Departures", int, int]:
        """Add events up to a cluster; also return its last and first row, or -1."""
        alpha, count, latest = self
        for row in rows.tolist():
            if latest:
                more = np.arange(len(latest))[::-1]
                chances = bdtrc(more, count, 1 - np.array(latest) / row)
                # Each event is a look at each cluster. These shares add up to alpha.
                if chances.min() <= alpha / (count * (count + 1) * len(latest)):
                    return self, row, latest[chances.argmin()]
            count, latest = count + 1, (*latest[1 - _KEPT :], row)
        return Departures(alpha, count, latest), -1, -1
