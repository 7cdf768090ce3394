"""The few numbers that say what a posterior found in one column."""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from .family import Family, family_for
from .posterior import Likelihood, Posterior
from .profile import Profile, profile_of

UNEVEN = 1.8  # the spread ratio that is worth a word

_PRIOR = {
    "independent": 0.5,
    "short memory": 0.3,
    "cycle": 0.03,
    "drift": 0.07,
    "long memory": 0.1,
}
_ALLOWED = {
    "independent": ("independent",),
    "short-memory": ("independent", "cycle", "short memory"),
}
_CONTRADICTED = (
    0.01  # the posterior probability below which an assumption is contradicted
)


class NoiseSummary(NamedTuple):
    """The noise in plain numbers."""

    kind: str = "independent"  # or short memory, cycle, drift or long memory
    probability: float = 1.0  # of that kind
    autocorrelation: float = 0.0  # at lag 1
    hurst: float = math.nan  # if the memory is long
    spread_ratio: float = 1.0  # between the loudest and the calmest fifth of the rows
    n_spikes: int = 0


def summary_of(
    profile: Profile, family: Family, posterior: Posterior, rest: Floats
) -> NoiseSummary:
    """Name the most probable kind. `rest` is what the posterior was given."""
    odds, chances = posterior.probabilities, _chances(family, posterior)
    kind, hurst = max(chances, key=chances.__getitem__), math.nan
    if kind == "long memory":
        orders = np.array([model.d for model in family.models])
        hurst = 0.5 + float(odds @ orders / (odds @ (orders > 0)))
    lag_1, ratio = lag_and_spread(rest, profile.weights, 1 / profile.weights)
    return NoiseSummary(kind, chances[kind], lag_1, hurst, ratio, profile.n_spikes)


def lag_and_spread(
    rest: Floats, weights: Floats, variances: Floats
) -> tuple[float, float]:
    """Return the autocorrelation of some weighted noise, and its spread ratio."""
    even = (rest - np.average(rest, weights=weights)) * np.sqrt(weights)
    variances, fifth = np.sort(variances), max(len(rest) // 5, 1)
    return (
        float(np.sum(even[1:] * even[:-1]) / (np.sum(even**2) + 1e-300)),
        math.sqrt(variances[-fifth:].mean() / variances[:fifth].mean()),
    )


def examine(noise: Floats) -> NoiseSummary:
    """Describe a column that varies, and holds no changes."""
    profile, family, posterior = _weigh(noise)
    return summary_of(profile, family, posterior, profile.values)


def allows(noise: Floats, assumption: str) -> bool:
    """Tell whether a column without changes is consistent with an assumption."""
    if not np.ptp(noise):
        return True
    chances = _chances(*_weigh(noise)[1:])
    return sum(chances[kind] for kind in _ALLOWED[assumption]) >= _CONTRADICTED


def _weigh(noise: Floats) -> tuple[Profile, Family, Posterior]:
    profile, family = profile_of(noise), family_for(len(noise), "any")
    likelihood = Likelihood(family, profile.weights, profile.floor)
    return profile, family, likelihood.posterior(profile.values)


def _chances(family: Family, posterior: Posterior) -> dict[str, float]:
    """Return each kind's probability, under a prior that suits a description."""
    kinds = np.array([model.kind.removeprefix("slow ") for model in family.models])
    kinds[~np.isin(kinds, list(_PRIOR))] = "short memory"
    odds = dict.fromkeys(_PRIOR, 0.0)
    for kind in np.unique(kinds).tolist():
        mass = np.exp(family.log_prior[kinds == kind]).sum()
        odds[kind] = posterior.probabilities[kinds == kind].sum() * _PRIOR[kind] / mass
    odds["short memory"] += max(1 - posterior.probabilities.sum(), 0.0)
    return {kind: float(value / sum(odds.values())) for kind, value in odds.items()}
