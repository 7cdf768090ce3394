"""What the model may use, and how that follows from the arguments."""

import math
import re
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._core.constraints import StrOptions
from .._core.parallel import Output, Runner
from .._input.clock import (
    CYCLES,
    Calendar,
    Clock,
    is_auto,
    named_periods,
    periods_shown,
    read_clock,
)
from .._input.shape import MIN_SAMPLES
from .._input.table import Table
from .._statistics.gls import KINDS
from ..functionals import BaseFunctional, Mean
from . import priors

SHAPES = ("step", "ramp", "bend")
LINKS = ("identity", "sqrt", "log")
DIRECTIONS = {"both": np.abs, "increase": np.positive, "decrease": np.negative}
CONSTRAINTS: dict[str, Any] = {
    "season": [StrOptions({"auto"}), Real, "array-like", "boolean", None],
    "trend": [StrOptions({"auto"}), "boolean"],
}
_PERCENT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")
_BLOCK = 16  # columns at most, and blocks at least


class Request(NamedTuple):
    """The time of the rows, and what they may hold that is no change."""

    clock: Clock
    periods: list[float]
    forced: bool  # whether the periods are kept whatever the evidence
    trend: bool | None  # None leaves it to the evidence
    covariates: Floats | None = None  # a column for each
    precisions: Floats | None = None
    effects: Sequence[Floats] = ()  # for each column, the regressors of known dates
    repeats: tuple[Floats, Integers] | None = None  # the rows, and how many a time
    is_synthetic: bool = False  # see `Series`
    closed: Flags | None = None  # the rows on which nothing can have an effect
    indicators: Sequence[int] = ()  # the columns that stand for categories

    def at(self, rows: Integers | None) -> "Request":
        """Keep the clock, covariates and precisions of some rows; None keeps all."""
        if rows is None:
            return self
        covariates, precisions = (
            None if x is None else x[rows] for x in (self.covariates, self.precisions)
        )
        return self._replace(
            clock=self.clock.at(rows), covariates=covariates, precisions=precisions
        )

    @property
    def weights(self) -> Floats:
        """Those of the rows in a mean."""
        return (
            np.ones(len(self.clock.times))
            if self.precisions is None
            else self.precisions
        )


def rows_behind(table: Table) -> tuple[Floats, Integers] | None:
    """Return the repeats that the complete rows are the means of, and their counts."""
    if not table.repeats:
        return None
    counts = table.repeats.counts
    return table.given[table.used], counts[counts > 0]


def request_for(table: Table, season: Any, trend: Any) -> Request:
    """Read the clock, and list the periods that the rows are long enough for."""
    clock, slope = read_clock(table), None if isinstance(trend, str) else bool(trend)
    if is_auto(season):
        periods = periods_shown([*clock.calendar.cycles.values()], clock.ticks)
        return Request(clock, periods, False, slope)
    periods = named_periods(season)
    if periods and np.median(np.diff(clock.ticks)) < 0.9:  # rows share their labels
        clock = read_clock(table, Calendar())
    steps = np.ptp(clock.ticks) + 1
    if periods and steps < CYCLES * periods[-1]:
        raise ValueError(
            f"A season of {periods[-1]:g} rows needs at least {CYCLES} full cycles, "
            f"but X spans {steps:.0f} rows. Pass a longer series, or a shorter period."
        )
    return Request(clock, periods, bool(periods), slope)


def plain_request(n: int) -> Request:
    """Return that of n evenly spaced rows, without a season or a trend."""
    rows = np.arange(float(n))
    return Request(Clock(Calendar(), rows, rows), [], False, False)


class Settings(NamedTuple):
    """By default steps alone, in any noise."""

    noise: str = "any"
    shapes: tuple[float, ...] = (priors.SHAPES["step"], 0.0, 0.0, 0.0)  # of KINDS
    trend: bool | None = False  # None leaves it to the evidence
    fewest: int = 4  # rows in a segment
    links: tuple[str, ...] = LINKS[:1]  # from which the evidence chooses
    runner: Runner | None = None  # of the columns and the views
    end_rows: int | None = None  # that a step leaves at an end, if under `fewest`

    @property
    def fewest_at_end(self) -> int:
        """The fewest rows between a step and an end of the series."""
        return min(self.end_rows or self.fewest, self.fewest)

    def fewest_values(self, n: int, n_covariates: int = 0) -> int:
        """Return how many of n rows a column must have, if it is to be modelled."""
        return min(max(2 * self.fewest, MIN_SAMPLES + 2 * n_covariates), n)

    def by_column(
        self, work: Callable[[int], Output], count: int, task: str
    ) -> list[Output]:
        """Do some work for each of so many columns, in blocks."""
        if not self.runner or count == 1:
            return [*map(work, range(count))]
        size = min(_BLOCK, math.ceil(count / _BLOCK))
        blocks = self.runner.run(
            lambda block: [*map(work, block)],
            range(count),
            size,
            unit=" columns",
            task=task,
        )
        return [each for block in blocks for each in block]


class Filter(NamedTuple):
    """The least size of a change, and its direction."""

    least: float = 0.0
    relative: bool = False  # whether that is in per cent of the value before the change
    direction: str = "both"

    @classmethod
    def of(cls, min_change: float | str, direction: str) -> "Filter":
        """Read the arguments."""
        if not isinstance(min_change, str):
            return cls(min_change, False, direction)
        match = _PERCENT.fullmatch(min_change)
        if not match:
            raise ValueError(
                "min_change must be a number in the parameter's units, or a percentage "
                f"such as '5%' or '0.5%'; got {min_change!r}."
            )
        return cls(float(match[1]), True, direction)

    def measure(self, sizes: Floats, before: Floats) -> Floats:
        """Put sizes into the unit of `least`. Any move from 0 is infinitely large."""
        if not self.relative:
            return sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(sizes == 0, 0.0, 100 * sizes / np.abs(before))

    def passes(self, sizes: Floats, before: Floats) -> Flags:
        """Flag the rows of sizes in which some parameter meets both conditions."""
        way = DIRECTIONS[self.direction]
        largest = np.fmax.reduce(way(self.measure(sizes, before)), axis=1, initial=0.0)
        moves = (largest > 0) | (self.direction == "both")
        return (largest >= self.least * (1 - 1e-12)) & moves


class Wanted(NamedTuple):
    """Which of the changes that the model finds are to be reported."""

    alpha: float = 0.05
    report: str = "significant"
    min_segment: int = 1
    n_changes: int | None = None  # of the best, significant or not
    filter: Filter = Filter()
    of_slope: bool = False  # whether the parameters are the slopes of the rows
    seasons: bool = False  # whether a change of the season counts


def fits_lines(functional: BaseFunctional) -> bool:
    """Tell whether its parameters are the levels or the slopes of the rows."""
    return type(functional) is Mean or functional._traits.is_slope


def shapes_for(functional: BaseFunctional, shapes: Any) -> tuple[float, ...]:
    """Return the prior of each shape, or 0 if the argument rules it out."""
    of_slope = functional._traits.is_slope
    possible = SHAPES if fits_lines(functional) else SHAPES[:1]
    if isinstance(shapes, str):
        shapes = ("step", "bend") if of_slope else possible
    elif not len(shapes) or not all(name in SHAPES for name in shapes):
        raise ValueError(
            f"shapes must be 'auto' or a list out of 'step', 'ramp' and 'bend'; "
            f"got {shapes!r}."
        )
    elif not {*shapes} <= {*possible}:
        raise ValueError(
            f"The {functional.name} can change only by steps; got shapes={shapes!r}. "
            "Use shapes='auto', or the functional 'mean' or 'trend'."
        )
    allowed = [name in shapes for name in SHAPES] + [{"step", "bend"} <= {*shapes}]
    return tuple(
        priors.SHAPES[name] * ok for name, ok in zip(KINDS, allowed, strict=True)
    )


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
        others = "'sqrt' or 'identity'" if np.nanmin(X) >= 0 else "'identity'"
        raise ValueError(
            f"link={name!r} cannot take the {outside.sum()} {what} value(s) of X, the "
            f"smallest of which is {np.nanmin(X):g}. Use link={others}."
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


def end_rows(functional: BaseFunctional, min_segment: int | str) -> int | None:
    """Return the length of the shortest segment at an end, if that may be shorter."""
    return (
        priors.END_ROWS if type(functional) is Mean and min_segment == "auto" else None
    )


def fewest_rows(functional: BaseFunctional, X: Floats, min_segment: int | str) -> int:
    """Return the length of the shortest segment."""
    needed, (n, width) = functional.min_samples, X.shape
    if not isinstance(min_segment, str):
        if min_segment < needed:
            raise ValueError(
                f"min_segment={min_segment} is too short to estimate the "
                f"{functional.name}. Use at least {needed}."
            )
        return int(min_segment)
    fewest = 3 + needed
    # Relations between columns are erratic on a few rows.
    several = needed > 2 or functional._count_parameters(X) > width
    if several and not functional._traits.follows:
        fewest = max(min(needed + 7 + 5 * width, n // 5), needed + width)
    return max(min(fewest, n // 2), needed)
