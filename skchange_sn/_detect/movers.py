"""Sum over the sets of columns that a change may move, and tell which did.

Each column moves with one chance, which is one of a few grades; but some column does.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from . import priors
from .scan import UNSEEN

_LINEAR = 30.0  # from here on, log(1 + B) is log B
_ROUNDS = 12  # between the columns that moved, and the move of the factors


class Effects(NamedTuple):
    """The size of one change in each column: for a level, and then for a slope."""

    sizes: Floats  # (2, columns), in the columns' own units
    errors: Floats  # of those estimates
    costs: Floats  # of the sizes, in log evidence; or UNSEEN
    degrees: Floats  # of freedom

    @classmethod
    def unseen(cls, count: int) -> "Effects":
        """Return those of columns that tell nothing."""
        ones = np.ones((2, count))
        return cls(0 * ones, ones, np.full(count, UNSEEN), np.ones(count))

    def among(self, places: Integers, count: int) -> "Effects":
        """Put them at some places among so many columns."""
        found = Effects.unseen(count)
        found.put(places, self)
        return found

    def put(self, places: Integers | list[int], others: "Effects") -> None:
        """Replace those at some places."""
        for own, values in zip(self, others, strict=True):
            own[..., places] = values

    @property
    def log_factors(self) -> Floats:
        """Those for a move of each column."""
        squares = np.sum((self.sizes / self.errors) ** 2, axis=0)
        return self.costs + self.degrees / 2 * np.log1p(squares / self.degrees)


class Movers:
    """The prior for some columns, of which the first few are common factors."""

    def __init__(
        self, n_columns: int, n_factors: int = 0, most: float = priors.MOST_MOVED
    ) -> None:
        grades = np.geomspace(1 / (n_columns + 1), most, priors.GRADES)
        chances = np.tile(grades[:, None], n_columns)
        chances[:, :n_factors] = np.maximum(grades, 1 / (n_factors + 1))[:, None]
        self._odds, self._log_stays = chances / (1 - chances), np.log1p(-chances)

    def log_factor(self, logs: Floats) -> Floats:
        """Join the columns' log factors, which are the rows, for each candidate."""
        if len(logs) == 1:
            return logs[0]
        grades = self._by_grade(logs)
        peak = grades.max(axis=0)
        return peak + np.log(np.exp(grades - peak).mean(axis=0))

    def posterior(self, logs: Floats) -> Floats:
        """Return the probability that each column moved, at one candidate."""
        grades = self._by_grade(logs[:, None])[:, 0]
        weights, odds = np.exp(grades - grades.max()), self._odds
        odds = odds * np.exp(np.clip(logs, UNSEEN, -UNSEEN))
        some = -np.expm1(-np.log1p(odds).sum(axis=1))
        return np.minimum((weights / weights.sum() / some) @ (odds / (1 + odds)), 1.0)

    def _by_grade(self, logs: Floats) -> Floats:
        factors = np.minimum(logs, _LINEAR)
        excess = (logs - factors).sum(axis=0)
        sums, scales, stays = np.zeros((3, len(self._odds), logs.shape[1]))
        np.exp(factors, out=factors)
        _sum_over_sets(factors, self._odds, self._log_stays, sums, scales, stays)
        some = -np.expm1(np.minimum(stays, -1e-9))
        return np.log(sums / some) + scales + stays + excess


def likely(chances: Floats) -> tuple[int, ...]:
    """Return the columns that more likely moved than not, or else the likeliest."""
    return tuple(np.flatnonzero(chances >= min(0.5, chances.max()) - 1e-9).tolist())


def excess(chances: Floats, columns: tuple[int, ...]) -> float:
    """Return the log odds against those of some columns that are not `likely`.

    If such columns were free, a scan's small error in each would add up to evidence.
    """
    ratios = np.maximum(chances[list(columns)], 1e-300) / min(0.5, chances.max())
    return -float(np.log(np.minimum(ratios, 1.0)).sum())


def beside_factors(own: Effects, common: Effects, loadings: Floats) -> Floats:
    """Return the probability that each column moved, from what factors leave of it.

    Its move is that of the remainder, and its share of the factors'. Those are known
    only roughly, but every column that has not moved tells them too.
    """
    movers, seen = Movers(len(loadings), most=priors.MOST_PRESUMED), own.costs > UNSEEN
    chances = np.ones(len(loadings))
    # In units of each estimate's error, a factor is known to about 1.
    scores, scales = own.sizes / own.errors, common.errors
    slopes = loadings * (scales * (common.sizes != 0))[:, None] / own.errors[..., None]
    for _ in range(_ROUNDS if loadings.size else 1):
        still = (1 - chances) * seen
        weighted = np.swapaxes(slopes * still[:, None], 1, 2)
        covariance = np.linalg.inv(np.eye(loadings.shape[1]) + weighted @ slopes)
        told = (common.sizes / scales)[..., None] - weighted @ scores[..., None]
        moves = scores + (slopes @ covariance @ told)[..., 0]
        # No column is to be judged by what it has told itself.
        shared = np.sum(slopes @ covariance * slopes, axis=2)
        left = np.maximum(1 - still * shared, 1e-12)
        errors = np.sqrt(1 + shared / left)
        costs = own.costs + seen * np.log(errors).sum(axis=0)
        effects = Effects(moves / left * seen, errors, costs, own.degrees)
        chances = movers.posterior(effects.log_factors)
    return chances


@kernel
def _sum_over_sets(
    factors: Floats,
    odds: Floats,
    log_stays: Floats,
    sums: Floats,
    scales: Floats,
    stays: Floats,
) -> None:
    """Find the product of 1 + odds * factor over the columns, less 1.

    That is `sums` times exp(`scales`). `stays` gets the log chance that none moves.
    """
    least, count = 2 * math.exp(UNSEEN), factors.shape[1]
    for j in range(len(factors)):
        for g in range(len(odds)):
            own, stay = odds[g, j], log_stays[g, j]
            for c in range(count):
                term = own * factors[j, c]
                sums[g, c] += term + term * sums[g, c]
                stays[g, c] += stay * (factors[j, c] > least)
            if j % 8 == 7:  # so many terms cannot overflow
                for c in range(count):
                    if sums[g, c] > 1e150:
                        scales[g, c] += math.log(sums[g, c] * 1e-20)
                        sums[g, c] = 1e20
