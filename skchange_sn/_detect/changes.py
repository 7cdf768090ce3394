"""A change, and the line that a set of changes draws."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats

KINDS = ("step", "ramp", "bend", "break")
STEP, RAMP, BEND, BREAK = range(4)  # a break is a step and a bend at one row


class Change(NamedTuple):
    """A step or ramp begins at its first row that has moved; a bend at its corner."""

    row: int
    end: int  # where it is complete
    shape: int = STEP
    columns: tuple[int, ...] = (0,)  # those that move
    # The log of its prior, summed over the rows, shapes and columns that it might
    # have had, each weighted by its likelihood beside this one's.
    log_prior: float = 0.0

    @property
    def kind(self) -> str:
        """Its name for the user, to whom a break is a step."""
        return KINDS[STEP if self.shape == BREAK else self.shape]


Changes = tuple[Change, ...]  # in order
Term = tuple[int, int, int]  # one regressor: its row, end and shape


def counts_of(changes: Changes) -> list[int]:
    """Count those of each shape."""
    shapes = [change.shape for change in changes]
    return [shapes.count(shape) for shape in range(len(KINDS))]


def terms_of(changes: Iterable[Change], column: int = 0) -> tuple[Term, ...]:
    """List one column's regressors, after its trend and its level."""
    terms = [(0, 0, BEND), (0, 0, STEP)]
    for row, end, shape, columns, _ in changes:
        if column in columns and shape == BREAK:
            terms += (row, end, STEP), (row, end, BEND)
        elif column in columns:
            terms.append((row, end, shape))
    return tuple(terms)


def line_of(terms: tuple[Term, ...], coefficients: Floats, lapses: Floats) -> Floats:
    """Add up regressors. The coefficient of a ramp, as of a bend, is its slope."""
    n = len(lapses)
    moves, start, slope = np.empty(n), 0, 0.0
    sizes = list(zip(terms, coefficients[: len(terms)].tolist(), strict=True))
    for (row, _, shape), size in sizes:
        if shape == BEND:
            moves[start : row + 1] = slope * lapses[start : row + 1]
            start, slope = row + 1, slope + size
    moves[start:] = slope * lapses[start:]
    for (row, end, shape), size in sizes:
        if shape == STEP:
            moves[row] += size
        elif shape == RAMP:
            moves[row : end + 1] += size * lapses[row : end + 1]
    return moves.cumsum()
