"""The result of testing each column."""

from dataclasses import dataclass
from typing import Any

from .._core.aliases import Integers


@dataclass(frozen=True)
class ColumnwiseResult:
    """The result of `ColumnwiseTest`."""

    test: str  # the call that makes it
    correction: str | None
    alpha: float
    lengths: tuple[int, int]  # of the shortest and the longest series
    is_long: bool
    n_omitted: int  # missing values in the series that were tested
    columns: dict[str, Any]  # as in ``results_``
    changepoints: list[Integers]
    warning_signs: dict[str, int]  # of a false alarm: how many columns show each
