"""Evaluate a statistic on many random series, in blocks of bounded memory."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from .._core.aliases import Floats, Shape
from .._core.parallel import Runner
from .._statistics.base import Statistic

Draw = Callable[[Shape, np.random.Generator], Floats]
Value = TypeVar("Value")

_BATCH_VALUES = 2**15  # a batch and its workspace fit in the processor's L2 cache
_BLOCK_NANOSECONDS = 1e7  # long enough to pay for joblib, short enough for Ctrl-C
_CACHE_SIZE = 256

_cache: OrderedDict[Hashable, Any] = OrderedDict()
_cache_lock = Lock()


def replicate(statistic: Statistic, draw: Draw, count: int, runner: Runner) -> Floats:
    """Return the statistic of `count` drawn series, the same for any `n_jobs`."""
    values = statistic.n_samples * statistic.n_scores
    block = max(int(_BLOCK_NANOSECONDS / statistic.cost), 1)
    batch = max(_BATCH_VALUES // values // 8 * 8, min(8, 2**22 // values), 1)
    block = -(-block // batch) * batch if values > _BATCH_VALUES else block
    work = partial(_replicate_block, statistic, draw, batch, runner)
    return np.concatenate(runner.run(work, range(count), block, unit=" series"))


def _replicate_block(
    statistic: Statistic, draw: Draw, batch: int, runner: Runner, block: range
) -> Floats:
    rng = runner.rng(block.start)
    out = np.empty(len(block))
    for start in range(0, len(block), batch):
        shape = min(batch, len(block) - start), statistic.n_samples, statistic.n_scores
        series = np.asarray(draw(shape, rng), dtype=np.float64)
        if series.shape != shape:
            raise ValueError(
                f"The strategy drew series of shape {series.shape}. Make its draw "
                f"method return the shape that it is given, here {shape}."
            )
        out[start : start + batch] = statistic(series)
    return out


def cached(key: Hashable, compute: Callable[[], Value]) -> Value:
    """Remember the latest simulated laws. Results must not depend on who computes."""
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    value = compute()
    with _cache_lock:
        _cache[key] = value
        if len(_cache) > _CACHE_SIZE:
            _cache.popitem(last=False)
    return value
