"""The state of a monitor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.aliases import Floats, Integers
from .._statistics.monitor.scheme import Scheme
from .base import Diagnosis, Result


@dataclass(frozen=True)
class MonitorResult(Result):
    """All alarms so far, and the latest cycle."""

    scheme: Scheme
    restart: bool
    status: str
    n_seen: int
    n_waiting: int  # the rows collected for a new training sample
    alarms: Integers  # this and the next four have an entry for each alarm
    alarm_times: Any
    changepoints: Integers
    change_times: Any
    retrospective: NDArray[np.bool_]
    times: Any  # this and the rest are for the cycle's monitored rows
    detector: Floats
    threshold: Floats
    change: int | None


@dataclass(frozen=True, kw_only=True)
class MonitorDiagnosis(Diagnosis):
    """Also the parameter in the latest cycle, on each side of its change if any."""

    estimates: Floats
    start: int  # the position of its first training row
    stop: int  # and that after its last
