"""Learn one column's noise, and make series that could have taken its place."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special
from scipy.ndimage import minimum_filter1d

from .._core.aliases import Floats, Integers
from .._detect import priors
from .._detect.echo import echo_of
from .._detect.evidence import family_for, fit_normal, residuals_of
from .._detect.plain import deviance, plain_model
from .._detect.series import is_tied
from .._noise.centring import residuals
from .._noise.family import NoiseModel
from .._noise.filters import colour
from .._noise.volatility import DEGREES
from .._statistics.gls import STEADY

RUN_IN = 64  # rows
SPIKE_ROWS = priors.BLOCKS_APART - 1

_MOST_SCORE = 4.0  # normal shocks beyond it are reshaped alike
_FAR_SCORE = 5.5  # the same for a whole stream, whose largest shock matters
_TAIL = 1.7  # the normal score from which a sample's quantiles are erratic


def _kind(model: NoiseModel) -> str:
    if model.kind != "autoregression":
        return model.kind
    return "weak" if model.phi < 0.5 else "strong" if model.phi < 0.95 else "walk"


@lru_cache(maxsize=64)
def _prior(n: int, assumption: str, rows: str) -> Floats:
    """Return the prior of each model, for the rows that are to be drawn."""
    models = family_for(n, assumption).models
    kinds = np.array([_kind(model) for model in models])
    prior = np.ones(len(models))
    for k in np.flatnonzero(kinds == "long memory"):
        distance = (models[k].d - priors.HARDEST_DEGREE) / priors.DEGREE_WIDTH
        prior[k] = math.exp(-(distance**2)) + priors.ANY_DEGREE[rows]
    masses = priors.LEARNED_NOISE | {"long memory": priors.LEARNED_MEMORY[rows]}
    for kind in set(kinds):
        prior[kinds == kind] *= masses[kind] / prior[kinds == kind].sum()
    prior[0] *= math.exp(-priors.DEPENDENT * min(priors.SHORT_SERIES / n, 1))
    return prior / prior.sum()


@lru_cache(maxsize=1)
def _tail_growth(size: int) -> Floats:
    """Return Student's quantiles at even normal scores, over those at `_TAIL`."""
    scores = np.r_[_TAIL, np.abs(np.linspace(-_FAR_SCORE, _FAR_SCORE, size))]
    quantiles = special.stdtrit(DEGREES[:, None], special.ndtr(-scores))
    return quantiles[:, 1:] / quantiles[:, :1]


def skewed_up(values: Floats) -> Floats:
    """Fix the sign of values to be drawn, so that no p-value depends on it."""
    return -values if np.sum((values - values.mean()) ** 3) < 0 else values


class Surrogate:
    """The noise of a column that varies: its models, its spread and its spikes.

    `rows` says which are to be drawn: those "seen", the same when they are "centred" on
    each side of their best split, or those "ahead" or "far ahead".
    """

    def __init__(
        self,
        column: Floats,
        assumption: str,
        spike_rows: int = SPIKE_ROWS,
        rows: str = "seen",
    ) -> None:
        prior = _prior(len(column), assumption, rows)
        screened, model = plain_model(column, assumption, prior, spike_rows + 1)
        # Rounding is noise to a search, but here it would hide how ties persist.
        model = replace(model, floors=model.floors / len(column))
        self._model, self._fit = model, fit_normal(model, STEADY)
        self.is_tied, self.weights = is_tied(column), model.weights
        self._excess = (column - screened.clipped.values) / model.unit
        # The screening lets a loud stretch reach over its neighbours.
        self.spreads = minimum_filter1d(
            model.series.spread, 2 * priors.SPREAD_REACH + 1
        )
        spikes = self._excess / math.sqrt(self._fit.variance)  # in shocks of spread 1
        self.spikes = np.where(np.abs(spikes) > self.spreads, spikes, 0.0)
        self.echo = 0, 0.0  # its lag and its size
        if assumption != "independent":
            self.echo = echo_of(self.innovations / self.spreads[1:])

    def step_gains(self) -> Floats:
        """Return the share of the weighted squares that a step at each row explains."""
        weights, values = self.weights, self._model.values
        centred = values - weights @ values / weights.sum()
        sums, before = np.cumsum(weights * centred)[:-1], np.cumsum(weights)[:-1]
        after = np.cumsum(weights[::-1])[-2::-1]
        total = weights @ centred**2 + 1e-300
        return np.r_[0.0, sums**2 * (1 / before + 1 / after) / total]

    def could_gain(self, share: float) -> float:
        """Roughly bound `gain`, for a step that explains a share of the squares."""
        if self._model.family.models[self._fit.noise].kind != "white":
            return math.inf
        return -len(self.spreads) * math.log(max(1 - share, 1e-300))

    def gain(self, split: int) -> float:
        """Return twice the log evidence for a step."""
        rest = residuals(self._model.values, [split], self.weights)
        return -2 * self._fit.log_evidence - deviance(self._model, rest)

    def models(self, count: int) -> Floats:
        """Return the gains of models in proportion to their odds, the slowest last."""
        gains = self._model.family.taps[:, 1:].copy()
        if len(self.spreads) >= priors.BETWEEN_ROWS and gains[self._fit.noise].any():
            gains[self._fit.noise] = self._between()
        order = np.argsort(gains.sum(axis=1), kind="stable")
        shares = np.cumsum(np.exp(self._fit.log_posterior[order]))
        chosen = np.searchsorted(shares, (np.arange(count) + 0.5) * shares[-1] / count)
        return gains[order[chosen]]

    def reshaped(self, shocks: Floats, tails: Integers | None = None) -> Floats:
        """Give normal shocks the distribution of the innovations, in the same order.

        With `tails`, each column's go on beyond those seen, by that Student law.
        """
        table = self._innovations_by_score
        size, most = len(table), _MOST_SCORE if tails is None else _FAR_SCORE
        cells = (shocks + most) * (size / (2 * most))
        if tails is None:
            return table.take(cells.astype(np.intp), mode="clip")
        places = np.clip(cells, 0, size - 1, out=cells).astype(np.intp)
        return self._with_tails.take(places + tails * size)

    @cached_property
    def _with_tails(self) -> Floats:
        table = self._innovations_by_score
        near, grid = (np.linspace(-x, x, len(table)) for x in (_MOST_SCORE, _FAR_SCORE))
        seen = np.interp(grid, near, table)
        longer = np.interp(np.sign(grid) * _TAIL, near, table) * _tail_growth(len(grid))
        beyond = (np.abs(grid) > _TAIL) & (np.abs(longer) > np.abs(seen))
        return np.where(beyond, longer, seen)

    def draw(self, shocks: Floats, gains: Floats, steady: bool) -> Floats:
        """Colour normal shocks; their first `RUN_IN` rows only start the noise."""
        spreads = np.ones(len(shocks))
        if not steady:
            spreads[:RUN_IN], spreads[RUN_IN:] = self.spreads[0], self.spreads
        return self._coloured(shocks, spreads, gains)

    def wild(self, multipliers: Floats, gains: Floats) -> Floats:
        """Multiply the innovations and the spikes, and colour the innovations again.

        `multipliers` has the shape (`RUN_IN` + n, count), and `gains` a row for each.
        """
        # Those before the second row are not known, and mirror the ones after it.
        sizes = np.pad(self.innovations, (RUN_IN + 1, 0), "symmetric")
        series = self._coloured(multipliers, sizes, gains)
        (rows,) = np.nonzero(self._excess)
        series[rows] += self._excess[rows, None] * multipliers[RUN_IN + rows]
        return series

    def _between(self) -> Floats:
        """Return the gains that fit best between the best model's and a rival's."""
        family, best = self._model.family, self._fit.noise
        rivals = family.leading(self._fit.log_posterior)
        rest, roots = residuals_of(self._model, self._fit), np.sqrt(self.weights[1:])
        errors = roots * self.innovations
        ways = errors - roots * [family.innovations(k, rest)[1:] for k in rivals]
        lengths = np.sum(ways**2, axis=1) + 1e-300
        shares = np.clip(ways @ errors / lengths, 0, 1)
        k = np.argmax(shares * (2 * ways @ errors - shares * lengths))
        taps = (1 - shares[k]) * family.taps[best] + shares[k] * family.taps[rivals[k]]
        return taps[1:]

    def _coloured(self, shocks: Floats, spreads: Floats, gains: Floats) -> Floats:
        """Filter shocks by their models, and add any echo that those have left."""
        series = colour(shocks, spreads, self._model.family.poles[1:], gains)
        lag, echo = self.echo
        for start in range(lag, len(series), lag) if lag else ():
            later = series[start : start + lag]
            later += echo * series[start - lag :][: len(later)]
        return series[RUN_IN:]

    @cached_property
    def innovations(self) -> Floats:
        """What the most probable model leaves of each row but the first."""
        rest = residuals_of(self._model, self._fit)
        return self._model.family.innovations(self._fit.noise, rest)[1:]

    @cached_property
    def _innovations_by_score(self) -> Floats:
        """The innovations' quantiles, at evenly spaced normal scores."""
        rows = self.innovations / self.spreads[1:]
        rows = skewed_up(rows - rows.mean()) / (rows.std() + 1e-300)
        scores = special.ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        grid = np.linspace(-_MOST_SCORE, _MOST_SCORE, 4096)
        return np.interp(grid, scores, np.sort(rows)) + 1e-3 * grid  # without ties
