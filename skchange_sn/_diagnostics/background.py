"""Look at the rows for what a test is blind to, or takes for a change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect import priors
from .._detect.period import find_period
from .._detect.plain import plain_model
from .._input.clock import read_clock
from .._input.table import Table
from .._noise.centring import residuals, without_season
from .._results import Findings
from ..functionals import BaseFunctional
from .shifts import MOST_COLUMNS
from .trend import find_trend


def look_for_background(
    functional: BaseFunctional,
    table: Table,
    changes: Sequence[int] | Integers,
    trend: bool = True,
) -> tuple[Findings, Floats]:
    """Find a season and perhaps a trend; also return the complete rows without them."""
    table = table.by_time()
    X = table.values
    if not functional._traits.follows or X.shape[1] > MOST_COLUMNS:
        return Findings(), X
    X, kept = table.bridged(X), slice(None) if table.kept is None else table.kept
    steps = table.positions(changes).tolist() if functional._traits.is_level else []
    period = find_period(X)
    seen = Findings(period, dated=bool(period) and read_clock(table).has_period(period))

    def adjusted(rows: Floats) -> Floats:
        return without_season(rows - rows[0], period) if period else rows

    trends = [find_trend(x, steps, X.shape[1] == 1) for x in adjusted(X).T if trend]
    rises = tuple(a + b for a, b in trends)
    if not any(rises):
        return seen, adjusted(X)[kept]
    time, bend = np.linspace(0, 1, len(X))[:, None], trends[0][0]
    curve = time * (rises + bend * (time - 1))
    return replace(seen, rises=rises), adjusted(X - curve)[kept]


def with_outliers(
    seen: Findings, functional: BaseFunctional, X: Floats, changes: Sequence[int]
) -> Findings:
    """Add the outliers of the first column that has any, if they matter."""
    if functional._traits.order_only or not functional._traits.follows:
        return seen
    for j, column in enumerate(X.T[:MOST_COLUMNS]):
        rows = _weighty_spikes(column, changes)
        if len(rows):
            return replace(seen, outliers=rows, outlier_column=j)
    return seen


def _weighty_spikes(column: Floats, changes: Sequence[int]) -> Integers:
    """Return the spikes, the farthest first, if they hold much of the squares."""
    if not np.ptp(column):
        return np.zeros(0, np.intp)
    x = (column - column[0]) / np.ptp(column)
    screened, _ = plain_model(x)
    squares = (x[screened.spikes] - screened.expected) ** 2
    if squares.sum() <= 2 * priors.WORTH_A_WORD * np.sum(residuals(x, changes) ** 2):
        return screened.spikes[:0]
    return screened.spikes[np.argsort(-squares, kind="stable")]
