"""Generalised least squares for a broken line, and the worth of a break at any row.

A knot at row t adds the ramp max(time - time[t], 0), and with a jump also a step.
A ramp is a sum of steps, so its inner products are running sums of theirs.
"""

from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._core.aliases import Floats
from ..._core.jit import contiguous, kernel
from ..._noise.filters import TINY, Filter
from ..evidence.steps import scan_steps

_LOST = 1e-11  # the share of a ramp's squares below which rounding takes over


class Knot(NamedTuple):
    """The first row of a new line, and whether that starts away from the old one."""

    row: int
    jumps: bool


Knots = tuple[Knot, ...]


def design_of(times: Floats, knots: Knots) -> list[Floats]:
    """Return the regressors: a level, a slope, and each knot's ramp and step."""
    columns = [np.ones(len(times)), times]
    for row, jumps in knots:
        columns.append(np.maximum(times - times[row], 0.0))
        if jumps:
            columns.append(np.repeat([0.0, 1.0], [row, len(times) - row]))
    return columns


def owners_of(knots: Knots) -> list[list[int]]:
    """Say which of the regressors each knot has."""
    edges = accumulate((1 + knot.jumps for knot in knots), initial=2)
    return [list(range(start, stop)) for start, stop in pairwise(edges)]


class Metric:
    """Inner products under one model of the noise."""

    def __init__(self, times: Floats, weights: Floats, model: Filter) -> None:
        self.times, self.model, self._weights = times, model, weights
        self._roots, self._lapses = (
            np.sqrt(model.weigh(weights)),
            np.diff(times, append=0),
        )

    def whiten(self, x: Floats) -> Floats:
        """Return a series' weighted innovations."""
        return self._roots * self.model.innovations(x)

    def scores(self, white: Floats) -> Floats:
        """Multiply columns with each row's step and ramp; the shape is (2, n, m)."""
        rates, sizes = self.model.step
        out, work = np.zeros((2, *white.shape)), np.zeros((len(rates), white.shape[1]))
        _scores(contiguous(white), self._roots, rates, sizes, self._lapses, work, out)
        return out

    @cached_property
    def squares(self) -> Floats:
        """Each row's step times itself and its ramp, and the ramp times itself."""
        n, rates = len(self.times), self.model.step[0]
        scan = scan_steps(np.zeros(n), self._weights, self.model, np.arange(0))[1]
        out = np.zeros((3, n))
        _squares(scan.later, rates, self._lapses, np.zeros(len(rates)), out)
        return out


class Lines:
    """The fit of some regressors to a column."""

    def __init__(self, y: Floats, metric: Metric, columns: list[Floats]) -> None:
        self._metric, self._columns = metric, columns
        white = np.array([metric.whiten(column) for column in columns]).T
        self._basis, root = linalg.qr(white, mode="economic", check_finite=False)
        # Rows that share one time can make a ramp redundant.
        pivots = np.abs(root.diagonal())
        root[np.diag_indices(len(root))] += 1e-9 * (pivots < 1e-12 * pivots.max())
        self._inverse = np.linalg.inv(root)
        target = metric.whiten(y)
        self._along = target @ self._basis
        self.shocks = target - self._basis @ self._along
        self.sizes = self._inverse @ self._along

    def signal(self) -> Floats:
        """Return the fitted value of each row."""
        return self.sizes @ np.array(self._columns)

    def loss(self, own: list[int]) -> float:
        """Return the squares that some regressors explain beside the others."""
        return float(np.sum((self._along @ self._directions(own)) ** 2))

    def gains(self, rows: slice, without: list[int]) -> Floats:
        """Return what a bend at some rows would explain, alone and with a jump."""
        scores, across, squares = self._scan
        scores, squares = scores[:, rows], squares[:, rows]
        if without:
            directions = self._directions(without)
            freed = across[:, rows] @ directions
            scores = scores + freed @ (self._along @ directions)
            squares = squares + _products(freed)
        return self._gains(scores[..., None], squares, rows)[..., 0]

    def gains_of(self, noise: Floats, rows: slice) -> Floats:
        """Return the same for columns of innovations in place of the series."""
        scores = self._metric.scores(noise - self._basis @ (self._basis.T @ noise))
        return self._gains(scores[:, rows], self._scan[2][:, rows], rows)

    def _gains(self, scores: Floats, squares: Floats, rows: slice) -> Floats:
        (step, ramp), (steps, mixed, ramps) = scores, squares[..., None]
        floors = _LOST * self._metric.squares[::2, rows, None] + 1e-300
        ramps = np.maximum(ramps, floors[1])
        bend, share = ramp**2 / ramps, mixed / ramps
        jump = (step - share * ramp) ** 2 / np.maximum(steps - share * mixed, floors[0])
        return np.array([bend, bend + jump])

    @cached_property
    def _scan(self) -> tuple[Floats, Floats, Floats]:
        both = self._metric.scores(np.column_stack([self.shocks, self._basis]))
        across = both[:, :, 1:]
        return both[:, :, 0], across, self._metric.squares - _products(across)

    def _directions(self, own: list[int]) -> Floats:
        """Span what only these regressors reach, in terms of the basis."""
        first, *others = self._inverse[own]
        directions = [first / np.sqrt(first @ first)]
        for other in others:
            other = other - sum((other @ d) * d for d in directions)
            directions.append(other / (np.sqrt(other @ other) + 1e-300))
        return np.array(directions).T


def _products(parts: Floats) -> Floats:
    pairs = (0, 0), (0, 1), (1, 1)
    return np.array([np.einsum("tm,tm->t", parts[a], parts[b]) for a, b in pairs])


@kernel
def _scores(
    white: Floats,
    roots: Floats,
    rates: Floats,
    sizes: Floats,
    lapses: Floats,
    work: Floats,
    out: Floats,
) -> None:
    n, m = white.shape
    for t in range(n - 1, -1, -1):
        for i in range(len(rates)):
            rate, size = rates[i], sizes[i] * roots[t]
            for k in range(m):
                work[i, k] = rate * work[i, k] + (size * white[t, k] + TINY)
                out[0, t, k] += work[i, k]
        if t < n - 1:
            for k in range(m):
                out[1, t, k] = out[1, t + 1, k] + lapses[t] * out[0, t + 1, k]


@kernel
def _squares(
    later: Floats, rates: Floats, lapses: Floats, work: Floats, out: Floats
) -> None:
    n = len(later)
    for t in range(n - 1, -1, -1):
        for i in range(len(rates)):
            out[0, t] += later[t, i]
        if t < n - 1:
            lapse = lapses[t]
            for i in range(len(rates)):
                work[i] = rates[i] * (work[i] + lapse * later[t + 1, i]) + TINY
                out[1, t] += work[i]
            growth = 2 * out[1, t + 1] + lapse * out[0, t + 1]
            out[2, t] = out[2, t + 1] + lapse * growth
