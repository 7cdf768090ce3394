"""Steps beside a straight line: the line is partialled out of the steps' fit."""

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._noise.filters import Filter
from .steps import Scan, Steps, edges_of, fit_steps, moved_worth, scan_steps


def fit_beside(
    line: Floats, values: Floats, weights: Floats, model: Filter, knots: Integers
) -> Steps:
    """Fit a level, a slope, and a step at each knot."""
    own, other = (fit_steps(x, weights, model, knots) for x in (values, line))
    return _joined(own, other, line, values, weights, model, knots)


def scan_beside(
    line: Floats, values: Floats, weights: Floats, model: Filter, knots: Integers
) -> tuple[Steps, Scan]:
    """Fit them, and try every other row."""
    own, scan = scan_steps(values, weights, model, knots, likeness=True)
    other, pull = scan_steps(line, weights, model, knots)
    steps = _joined(own, other, line, values, weights, model, knots)
    share = pull.score * steps.slope_variance
    score = scan.score - steps.slope * pull.score
    information = scan.information - pull.score * share
    information = np.maximum(information, 1e-9 * scan.information)
    # The line adds one term to the inner products, with the rate 1.
    more = (
        np.column_stack([scan.own, -share]),
        np.column_stack([scan.later, pull.score]),
    )
    lengths, moved = np.diff(edges_of(knots, len(values))), np.zeros(scan.moved.shape)
    for side, which in enumerate((np.r_[1 : len(lengths), 0], np.arange(len(lengths)))):
        k = np.repeat(which, lengths)  # the step that would move to each row
        size, variance = steps.sizes[k], steps.variances[k]
        like = scan.moved[side] - other.sizes[k] * share
        moved[side] = moved_worth(score, information, like, size, variance)
    moved[:, knots] = steps.sizes[1:] ** 2 / steps.variances[1:]
    return steps, Scan(score, information, *more, moved)


def _joined(
    own: Steps,
    other: Steps,
    line: Floats,
    values: Floats,
    weights: Floats,
    model: Filter,
    knots: Integers,
) -> Steps:
    """Combine the steps of the values with those that imitate the line."""
    rest, tilt = (
        model.innovations(x - steps.signal(knots, len(x)))
        for x, steps in ((values, own), (line, other))
    )
    weighted = model.weigh(weights) * tilt
    variance = 1 / (float(np.einsum("i,i", weighted, tilt)) + 1e-18)
    slope = float(np.einsum("i,i", weighted, rest)) * variance
    before = np.r_[0.0, other.sizes[:-1]]
    return Steps(
        own.sizes - slope * other.sizes,
        own.variances + variance * other.sizes**2,
        own.covariances + variance * other.sizes * before,
        slope,
        variance,
    )
