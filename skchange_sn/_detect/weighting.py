"""From the precisions that the user knows to the variance of each row.

That is 1 / precision, plus a part that all rows share and that no larger denominator
averages out. The moves of a series tell this part, as a change hardly touches them.
"""

import numpy as np

from .._core.aliases import Floats
from . import priors

_TRIED = 24  # sizes of the shared part


def noisiness_of(values: Floats, precisions: Floats) -> Floats:
    """Return the relative variances from row to row, and those in the long run."""
    own, values = 1 / precisions, (values - values[0]) / (np.ptp(values) or 1.0)
    shared = np.r_[0, np.geomspace(own.min() / 2, 8 * own.max(), _TRIED)]
    rows = [_ratios(values, own + part) for part in shared]
    best = int(np.argmin([np.log(x.mean()) + np.log(v).mean() for x, v in rows]))
    # If the shared part lasts, the means of blocks show more of it than the rows do.
    edges = np.linspace(0, len(own), round(2 * len(own) ** 0.5), False, dtype=int)
    scale, losses = rows[best][0].mean(), []
    for part in shared[best:]:
        sums, totals = np.add.reduceat([values, own**0] / (own + part), edges, axis=1)
        ratios, variances = _ratios(sums / totals, 1 / totals)
        losses.append(ratios.mean() / scale + np.log(variances).mean())
    both = own + shared[[best, best + np.argmin(losses)], None]
    return both / np.sqrt(both).mean(axis=1, keepdims=True) ** 2  # a mean spread of 1


def of_moves(variances: Floats) -> Floats:
    """Return half the variance of each move between independent rows."""
    return (variances[1:] + variances[:-1]) / 2


def _ratios(values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Return the squared moves over their variances, and those variances.

    The largest few may be changes, and are capped.
    """
    moves, variances = np.diff(values), of_moves(variances)
    ratios = (moves - np.median(moves)) ** 2 / variances + 1e-100
    cap = np.quantile(ratios, 1 - priors.FAR_MOVES, method="lower")
    return np.minimum(ratios, cap), variances
