"""How much wider a law is when estimates on windows stand for means of scores."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.aliases import Floats
from .._core.parallel import Runner
from .._noise.draws import normals
from .._noise.sources import Subject
from .._statistics.base import Statistic, WindowStatistic
from ..functionals import BaseFunctional
from ._gaussian import FIXED_SEED
from ._quantile_map import BAND_TAILS, band_means
from ._replicates import cached, replicate

_FEWEST, _MOST = 200, 1500  # replicates
_WORK = 10**8  # rows squared times scores: a few seconds
_BLOCK = 20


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
    count = min(int(_WORK / n**2 / small.n_scores), _MOST)
    if count < _FEWEST // 4:
        return np.ones(len(tails))
    work = partial(_ratios, small, functional, shape, max(count, _FEWEST), runner)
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
