"""The words: each summary is a function of a plain result."""

from collections.abc import Callable
from typing import Any

from .. import _results as results
from .columnwise import summarize_columns
from .detector import summarize_detector
from .intervention import summarize_intervention
from .monitor import summarize_monitor
from .papers import (
    summarize_classical,
    summarize_relevant,
    summarize_segmentation,
    summarize_self_normalized,
)
from .patterns import summarize_patterns
from .verdict import verdict_on, verdict_on_stream

__all__ = ["summarize", "summarize_columns", "verdict_on", "verdict_on_stream"]

_SUMMARIES: dict[type[results.Result], Callable[[Any, Any], str]] = {
    results.ClassicalResult: summarize_classical,
    results.DetectorResult: summarize_detector,
    results.InterventionResult: summarize_intervention,
    results.MonitorResult: summarize_monitor,
    results.PatternResult: summarize_patterns,
    results.RelevantResult: summarize_relevant,
    results.SegmentationResult: summarize_segmentation,
    results.SelfNormalizedResult: summarize_self_normalized,
}


def summarize(result: results.Result, diagnosis: results.Diagnosis) -> str:
    """Describe the result of a test, a segmentation or a monitor."""
    return _SUMMARIES[type(result)](result, diagnosis)
