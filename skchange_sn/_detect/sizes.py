"""What the size of a change costs: its prior at the estimate, times its error.

Each takes the size's square in innovations, and what the rows tell of it.
"""

import math

from .._core.aliases import Floats
from .._core.jit import kernel
from .._statistics.gls import RAMP
from .priors import STEP_SCALE


@kernel
def cauchy_cost(square: float, information: float, scale: float) -> float:
    """Widen the law by the estimate's error, so that a term no row sees is free."""
    width = scale**2 + 2 / math.pi / information
    return math.sqrt(2 / math.pi * width / information) / (width + square)


@kernel
def slope_cost(square: float, information: float, scales: Floats) -> float:
    """Average that over the scales of a slope."""
    total = 0.0
    for i in range(len(scales)):
        total += cauchy_cost(square, information, scales[i])
    return total / len(scales)


@kernel
def prior_scale(row: int, end: int, shape: int, times: Floats) -> float:
    """Return that of a step, or of a ramp, whose size is its slope."""
    if shape != RAMP:
        return STEP_SCALE
    if times[row] == times[row - 1] or times[end] == times[end - 1]:
        return 1e100  # which rules it out: it would begin or end in a standstill
    return STEP_SCALE * math.sqrt(end - row + 1) / (times[end] - times[row - 1])
