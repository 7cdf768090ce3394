"""How large a change a steady series would have shown."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from . import priors
from .changes import BEND, Change, line_of, terms_of
from .observed import Observed
from .search import Search
from .series import Series
from .settings import Settings
from .view import View
from .zoom import views_of

_MOST_ROWS = 4096  # beyond which the means of blocks stand in for the rows
_LEAST, _MOST, _HALVINGS = 2.0, 32.0, 5  # of the bracket, in standard errors


def smallest_seen(
    series: Series, settings: Settings, shape: int, critical: float
) -> float:
    """Add ever smaller changes at the middle row, and search the series again.

    Return the size that would be seen with the chance `POWER`, or NaN if none would.
    """
    settings = settings._replace(runner=None)
    series = replace(series, observed=Observed(len(series.values))).closed()
    for view, _ in views_of(View([series], settings), settings):
        if view.n <= _MOST_ROWS:
            break
    (column,), (plain,), middle = view.columns, view.plain, view.n // 2
    settings = settings._replace(fewest=view.fewest)
    terms = terms_of([Change(middle, middle, shape)])
    posterior = column.posterior(terms, np.arange(len(column.family.models)))
    size, error = posterior.means[2], posterior.errors[2]
    regressor = line_of(terms, np.array([0.0, 0.0, 1.0]), plain.lapses)
    low, high = _LEAST, _MOST
    for _ in range(_HALVINGS):
        score = math.sqrt(low * high)
        moved = replace(plain, values=plain.values + (score * error - size) * regressor)
        seen = Search(View([moved], settings)).statistic >= critical
        low, high = (low, score) if seen else (score, high)
    # An estimate of that size is just seen. The true size must lie above it.
    score = math.sqrt(low * high) + ndtri(priors.POWER) if high < _MOST else math.nan
    per_row = view.n / len(series.values) if shape == BEND else 1.0
    return score * error * per_row
