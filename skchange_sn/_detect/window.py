"""The rows that an intervention affects, and the forms that its effect may take."""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from . import priors
from .changes import RAMP, STEP, Change, Term, terms_of
from .settings import Request

EFFECTS = ("level", "slope", "both")
_WIDER = 1.3  # from one ramp that is tried to the next


class Window(NamedTuple):
    """The first affected row, the first after those, and the effect's form."""

    start: int
    stop: int
    effect: str = "level"
    onset: int = 1  # the rows over which a level sets in

    @property
    def rows(self) -> slice:
        """The affected ones."""
        return slice(self.start, self.stop)

    def regressors(self, request: Request) -> Floats:
        """Return one whose coefficient is the mean effect; for "both", also a slope."""
        inside, times = np.zeros(len(request.clock.times)), request.clock.times
        inside[self.rows] = 1.0
        rising = inside * (times - times[self.start] + request.clock.step)
        if self.effect == "level":
            rising = np.minimum(rising, rising[self.start + self.onset - 1])
        rising /= np.average(rising, weights=inside * request.weights)
        if self.effect == "both":
            return np.array([inside, rising - inside])
        return rising[None]

    def onsets(self, n: int, shapes: tuple[float, ...]) -> dict["Window", float]:
        """Return the ways to set in, at once or as a ramp, each with its prior."""
        longest = min(priors.LONGEST_RAMP * n, self.stop - self.start)
        if self.effect != "level" or longest < 2 or not shapes[RAMP]:
            return {self: 1.0}
        tried = np.geomspace(2, int(longest), 1 + int(math.log(longest, _WIDER)))
        widths = np.unique(tried.round().astype(int)).tolist()
        ramps = {self._replace(onset=w): shapes[RAMP] / len(widths) for w in widths}
        return {self: shapes[STEP]} | ramps if shapes[STEP] else ramps

    def endings(self, n: int) -> dict[tuple[Term, ...], float]:
        """Return the other terms: afterwards the level is as it was before, or not."""
        if self.stop == n:
            return {terms_of(()): 1.0}
        other = terms_of([Change(self.stop, self.stop)])
        return {terms_of(()): priors.RETURNS, other: 1 - priors.RETURNS}
