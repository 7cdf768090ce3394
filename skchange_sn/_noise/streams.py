"""Draw whole streams that could go on from one column of training rows."""

from typing import cast

import numpy as np
from scipy import fft

from .._core.aliases import Floats
from .replicator import Replicator, shocks
from .sources import Sources, standard
from .surrogate import RUN_IN, Surrogate
from .volatility import volatility_models

_MOST_ROWS = 20_000  # from which the noise is learned
_MODELS = 32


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
        if self._surrogate.profile.still is not None:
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
