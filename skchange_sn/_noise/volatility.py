"""Shocks that come in bursts, or have heavy tails: a posterior, and its replicates."""

import math
from itertools import product

import numpy as np
from scipy import special

from .._core.aliases import Floats
from .._core.jit import kernel

# The weight of the last square, and the sum of that and of the last variance's.
_MODELS = np.array(
    [(0.0, 0.0), *product((0.04, 0.08, 0.12, 0.18, 0.26), (0.6, 0.85, 0.93, 0.97))]
)
_STEADY = 0.45  # the prior mass of the first
DEGREES = np.array([3.0, 4.5, 8.0, 200.0])  # of Student's laws for the shocks
_DEGREE_MASS = np.array([0.08, 0.12, 0.1, 0.7])
_MOST_ROWS = 2000
_RULED_OUT = 0.01  # the posterior probability of a steady spread
_REACH = 10_000  # rows on each side of a step, which bounds the memory


def volatility_models(innovations: Floats, count: int) -> Floats:
    """Return models in proportion to their odds, well mixed.

    Each has the two numbers of a GARCH(1, 1) model, and its place in `DEGREES`.
    """
    shares = np.cumsum(special.softmax(_log_evidence(innovations[-_MOST_ROWS:])))
    spread = np.arange(0.5, count) * (math.sqrt(5) - 1) / 2 % 1
    tails, models = np.divmod(
        np.searchsorted(shares, spread * shares[-1]), len(_MODELS)
    )
    return np.column_stack([_MODELS[models], tails])


def gain_of_step(before: Floats, after: Floats) -> float:
    """Return the log evidence that a step of the spread adds to all those models.

    It is less the log of the rows at which the step could lie, as is `gain_of_moves`.
    """
    sides = [before[-_REACH:], after[:_REACH]]
    if not all(map(np.ptp, sides)):
        return math.inf
    unit = max(map(np.ptp, sides))
    sides = [(x - x.mean()) / unit for x in sides]
    spreads = np.repeat([x.std() for x in sides], [len(x) for x in sides])
    rows = np.concatenate(sides)
    logs = [special.logsumexp(_log_evidence(x)) for x in (rows / spreads, rows)]
    scaling = np.log(spreads / rows.std()).sum()
    return float(logs[0] - logs[1] - scaling - math.log(len(rows)))


def gain_of_moves(innovations: Floats, added: Floats) -> float:
    """Return the log evidence for some moves beside innovations that cluster.

    It is infinite if they do not clearly, since other models then know better.
    """
    logs = _log_evidence(innovations)
    total = special.logsumexp(logs)
    if special.logsumexp(logs[:, 0]) - total > math.log(_RULED_OUT):
        return math.inf
    without = innovations + added
    scaling = len(added) * math.log(without.std() / (innovations.std() + 1e-300))
    gain = total - special.logsumexp(_log_evidence(without)) + scaling
    return float(gain - math.log(len(added)))


def volatility(shocks: Floats, models: Floats) -> Floats:
    """Return the spread at each of some normal shocks, with one model a column."""
    variances = np.empty(shocks.shape)
    _variances(shocks**2, models.T.copy(), True, variances)
    return np.sqrt(variances, out=variances)


def _log_evidence(shocks: Floats) -> Floats:
    """Return that of each law and model, with its prior, for shocks of any variance."""
    shocks = shocks / (shocks.std() + 1e-300)
    variances = np.empty((len(shocks), len(_MODELS)))
    squares = np.repeat(shocks[:, None] ** 2, len(_MODELS), axis=1)
    _variances(squares, _MODELS.T.copy(), False, variances)
    degrees = DEGREES[:, None, None]
    scaled = variances * (degrees - 2)
    logs = special.gammaln((degrees + 1) / 2) - special.gammaln(degrees / 2)
    logs = logs - np.log(scaled) / 2 - (degrees + 1) / 2 * np.log1p(squares / scaled)
    logs = logs.sum(axis=1) + np.log(_DEGREE_MASS)[:, None]
    logs[:, 0] += math.log(_STEADY / (1 - _STEADY) * (len(_MODELS) - 1))
    return logs


@kernel
def _variances(squares: Floats, models: Floats, standard: bool, out: Floats) -> None:
    """Run the recursion, on squares that hold the variance unless `standard`."""
    weights, sums = models[0], models[1]
    for lane in range(out.shape[1]):
        out[0, lane] = 1.0
    for t in range(1, len(out)):
        for lane in range(out.shape[1]):
            last = out[t - 1, lane]
            square = squares[t - 1, lane] * (last if standard else 1.0)
            out[t, lane] = 1 + sums[lane] * (last - 1) + weights[lane] * (square - last)
