"""Test one stretch of rows: for its best partition, or for its best single cut.

A statistic is minus the logarithm of a p-value.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.parallel import Runner
from .._detect import priors
from .._statistics.partition import partition_table
from .graph import (
    block_orders,
    excess_links,
    pooled,
    segment_gains,
    surprise,
    widths_for,
)


class Record(NamedTuple):
    """The rows, with NaN in the gaps, and how they are to be searched."""

    Y: Floats
    window: int | None  # None for all widths
    fewest: int  # rows in a segment
    runner: Runner

    def rng(self, start: int, stop: int) -> np.random.Generator:
        """Return a stretch's own generator."""
        return self.runner.rng(start * (len(self.Y) + 1) + stop)


class Stretch(NamedTuple):
    """The graph of some rows, with its gains in the true order and in random ones."""

    edges: Integers  # the first row of each block, and the stop
    widths: Integers
    excesses: Floats  # widths by blocks by blocks
    gains: Floats  # orders by first edges by last edges
    fewest: int  # blocks in a segment

    @property
    def split_gains(self) -> Floats:
        """The gain of one cut at each edge, for each order."""
        gains = self.gains[:, 0] + self.gains[:, :, -1]
        gains[:, : self.fewest] = gains[:, -self.fewest :] = -np.inf
        return gains


class Proposal(NamedTuple):
    """The best partition of a stretch."""

    rows: list[int]
    statistic: float
    edges: Integers
    split_gains: Floats  # of one cut at each of those


class Split(NamedTuple):
    """The best single cut of a stretch."""

    row: int
    statistic: float  # it allows for all stretches of this length
    gain: float
    # By width: of the links that chance would send across, the share that stays away.
    contrasts: dict[int, float]


def _linked(record: Record, start: int, stop: int) -> Stretch:
    n, rng = stop - start, record.rng(start, stop)
    n_runs = priors.RUNS + priors.MORE_RUNS * math.log(len(record.Y) / n)
    widths = widths_for(n / n_runs, record.window)
    excesses = np.array([excess_links(record.Y[start:stop], w, rng) for w in widths])
    blocks = excesses.shape[1]
    n_runs = min(n_runs, n / (2 * widths[0]))
    gains = segment_gains(
        pooled(excesses, widths), block_orders(blocks, int(n_runs), rng)
    )
    fewest = max(priors.SEGMENT_BLOCKS, math.ceil(record.fewest * blocks / n))
    edges = start + np.arange(blocks + 1) * n // blocks
    return Stretch(edges, widths, excesses, gains, fewest)


def best_partition(record: Record, start: int, stop: int) -> Proposal:
    """Cut a stretch exactly. A cut costs what the best one gains in a random order."""
    stretch = _linked(record, start, stop)
    splits = stretch.split_gains
    penalty = max(splits[1:].max(axis=1).mean(), 0.0)
    best = [partition_table(gains, stretch.fewest, penalty) for gains in stretch.gains]
    rows = stretch.edges[best[0][0][1:-1]].tolist()
    statistic = surprise(np.array([gain for _, gain in best]))
    return Proposal(rows, statistic, stretch.edges, splits[0])


def best_split(record: Record, start: int, stop: int) -> Split:
    """Cut a stretch once, if it has room for two segments."""
    if stop - start < 2 * record.fewest:
        return Split((start + stop) // 2, -math.inf, 0.0, {})
    stretch = _linked(record, start, stop)
    splits = stretch.split_gains
    edge = int(splits[0].argmax())
    share = edge / (len(stretch.edges) - 1)
    inside = stretch.excesses[:, :edge, :edge].sum(axis=(1, 2))
    contrasts = inside / (share * (1 - share))
    statistic = surprise(splits.max(axis=1)) - math.log(len(record.Y) / (stop - start))
    return Split(
        int(stretch.edges[edge]),
        max(statistic, 0.0),
        float(splits[0, edge]),
        dict(zip(stretch.widths.tolist(), contrasts.tolist(), strict=True)),
    )
