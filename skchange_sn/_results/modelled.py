"""The results of the one model: what they share, and that of `InterventionTest`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from .._detect.result import ModelFit
from .._effects.intervention import EffectResult
from .._input.table import Table
from .base import Diagnosis
from .offline import OfflineResult


@dataclass(frozen=True, kw_only=True)
class ModelResult(OfflineResult, ModelFit):
    """A fit of the one model, with its rows and what was asked."""

    holidays: np.ndarray  # the days that were set aside
    recurring: bool  # whether those were found, and not given
    assumption: str


@dataclass(frozen=True, kw_only=True)
class ModelDiagnosis(Diagnosis):
    """Also the covariates that step where the series does."""

    confounded: list[tuple[int, int]] = field(default_factory=list)  # with the position


@dataclass(frozen=True, kw_only=True)
class InterventionResult(ModelResult, EffectResult):
    """The result of `InterventionTest`."""

    effect: str
    delta: float

    @property
    def amounts(self) -> Floats:
        """By how much each row counts in a total: 0, 1 or its exposure."""
        return amounts_of(self.table, self.start, self.stop)

    @property
    def totals(self) -> Floats:
        """The sizes summed over the affected rows; with an exposure, in events."""
        return self.sizes * self.amounts.sum()


def amounts_of(table: Table, start: int, stop: int) -> Floats:
    """Return by how much each row given counts in a total over some positions."""
    counted = np.zeros(len(table.given))
    counted[table.used] = counted[table.held_rows] = counted[table.wild_rows] = 1.0
    counted[:start] = counted[stop:] = 0.0
    if table.known and table.known.exposure is not None:
        return counted * np.nan_to_num(table.known.exposure)
    return counted


class OtherChange(NamedTuple):
    """A change that a search finds, clearly before the date or clearly after it."""

    position: int
    kind: str
    pvalue: float
    nearest: bool  # to the date, of all that it finds


@dataclass(frozen=True, kw_only=True)
class InterventionDiagnosis(ModelDiagnosis):
    """Also the nearest changes on either side."""

    earlier: OtherChange | None
    later: OtherChange | None
