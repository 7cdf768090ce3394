"""Choose among the changes that a search found."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from ..._core.aliases import Flags, Floats
from .detection import Change
from .editor import NOMINAL
from .moves import local_peaks

_LENIENCY = 0.8


def large_enough(
    changes: list[Change], n: int, estimate: Callable[[int, int], Floats], least: float
) -> tuple[list[Change], Floats]:
    """Merge segments across small changes; return the rest and the estimates.

    The smallest go first, because a merge alters the size of its neighbours.
    """
    estimate = cache(estimate)
    while True:
        edges = [0, *(change.row for change in changes), n]
        levels = np.array([estimate(a, b) for a, b in pairwise(edges)])
        sizes = np.abs(moves_of(changes, levels)).max(axis=1)
        small = local_peaks(-sizes) & (sizes < least * (1 - 1e-12))
        if not small.any():
            return changes, levels
        changes = [c for c, drop in zip(changes, small, strict=True) if not drop]


def moves_of(changes: list[Change], levels: Floats) -> Floats:
    """Return each change's step in the parameters that it moves, and 0 in the rest."""
    steps = np.diff(levels, axis=0)
    return np.where(np.reshape([c.moved for c in changes], steps.shape), steps, 0.0)


def confirmed(
    changes: list[Change],
    n: int,
    scores: Callable[[int, int], Floats],
    threshold: float,
    keep: int = 1,
) -> tuple[list[Change], list[Change]]:
    """Part the changes that show in the scores of their own two segments from the rest.

    This check ignores dependence and is lenient: it only catches what is not there.
    It stops when only `keep` changes are left.
    """

    @cache
    def strength(start: int, row: int, stop: int) -> float:
        sides = np.split(scores(start, stop), [row - start])
        step = sides[1].mean(axis=0) - sides[0].mean(axis=0)
        variance = sum(side.var(axis=0) / len(side) for side in sides)
        return float(np.sum(step**2 / (variance + 1e-9 * step**2 + 1e-300)) / _LENIENCY)

    doubted = []
    while len(changes) > keep:
        edges = [0, *(change.row for change in changes), n]
        values = np.array([strength(*edges[k : k + 3]) for k in range(len(changes))])
        weak = local_peaks(-values) & (values < threshold)
        if not weak.any():
            break
        doubted += [
            changes[k]._replace(statistic=values[k]) for k in np.flatnonzero(weak)
        ]
        changes = [changes[k] for k in np.flatnonzero(~weak)]
    return changes, doubted


def leaps(
    changes: list[Change], X: Floats, estimate: Callable[[Floats], Floats]
) -> list[Change]:
    """Keep the changes of level that move a parameter beyond the interquartile range.

    Parameters take the columns of X by turns. The result flags those that leap.
    """
    parts = np.split(X, [change.row for change in changes])
    levels = np.array([estimate(part) for part in parts])
    column = np.arange(levels.shape[1]) % X.shape[1]
    ranges = np.array([np.ptp(np.quantile(x, [0.25, 0.75], axis=0), 0) for x in parts])
    far = np.abs(np.diff(levels, axis=0)) > (ranges[1:] + ranges[:-1])[:, column] / 2
    flagged = [
        change._replace(moved=flags & change.moved[column])
        for change, flags in zip(changes, far, strict=True)
    ]
    return [change for change in flagged if change.moved.any()]


def spreads_differ(before: Floats, after: Floats) -> Flags:
    """Flag the columns whose spread about their own median differs between sides."""
    means, variances = [], []
    for side in before, after:
        roots = np.sqrt(np.abs(side - np.median(side, axis=0)))
        means.append(roots.mean(axis=0))
        roots -= means[-1]
        square = np.sum(roots**2, axis=0) + 1e-300
        rho = np.clip(np.sum(roots[1:] * roots[:-1], axis=0) / square, 0.0, 0.95)
        variances.append(square / len(side) ** 2 * (1 + rho) / (1 - rho))
    return (means[1] - means[0]) ** 2 > NOMINAL * (variances[0] + variances[1])


def strongest_apart(
    changes: list[Change], default: list[Change], fewest: int
) -> list[Change]:
    """Replace a set by the strongest changes, if as many lie `fewest` rows apart."""
    count = len(default)
    chosen: list[Change] = []
    for change in sorted(changes, key=lambda c: -c.statistic):
        if len(chosen) < count and all(
            abs(change.row - other.row) >= fewest for other in chosen
        ):
            chosen.append(change)
    return sorted(chosen, key=lambda c: c.row) if len(chosen) == count else default
