"""The summary of a search for several changes."""

from .._results import Diagnosis, SegmentationResult
from .caveats import REMEDIES, describe_caveats
from .offline import describe_any_change, describe_changes, frame
from .text import Entry

_REMEDIES = REMEDIES | {
    "long memory": "Use critical_values=LongMemory(), or "
    "WildBootstrap(prewhiten=True) if it may be strong autocorrelation."
}


def summarize_segmentation(result: SegmentationResult, diagnosis: Diagnosis) -> str:
    """Describe the result of `SelfNormalizedSegmentation`."""
    return frame(
        f"Self-normalized segmentation, windows of {result.window_size} rows",
        result,
        describe_any_change(result, "at least once")
        + describe_changes(result, result.pvalues),
        describe_caveats(result, diagnosis, _REMEDIES) + _doubt_the_window(result),
    )


def _doubt_the_window(result: SegmentationResult) -> list[Entry]:
    if result.window_size >= result.window_needed:
        return []
    other = "critical_values=Simulated(), or " if result.exact_law_helps else ""
    text = (
        f"windows of {result.window_size} rows are too short for the {result.name}, "
        f"so false alarms may be far more frequent than alpha. Use {other}a window of "
        f"at least {result.window_needed} rows."
    )
    return [("Warning", text)]
