"""Least squares for harmonics beside levels and slopes, under AR(1) noise.

A row touches one phase of each period, one level and one slope. So the normal
equations are summed over a sparse design, and turned into harmonics only afterwards.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..._core.aliases import Flags, Floats, Integers
from ..._noise.filters import Filter
from .waves import Wave, harmonics, phases_of

_RIDGE = 1e-11
_BY_DEGREES = 0.4
_ROUNDS, _CLIP = 40, 5.0  # of pulling far shocks in, to so many robust deviations


class Baseline(NamedTuple):
    """What a season is fitted beside: a level for each segment, and slopes."""

    knots: Sequence[int] = ()
    sloped: bool = True
    bends: bool = False  # whether each segment has a slope of its own
    open: bool = False  # whether no search has been made, so that steps may be missing

    def design(self, times: Floats) -> sparse.csr_array:
        """Return the levels' columns, and then the slopes'."""
        n, count = len(times), len(self.knots) + 1
        segments = np.repeat(np.arange(count), np.diff([0, *self.knots, n]))
        if not self.sloped:
            return _sparse([segments], [np.ones(n)], count)
        starts = times[[0, *self.knots]]
        line = (times - starts[segments]) / (np.ptp(times) or 1.0)
        slopes = count + segments * self.bends
        return _sparse([segments, slopes], [np.ones(n), line], slopes[-1] + 1)


class Harmonics:
    """The harmonics of some periods at some ticks."""

    def __init__(self, ticks: Floats, periods: Sequence[float]) -> None:
        self.periods, n = periods, len(ticks)
        parts = [harmonics(p, [*periods[:i]]) for i, p in enumerate(periods)]
        self.basis = linalg.block_diag(np.empty((0, 0)), *(part[0] for part in parts))
        self.orders = np.concatenate([np.arange(0), *(part[1] for part in parts)])
        self.owners = np.repeat(np.arange(len(parts)), [len(p[1]) for p in parts])
        self._starts = np.cumsum([0, *(len(part[0]) for part in parts)])
        phases = [phases_of(ticks, p) + self._starts[i] for i, p in enumerate(periods)]
        self.design = _sparse(phases, [np.ones(n)] * len(phases), self._starts[-1], n)
        self._shares = self.design.sum(axis=0) / n

    def at_rows(self, coefficients: Floats) -> Floats:
        """Return their sum in each row."""
        return self.design @ (self.basis @ coefficients)

    def waves(self, coefficients: Floats) -> tuple[Wave, ...]:
        """Return the periods that are used. Each has the mean 0 over the rows."""
        cuts, waves = self._starts[1:-1], []
        tables = np.split(self.basis @ coefficients, cuts)
        for i, shares in enumerate(np.split(self._shares, cuts)[: len(self.periods)]):
            if coefficients[self.owners == i].any():
                seen = tables[i][shares > 0]  # nothing is known of the other phases
                shape = np.clip(tables[i], seen.min(), seen.max()) - shares @ tables[i]
                waves.append(Wave(self.periods[i], shape))
        return tuple(waves)


class Fit(NamedTuple):
    """One solution."""

    coefficients: Floats  # of the harmonics
    base: Floats  # and of the baseline
    shocks: Floats  # the weighted innovations that are left, pulled in


class Regression:
    """The normal equations for one autocorrelation and set of weights."""

    def __init__(
        self, waves: Harmonics, base: sparse.csr_array, phi: float, weights: Floats
    ) -> None:
        self._basis, self.model = (
            waves.basis,
            Filter((0.0,), (phi,), max(1 - phi**2, 1e-3)),
        )
        roots = np.sqrt(self.model.weigh(weights))
        self._filter = sparse.diags([roots, -phi * roots[1:]], [0, -1], format="csr")
        self._phases = self._filter @ waves.design
        self._whole = self._basis.T @ ((self._phases.T @ self._phases) @ self._basis)
        self._scale = self._whole.diagonal().max(initial=0.0)
        self.set_base(base)

    def set_base(self, base: sparse.csr_array) -> None:
        """Fit beside another baseline from now on."""
        self._base = self._filter @ base
        own = (self._base.T @ self._base).tocsc()
        own.setdiag(own.diagonal() * (1 + _RIDGE) + 1e-300)
        self._solve_base = splu(own).solve
        self._cross = (self._base.T @ self._phases) @ self._basis
        self._gram = self._whole - self._cross.T @ self._solve_base(self._cross)
        self._gram[np.diag_indices(len(self._gram))] += _RIDGE * self._scale

    def gains(self, fit: Fit) -> tuple[Floats, Flags]:
        """Return what each harmonic adds to the earlier ones, and if it is new."""
        root = linalg.cholesky(self._gram)
        return (root @ fit.coefficients) ** 2, root.diagonal() ** 2 > 1e-7 * self._scale

    def fit(self, y: Floats, used: Flags, robust: bool) -> Fit:
        """Fit the harmonics that are used. A `robust` fit resists steps and spikes."""
        factor = linalg.cho_factor(self._gram[np.ix_(used, used)]) if used.any() else ()
        coefficients, base = np.zeros(len(used)), np.zeros(self._base.shape[1])
        rest = shocks = self._filter @ y
        limit = np.inf
        for turn in range(_ROUNDS):
            step, sums = np.zeros(len(used)), self._base.T @ shocks
            if factor:
                scores = self._basis.T @ (self._phases.T @ shocks)
                scores -= self._cross.T @ self._solve_base(sums)
                step[used] = linalg.cho_solve(factor, scores[used])
            base_step = self._solve_base(sums - self._cross @ step)
            coefficients, base = coefficients + step, base + base_step
            move = self._phases @ (self._basis @ step) + self._base @ base_step
            rest = shocks = rest - move
            settled = True
            if robust:
                # A far shock leaks into its phase in all cycles. Pulling it in by
                # degrees keeps those rows from passing for outliers too.
                sizes = np.abs(rest)
                least = _CLIP * np.quantile(sizes, 0.75) / 1.15 + _RIDGE
                limit = max(least, _BY_DEGREES * min(limit, sizes.max()))
                shocks, settled = np.clip(rest, -limit, limit), limit == least
            if turn and settled and np.sum(move**2) <= 0.1 * np.mean(shocks**2):
                break
        return Fit(coefficients, base, shocks)


def _sparse(
    columns: list[Integers], values: list[Floats], width: int, n: int = 0
) -> sparse.csr_array:
    """Make a matrix with one entry a row for each array of columns."""
    if not columns:
        return sparse.csr_array((n, 0))
    n, count = len(columns[0]), len(columns)
    entries = np.column_stack(values).ravel(), np.column_stack(columns).ravel()
    return sparse.csr_array((*entries, np.arange(n + 1) * count), shape=(n, width))
