"""Plain results: all that a summary or a plot knows of an estimator."""

from .._detect.result import SeasonFound
from .base import Absent, Call, Diagnosis, Findings, Result, Shift
from .detector import DetectorDiagnosis, DetectorResult
from .modelled import (
    InterventionDiagnosis,
    InterventionResult,
    ModelDiagnosis,
    ModelResult,
)
from .monitor import HistoryChange, MonitorDiagnosis, MonitorResult, RecentRows
from .offline import (
    ClassicalResult,
    ColumnwiseResult,
    OfflineResult,
    PatternResult,
    RelevantDiagnosis,
    RelevantResult,
    SegmentationResult,
    SelfNormalizedResult,
)

__all__ = [
    "Absent",
    "Call",
    "ClassicalResult",
    "ColumnwiseResult",
    "DetectorDiagnosis",
    "DetectorResult",
    "Diagnosis",
    "Findings",
    "HistoryChange",
    "InterventionDiagnosis",
    "InterventionResult",
    "ModelDiagnosis",
    "ModelResult",
    "MonitorDiagnosis",
    "MonitorResult",
    "OfflineResult",
    "PatternResult",
    "RecentRows",
    "RelevantDiagnosis",
    "RelevantResult",
    "Result",
    "SeasonFound",
    "SegmentationResult",
    "SelfNormalizedResult",
    "Shift",
]
