"""Tell a trend from steps, for a summary of a procedure that fits neither."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from .._core.aliases import Floats
from .._detect import priors
from .._detect.plain import deviance, plain_model
from .._noise.blocks import block_means, block_of, block_rows, first_row
from .._noise.centring import residuals, without_line

_FEWEST = 20  # rows


def find_trend(
    column: Floats, changes: Sequence[int], bends: bool
) -> tuple[float, float]:
    """Return a and b, if a u^2 + b u fits better than the changes alone; else zeros.

    The time u runs from 0 to 1, and a is 0 unless the trend `bends`.
    """
    block = block_rows(len(column))
    x = block_means(_unit(column)[:, None], block)[:, 0]
    if len(x) < _FEWEST or not np.ptp(x):
        return 0.0, 0.0
    (_, model), n = plain_model(x), len(x)

    def cost(curve: tuple[list[int], int]) -> float:
        steps, degree = curve
        rest = _fit_curve(model.values, steps, degree)[1]
        return deviance(model, rest) + priors.TERM_PENALTY * (len(steps) + degree)

    given = sorted({block_of(row, len(column), block) for row in changes} - {0, n})
    sets = [[], given, [_step_in_line(model.values)]]
    steps, degree = min(product(sets, range(2 + bends)), key=cost)
    rows = [first_row(step, len(column), block) for step in steps]
    rows = list(changes) if steps is given else rows
    terms, rest = _fit_curve(_unit(column), rows, degree)
    a, b = np.r_[0.0, 0.0, terms][-2:]
    if abs(a + b) <= math.sqrt(12 * priors.WORTH_A_WORD) * rest.std():
        return 0.0, 0.0
    return float(a * np.ptp(column)), float(b * np.ptp(column))


def _fit_curve(y: Floats, steps: list[int], degree: int) -> tuple[Floats, Floats]:
    """Fit powers of time, the highest first, beside steps; also return what is left."""
    powers = np.linspace(0, 1, len(y))[:, None] ** np.arange(degree, 0, -1)
    design, rest = residuals(powers, steps), residuals(y, steps)
    terms = np.asarray(np.linalg.lstsq(design, rest, rcond=None)[0], np.float64)
    return terms, rest - design @ terms


def _step_in_line(y: Floats) -> int:
    """Return the split that helps a straight line most."""
    n, k = len(y), np.arange(1.0, len(y))
    share = k * (n - k) / n
    beside_line = share * (1 - 3 * share * n / (n**2 - 1))
    return 1 + int(np.argmax(np.cumsum(without_line(y))[:-1] ** 2 / beside_line))


def _unit(column: Floats) -> Floats:
    return (column - column[0]) / (np.ptp(column) or 1.0)
