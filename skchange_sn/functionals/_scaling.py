"""Centring and scaling that survive large offsets and extreme units."""

from collections.abc import Callable, Iterable

import numpy as np

from .._core.aliases import Floats


def magnitude(X: Floats) -> Floats:
    """Return a power of two just above each column's values; scaling by it is exact."""
    return np.ldexp(1.0, np.frexp(np.maximum(X.max(axis=0), -X.min(axis=0)))[1])


def centre(X: Floats) -> tuple[Floats, Floats]:
    """Split X less its means into values of order 1 and the columns' scales.

    A constant column becomes exactly zero.
    """
    centred = X - X[0]
    scale = magnitude(centred)
    centred /= scale
    centred -= centred.mean(axis=0)
    return centred, scale


def standardize(X: Floats) -> Floats:
    """Give each column mean 0 and variance 1; a constant column becomes zero."""
    centred, _ = centre(X)
    deviation = np.sqrt(np.mean(centred**2, axis=0))
    return centred / np.where(deviation > 0, deviation, 1.0)


def standardize_like(reference: Floats) -> Callable[[Floats], Floats]:
    """Return what `standardize` does to these rows, for others.

    Where the reference is constant, only the direction of a departure is kept.
    """
    centred, scale = centre(reference)
    offset, deviation = centred[0], np.sqrt(np.mean(centred**2, axis=0))

    def apply(X: Floats) -> Floats:
        moved = (X - reference[0]) / scale
        return np.divide(
            moved + offset, deviation, out=np.sign(moved), where=deviation > 0
        )

    return apply


def combine(columns: Iterable[Floats], weights: Floats) -> Floats:
    """Multiply rows by a matrix; BLAS would round a row by how many come with it."""
    terms = zip(columns, weights, strict=True)
    return np.asarray(sum(np.multiply.outer(x, weight) for x, weight in terms))


def check_squarable(scale: Floats) -> None:
    """Refuse units in which a variance would overflow or vanish."""
    if scale.max() > 2.0**511 or scale.min() < 2.0**-520:
        raise ValueError(
            "The variance of X is outside the range of floating-point numbers. "
            "Rescale X so that its spread lies between 1e-150 and 1e150."
        )
