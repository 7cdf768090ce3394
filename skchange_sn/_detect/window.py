"""The rows that an intervention affects, and the forms that its effect may take."""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from . import priors
from .changes import BREAK, RAMP, STEP, Change, Term, terms_of
from .settings import Request

EFFECTS = ("level", "slope", "both")
_WIDER = 1.35  # from one ramp that is tried to the next


class Window(NamedTuple):
    """The first affected row, the first after those, and the effect's form."""

    start: int
    stop: int
    effect: str = "level"
    onset: int = 1  # the rows over which a level sets in
    fade: int = 0  # or those in which it falls to 1 / e, if it does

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
        if self.fade:
            rising[self.rows] *= np.exp(-np.arange(self.stop - self.start) / self.fade)
        rising /= np.average(rising, weights=inside * request.weights)
        if self.effect == "both":
            return np.array([inside, rising - inside])
        return rising[None]

    def courses(self, shapes: tuple[float, ...]) -> dict["Window", float]:
        """Return those of a level with their priors: a step, a ramp, a jump that fades.

        The noise would take up any course that is missing, and the effect with it.
        """
        if self.effect != "level" or (rows := self.stop - self.start) < 2:
            return {self: 1.0}
        tried = np.geomspace(2, rows, 1 + int(math.log(rows, _WIDER)))
        widths = np.unique(tried.round().astype(int)).tolist()
        found = {self: shapes[STEP]}
        for name, mass, own in (
            ("onset", shapes[RAMP], widths),
            ("fade", shapes[BREAK], widths[::2]),
        ):
            found |= {self._replace(**{name: w}): mass / len(own) for w in own}
        return {window: mass for window, mass in found.items() if mass} or {self: 1.0}

    def endings(self, n: int) -> dict[tuple[Term, ...], float]:
        """Return the other terms: afterwards the level is as it was before, or not."""
        if self.stop == n:
            return {terms_of(()): 1.0}
        other = terms_of([Change(self.stop, self.stop)])
        return {terms_of(()): priors.RETURNS, other: 1 - priors.RETURNS}
