"""The result of `ChangeDetector`."""

from dataclasses import dataclass, field

from .._core.aliases import Flags, Floats, Integers
from .._noise.sketch import Sketch
from .base import Diagnosis
from .offline import OfflineResult


@dataclass(frozen=True)
class DetectorResult(OfflineResult):
    """The changes that passed the filters, and the noise around them."""

    pvalues: Floats
    before: Floats
    after: Floats
    moved: Flags
    boundaries: Integers  # the changes in either direction
    levels: Floats  # the estimates between those
    n_small: int  # the changes that were merged away
    min_change: float
    direction: str
    assumption: str
    noise: list[Sketch]

    @property
    def steps(self) -> tuple[Integers, Floats]:
        """A change in the direction that was left out still ends a level."""
        return self.boundaries, self.levels


@dataclass(frozen=True, kw_only=True)
class DetectorDiagnosis(Diagnosis):
    """Also the best candidate, and the verdict under other views of the noise."""

    side_estimates: Floats
    candidate_moved: Integers
    drift_fits: bool = False  # about as well as the changes
    # For each narrower assumption: the p-value, and whether the rows allow it.
    verdicts: dict[str, tuple[float, bool]] = field(default_factory=dict)
