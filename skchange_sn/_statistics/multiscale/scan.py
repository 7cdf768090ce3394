"""A run of rows over which the multiscale monitor's state only grows."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from ..watched import Trace, Watched
from .kernel import advance
from .standard_errors import Sizes, StandardErrors

_BLOCK = 4096  # rows; their work space stays in the processor's cache
# If training had none, this many in as few rows are unlikely at any steady rate.
EVENTS = 6


class Baseline(NamedTuple):
    """All that training gives the kernel."""

    errors: StandardErrors
    sizes: Sizes
    critical_value: float
    least: Floats  # change in each score: in its units, and as a share of its level


class Scan:
    """The kernel's state up to row `end`; it takes no row from `until` on.

    `starts` has the first row of each column's segment. The columns that are `still`
    have had no noise at all, so that their rare events are counted.
    """

    def __init__(
        self,
        baseline: Baseline,
        watched: Watched,
        starts: Integers,
        saved: dict[str, Any],
    ) -> None:
        self.baseline, self.watched, self.starts = baseline, watched, np.array(starts)
        self.start, self.end, self.until = saved["start"], saved["end"], saved["until"]
        self._origins, self._state, self._path = (
            np.array(saved[name]) for name in ("origins", "state", "path")
        )
        self.crossed, self.still = saved["crossed"], saved["still"]
        self.cluster: tuple[int, int] | None = None  # a crossing's column and first row
        spare = len(self._path) - self._state.shape[2]  # older than the kernel reads
        self._state = np.pad(self._state, [(0, 0), (0, 0), (spare, 0)])
        self._peaks = np.zeros(baseline.errors.scales.shape)
        self._place()

    @classmethod
    def after(
        cls,
        baseline: Baseline,
        watched: Watched,
        starts: Integers,
        scores: Floats,
        end: int,
        until: int,
        still: list[int],
    ) -> "Scan":
        """Begin to test at row `end`, with the scores of the rows before it."""
        first, p = end - len(scores), scores.shape[1]
        # A column without noise must come out as zeros, whose sums do not round.
        origins = np.sort(scores[-7:], axis=0)[min(len(scores), 7) // 2]
        empty = {"state": np.zeros((p, 3, 1)), "path": np.zeros(1), "crossed": False}
        saved: dict[str, Any] = {
            "start": end,
            "end": first,
            "until": until,
            "origins": origins,
        }
        saved["still"] = still
        scan = cls(baseline, watched, np.maximum(starts, first), saved | empty)
        scan._reserve(len(scores))
        scan._run(scores, first, quiet=len(scores))
        scan.end = end
        return scan

    def needs(self) -> tuple[int, Integers]:
        """Return the first row that it may still read, and earlier ones it may name."""
        lags = StandardErrors.lags(self.baseline.errors.span)
        return self.end - lags, np.zeros(0, np.intp)

    def trace(self, start: int) -> Trace:
        """Return the detector and its threshold from a row on."""
        start = min(max(start, self.start, self._offset), self.end)
        path = self._path[start - self._offset : self.end - self._offset].copy()
        return Trace(start, path, self.baseline.critical_value)

    def advance(self, rows: Floats, first: int) -> bool:
        """Go on up to a crossing or `until`; return whether neither has come."""
        stop, end = min(first + len(rows), self.until), self.end
        self.crossed, self.cluster = False, None
        while end < stop and not self.crossed:
            last = min(end + _BLOCK, stop)
            if last - self._offset > len(self._path):
                self._reserve(last - end)
            scores = self.watched(rows[: last - first], end - first)
            count = self._run(scores, end)
            for column in self.still:
                count = self._clusters(column, end + count if count else last) or count
            self.end = end = end + count if count else last
            self.crossed = count > 0
        return not self.crossed and end < self.until

    def ratios(self, rows: Floats, first: int) -> Floats:
        """Return each column's and window's share of the threshold at the last row."""
        last = self.end - 1
        self._run(self.watched(rows[: self.end - first], last - first), last)
        return self._peaks / self.baseline.critical_value

    def sign(self, column: int, start: int) -> float:
        """Return which way a still column has moved, from a row on."""
        places = slice(start - self._offset, self.end - self._offset)
        return float(np.sign(self._state[column, 0, places].sum()))

    def gap(self, column: int, start: int, split: int) -> float:
        """Return the mean of the rows from `split` on, less that of those before."""
        x, sums, _ = self._state[column, :, : self.end - self._offset]
        first, edge = sums[start - 1 - self._offset], sums[split - 1 - self._offset]
        head = sums[-4] + 3 * np.median(x[-3:])  # those three are not yet settled
        return (head - edge) / (self.end - split) - (edge - first) / (split - start)

    def forget(self, start: int) -> None:
        """Drop the state that neither the kernel nor a trace from a row on needs."""
        self._state, self._path = self._since(start)
        self._place()

    def restore(self, attributes: dict[str, Any]) -> None:
        """Go back to an earlier copy of its attributes."""
        self.__dict__ = attributes

    def to_plain(self, start: int) -> dict[str, Any]:
        """Return the last two arguments, as built-in types and arrays."""
        state, path = self._since(start)
        state = state[..., -StandardErrors.lags(self.baseline.errors.span) - 1 :].copy()
        state[:, 1, -3:] = 0.0  # not yet settled
        saved = {"start": self.start, "end": self.end, "until": self.until}
        saved |= {
            "still": self.still,
            "origins": self._origins,
            "crossed": self.crossed,
        }
        return {"starts": self.starts, "saved": saved | {"state": state, "path": path}}

    def _clusters(self, column: int, stop: int) -> int:
        """Count the new rows up to a crossing by events, if one comes before `stop`."""
        span, offset = self.baseline.errors.span, self._offset
        start = max(self.end - span, int(self.starts[column]))
        x = self._state[column, 0, start - offset : stop - offset]
        least = self.baseline.least[:, column] @ [1, abs(self._origins[column])]
        first, last = _first_cluster(x, self.end - start, span, least)
        if last < 0:
            return 0
        self.cluster = (column, start + first)
        self._path[start + last - offset] = np.inf
        return start + last + 1 - self.end

    def _since(self, start: int) -> tuple[Floats, Floats]:
        skip = max(min(start, self.needs()[0] - 1) - self._offset, 0)
        kept = slice(skip, self.end - self._offset)
        return self._state[..., kept].copy(), self._path[kept].copy()

    def _reserve(self, count: int) -> None:
        used = self.end - self._offset
        state = np.zeros((len(self._state), 3, max(used + count, 2 * used)))
        state[..., :used] = self._state[..., :used]
        path = np.zeros(state.shape[2])
        path[:used] = self._path[:used]
        self._state, self._path = state, path

    def _run(self, scores: Floats, row: int, quiet: int = 0) -> int:
        scores, at = np.ascontiguousarray(scores), row - self._offset
        return advance(scores, at, quiet, self._state, self._path, *self._arguments)

    def _place(self) -> None:
        """Gather the kernel's arguments once, which spares each single value."""
        errors, sizes, limit, least = self.baseline
        self._offset = self.end - len(self._path)
        starts, columns = self.starts - self._offset, np.vstack([self._origins, *sizes])
        self._arguments = (
            self._peaks,
            starts,
            columns,
            *errors.tables,
            limit,
            np.array(least, order="C"),
        )


def _first_cluster(x: Floats, new: int, span: int, least: float) -> tuple[int, int]:
    """Return the first and last of `EVENTS` values other than 0 within `span` rows.

    The last lies from row `new` on, and the mean between them is at least `least`.
    Both are -1 if there are none.
    """
    (rows,) = np.nonzero(x)
    for i in range(max(int(np.searchsorted(rows, new)), EVENTS - 1), len(rows)):
        first, last = rows[i + 1 - EVENTS], rows[i]
        if last - first < span and abs(x[first : last + 1].mean()) >= least:
            return int(first), int(last)
    return -1, -1
