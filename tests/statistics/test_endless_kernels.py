import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import literal
from skchange_sn import functionals as f
from skchange_sn._noise.volatility import volatility, volatility_models
from skchange_sn._statistics.monitor.open_law import OpenEndMaximum
from skchange_sn._statistics.monitor.scheme import DETECTORS, OPEN_END, Scheme
from skchange_sn._statistics.multiscale.kernel import advance
from skchange_sn._statistics.multiscale.law import peaks_of
from skchange_sn._statistics.multiscale.standard_errors import (
    Sizes,
    StandardErrors,
    lengths_for,
)
from skchange_sn.critical_values._replicator import Streams
from support import Never, OwnVariance, name, noise, seeds, shifted, watch

OPEN = [*((detector, 1) for detector in DETECTORS), ("cusum", 3)]


def errors_for(span, phi):
    variogram = 1 - phi ** np.arange(StandardErrors.lags(span))
    return StandardErrors(span, variogram[None], np.ones((1, len(lengths_for(span)))))


@settings(max_examples=12)
@given(
    seed=seeds,
    span=st.integers(6, 24),
    phi=st.sampled_from([0, 0.6, 0.99]),
    reach=st.sampled_from([0.75, 2.0]),
    least=st.sampled_from([(0.0, 0.0), (2.0, 0.0), (0.0, 0.2)]),
    cut=st.integers(1, 100),
)
def test_multiscale_kernel_equals_the_formula(seed, span, phi, reach, least, cut):
    rng, errors = np.random.default_rng(seed), errors_for(span, phi)
    x = rng.standard_t(2, 110) * np.repeat(rng.choice([0.3, 1, 20], 5), 22)
    x[70:] += 8
    x -= 15
    windows, weights = errors.tables
    state, path, peaks = np.zeros((1, 3, 111)), np.zeros(111), errors.scales.copy()
    columns = np.array([[-12], [1], [reach], [1.0]])
    for first, part in (0, x[:cut]), (cut, x[cut:]):
        advance(
            part[:, None].copy(), first + 1, 0, state, path, peaks, np.ones(1, np.intp),
            columns, windows, weights, 9.0, np.array(least)[:, None],
        )  # fmt: skip
    expected = literal.multiscale_path(
        x, reach, *windows, errors.variograms[0], 3 * span, 9.0, least
    )
    assert_allclose(path[1:], expected, rtol=1e-6, atol=1e-7)


def test_a_wandering_noise_is_compared_with_its_latest_rows():
    assert (errors_for(50, 0).tables[0][1] == 150).all()
    assert errors_for(50, 0.999).tables[0][1, 0] == 4


def test_replicates_are_treated_as_the_stream_is():
    x = noise(200)
    monitor = watch(x, 50, detector="multiscale", horizon=3, alpha=1e-9)
    peaks = peaks_of(x[None], monitor._run.watch.baseline.errors)
    assert peaks.max() == pytest.approx(monitor.detector_path_.max(), rel=1e-9)


def test_sizes_ignore_spikes_and_count_rare_events_whole():
    x = np.column_stack([noise(4000), noise(4000, seed=1) > 2, np.ones(4000)])
    x[::500, 0] = 1e9
    units, reaches, floors = Sizes.of(x)
    assert units[0] == pytest.approx(2**0.5, rel=0.05)
    assert units[1] * reaches[1] == pytest.approx(1)
    assert floors.tolist() == [1, 1, 0]


@pytest.mark.parametrize("phi", [0.7, 1.0])
def test_variogram_of_the_learned_noise(phi):
    x = lfilter([1], [1, -phi], noise(20_000))
    lags = np.arange(20)
    expected = lags if phi == 1 else (1 - phi**lags) / (1 - phi)
    assert_allclose(Streams(x, "any", 64).variogram(20), expected, rtol=0.05)


@given(seed=seeds)
def test_volatility_equals_the_recursion(seed):
    shocks, variance, expected = noise(30, 1, seed), 1.0, []
    for shock in shocks[:, 0]:
        expected.append(variance**0.5)
        variance = 0.05 + 0.1 * variance * shock**2 + 0.85 * variance
    assert_allclose(volatility(shocks, np.array([[0.1, 0.95]]))[:, 0], expected)


def test_bursts_are_told_from_heavy_tails():
    shocks = noise(2000, 1)
    bursts = (shocks * volatility(shocks, np.array([[0.12, 0.93]])))[:, 0]
    assert volatility_models(bursts, 100)[:, 0].mean() == pytest.approx(0.12, abs=0.04)
    heavy = np.random.default_rng(0).standard_t(4, 2000)
    assert volatility_models(heavy, 100)[:, 0].mean() < 0.01


@pytest.mark.parametrize(
    "functional",
    [
        f.Mean(),
        f.Covariance(),
        f.Correlation(),
        f.Autocorrelation(2),
        f.Distribution(),
        f.Rank(),
        f.Regression(),
        f.Stack(["variance", "tail-index", OwnVariance()]),
    ],
    ids=name,
)
def test_scores_of_later_rows(functional):
    X = noise(260, 3)
    score = functional._scorer(X[:200])
    whole = score(X, 200)
    assert_array_equal(
        whole, np.vstack([score(X[: i + 1], i) for i in range(200, 260)])
    )
    pooled = functional._tame_scores(X)[200:]
    for later, own in zip(whole.T, pooled.T, strict=True):
        assert np.corrcoef(later, own)[0, 1] > 0.7


@pytest.mark.parametrize(("detector", "p"), OPEN)
@settings(max_examples=5)
@given(seed=seeds, m=st.integers(10, 20), drift=st.sampled_from([0, 0.5]))
def test_open_end_path_equals_the_formula(detector, p, seed, m, drift):
    X = noise(70, p, seed) + drift * np.arange(70)[:, None]  # which fills a hull
    bridge = literal.bridge(X[:m])
    expected, _ = literal.open_end_path(X, m, detector, bridge.T @ bridge / m**2)
    params = {"detector": detector, "horizon": math.inf, "critical_values": Never()}
    assert_allclose(watch(X, m, **params).detector_path_, expected, rtol=1e-8)
    assert_allclose(watch(X + 1e9, m, **params).detector_path_, expected, 1e-4, 1e-4)
    scheme = Scheme(m, 0, detector, True, OPEN_END, 0.25)
    simulated = OpenEndMaximum(70, p, scheme, on_rows=True)(X[None])
    weights = scheme.weights(np.arange(1, 71 - m))
    assert_allclose(simulated, np.max(expected / weights), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("detector", "p"), OPEN)
def test_open_end_alarm_is_the_first_crossing(detector, p):
    X, m = shifted(120, 60, 3.0, p), 30
    monitor = watch(
        X, m, detector=detector, horizon=math.inf, gamma=0.25, locate="detector"
    )
    bridge = literal.bridge(X[:m])
    path, splits = literal.open_end_path(X, m, detector, bridge.T @ bridge / m**2)
    t, power = np.arange(m + 1, 121) / m, 1.501 if detector == DETECTORS[0] else 1
    threshold = monitor.critical_value_ * (t**power * ((t - 1) / t) ** 0.25) ** 2
    first = np.flatnonzero(path > threshold)[0]
    assert monitor.alarms_.tolist() == [m + first]
    assert monitor.changepoints_.tolist() == [splits[first]]
    assert_allclose(monitor.threshold_path_, threshold[: first + 1])
