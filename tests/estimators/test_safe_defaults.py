"""The papers' procedures keep their level on dependent rows without being told."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skchange_sn import RelevantChangeTest, SequentialMonitor, WildBootstrapSN
from skchange_sn.critical_values._surrogate import RUN_IN, Surrogate
from skchange_sn.datasets import make_ar, make_fractional_noise
from support import (
    alarm_rate,
    assert_rate,
    assert_too_many,
    noise,
    rejections,
    seeds,
    shifted,
    slow_but,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)
STEP = np.repeat([0.0, 1.0], 100)
NOISES = {
    "AR(0.9)": lambda rng: autoregression(0.9, rng),
    "walk": lambda rng: noise(200, seed=rng).cumsum(),
    "long memory": lambda rng: make_fractional_noise(200, hurst=0.9, random_state=rng)[
        0
    ],
    "loud start": lambda rng: noise(200, seed=rng) * np.repeat([10, 1], [50, 150]),
}
MOST = 0.1  # false alarms, on the hardest noise


def autoregression(coef, rng, n=200):
    """An autoregression with innovations of variance 1."""
    return make_ar(n, coef=coef, random_state=rng)[0] / np.sqrt(1 - coef**2)


@pytest.mark.slow
@pytest.mark.parametrize("name", NOISES)
def test_size_of_the_bootstrap(name):
    rate = rejections(WildBootstrapSN(n_bootstrap=99), NOISES[name], 300)
    assert_rate(rate, 300, 0.04, MOST if name == "long memory" else 0.06)


@pytest.mark.slow
def test_the_bootstrap_keeps_its_power():
    rate = rejections(
        WildBootstrapSN(n_bootstrap=199), lambda r: noise(200, seed=r) + STEP / 2, 300
    )
    assert_rate(rate, 300, 0.75, 1)


@pytest.mark.slow
@given(seed=seeds, coef=st.floats(-0.8, 0.95), n=st.integers(30, 80))
def test_wild_replicates_equal_the_formula(seed, coef, n):
    x = autoregression(coef, seed, n)
    x[n // 2] += 40
    surrogate, multipliers = Surrogate(x, "any"), noise(RUN_IN + n, 3, seed)
    poles, gains = surrogate._model.family.poles[1:], surrogate.models(3)
    sizes = np.pad(surrogate.innovations, (RUN_IN + 1, 0), "symmetric")
    expected, means = np.zeros(multipliers.shape), np.zeros(gains.shape)
    for t, size in enumerate(sizes):
        expected[t] = size * multipliers[t] + np.sum(gains * means, axis=1)
        means = poles * means + (1 - poles) * expected[t, :, None]
    lag, echo = surrogate.echo
    for t in range(lag, len(expected)):
        expected[t] += echo * expected[t - lag]
    expected[RUN_IN:] += surrogate._excess[:, None] * multipliers[RUN_IN:]
    assert_allclose(surrogate.wild(multipliers, gains), expected[RUN_IN:], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", slow_but(["AR(0.9)", "long memory"], "AR(0.9)"))
@pytest.mark.parametrize(
    ("delta", "method"), [(0, "normal"), (1, "normal"), (1, "self-normalized")]
)
def test_size_of_the_relevant_change_test(name, delta, method):
    def make(rng):
        return NOISES[name](rng) + delta * STEP

    test = RelevantChangeTest(delta=delta, method=method)
    assert_rate(rejections(test, make, 300), 300, 0, 0.05 if "AR" in name else MOST)
    test.set_params(critical_values="gaussian")
    assert_too_many(rejections(test, make, 1000), 1000, 0.05)


@pytest.mark.slow
def test_size_under_self_normalization_for_a_delta_within_the_noise():
    test = RelevantChangeTest(delta=0.2, method="self-normalized")
    rate = rejections(test, lambda rng: autoregression(0.9, rng) + 0.2 * STEP, 1000)
    assert_rate(rate, 1000, 0, 0.05)


@pytest.mark.every(4)
@pytest.mark.parametrize("method", ["normal", "self-normalized"])
@pytest.mark.parametrize(("alternative", "size"), [("greater", 2), ("less", 0.3)])
def test_power_of_the_relevant_change_test(method, alternative, size):
    test = RelevantChangeTest(delta=1, method=method, alternative=alternative)
    rate = rejections(test, lambda rng: shifted(400, 200, size, seed=rng), 60)
    assert_rate(rate, 60, 0.9, 1)


@pytest.mark.slow
def test_persistent_columns_are_no_relevant_change():
    def make(rng):
        return np.column_stack([autoregression(0.9, rng), autoregression(0.9, rng)])

    assert_rate(rejections(RelevantChangeTest(), make, 100), 100, 0, 0.05)


def test_a_long_series_has_the_standard_error_of_its_rows():
    x = shifted(200_000, 50_000, 1.0)
    test = RelevantChangeTest(delta=0.9).fit(x)
    papers = RelevantChangeTest(delta=0.9, critical_values="gaussian").fit(x)
    assert (test.reject_, test.statistic_) == (True, papers.statistic_)
    # Each side has at least 1,000 means of blocks.
    assert test.standard_error_ == pytest.approx(papers.standard_error_, rel=0.1)


@pytest.mark.parametrize("functional", ["regression", "correlation", "variance"])
def test_only_the_parameter_itself_is_measured(functional):
    x, errors = noise(2000, 2).T
    late = np.repeat([0, 1], 1000)
    X = {
        "regression": np.c_[x * (1 + 2 * late), 1.2 * x * (1 + 2 * late) + errors],
        "correlation": np.c_[x, x + errors] * (1 + 2 * late[:, None]),
        "variance": x + 5 * (np.arange(2000) >= 500),
    }[functional]
    test = RelevantChangeTest(functional=functional, delta=0.2)
    assert not test.fit(X).reject_
    assert test.set_params(critical_values="gaussian").fit(X).reject_


def test_a_coefficient_without_noise():
    x = noise(200)
    test = RelevantChangeTest(functional="regression", delta=0.5)
    assert test.fit(np.c_[x, (2 + STEP) * x]).distance_ == pytest.approx(1, abs=0.05)
    assert test.reject_


@pytest.mark.parametrize("offset", [10, 100])
def test_a_regressor_far_from_zero_does_not_misplace_the_split(offset):
    x, errors = offset + noise(200), noise(200, seed=1)
    test = RelevantChangeTest(functional="regression", delta=0.5)
    assert test.fit(np.c_[x, (2 + STEP) * x + errors]).location_ == 100


@pytest.mark.slow
def test_size_and_power_for_a_coefficient_beside_a_new_spread():
    def make(rng):
        x, errors = noise(600, 2, rng).T
        x[300:] *= 3
        return np.c_[x, np.repeat([1.2, 2.2], 300) * x + errors]

    test = RelevantChangeTest(functional="regression", delta=1)
    assert_rate(rejections(test, make, 150), 150, 0.05)
    assert_rate(rejections(test.set_params(delta=0.6), make, 30), 30, 0.9, 1)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", slow_but([1, np.inf], 1))
def test_size_of_a_monitor_without_self_normalization(horizon):
    def make(rng):
        return autoregression(0.7, rng, 400 if horizon == 1 else 4000)

    monitor = SequentialMonitor(self_normalize=False, horizon=horizon)
    assert_rate(alarm_rate(monitor, make, 200, 120), 120, 0, 0.05)
    late = alarm_rate(monitor, lambda rng: shifted(400, 260, 1.0, seed=rng), 200, 40)
    assert_rate(late, 40, 0.9, 1)
