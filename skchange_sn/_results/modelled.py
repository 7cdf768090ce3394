"""What the results of `ChangeDetector` and `InterventionTest` have in common."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._noise.summary import NoiseSummary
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
