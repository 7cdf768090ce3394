"""One cycle of a monitor: a training sample and the rows watched after it."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from ..._core.aliases import Floats
from ..._noise.columns import whiten
from ..._noise.long_run import inverse_root
from ...functionals import BaseFunctional
from ...functionals._base import max_window_rows, scores_of
from ..projection import white_windows
from .buffers import reserve
from .linear import ScalarDetector, SweepDetector
from .scheme import Scheme
from .windows import RangeDetector, WindowDetector

MAX_HORIZON = 10**8  # O(1) a row
MAX_SWEPT_HORIZON = 200_000  # O(k) a row
MAX_TABLE_ENTRIES = 4 * 10**6  # O(k^2) a row: the horizon squared, times the scores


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
    """The rows and the detector's values so far.

    Only these are saved. The detector's working state is rebuilt from them on
    demand, so no saved monitor depends on how a kernel works.
    """

    def __init__(
        self,
        functional: BaseFunctional,
        scheme: Scheme,
        start: int,
        critical_value: float,
        rows: Floats,
        path: Any = (),
        change: int = -1,
    ) -> None:
        self.functional, self.scheme, self.start = functional, scheme, start
        self.critical_value, self.change = critical_value, change
        self._rows, self._path = np.array(rows), np.array(path, dtype=np.float64)
        self.k = len(path)
        self._thresholds = self._thresholds_up_to(self.k)
        self._detector: Any = None

    @classmethod
    def from_plain(cls, functional: BaseFunctional, plain: dict[str, Any]) -> "Cycle":
        """Undo `to_plain`."""
        parts: dict[str, Any] = plain | {"scheme": Scheme(**plain["scheme"])}
        return cls(functional, **parts)

    def to_plain(self) -> dict[str, Any]:
        """Return the cycle as built-in types and arrays."""
        return {
            "scheme": asdict(self.scheme),
            "start": self.start,
            "critical_value": self.critical_value,
            "rows": self.rows,
            "path": self.path,
            "change": self.change,
        }

    @property
    def rows(self) -> Floats:
        """The training rows and the monitored ones."""
        return self._rows[: self.scheme.m + self.k]

    @property
    def path(self) -> Floats:
        """The detector after each monitored row."""
        return self._path[: self.k].copy()

    @property
    def thresholds(self) -> Floats:
        """The threshold at each monitored row."""
        return self._thresholds[: self.k].copy()

    def feed(self, rows: Floats) -> bool:
        """Take rows up to an alarm or the horizon; return whether it goes on."""
        m, k, horizon = self.scheme.m, self.k, self.scheme.horizon
        stop = min(k + len(rows), horizon)
        if stop > len(self._path):
            self._path = reserve(self._path, stop, k)
            self._thresholds = self._thresholds_up_to(len(self._path))
        self._rows = reserve(self._rows, m + stop, m + k)
        self._rows[m + k : m + stop] = rows[: stop - k]
        if stop > k:
            self._detector = self._detector or self._new_detector()
            self.k, self.change = self._detector.advance(
                self._rows[: m + stop], k, self._thresholds, self._path
            )
        return self.change < 0 and self.k < horizon

    def rewind(self, k: int, change: int) -> None:
        """Forget what came after an earlier state."""
        self.k, self.change, self._detector = k, change, None
        self._thresholds = self._thresholds_up_to(len(self._path))

    def _thresholds_up_to(self, k: int) -> Floats:
        return self.critical_value * self.scheme.weights(np.arange(1.0, k + 1))

    def _new_detector(self) -> Any:
        functional, scheme = self.functional, self.scheme
        training = self._rows[: scheme.m]
        centred = functional._centred_at(training)
        scores = scores_of(centred, training)
        white, columns, matrix = whiten(scores, training)
        if not len(columns):
            return RangeDetector(training)
        if not scheme.self_normalize:
            matrix = matrix @ inverse_root(scheme.training_variance(white))
        if not functional.linear:
            windows = white_windows(centred.window_estimates, columns, matrix)
            return WindowDetector(scheme, windows, len(columns))
        padded = np.zeros((scores.shape[1], len(columns)))
        padded[columns] = matrix
        scalar = len(columns) == 1 and not scheme.self_normalize
        kind = ScalarDetector if scalar else SweepDetector
        return kind(scheme, partial(scores_of, functional), training, padded)
