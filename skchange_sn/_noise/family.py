"""The models of the noise over which the evidence is averaged, and their prior."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats

ASSUMPTIONS = ("any", "short-memory", "independent")  # from the weakest

_FAST_POLES = (0.0, -0.2, 0.2, 0.4, -0.45, -0.7, -0.9, 0.6, 0.75, 0.85, 0.93)
_SHORT_POLES = 7  # the first ones, whose means forget within a few rows
_MAX_VARIANCE = 1e3  # in innovations' variances; stands in for a random walk's
# Chosen by simulation, so that no kind of noise gives many more false alarms than
# another. It is not a belief about which is common.
_MASS = {
    "independent": 0.08,
    "autoregression": 0.16,
    "moving average": 0.03,
    "mixed": 0.015,
    "cycle": 0.015,
    "drift": 0.127,
    "slow drift": 0.003,
    "long memory": 0.57,
}
_LASTING = ("drift", "slow drift", "long memory")


class Model(NamedTuple):
    """The noise (1 - phi B - phi2 B^2) (1 - B)^d x = (1 - theta B) e."""

    kind: str
    weight: float  # within its kind
    phi: float = 0.0
    theta: float = 0.0
    d: float = 0.0
    phi2: float = 0.0


@dataclass(frozen=True, eq=False)
class Family:
    """Models that share their poles; a row of `gains` is one `Filter`."""

    models: list[Model]
    poles: Floats
    gains: Floats
    first: Floats
    log_prior: Floats
    free_poles: int  # how many of the poles a model fitted to the series may use
    assumption: str


def family_for(n: int, assumption: str) -> Family:
    """Return the family for n rows."""
    return _build(max(math.ceil(math.log(n / 50, 4)), 0) + 1, assumption)


@cache
def _build(n_slow: int, assumption: str) -> Family:
    slow = 1 - 0.02 / 4.0 ** np.arange(n_slow)
    models, poles = list(_grid(slow)), np.r_[_FAST_POLES, slow]
    free = len(poles)
    if assumption == "independent":
        models, poles, free = models[:1], poles[:0], 0
    elif assumption == "short-memory":
        models = [model for model in models if model.kind not in _LASTING]
        poles, free = poles[: len(_FAST_POLES)], _SHORT_POLES
    kinds, weights = (np.array(part) for part in list(zip(*models, strict=True))[:2])
    for kind, share in _MASS.items():
        weights[kinds == kind] *= share / (weights[kinds == kind].sum() or 1)
    frequencies = np.r_[
        np.geomspace((1 - slow[-1]) / 2, 0.5, 60, endpoint=False),
        np.linspace(0.5, np.pi, 40),
    ]
    gains, variances = zip(
        *(_as_filter(m, poles, frequencies) for m in models), strict=True
    )
    first = 1 / np.clip(variances, 1, _MAX_VARIANCE)
    return Family(
        models,
        poles,
        np.array(gains),
        first,
        np.log(weights / weights.sum()),
        free,
        assumption,
    )


def _grid(slow: Floats) -> Iterator[Model]:
    yield Model("independent", 1.0)
    for phi in np.r_[np.tanh(np.arange(-1.45, 3.0, 0.1)), 0.998, 1.0]:
        weight = (
            (1.15 - phi**2)
            * (0.5 if phi < 0 else 1 + 4 * phi)
            * (1.7 if 0.3 < phi < 0.8 else 1)
        )
        yield Model("autoregression", weight, phi)
    for theta in np.tanh(np.r_[-1.4:-0.1:0.2, 0.15:1.7:0.1]):
        yield Model("moving average", 1.0, theta=theta)
    for phi, theta in product(
        np.r_[np.tanh(np.arange(0.3, 2.5, 0.2)), 1.0], (-0.2, -0.45, -0.7, -0.9)
    ):
        yield Model("mixed", 1.0, phi, theta)
    for lag_1, phi2 in product(
        np.tanh(np.r_[-0.6:1.0:0.2, 1.0:3.5:0.3]),
        (-0.95, -0.88, -0.8, -0.7, -0.55, -0.4, -0.25, 0.2, 0.35, 0.5),
    ):
        yield Model("cycle", 1.0, lag_1 * (1 - phi2), phi2=phi2)
    # A slow part under faster noise: 1 - phi is `ratio` times 1 - theta.
    # Drifts slower than these are all but a row of changes.
    for theta, ratio in product(
        (0.2, 0.3, 0.4, 0.5, 0.6, 0.68, 0.75, 0.85, 0.93),
        (0.75, 0.6, 0.47, 0.36, 0.27, 0.2, 0.14, 0.08, 0.03, 0.0),
    ):
        kind = "drift" if theta < 0.8 else "slow drift"
        weight = 1.5 if ratio < 0.1 else 1.0 if ratio < 0.4 else 0.25
        yield Model(kind, weight, 1 - ratio * (1 - theta), theta)
    # Most weight lies near d = 1/2, the noise that is hardest to tell from steps.
    # A longer series tells d apart, and needs weight on the smaller ones too.
    width = min(max(0.045 * len(slow) - 0.01, 0.07), 0.25)
    shares = {0.0: 1.0, 0.13: 0.5, -0.13: 0.3}
    if len(slow) > 3:
        shares |= {0.04: 0.7, 0.08: 0.7, 0.2: 0.1, 0.3: 0.1, -0.06: 0.1, -0.25: 0.1}
    for d, (phi, share) in product(
        np.r_[0.05:0.52:0.025, 0.55:0.9:0.05], shares.items()
    ):
        weight = 0.01 + math.exp(-(((d - 0.47) / (width if d < 0.52 else 0.05)) ** 2))
        yield Model("long memory", share * weight, phi, d=d)


def _as_filter(
    model: Model, poles: Floats, frequencies: Floats
) -> tuple[Floats, float]:
    """Return the gains that whiten a model, and its variance."""
    gains, (_, _, phi, theta, d, phi2) = np.zeros(len(poles)), model
    if phi2:  # by partial fractions, with a harmless factor 1 / (1 - 0.04 B^2)
        gains[1:3] = (phi + (phi2 - 0.04) / poles[1:3]) / (2 * (1 - poles[1:3]))
        return gains, 1 / ((1 - (phi / (1 - phi2)) ** 2) * (1 - phi2**2))
    variance = 1 + (phi - theta) ** 2 / max(1 - phi**2, 1e-12)
    if not d and (phi == theta or theta in poles):
        gains[poles == theta] = (phi - theta) / (1 - theta)
        return gains, variance
    # The rest are fitted, at all frequencies that the series can show.
    back = np.exp(-1j * frequencies)[:, None]
    target = (1 - back) ** d * (1 - phi * back) / (1 - theta * back)
    if d:
        used = np.flatnonzero(np.isin(poles, (0.0, 0.4, 0.75)) | (poles > 0.9))
        variance = np.abs(target[:, 0]) ** -2 @ np.gradient(frequencies) / np.pi
    else:
        used = np.abs(np.arctanh(poles) - np.arctanh(theta)).argsort()[:3]
    design = (1 - poles[used]) * back / (1 - poles[used] * back) / target
    wanted = 1 / target[:, 0] - 1
    gains[used] = np.linalg.lstsq(
        np.vstack([design.real, design.imag]),
        np.r_[wanted.real, wanted.imag],
        rcond=None,
    )[0]
    return gains, variance
