"""The evidence for a broken line in one column."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ..._core.aliases import Floats
from ..._noise.family import Family
from ..._noise.filters import Filter
from ..._noise.posterior import Likelihood, Posterior
from ..._noise.profile import profile_of, unit_of
from ..._noise.sketch import Sketch, sketch_of
from ..._noise.tails import fit_tails
from ..evidence.column import Setting
from .lines import Knots, Lines, Metric, design_of, owners_of

_ROUNDS = 4  # of fitting the lines and the noise in turn
_WINDOW = 31  # moves, whose median is the local slope
_STEEP = 0.7  # local slopes that differ by so many deviations of a move hide the spread
_NOISELESS = 1e-7  # of the range


class TrackFit(NamedTuple):
    """Lines and noise, fitted together."""

    deviance: float
    posterior: Posterior
    gains: Floats  # of each knot beside the others, if the noise were known
    shock: float  # what its jumps pay because heavy tails could explain them


class Track:
    """One column of range 1, with its spread and without its spikes."""

    def __init__(
        self, x: Floats, family: Family, spike_rows: int, setting: Setting
    ) -> None:
        self.times = (setting.times - setting.times[0]) / (np.ptp(setting.times) or 1.0)
        self.unit, self.family = float(np.ptp(x)), family
        self.values = (x - np.median(x)) / self.unit
        level = self.values - _rough_trend(self.values, self.times)
        level *= np.ptp(level) > 1e-13
        self.profile = profile = profile_of(level, spike_rows, for_search=False)
        floor = _NOISELESS**2
        if profile.excess is not None:
            unit = unit_of(level, profile)
            self.values -= unit * profile.excess
            floor += unit**2 * profile.floor
        self.weights = setting.weigh(profile).weights
        self._likelihood = Likelihood(family, self.weights, floor, self.times - 0.5)
        self._floor = floor
        self._metrics: dict[Filter, Metric] = {}
        self._fits: dict[tuple[Knots, Filter], TrackFit] = {}

    def metric(self, model: Filter) -> Metric:
        """Return the inner products under a model."""
        if model not in self._metrics:
            if len(self._metrics) * len(self.times) > 2**20:
                self._metrics.clear()
            self._metrics[model] = Metric(self.times, self.weights, model)
        return self._metrics[model]

    def lines(self, knots: Knots, model: Filter) -> Lines:
        """Fit a broken line, with the noise taken as known."""
        return Lines(self.values, self.metric(model), design_of(self.times, knots))

    def variance(self, lines: Lines) -> float:
        """Return that of the innovations which a fit leaves."""
        free = max(len(self.times) - len(lines.sizes), 1)
        return float(np.sum(lines.shocks**2)) / free + self._floor

    def fit(self, knots: Knots, start: Filter) -> TrackFit:
        """Fit the lines and the noise in turn, beginning with the given model."""
        if (knots, start) not in self._fits:
            fit = self._fits[knots, start] = self._fit(knots, start)
            self._fits.setdefault((knots, fit.posterior.model), fit)
        return self._fits[knots, start]

    def sketch(self, knots: Knots, fit: TrackFit) -> Sketch:
        """Describe the noise that a fit leaves."""
        rest = self.values - self.lines(knots, fit.posterior.model).signal()
        return sketch_of(self.profile, self.family, fit.posterior, rest)

    def _fit(self, knots: Knots, model: Filter) -> TrackFit:
        lines = self.lines(knots, model)
        for _ in range(_ROUNDS):
            noise = self._likelihood.posterior(self.values - lines.signal(), len(knots))
            if noise.model == model:
                break
            model = noise.model
            lines = self.lines(knots, model)
        owned = owners_of(knots)
        gains = np.array([lines.loss(own) for own in owned]) / noise.variance
        if self.profile.still is not None or noise.variance < 2 * self._floor:
            return TrackFit(noise.deviance, noise, gains, 0.0)
        tails = fit_tails(lines.shocks**2 / noise.variance)
        jumps = [lines.loss(own[1:]) / noise.variance for own in owned if own[1:]]
        shock = float(np.log1p(tails.excess(np.sqrt(jumps)) / 2).sum())
        return TrackFit(noise.deviance - tails.bonus, noise, gains, shock)


def _rough_trend(x: Floats, times: Floats) -> Floats:
    """Follow the slope so closely that it passes neither for spread nor for spikes."""
    lapses = np.diff(times)
    moves = np.diff(x) / np.where(lapses > 0, lapses, np.inf)
    slopes = median_filter(moves, _WINDOW, mode="reflect")
    spread = np.quantile(np.abs(moves - slopes), 0.68)
    if np.abs(slopes).max() < _STEEP * spread:
        return np.zeros(len(x))
    return np.r_[0.0, np.cumsum(slopes * lapses)]
