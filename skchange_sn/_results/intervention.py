"""The result of `InterventionTest`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .modelled import ModelDiagnosis, ModelResult


@dataclass(frozen=True)
class InterventionResult(ModelResult):
    """Each column has a row; then come an estimate and the ends of its interval."""

    start: int  # the position of the first affected row
    stop: int  # and of the first after those
    effect: str
    delta: float
    pvalues: Floats
    sizes: Floats
    relative: Floats
    slopes: Floats
    firsts: Floats
    courses: Integers  # the rows over which it sets in, and in which it fades or 0
    n_spikes: Integers
    means: Floats  # of the affected rows
    counterfactual: Floats  # a column for each, and all the rows given

    @property
    def amounts(self) -> Floats:
        """By how much each row counts in a total: 0, 1 or its exposure."""
        table, counted = self.table, np.zeros(len(self.path))
        counted[table.used] = 1.0
        counted[: self.start] = counted[self.stop :] = 0.0
        if table.known and table.known.exposure is not None:
            return counted * np.nan_to_num(table.known.exposure)
        return counted

    @property
    def totals(self) -> Floats:
        """The sizes summed over the affected rows; with an exposure, in events."""
        return self.sizes * self.amounts.sum()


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
