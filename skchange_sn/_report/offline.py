"""The frame and the sentences that all summaries of a whole series share."""

from .._core.aliases import Floats
from .._input.labels import describe_row, format_label, labels_at
from .._results import Call, Diagnosis, Findings, OfflineResult
from .advice import (
    Review,
    Step,
    beside_background,
    describe_missed,
    describe_outliers,
    describe_step,
    detector_like,
    name_background,
)
from .caveats import (
    KNOWN,
    describe_basis,
    describe_dropped,
    describe_noise,
    warn_of_false_alarm,
)
from .rows import review_rows
from .text import Entry, describe_estimates, format_pvalue, layout
from .verdict import verdict_on


def frame(
    title: str,
    result: OfflineResult,
    diagnosis: Diagnosis,
    findings: list[Entry],
    review: Review,
    hypotheses: tuple[str, str],
) -> str:
    """Give the answer, the noise and the next step, and then the details."""
    numbers = f"{result.statistic:.5g}; critical value {result.critical_value:.5g}."
    names = [result.parameter_names[j] for j in diagnosis.kept]
    entries = [
        *findings,
        *describe_basis(result),
        *review[0],
        ("Noise", describe_noise(diagnosis.noise, names)),
        *describe_dropped(result, diagnosis),
        *describe_step(review[1], diagnosis.call),
        ("Null", f"{hypotheses[0]}."),
        ("Alternative", f"{hypotheses[1]}."),
        ("Statistic", numbers),
        ("Calibration", f"{result.calibration}."),
    ]
    return layout(f"{title}, {len(result.path)} rows", entries)


def describe_verdict(result: OfflineResult) -> Entry:
    """Give the verdict with its p-value."""
    return "Verdict", f"{verdict_on(result)}."


def describe_any_change(
    result: OfflineResult, diagnosis: Diagnosis, pvalues: Floats | None = None
) -> list[Entry]:
    """Say whether the parameter changed at all, when, and from what to what."""
    count, seen = len(result.changepoints), diagnosis.seen
    entries = describe_segments(result, pvalues)
    if not count and (len(seen.changes) or seen.period or seen.rises):
        entries = [
            (label, t.replace(" throughout", " overall")) for label, t in entries
        ]
    return [describe_verdict(result), *entries]


def any_change(result: OfflineResult, how_often: str) -> tuple[str, str]:
    """Return the hypotheses of such a test."""
    subject = f"the {result.name}"
    return f"{subject} is the same throughout", f"{subject} changes {how_often}"


def describe_segments(
    result: OfflineResult, pvalues: Floats | None = None
) -> list[Entry]:
    """Say when the parameter changed, and from what to what."""
    entries, labels = [], result.table.labels
    for i, change in enumerate(result.changepoints):
        low, high = map(format_label, labels_at(labels, result.intervals[i]))
        text = f"from {describe_row(labels, change)} on; 95 % interval {low} to {high}"
        if pvalues is not None:
            text += f"; {format_pvalue(pvalues[i])}"
        entries.append(("Change", f"{text}."))
    estimates = describe_estimates(result.parameter_names, result.estimates)
    return [*entries, ("Estimate", estimates)]


def review_background(
    result: OfflineResult, diagnosis: Diagnosis, call: Call
) -> Review:
    """Name a season or a trend; `call` is for the rows without them."""
    seen = diagnosis.seen
    background = name_background(seen)
    if not background:
        return [], []
    if result.reject and seen.rises:
        entry = "Warning", f"the rows have {background}, which can pass for a change."
    else:
        entry = "Seen", f"the rows have {background}, which can hide a change."
    return [entry], [beside_background(seen, call)]


def allow_for_noise(seen: Findings, learned: Call, detector: Call) -> Step:
    """Name the same test under the learned noise, unless it would name the detector."""
    if len(seen.changes):
        return Step("search for any number of changes, in such noise", detector)
    return Step("allow for that noise", learned)


def review(
    result: OfflineResult, diagnosis: Diagnosis, learned: Call, window: int = 0
) -> Review:
    """Warn of a false alarm, or of a missed change. `learned` allows for any noise."""
    seen, detector = diagnosis.seen, detector_like(diagnosis.call)
    entries, steps = review_background(result, diagnosis, detector)
    signs, first_steps = review_rows(result, seen, diagnosis.call)
    entries, steps = entries + signs, first_steps + steps
    warning_signs = warn_of_false_alarm(result, diagnosis)
    if result.reject and warning_signs:
        entries += warning_signs
        if diagnosis.why_windows_mislead:
            steps.append(Step("use a search that allows for ties", detector))
        elif diagnosis.window_needed:
            steps.append(Step("use a search that needs no windows", detector))
        else:
            steps.append(allow_for_noise(seen, learned, detector))
    outliers = describe_outliers(result, seen)
    if outliers:
        entries.append(("Seen", outliers))
    missed = describe_missed(result, seen, window)
    if missed and not steps:
        entries.append(("Seen", missed))
        steps.append(Step("search for any number of changes", detector))
    if not (result.reject or seen.searched or window) and len(result.path) > 100:
        text = "the series was not searched for several changes, which this could miss."
        entries.append(("Note", text))
        steps.append(Step("search for any number of changes", detector))
    if not steps and diagnosis.narrower:
        name, pvalue = diagnosis.narrower
        why = (
            f"only if you know that the noise is {KNOWN[name]}, assume that: the "
            f"change is then significant ({format_pvalue(pvalue)})"
        )
        steps.append(Step(why, diagnosis.call.but(critical_values=repr(name))))
    return entries, steps
