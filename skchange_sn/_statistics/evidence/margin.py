"""What replicates miss by taking the noise as known.

Each term answers one way in which the estimate of the noise can flatter a change. Their
sizes were found by simulation: run examples/benchmarks/bench_beds.py after any edit.
"""

import math

import numpy as np

from .evidence import Evidence, Hypothesis


def margin_of(evidence: Evidence, hypothesis: Hypothesis) -> float:
    """Return what is added to every replicate of the statistic."""
    memory = _for_memory(evidence, hypothesis) if evidence.dependent else 0.0
    # Beside a line, steps differ more from each other, so chance has more tries.
    line = (1.5 + min(100 / evidence.n, 3.0)) * float(evidence.sloped.mean())
    return memory + _for_spread(evidence) + line


def _for_memory(evidence: Evidence, hypothesis: Hypothesis) -> float:
    n, persistence = evidence.n, hypothesis.persistence
    # A short series tells its memory badly, and a long one its slowest part.
    short = max(min((70 + 100 * persistence) / n, 2 + 2 * persistence) - 0.4, 0.0)
    margin = 0.1 + 0.2 * persistence + short
    # A model fitted freely is loose in a short series, and may cut a long memory off.
    free = np.mean([1 - fit.posterior.probabilities.sum() for fit in hypothesis.fits])
    slow = any(pole > 0.9 for model in hypothesis.models for pole in model.poles)
    margin += float(free) * max(min(1000 / n, 6.0), 3.0 * slow)
    if not evidence.drifts:
        return margin + min(max(math.log(n / 135) / 1.75, 0.0), 0.5)
    # That prior is cautious enough for a short series, but volatility drifts in leaps.
    margin += min(max(1.25 * math.log(n / 200), 0.0), 2.0) - 0.7
    return margin + 7 * min(n / 1000, 1.0) ** 2 * persistence


def _for_spread(evidence: Evidence) -> float:
    # A run of rows on one side has small differences, and so too much weight.
    profiles = [column.profile for column in evidence.columns]
    # Several columns have replicates with flipped rows, which keep the bursts.
    margin = 1.7 * profiles[0].burstiness if len(profiles) == 1 else 0.0
    if not evidence.drifts:  # else the change itself makes it uneven
        margin += float(np.mean([min(np.log(p.weights).std(), 0.5) for p in profiles]))
    return margin
