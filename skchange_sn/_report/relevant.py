"""The summary of a test for a change that is large enough to matter."""

from .._input.labels import describe_row
from .._results import RelevantDiagnosis, RelevantResult
from .caveats import REMEDIES, describe_caveats
from .offline import describe_changes, describe_decision, frame
from .text import Entry, describe_estimates

_REMEDIES = REMEDIES | {
    "long memory": "Use method='self-normalized' with critical_values=LongMemory()."
}


def summarize_relevant(result: RelevantResult, diagnosis: RelevantDiagnosis) -> str:
    """Describe the result of `RelevantChangeTest`."""
    return frame(
        f"Relevant-change test, {result.method} method",
        result,
        [*_decision(result), _size(result), *_date(result, diagnosis)],
        _doubt_the_size(result, diagnosis)
        + describe_caveats(result, diagnosis, _REMEDIES),
    )


def _decision(result: RelevantResult) -> list[Entry]:
    null, other = ("at most", "more") if result.greater else ("at least", "less")
    subject, delta = f"the {result.name}", f"{result.delta:g}"
    claim = f"{subject} changed by {other} than {delta}"
    return describe_decision(
        result,
        f"{subject} changes by {null} {delta}",
        f"{subject} changes by {other} than {delta}",
        claim if result.reject else f"no evidence that {claim}",
    )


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
        return describe_changes(result)
    estimates = describe_estimates(result.parameter_names, diagnosis.side_estimates)
    return [
        ("Best split", f"{describe_row(result.table.labels, result.location)}."),
        ("Estimate", estimates),
    ]


def _doubt_the_size(
    result: RelevantResult, diagnosis: RelevantDiagnosis
) -> list[Entry]:
    if not diagnosis.side_distance < result.lower_bound / 2:
        return []
    text = (
        f"the two sides' own estimates differ by only {diagnosis.side_distance:.3g}, "
        "so something else moved the scores, such as the columns' spread or a second "
        "change. Use method='self-normalized', which estimates each side by itself."
    )
    return [("Warning", text)]
