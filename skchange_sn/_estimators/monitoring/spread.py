"""Tell an alarm that louder noise has raised from one for a new level."""

import math

import numpy as np
from scipy.special import bdtrc

from ..._core.aliases import Floats, Integers
from ..._statistics.multiscale.kernel import FEWEST

_LARGE = 0.05  # the share of the training rows' moves that count as large
_BY_CHANCE = 0.01  # that so many of the later ones are
_CLEAR = 4.5  # standard errors: about where the detectors' own thresholds lie
_BATCHES = 8  # of the training rows, whose means tell how far a long mean strays


def louder_by(
    training: Floats, rows: Floats, split: int, end: int, moved: Integers
) -> float:
    """Return the factor on the spread, if that explains a change of level; else NaN.

    The new level is that of the rows from `split` up to `end`.
    """
    unit = np.ptp(training[:, moved], axis=0)
    training, rows = (
        (x[:, moved] - training[0, moved]) / unit for x in (training, rows)
    )
    # Loud noise raises an alarm once a few rows happen to agree, and so is dated late.
    sides = rows[:split][-FEWEST - 1 :], rows[split:]
    old, new = _moves(training), np.vstack([*map(_moves, sides)])
    counts = np.sum(new > np.quantile(old, 1 - _LARGE, axis=0), axis=0)
    factors = new.mean(axis=0) / old.mean(axis=0)
    step = rows[split:end].mean(axis=0) - rows[:split].mean(axis=0)
    earlier = _moves(rows[:split]).mean(axis=0) / old.mean(axis=0)
    errors = np.hypot(
        factors * _error(training, end - split), earlier * _error(training, split)
    )
    louder = bdtrc(counts - 1, len(new), _LARGE) <= _BY_CHANCE
    explained = np.all(np.abs(step) <= _CLEAR * errors) and louder.any()
    return float(factors[louder].max()) if explained else math.nan


def _moves(rows: Floats) -> Floats:
    """Return their sizes. A steady climb is no noise."""
    moves = np.diff(rows, axis=0)
    return np.abs(moves - moves.mean(axis=0))


def _error(rows: Floats, count: int) -> Floats:
    """Return the standard deviation of a mean of so many rows like these."""
    length = min(count, max(len(rows) // _BATCHES, 1))
    sums = rows.cumsum(axis=0)
    return np.std(sums[length:] - sums[:-length], axis=0) / math.sqrt(length * count)
