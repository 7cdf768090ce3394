"""Draw whole series, or streams, of scores whose noise is like the observed one."""

from functools import lru_cache
from typing import cast

import numpy as np
from scipy import fft

from .._core.aliases import Floats
from .._core.parallel import Runner
from .._noise.volatility import volatility, volatility_models
from ._sources import Sources, standard
from ._surrogate import RUN_IN, SPIKE_ROWS, Surrogate, skewed_up

_SEED = 20101
_KEPT_ROWS = 512, 1024  # shocks of these lengths, with the run-in, are drawn only once
_MOST_ROWS = 20_000  # from which the noise is learned
_MODELS = 32


def shocks(batch: int, column: int, n: int, count: int) -> Floats:
    """Return fixed normals of shape (`RUN_IN` + n, count), not to be modified."""
    rows = RUN_IN + n
    for kept in _KEPT_ROWS:
        if rows <= kept:
            return _normals(batch, column, kept, count)[:rows]
    return _normals.__wrapped__(batch, column, rows, count)


@lru_cache(maxsize=128)
def _normals(batch: int, column: int, rows: int, count: int) -> Floats:
    return Runner(_SEED + column).rng(batch).standard_normal((rows, count))


class Replicator:
    """Replicates of sources that hold no change.

    `sample` has the values that tied columns take. If it `resamples`, the shocks
    have the observed distribution. With `new_spikes`, those of rows ahead can be
    larger than any that was seen. For the rest see `Surrogate`.
    """

    def __init__(
        self,
        sources: Sources,
        assumption: str,
        *,
        sample: Floats | None = None,
        spike_rows: int = SPIKE_ROWS,
        resamples: bool = False,
        new_spikes: bool = False,
        rows: str = "seen",
    ) -> None:
        self.sources, self._resamples, self._new_spikes = sources, resamples, new_spikes
        self._ahead = rows in ("ahead", "far ahead")
        self.surrogates = [
            Surrogate(column, assumption, spike_rows, rows) if np.ptp(column) else None
            for column in sources.columns.T
        ]
        self._values = [
            self._values_of(j, sources.columns if sample is None else sample)
            for j in range(len(sources.owners))
        ]

    def models(self, count: int) -> list[Floats]:
        """Choose a model for each column of so many replicates."""
        return [s.models(count) if s else np.zeros((count, 0)) for s in self.surrogates]

    @property
    def is_bare(self) -> bool:
        """Whether a replicate of independent noise is the `shocks` themselves."""
        if self._resamples or any(values is not None for values in self._values):
            return False
        return not any(
            s.echo[0]
            or (self.sources.shaped and s.spikes.any())
            or (not self._ahead and s.spreads.min() < s.spreads.max())
            for s in self.surrogates
            if s
        )

    def draw(
        self, batch: int, n: int, models: list[Floats], bursts: Floats | None = None
    ) -> Floats:
        """Return one series for each model, in the shape (count, n, p).

        `bursts` gives each a model of its volatility and its tails too.
        """
        count, (_, owners, ordered, shaped, _) = len(models[0]), self.sources
        series = np.empty((n, len(owners), count))
        for j, (owner, values) in enumerate(zip(owners, self._values, strict=True)):
            # Functions of one column must move together.
            noise = shocks(batch, j if ordered is None else int(owner), n, count)
            surrogate = self.surrogates[owner]
            if surrogate is None:
                series[:, j] = noise[RUN_IN:]
                continue
            spreads = None if bursts is None else volatility(noise, bursts)
            if self._resamples and values is None:
                tails = None if bursts is None else bursts[:, 2].astype(np.intp)
                noise = surrogate.reshaped(noise, tails)
            if spreads is not None:
                noise = np.multiply(spreads, noise, out=spreads)
            # Skewed values would turn a change of spread into one of level.
            steady = self._ahead or values is not None
            series[:, j] = surrogate.draw(noise, models[owner], steady)
            if values is not None:
                _impose(values - values.mean(), series[:, j])
            elif shaped and surrogate.spikes.any():
                self._add_spikes(surrogate, series[:, j], Runner(j).rng(batch))
        return series.transpose(2, 0, 1)

    def _values_of(self, j: int, sample: Floats) -> Floats | None:
        """Return the values that a score takes, if they are so few that it matters."""
        _, owners, ordered, shaped, _ = self.sources
        if ordered is not None:
            return np.sort(ordered[:, j])
        surrogate = self.surrogates[owners[j]]
        if not shaped or surrogate is None or not surrogate.is_tied:
            return None
        varied = sample if np.ptp(sample[:, j]) else self.sources.columns
        return np.sort(skewed_up(varied[:, j]))

    def _add_spikes(
        self, surrogate: Surrogate, series: Floats, rng: np.random.Generator
    ) -> None:
        n, count = series.shape
        if self._ahead:
            spikes = skewed_up(surrogate.spikes / surrogate.spreads)
            drawn = spikes[rng.integers(len(spikes), size=(n, count))]
            if self._new_spikes:
                drawn *= rng.standard_exponential((n, count))
            series += drawn
        else:
            # Each keeps its row, since one near an end looks like a change.
            (rows,) = np.nonzero(surrogate.spikes)
            factors = rng.standard_normal((len(rows), count))
            series[rows] += np.abs(surrogate.spikes[rows, None]) * factors


def _impose(values: Floats, series: Floats) -> None:
    """Put sorted values into each column, in the order of what is there."""
    n = len(series)
    spaced = values[(2 * np.arange(n) + 1) * len(values) // (2 * n)]
    order = np.argsort(np.ascontiguousarray(series.T), axis=1)
    placed = np.empty(order.size)
    placed[order + n * np.arange(len(order))[:, None]] = spaced
    series[:] = placed.reshape(order.shape).T


class Streams:
    """So many replicates of a column of scores that varies, or else of white noise.

    Scores that keep only the order of some `values` hide their persistence, so it is
    learned from those. Each `seed` has shocks of its own.
    """

    def __init__(
        self,
        scores: Floats | None,
        assumption: str,
        count: int,
        seed: int = 0,
        values: Floats | None = None,
    ) -> None:
        self.count, self._seed, self._replicator = count, seed, None
        if scores is None:
            return
        moved = np.flatnonzero(np.diff(scores))[-1]
        kept = slice(max(min(len(scores) - _MOST_ROWS, moved), 0), None)
        sources = Sources(standard(scores[kept, None]), np.arange(1))
        if values is not None and np.ptp(values[kept]):
            columns = standard(values[kept, None])
            sources = Sources(columns, sources.owners, sources.columns, shaped=False)
        self._replicator = Replicator(
            sources, assumption, resamples=True, rows="far ahead"
        )
        self._surrogate = cast(Surrogate, self._replicator.surrogates[0])
        self._models = self._surrogate.models(count)
        self._bursts = volatility_models(self._surrogate.innovations, count)
        # Ties have no spread of their own.
        if self._surrogate.is_tied:
            self._bursts[:] = 0.0

    def draw(self, which: range, n: int) -> Floats:
        """Return some of the streams, in the shape (count, n)."""
        batch = self._seed * self.count + which.start
        if self._replicator is None:
            return shocks(batch, 0, n, len(which))[RUN_IN:].T
        models, bursts = [self._models[which]], self._bursts[which]
        return self._replicator.draw(batch, n, models, bursts)[..., 0]

    def variogram(self, n: int) -> Floats:
        """Return the models' mean square of a change over 0..n-1 rows, 1 over one."""
        if self._replicator is None:
            return np.minimum(np.arange(n), 1.0)
        surrogate = self._surrogate
        impulse = np.zeros((RUN_IN + 2 * n, _MODELS))
        impulse[RUN_IN] = 1.0
        response = surrogate.draw(impulse, surrogate.models(_MODELS), steady=True).T
        size = fft.next_fast_len(3 * n, real=True)
        products = fft.irfft(np.abs(fft.rfft(response, size)) ** 2, size)[:, :n]
        # Where a response is cut off it drops to zero, which the noise does not.
        cut = np.cumsum(response[:, :-n:-1] ** 2, axis=1)
        squares = 2 * (products[:, :1] - products) - np.pad(cut, [(0, 0), (1, 0)])
        return np.mean(squares / squares[:, 1:2], axis=0)
