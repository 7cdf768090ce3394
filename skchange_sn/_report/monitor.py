"""The summary of a monitor."""

from .._input.labels import describe_label
from .._results import Alarm, Diagnosis, MonitorResult
from .caveats import describe_caveats
from .text import describe_estimates, layout

_LATEST_ALARMS = 10
_REMEDIES = {
    "long memory": "Use self_normalize=True with critical_values=LongMemory().",
    "autocorrelation": "Use self_normalize=True, and train on more rows.",
    "changing variance": "Train on a stretch with a steady variance.",
}


def summarize_monitor(result: MonitorResult, diagnosis: Diagnosis) -> str:
    """Say what is watched, what has happened, and how it was calibrated."""
    scheme = result.scheme
    null = f"the {result.name} keeps the value that it had in {scheme.m} training rows."
    calibration = (
        f"{result.calibration}; critical value {result.critical_value:.5g} at "
        f"alpha = {result.alpha:g}{' for each cycle' * result.restart}."
    )
    alarms = list(enumerate(result.alarms, start=1))[-_LATEST_ALARMS:]
    entries = [
        ("Null", null),
        ("Alternative", f"it changes within the next {scheme.horizon} rows."),
        ("Status", _status(result)),
        *((f"Alarm {number}", _alarm(alarm)) for number, alarm in alarms),
        ("Estimate", describe_estimates(result.parameter_names, result.estimates)),
        ("Calibration", calibration),
        *describe_caveats(result, diagnosis, _REMEDIES),
    ]
    kind = "self-normalized " * scheme.self_normalize + scheme.detector
    return layout(f"Sequential monitor, {kind} detector, {result.n_seen} rows", entries)


def _status(result: MonitorResult) -> str:
    m, horizon = result.scheme.m, result.scheme.horizon
    return {
        "monitoring": f"monitoring; {len(result.detector)} of {horizon} rows watched.",
        "alarm": f"the {result.name} changed; monitoring has ended.",
        "expired": f"no alarm in {horizon} rows; monitoring has ended.",
        "training": f"collecting a new training sample: {result.n_waiting} of {m} "
        "rows.",
    }[result.status]


def _alarm(alarm: Alarm) -> str:
    raised = describe_label(alarm.time, alarm.row)
    change = describe_label(alarm.change_time, alarm.change)
    source = ", found in a new training sample" * bool(alarm.retrospective)
    return f"at {raised}: a change from {change} on{source}."
