"""The results of the estimators that analyse a whole series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.aliases import Floats, Integers
from .._input.labels import labels_at
from .._input.table import Table
from ..critical_values import NullDistribution
from .base import Diagnosis, Result


@dataclass(frozen=True)
class OfflineResult(Result):
    """A verdict on a series, and its significant changes."""

    table: Table
    estimates: Floats  # a row for each segment
    is_level: bool  # whether the estimates are in the series' own units
    statistic: float
    pvalue: float
    reject: bool
    null_distribution: NullDistribution
    location: int
    changepoints: Integers
    intervals: Integers  # at 95 %
    path: Floats
    rolling: Floats | None  # a model's coefficients, in a window around each row

    @property
    def pooling(self) -> tuple[int, int] | None:
        """The number of rows and of their times, if repeats were pooled."""
        table = self.table
        return (len(table.used), len(table.values)) if table.repeats else None

    @property
    def times(self) -> Any:
        """The label of each row."""
        return labels_at(self.table.labels, np.arange(len(self.path)))

    @property
    def steps(self) -> tuple[Integers, Floats]:
        """The rows at which the drawn estimates change, and those estimates."""
        return self.changepoints, self.estimates

    @property
    def curves(self) -> Floats | None:
        """Each parameter at each complete row, if it is drawn as sloping lines."""
        return None

    @property
    def background(self) -> dict[str, Floats]:
        """What else was fitted to the complete rows, by name."""
        return {}

    @property
    def observed(self) -> float:
        """The value that is compared with the null distribution."""
        return self.statistic

    @property
    def path_threshold(self) -> float | None:
        """The height at which the path is significant, if there is one."""
        return self.critical_value


@dataclass(frozen=True)
class ClassicalResult(OfflineResult):
    """The result of `ClassicalCUSUM`."""


@dataclass(frozen=True)
class SelfNormalizedResult(OfflineResult):
    """The result of `SelfNormalizedCUSUM`."""

    kind: str

    @property
    def path_threshold(self) -> float | None:
        """None for the integral, which sums the path."""
        return None if self.kind == "integral" else self.critical_value


@dataclass(frozen=True)
class SegmentationResult(OfflineResult):
    """The result of `SelfNormalizedSegmentation`."""

    pvalues: Floats
    window_size: int


@dataclass(frozen=True)
class PatternResult(OfflineResult):
    """The result of `PatternSegmentation`."""

    pvalues: Floats
    contrasts: Floats
    n_minor: int
    window: int
    typical_windows: Integers  # the start and the stop of one in each segment

    @property
    def path_threshold(self) -> None:
        """None: each change is tested between its neighbours."""


@dataclass(frozen=True)
class RelevantResult(OfflineResult):
    """The result of `RelevantChangeTest`."""

    method: str
    delta: float
    greater: bool
    pivot: float
    distance: float
    distance_interval: tuple[float, float]  # at 95 %
    lower_bound: float
    upper_bound: float

    @property
    def observed(self) -> float:
        """The standardised excess over delta."""
        return self.pivot

    @property
    def path_threshold(self) -> None:
        """None: the verdict comes from the whole path."""


@dataclass(frozen=True, kw_only=True)
class RelevantDiagnosis(Diagnosis):
    """Also what each side of the best split says by itself."""

    side_estimates: Floats
    side_distance: float


@dataclass(frozen=True)
class ColumnwiseResult:
    """The result of `ColumnwiseTest`."""

    test: str  # the call that makes it
    correction: str | None
    alpha: float
    lengths: tuple[int, int]  # of the shortest and the longest series
    is_long: bool
    n_omitted: int  # missing values in the series that were tested
    columns: dict[str, Any]  # as in ``results_``
    changepoints: list[Integers]
    changes: dict[str, Any]  # as in ``changes_``: a row for each of those
    warning_signs: dict[str, int]  # of a false alarm: how many columns show each
    span: Any  # the first and the last label, if they are times
    month_first: bool  # in labels that are text
