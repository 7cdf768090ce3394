"""What the results of all tests and monitors have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers, Mark
from .._detect.result import NoiseSummary
from .._input.clock import Calendar


@dataclass(frozen=True)
class Result:
    """What was tested, and how it was calibrated."""

    name: str  # the functional's
    parameter_names: list[str]
    indicators: list[int]  # the columns whose means are the shares of categories
    marks: list[Mark]
    model: str  # its equation, if it has one
    n_omitted: int  # rows with a missing value
    alpha: float
    critical_value: float
    calibration: str  # in the strategy's own words

    @property
    def pooling(self) -> tuple[int, int] | None:
        """The number of rows and of their times, if repeats were pooled."""
        return None


@dataclass(frozen=True)
class Call:
    """An estimator as code: its class, and the arguments that are not the default."""

    name: str
    arguments: dict[str, str]
    indexing: str = ""  # a statement that gives X an index of its times, if it has none

    def but(self, **changed: str | None) -> "Call":
        """Change some arguments; None restores the default."""
        merged = self.arguments | changed
        return replace(
            self, arguments={k: v for k, v in merged.items() if v is not None}
        )

    def only(self, name: str, *kept: str) -> "Call":
        """Pass some of the arguments to another class."""
        return Call(
            name, {k: v for k, v in self.arguments.items() if k in kept}, self.indexing
        )


def no_rows() -> Integers:
    return np.zeros(0, dtype=np.intp)


class Shift(NamedTuple):
    """Something other than the level that seems to have moved."""

    what: str  # "spread" or "correlation"
    row: int
    columns: tuple[int, ...]
    before: float
    after: float
    link: str = "identity"  # on whose scale it is seen


class Absent(NamedTuple):
    """Dates without a row, which may be counts of 0."""

    n_absent: int
    n_dates: int
    calendar: Calendar


@dataclass(frozen=True)
class Findings:
    """What the rows hold, whether or not the estimator can see it."""

    period: int = 0  # of a season, in rows
    fitted: tuple[float, ...] = ()  # the periods that had been taken out
    dated: bool = False  # whether the calendar of the index has that period
    rises: tuple[float, ...] = ()  # of each column's trend, from end to end
    changes: Integers = field(default_factory=no_rows)  # beside those two
    pvalues: Floats = field(default_factory=lambda: np.zeros(0))
    levels: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    n_recurring: int = 0  # episodes, which are no changes
    outliers: Integers = field(default_factory=no_rows)  # the farthest first
    outlier_column: int = 0
    searched: bool = True  # for changes
    far_ends: tuple[int, int] = (0, 0)  # the rows far out at the start, and at the end
    wraps: tuple[int, float] | None = None  # a column of angles, and its full turn
    shift: Shift | None = None
    absent: Absent | None = None

    def placed(self, positions: Callable[[Integers], Integers]) -> "Findings":
        """Count its rows in another way."""
        changes, outliers = positions(self.changes), positions(self.outliers)
        shift = self.shift
        if shift:
            shift = shift._replace(row=int(positions(np.array(shift.row))))
        return replace(self, changes=changes, outliers=outliers, shift=shift)


@dataclass(frozen=True)
class Diagnosis:
    """What a second look at the rows shows. It takes time, and no plot needs it."""

    kept: Integers  # the parameters that are neither constant nor collinear
    call: Call
    seen: Findings
    noise: list[NoiseSummary] = field(default_factory=list)  # for each that is kept
    signs: dict[str, float] = field(default_factory=dict)  # of noise not covered
    why_windows_mislead: str = ""
    window_needed: int = 0  # in rows, if the calibration had shorter ones
    # An assumption that the rows allow and that gives an alarm, with its p-value.
    narrower: tuple[str, float] | None = None
