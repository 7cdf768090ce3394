"""The summary of a monitor."""

from .._input.labels import describe_label
from .._results import MonitorDiagnosis, MonitorResult
from .advice import IMPORT_REMOVER, Step, describe_step, remover_for
from .caveats import describe_basis, describe_dropped, doubt_the_alarm
from .noise import describe_noise
from .offline import Review
from .sightings import STRICTER, describe_patterns
from .text import describe_estimates, layout

_LATEST_ALARMS = 10


def summarize_monitor(result: MonitorResult, diagnosis: MonitorDiagnosis) -> str:
    """Say what is watched, what has happened, and how it was calibrated."""
    scheme = result.scheme
    null = f"the {result.name} keeps the value that it had in {scheme.m} training rows."
    calibration = (
        f"{result.calibration}; critical value {result.critical_value:.5g} at "
        f"alpha = {result.alpha:g}{' for each cycle' * result.restart}."
    )
    latest = range(len(result.alarms))[-_LATEST_ALARMS:]
    names = [result.parameter_names[j] for j in diagnosis.kept]
    seen, steps = _review(result, diagnosis)
    entries = [
        ("Status", _status(result)),
        *((f"Alarm {i + 1}", _alarm(result, i)) for i in latest),
        ("Estimate", describe_estimates(result.parameter_names, diagnosis.estimates)),
        *describe_basis(result),
        *seen,
        ("Noise", describe_noise(diagnosis.noise, names)),
        *describe_dropped(result, diagnosis),
        *describe_step(steps, diagnosis.call),
        ("Null", null),
        ("Alternative", f"it changes within the next {scheme.horizon} rows."),
        ("Calibration", calibration),
    ]
    kind = "self-normalized " * scheme.self_normalize + scheme.detector
    return layout(f"Sequential monitor, {kind} detector, {result.n_seen} rows", entries)


def _review(result: MonitorResult, diagnosis: MonitorDiagnosis) -> Review:
    """Doubt an alarm, and say what is wrong with the training rows."""
    call, seen, m = diagnosis.call, diagnosis.seen, result.scheme.m
    entries, steps, start, end = [], [], diagnosis.start, diagnosis.stop
    if patterns := describe_patterns(seen):
        entries.append(("Seen", f"the training rows have {patterns}."))
        remover = f"{remover_for(seen)}.fit(X[{start}:{end}])"
        before = IMPORT_REMOVER, f"Y = {remover}.transform(X[{start}:])"
        methods = f".fit(Y[:{end - start}]).partial_fit(Y[{end - start}:])"
        steps.append(Step("take that out of the stream", call, methods, before))
    elif len(rows := seen.changes[seen.pvalues <= result.alpha / STRICTER]):
        row = start + rows[-1]
        text = f"the {result.name} changed within the training rows, at row {row}."
        entries.append(("Seen", text))
        if 4 * (end - row) >= m:
            methods = f".fit(X[{row}:{end}]).partial_fit(X[{end}:])"
            steps.append(Step("train on the rows after that", call, methods))
    if len(result.alarms) and (doubts := doubt_the_alarm(result, diagnosis)):
        entries += doubts
        learned = call.but(critical_values=None, self_normalize=None)
        if result.scheme.detector == "cusum":
            learned = learned.but(detector=None)
        helps = diagnosis.window_needed or {*diagnosis.signs} - {"changing variance"}
        if helps and learned != call and not diagnosis.why_windows_mislead:
            methods = f".fit(X[:{m}]).partial_fit(X[{m}:])"
            steps.append(Step("let the monitor learn the noise", learned, methods))
    return entries, steps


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
