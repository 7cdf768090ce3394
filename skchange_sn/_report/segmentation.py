"""The summary of a search for several changes."""

from .._results import Diagnosis, SegmentationResult
from .offline import any_change, describe_any_change, frame, review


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
