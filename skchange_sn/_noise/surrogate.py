"""Learn one column's noise, and make series that could have taken its place."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special
from scipy.ndimage import minimum_filter1d

from .._core.aliases import Floats, Integers
from .centring import residuals
from .family import Family, Model, family_for
from .filters import Filter, colour
from .posterior import Likelihood
from .profile import REACH, SPIKE_ROWS, profile_of
from .volatility import DEGREES

RUN_IN = 64  # rows

# Chosen by simulation, so that no kind of noise gives many more false alarms than
# another. A short series is less readily taken for independent.
_MASS = {
    "independent": 0.72,
    "weak": 0.04,
    "strong": 0.18,
    "walk": 0.013,
    "moving average": 0.02,
    "mixed": 0.006,
    "cycle": 0.004,
    "drift": 0.012,
    "slow drift": 0.0005,
}
_DEPENDENT, _SHORT = 2.8, 50  # the log odds against independence, up to so many rows
# Long memory matters more for rows that are yet to come. Over many times the rows that
# were seen, even a little of it does, so then a share is spread over all its degrees.
# Rows whose two sides were centred have lost much of what would show it.
_LASTING = {"seen": 0.011, "centred": 0.2, "ahead": 0.2, "far ahead": 0.12}
_DEGREES, _EVEN = (0.14, 0.5), 0.25
_LENIENCY = 4.0  # a short series needs less evidence for a break in its spread
_MOST_SCORE = 4.0  # normal shocks beyond it are reshaped alike
_FAR_SCORE = 5.5  # the same for a whole stream, whose largest shock matters
_TAIL = 1.7  # the normal score from which a sample's quantiles are erratic
_EXPLOSIVE = 1e3  # the response to a unit shock from which a fitted model is unusable


def _kind(model: Model) -> str:
    if model.kind != "autoregression":
        return model.kind
    return "weak" if model.phi < 0.5 else "strong" if model.phi < 0.95 else "walk"


@lru_cache(maxsize=64)
def _family(n: int, assumption: str, rows: str) -> Family:
    family = family_for(n, assumption)
    kinds = np.array([_kind(model) for model in family.models])
    weights = np.exp(family.log_prior)
    if rows == "far ahead":
        lasting = kinds == "long memory"
        even = lasting & [
            _DEGREES[0] < model.d < _DEGREES[1] for model in family.models
        ]
        weights[even] += _EVEN * weights[lasting].sum() / max(even.sum(), 1)
    for kind, share in (_MASS | {"long memory": _LASTING[rows]}).items():
        weights[kinds == kind] *= share / (weights[kinds == kind].sum() or 1)
    weights[0] *= math.exp(-_DEPENDENT * min(_SHORT / n, 1))
    return replace(family, log_prior=np.log(weights / weights.sum()))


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
        leniency = _LENIENCY * min(_SHORT / len(column), 1) ** 2
        self.profile = profile = profile_of(column, spike_rows, leniency)
        self._family = _family(len(column), assumption, rows)
        self._likelihood = Likelihood(self._family, profile.weights, profile.floor)
        self._posterior = self._likelihood.posterior(profile.values)
        self.spikes = np.zeros(len(column))
        # In units of the loudest shocks. The profile lets a loud stretch reach over.
        self.spreads = minimum_filter1d(profile.weights**-0.5, 2 * REACH + 1)
        if profile.excess is not None:
            spikes = profile.excess / math.sqrt(self._posterior.variance)
            self.spikes = np.where(np.abs(spikes) > self.spreads, spikes, 0.0)

    def step_gains(self) -> Floats:
        """Return the share of the weighted squares that a step at each row explains."""
        weights, values = self.profile.weights, self.profile.values
        centred = values - weights @ values / weights.sum()
        sums, before = np.cumsum(weights * centred)[:-1], np.cumsum(weights)[:-1]
        after = np.cumsum(weights[::-1])[-2::-1]
        total = weights @ centred**2 + 1e-300
        return np.r_[0.0, sums**2 * (1 / before + 1 / after) / total]

    def could_gain(self, share: float) -> float:
        """Roughly bound `gain`, for a step that explains a share of the squares."""
        if self._posterior.model.gains:
            return math.inf
        return -len(self.spreads) * math.log(max(1 - share, 1e-300))

    def gain(self, split: int) -> float:
        """Return twice the log evidence for a step."""
        rest = residuals(self.profile.values, [split], self.profile.weights)
        return self._posterior.deviance - self._likelihood.posterior(rest).deviance

    def models(self, count: int) -> Floats:
        """Return the gains of models in proportion to their odds, the slowest last."""
        gains, odds = self._family.gains, self._posterior.probabilities
        if (spare := 1 - odds.sum()) > 0.5 / count:
            fitted = self._gains_of(self._posterior.model)
            if self._is_usable(fitted) or odds.sum() < 1e-300:
                gains, odds = np.vstack([gains, fitted]), np.r_[odds, spare]
        order = np.argsort(gains.sum(axis=1), kind="stable")
        shares = np.cumsum(odds[order])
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
        return colour(shocks, spreads, self._family.poles, gains)[RUN_IN:]

    def wild(self, multipliers: Floats, gains: Floats) -> Floats:
        """Multiply the innovations and the spikes, and colour the innovations again.

        `multipliers` has the shape (`RUN_IN` + n, count), and `gains` a row for each.
        """
        # Those before the second row are not known, and mirror the ones after it.
        sizes = np.pad(self.innovations, (RUN_IN + 1, 0), "symmetric")
        series = colour(multipliers, sizes, self._family.poles, gains)[RUN_IN:]
        if self.profile.excess is not None:
            (rows,) = np.nonzero(self.profile.excess)
            series[rows] += self.profile.excess[rows, None] * multipliers[RUN_IN + rows]
        return series

    @cached_property
    def innovations(self) -> Floats:
        """What the most probable model leaves of each row but the first."""
        model, level = self._posterior.model, self._posterior.level
        return model.innovations(self.profile.values - level)[1:]

    @cached_property
    def _innovations_by_score(self) -> Floats:
        """The innovations' quantiles, at evenly spaced normal scores."""
        rows = self.innovations / self.spreads[1:]
        rows = skewed_up(rows - rows.mean()) / (rows.std() + 1e-300)
        scores = special.ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        grid = np.linspace(-_MOST_SCORE, _MOST_SCORE, 4096)
        return np.interp(grid, scores, np.sort(rows)) + 1e-3 * grid  # without ties

    def _gains_of(self, model: Filter) -> Floats:
        gains = np.zeros(len(self._family.poles))
        gains[np.isin(self._family.poles, model.poles)] = model.gains
        return gains

    def _is_usable(self, gains: Floats) -> bool:
        shock = np.zeros((len(self.spreads) + RUN_IN, 1))
        shock[0] = 1.0
        response = colour(shock, np.ones(len(shock)), self._family.poles, gains[None])
        return bool(np.abs(response).max() < _EXPLOSIVE)
