"""The summary of a monitor."""

from dataclasses import replace

import numpy as np

from .._core.aliases import Integers
from .._input.clock import public_periods
from .._input.labels import describe_label
from .._results import Findings, MonitorDiagnosis, MonitorResult
from .._statistics.monitor.scheme import MULTISCALE
from .._statistics.multiscale.kernel import FEWEST
from .advice import (
    IMPORT_REMOVER,
    STRICTER,
    Review,
    Step,
    describe_step,
    name_background,
    remover_for,
)
from .background import describe_season
from .caveats import (
    describe_basis,
    describe_dropped,
    describe_noise,
    describe_sticky,
    warn_of_false_alarm,
)
from .text import Entry, describe_moves, format_number, format_values, layout

_LATEST_ALARMS, _LATEST_IN_HISTORY = 10, 6


def summarize_monitor(result: MonitorResult, diagnosis: MonitorDiagnosis) -> str:
    """Say what is watched, what has happened, and how it was calibrated."""
    scheme = result.scheme
    latest = range(len(result.alarms))[-_LATEST_ALARMS:]
    names = [result.parameter_names[j] for j in diagnosis.kept]
    seen, steps = _review(result, diagnosis)
    entries = [
        ("Status", _status(result)),
        *(
            [("Earlier", f"{latest.start} alarms, in changes_.")]
            if latest.start
            else []
        ),
        *((f"Alarm {i + 1}", _alarm(result, i)) for i in latest),
        ("Estimate", _estimate(result, diagnosis)),
        *_history(result),
        *_seasons(result),
        *_basis(result),
        *seen,
        ("Noise", describe_noise(diagnosis.noise, names)),
        *describe_dropped(result, diagnosis, "watched only for a departure from being"),
        *describe_step(steps, diagnosis.call),
        *_hypotheses(result),
    ]
    kind = scheme.detector
    if scheme.self_normalize and kind != MULTISCALE:
        kind = f"self-normalized {kind}"
    return layout(f"Sequential monitor, {kind} detector, {result.n_seen} rows", entries)


def _hypotheses(result: MonitorResult) -> list[Entry]:
    scheme, level = result.scheme, f"alpha = {result.alpha:g}"
    count = result.n_reference
    null = f"the {result.name} keeps the value that it had in {count} training rows."
    if scheme.detector == MULTISCALE:
        verb = {"both": "changes", "increase": "rises", "decrease": "falls"}
        size = _least(result)
        null = f"the {result.name} of the latest rows is that of the rows before them."
        other = f"it {verb[result.direction]}{size}, for at least {FEWEST} rows."
        level += f" for each {scheme.horizon} rows"
    else:
        when = (
            "at any time"
            if scheme.endless
            else f"within the next {scheme.horizon} rows"
        )
        other, level = (
            f"it changes {when}.",
            level + (" for each cycle" if result.restart else ""),
        )
    value = f"critical value {result.critical_value:.5g} at {level}"
    calibration = f"{result.calibration}; {value}."
    return [("Null", null), ("Alternative", other), ("Calibration", calibration)]


def _least(result: MonitorResult) -> str:
    texts = [
        f"{100 * share:g} %" if share else f"{size:g}"
        for size, share in result.min_change.T
    ]
    if len(set(texts)) > 1:
        pairs = zip(texts, result.parameter_names, strict=True)
        return " by at least " + ", or ".join(f"{x} in the {name}" for x, name in pairs)
    return f" by {texts[0]} or more" if result.min_change.any() else ""


def _history(result: MonitorResult) -> list[Entry]:
    if not result.history:
        return []
    lines = []
    if len(result.history) > _LATEST_IN_HISTORY:
        earlier = len(result.history) - _LATEST_IN_HISTORY
        lines.append(f"{earlier} earlier, in history_changes_.")
    for change in result.history[-_LATEST_IN_HISTORY:]:
        event = {
            "step": f"a lasting step of the {change.name}",
            "episode": f"an episode of the {change.name} began",
            "ramp": f"a ramp of the {change.name} began",
            "end": "it ended",
        }[change.kind]
        where = describe_label(change.time, change.position)
        moves = describe_moves(change.parameter_names, change.sides, change.order)
        lines.append(f"{event} at {where}: {moves}.")
    lines.append(
        "The monitor has trained on those rows. It does not take this for noise, and "
        "watches from the latest lasting level."
    )
    return [("History", "\n".join(lines))]


def _seasons(result: MonitorResult) -> list[Entry]:
    names = [*result.recent.series]
    texts = [
        (f"{names[x.column]}: " if len(names) > 1 else "") + describe_season(x)
        for x in result.seasons
    ]
    return (
        [("Season", ";\n".join(texts) + ". All figures are without it.")]
        if texts
        else []
    )


def _basis(result: MonitorResult) -> list[Entry]:
    if result.rows_apart > 1:
        basis = describe_basis(replace(result, n_omitted=0))
        return basis + describe_sticky(result.rows_apart)
    reasons = []
    if result.skips_holidays:
        reasons.append("fell on a holiday")
    if any(season.acts == "scales" for season in result.seasons):
        reasons.append("lay where the season is near 0")
    if not (result.n_omitted and reasons):
        return describe_basis(result)
    rows = "1 row was" if result.n_omitted == 1 else f"{result.n_omitted} rows were"
    text = f"{rows} missing, or {', or '.join(reasons)}."
    return [*describe_basis(replace(result, n_omitted=0)), ("Omitted", text)]


def _estimate(result: MonitorResult, diagnosis: MonitorDiagnosis) -> str:
    count = diagnosis.n_estimated
    when = f"in the latest {count} rows" if count > 1 else "in the latest row"
    if result.status in ("alarm", "expired"):
        when += " that it read before it ended"
    pairs = zip(result.parameter_names, diagnosis.estimate[:, None], strict=True)
    return "\n".join(f"{name} {format_values(x)[0]} {when}." for name, x in pairs)


def _review(result: MonitorResult, diagnosis: MonitorDiagnosis) -> Review:
    """Warn of a false alarm, and say what is wrong with the training rows."""
    call, seen, m = diagnosis.call, diagnosis.seen, result.scheme.m
    entries, steps, start, end = [], [], diagnosis.start, diagnosis.stop
    relearned = result.scheme.detector == MULTISCALE and start >= m
    unchecked = "check_history" in call.arguments
    rows = _clear_changes(result, seen)
    count = len(rows) + 2 * seen.n_recurring
    background = name_background(seen)
    if background:
        entries.append(("Seen", f"the training rows have {background}."))
        start, end = (0, m) if relearned else (start, end)
        if result.scheme.detector == MULTISCALE and not seen.rises:
            steps.append(_learn_season(result, diagnosis, start, end))
        else:
            steps.append(_remove_background(diagnosis, start, end))
    elif unchecked and not relearned and len(rows):
        row = start + rows[-1]
        label = row if diagnosis.labels is None else diagnosis.labels[rows[-1]]
        where = describe_label(label, row)
        text = f"the {result.name} changed within the training rows, at {where}."
        entries.append(("Seen", text))
        methods = f".fit(X[{start}:{end}]).partial_fit(X[{end}:])"
        steps.append(Step("allow for that", call.but(check_history=None), methods))
    elif not unchecked and count > 1:
        text = (
            f"the training rows have {count} changes that are too frequent or too "
            "faint to be left out. They count as noise, and hide changes like them."
        )
        entries.append(("Seen", text))
    warning_signs = warn_of_false_alarm(result, diagnosis)
    if len(result.alarms) and warning_signs:
        entries += warning_signs
        learned = call.but(critical_values=None)
        helps = diagnosis.window_needed or {*diagnosis.signs} - {"changing variance"}
        if helps and learned != call and not diagnosis.why_windows_mislead:
            methods = f".fit(X[:{m}]).partial_fit(X[{m}:])"
            steps.append(Step("let the monitor learn the noise", learned, methods))
    if result.status == "expired":
        endless = call.only(call.name, "functional", "horizon", "alpha", "nan_policy")
        endless = endless.but(detector=repr(MULTISCALE), restart="True")
        methods = f".fit(X[:{end}]).partial_fit(X[{end}:])"
        steps.append(Step("use a detector that never expires", endless, methods))
    return entries, steps


def _learn_season(
    result: MonitorResult, diagnosis: MonitorDiagnosis, start: int, end: int
) -> Step:
    call, seen = diagnosis.call, diagnosis.seen
    periods = sorted({seen.period, *public_periods([x.period for x in result.seasons])})
    season = str(periods if periods[1:] else periods[0])
    if seen.dated and "season" not in call.arguments:
        season = "'auto'"
    methods = f".fit(X[{start}:{end}]).partial_fit(X[{end}:])"
    return Step("learn that from the history", call.but(season=season), methods)


def _remove_background(diagnosis: MonitorDiagnosis, start: int, end: int) -> Step:
    remover = f"{remover_for(diagnosis.seen)}.fit(X[{start}:{end}])"
    before = IMPORT_REMOVER, f"Y = {remover}.transform(X[{start}:])"
    methods = f".fit(Y[:{end - start}]).partial_fit(Y[{end - start}:])"
    why = "take that out of the stream"
    if diagnosis.seen.rises:
        why += ". The slope's error grows, so train again after about as many rows"
    return Step(why, diagnosis.call, methods, before)


def _clear_changes(result: MonitorResult, seen: Findings) -> Integers:
    if not len(seen.changes):
        return seen.changes
    size, share = result.min_change
    large = np.abs(np.diff(seen.levels, axis=0)) >= size + share * np.abs(
        seen.levels[:-1]
    )
    clear = (seen.pvalues <= result.alpha / STRICTER) & large.any(axis=1)
    return seen.changes[clear]


def _status(result: MonitorResult) -> str:
    m, horizon = result.scheme.m, result.scheme.horizon
    progress = f"{result.n_watched} of {horizon} rows watched"
    if result.scheme.endless or result.scheme.detector == MULTISCALE:
        count = len(result.alarms)
        progress = (
            f"{count or 'no'} alarm{'s' if count > 1 else ''} so far, with no end set"
        )
    what = "spread" if np.isfinite(result.spreads[-1:]).any() else result.name
    return {
        "monitoring": f"monitoring; {progress}.",
        "alarm": f"the {what} changed; monitoring has ended.",
        "expired": f"no alarm in {horizon} rows; monitoring has ended.",
        "training": f"collecting a new training sample: {result.n_waiting} of {m} "
        "rows.",
    }[result.status]


def _alarm(result: MonitorResult, i: int) -> str:
    raised = describe_label(result.alarm_times[i], result.alarms[i])
    change = describe_label(result.change_times[i], result.changepoints[i])
    source = ", found in a new training sample" if result.retrospective[i] else ""
    factor = result.spreads[i]
    if np.isfinite(factor):
        return (
            f"at {raised}, for the spread, which is about {format_number(factor, 2)} "
            f"times that in training. The {result.name} need not have changed."
        )
    sides = np.array([result.before[i], result.after[i]])
    names, column = result.parameter_names, result.columns[i]
    known = np.flatnonzero(np.isfinite(sides).all(axis=0))
    known = known[np.argsort(known != column, kind="stable")]
    if column >= 0 and len(names) > 1:
        source = f", seen in the {names[column]}"
    moves = f": {describe_moves(names, sides, known)}" if len(known) else ""
    return f"at {raised}, for a change from {change} on{source}{moves}."
