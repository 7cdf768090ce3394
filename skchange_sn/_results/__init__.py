"""Plain results: all that a summary or a plot knows of an estimator."""

from .base import Diagnosis, Result
from .columnwise import ColumnwiseResult
from .detector import DetectorDiagnosis, DetectorResult
from .monitor import MonitorDiagnosis, MonitorResult
from .offline import (
    ClassicalResult,
    OfflineResult,
    RelevantDiagnosis,
    RelevantResult,
    SegmentationResult,
    SelfNormalizedResult,
    WildBootstrapResult,
)

__all__ = [
    "ClassicalResult",
    "ColumnwiseResult",
    "DetectorDiagnosis",
    "DetectorResult",
    "Diagnosis",
    "MonitorDiagnosis",
    "MonitorResult",
    "OfflineResult",
    "RelevantDiagnosis",
    "RelevantResult",
    "Result",
    "SegmentationResult",
    "SelfNormalizedResult",
    "WildBootstrapResult",
]
