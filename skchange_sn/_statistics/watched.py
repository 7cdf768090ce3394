"""What a monitor watches: its scores, and what its detector did on them."""

import copy
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.columns import is_constant, whiten
from ..functionals import BaseFunctional
from ..functionals._base import centred_scores, is_rowwise
from ..functionals._scaling import combine

_ROUNDING = 256 * np.finfo(np.float64).eps
# Of a column's spread; `whiten` keeps one that is off by a tenth of it.
_RELATION = 1e-3
_NONE = np.zeros(0, np.intp)


class Watched:
    """Scores of later rows, with the parameter held at that of some reference rows.

    A column that is constant in training, or follows from the others, is `idle`. It is
    replaced by its departure from that, which is exactly 0 until there is one.
    """

    def __init__(self, functional: BaseFunctional, training: Floats) -> None:
        self._functional, self.reference = functional, training
        self._score = functional._scorer(training)
        own = self._score(training, 0)
        raw = own
        if not is_rowwise(functional):
            raw = centred_scores(functional, training)
        self.kept = whiten(raw, training).columns
        self._flat = np.array([is_constant(x.min(), x.max()) for x in own.T])
        self.idle = self._flat | ~np.isin(np.arange(own.shape[1]), self.kept)
        self._any_idle, self._origin = bool(self.idle.any()), np.median(own, axis=0)
        self._slopes = np.zeros((len(self.kept) + 1, own.shape[1]))
        # A relation between other scores holds only for the rows that gave them.
        self._tolerance = np.where(self._flat, _ROUNDING * np.abs(self._origin), np.inf)
        related = self.idle & ~self._flat
        if is_rowwise(functional) and related.any():
            design = self._design(own).T
            sizes = np.abs(design).max(axis=0)
            targets = (own - self._origin)[:, related]
            fit = np.linalg.lstsq(design / sizes, targets, rcond=None)[0]
            self._slopes[:, related] = fit / sizes[:, None]
            self._tolerance[related] = _RELATION * np.ptp(targets, axis=0)

    def __call__(self, rows: Floats, first: int) -> Floats:
        """Score the rows from `first` on."""
        scores = self._score(rows, first)
        if not self._any_idle:
            return scores
        with np.errstate(over="ignore", invalid="ignore"):
            rest = scores - self._origin - combine(self._design(scores), self._slopes)
        rest = np.where(np.abs(rest) > self._tolerance, rest, 0.0)
        return np.where(self.idle, rest, scores)

    def held_at(self, reference: Floats) -> "Watched":
        """Hold the parameter at that of other rows."""
        other = copy.copy(self)
        other.reference, other._score = reference, self._functional._scorer(reference)
        if self._any_idle:
            other._origin = np.median(other._score(reference, 0), axis=0)
        return other

    def departures(self, rows: Floats, first: int) -> Integers:
        """Return the rows from `first` on at which an idle score has moved."""
        if not self._any_idle or np.isinf(self._tolerance).all():
            return _NONE
        return first + np.flatnonzero(self(rows, first)[:, self.idle].any(axis=1))

    def _design(self, scores: Floats) -> Floats:
        return np.vstack([np.ones(len(scores)), (scores - self._origin).T[self.kept]])


class Trace(NamedTuple):
    """The detector and its threshold, which may be one number, from row `start` on."""

    start: int
    detector: Floats
    threshold: Any

    @property
    def end(self) -> int:
        """The row after the last."""
        return self.start + len(self.detector)

    @property
    def thresholds(self) -> Floats:
        """The threshold at each row."""
        return np.full(len(self.detector), self.threshold)

    def since(self, start: int) -> "Trace":
        """Leave out the earlier rows."""
        skip = min(max(start - self.start, 0), len(self.detector))
        threshold = self.threshold[skip:] if np.ndim(self.threshold) else self.threshold
        return Trace(self.start + skip, self.detector[skip:].copy(), np.copy(threshold))
