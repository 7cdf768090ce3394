"""The state of a monitor."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._core.aliases import Floats
from .._statistics.monitor.scheme import Scheme
from .base import Result


class Alarm(NamedTuple):
    """An alarm and its change, each with a position and a label."""

    row: int
    time: Any
    change: int
    change_time: Any
    retrospective: bool


@dataclass(frozen=True)
class MonitorResult(Result):
    """All alarms so far, and the latest cycle, to which the estimates belong."""

    scheme: Scheme
    restart: bool
    status: str
    n_seen: int
    n_waiting: int  # the rows collected for a new training sample
    alarms: list[Alarm]
    times: Any  # this and the rest are for the cycle's monitored rows
    detector: Floats
    threshold: Floats
    change: int | None
