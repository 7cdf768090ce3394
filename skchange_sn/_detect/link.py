"""The scale on which the noise is even and the season adds: as it is, root or log."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from ..functionals import BaseFunctional, Mean
from . import priors
from .series import is_tied, lies_on_lines
from .settings import fits_lines

LINKS = ("identity", "sqrt", "log")
_ANSCOMBE = 3 / 8  # under the root of a count, this makes its variance nearly constant


class Link(NamedTuple):
    """The function g(y + offset)."""

    name: str = "identity"
    offset: float = 0.0

    def apply(self, y: Floats) -> Floats:
        """Map values to the link's scale."""
        if self.name == "identity":
            return y
        return np.sqrt(y + self.offset) if self.name == "sqrt" else np.log(y)

    def invert(self, values: Floats) -> Floats:
        """Map them back."""
        if self.name == "identity":
            return values
        if self.name == "sqrt":
            return np.maximum(values, self.offset**0.5) ** 2 - self.offset
        return np.exp(values)

    def stretch(self, y: Floats) -> Floats:
        """Return the units of y that one of the link's scale spans, at some values."""
        if self.name == "identity":
            return np.ones_like(y)
        return 2 * np.sqrt(np.maximum(y + self.offset, 0)) if self.name == "sqrt" else y

    def linearised(self, y: Floats, means: Floats) -> Floats:
        """Map values by the tangent at their means, as in a generalised linear fit."""
        stretch = self.stretch(means)
        return self.apply(means) + (y - means) / np.where(stretch, stretch, np.inf)

    def log_slope(self, y: Floats) -> float:
        """Return the mean log of its derivative: the Jacobian of one row."""
        if self.name == "identity":
            return 0.0
        logs = -float(np.log(y + self.offset).mean())
        return logs / 2 - np.log(2) if self.name == "sqrt" else logs


def links_for(
    functional: BaseFunctional, name: str, X: Floats, precisions: Floats | None
) -> tuple[str, ...]:
    """Return the links that the argument allows, and refuse what they cannot take."""
    if name == "auto":
        free = type(functional) is Mean and not _is_biased(X, precisions)
        return LINKS if free else LINKS[:1]
    if name != "identity" and not fits_lines(functional):
        raise ValueError(
            f"link={name!r} is for the mean and the trend, not for the "
            f"{functional.name}. Transform X yourself, or use link='auto'."
        )
    outside = {"sqrt": X < 0, "log": X <= 0}.get(name)
    if outside is not None and outside.any():
        what = "negative" if name == "sqrt" else "zero or negative"
        other = "'sqrt' or " * bool(np.nanmin(X) >= 0)
        raise ValueError(
            f"link={name!r} cannot take the {outside.sum()} {what} value(s) of X, the "
            f"smallest of which is {np.nanmin(X):g}. Use link={other}'identity'."
        )
    return (name,)


def _is_biased(X: Floats, precisions: Floats | None) -> bool:
    """Tell whether the mean of a root or a logarithm would visibly follow the weights.

    It lies below that of the rows by a share of their relative variance. How that
    varies is compared with the standard error of a mean of all rows.
    """
    if precisions is None:
        return False
    uneven = np.std(1 / precisions) / np.mean(1 / precisions)
    return any(
        np.abs(np.diff(y)).mean() * uneven * len(y) ** 0.5 > np.abs(y).mean()
        for y in (y[~np.isnan(y)] for y in X.T)
        if len(y) > 1
    )


def choose_link(
    y: Floats, names: tuple[str, ...], log_evidence: Callable[[Link], float]
) -> Link:
    """Take, of the links named, the one with the greatest evidence without changes."""
    low, high = y.min(), y.max()
    whole = not (y % 1).any()
    small = high > 1 and np.median(y) < priors.SMALL_COUNT
    # The variance of counts, and of amounts that are often zero, follows their level.
    counts = low >= 0 and (small if whole else np.mean(y == 0) > priors.TIED)
    if len(names) > 1 and lies_on_lines(y):
        return Link()
    if len(names) == 1 or (counts and "sqrt" in names):
        name = "sqrt" if len(names) > 1 else names[0]
        return Link(name, _ANSCOMBE * (name == "sqrt" and whole))
    if low <= 0 or high < priors.LINK_RANGE * low or is_tied(y):
        return Link()
    return max(
        map(Link, names),
        key=lambda link: (
            log_evidence(link) + priors.IDENTITY_LOG_ODDS * (link == Link())
        ),
    )
