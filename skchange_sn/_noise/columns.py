"""Reduce scores to independent columns of mean 0 and variance 1."""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers

_EPS = np.finfo(np.float64).eps


class Whitened(NamedTuple):
    """White scores, and the linear map that made them from centred ones."""

    scores: Floats
    columns: Integers
    matrix: Floats


def whiten(scores: Floats, X: Floats) -> Whitened:
    """Drop constant and collinear columns and make the rest orthonormal.

    Gram-Schmidt on the columns, not a root of their covariance matrix: it keeps
    the noise beside a change of 1e6 standard deviations, and equal rows stay equal.
    `X`, from which the scores came, says how much of them is rounding error.
    """
    n, p = scores.shape
    tolerance = _resolution(X) if p > 1 else 0.0
    ranges = np.zeros(p)
    kept: list[int] = []
    basis: list[Floats] = []
    weights: list[Floats] = []
    for j in range(p):
        low, high = scores[:, j].min(), scores[:, j].max()
        if is_constant(low, high):
            continue
        column = scores[:, j] - low
        ranges[j] = high - low
        column /= ranges[j]
        column -= column.mean()
        weight = np.zeros(p)
        weight[j] = 1.0
        spread = size = _root_mean_square(column)
        if basis:
            for _ in range(2):  # the second pass removes the first one's rounding
                for other, other_weight in zip(basis, weights, strict=True):
                    overlap = np.einsum("i,i", column, other) / n
                    column -= overlap * other
                    weight -= overlap * other_weight
            size = _root_mean_square(column)
        if size > tolerance * spread:
            column /= size
            kept.append(j)
            basis.append(column)
            weights.append(weight / size)
    if not kept:
        return Whitened(np.empty((n, 0)), np.empty(0, np.intp), np.empty((0, 0)))
    matrix = np.array(weights).T[kept] / ranges[kept, None]
    white = basis[0][:, None] if len(kept) == 1 else np.column_stack(basis)
    return Whitened(white, np.array(kept), matrix)


def independent_columns(X: Floats) -> Integers:
    """Return the columns, none constant, that are no sum of others with the same gaps.

    Of those that add up, the one most like the others is left out, as a total is. So
    their order does not matter. Too few rows cannot tell, and leave all columns in.
    """
    groups: dict[bytes, list[int]] = {}
    for j, missing in enumerate(np.isnan(X).T):
        groups.setdefault(np.packbits(missing).tobytes(), []).append(j)
    kept = np.ones(X.shape[1], bool)
    for group in map(np.array, groups.values()):
        rows = ~np.isnan(X[:, group[0]])
        if 1 < len(group) < (rows).sum() - 1:
            own = X[np.ix_(rows, group)]
            Z = (own - own[0]) / np.ptp(own, axis=0)
            moves = np.diff(Z, axis=0) / np.linalg.norm(np.diff(Z, axis=0), axis=0)
            order = (
                np.sum((moves.T @ moves) ** 2, axis=0).round(6).argsort(kind="stable")
            )
            Z = Z[:, order] - Z.mean(axis=0)[order]
            left = np.abs(np.diagonal(np.linalg.qr(Z, "r"))) / np.linalg.norm(Z, axis=0)
            kept[group[order]] = left > _resolution(own)
    return np.flatnonzero(kept)


def is_constant(low: float, high: float) -> bool:
    """Tell whether the extremes of a column differ by rounding at most."""
    return bool(high - low <= 32 * _EPS * max(abs(low), abs(high)))


def or_zeros(white: Floats) -> Floats:
    """Give a series without any variation one column of zeros."""
    return white if white.shape[1] else np.zeros((len(white), 1))


def _root_mean_square(column: Floats) -> float:
    # einsum, because BLAS would start threads of its own beside joblib's.
    return float(np.sqrt(np.einsum("i,i", column, column) / len(column)))


def _resolution(X: Floats) -> float:
    """Return the share of a column's spread that can be rounding error."""
    low, high = X.min(axis=0), X.max(axis=0)
    varies = high > low
    offset = np.maximum(-low, high)[varies] / (high - low)[varies]
    return float(np.clip(64 * _EPS * offset.max(initial=1.0), 1e-11, 1e-4))
