"""Describe the noise of a column that holds no changes."""

import numpy as np

from .._core.aliases import Floats
from .._detect import priors
from .._detect.describe import measure_noise
from .._detect.evidence import fit_terms
from .._detect.plain import plain_model
from .._detect.result import NoiseSummary


def examine(noise: Floats) -> NoiseSummary:
    """Name its most probable kind, and measure it."""
    if not np.ptp(noise):
        return NoiseSummary()
    screened, model = plain_model(noise)
    return measure_noise(model, fit_terms(model), screened)


def allows(noise: Floats, assumption: str) -> bool:
    """Tell whether it is consistent with a narrower assumption."""
    if not np.ptp(noise):
        return True
    _, model = plain_model(noise)
    allowed = model.family.meeting(assumption)
    return bool(np.exp(fit_terms(model).log_posterior) @ allowed >= priors.CONTRADICTED)
