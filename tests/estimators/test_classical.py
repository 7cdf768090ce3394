import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import literal
from skchange_sn import ClassicalCUSUM
from skchange_sn.critical_values import LongMemory, Simulated, Subsampling
from skchange_sn.critical_values._tables import kiefer
from skchange_sn.datasets import load_nile, make_fractional_noise
from skchange_sn.functionals import Variance
from support import assert_rate, count_calls, noise, rejections, seeds, shifted


@pytest.mark.parametrize(
    ("kernel", "bandwidth", "expected"),
    [
        ("quadratic-spectral", 2, 49414.163672),
        ("quadratic-spectral", 5, 87390.581261),
        ("bartlett", 2, 42482.220775),
        ("bartlett", 5, 74193.5061),
    ],
)
def test_nile_long_run_variance_equals_sandwich(kernel, bandwidth, expected):
    test = ClassicalCUSUM(kernel=kernel, bandwidth=bandwidth).fit(load_nile())
    assert test.long_run_variance_.item() == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("kernel", ["bartlett", "quadratic-spectral"])
@given(
    seed=seeds, n=st.integers(10, 150), p=st.integers(1, 3), share=st.floats(0.01, 0.5)
)
def test_equals_the_formula(kernel, seed, n, p, share):
    x = noise(n, p, seed)
    test = ClassicalCUSUM(kernel=kernel, bandwidth=share * n).fit(x)
    variance = literal.long_run_variance(x, kernel, share * n)
    largest = max(literal.form(c, variance) for c in literal.bridge(x)) / n
    assert_allclose(test.long_run_variance_, variance, rtol=1e-8, atol=1e-12)
    assert_allclose(test.statistic_, largest if p > 1 else largest**0.5, rtol=1e-8)


def test_andrews_bandwidth_ignores_the_change():
    x = load_nile().data
    rest = np.r_[x[:28] - x[:28].mean(), x[28:] - x[28:].mean()]
    expected = literal.bartlett_bandwidth(rest)
    assert ClassicalCUSUM().fit(x).bandwidth_ == pytest.approx(expected)


def test_ranks_give_the_wilcoxon_statistic():
    x = noise(40)
    sums = [abs(np.sum((x[:k, None] <= x[k:]) - 0.5)) for k in range(1, 40)]
    test = ClassicalCUSUM(functional="rank", scale=1).fit(x)
    assert_allclose(test.path_[1:], np.array(sums) / 40**1.5, atol=1e-12)


def test_kiefer_law():
    x = np.array([0.5, 1.8, 6.0])
    assert_allclose(kiefer(1).pvalue(x), stats.kstwobign.sf(x**0.5), rtol=1e-4)
    k = np.arange(1, 20)[:, None]  # three bridges make a Brownian excursion
    excursion = 2 * np.sum((4 * k**2 * x - 1) * np.exp(-2 * k**2 * x), axis=0)
    assert_allclose(kiefer(3).pvalue(x), excursion, rtol=1e-4)
    assert 15 < kiefer(40).critical_value(0.05) < 18


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("params", "p"),
    [
        ({}, 1),
        ({}, 3),
        ({"functional": "rank"}, 1),
        ({"kernel": "quadratic-spectral"}, 1),
    ],
)
def test_size_and_power(params, p):
    test = ClassicalCUSUM(**params)
    assert_rate(rejections(test, lambda rng: noise(2000, p, rng), 800), 800, 0.05)
    power = rejections(test, lambda rng: shifted(200, 100, 0.6, p, rng), 100)
    assert_rate(power, 100, 0.9, 1)


@pytest.mark.slow
def test_simulation_mends_the_size_on_short_series():
    test = ClassicalCUSUM(critical_values=Simulated())
    assert_rate(rejections(test, lambda rng: noise(30, 1, rng), 1500), 1500, 0.05)


@pytest.mark.slow
def test_known_scale_under_long_memory():
    def make(rng):
        return 3 * make_fractional_noise(300, hurst=0.8, random_state=rng)[0]

    test = ClassicalCUSUM(scale=3, critical_values=LongMemory(0.8))
    assert_rate(rejections(test, make, 1000), 1000, 0.05)
    x = make(0)
    expected = np.abs(literal.bridge(x)).max() / (3 * 300**0.8)
    assert test.fit(x).statistic_ == pytest.approx(expected)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"critical_values": LongMemory(0.7)}, "infinite"),
        ({"critical_values": LongMemory(), "scale": 1}, "given Hurst"),
        ({"critical_values": Subsampling()}, "same law"),
        ({"functional": "covariance", "scale": 1}, "one parameter"),
        ({"bandwidth": 500}, "exceeds"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        ClassicalCUSUM(**params).fit(noise(100, 1 + ("functional" in params)))


def test_scores_are_computed_once(monkeypatch):
    calls = count_calls(monkeypatch, Variance, "scores")
    ClassicalCUSUM(functional="variance").fit(noise(50))
    assert len(calls) == 1
