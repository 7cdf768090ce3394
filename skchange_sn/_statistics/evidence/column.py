"""The evidence for steps in one column: what the family makes of the rest."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._noise.family import Family
from ..._noise.filters import Filter
from ..._noise.posterior import Likelihood, Posterior
from ..._noise.profile import Profile
from ..._noise.sketch import Sketch, sketch_of
from ..._noise.tails import Tails, fit_tails
from .events import Events
from .line import fit_beside, scan_beside
from .prices import PlacePrices
from .steps import Scan, Steps, edges_of, fit_steps, scan_steps

_ROUNDS = 4  # of fitting the steps and the noise in turn
_ORDINARY = 9.0  # the square of a shock that is no surprise
_VISIBLE = 9.0  # a jump is buried below a third of the noise's standard deviation


class Setting(NamedTuple):
    """What a search knows of the rows beside their values."""

    times: Floats = np.empty(0)
    trend: bool | None = False  # None leaves it to the evidence
    doubts: Floats = np.empty(0)  # factors on the rows' variances, as after a gap
    inflation: float = 1.0  # of the replicates, for a fitted season
    untied: bool = False  # whether taking it out has broken the ties of events

    @property
    def line(self) -> Floats:
        """The times, with the mean 0 and the range 1."""
        return (self.times - self.times.mean()) / (np.ptp(self.times) or 1.0)

    def weigh(self, profile: Profile) -> Profile:
        """Trust the doubtful rows less."""
        if not np.any(self.doubts > 1):
            return profile
        return profile._replace(weights=profile.weights / np.minimum(self.doubts, 1e3))


FLAT = Setting()


@dataclass(frozen=True)
class ColumnFit:
    """Steps and noise, fitted together."""

    deviance: float  # -2 log of the evidence
    posterior: Posterior
    steps: Steps
    tails: Tails
    gains: Floats  # of each step beside the others, if the noise were known and normal
    excess: Floats  # the part of that which heavy tails explain
    buried: Floats  # the part that is one small jump, in noise that wanders far more
    prices: PlacePrices


class Column:
    """One column with its spread. It remembers the sets of steps that it has seen."""

    def __init__(
        self,
        profile: Profile,
        family: Family,
        setting: Setting = FLAT,
        line: Floats | None = None,
    ) -> None:
        self.profile, self.family, self.line = setting.weigh(profile), family, line
        self._measured, self._setting = profile, setting
        self._likelihood = Likelihood(family, self.profile.weights, profile.floor, line)
        self._fit_steps = fit_steps if line is None else partial(fit_beside, line)
        self._scan_steps = scan_steps if line is None else partial(scan_beside, line)
        self._fits: dict[tuple[bytes, Filter | None], ColumnFit] = {}
        self._prices: dict[Filter, PlacePrices] = {}
        self._events = Events(profile) if profile.events else None
        self.null = self._fit(np.empty(0, np.intp), Filter())

    @cached_property
    def sloped(self) -> "Column":
        """The same column, with a straight line beside its steps."""
        return Column(self._measured, self.family, self._setting, self._setting.line)

    @cached_property
    def level(self) -> Floats:
        """The values less the line, for searches that know of none."""
        if self.line is None:
            return self.profile.values
        return self.profile.values - self.null.steps.slope * self.line

    def gain(self, knots: Integers, start: Filter) -> float:
        """Return twice the log of a fit's evidence over that of no change."""
        if not len(knots):
            return 0.0
        fit = self.fit(knots, start)
        rivals = start, fit.posterior.model  # the null may use them too
        gain = min(self.fit(knots[:0], m).deviance for m in rivals) - fit.deviance
        if fit.posterior.probabilities.sum() < 0.5:
            gain = min(gain, self._gain_under_own_model(fit))
        if self._events:
            return self._events.gain(edges_of(knots, len(self.profile.values)), gain)
        return gain

    def fit(self, knots: Integers, start: Filter) -> ColumnFit:
        """Fit steps at the knots, beginning with the given model of the noise."""
        key = knots.tobytes(), start
        if key not in self._fits:
            fit = self._fit(knots, start) if len(knots) else self.null
            fit = self._fits[key] = self._reconsider(fit, knots, start)
            self._fits.setdefault((key[0], fit.posterior.model), fit)
        return self._fits[key]

    def scan(self, knots: Integers, model: Filter) -> tuple[Steps, Scan]:
        """Try a step at every row, with the noise taken as known."""
        return self._scan_steps(self.profile.values, self.profile.weights, model, knots)

    def innovations(self, knots: Integers, steps: Steps, noise: Posterior) -> Floats:
        """Return what neither steps nor model explain, with variance 1."""
        precisions = noise.model.weigh(self.profile.weights) / noise.variance
        return noise.model.innovations(self._rest(knots, steps)) * np.sqrt(precisions)

    def sketch(self, knots: Integers, fit: ColumnFit) -> Sketch:
        """Describe the noise that a fit leaves."""
        rest = self._rest(knots, fit.steps)
        return sketch_of(self._measured, self.family, fit.posterior, rest)

    def prices(self, model: Filter) -> PlacePrices:
        """Return the prices of places under a model."""
        if model not in self._prices:
            if len(self._prices) * len(self.profile.values) > 2**20:
                self._prices.clear()
            self._prices[model] = PlacePrices.under(model, len(self.profile.values))
        return self._prices[model]

    def _gain_under_own_model(self, fit: ColumnFit) -> float:
        """Let the null use a freely fitted model too, which it may not have found."""
        noise, none = fit.posterior, np.arange(0)
        flat = self._fit_steps(
            self.profile.values, self.profile.weights, noise.model, none
        )
        squares = self.innovations(none, flat, noise) ** 2
        ratio = max(squares.sum() / (len(squares) - 1), 1.0)
        bonus = (
            0.0 if self.profile.still is not None else fit_tails(squares / ratio).bonus
        )
        return (len(squares) - 1) * math.log(ratio) + fit.tails.bonus - bonus

    def _rest(self, knots: Integers, steps: Steps) -> Floats:
        rest = self.profile.values - steps.signal(knots, len(self.profile.values))
        return rest if self.line is None else rest - steps.slope * self.line

    def _fit(self, knots: Integers, model: Filter) -> ColumnFit:
        values, weights = self.profile.values, self.profile.weights
        steps, before = self._fit_steps(values, weights, model, knots), np.inf
        for _ in range(_ROUNDS if len(knots) or self.line is not None else 1):
            fitted = len(knots) + (self.line is not None)
            noise = self._likelihood.posterior(self._rest(knots, steps), fitted)
            if noise.model == model:
                break
            model = noise.model
            steps = self._fit_steps(values, weights, model, knots)
            if noise.deviance > before - 0.5:
                break
            before = noise.deviance
        z = self.innovations(knots, steps, noise)
        tails = Tails() if self.profile.still is not None else fit_tails(z**2)
        sizes = steps.sizes[1:] / np.sqrt(noise.variance)
        gains = sizes**2 / steps.variances[1:]
        jumps = np.sign(sizes) * np.sqrt(np.minimum(sizes**2 * weights[knots], gains))
        excess = np.maximum(tails.excess(z[knots] + jumps) - tails.excess(z[knots]), 0)
        buried = np.maximum((z[knots] + jumps) ** 2 - excess - _ORDINARY, 0.0)
        if model.poles and buried.any():
            wander = self._rest(knots, steps).var() / noise.variance
            buried *= np.maximum(1 - (_VISIBLE * sizes**2 / (wander + 1e-30)) ** 2, 0.0)
        else:
            buried[:] = 0.0
        if len(knots) and self._events:
            gains = self._events.gains(edges_of(knots, len(values)), gains)
        return ColumnFit(
            noise.deviance - tails.bonus,
            noise,
            steps,
            tails,
            gains,
            excess,
            buried,
            self.prices(model),
        )

    def _reconsider(self, fit: ColumnFit, knots: Integers, rival: Filter) -> ColumnFit:
        """Let another model compete under heavy tails, where squares choose badly."""
        noise = fit.posterior
        if rival == noise.model or np.isinf(fit.tails.degrees):
            return fit
        steps = self._fit_steps(self.profile.values, self.profile.weights, rival, knots)
        squares = self.innovations(knots, steps, noise._replace(model=rival)) ** 2
        ratio = squares.sum() / (len(squares) - 1)
        misfit = (len(squares) - 1) * np.log(max(ratio, 1.0))
        deviance = noise.deviance + misfit - fit_tails(squares / ratio).bonus
        return replace(fit, deviance=min(fit.deviance, deviance))
