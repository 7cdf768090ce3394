"""The state of a monitor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.aliases import Floats, Integers
from .._detect.result import SeasonFound
from .._statistics.monitor.scheme import Scheme
from .base import Diagnosis, Result


@dataclass(frozen=True)
class RecentRows:
    """The latest complete rows of a stream. All positions here count only these."""

    times: Any
    series: dict[str, Floats]
    detector: Floats  # NaN where a row was not watched
    threshold: Floats
    alarms: Integers
    changepoints: Integers
    unreported: Integers  # where the level moved without an alarm
    history: Integers  # where it moved in training rows
    gaps: Integers  # the first rows after many omitted ones
    levels: Floats | None  # the parameter at each row, if any can be drawn on them
    latest: int  # where the monitor's own paths begin


@dataclass(frozen=True)
class HistoryChange:
    """A change in a monitor's training rows."""

    position: int
    time: Any
    kind: str  # "step", "ramp", "episode" or "end"
    name: str  # of the functional that changed
    parameter_names: list[str]
    sides: Floats  # their values before and after
    order: Integers  # of the parameters, from the one that moved most


@dataclass(frozen=True)
class MonitorResult(Result):
    """All alarms so far, and the recent rows."""

    scheme: Scheme
    restart: bool
    min_change: Floats  # of each parameter: in its units, and as a share of it
    seasons: list[SeasonFound]
    n_times: int  # if the rows of one time count as one; else 0
    direction: str
    status: str
    n_seen: int
    n_waiting: int  # the rows collected for a new training sample
    n_reference: int  # the training rows at the latest lasting level
    n_watched: int  # in the latest cycle
    history: list[HistoryChange]
    rows_apart: int  # between those that count, if categories stick
    skips_holidays: bool
    alarms: Integers  # this and the next nine have an entry for each alarm
    alarm_times: Any
    changepoints: Integers
    change_times: Any
    before: Floats
    after: Floats
    spreads: Floats  # the factor by which the noise grew, if that explains it; or NaN
    pvalues: Floats
    retrospective: NDArray[np.bool_]
    columns: Integers  # the parameter that raised it, or -1 for all together
    n_latest: int  # the length of the monitor's own paths
    recent: RecentRows

    @property
    def pooling(self) -> tuple[int, int] | None:
        """The number of rows and of their times, if repeats were pooled."""
        return (self.n_seen, self.n_times) if self.n_times else None


@dataclass(frozen=True, kw_only=True)
class MonitorDiagnosis(Diagnosis):
    """Also the parameter as it is now."""

    estimate: Floats
    n_estimated: int  # the latest rows that gave it
    start: int  # the position of the first row of the latest training
    stop: int  # and that after its last
    labels: Any  # of those rows, if they have any
