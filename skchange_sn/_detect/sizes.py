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
    _cost_of_terms(table, coefficients, variances, information, times, *prior, logs)
    return logs


def cost_of_candidates(
    places: Integers,
    estimates: Floats,
    squares: float,
    free: float,
    times: Floats,
    slope_scales: Floats,
    left: Floats,
    costs: Floats,
) -> None:
    """Find the share of the `squares` that each leaves, and its cost as a factor.

    `estimates` are the scores and the information, for a level and then a slope.
    """
    prior = times, slope_scales, priors.STEP_SCALE
    _cost_of_candidates(places, estimates, squares, free, *prior, left, costs)


@inlined
def _cauchy(square: float, information: float, scale: float) -> float:
    """Widen the law by the estimate's error, so that a term no row sees is free."""
    width = scale**2 + 2 / math.pi / information
    return math.sqrt(2 / math.pi * width / information) / (width + square)


@inlined
def _of_slope(square: float, information: float, scales: Floats) -> float:
    total = 0.0
    for i in range(len(scales)):
        total += _cauchy(square, information, scales[i])
    return total / len(scales)


@inlined
def _scale_of(row: int, end: int, shape: int, times: Floats, scale: float) -> float:
    """Return the prior's scale for a step, or for a ramp, whose size is its slope."""
    if shape != RAMP:
        return scale
    if times[row] == times[row - 1] or times[end] == times[end - 1]:
        return 1e100  # which rules it out: it would begin or end in a standstill
    return scale * math.sqrt(end - row + 1) / (times[end] - times[row - 1])


@kernel
def _cost_of_terms(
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
                if shape == BEND:
                    factor = _of_slope(unit * size**2, own, slope_scales)
                else:
                    width = _scale_of(row, end, shape, times, scale)
                    factor = _cauchy(unit * size**2, own, width)
                if k > 2 and shape == STEP and terms[k - 1, 2] == STEP:
                    left = size + coefficients[trend, m, k - 1]
                    undone = _cauchy(unit * left**2, own / 2, 0.0) * 0.5**0.5
                    factor += returns * (undone - factor)
                product *= factor
                if product < 1e-150:  # one logarithm serves many terms
                    total, product = total + math.log(product), 1.0
            logs[trend, m] = total + math.log(product)


@kernel
def _cost_of_candidates(
    places: Integers,
    estimates: Floats,
    squares: float,
    free: float,
    times: Floats,
    slope_scales: Floats,
    scale: float,
    left: Floats,
    costs: Floats,
) -> None:
    for c in range(places.shape[1]):
        row, end, shape = places[0, c], places[1, c], places[2, c]
        if shape < 0:
            left[c], costs[c] = 1.0, 0.0
            continue
        level = estimates[0, 0, c] / estimates[1, 0, c]
        slope = estimates[0, 1, c] / estimates[1, 1, c]
        explained = level * estimates[0, 0, c] + slope * estimates[0, 1, c]
        left[c] = max(1 - explained / squares, 1e-14)
        unit, cost = free / (left[c] * squares), 1.0
        if shape != BEND:
            own = _scale_of(row, end, shape, times, scale)
            cost = _cauchy(unit * level**2, estimates[1, 0, c], own)
        if shape in (BEND, BREAK):
            cost *= _of_slope(unit * slope**2, estimates[1, 1, c], slope_scales)
        costs[c] = cost
