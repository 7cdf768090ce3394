"""The summaries of the papers' tests and of their segmentation."""

from .._input.labels import describe_row
from .._results import (
    ClassicalResult,
    Diagnosis,
    OfflineResult,
    RelevantDiagnosis,
    RelevantResult,
    SegmentationResult,
    SelfNormalizedResult,
)
from .advice import Review, Step, describe_missed, describe_outliers, detector_like
from .caveats import warn_of_false_alarm
from .offline import (
    allow_for_noise,
    any_change,
    describe_any_change,
    describe_segments,
    describe_verdict,
    frame,
    review,
    review_background,
)
from .rows import review_rows
from .text import Entry, describe_estimates


def summarize_classical(result: ClassicalResult, diagnosis: Diagnosis) -> str:
    """Describe the result of `ClassicalCUSUM`."""
    return _summarize("Classical CUSUM test", result, diagnosis, ([], []))


def summarize_self_normalized(
    result: SelfNormalizedResult, diagnosis: Diagnosis
) -> str:
    """Describe the result of `SelfNormalizedCUSUM` or `WildBootstrapSN`."""
    title = f"Self-normalized CUSUM test, {result.kind} statistic"
    return _summarize(title, result, diagnosis, _warn_of_date(result, diagnosis))


def _summarize(
    title: str, result: OfflineResult, diagnosis: Diagnosis, own: Review
) -> str:
    shared = "functional", "statistic", "trim", "locate", "nan_policy", "alpha"
    learned = diagnosis.call.only("SelfNormalizedCUSUM", *shared)
    entries, steps = review(result, diagnosis, learned)
    return frame(
        title,
        result,
        diagnosis,
        describe_any_change(result, diagnosis),
        (own[0] + entries, own[1] + steps),
        any_change(result, "once"),
    )


def _warn_of_date(result: OfflineResult, diagnosis: Diagnosis) -> Review:
    peak, n, location = int(result.path.argmax()), len(result.path), result.location
    at_an_end = min(location, n - location) < n // 20
    if not (result.reject and at_an_end and abs(peak - location) > n / 10):
        return [], []
    text = (
        "a few extreme rows at one end decide the date, but the evidence peaks at "
        f"{describe_row(result.table.labels, peak)}."
    )
    step = Step("seek no change near the ends", diagnosis.call.but(trim="0.05"))
    return [("Warning", text)], [step]


def summarize_segmentation(result: SegmentationResult, diagnosis: Diagnosis) -> str:
    """Describe the result of `SelfNormalizedSegmentation`."""
    learned = diagnosis.call.but(critical_values=None)
    return frame(
        f"Self-normalized segmentation, windows of {result.window_size} rows",
        result,
        diagnosis,
        describe_any_change(result, diagnosis, result.pvalues),
        review(result, diagnosis, learned, result.window_size),
        any_change(result, "at least once"),
    )


def summarize_relevant(result: RelevantResult, diagnosis: RelevantDiagnosis) -> str:
    """Describe the result of `RelevantChangeTest`."""
    null, other = ("at most", "more") if result.greater else ("at least", "less")
    subject, delta = f"the {result.name}", f"{result.delta:g}"
    return frame(
        f"Relevant-change test, {result.method} method",
        result,
        diagnosis,
        [describe_verdict(result), *_date(result, diagnosis), _size(result)],
        _review(result, diagnosis),
        (
            f"{subject} changes by {null} {delta}",
            f"{subject} changes by {other} than {delta}",
        ),
    )


def _review(result: RelevantResult, diagnosis: RelevantDiagnosis) -> Review:
    call, seen = diagnosis.call, diagnosis.seen
    learned = call.but(critical_values=None)
    least = repr(float(result.delta)) if result.delta else None
    search = detector_like(call).but(min_change=least)
    entries, steps = review_background(result, diagnosis, call)
    signs, first_steps = review_rows(result, seen, call)
    entries, steps = entries + signs, first_steps + steps
    if diagnosis.side_distance < result.lower_bound / 2:
        text = (
            "the two sides' own estimates differ by only "
            f"{diagnosis.side_distance:.3g}, so something else moved the scores, such "
            "as the columns' spread or a second change."
        )
        entries.append(("Warning", text))
        if learned != call:
            steps.append(Step("estimate each side by itself", learned))
    warning_signs = warn_of_false_alarm(result, diagnosis)
    if result.reject and warning_signs:
        entries += warning_signs
        steps.append(allow_for_noise(seen, learned, search))
    outliers = describe_outliers(result, seen)
    if not result.reject and outliers:
        entries.append(("Seen", outliers))
    hidden = len(seen.changes) > 1 or (len(seen.outliers) and not result.reject)
    missed = describe_missed(result, seen)
    if hidden and missed and not steps:
        entries.append(("Seen", missed))
        steps.append(Step("search for any number of changes of that size", search))
    return entries, steps


def _size(result: RelevantResult) -> Entry:
    bound = f"at least {result.lower_bound:.3g}"
    if not result.greater or result.lower_bound == 0:
        bound = f"at most {result.upper_bound:.3g}"
    low, high = result.distance_interval
    return (
        "Size",
        f"the {result.name} moved by {bound}, with {100 * (1 - result.alpha):g} % "
        f"confidence. The estimate is {result.distance:.3g} (95 % interval {low:.3g} "
        f"to {high:.3g}).",
    )


def _date(result: RelevantResult, diagnosis: RelevantDiagnosis) -> list[Entry]:
    if len(result.changepoints):
        return describe_segments(result)
    estimates = describe_estimates(result.parameter_names, diagnosis.side_estimates)
    return [
        ("Best split", f"{describe_row(result.table.labels, result.location)}."),
        ("Estimate", estimates),
    ]
