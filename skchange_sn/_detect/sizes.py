"""What the size of a change costs: its prior at the estimate, times its error."""

import math

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import inlined, kernel
from . import priors
from .changes import BEND, BREAK, RAMP, STEP, Term


def cost_of_terms(
    terms: tuple[Term, ...],
    coefficients: Floats,
    variances: Floats,
    information: Floats,
    times: Floats,
    slope_scales: Floats,
) -> Floats:
    """Return the log cost under each model, without the trend and with it."""
    logs, table = np.empty(variances.shape), np.array(terms)
    prior = slope_scales, priors.STEP_SCALE, priors.RETURNS
    _price_terms(table, coefficients, variances, information, times, *prior, logs)
    return logs


def cost_of_candidates(
    candidates: tuple[Integers, Integers, Integers],
    squares: Floats,
    information: Floats,
    times: Floats,
    slope_scales: Floats,
) -> Floats:
    """Return the log cost of each, from the squared sizes of its level and slope."""
    factors, prior = np.empty(squares.shape[1]), (slope_scales, priors.STEP_SCALE)
    _price_candidates(*candidates, squares, information, times, *prior, factors)
    return np.log(factors)


@inlined
def _cauchy(square: float, information: float, scale: float) -> float:
    """Widen the law by the estimate's error, so that a term no row sees is free."""
    width = scale**2 + 2 / math.pi / information
    return math.sqrt(2 / math.pi * width / information) / (width + square)


@inlined
def _factor(
    square: float,
    information: float,
    row: int,
    end: int,
    shape: int,
    times: Floats,
    slope_scales: Floats,
    scale: float,
) -> float:
    if shape == BEND:
        total = 0.0
        for i in range(len(slope_scales)):
            total += _cauchy(square, information, slope_scales[i])
        return total / len(slope_scales)
    if shape == RAMP:  # its coefficient is a slope
        if times[row] == times[row - 1] or times[end] == times[end - 1]:
            return 1e-100  # it would begin or end in a standstill
        scale *= math.sqrt(end - row + 1) / (times[end] - times[row - 1])
    return _cauchy(square, information, scale)


@kernel
def _price_terms(
    terms: Integers,
    coefficients: Floats,
    variances: Floats,
    information: Floats,
    times: Floats,
    slope_scales: Floats,
    scale: float,
    returns: float,
    logs: Floats,
) -> None:
    for trend in range(2):
        for m in range(len(information)):
            unit = 1 / variances[trend, m]
            total = 0.0
            product = math.sqrt(2 * math.pi / information[m, 1])  # for the level
            for k in range(1 - trend, len(terms)):
                if k == 1:
                    continue
                size, own = coefficients[trend, m, k], information[m, k]
                row, end, shape = terms[k, 0], terms[k, 1], terms[k, 2]
                factor = _factor(
                    unit * size**2, own, row, end, shape, times, slope_scales, scale
                )
                if k > 2 and shape == STEP and terms[k - 1, 2] == STEP:
                    left = size + coefficients[trend, m, k - 1]
                    undone = _cauchy(unit * left**2, own / 2, 0.0) * 0.5**0.5
                    factor += returns * (undone - factor)
                product *= factor
                if product < 1e-150:  # one logarithm serves many terms
                    total, product = total + math.log(product), 1.0
            logs[trend, m] = total + math.log(product)


@kernel
def _price_candidates(
    rows: Integers,
    ends: Integers,
    shapes: Integers,
    squares: Floats,
    information: Floats,
    times: Floats,
    slope_scales: Floats,
    scale: float,
    factors: Floats,
) -> None:
    for c in range(len(rows)):
        row, end, shape, factor = rows[c], ends[c], shapes[c], 1.0
        for part in range(int(shape == BEND), 2 if shape in (BEND, BREAK) else 1):
            square, own = squares[part, c], information[part, c]
            kind = BEND if part else shape
            factor *= _factor(square, own, row, end, kind, times, slope_scales, scale)
        factors[c] = factor
