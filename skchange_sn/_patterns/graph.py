"""The links between the blocks of a stretch, and what a segment of them gains.

Few links cross a change of pattern, so a segment that ends at one keeps more of its
links inside than chance would.
"""

import math

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from .._detect import priors
from .windows import nearest, sample_windows


def widths_for(run: float, window: int | None) -> Integers:
    """Return the user's window, or else widths that double to about so many rows."""
    if window:
        return np.array([window])
    doublings = max(round(math.log2(run / priors.SMALLEST_WINDOW)), 0)
    return priors.SMALLEST_WINDOW * 2 ** np.arange(doublings + 1)


def excess_links(Y: Floats, width: int, rng: np.random.Generator) -> Floats:
    """Return the share of the links between each two blocks, less that of chance.

    By chance, each block would get its share of every block's links.
    """
    n, blocks = len(Y), min(priors.BLOCKS, len(Y))
    queries = sample_windows(Y, width, priors.QUERIES, rng)
    candidates = sample_windows(Y, width, priors.CANDIDATES, rng)
    if np.ptp(candidates.shapes, axis=0).max() <= 2 * priors.TIE_BREAK:
        return np.zeros((blocks, blocks))  # all windows are alike, as on a line
    sources = queries.centres[:, None] * blocks // n
    targets = nearest(queries, candidates, priors.NEIGHBOURS) * blocks // n
    counts = np.bincount((sources * blocks + targets).ravel(), minlength=blocks**2)
    shares = counts.reshape(blocks, blocks) / targets.size
    excess = shares - np.outer(shares.sum(axis=1), shares.sum(axis=0))
    return (excess + excess.T) / 2


def pooled(excesses: Floats, widths: Integers) -> Floats:
    """Average those of all widths, so that each adds the same noise."""
    return np.average(excesses, axis=0, weights=1 / np.sqrt(widths))


def segment_gains(excess: Floats, orders: Integers) -> Floats:
    """Return, for each order of the blocks, the gain of each segment from a to b.

    It is the excess inside the segment over a power of its length. The whole stretch
    has minus infinity, so that a best partition has a cut.
    """
    blocks = len(excess)
    scales = (np.arange(1, blocks + 1) / blocks) ** -priors.LENGTH_POWER
    gains = np.zeros((len(orders), blocks + 1, blocks + 1))
    _fill_gains(excess, orders, scales, gains)
    gains[:, 0, -1] = -np.inf
    return gains


@kernel
def _fill_gains(
    excess: Floats, orders: Integers, scales: Floats, gains: Floats
) -> None:
    for i, order in enumerate(orders):
        inside = np.zeros(len(order))  # from the current first block to each last one
        for first in range(len(order) - 1, -1, -1):
            row = excess[order[first]]
            added = -row[order[first]]
            for last in range(first, len(order)):
                added += 2 * row[order[last]]
                inside[last] += added
                gains[i, first, last + 1] = inside[last] * scales[last - first]


def block_orders(blocks: int, n_runs: int, rng: np.random.Generator) -> Integers:
    """Return the true order, and then random orders of so many runs of blocks."""
    count = priors.PERMUTATIONS
    runs = np.arange(blocks) * n_runs // blocks
    orders = rng.random((count, n_runs))[:, runs].argsort(kind="stable")
    orders = (orders + rng.integers(blocks, size=(count, 1))) % blocks
    return np.vstack([np.arange(blocks), orders])


def surprise(gains: Floats) -> float:
    """Return -log p of the first gain, under the Gumbel law that fits the others."""
    null = gains[1:]
    scale = null.std() * math.sqrt(6) / math.pi
    if not scale:
        return 0.0
    z = (gains[0] - null.mean()) / scale + np.euler_gamma
    return float(-np.log(-np.expm1(-np.exp(-np.clip(z, -5, 700)))))
