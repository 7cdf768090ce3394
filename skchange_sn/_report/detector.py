"""The summary of `ChangeDetector`: the answer first, and then what it rests on."""

import numpy as np

from .._core.aliases import Floats, Integers
from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorDiagnosis, DetectorResult
from .advice import Step, describe_step
from .background import describe_background
from .caveats import describe_basis, describe_dropped
from .noise import ALLOWS_FOR, KNOWN, describe_noise
from .offline import Review, describe_verdict, review_patterns
from .sightings import STRICTER
from .text import Entry, describe_moves, format_pvalue, layout

_MOST_CHANGES = 12  # that are spelled out
_CALMED = "means of the rows with their spikes clipped, which would distort a change."


def summarize_detector(result: DetectorResult, diagnosis: DetectorDiagnosis) -> str:
    """Describe the result of `ChangeDetector`."""
    names = [result.parameter_names[j] for j in diagnosis.kept]
    hypothesis = (
        f"the {result.name} is the same throughout{_apart(result)}, against any "
        "number of changes. "
        f"The p-values come from {result.calibration}, and allow for "
        f"{ALLOWS_FOR[result.assumption]}."
    )
    entries, steps = review_patterns(result, diagnosis, diagnosis.call)
    if not steps or (diagnosis.rival == "bends" and not diagnosis.seen.period):
        entries, steps = _other_explanations(result, diagnosis)
    return layout(
        f"Changes in the {result.name}, {len(result.path)} rows",
        [
            describe_verdict(result),
            *_changes(result),
            *_left_out(result),
            *[("Levels", _CALMED)] * result.calmed,
            *_candidate(result, diagnosis),
            *describe_background(result),
            *describe_basis(result),
            ("Noise", describe_noise(result.noise, names)),
            *describe_dropped(result, diagnosis),
            *entries,
            *describe_step(steps, diagnosis.call),
            ("Null", hypothesis),
        ],
    )


def _apart(result: DetectorResult) -> str:
    parts = ["the season"] * bool(result.seasons) + ["the trend"] * bool(
        result.slopes.any()
    )
    return f" but for {' and '.join(parts)}" * bool(parts)


def _changes(result: DetectorResult) -> list[Entry]:
    entries, labels = [], result.table.labels
    sizes = np.abs(result.after - result.before) / (
        np.ptp(result.levels, axis=0) + 1e-300
    )
    shown = np.argsort(-np.max(sizes * result.moved, axis=1), kind="stable")
    for i in np.sort(shown[:_MOST_CHANGES]):
        low, high = map(format_label, labels_at(labels, result.intervals[i]))
        sides = np.array([result.before[i], result.after[i]])
        where = describe_row(labels, result.changepoints[i])
        moves = _moves(result, sides, np.flatnonzero(result.moved[i]))
        if jump := max(result.jumps[i], key=abs):
            moves += f", with a jump of {jump:.3g}"
        text = f"from {where} on: {moves}; 95 % interval {low} to {high}"
        if result.gradual[i]:
            text = f"gradually, around {where}: {moves}; it bends from {low} to {high}"
        text += f"; {format_pvalue(result.pvalues[i])}."
        significant = result.pvalues[i] <= result.alpha
        entries.append(("Change" if significant else "Candidate", text))
    if more := len(shown[_MOST_CHANGES:]):
        text = f"{more} smaller, in changes_. To keep only large ones, set min_change."
        entries.append(("More", text))
    return entries


def _moves(result: DetectorResult, sides: Floats, which: Integers) -> str:
    text = describe_moves(result.parameter_names, sides, which)
    return text + f", per {result.unit}" * result.is_slope


def _left_out(result: DetectorResult) -> list[Entry]:
    counts = {
        f"smaller than {result.min_change:g}": result.n_small,
        "in the other direction": len(result.boundaries) - len(result.changepoints),
    }
    texts = [f"{count} {why}" for why, count in counts.items() if count]
    return [("Left out", f"{', and '.join(texts)}.")] if texts else []


def _candidate(result: DetectorResult, diagnosis: DetectorDiagnosis) -> list[Entry]:
    if len(result.boundaries) or result.n_small or not len(diagnosis.kept):
        return []
    where = describe_row(result.table.labels, result.location)
    moves = _moves(result, diagnosis.side_estimates, diagnosis.candidate_moved)
    return [("Candidate", f"the best is from {where} on: {moves}.")]


def _other_explanations(result: DetectorResult, diagnosis: DetectorDiagnosis) -> Review:
    if diagnosis.rival == "bends":
        slopes = diagnosis.call.but(functional="'trend'", trend=None, min_change=None)
        return [], [Step("the slope of the rows changes. Look for that", slopes)]
    if diagnosis.rival == "steps":
        why = (
            "a step fits about as well as the trend. If you know that there is no trend"
        )
        return [], [Step(f"{why}, say so", diagnosis.call.but(trend="False"))]
    if diagnosis.rival == "trend":
        why = "a steady trend fits about as well as steps. If you expect one"
        return [], [Step(f"{why}, say so", diagnosis.call.but(trend="True"))]
    if diagnosis.rival == "drift":
        text = f"a slow drift of the {result.name} fits about as well as steps."
        return [("Note", text)], []
    for name, (pvalue, allowed) in diagnosis.verdicts.items():
        if pvalue <= result.alpha:
            text = (
                f'with noise="{name}" a change would be significant '
                f"({format_pvalue(pvalue)})"
            )
            if not allowed:
                return [
                    ("Note", f"{text}. But the rows contradict that assumption.")
                ], []
            if pvalue > result.alpha / STRICTER:
                text += ". On a second look at the same rows, that is weak evidence."
                return [("Note", text)], []
            text += f". Use that only if you know that the noise is {KNOWN[name]}"
            return [], [Step(text, diagnosis.call.but(noise=repr(name)))]
    text = "no narrower assumption on the noise would accept a change."
    return [("Note", text)] * bool(diagnosis.verdicts), []
