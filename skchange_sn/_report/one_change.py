"""The summaries of the tests for one change."""

from .._input.labels import describe_row
from .._results import (
    ClassicalResult,
    Diagnosis,
    OfflineResult,
    SelfNormalizedResult,
    WildBootstrapResult,
)
from .caveats import REMEDIES, describe_caveats
from .offline import describe_any_change, describe_changes, frame
from .text import Entry


def summarize_classical(result: ClassicalResult, diagnosis: Diagnosis) -> str:
    """Describe the result of `ClassicalCUSUM`."""
    caveats = describe_caveats(result, diagnosis, REMEDIES)
    return frame("Classical CUSUM test", result, _findings(result), caveats)


def summarize_self_normalized(
    result: SelfNormalizedResult,
    diagnosis: Diagnosis,
    remedies: dict[str, str] = REMEDIES,
) -> str:
    """Describe the result of `SelfNormalizedCUSUM`."""
    title = f"Self-normalized CUSUM test, {result.kind} statistic"
    caveats = _doubt_the_date(result) + describe_caveats(result, diagnosis, remedies)
    return frame(title, result, _findings(result), caveats)


def summarize_wild_bootstrap(result: WildBootstrapResult, diagnosis: Diagnosis) -> str:
    """Describe the result of `WildBootstrapSN`."""
    remedies = REMEDIES | {"autocorrelation": "Use prewhiten=True."}
    return summarize_self_normalized(result, diagnosis, remedies)


def _findings(result: OfflineResult) -> list[Entry]:
    return describe_any_change(result, "once") + describe_changes(result)


def _doubt_the_date(result: OfflineResult) -> list[Entry]:
    peak, n, location = int(result.path.argmax()), len(result.path), result.location
    at_an_end = min(location, n - location) < n / 20
    if not (result.reject and at_an_end and abs(peak - location) > n / 10):
        return []
    text = (
        "a few extreme rows at one end decide the date, but the evidence peaks at "
        f"{describe_row(result.table.labels, peak)}. Use trim=0.05 or more."
    )
    return [("Warning", text)]
