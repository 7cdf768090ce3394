"""Read a series in two ways: as noise alone, and as noise around its clear changes.

Left in, a large change passes for persistence and hides itself. Taken out, a chance
excursion makes the noise look milder than it is. So each reading counts by its odds.
"""

import math
from functools import partial

import numpy as np
from scipy.special import expit

from .._core.aliases import Floats
from .._detect.settings import Settings, plain_request
from .._detect.weigh import find_changes
from .._noise.blocks import block_means, block_of, block_rows, first_row
from .._noise.centring import residuals
from .._statistics.base import Statistic
from .._statistics.location import least_squares_split
from ._replicator import Replicator
from ._sources import Sources
from ._surrogate import SPIKE_ROWS, Surrogate

# In twice the log evidence: for the best step, and each further column of it.
_STEP_PENALTY, _COLUMN_PENALTY = 20.0, 2.0
_HOPELESS = 12.0  # a gain that leaves the step no weight
_SET_PENALTY = 2.0  # for a set of changes, beside its Bayes factor
_NEAR_END = 8  # blocks, within which a step is weighed on finer ones
_CONTEXT = 25  # times the rows beyond such a step
_UNLIKELY, _NEGLIGIBLE = 0.02, 1e-12  # weights, with the changes and without

Reading = tuple[float, Replicator | None]  # its weight; None if there is no noise


def readings_of(
    statistic: Statistic, sources: Sources, assumption: str, block: int
) -> list[Reading]:
    """Learn the noise on means of blocks, under each reading that matters."""
    rows, ordered = sources.columns, sources.ordered
    if ordered is not None and block > 1:  # the means of such scores are not ordered
        sources = sources._replace(ordered=None)

    learn = partial(
        Replicator,
        assumption=assumption,
        spike_rows=_spike_rows(block),
        resamples=statistic.feels_shape and sources.shaped,
        new_spikes=statistic.feels_spikes,
        rows=_rows_for(statistic),
    )
    means = block_means(rows, block)
    alone = learn(sources._replace(columns=means))
    if not statistic.most_changes or not any(alone.surrogates):
        return [(1.0, alone)]
    if statistic.most_changes == 1:
        changes, odds = _one_change(rows, alone, assumption, block)
        tame = sources.tame
        if tame is not None:
            other = learn(Sources(block_means(tame, block), np.arange(0)))
            if any(other.surrogates):
                found = (changes, odds), _one_change(tame, other, assumption, block)
                changes, odds = max(found, key=lambda pair: pair[1])
    else:
        changes, odds = _several_changes(rows, means, assumption, block)
    weight = float(expit(odds / 2))
    if weight < _UNLIKELY:
        return [(1.0, alone)]
    rest = block_means(residuals(rows, changes), block)
    if not rest.any():
        return [(1.0, None)]
    starts = sorted(
        {
            min(max(block_of(row, len(rows), block), 1), len(means) - 1)
            for row in changes
        }
    )
    _level(rest, starts, alone)
    longest = max(np.split(means, starts), key=len)
    around = learn(sources._replace(columns=rest), sample=longest)
    steady = float(expit(-odds / 2))
    if steady < _NEGLIGIBLE:
        return [(1.0, around)]
    return [(weight, around), (steady, alone)]


def without_changes(rows: Floats) -> Floats:
    """Take out the changes that no kind of noise explains."""
    if not np.ptp(rows, axis=0).any():
        return rows
    changes, _ = _several_changes(rows, rows, "any", 1)
    return residuals(rows, changes)


def _rows_for(statistic: Statistic) -> str:
    if not statistic.retrospective:
        return "ahead"
    return "centred" if statistic.centred else "seen"


def _spike_rows(block: int) -> int:
    return math.ceil(SPIKE_ROWS / block)


def _one_change(
    rows: Floats, alone: Replicator, assumption: str, block: int
) -> tuple[list[int], float]:
    """Return the least-squares split, and twice the log odds that it is a change."""
    n, penalty = len(rows), _STEP_PENALTY + _COLUMN_PENALTY * (rows.shape[1] - 1)
    split, gain = _weigh_step([s for s in alone.surrogates if s])
    split = _refine(rows, split, block)
    if split in (1, n - 1):
        return [split], -math.inf  # one row is a spike or an event, however far out
    if gain and all((side == side[0]).all() for side in np.split(rows, [split])):
        return [split], math.inf
    if block == 1:
        return [split], gain - penalty
    # A block's mean cannot tell a spike from a change among the last of its rows.
    row = least_squares_split(rows)
    reach = min(row, n - row)
    if SPIKE_ROWS < reach < _NEAR_END * block:
        size = min(_CONTEXT * reach, n)
        part, finer = rows[:size] if row == reach else rows[-size:], block_rows(size)
        columns = [x for x in block_means(part, finer).T if np.ptp(x)]
        close = [Surrogate(x, assumption, _spike_rows(finer)) for x in columns]
        near = _weigh_step(close)[1] if close else -math.inf
        if near > gain:
            split, gain = row, near
    return [split], gain - penalty


def _weigh_step(surrogates: list[Surrogate]) -> tuple[int, float]:
    """Return the best split under the spread and without the spikes, and its gain."""
    shares = np.array([s.step_gains() for s in surrogates])
    split = int(shares.sum(axis=0).round(12).argmax()) or 1
    bounds = map(Surrogate.could_gain, surrogates, shares[:, split])
    if sum(bounds) < _HOPELESS:
        return split, 0.0
    return split, sum(s.gain(split) for s in surrogates)


def _level(rest: Floats, changes: list[int], alone: Replicator) -> None:
    """Centre the segments as the likelihood would, lest loud rows leave steps."""
    for column, surrogate in zip(rest.T, alone.surrogates, strict=True):
        if surrogate is not None and not surrogate.is_tied:
            weights = surrogate.weights * np.where(surrogate.spikes, 1e-12, 1)
            column[:] = residuals(column, changes, weights)


def _several_changes(
    rows: Floats, means: Floats, assumption: str, block: int
) -> tuple[list[int], float]:
    """Return the changes that the evidence finds, and twice their log odds."""
    varying = means[:, np.ptp(means, axis=0) > 0]
    fewest = min(_spike_rows(block) + 1, len(means) // 2)
    settings = Settings(assumption, fewest=fewest)
    evidence = find_changes(varying, plain_request(len(means)), settings)
    changes = {_refine(rows, each.change.row, block) for each in evidence.changes}
    if not changes:
        return [], -math.inf
    return sorted(changes), evidence.statistic - _SET_PENALTY


def _refine(rows: Floats, position: int, block: int) -> int:
    """Find the row of a change that lies about where a block begins."""
    row = first_row(position, len(rows), block)
    if block == 1:
        return row
    start = max(row - 2 * block, 0)
    near = rows[start : row + 2 * block]
    return start + least_squares_split(near - near.mean(axis=0))
