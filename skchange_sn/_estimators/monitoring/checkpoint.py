"""What a monitor saves of its stream."""

from typing import Any, NamedTuple

Fields = dict[str, Any]  # named, and made of built-in types, arrays and labels


class Checkpoint(NamedTuple):
    """All that a monitor needs to go on. Rows count the complete ones of the stream.

    A field that is added gets a default, and then needs no new format. The same holds
    within each part, which has the fields of the class that is named beside it.
    """

    scheme: Fields  # Scheme
    stream: Fields  # Stream
    training: Fields  # Table
    watch: Fields  # Cycle, OpenCycle or Scan
    log: Fields  # the alarms, and the changes that are settled
    n_parameters: int = 1
    status: str = "monitoring"
    restart: bool = False
    training_start: int = 0  # its position among all rows
    closed: tuple[int, int] = (0, 0)  # after the end: rows given, and complete ones
    intake: Fields | None = None  # Intake
    history: Fields | None = None  # History, unless the training rows were stable
    history_log: Fields | None = None  # the changes that were found in training rows
    unsettled: Fields | None = None  # Unsettled
    traces: tuple[Fields, ...] = ()  # Trace, of earlier watches
    returns: tuple[int, ...] = ()  # where the level moved without an alarm

    # Of the papers' detectors; see CycleRun.
    resume: int = 0
    known: int = 0
    lookback: int = 0

    # Of the multiscale detector; see ScanRun.
    boundary: int = 0
    unchecked: tuple[int, ...] = ()
    hasty: bool = False
    counts_events: bool = True
