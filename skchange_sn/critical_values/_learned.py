"""The law of a statistic under the noise that its series shows."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._core.aliases import Floats
from .._core.parallel import Runner
from .._noise.replicator import Replicator, shocks
from .._noise.sources import Subject, sources_of
from .._noise.surrogate import RUN_IN
from .._statistics.base import Statistic
from ._distributions import TabulatedDistribution
from ._gaussian import gaussian_law
from ._plug_in import for_plug_in
from ._quantile_map import QuantileMap, band_means, mixture
from ._readings import readings_of
from ._replicates import cached
from ._tables import tail_levels

_LANES, _BATCH_VALUES = 64, 2**21
_FEWEST, _MOST, _NANOSECONDS = 256, 1024, 6e6  # replicates, and the time for them
_SHARED = 5e7  # nanoseconds of work from which joblib pays
_INFINITE = 1e7  # no finite statistic of a few hundred rows of noise is as large
# An uncertain model widens the law even if the noise is independent. So replicates of
# independent noise shrink by this times the share of the others.
_SLACK = 0.95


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
    factors, slack = np.ones(len(base.tails)), _SLACK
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
        if batches := np.flatnonzero(~plain).tolist():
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
