"""The law of a statistic under the noise that its series shows.

The Gaussian law is moved by as much as a few replicates differ from their controls.
The replicates need then fix only a smooth map, and the law keeps its far tail.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from .._core.parallel import Runner
from .._noise.draws import normals
from .._statistics.base import Statistic, WindowStatistic
from ..functionals import BaseFunctional
from ._base import cached, replicate
from ._distributions import TabulatedDistribution
from ._gaussian import FIXED_SEED, gaussian_law
from ._readings import readings_of
from ._replicator import Replicator, shocks
from ._sources import Subject, sources_of
from ._surrogate import RUN_IN
from ._tables import tail_levels

_EDGES = np.array([0.02, 0.25, 0.5, 0.7, 0.84, 0.92, 0.97, 0.992])  # shares below
BAND_TAILS = 1 - (_EDGES[1:] + _EDGES[:-1]) / 2
_LANES, _BATCH_VALUES = 64, 2**21
_FEWEST, _MOST, _NANOSECONDS = 256, 1024, 6e6  # replicates, and the time for them
_SHARED = 5e7  # nanoseconds of work from which joblib pays
_INFINITE = 1e7  # no finite statistic of a few hundred rows of noise is as large
# An uncertain model widens the law even if the noise is independent. So replicates of
# independent noise shrink by this times the share of the others. Centring the
# two sides of a split makes the noise look milder, and uses that slack up.
_SLACK = 0.95
_FEWEST_PLUG_IN, _MOST_PLUG_IN = 200, 1500  # replicates
_WORK = 10**8  # rows squared times scores: a few seconds
_BLOCK = 20


def band_means(replicates: Floats) -> Floats:
    """Return smoothed quantiles: the means of bands of the sorted replicates."""
    edges = _EDGES * len(replicates)
    sums = np.r_[0.0, np.cumsum(np.sort(replicates))]
    return np.diff(np.interp(edges, np.arange(len(sums)), sums)) / np.diff(edges)


class QuantileMap(NamedTuple):
    """The increasing map that takes one set of band means to another."""

    before: Floats
    after: Floats

    def __call__(self, values: Floats) -> Floats:
        """Interpolate. Above the bands go on by the steeper of two straight lines."""
        x, y = self
        slope = max(y[-1] / x[-1], (y[-1] - y[-3]) / (x[-1] - x[-3]))
        mapped = np.interp(values, x, y) + slope * np.maximum(values - x[-1], 0)
        below = np.minimum(values - x[0], 0) * (y[0] / x[0] if x[0] > 0 else 1.0)
        return mapped + below + 1e-9 * values  # ties must not leave it flat


def mixture(
    parts: list[tuple[float, TabulatedDistribution]],
) -> TabulatedDistribution:
    """Return the law that follows each part with its weight."""
    if len(parts) == 1:
        return parts[0][1]
    total = sum(weight for weight, _ in parts)
    floor = min(sum(weight * law.floor for weight, law in parts) / total, 1.0)
    finite = [(weight * max(1 - law.floor, 1e-9), law) for weight, law in parts]
    quantiles = np.unique(np.concatenate([law.quantiles for _, law in parts]))
    quantiles = np.r_[quantiles, quantiles[-1] * np.array([2.0, 4.0, 8.0])]
    tails = sum(
        weight * TabulatedDistribution(law.quantiles, law.tails).pvalue(quantiles)
        for weight, law in finite
    ) / sum(weight for weight, _ in finite)
    return TabulatedDistribution(quantiles, np.minimum(tails, 1.0), floor)


def learned_law(
    statistic: Statistic,
    scores: Floats,
    assumption: str,
    runner: Runner,
    subject: Subject | None,
) -> TabulatedDistribution:
    """QuantileMap the Gaussian law by what the learned noise does to the statistic."""
    base = _table(statistic.exact(), runner)
    if not scores.any():
        return base
    stand_in, block = statistic.stand_in()
    replicates = _Replicates(stand_in, runner)
    factors = np.ones(len(base.tails))
    slack = 0.0 if statistic.centred else _SLACK
    if subject is not None and subject.plug_in:
        factors, slack = for_plug_in(statistic, subject, base.tails, runner), 0.0
    sources, parts = sources_of(scores, subject), []
    for weight, replicator in readings_of(statistic, sources, assumption, block):
        quantiles, floor = base.quantiles, 0.0
        if replicator is not None:
            stretch, floor = replicates.measure(replicator, slack)
            quantiles = stretch(quantiles)
        quantiles = np.maximum.accumulate(quantiles * factors)
        parts.append((weight, TabulatedDistribution(quantiles, base.tails, floor)))
    return mixture(parts)


def _table(statistic: Statistic, runner: Runner) -> TabulatedDistribution:
    law = gaussian_law(statistic, runner)
    if isinstance(law, TabulatedDistribution):
        return law
    tails = tail_levels(10**7)
    return TabulatedDistribution(np.array([*map(law.critical_value, tails)]), tails)


class _Replicates:
    """Replicates of a statistic, each paired with one on its own bare shocks."""

    def __init__(self, statistic: Statistic, runner: Runner) -> None:
        self._statistic, self._runner = statistic, runner
        values = statistic.n_samples * statistic.n_scores
        self._lanes = int(np.clip(_BATCH_VALUES // values, 1, _LANES))
        count = np.clip(_NANOSECONDS / statistic.cost, _FEWEST, _MOST)
        self._batches = range(int(count) // self._lanes)
        self._controls, self._before = cached(("controls", statistic), self._control)

    def measure(
        self, replicator: Replicator, slack: float
    ) -> tuple[QuantileMap, float]:
        """Return the stretch of the finite replicates, and the share of the others."""
        values = self._controls.copy()
        models = replicator.models(values.size)
        free = ~np.hstack(models).any(axis=1).reshape(values.shape)
        plain = np.all(free, axis=1) & replicator.is_bare
        batches = np.flatnonzero(~plain).tolist()
        if batches:
            work = partial(self._coloured, replicator, models)
            values[batches] = self._run(work, batches)
        values[free] *= 1 - slack * (1 - free.mean())
        finite = np.maximum(values[values < _INFINITE], -_INFINITE)
        after = band_means(finite) if finite.any() else self._before
        return QuantileMap(self._before, after), 1 - len(finite) / values.size

    def _control(self) -> tuple[Floats, Floats]:
        values = np.array(self._run(self._bare, self._batches))
        return values, band_means(values.ravel())

    def _run(
        self, work: Callable[[int], Floats], batches: Sequence[int]
    ) -> list[Floats]:
        if self._statistic.cost * self._lanes * len(batches) < _SHARED:
            return [work(batch) for batch in batches]
        return self._runner.run(lambda one: work(one[0]), batches, 1, unit=" batches")

    def _bare(self, batch: int) -> Floats:
        n, p = self._statistic.n_samples, self._statistic.n_scores
        columns = [shocks(batch, j, n, self._lanes)[RUN_IN:] for j in range(p)]
        return self._statistic(np.stack(columns, axis=1).transpose(2, 0, 1))

    def _coloured(
        self, replicator: Replicator, models: list[Floats], batch: int
    ) -> Floats:
        own = [gains[batch * self._lanes :][: self._lanes] for gains in models]
        return self._statistic(replicator.draw(batch, self._statistic.n_samples, own))


def for_plug_in(
    statistic: Statistic, subject: Subject, tails: Floats, runner: Runner
) -> Floats:
    """Return a factor for the quantile at each tail, as found on normal rows.

    It is measured on a miniature, and taken to fade with the root of the length.
    """
    functional, X, _ = subject
    if not (isinstance(statistic, WindowStatistic) and functional._traits.any_normal):
        return np.ones(len(tails))
    small, n, share = statistic.miniature(functional._window_rows(statistic.n_scores))
    shape = n, _width(functional, X, statistic.n_scores)
    small = replace(small, n_scores=functional._count_parameters(X[:, : shape[1]]))
    count = min(int(_WORK / n**2 / small.n_scores), _MOST_PLUG_IN)
    if count < _FEWEST_PLUG_IN // 4:
        return np.ones(len(tails))
    work = partial(
        _ratios, small, functional, shape, max(count, _FEWEST_PLUG_IN), runner
    )
    logs = cached((small, repr(functional), shape), work)
    # A straight line in the logarithms, which steadies the few replicates of the tail.
    slope, start = np.polyfit(-np.log(BAND_TAILS), logs, 1, w=BAND_TAILS**0.25)
    depth = np.clip(-np.log(tails), 0, 8 if slope > 0 else 3)
    return np.exp((start + slope * depth) * share**0.5)


def _width(functional: BaseFunctional, X: Floats, n_scores: int) -> int:
    """Return the fewest columns that give as many scores; the others are redundant."""
    for width in range(1, X.shape[1]):
        with suppress(ValueError):  # too few for a correlation or a regression
            if functional._count_parameters(X[:, :width]) >= n_scores:
                return width
    return X.shape[1]


def _ratios(
    statistic: WindowStatistic,
    functional: BaseFunctional,
    shape: tuple[int, int],
    count: int,
    runner: Runner,
) -> Floats:
    runner = replace(runner, seed=FIXED_SEED)
    work = partial(_on_normal_rows, statistic, functional, shape, runner)
    own = np.concatenate(runner.run(work, range(count), _BLOCK, unit=" series"))
    linear = replicate(statistic, normals, 3 * count, runner)
    return np.log((band_means(own) + 1e-300) / band_means(linear))


def _on_normal_rows(
    statistic: WindowStatistic,
    functional: BaseFunctional,
    shape: tuple[int, int],
    runner: Runner,
    block: range,
) -> list[float]:
    rng = runner.rng(block.start)
    return [statistic.plug_in(functional, rng.standard_normal(shape)) for _ in block]
