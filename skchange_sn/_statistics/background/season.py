"""Fit one column's season, with the harmonics that the evidence supports."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import special

from ..._core.aliases import Flags, Floats
from ..._input.clock import Clock
from ..._noise.family import family_for
from ..._noise.posterior import Likelihood
from ..._noise.profile import SPIKE_ROWS, cleaned
from ..._noise.ties import holds_events, piles_up
from ..evidence.column import Setting
from ..evidence.line import scan_beside
from ..evidence.steps import scan_steps
from .regression import Baseline, Fit, Harmonics, Regression
from .waves import Season

_PRICE = 3.0  # of a harmonic's term. One too many does less harm than one too few
_BY_CHANCE, _HINT = 0.003, 0.1  # that noise fits a period so well
_FEW_CYCLES = 30  # with more, a season lies far from the slow noise
_OBVIOUS = 0.5  # squares in units of the noise's; a cycle of the family is no rival
_LONG = 60  # steps
_AMBIGUOUS = 4  # cycles, below which steps can be traded for a season
_STEP, _MOST_STEPS = 12.0, 6  # the gain of a step that the baseline takes
_EXACT = 1e-9  # what is left of a series of range 1 that has no noise
_CLEAR = 12.0  # in twice the log likelihood, for a season that multiplies


class SeasonFit:
    """The season and the slope of a column that varies, beside a baseline."""

    def __init__(
        self,
        x: Floats,
        clock: Clock,
        waves: Harmonics,
        baseline: Baseline,
        forced: bool,
        logs: bool = False,
        steps_first: bool = False,
    ) -> None:
        self._clock, self._waves, self.baseline = clock, waves, baseline
        self._forced, self._logs, self._robust = forced, logs, not piles_up(x)
        self._events = holds_events(x)
        pile = max(x.min(), x.max(), key=lambda value: np.sum(x == value))
        self._rate = float(x.mean() - pile)
        y = np.log(x) if logs else x
        self._unit, self._base = float(np.ptp(y)), baseline.design(clock.times)
        self._y = (y - np.median(y)) / self._unit
        self._fits: dict[bytes, Fit] = {}
        self._deviances: dict[bytes, float] = {}
        cycles = np.ptp(clock.ticks) / np.array(waves.periods)[waves.owners]
        self._ambiguous = cycles < _AMBIGUOUS
        self._first = ~(self._ambiguous & steps_first)  # the harmonics at the start
        self._learn_noise()
        if baseline.open and np.any(cycles < _FEW_CYCLES):
            self._add_steps()
        self.exact = _is_exact(self._fit())
        self._used = self._screen()
        jacobian = len(y) * math.log(self._unit) + (np.sum(y) if logs else 0.0)
        self.deviance = self._misfit + 2 * jacobian

    @classmethod
    def best(
        cls, x: Floats, clock: Clock, waves: Harmonics, baseline: Baseline, forced: bool
    ) -> "SeasonFit":
        """Fit in each way that could matter, and keep the best.

        The season adds to the level, or multiplies it if that is clearly better.
        """
        fit = cls(x, clock, waves, baseline, forced, steps_first=baseline.open)
        # It takes three steps to imitate a season.
        rivalled = len(fit.baseline.knots) > 2 or np.any(fit._used & fit._ambiguous)
        if baseline.open and fit._ambiguous.any() and rivalled:
            other = cls(x, clock, waves, baseline, forced)
            fit = min(fit, other, key=lambda option: option.deviance)
        can_multiply = fit._robust and not fit.exact and x.min() > 0
        if fit._used.any() and can_multiply and fit._level_varies(x):
            other = cls(x, clock, waves, baseline, forced, logs=True)
            if other._used.any() and other.deviance < fit.deviance - _CLEAR:
                return other
        return fit

    def season(self, sure: bool) -> Season:
        """Return the season that no noise of the family explains, or hardly does."""
        used = self._used
        if not self.exact and not self._forced:
            for owner in np.unique(self._waves.owners[used & ~self._obvious])[::-1]:
                used = self._confirm(used, owner, _BY_CHANCE if sure else _HINT)
        return self._season(used)

    @property
    def slope(self) -> float:
        """The baseline's one slope, per unit of time."""
        span = np.ptp(self._clock.times) or 1.0
        return float(self._fit(self._used).base[-1] * self._unit / span)

    def has_knots(self, knots: Sequence[int]) -> bool:
        """Tell whether the baseline has about these knots."""
        own = self.baseline.knots
        near = len(self._y) // 200
        return len(own) == len(knots) and np.allclose(own, knots, rtol=0, atol=near)

    def differs(self, one: Season, other: Season) -> bool:
        """Tell whether the choice between two seasons could decide a change."""
        if one.multiplies != other.multiplies or not one.waves or not other.waves:
            return bool(one.waves or other.waves)
        gap = (one.at(self._clock.ticks) - other.at(self._clock.ticks)) / self._unit
        gap = (gap[1:] - self._phi * gap[:-1]) / math.sqrt(self._variance)
        # Steps feel the slow part far more than the rest.
        slow = sum(
            part.sum() ** 2 / len(part)
            for part in np.array_split(gap, min(len(gap), 32))
        )
        return bool(slow > 0.5 or np.sum(gap**2) > 1 + len(gap) / 200)

    def _learn_noise(self) -> None:
        """Start from the differences, in which steps are outliers; clip the spikes."""
        self._weights, self._phi = np.ones(len(self._y)), 1.0
        self._regression = Regression(self._waves, self._base, 1.0, self._weights)
        if _is_exact(fit := self._fit(self._first)):
            return
        rest = self._rest(fit)
        tame, self._weights = cleaned(rest)
        if self._robust:
            self._y, rest = self._y + tame - rest, tame
        self._whiten_by(self._autocorrelation(rest))

    def _autocorrelation(self, rest: Floats) -> float:
        rest = (rest - rest.mean()) * np.sqrt(self._weights)
        return float(np.clip(rest[1:] @ rest[:-1] / (rest @ rest + 1e-300), 0.0, 1.0))

    def _whiten_by(self, phi: float) -> None:
        self._regression = Regression(self._waves, self._base, phi, self._weights)
        self._phi, self._fits = phi, {}

    def _add_steps(self) -> None:
        """Give the baseline the clearest steps, one at a time.

        A few cycles take up part of a step. A search would answer that false season
        with false steps, and each would then seem to confirm the other.
        """
        line = Setting(self._clock.times).line
        scan_with = partial(scan_beside, line) if self.baseline.sloped else scan_steps
        for _ in range(_MOST_STEPS):
            fit, knots = self._fit(self._first), np.array(self.baseline.knots, np.intp)
            if _is_exact(fit):
                break
            if abs((phi := self._autocorrelation(self._rest(fit))) - self._phi) > 0.1:
                self._whiten_by(phi)
                fit = self._fit(self._first)
            model = self._regression.model
            scan = scan_with(self._rest(fit), self._weights, model, knots)[1]
            gains = scan.score**2 / scan.information
            for edge in 0, *knots, len(gains):
                gains[max(edge - SPIKE_ROWS, 0) : edge + SPIKE_ROWS + 1] = 0.0
            if gains.max() <= _STEP * np.mean(fit.shocks**2):
                break
            knots = np.sort(np.r_[knots, gains.argmax()])
            self.baseline = self.baseline._replace(knots=knots.tolist())
            self._base, self._fits = self.baseline.design(self._clock.times), {}
            self._regression.set_base(self._base)

    def _screen(self) -> Flags:
        """Keep each period's harmonics up to the last that pays, if all pass a test."""
        waves, n = self._waves, len(self._y)
        full = self._fit()
        gains, self._new = self._regression.gains(full)
        free = n - self._new.sum() - self._base.shape[1]
        self._variance = max(np.sum(full.shocks**2) / max(free, 1), _EXACT**2)
        self._misfit = n * math.log(self._variance) - np.log(self._weights).sum()
        used, self._obvious = np.zeros((2, len(gains)), bool)
        for owner in np.unique(waves.owners):
            own = waves.owners == owner
            ends = np.diff(waves.orders[own], append=np.inf) > 0
            sums = np.cumsum(gains[own] * self._new[own])[ends] / self._variance
            counts = np.cumsum(self._new[own])[ends]
            best = int(np.argmax(sums - _PRICE * counts))
            count = max(counts[best], 1)
            chance = special.fdtrc(count, max(free, 1), sums[best] / count)
            if self._forced or chance < _BY_CHANCE:
                used |= own & (waves.orders <= waves.orders[own][ends][best])
            self._obvious |= own & (sums[best] - _PRICE * count > _OBVIOUS * n)
        self._misfit += np.sum(gains[~used & self._new]) / self._variance
        self._misfit += _PRICE * np.sum(used & self._new) + _STEP * len(
            self.baseline.knots
        )
        return used

    def _confirm(self, used: Flags, owner: int, chance: float) -> Flags:
        """Drop a period's harmonics, or its higher ones, if noise does as well."""
        waves, n = self._waves, len(self._y)
        own = used & (waves.owners == owner)
        top, options = waves.orders[own].max(), [used, used & ~own]
        while self._is_slow(waves.periods[owner]) and top > 1:
            top //= 2
            options.append(used & ~(own & (waves.orders > top)))

        def cost(option: Flags) -> float:
            count = np.count_nonzero(option & own & self._new)
            price = special.chdtri(count, chance) if count else 0.0
            return self._deviance(option) + price * n / (n - count / 2)

        return min(options, key=cost)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(family_for(len(self._y), "any"), self._weights)

    def _deviance(self, used: Flags) -> float:
        if (key := used.tobytes()) not in self._deviances:
            rest = self._rest(self._fit(used))
            self._deviances[key] = self._likelihood.posterior(rest).deviance
        return self._deviances[key]

    def _is_slow(self, period: float) -> bool:
        return bool(np.ptp(self._clock.ticks) < _FEW_CYCLES * period)

    def _fit(self, used: Flags | None = None) -> Fit:
        used = np.ones(len(self._waves.orders), bool) if used is None else used
        if (key := used.tobytes()) not in self._fits:
            self._fits[key] = self._regression.fit(self._y, used, self._robust)
        return self._fits[key]

    def _rest(self, fit: Fit) -> Floats:
        return self._y - self._waves.at_rows(fit.coefficients) - self._base @ fit.base

    def _season(self, used: Flags) -> Season:
        if not used.any():
            return Season()
        waves = self._waves.waves(self._fit(used).coefficients * self._unit)
        degrees = int(np.count_nonzero(used & self._new))
        # Clipping a pile's outliers leaves some season behind; only a slow one harms.
        slow = not self._robust and waves[-1].period > _LONG
        return Season(waves, self._logs, degrees, self._rate * (self._events or slow))

    def _level_varies(self, x: Floats) -> bool:
        """Tell whether adding and multiplying differ at all."""
        season = self._season(self._used).at(self._clock.ticks)
        levels = [np.median(part) for part in np.array_split(x - season, 6)]
        return bool(
            max(levels) > 1.15 * min(levels) or np.ptp(season) > min(levels) / 2
        )


def _is_exact(fit: Fit) -> bool:
    return bool(np.quantile(np.abs(fit.shocks), 0.9) < _EXACT)
