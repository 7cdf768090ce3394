"""Get a plain result from an estimator, without knowing its class."""

from typing import Any, TypeVar

from numpy.typing import ArrayLike

from .._core.pipelines import final_input, final_step
from .._results import (
    DetectorResult,
    InterventionResult,
    MonitorResult,
    OfflineResult,
    RelevantResult,
    Result,
)

Kind = TypeVar("Kind", bound=Result)

_WANTED: dict[type[Result], str] = {
    OfflineResult: "a test or a segmentation",
    DetectorResult: "a ChangeDetector",
    InterventionResult: "an InterventionTest",
    RelevantResult: "a RelevantChangeTest",
    MonitorResult: "a SequentialMonitor",
}


def result_of(estimator: Any, kind: type[Kind], X: ArrayLike | None = None) -> Kind:
    """Return the result of a fitted estimator or pipeline, or of its analysis of X."""
    last = final_step(estimator)
    if not issubclass(getattr(last, "_result_type", object), kind):
        raise TypeError(f"This plot is for {_WANTED[kind]}; got {type(last).__name__}.")
    fitted = last._as_fitted()
    if X is not None:
        fitted = fitted._analysed(final_input(estimator, X))
    return fitted._result()
