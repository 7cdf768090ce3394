import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import literal
import support
from skchange_sn import functionals as f
from skchange_sn._statistics.monitor.law import MonitorMaximum
from skchange_sn._statistics.monitor.scheme import Scheme
from skchange_sn.functionals._names import resolve_functional
from support import SCHEMES, Never, OwnVariance, name, noise, seeds, shifted

by_scheme = pytest.mark.parametrize(("detector", "self_normalize"), SCHEMES)


def watch(X, m, **params):
    params = {"horizon": len(X) / m, "critical_values": Never()} | params
    return support.watch(X, m, **params)


def expected_path(X, m, functional, detector, self_normalize):
    variance = None
    if not self_normalize:
        scores = resolve_functional(functional).scores(X[:m])
        variance = literal.long_run_variance(scores, "quadratic-spectral", np.log10(m))
    return literal.monitor_path(X, m, literal.ESTIMATES[functional], detector, variance)


@pytest.mark.every(11)
@by_scheme
@pytest.mark.parametrize(
    ("functional", "p"),
    [
        ("mean", 1),
        ("mean", 3),
        ("variance", 1),
        ("median", 1),
        ("correlation", 2),
        ("covariance", 2),
    ],
)
@settings(max_examples=3)
@given(seed=seeds, m=st.integers(12, 20), k=st.integers(5, 10))
def test_path_equals_the_formula(detector, self_normalize, functional, p, seed, m, k):
    X = shifted(m + k, m + 3, 1.0, p, seed)
    expected, _ = expected_path(X, m, functional, detector, self_normalize)
    params = {
        "functional": functional,
        "detector": detector,
        "self_normalize": self_normalize,
    }
    assert_allclose(
        watch(X, m, **params).detector_path_, expected, rtol=1e-8, atol=1e-12
    )
    assert_allclose(
        watch(X + 1e9, m, **params).detector_path_, expected, rtol=1e-4, atol=1e-4
    )


@pytest.mark.every(2)
@by_scheme
@pytest.mark.parametrize("functional", ["mean", "median"])
@settings(max_examples=3)
@given(seed=seeds, first=st.integers(15, 30))
def test_path_after_a_step_in_the_history(
    detector, self_normalize, functional, seed, first
):
    m, X = 30, shifted(first + 42, first, 100.0, 1, seed)
    monitor = watch(
        X,
        first + m,
        functional=functional,
        detector=detector,
        self_normalize=self_normalize,
    )
    assert monitor.history_changes_["position"].tolist() == [first]
    expected, _ = expected_path(X[first:], m, functional, detector, self_normalize)
    if detector == "page" and self_normalize:
        estimate = literal.ESTIMATES[functional]
        expected, _ = literal.monitor_path(
            X[first:], m, estimate, detector, None, first
        )
    assert_allclose(monitor.detector_path_, expected, rtol=1e-8, atol=1e-12)


@by_scheme
@pytest.mark.parametrize("p", [1, 2])
def test_long_runs_agree_between_the_linear_and_the_general_kernels(
    detector, self_normalize, p
):
    class SlowMean(f.Mean):
        linear = False

        def window_estimates(self, *args):
            return f.Mean().window_estimates(*args)

    X = shifted(330, 200, 0.5, p)
    params = {"detector": detector, "self_normalize": self_normalize}
    general = watch(X, 30, functional=SlowMean(), **params)
    assert_allclose(
        watch(X, 30, **params).detector_path_, general.detector_path_, rtol=1e-8
    )


@pytest.mark.every(10)
@by_scheme
@pytest.mark.parametrize("functional", ["mean", "median"])
def test_alarm_is_the_first_crossing_and_dated_at_the_best_split(
    detector, self_normalize, functional
):
    X = shifted(40, 26, 8.0, 1)
    params = {
        "functional": functional,
        "detector": detector,
        "self_normalize": self_normalize,
    }
    monitor = watch(
        X,
        20,
        threshold="quadratic",
        gamma=0.25,
        critical_values="auto",
        horizon=1,
        locate="detector",
        **params,
    )
    path, splits = expected_path(X, 20, functional, detector, self_normalize)
    t = np.arange(1, 21) / 20
    threshold = monitor.critical_value_ * (t + 1) ** 2 * np.sqrt(t / (t + 1))
    first = np.flatnonzero(path > threshold)[0]
    assert monitor.alarms_.tolist() == [20 + first]
    assert monitor.changepoints_.tolist() == [splits[first]]
    assert_allclose(monitor.threshold_path_, threshold[: first + 1])


@pytest.mark.every(2)
@by_scheme
@pytest.mark.parametrize("p", [1, 3])
@settings(max_examples=5)
@given(seed=seeds)
def test_simulation_kernel_equals_the_monitor(detector, self_normalize, p, seed):
    X = noise(50, p, seed)
    scheme = Scheme(20, 30, detector, self_normalize, "quadratic", 0.25)
    path = watch(X, 20, detector=detector, self_normalize=self_normalize).detector_path_
    expected = np.max(path / scheme.weights(np.arange(1, 31)))
    assert_allclose(MonitorMaximum.of(scheme, p)(X[None]), expected, rtol=1e-8)


@by_scheme
def test_own_functional_equals_the_built_in_one(detector, self_normalize):
    X, params = noise(50, 2), {"detector": detector, "self_normalize": self_normalize}
    own, built_in = (
        watch(X, 30, functional=g, **params) for g in (OwnVariance(), "variance")
    )
    assert_allclose(own.detector_path_, built_in.detector_path_, rtol=1e-8)


@pytest.mark.every(2)
@pytest.mark.parametrize(
    "functional",
    [
        f.Mean(),
        f.Covariance(),
        f.Correlation(),
        f.Autocorrelation(2),
        f.Quantile([0.1, 0.5, 0.75]),
        f.Distribution(),
        f.Regression(),
        f.Stack(["variance", "mean", OwnVariance()]),
    ],
    ids=name,
)
@settings(max_examples=6)
@given(seed=seeds, backward=st.booleans(), tied=st.booleans())
def test_window_estimates_equal_the_estimates(functional, seed, backward, tied):
    X = noise(22, 2, seed)
    X = np.round(X * 3) + np.arange(22)[:, None] % 2 / 2 if tied else X
    table = functional.window_estimates(X, 5, backward)
    for s in range(5):
        assert np.isnan(table[22 - s :, :, s]).all()
        for j in range(functional.min_samples - 1, 22 - s):
            rows = X[21 - s - j : 22 - s] if backward else X[s : s + j + 1]
            assert_allclose(table[j, :, s], functional.estimate(rows), atol=1e-9)
