"""The best worth that chance gives, on replicates of the fitted noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._core.jit import kernel
from ..._core.parallel import Runner
from ..._noise.filters import Filter
from ..._noise.resampling import Pool, pool_of
from .candidates import Design, best_candidates
from .evidence import Evidence, Hypothesis
from .margin import margin_of
from .prices import ColumnPrices, PlacePrices
from .steps import scan_steps

_BLOCKS, _BLOCK = 8, 64  # of replicates, for a short series
_ROWS, _STRETCH = 4096, 64  # that stand for a longer one
_TAIL = 0.2  # the share of the replicates to which the tail is fitted


def simulate(
    evidence: Evidence,
    hypothesis: Hypothesis,
    min_segment: int,
    observed: float,
    runner: Runner,
) -> Floats:
    """Draw the noise that a hypothesis leaves, and search it with the model known."""
    n, models = evidence.n, hypothesis.models
    profiles = [column.profile for column in evidence.columns]
    stills = [profile.still for profile in profiles]
    pool = pool_of(
        evidence.innovations(hypothesis.changes, hypothesis.fits),
        stills,
        evidence.dependent,
    )
    rows = sample_rows(n)
    pool = pool._replace(shapes=pool.shapes[rows], sizes=pool.sizes[rows])
    draws = [Pool.resample, Pool.draw_normal, Pool.flip][: 2 + (len(profiles) > 1)]
    if evidence.events:  # their gains have been brought to the normal scale
        draws, pool = [Pool.draw_normal], pool._replace(sizes=np.ones(pool.sizes.shape))
    weights = [profile.weights[rows] for profile in profiles]
    scans = [
        scan_steps(np.zeros(len(rows)), weight, model, rows[:0])[1]
        for weight, model in zip(weights, models, strict=True)
    ]
    design = Design.of(scans, models)
    sizes = np.zeros(design.rates.shape)
    for row, model in zip(sizes, models, strict=True):
        row[: len(model.step[1])] = model.step[1]
    places = PlacePrices.mean([PlacePrices.under(model, len(rows)) for model in models])
    work = _Replicates(
        draws,
        pool,
        np.sqrt(np.column_stack([*map(Filter.weigh, models, weights)])),
        sizes,
        design,
        (places, evidence.column_prices),
        min_segment if len(rows) == n else min(min_segment, _ROWS // 16),
        runner,
    )
    count = _BLOCK * round(_BLOCKS * min(math.sqrt(256 / len(rows)), 1.0))
    block = _BLOCK * (4 if pool.shapes.size <= 256 else 1)
    margin = margin_of(evidence, hypothesis)
    return _in_stages(work, count, block, observed - margin) + margin


def _in_stages(work: "_Replicates", count: int, block: int, observed: float) -> Floats:
    """Draw more while the p-value is near usual levels, after Besag and Clifford."""
    worths, done = [], 0
    for stop, least, most in (
        (2 * _BLOCK, 0, 0.3),
        (count, 0.015, 0.12),
        (3 * count, 1, 1),
    ):
        if stop > done:
            worths += work.runner.run(work, range(done, stop), block, unit=" series")
        # Of the ways to draw, the one that gives the most counts at each quantile.
        replicates, done = np.sort(np.hstack(worths), axis=1).max(axis=0), stop
        if not least <= np.mean(replicates > observed) <= most:
            break
    return replicates


def sample_rows(n: int) -> Integers:
    """Return stretches that stand for a long series: prices make the law the same."""
    if n <= _ROWS:
        return np.arange(n)
    starts = np.linspace(0, n - _STRETCH, _ROWS // _STRETCH).astype(np.intp)
    return np.add.outer(starts, np.arange(_STRETCH)).ravel()


def tabulate(replicates: Floats, redundancy: float) -> tuple[Floats, Floats]:
    """Return quantiles and their tail probabilities, down to the smallest p-value.

    The largest of many chi-squares has an exponential tail. Its scale is 2 for one
    column, and grows with the correlation of several.
    """
    excess = replicates - np.quantile(replicates, 1 - _TAIL)
    excess, scale = excess[excess > 0], 2.0
    if len(excess) and (wider := excess.mean() - scale) > 0:  # beyond its own error
        scale += max(wider - scale**2 / len(excess) / wider, 0.0)
    # Several quantiles together place the tail more surely than one.
    near = np.linspace(0.4 * _TAIL, 2 * _TAIL, 9)
    offsets = np.log(np.log1p(-near) / math.log1p(-_TAIL))
    start = np.mean(np.quantile(replicates, 1 - near) + scale * offsets)
    tails, far = np.linspace(0.99, 1.5 * _TAIL, 30), np.array([_TAIL, 1e-299, 1e-300])
    beyond = start + max(scale, 2 * redundancy) * np.log(_TAIL / far)
    quantiles = np.minimum(np.quantile(replicates, 1 - tails), start - 1e-6)
    quantiles = np.maximum(np.r_[quantiles, beyond], 0.0)
    rising = np.diff(quantiles, prepend=0.0) > 0
    return np.r_[0.0, quantiles[rising]], np.r_[1.0, np.r_[tails, far][rising]]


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
