"""The best worth that chance gives, on replicates of the fitted noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import kernel
from ..._core.parallel import Runner
from ..._noise.resampling import Pool, pool_of
from .candidates import Design, best_candidates
from .evidence import Evidence, Hypothesis
from .moves import View
from .prices import ColumnPrices, PlacePrices

_MOST, _FEWEST = 512, 32  # replicates
_BLOCK_VALUES = 2**24
_TAIL = 0.2  # the share of the replicates to which the tail is fitted
_PRIOR = 20  # the weight of its theoretical scale, in replicates


def simulate(
    evidence: Evidence, hypothesis: Hypothesis, min_segment: int, runner: Runner
) -> Floats:
    """Draw the noise that a hypothesis leaves, and search it with the model known."""
    models, ones = hypothesis.models, [1.0] * len(evidence.columns)
    view = View(evidence, evidence.null.changes, models, ones, min_segment)
    design, prices = view.design, view.prices
    del view
    sizes = np.zeros(design.rates.shape)
    for row, model in zip(sizes, models, strict=True):
        row[: len(model.step[1])] = model.step[1]
    profiles = [column.profile for column in evidence.columns]
    weights = [
        m.weigh(profile.weights) for m, profile in zip(models, profiles, strict=True)
    ]
    pool = pool_of(
        evidence.innovations(hypothesis),
        [p.still for p in profiles],
        evidence.dependent,
    )
    draws = [Pool.resample, Pool.draw_normal]
    if len(profiles) > 1:
        draws.append(Pool.flip)
    if evidence.events:  # their gains have been brought to the normal scale
        draws, pool = [Pool.draw_normal], pool._replace(sizes=np.ones(pool.sizes.shape))
    work = _Replicates(
        draws,
        pool,
        np.sqrt(np.column_stack(weights)),
        sizes,
        design,
        prices,
        min_segment,
        runner,
    )
    values = pool.shapes.size
    count = int(np.clip(_MOST * math.sqrt(_MOST / evidence.n), _FEWEST, _MOST))
    block = int(np.clip(_BLOCK_VALUES // values, 1, 32 if count < 256 else 256))
    worths = np.hstack(runner.run(work, range(count), block, unit=" series"))
    return np.sort(worths, axis=1).max(axis=0) + _margin(evidence, hypothesis)


def tabulate(replicates: Floats, redundancy: float) -> tuple[Floats, Floats]:
    """Return quantiles and their tail probabilities, down to the smallest p-value.

    The largest of many chi-squares has an exponential tail. Its scale is 2 for one
    column, and grows with the correlation of several.
    """
    tails = np.linspace(0.99, _TAIL, 40)
    quantiles = np.quantile(replicates, 1 - tails)
    excess = np.maximum(replicates - quantiles[-1], 0.0)
    scale = (excess.sum() + 2 * _PRIOR) / (np.count_nonzero(excess) + _PRIOR)
    far = np.array([1e-299, 1e-300])
    beyond = quantiles[-1] + max(scale, 2 * redundancy) * np.log(_TAIL / far)
    quantiles = np.maximum(np.r_[quantiles, beyond], 0.0)
    rising = np.diff(quantiles, prepend=0.0) > 0
    return np.r_[0.0, quantiles[rising]], np.r_[1.0, np.r_[tails, far][rising]]


def _margin(evidence: Evidence, hypothesis: Hypothesis) -> float:
    """Return what replicates miss by taking the noise as known; found by simulation."""
    n, profiles = evidence.n, [column.profile for column in evidence.columns]
    short = min((100 + 60 * hypothesis.persistence) / n, 4.0) - 0.5
    free = np.mean([1 - fit.posterior.probabilities.sum() for fit in hypothesis.fits])
    uneven = np.mean([min(2 * np.log(p.weights).std(), 1.0) for p in profiles])
    bursty = profiles[0].burstiness * (len(profiles) == 1)  # flipped rows keep bursts
    memory = max(short, 0.0)
    if n > 200:
        memory += min(0.25 * math.log(n / 200), 0.5)
    memory += free * min(1000 / n, 6.0)
    if evidence.columns[0].family.drifts:
        # The scores of a variance are uneven where it changes, and it drifts in leaps.
        uneven, memory = 0.0, memory + 5 * hypothesis.persistence
    return float(memory * evidence.dependent + uneven + 1.7 * bursty)


@dataclass(frozen=True)
class _Replicates:
    draws: Sequence[Callable[[Pool, int, np.random.Generator], Floats]]
    pool: Pool
    roots: Floats
    sizes: Floats
    design: Design
    prices: tuple[PlacePrices, ColumnPrices]
    min_segment: int
    runner: Runner

    def __call__(self, block: range) -> Floats:
        rng = self.runner.rng(block.start)
        return np.array(
            [self._search(d(self.pool, len(block), rng)) for d in self.draws]
        )

    def _search(self, series: Floats) -> Floats:
        n, rates = len(series), self.design.rates
        work = np.empty((rates.shape[1] + 1, series.shape[2]))
        to_scores(series, self.roots, rates, self.sizes, self.design.later, work)
        found = best_candidates(
            series,
            self.design,
            np.array([0, n]),
            self.min_segment,
            self.prices,
            0.5 / n,
        )
        return np.maximum(found.step_worth[0], found.pair_worth[0] / 2)


@kernel
def to_scores(
    series: Floats,
    roots: Floats,
    rates: Floats,
    sizes: Floats,
    later: Floats,
    work: Floats,
) -> None:
    """Turn innovations of shape (n, p, n_series) into the scores of steps, in place."""
    n, p, lanes = series.shape
    r = rates.shape[1]
    for j in range(p):
        for i in range(r):
            for lane in range(lanes):
                work[i, lane] = 0.0
        for t in range(n - 1, -1, -1):
            for lane in range(lanes):
                work[r, lane] = series[t, j, lane] * roots[t, j]
                series[t, j, lane] = 0.0
            for i in range(r):
                rate, size = rates[j, i], sizes[j, i]
                for lane in range(lanes):
                    work[i, lane] = rate * work[i, lane] + size * work[r, lane]
                    series[t, j, lane] += work[i, lane]
        # Take out the level, which is the step at row 0.
        pivot = 0.0
        for i in range(r):
            pivot += later[0, j, i]
            work[i, 0] = 1.0
        for t in range(1, n):
            share = 0.0
            for i in range(r):
                work[i, 0] = work[i, 0] * rates[j, i] + 1e-100
                share += work[i, 0] * later[t, j, i] / pivot
            for lane in range(lanes):
                series[t, j, lane] -= share * series[0, j, lane]
