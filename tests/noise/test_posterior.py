"""The family of noise models, and how they are weighed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special
from scipy.signal import lfilter

import literal
from skchange_sn._diagnostics.noise import examine
from skchange_sn._noise.family import ASSUMPTIONS, family_for
from skchange_sn._noise.filters import Filter
from skchange_sn._noise.posterior import Likelihood, _select
from skchange_sn.datasets import make_ar, make_fractional_noise
from support import assert_rate, noise, seeds


def filters(family):
    return [
        Filter(tuple(family.poles), tuple(gains), first)
        for gains, first in zip(family.gains, family.first, strict=True)
    ]


@pytest.mark.parametrize("n", [100, 10_000])
def test_each_filter_whitens_its_model(n):
    family = family_for(n, "any")
    back = np.exp(-1j * np.geomspace(2 * np.pi / n, np.pi, 200))[:, None]
    means = (1 - family.poles) * back / (1 - family.poles * back)
    for (_, _, phi, theta, d, phi2), gains in zip(
        family.models, family.gains, strict=True
    ):
        exact = (1 - phi * back - phi2 * back**2) * (1 - back) ** d / (1 - theta * back)
        assert_allclose(np.abs(1 - means @ gains), np.abs(exact[:, 0]), rtol=0.15)


@given(seeds)
def test_whitening(seed):
    rng = np.random.default_rng(seed)
    model = Filter(tuple(rng.uniform(-0.9, 0.99, 3)), tuple(rng.normal(size=3)))
    x = rng.standard_normal(30)
    assert_allclose(model.innovations(x), literal.whitening_matrix(model, 30) @ x)


@settings(max_examples=8)
@given(seeds, st.sampled_from(ASSUMPTIONS), st.floats(-0.5, 1))
def test_posterior_and_evidence(seed, assumption, coef):
    rng, family = np.random.default_rng(seed), family_for(30, assumption)
    weights = np.exp(rng.standard_normal(30))
    precisions = [literal.precision_matrix(m, weights) for m in filters(family)]
    constants = []
    for x in lfilter([1], [1, -coef], rng.standard_normal((2, 30))):
        logs = family.log_prior + [
            literal.restricted_likelihood(x, precision) for precision in precisions
        ]
        found = Likelihood(family, weights).posterior(x)
        assert_allclose(found.probabilities, special.softmax(logs), atol=1e-7)
        constants.append(found.deviance + 2 * special.logsumexp(logs))
    assert constants[0] == pytest.approx(constants[1], abs=1e-6)


def test_a_series_longer_than_a_chunk():
    x, family = make_ar(1200, coef=0.6, random_state=0)[0], family_for(1200, "any")
    found = Likelihood(family, np.ones(1200)).posterior(x)
    precision = literal.precision_matrix(found.model, np.ones(1200))
    level, _, squares = literal.least_squares(x, precision, [])
    assert_allclose([found.level, found.variance], [level[0], squares / 1199])


@given(seeds)
def test_free_regression_is_least_squares_on_the_terms_that_pay(seed):
    table = noise(400, 6, seed)
    table[:, 0] += table[:, 2] - 0.7 * table[:, 5]
    taps = np.zeros(6)
    terms = _select(table.T @ table, 5, 400, taps)
    used = 1 + np.flatnonzero(taps[1:])
    assert {2, 5} <= set(used)
    assert terms == len(used) <= 3
    assert_allclose(-taps[used], np.linalg.lstsq(table[:, used], table[:, 0], None)[0])


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda seed: noise(1000, seed=seed), "independent"),
        (lambda seed: make_ar(1000, coef=0.7, random_state=seed)[0], "short memory"),
        (
            lambda seed: make_fractional_noise(3000, hurst=0.9, random_state=seed)[0],
            "long memory",
        ),
    ],
)
def test_the_kind_is_recognised(make, kind):
    assert_rate(np.mean([examine(make(s)).kind == kind for s in range(60)]), 60, 0.9, 1)
