from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import literal
from skchange_sn import RelevantChangeTest, relevant_change_power
from skchange_sn.critical_values import Simulated, WildBootstrap
from skchange_sn.datasets import load_nile, make_ar
from skchange_sn.functionals import Regression, Stack, _distribution
from support import (
    Z,
    assert_rate,
    count_calls,
    noise,
    rejections,
    seeds,
    shifted,
    slow_but,
)

METHODS = ["normal", "self-normalized"]
PapersTest = partial(RelevantChangeTest, critical_values="gaussian")


def literal_test(scores, extra=lambda change: None):
    """M^2, tau^2 and the split, from scores in a Euclidean space."""
    n = len(scores)
    norms = np.sum((literal.bridge(scores) / n) ** 2, axis=1)
    k = 1 + norms[:-1].argmax()
    t = k / n
    change = scores[:k].mean(axis=0) - scores[k:].mean(axis=0)
    sides = [side - side.mean() for side in np.split(scores @ change, [k])]
    weights = np.array([t * (5 - 10 * t + 6 * t**2), 1 - 3 * t + 8 * t**2 - 6 * t**3])
    weights *= 4 / (5 * (t * (1 - t)) ** 2)
    if (g := extra(change)) is not None:
        u = np.arange(1, n + 1) / n
        w = np.where(
            u <= t,
            (1 - t) * (t * (2 - t) / 6 - u**2 / 2),
            t * ((1 - u) ** 2 / 2 - (1 - t**2) / 6),
        )
        h = 6 * w * np.concatenate(sides) / (t * (1 - t)) ** 2 + g
        sides, weights = [side - side.mean() for side in np.split(h, [k])], [t, 1 - t]
    variances = [
        literal.long_run_variance(s[:, None], "bartlett", literal.bartlett_bandwidth(s))
        for s in sides
    ]
    return (
        3 * norms.mean() / (t * (1 - t)) ** 2,
        np.dot(weights, np.ravel(variances)),
        k,
    )


def literal_scores(functional, X):
    centred = X - X.mean(axis=0)
    if functional == "mean":
        return (X,)
    if functional == "covariance":
        return (np.einsum("ia,ib->iab", centred, centred).reshape(len(X), -1),)
    if functional == "distribution":
        grid = np.sort(X[:, 0])
        return ((grid[:-1] >= X) * np.sqrt(np.diff(grid)),)
    if functional == "correlation":
        z = centred / X.std(axis=0)
        return z.prod(axis=1)[
            :, None
        ], lambda d: -(d[0] ** 2) * ((z**2).sum(axis=1) - 2)
    x, y = X[:, :-1], X[:, -1:]
    if functional.fit_intercept:
        x, y = np.c_[np.ones(len(X)), x], y - y.mean()
    weights = x @ np.linalg.inv(x.T @ x / len(X))
    return weights * y, lambda d: -2 * ((weights @ d) * (x @ d) - d @ d)


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("functional", "p"),
    [
        ("mean", 1),
        ("mean", 3),
        ("covariance", 3),
        ("correlation", 2),
        ("distribution", 1),
        (Regression(), 3),
        (Regression(fit_intercept=False), 3),
    ],
)
@given(seed=seeds, n=st.integers(60, 150))
def test_equals_the_formulas(functional, p, seed, n):
    X = np.round(shifted(n, n // 3, 2.0, p, seed), 1)
    square, tau_squared, split = literal_test(*literal_scores(functional, X))
    test = PapersTest(functional=functional).fit(X)
    assert test.location_ == split
    assert_allclose(test.statistic_, square, rtol=1e-8)
    assert_allclose(n * test.standard_error_**2, tau_squared, rtol=1e-8)


@given(seed=seeds, n=st.integers(20, 80), bits=st.integers(0, 4))
def test_the_distance_over_many_bands_of_ranks(seed, n, bits):
    x = shifted(n, n // 3, 2.0, seed=seed)
    x[::3] = 1e-15 * x[::3].round(1)  # ties, and values that share their leading digits
    order, ordered = _distribution._sort(x)
    assert ordered.tolist() == x[order].tolist() == sorted(x)
    norms = np.zeros(n)
    _distribution._cusum_norms(ordered, order.argsort(), bits, norms)
    below = x[:, None] <= ordered[:-1]
    sums = np.cumsum(below - below.mean(axis=0), axis=0)[:-1] / n
    assert_allclose(norms[1:] ** 2, sums**2 @ np.diff(ordered), atol=1e-12)


@pytest.mark.parametrize("functional", ["mean", "distribution"])
def test_self_normalized_formula(functional):
    X = shifted(130, 50, 3.0, 1)
    test = PapersTest(delta=1, method="self-normalized", functional=functional)
    left, right = np.split(literal_scores(functional, X)[0], [test.fit(X).location_])
    shares, D = np.arange(1, 21) / 20, []
    for j in range(1, 21):
        a, b = (side[: j * len(side) // 20].mean(axis=0) for side in (left, right))
        D.append((j / 20) ** 2 * np.sum((a - b) ** 2))
    normalizer = np.sqrt(np.mean((D - shares**2 * D[-1])[:-1] ** 2))
    assert_allclose([test.statistic_, test.standard_error_], [D[-1], normalizer])
    assert test.null_distribution_.critical_value(0.05) == pytest.approx(9.83, rel=0.01)


def design(functional, rng, n, k, changed=True):
    """A series whose parameter changes by SIZES[functional] at row k."""
    after = (np.arange(n) >= k) * changed
    x, e = rng.normal(size=(2, n))
    rho = 0.6 * after
    return {
        "mean": x + after,
        "median": x + after,
        "variance": x * np.sqrt(1 + 2 * after),
        "covariance": np.c_[x, rho * x + np.sqrt(1 - rho**2) * e],
        "correlation": np.c_[x, rho * x + np.sqrt(1 - rho**2) * e],
        "regression": np.c_[x, after * x + e],
        "distribution": stats.norm.cdf(x) + 0.5 * after,
    }[functional]


SIZES = {
    "mean": 1,
    "median": 1,
    "variance": 2,
    "covariance": 0.6 * 2**0.5,
    "correlation": 0.6,
    "regression": 1,
    "distribution": (0.25 - 0.125 / 3) ** 0.5,
}


@pytest.mark.every(2)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "functional", slow_but(SIZES, "mean", "variance", "distribution")
)
def test_size_and_power(functional, method):
    test = PapersTest(functional=functional, method=method)

    def rate(share, changed, runs):
        test.set_params(delta=share * SIZES[functional])
        return rejections(
            test, lambda r: design(functional, r, 1000, 500, changed), runs
        )

    assert_rate(rate(1, True, 400), 400, 0.05)
    assert_rate(rate(1, False, 100), 100, 0, 0.02)
    assert_rate(rate(0.3, True, 60), 60, 0.9, 1)


@pytest.mark.every(3)
@pytest.mark.parametrize("functional", slow_but(SIZES, "mean", "variance", "median"))
@pytest.mark.parametrize("kind", slow_but([PapersTest, RelevantChangeTest], PapersTest))
def test_standard_error_matches_the_spread(kind, functional):
    rng, test = np.random.default_rng(0), kind(functional=functional)
    fits = (test.fit(design(functional, rng, 4000, 1000)) for _ in range(400))
    squares, errors = np.transpose([(f.statistic_, f.standard_error_) for f in fits])
    assert abs(squares.var() / np.mean(errors**2) - 1) < Z * np.sqrt(2 / 400)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "strategy", ["auto", "gaussian", Simulated(99), WildBootstrap(99, True)]
)
def test_size_with_dependence_and_a_changing_variance(method, strategy):
    def make(rng):
        return make_ar(
            600, coef=0.4, changepoints=[300], shift=2, scale=2, random_state=rng
        )[0]

    test = RelevantChangeTest(delta=2, method=method, critical_values=strategy)
    assert_rate(rejections(test, make, 400), 400, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_showing_that_a_change_is_small(method):
    test = PapersTest(delta=1, alternative="less", method=method)
    rate = rejections(test, lambda rng: design("mean", rng, 1000, 500), 600)
    assert_rate(rate, 600, 0.05)
    test.fit(shifted(2000, 1000, 0.3))
    assert test.reject_
    assert test.statistic_ < test.critical_value_
    assert not test.labels_.any()
    assert test.pvalue_at(test.upper_bound_) == pytest.approx(0.05)
    assert "changed by less than 1" in test.summary()


def test_many_columns_of_noise_are_no_change():
    rate = rejections(PapersTest(), lambda rng: noise(300, 10, rng), 200)
    assert_rate(rate, 200, 0, 0.05)


def test_bounds_agree_with_the_pvalues():
    test = PapersTest(delta=100).fit(load_nile())
    low, high = test.distance_interval(0.9)
    assert_allclose(test.pvalue_at([low, test.distance_, high]), [0.05, 0.5, 0.95])
    assert low == pytest.approx(test.lower_bound_)
    assert f"the mean moved by at least {low:.0f}" in test.summary()


def test_a_stack_adds_squared_distances():
    X = shifted(size=3)
    squares = [
        RelevantChangeTest(delta=1, method="self-normalized", functional=f)
        .fit(X)
        .statistic_
        for f in ("mean", "median", Stack(["mean", "median"]))
    ]
    assert squares[0] + squares[1] == pytest.approx(squares[2])


def test_power_formula():
    assert relevant_change_power(500, [0, 1], delta=1) == pytest.approx([0, 0.05])
    rate = rejections(
        PapersTest(delta=0.8), lambda r: design("mean", r, 2000, 1000), 400
    )
    assert_rate(rate, 400, relevant_change_power(2000, 1, delta=0.8))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"functional": "rank"}, "no units.*median"),
        ({"functional": Stack(["mean", "rank"])}, "no units"),
        ({"method": "self-normalized"}, "ChangeDetector"),
        ({"alternative": "less"}, "positive delta"),
        ({"functional": "distribution"}, "one column"),
        ({"critical_values": "long-memory"}, "infinite"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        RelevantChangeTest(**params).fit(noise(50, 2))


def test_summary_does_not_measure_the_series_again(monkeypatch):
    test = RelevantChangeTest(functional="distribution").fit(shifted())
    calls = count_calls(monkeypatch, _distribution, "_CramerWalk")
    assert "moved by at least" in test.summary()
    assert not calls
    test.fit(shifted())
    assert len(calls) == 1


@pytest.mark.slow
def test_statistic_pvalue_and_verdict_agree():
    test, barred = RelevantChangeTest(delta=0.1), 0
    for seed in range(60):
        test.fit(shifted(size=seed / 200, p=5, seed=seed))
        assert test.reject_ == (test.statistic_ > test.critical_value_)
        assert test.reject_ == (test.pvalue_ <= 0.05) == (test.lower_bound_ > 0.1)
        barred += test.critical_value_ == np.inf
    assert 0 < barred < 60
