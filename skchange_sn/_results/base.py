"""What the results of all tests and monitors have in common."""

from dataclasses import dataclass

from .._core.aliases import Integers


@dataclass(frozen=True)
class Result:
    """What was tested, and how it was calibrated."""

    name: str  # the functional's
    parameter_names: list[str]
    alpha: float
    critical_value: float
    calibration: str  # in the strategy's own words


@dataclass(frozen=True)
class Diagnosis:
    """What a second look at the rows shows. It takes time, and no plot needs it."""

    kept: Integers  # the parameters that are neither constant nor collinear
    signs: dict[str, float]  # of noise that the calibration does not cover
    why_windows_mislead: str = ""
