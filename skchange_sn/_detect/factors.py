"""Split off what several columns have in common, so that it counts only once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._core.aliases import Flags, Floats, Integers
from . import priors
from .prepare import Prepared, series_for
from .series import (
    RESOLUTION,
    Observed,
    Series,
    closing_of,
    correlation_of_slopes,
    quantile,
    with_moves_times,
)

_ROUNDS = 5  # of the loadings, their noise and the gaps, in turn
_BLOCK = 256  # columns whose correlations with all others are held at once
_FAR = 1e9  # rows to the next value, where there is none


class Factors(NamedTuple):
    """Series with NaN where they are not known, as the rows of two arrays."""

    common: Floats
    explained: Floats  # of each column, in its own units
    loadings: Floats  # (columns, factors)


def factors_and_remainders(prepared: Prepared) -> tuple[list[Series], Floats, Integers]:
    """Return the series to search, the loadings, and the column of each remainder."""
    searched, width = prepared.searched, len(prepared.columns)
    given = [prepared.columns[j].series for j in searched]
    clipped = [prepared.view.screened[j].clipped for j in searched]
    factors = split_factors(clipped, int(searched.searchsorted(prepared.apart)))
    if factors is None:
        return given, np.zeros((width, 0)), searched
    waves = np.concatenate([series.frequencies for series in given])
    waves, counts = np.unique(waves, return_counts=True)
    waves = waves[2 * counts > len(given)]  # that most of the columns have lost
    series = []
    for common, own in zip(factors.common, factors.loadings.T, strict=True):
        leading = given[np.argmax(np.abs(own) / [x.values.std() or 1.0 for x in given])]
        series.append(
            replace(
                _series(prepared, common),
                frequencies=waves,
                is_indicator=leading.is_indicator,
            )
        )
    loadings, owners = np.zeros((width, len(series))), []
    for i, j in enumerate(searched):
        remainder = _remainder(prepared, given[i], factors.explained[i])
        if remainder is not None:
            series.append(remainder)
            owners.append(j)
            loadings[j] = factors.loadings[i]
    return series, loadings, np.array(owners, np.intp)


def split_factors(columns: Sequence[Series], apart: int = 0) -> Factors | None:
    """Find them, if there are any. The first `apart` columns share none with the rest.

    They point along those principal components of the autoregressions' residuals that
    independent columns would not show. Each column is then regressed on them.
    """
    E, scales = _innovations(columns)
    directions = block_diag(*map(_directions, np.split(E, [apart])))
    if not directions.size:
        return None
    Z = np.array([x.observed.placed(x.values - x.values.mean()) for x in columns])
    Z /= scales[:, None]
    seen, left = ~np.isnan(Z), Z.copy()
    filled = np.array([_filled(z, x.observed) for z, x in zip(Z, columns, strict=True)])
    loadings, squares = np.zeros(directions.shape), directions**2
    known = squares.T @ seen
    # A column that makes a factor alone leaves nothing of itself.
    own_rows = seen & (squares @ (1 / (known + 1e-100)) < 1 - priors.SHARE_SEEN)
    for _ in range(_ROUNDS):
        common = directions.T @ filled
        for j, column in enumerate(columns):
            used = directions[j] != 0
            told = own_rows[j, column.observed.positions] & ~column.stopped
            rows = column.observed.positions[told]
            if used.any() and len(rows) > 2 * (used.sum() + priors.FACTOR_LAGS):
                own = Z[j, rows], common[used][:, rows], left[j, rows]
                elapsed = np.diff(column.elapsed.cumsum()[told], prepend=0.0)
                loadings[j, used] = _regress(*own, elapsed)
            explained = loadings[j] @ common
            left[j] = Z[j] - explained
            filled[j] = explained + _filled(left[j], column.observed)
    loadings *= scales[:, None]
    explained = np.where(own_rows, loadings @ common, np.nan)
    return Factors(
        np.where(known < priors.SHARE_SEEN, np.nan, common), explained, loadings
    )


def shares_of(columns: Sequence[Series]) -> Floats:
    """Return for how much each counts, so that near twins count about once."""
    E = _innovations(columns)[0]
    E /= np.linalg.norm(E, axis=1, keepdims=True) + 1e-100
    twins = [
        np.maximum((block @ E.T) ** 2 - priors.TWINS, 0).sum(axis=1)
        / (1 - priors.TWINS)
        for block in np.array_split(E, 1 + len(E) // _BLOCK)
    ]
    return 1 / np.maximum(np.concatenate(twins), 1.0)


def _remainder(prepared: Prepared, series: Series, explained: Floats) -> Series | None:
    """Take the factors out of a column, if that leaves anything to search."""
    observed, explained = series.observed, series.observed.select(explained)
    # They wait in a standstill, as the trend does.
    moving = np.where(series.stopped, 0, np.arange(len(explained)))
    rest = series.values - explained[np.maximum.accumulate(moving)]
    known = ~np.isnan(rest)
    if known.sum() < prepared.view.settings.fewest_values(observed.n):
        return None
    if np.ptp(rest[known]) <= RESOLUTION * np.ptp(series.values):
        return None
    return replace(
        _series(prepared, observed.placed(rest), series.stopped[known]),
        given=series.given[known],
        rounding=series.rounding,
        frequencies=series.frequencies,
        is_indicator=series.is_indicator,
    )


def _series(prepared: Prepared, y: Floats, stopped: Flags | None = None) -> Series:
    observed = Observed.of(y)
    request, y = prepared.request.at(observed.rows), observed.select(y)
    stopped = np.zeros(len(y), bool) if stopped is None else stopped
    return series_for(y, observed, request, stopped)


def _directions(E: Floats) -> Floats:
    """Return the components of some rows, and of their blocks, as columns.

    A slow factor may be faint from row to row, and yet move all columns far.
    """
    found, p = np.zeros((len(E), 0)), len(E)
    while p > 1:
        own = E / (np.linalg.norm(E, axis=1, keepdims=True) + 1e-100)
        own -= found @ (found.T @ own)
        directions, roots, _ = np.linalg.svd(own, full_matrices=False)
        edge = priors.FACTOR_EDGE * (1 + (p / E.shape[1]) ** 0.5) ** 2
        found = np.hstack([found, directions[:, roots**2 > edge]])
        n = E.shape[1] // priors.ZOOM
        if n < priors.FEWEST_BLOCKS:
            break
        E = E[:, : n * priors.ZOOM].reshape(p, n, -1).sum(axis=2)
    return found


def _innovations(columns: Sequence[Series]) -> tuple[Floats, Floats]:
    """Return them with the variance 1, and with 0 in the gaps; and their scales."""
    E, scales = np.zeros((len(columns), columns[0].observed.n)), np.empty(len(columns))
    for j, column in enumerate(columns):
        unit = np.ptp(column.values) or 1.0
        x = (column.values - column.values.mean()) / unit
        residuals = _whitened(x[None], 0, column.elapsed)[0]
        # A few large changes or spikes are not to make a factor.
        cap = quantile(np.abs(residuals), 1 - priors.FAR_MOVES)
        residuals = residuals.clip(-cap, cap) - residuals.clip(-cap, cap).mean()
        scale = max(residuals.std(), RESOLUTION)
        rows = column.observed.positions[-len(residuals) :]
        E[j, rows] = residuals / scale * (scale > RESOLUTION)
        scales[j] = scale * unit
    return E, scales


def _regress(y: Floats, factors: Floats, rest: Floats, elapsed: Floats) -> Floats:
    """Fit loadings under the autoregression of the `rest`. Far rows count for less."""
    rows = np.vstack([factors, rest, y])
    rows = _whitened(rows - rows.mean(axis=1, keepdims=True), -2, elapsed)
    sizes = np.abs(rows[:-1])
    # Two thirds of normal noise lie within its standard deviation.
    far = [[priors.FAR_OUT * quantile(x, 2 / 3) + RESOLUTION] for x in sizes]
    rows /= np.maximum(sizes / far, 1.0).max(axis=0) ** 2
    return _least_squares(rows[:-2], rows[-1])


def _whitened(rows: Floats, own: int, elapsed: Floats) -> Floats:
    """Filter some series by the autoregression of one, and take out their medians."""
    factors = closing_of(rows[own], elapsed)
    if factors is not None:
        rows = with_moves_times(rows, factors)
    order = min(priors.FACTOR_LAGS, len(elapsed) // 10 + 1)
    now, *past = (rows[:, order - k : len(elapsed) - k] for k in range(order + 1))
    lags = _least_squares(np.array([x[own] for x in past]), now[own])
    left = now - sum(lag * x for lag, x in zip(lags, past, strict=True))
    return left - [[quantile(x, 0.5)] for x in left]


def _least_squares(regressors: Floats, y: Floats) -> Floats:
    design = np.column_stack([*regressors, np.ones(len(y))])
    return np.asarray(np.linalg.lstsq(design, y, rcond=None)[0][:-1], float)


def _filled(x: Floats, observed: Observed) -> Floats:
    """Guess the values in the gaps. A smooth series goes on without a corner."""
    if observed.rows is None:
        return x
    moves = np.diff(x, prepend=np.nan)
    known = Observed.of(moves)
    slopes = known.select(moves)
    if len(slopes) < 2 or correlation_of_slopes(slopes) < priors.SMOOTH:
        return _bridged(x, observed)
    course = _bridged(moves, known).cumsum()
    return course + observed.bridged(observed.select(x - course))


def _bridged(x: Floats, observed: Observed) -> Floats:
    """Put into each gap the mean of an AR(1), given the values on its two sides."""
    rows = observed.positions
    mean = x[rows].mean()
    own = x[rows] - mean
    squares = np.sum(own[1:] ** 2 + own[:-1] ** 2) / 2 + RESOLUTION**2
    phi = np.clip(own[1:] @ own[:-1] / squares, 0, 1 - 1e-6)
    missing: Flags = np.isnan(x)
    at, k = np.flatnonzero(missing), observed.ranks[:-1][missing]
    places, values = np.r_[-_FAR, rows, _FAR], np.r_[0, own, 0]
    a, b = phi ** (at - places[k]), phi ** (places[k + 1] - at)
    x = x.copy()
    x[at] = a * (1 - b * b) * values[k] + b * (1 - a * a) * values[k + 1]
    x[at] = mean + x[at] / (1 - (a * b) ** 2)
    return x
