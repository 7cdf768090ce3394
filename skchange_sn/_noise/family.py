"""The noises that are summed out: linear filters of normal or Student innovations.

A model's innovation is sum(taps * d), where d[t] = poles * d[t - 1] + x[t] - x[t - 1]
is the distance of a row from an exponentially weighted mean of those before it. The
first pole is 1, whose d is the row itself. All models share their poles, so one pass
over the rows serves them all.

The means start from 0, though the noise has a past. An autoregression forgets that
error after a row or two, which get less weight. A moving average is slow to forget it,
so its means start from an unknown level, which is summed out like a coefficient.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._core.aliases import Flags, Floats, Integers
from .._core.jit import kernel
from .filters import TINY, filtered

ASSUMPTIONS = ("any", "short-memory", "independent")  # from the weakest

_POLES = (1.0, 0.0, 0.2, -0.2, -0.55, -0.85, 0.45, 0.7, 0.87)
_SLOWEST, _SLOWER = 0.04, 6.0  # one less the first slow pole, and the next one's share
_LEADING = 8
_LASTING = 0.95  # short memory excludes an autoregressive root above this
_TRANSIENT = 200  # rows, in which every moving average has forgotten its start
# The most variance of a first row, or move. A filter's own start tells as much of the
# level, so more would be charged for in the evidence, and never be used.
_VAGUE = 1e3
KNOWN = 1e100  # the precision of what is not in doubt


class NoiseModel(NamedTuple):
    """The noise (1 - phi B - phi2 B^2) (1 - B)^d x = (1 - theta B) e."""

    kind: str
    phi: float = 0.0
    phi2: float = 0.0
    theta: float = 0.0
    d: float = 0.0

    @property
    def description(self) -> str:
        """Its kind, as a summary names it."""
        if not (self.phi or self.phi2 or self.theta or self.d):
            return "independent"
        kind = self.kind.removeprefix("slow ")
        return kind if kind in ("cycle", "drift", "long memory") else "short memory"

    @property
    def root(self) -> float:
        """The factor by which its autocorrelation falls with each further lag."""
        return float(np.abs(np.roots([1, -self.phi, -self.phi2])).max())

    def meets(self, assumption: str) -> bool:
        """Tell whether it is among the noises that an assumption allows for."""
        if assumption == "independent":
            return self.kind == "white"
        lasts = self.d or "drift" in self.kind or self.root > _LASTING + 1e-6
        return assumption == "any" or not lasts


@dataclass(frozen=True, eq=False)
class Family:
    """The models, with a row of each array for each."""

    models: list[NoiseModel]
    poles: Floats
    taps: Floats
    head: Floats  # the precisions of rows 0 and 1, which have too little past
    log_head: Floats  # the part of the log likelihood that their variances make
    past: Floats  # the precision of the level from which the means start, if unknown
    log_prior: Floats
    kinds: Integers  # equal for the models of one kind

    def leading(self, log_posterior: Floats) -> Integers:
        """Return the most probable models, and the best two of each kind."""
        ranks = (-log_posterior).argsort().argsort()
        order = np.lexsort((ranks, self.kinds))
        chosen = ranks < _LEADING
        chosen[order] |= (
            self.kinds[order] != np.append([-1, -1], self.kinds[order])[:-2]
        )
        return np.flatnonzero(chosen)

    @cached_property
    def white_gains(self) -> Floats:
        """The factor by which each filter multiplies the variance of white noise."""
        return np.exp(2 * self.log_gains((np.arange(8) + 0.5) * np.pi / 8)).mean(axis=1)

    @cached_property
    def filters(self) -> list[tuple[Floats, Floats]]:
        """The poles that each model uses, and its taps for them."""
        return [(self.poles[taps != 0], taps[taps != 0]) for taps in self.taps]

    @cached_property
    def descriptions(self) -> tuple[np.ndarray, Integers]:
        """The kinds as a summary names them, and each model's place among those."""
        return np.unique(
            [model.description for model in self.models], return_inverse=True
        )

    @cached_property
    def drifts(self) -> Flags:
        """Flag the models of a drift under white noise, slow or not."""
        return np.array(
            [model.kind in ("drift", "slow drift") for model in self.models]
        )

    @cached_property
    def drifts_slowly(self) -> Flags:
        """Flags for the models of that kind."""
        return np.array([model.kind == "slow drift" for model in self.models])

    @cached_property
    def quick(self) -> Integers:
        """The autoregressions, which need few poles."""
        plain = [not (model.theta or model.d) for model in self.models]
        return np.flatnonzero(plain)

    @cached_property
    def _decays(self) -> Floats:
        """The roots; 1 for long memory, and 0 for what oscillates."""
        return np.array(
            [1.0 if m.d else m.root * (m.kind != "cycle") for m in self.models]
        )

    @cached_property
    def _meeting(self) -> dict[str, Flags]:
        return {
            name: np.array([model.meets(name) for model in self.models])
            for name in ASSUMPTIONS
        }

    def meeting(self, assumption: str) -> Flags:
        """Flag the models that an assumption allows for."""
        return self._meeting[assumption]

    def fading(self, rows: float, share: float) -> Flags:
        """Flag the models in which a shock falls to some share within so many rows."""
        return self._decays**rows < share

    def innovations(self, model: int, series: Floats) -> Floats:
        """Return what the past of a series does not predict under one model."""
        return filtered(series, self.poles, self.taps[model])

    def precisions(self, model: int, weights: Floats) -> Floats:
        """Return those of the innovations, given those of the spread alone."""
        weights = weights.copy()
        weights[:2] *= self.head[model, : len(weights)]
        return weights

    def squares(self, model: int, series: Floats, weights: Floats) -> Floats:
        """Return those of the standardised innovations, with the past summed out."""
        roots = np.sqrt(self.precisions(model, weights))
        found = roots * self.innovations(model, series)
        if self.past[model] < KNOWN:
            first = found[:_TRANSIENT]
            own = self._transients[model, : len(first)] * roots[:_TRANSIENT]
            norm = own @ own
            kept = (1 + norm / (self.past[model] * weights[0])) ** -0.5
            first -= (1 - kept) * (own @ first) / norm * own
        return found**2

    @cached_property
    def _transients(self) -> Floats:
        """What a unit level before the first row adds to each innovation."""
        decays = self.poles[:, None] ** np.arange(_TRANSIENT)
        return self.taps @ (decays * (self.poles < 1)[:, None])

    def log_gains(self, frequencies: Floats) -> Floats:
        """Return the log of the factor by which each filter multiplies each wave."""
        gains = np.abs(self.taps @ _responses(self.poles, frequencies).T)
        return np.log(gains + TINY)


def family_of(n: int, assumption: str, masses: dict[str, float]) -> Family:
    """Return the family whose slowest mean spans about n rows; each kind has a mass."""
    n_slow = max(math.floor(math.log(n * _SLOWEST, _SLOWER)), 0) + 1
    return _build(n_slow, assumption, tuple(masses.items()))


@cache
def _build(
    n_slow: int, assumption: str, masses: tuple[tuple[str, float], ...]
) -> Family:
    poles = np.r_[_POLES, 1 - _SLOWEST / _SLOWER ** np.arange(n_slow)]
    models = [model for model in _grid() if model.meets(assumption)]
    kinds = [model.kind for model in models]
    prior = np.array([dict(masses)[kind] / kinds.count(kind) for kind in kinds])
    low = np.geomspace((1 - poles[-1]) / 2, 0.5, 60, endpoint=False)
    frequencies = np.r_[low, np.linspace(0.5, np.pi, 40)]
    taps = np.array([_taps(model, poles, frequencies) for model in models])
    # The first row has the stationary variance; a walk's is that of 1,000 rows.
    even = (np.arange(1000) + 0.5) * np.pi / 1000
    variances = np.mean(np.abs(taps @ _responses(poles, even).T) ** -2, axis=1)
    first = 1 / np.clip(variances, 1, _VAGUE)
    lag_2, past = np.array([m.phi2 for m in models]) ** 2, np.full(len(models), KNOWN)
    slow = [bool(m.theta) > bool(m.phi2) for m in models]
    past[slow], first[slow] = (1 - taps[slow, 0]) ** 2 / (variances[slow] - 1), 1.0
    # A second-order filter cannot predict row 1, though row 0 leaves it little freedom.
    head = np.column_stack([first, 1 / (1 + lag_2 / first)])
    log_head = np.log(first * np.maximum(1 - lag_2, 1 / _VAGUE)) / 2
    used = taps.any(axis=0)
    taps = np.ascontiguousarray(taps[:, used])
    return Family(
        models,
        poles[used],
        taps,
        head,
        log_head,
        past,
        np.log(prior / prior.sum()),
        np.array([*map(kinds.index, kinds)]),
    )


def _grid() -> Iterator[NoiseModel]:
    yield NoiseModel("white")
    for phi in [*np.tanh(np.arange(-0.9, 2.9, 0.15)), 1.0]:
        yield NoiseModel("autoregression", round(phi, 6))
    for theta in 0.87, 0.7, 0.55, 0.45, 0.2, -0.2, -0.55:
        yield NoiseModel("moving average", theta=theta)
    for r, period in product((0.55, 0.75, 0.87, 0.95), (3, 4, 5, 6.5, 8.5, 11, 15, 22)):
        yield NoiseModel("cycle", 2 * r * math.cos(2 * math.pi / period), -r * r)
    for a, b in product((0.6, 0.8, 0.92, 1.0), (0.25, 0.45, 0.65, 0.8, 0.92, 1.0)):
        if b <= a:
            yield NoiseModel("smooth", a + b, -a * b)
    for theta in 0.45, 0.7:
        yield NoiseModel("smooth", 2.0, -1.0, theta)
    for phi, theta in product((0.5, 0.8, 1.0), (-0.55, -0.85)):
        yield NoiseModel("smooth", phi, theta=theta)
    for phi, theta in product((0.7, 0.85, 0.92, 0.97, 1.0), (0.2, 0.45, 0.6, 0.7)):
        if theta < phi - 0.1:
            yield NoiseModel("drift", phi, theta=theta)
    for theta, ratio in product((0.8, 0.87, 0.92, 0.96), (0.45, 0.25, 0.1, 0.0)):
        yield NoiseModel("slow drift", 1 - ratio * (1 - theta), theta=theta)
    for d in 0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.75:
        yield NoiseModel("long memory", d=d)


def _taps(model: NoiseModel, poles: Floats, frequencies: Floats) -> Floats:
    """Fit a filter with a few of the poles; exactly, if it has no others."""
    _, phi, phi2, theta, d = model
    if d:
        used = np.isin(poles, (0.0, 0.45, 0.7)) | (poles > 0.8)
    elif phi2:
        used = np.isin(poles, (0.0, theta) if theta else (0.2, -0.2))
    elif theta in poles:
        used = (poles == theta) & bool(phi or theta)
    else:
        used = np.isin(poles, poles[np.abs(poles - theta).argsort()[:2]])
    used[0] = False
    back = np.exp(-1j * frequencies)
    target = (1 - back) ** d * (1 - phi * back - phi2 * back**2) / (1 - theta * back)
    # The taps add up to 1, so the first is what the others leave.
    design = (_responses(poles[used], frequencies) - 1) / target[:, None]
    wanted = 1 - 1 / target
    taps = np.zeros(len(poles))
    taps[used] = np.linalg.lstsq(
        np.vstack([design.real, design.imag]),
        np.r_[wanted.real, wanted.imag],
        rcond=None,
    )[0]
    taps[0] = 1 - taps.sum()
    return taps


def _responses(poles: Floats, frequencies: Floats) -> Floats:
    back = np.exp(-1j * frequencies)[:, None]
    return (1 - back) / (1 - poles * back)


class Tails(NamedTuple):
    """The Student laws' log likelihood with their prior, and the likeliest of them."""

    log_ratio: float  # over the normal law of variance 1
    degrees: float
    variance: float  # its squared scale

    def weights(self, squares: Floats) -> Floats:
        """Return the weights under which least squares climbs its likelihood."""
        return (self.degrees + 1) / (self.degrees + squares / self.variance)


def fit_tails(squares: Floats, count: float, masses: dict[float, float]) -> Tails:
    """Fit each law's scale to squared innovations, of which `count` are noise.

    `masses` has the prior of each number of degrees of freedom.
    """
    degrees, log_prior, constants = _students(tuple(masses.items()))
    variances, logs = np.empty((2, len(degrees)))
    _fit_students(squares, count, degrees, variances, logs)
    logs += log_prior + count * constants
    best = logs.argmax()
    return Tails(np.logaddexp.reduce(logs), degrees[best], variances[best])


@cache
def _students(masses: tuple[tuple[float, float], ...]) -> tuple[Floats, Floats, Floats]:
    """Return the finite degrees, their log prior, and each law's log constant."""
    degrees, prior = np.array([x for x in masses if x[0] < math.inf]).T.copy()
    constants = gammaln((degrees + 1) / 2) - gammaln(degrees / 2)
    return degrees, np.log(prior), constants - np.log(degrees / 2 / np.e) / 2


@kernel
def _fit_students(
    squares: Floats, count: float, degrees: Floats, variances: Floats, logs: Floats
) -> None:
    """Find each squared scale by Newton's method, and the log likelihood there."""
    ratio = 1.0
    for i in range(len(degrees)):
        nu = degrees[i]
        guess = nu / (nu + 2.3)  # near the answer for normal innovations
        variance, gained = ratio * guess, 0.0
        for _ in range(60):
            slope = curvature = 0.0
            for t in range(len(squares)):
                share = squares[t] / (nu * variance + squares[t])
                slope += share
                curvature += share * (1 - share)
            slope, curvature = (nu + 1) * slope - count, (nu + 1) * curvature + 1e-9
            if abs(slope) < 0.03 * curvature:
                gained = slope**2 / (2 * curvature)
                break
            variance *= math.exp(min(max(slope / curvature, -1.5), 1.5))
        total, product, inverse = 0.0, 1.0, 1 / (nu * variance)
        for t in range(len(squares)):
            product *= 1 + squares[t] * inverse
            if product > 1e200:  # one logarithm serves many rows
                total, product = total + math.log(product), 1.0
        total += math.log(product)
        variances[i], ratio = variance, variance / guess
        logs[i] = (gained - (nu + 1) * total - count * math.log(variance)) / 2
