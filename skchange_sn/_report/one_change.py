"""The summaries of the tests for one change."""

from .._input.labels import describe_row
from .._results import ClassicalResult, Diagnosis, OfflineResult, SelfNormalizedResult
from .advice import Review, Step
from .offline import any_change, describe_any_change, frame, review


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
