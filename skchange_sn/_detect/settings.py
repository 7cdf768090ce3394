"""What the model may use, and how that follows from the arguments."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.constraints import StrOptions
from .._core.parallel import Output, Runner
from .._input.clock import Calendar, Clock, read_clock
from .._input.shape import MIN_SAMPLES
from .._input.table import Table
from ..functionals import BaseFunctional, Mean
from . import priors
from .changes import KINDS
from .evidence import Column
from .noise import family_for
from .series import Series

SHAPES = ("step", "ramp", "bend")
CONSTRAINTS: dict[str, Any] = {
    "season": [StrOptions({"auto"}), Real, "array-like", "boolean", None],
    "trend": [StrOptions({"auto"}), "boolean"],
}
_BLOCK = 16  # columns at most, and blocks at least
_CYCLES = 2  # that it takes to tell a season from anything else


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


def is_auto(season: Any) -> bool:
    """Tell whether the periods are left to the calendar."""
    return isinstance(season, str) or season is True or season is np.True_


def pooled_for(season: Any, table: Table) -> Table:
    """Pool the repeats, unless a period is that of so many rows at each time.

    Hours that are labelled only with their date have such a period, as 24.
    """
    pooled = table.pooled()
    if not pooled.repeats or is_auto(season):
        return pooled
    count, clock = pooled.repeats.usual, read_clock(pooled)
    in_rows = (x % count == 0 and not clock.has_period(x) for x in _periods(season))
    return table if count > 1 and any(in_rows) else pooled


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
    periods = _periods(season)
    if periods and np.median(np.diff(clock.ticks)) < 0.9:  # rows share their labels
        clock = read_clock(table, Calendar())
    steps = np.ptp(clock.ticks) + 1
    if periods and steps < _CYCLES * periods[-1]:
        raise ValueError(
            f"A season of {periods[-1]:g} rows needs at least {_CYCLES} full cycles, "
            f"but X spans {steps:.0f} rows. Pass a longer series, or a shorter period."
        )
    return Request(clock, periods, bool(periods), slope)


def periods_shown(periods: list[float], ticks: Floats) -> list[float]:
    """Keep those of which the ticks span enough cycles, and show two phases."""
    shortest, span = 2 * np.median(np.diff(ticks)), np.ptp(ticks) + 1
    return [x for x in periods if shortest <= x + 1e-9 and 0.995 * _CYCLES * x <= span]


def plain_request(n: int) -> Request:
    """Return that of n evenly spaced rows, without a season or a trend."""
    rows = np.arange(float(n))
    return Request(Clock(Calendar(), rows, rows), [], False, False)


def public_periods(periods: list[float]) -> list[float]:
    """Round periods for a fitted attribute; whole ones become integers."""
    return [round(float(x), 2) if x % 1 else int(x) for x in periods]


def _periods(season: Any) -> list[float]:
    if season is None or season is False or season is np.False_:
        return []
    periods = np.ravel(np.array(season, object)).tolist()
    if not all(isinstance(x, Real) and 2 <= float(x) < np.inf for x in periods):
        raise ValueError(
            "season must be 'auto', None, a period of at least 2 rows, or a list of "
            f"such periods; got {season!r}."
        )
    return sorted({float(period) for period in periods})


class Settings(NamedTuple):
    """By default steps alone, in any noise."""

    noise: str = "any"
    shapes: tuple[float, ...] = (priors.SHAPES["step"], 0.0, 0.0, 0.0)  # of KINDS
    trend: bool | None = False  # None leaves it to the evidence
    fewest: int = 4  # rows in a segment
    drifts: bool = False  # whether the noise may drift slowly, as a spread does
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

    def column(self, series: Series) -> Column:
        """Give a series its family of noise models."""
        family = family_for(series.observed.n, self.noise, self.drifts)
        return Column(series, family, self.trend)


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
