"""Centring and scaling that survive large offsets and extreme units."""

import numpy as np

from .._typing import Floats


def centre(X: Floats) -> tuple[Floats, Floats]:
    """Split X minus its column means into values of at most 1 and column scales.

    The scales are powers of two, so that applying them rounds nothing. A constant
    column becomes exactly zero.
    """
    centred = X - X[0]
    reach = np.maximum(centred.max(axis=0), -centred.min(axis=0))
    scale = np.ldexp(1.0, np.frexp(reach)[1] + 1)
    centred /= scale
    centred -= centred.mean(axis=0)
    return centred, scale


def standardize(X: Floats) -> Floats:
    """Give each column mean 0 and variance 1; a constant column becomes zero."""
    centred, _ = centre(X)
    deviation = np.sqrt(np.mean(centred**2, axis=0))
    return centred / np.where(deviation > 0, deviation, 1.0)


def check_squarable(scale: Floats) -> None:
    """Refuse units in which a variance would overflow or vanish."""
    if scale.max() > 2.0**512 or scale.min() < 2.0**-520:
        raise ValueError(
            "The variance of X is outside the range of floating-point numbers. "
            "Rescale X so that its spread lies between 1e-150 and 1e150."
        )
