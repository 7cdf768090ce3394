"""The results of the one model: what they share, and that of `InterventionTest`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._detect.result import ModelFit
from .._effects.intervention import EffectFit
from .._input.table import Table
from .base import Diagnosis
from .offline import OfflineResult


@dataclass(frozen=True, kw_only=True)
class ModelResult(OfflineResult, ModelFit):
    """A fit of the one model, with its rows and what was asked."""

    holidays: np.ndarray  # the days that were set aside
    recurring: bool  # whether those were found, and not given
    assumption: str

    def scaled(self, column: int) -> Floats:
        """Return a column's complete rows on the scale of its controls."""
        y = self.table.values[:, column]
        return np.log(y) if self.links[column] == "log" else y

    def gap(self, column: int) -> Floats:
        """Return those less the weighted mean of its controls."""
        controls = self.table.controls
        assert controls is not None
        if self.links[column] == "log":
            controls = np.log(controls)
        return self.scaled(column) - controls @ self.control_weights[column]


@dataclass(frozen=True, kw_only=True)
class ModelDiagnosis(Diagnosis):
    """Also the covariates that step where the series does."""

    confounded: list[tuple[int, int]] = field(default_factory=list)  # with the position


@dataclass(frozen=True, kw_only=True)
class InterventionResult(ModelResult, EffectFit):
    """The result of `InterventionTest`."""

    effect: str
    delta: float

    @property
    def start(self) -> int:
        """The position of the first affected row."""
        return int(self.periods[0, 0])

    @property
    def amounts(self) -> Floats:
        """By how much each row counts in a total."""
        return amounts_of(self.table, self.periods)

    @property
    def totals(self) -> Floats:
        """The sizes summed over the affected rows; with an exposure, in events."""
        return self.sizes * self.amounts.sum()


def counted_rows(table: Table, periods: Integers) -> Flags:
    """Flag the rows given that lie in some periods, but for gaps and holidays."""
    counted = np.zeros(len(table.given), bool)
    counted[table.used] = counted[table.held_rows] = counted[table.wild_rows] = True
    edges = np.searchsorted(periods.ravel(), np.arange(len(counted)), "right")
    return counted & (edges % 2 == 1)


def amounts_of(table: Table, periods: Integers) -> Floats:
    """Return by how much each row given counts in a total over some periods.

    They add up to the number of rows, or to their exposure. Each has the share that it
    has in the mean effect, so that a held value leaves its own to the others.
    """
    counted, known = counted_rows(table, periods), table.known
    total, shares = float(counted.sum()), np.zeros(len(counted))
    shares[table.used] = counted[table.used]
    if known and known.exposure is not None:
        total = float(np.nansum(known.exposure[counted]))
    if known and known.precisions is not None:
        shares *= np.nan_to_num(known.precisions)
    return shares * (total / shares.sum())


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
