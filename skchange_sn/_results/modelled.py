"""The results of the one model: what they share, and that of `InterventionTest`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.summary import NoiseSummary
from .base import Diagnosis
from .offline import OfflineResult


class SeasonFound(NamedTuple):
    """One period of one column."""

    column: int
    period: float
    name: str  # such as "yearly", if it is the calendar's
    swing: float  # from its lowest phase to its highest: a difference, or a factor
    acts: str  # "adds", "multiplies", "spreads", or in a monitor "scales"


@dataclass(frozen=True)
class ModelResult(OfflineResult):
    """All that was fitted and is no change."""

    kept: Integers  # the parameters that are neither constant nor collinear
    seasons: list[SeasonFound]
    trend: Floats  # of each column
    rates: Floats  # by which it grows in a unit of time, under a log link
    bends: bool  # whether its slope changes
    links: list[str]
    unit: str  # of time
    coefficients: Floats  # a row for each column, and a column for each covariate
    coefficient_intervals: Floats
    holidays: np.ndarray  # the days that were set aside
    recurring: bool  # whether those were found, and not given
    assumption: str
    noise: list[NoiseSummary]


@dataclass(frozen=True, kw_only=True)
class ModelDiagnosis(Diagnosis):
    """Also the covariates that step where the series does."""

    confounded: list[tuple[int, int]] = field(default_factory=list)  # with the position


@dataclass(frozen=True)
class InterventionResult(ModelResult):
    """Each column has a row; then come an estimate and the ends of its interval."""

    start: int  # the position of the first affected row
    stop: int  # and of the first after those
    effect: str
    delta: float
    pvalues: Floats
    sizes: Floats
    relative: Floats
    slopes: Floats
    firsts: Floats
    courses: Integers  # the rows over which it sets in, and in which it fades or 0
    n_spikes: Integers
    means: Floats  # of the affected rows
    counterfactual: Floats  # a column for each, and all the rows given

    @property
    def amounts(self) -> Floats:
        """By how much each row counts in a total: 0, 1 or its exposure."""
        table, counted = self.table, np.zeros(len(self.path))
        counted[table.used] = 1.0
        counted[: self.start] = counted[self.stop :] = 0.0
        if table.known and table.known.exposure is not None:
            return counted * np.nan_to_num(table.known.exposure)
        return counted

    @property
    def totals(self) -> Floats:
        """The sizes summed over the affected rows; with an exposure, in events."""
        return self.sizes * self.amounts.sum()


class OtherChange(NamedTuple):
    """A change that a search finds, clearly before the date or clearly after it."""

    position: int
    kind: str
    pvalue: float
    nearest: bool  # to the date, of all that it finds


@dataclass(frozen=True, kw_only=True)
class InterventionDiagnosis(ModelDiagnosis):
    """Also the nearest changes on either side."""

    earlier: OtherChange | None
    later: OtherChange | None
