"""A cycle without a horizon, for a linear functional, in bounded time and memory.

It keeps the running sums of the white scores, and the two convex hulls of each. The
detectors' maxima and the least-squares date all lie at vertices, of which noise has
about log(rows).
"""

import math
from typing import Any

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._core.jit import contiguous, inlined, kernel, reserve
from ...functionals import BaseFunctional
from ...functionals._base import scores_of
from ..hull import farthest, push
from ..location import interval_of
from ..watched import Trace, Watched
from .cycle import Departures
from .linear import affine_map, white_score
from .scheme import DETECTORS, Scheme, open_weight

_weight = inlined(open_weight)


def check_bounded(functional: BaseFunctional, scheme: Scheme, p: int) -> None:
    """Refuse what would cost more with every row."""
    if not functional.linear:
        raise ValueError(
            f"With horizon=inf, the {functional.name} would be estimated on ever "
            "longer windows, which cannot run in bounded time. Use "
            "detector='multiscale', which never expires, with a finite horizon; or "
            "monitor a mean, with Transformed."
        )
    if p > 1 and scheme.detector != "cusum":
        raise ValueError(
            f"With horizon=inf and {p} scores, detector={scheme.detector!r} would "
            "search all earlier rows, which cannot run in bounded time. Use "
            "detector='cusum', or detector='multiscale' with a finite horizon."
        )


class OpenCycle:
    """The sums and hulls after the training rows, and the detector's latest values."""

    def __init__(
        self,
        functional: BaseFunctional,
        scheme: Scheme,
        start: int,
        critical_value: float,
        training: Floats,
        saved: dict[str, Any] | None = None,
        departures: dict[str, Any] | None = None,
    ) -> None:
        self.functional, self.scheme, self.start = functional, scheme, start
        self.critical_value = critical_value
        self._watched = Watched(functional, training)
        self._kind, self._shape = DETECTORS.index(scheme.detector), scheme.shape
        saved = saved or _beginning(scores_of(functional, training), training, scheme)
        self.k, self.change = saved["k"], saved["change"]
        self._map, self._sums, self._sizes, self._hulls, self._path = (
            np.array(saved[name]) for name in ("map", "sums", "sizes", "hulls", "path")
        )
        self._forgotten = self.k - len(self._path)
        self._departures = Departures(**departures or {})

    @property
    def end(self) -> int:
        """The row after the last that was watched."""
        return self.start + self.scheme.m + self.k

    def needs(self) -> tuple[int, Integers]:
        """Return the first row that it may still read, and earlier ones it may name."""
        named = np.union1d(self._contrasts()[0], self._departures.latest)
        return self.end, self.start + named.astype(np.intp)

    def trace(self, start: int) -> Trace:
        """Return the detector and its threshold from a row on."""
        skip = min(max(start - self.end + self.k, self._forgotten), self.k)
        weights = self.scheme.weights(np.arange(skip + 1.0, self.k + 1))
        path = self._path[skip - self._forgotten : self.k - self._forgotten].copy()
        return Trace(self.end - len(path), path, self.critical_value * weights)

    def advance(self, rows: Floats, first: int) -> bool:
        """Go on up to an alarm; return whether none has come."""
        rows, held = rows[self.end - first :], self.k - self._forgotten
        if not len(rows):
            return True
        self._path = reserve(self._path, held + len(rows), held)
        scores = np.ascontiguousarray(scores_of(self.functional, rows))
        seen, departure, since = self.scheme.m + self.k, -1, -1
        moved = self._watched.departures(rows, 0)
        if len(moved):
            self._departures, departure, since = self._departures.after(seen + moved)
        if departure >= 0:
            scores = scores[: departure - seen]
        if self._add(scores):
            j, contrasts, _ = self._contrasts()
            factors = (1, 1 / j, j == self.scheme.m)[self._kind]
            self.change = int(j[np.argmax(contrasts * factors)])
        elif departure >= 0:
            self._path[self.k - self._forgotten] = np.inf
            self.k, self.change = self.k + 1, since
        return self.change < 0

    def least_squares(self) -> tuple[int, int, int]:
        """Return the row of an alarm's change, and vertices that bound it at 95 %."""
        if self._path[self.k - self._forgotten - 1] == np.inf:
            return (self.start + self.change,) * 3
        j, contrasts, sides = self._contrasts()
        u = self.end - self.start
        # A self-normalizer is about a sixth of the variance.
        gains = contrasts**2 * u / (j * (u - j)) / 6**self.scheme.self_normalize
        best = gains.argmax()
        j, gains = j[sides == sides[best]], gains[sides == sides[best]]
        low, high = interval_of(0, gains.max() - gains, 0.95)
        rows = j[gains.argmax()], j[max(low - 1, 0)], np.r_[j, u - 1][high + 1]
        return (
            self.start + int(rows[0]),
            self.start + int(rows[1]),
            self.start + int(rows[2]),
        )

    def forget(self, start: int) -> None:
        """Drop the detector's values before a row."""
        self._path = self.trace(start).detector
        self._forgotten = self.k - len(self._path)

    def restore(self, attributes: dict[str, Any]) -> None:
        """Go back to an earlier copy of its attributes."""
        self.__dict__ = attributes

    def to_plain(self, start: int) -> dict[str, Any]:
        """Return the arguments but for the first two and `training`, as plain data."""
        used = np.arange(self._sizes.max(initial=1))[:, None] < self._sizes
        saved = {
            "k": self.k,
            "change": self.change,
            "map": self._map,
            "sums": self._sums,
            "sizes": self._sizes,
            "hulls": np.where(used[..., None], self._hulls[: len(used)], 0.0),
            "path": self.trace(start).detector,
        }
        return {
            "start": self.start,
            "critical_value": self.critical_value,
            "departures": self._departures._asdict(),
            "saved": saved,
        }

    def _add(self, scores: Floats) -> bool:
        # The kernel works on copies, so that `restore` finds the old ones whole.
        sums, sizes, hulls = self._sums.copy(), self._sizes.copy(), self._hulls.copy()
        while True:
            count, alarm = _advance(
                scores, self._map, self._kind, self.scheme.m, self.k, sums, sizes,
                hulls, self.critical_value, self._shape,
                self._path[self.k - self._forgotten :],
            )  # fmt: skip
            self.k += count
            if alarm or count == len(scores):
                self._sums, self._sizes, self._hulls = sums, sizes, hulls
                return alarm
            scores, hulls = scores[count:], reserve(hulls, len(hulls) + 1, len(hulls))

    def _contrasts(self) -> tuple[Floats, Floats, Integers]:
        """Return each vertex's j, its |C_j| / u if on its hull's side, and its hull."""
        m = self.scheme.m
        rows, sides = np.nonzero(np.arange(len(self._hulls))[:, None] < self._sizes)
        times, heights, _ = self._hulls[rows, sides].T
        means = self._sums[sides // 2, 0] * (1 - 2 * (sides % 2)) / (m + self.k)
        return m + times, np.maximum(heights - means * (m + times), 0.0), sides


def _beginning(scores: Floats, training: Floats, scheme: Scheme) -> dict[str, Any]:
    padded = scheme.standardised(scores, training)[1]
    p = padded.shape[1]
    return {
        "k": 0,
        "change": -1,
        "map": affine_map(scores, padded),
        "sums": np.zeros((p, 3)),  # and the highest and lowest mean so far
        "sizes": np.ones(2 * p, np.intp),
        "hulls": contiguous(np.tile([0.0, 0.0, math.inf], (1, 2 * p, 1))),
        "path": np.zeros(0),
    }


@kernel
def _advance(
    scores: Floats,
    affine: Floats,
    kind: int,
    m: int,
    k: int,
    sums: Floats,
    sizes: Integers,
    hulls: Floats,
    critical_value: float,
    shape: Floats,
    path: Floats,
) -> tuple[int, bool]:
    """Take rows until an alarm, or until a hull is full; return how many."""
    p, high, low, threshold = len(sums), 0, 0, 0.0
    for row in range(len(scores)):
        for side in range(2 * p):
            if sizes[side] == len(hulls):
                return row, False
        k += 1
        u, value = float(m + k), 0.0
        for a in range(p):
            sums[a, 0] += white_score(scores, row, affine, a)
            value += sums[a, 0] ** 2 / m
        mean = sums[0, 0] / u
        if kind == 0:
            high = farthest(hulls, 0, sizes[0], high, mean)
            low = farthest(hulls, 1, sizes[1], low, -mean)
            above = hulls[high, 0, 1] - mean * (m + hulls[high, 0, 0])
            below = hulls[low, 1, 1] + mean * (m + hulls[low, 1, 0])
            value = (max(above, below) * u / m) ** 2 / m
        elif kind == 1:
            value = (max(sums[0, 1] - mean, mean - sums[0, 2]) * u) ** 2 / m
        path[row] = value
        if value > threshold:  # which only rises, so an old one is a bound
            threshold = critical_value * _weight(k / m, shape[0], shape[1], shape[2])
            if value > threshold:
                return row + 1, True
        sums[0, 1], sums[0, 2] = max(sums[0, 1], mean), min(sums[0, 2], mean)
        for side in range(2 * p):
            height = sums[side // 2, 0] * (1 - 2 * (side % 2))
            sizes[side] = push(hulls, side, sizes[side], float(k), height)
    return len(scores), False
