"""The summary of a monitor."""

from .._input.labels import describe_label
from .._results import MonitorDiagnosis, MonitorResult
from .caveats import describe_caveats
from .text import describe_estimates, layout

_LATEST_ALARMS = 10
_REMEDIES = {
    "long memory": "Use self_normalize=True with critical_values=LongMemory().",
    "autocorrelation": "Use self_normalize=True, and train on more rows.",
    "changing variance": "Train on a stretch with a steady variance.",
}


def summarize_monitor(result: MonitorResult, diagnosis: MonitorDiagnosis) -> str:
    """Say what is watched, what has happened, and how it was calibrated."""
    scheme = result.scheme
    null = f"the {result.name} keeps the value that it had in {scheme.m} training rows."
    calibration = (
        f"{result.calibration}; critical value {result.critical_value:.5g} at "
        f"alpha = {result.alpha:g}{' for each cycle' * result.restart}."
    )
    latest = range(len(result.alarms))[-_LATEST_ALARMS:]
    entries = [
        ("Null", null),
        ("Alternative", f"it changes within the next {scheme.horizon} rows."),
        ("Status", _status(result)),
        *((f"Alarm {i + 1}", _alarm(result, i)) for i in latest),
        ("Estimate", describe_estimates(result.parameter_names, diagnosis.estimates)),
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


def _alarm(result: MonitorResult, i: int) -> str:
    raised = describe_label(result.alarm_times[i], result.alarms[i])
    change = describe_label(result.change_times[i], result.changepoints[i])
    source = ", found in a new training sample" * bool(result.retrospective[i])
    return f"at {raised}: a change from {change} on{source}."
