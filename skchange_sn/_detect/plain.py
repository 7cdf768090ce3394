"""The model of one column without a calendar or changes, for those who learn noise."""

from dataclasses import replace

import numpy as np

from .._core.aliases import Floats
from .._statistics.gls import STEADY
from . import priors
from .evidence import Model, fit_normal, model_of
from .screen import Screened, screen
from .series import find_standstills, series_of


def plain_model(
    column: Floats,
    assumption: str = "any",
    prior: Floats | None = None,
    fewest: int = priors.BLOCKS_APART,
) -> tuple[Screened, Model]:
    """Measure the spread of a column that varies, and clip its spikes.

    A spike has under `fewest` rows. `prior` has a mass for each model of the noise.
    """
    column, n = np.ascontiguousarray(column), len(column)
    series = series_of(column, np.arange(float(n)), find_standstills(column))
    fewest = max(min(fewest, n // 2), 1)
    screened = screen(series, fewest, fewest)
    if prior is not None:
        prior = np.outer([1.0, 0.0], prior)  # without a trend
    return screened, model_of(screened.clipped, assumption, False, prior)


def deviance(model: Model, residuals: Floats) -> float:
    """Return -2 times the log evidence that some scaled residuals are noise alone."""
    return -2 * fit_normal(replace(model, values=residuals), STEADY).log_evidence
