"""The summary of a monitor."""

from typing import TYPE_CHECKING

import numpy as np

from .._input.labels import describe_label
from .._input.table import Table
from ..functionals._base import estimate_of
from .report import describe_estimates, layout

if TYPE_CHECKING:
    from .monitor import SequentialMonitor

_LATEST_ALARMS = 10


def describe_monitor(monitor: "SequentialMonitor") -> str:
    """Say what is watched, what has happened, and how it was calibrated."""
    cycle, name = monitor._cycle, monitor.functional_.name
    scheme, rows = cycle.scheme, cycle.rows
    status = {
        "monitoring": f"monitoring; {cycle.k} of {scheme.horizon} rows watched.",
        "alarm": f"the {name} changed; monitoring has ended.",
        "expired": f"no alarm in {scheme.horizon} rows; monitoring has ended.",
        "training": f"collecting a new training sample: {len(monitor._waiting)} of "
        f"{scheme.m} rows.",
    }
    entries = [
        (
            "Null",
            f"the {name} keeps the value that it had in {scheme.m} training rows.",
        ),
        ("Alternative", f"it changes within the next {scheme.horizon} rows."),
        ("Status", status[monitor.status_]),
    ]
    n_alarms = len(monitor.alarms_)
    for i in range(max(n_alarms - _LATEST_ALARMS, 0), n_alarms):
        alarm = describe_label(monitor.alarm_times_[i], monitor.alarms_[i])
        change = describe_label(monitor.change_times_[i], monitor.changepoints_[i])
        source = ", found in a new training sample" * bool(monitor.retrospective_[i])
        entries.append(
            (f"Alarm {i + 1}", f"at {alarm}: a change from {change} on{source}.")
        )
    parts = np.split(rows, [cycle.change] if cycle.change >= 0 else [])
    estimates = np.array([estimate_of(monitor.functional_, part) for part in parts])
    table = Table(rows, None, monitor._column_names)
    calibration = (
        f"{monitor.critical_values_.describe()}; critical value "
        f"{monitor.critical_value_:.5g} at alpha = {monitor.alpha:g}"
        f"{' for each cycle' * bool(monitor.restart)}."
    )
    entries += [
        ("Estimate", describe_estimates(monitor.functional_, table, estimates)),
        ("Calibration", calibration),
        *monitor._caveats(rows[: scheme.m], [], scheme.m),
    ]
    if caveat := monitor.functional_._why_windows_mislead(rows[: scheme.m]):
        entries.append(("Warning", caveat))
    kind = "self-normalized " * scheme.self_normalize + scheme.detector
    title = f"Sequential monitor, {kind} detector, {monitor.n_samples_seen_} rows"
    return layout(title, entries)
