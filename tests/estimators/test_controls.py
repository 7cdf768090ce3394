"""Control series, at a known date and in a search."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from skchange_sn import ChangeDetector, ColumnwiseTest, InterventionTest
from skchange_sn._detect.controls import weights_of
from support import assert_rate, noise, rejections, seeds, slow

T, R = np.arange, np.random.default_rng
BOTH = pytest.mark.parametrize("kind", [ChangeDetector, InterventionTest])


def panel(rng, count, n, effect=0.0, at=None):
    """Two factors that walk, in the tested column and in so many controls after it."""
    factors = rng.normal(size=(n, 2)).cumsum(axis=0)
    X = factors @ rng.uniform(0.5, 1.5, (2, count + 1)) + rng.normal(
        size=(n, count + 1)
    )
    X += rng.normal(200, 10, count + 1)
    X[at or n // 2 :, 0] += effect
    return X


def others(X):
    return list(range(1, X.shape[1]))


def words(fitted):
    return " ".join(fitted.summary().split())


@given(seeds, st.integers(2, 8), st.integers(3, 30), st.floats(0.1, 10))
def test_the_weights_are_the_best_that_add_up_to_one(seed, count, n, ridge):
    X = panel(R(seed), count, n)
    y, controls = X[:, 0], X[:, 1:]

    def loss(weights):
        return n * np.var(y - controls @ weights) + ridge**2 * weights @ weights

    literal = minimize(
        loss,
        np.full(count, 1 / count),
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
    )
    weights = weights_of(y, controls, ridge)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert loss(weights) <= loss(literal.x / literal.x.sum()) * (1 + 1e-8)


@BOTH
def test_a_move_that_the_reference_shares_is_none(kind):
    X = R(0).normal(100, 1, (200, 2)) + 8 * (T(200) >= 100)[:, None]
    assert kind().fit(X[:, 0]).reject_
    assert not kind(controls=1).fit(X).reject_


@BOTH
@pytest.mark.parametrize("link", ["auto", "log"])
def test_one_control_is_a_plain_difference(kind, link):
    X = panel(R(0), 1, 120, 12)
    scale = np.log if link == "log" else np.asarray
    plain = kind(link="identity").fit(scale(X[:, 0]) - scale(X[:, 1]))
    fitted = kind(controls=[1], link=link).fit(X)
    assert fitted.control_weights_.tolist() == [1]
    assert fitted.changepoints_.tolist() == plain.changepoints_.tolist() == [60]
    assert np.log(fitted.pvalue_) == pytest.approx(np.log(plain.pvalue_), 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "before"),
    [(100, 20), slow(1, 20), slow(10, 20), slow(1, 100), slow(10, 100), slow(100, 100)],
)
def test_size_and_coverage(count, before):
    n, runs = before * 3 // 2, 50
    test = InterventionTest(at=before, controls=range(1, count + 1))
    assert_rate(rejections(test, lambda rng: panel(rng, count, n), runs), runs, 0, 0.1)
    series = (panel(R(seed), count, n, 5, before) for seed in range(runs))
    ends = np.array([test.fit(X).effect_interval_ for X in series])
    assert_rate(np.mean((ends[:, 0] < 5) & (ends[:, 1] > 5)), runs, 0.9, 1)
    assert_rate(np.mean(ends[:, 0] > 0), runs, 0.8, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "most"), [(10, 0.1), slow(50, 0.1), slow(1, 0.25)])
def test_size_and_power_of_a_search(count, most):
    """A plain difference is a slow drift here, and has the bound of that noise."""
    detector = ChangeDetector(controls=range(1, count + 1))
    assert_rate(rejections(detector, lambda r: panel(r, count, 100), 60), 60, 0, most)
    assert_rate(
        rejections(detector, lambda r: panel(r, count, 100, 12), 20), 20, 0.8, 1
    )


@BOTH
def test_the_summary_names_the_controls_that_weigh_most(kind):
    X = pd.DataFrame(noise(200, 6).cumsum(axis=0), columns=[*"abcdef"])
    X["y"] = 0.7 * X.c + 0.3 * X.e + 0.2 * noise(200, seed=1) + 2 * (T(200) >= 100)
    fitted = kind(controls=X.columns[:6]).fit(X)
    assert_allclose(fitted.control_weights_, [0, 0, 0.7, 0, 0.3, 0], atol=0.15)
    assert re.search(r"most weight on c \(\d+ %\), e \(.*explains \d+ %", words(fitted))
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()


@BOTH
@pytest.mark.parametrize("shift", [0, 100])
def test_a_series_outside_all_its_controls_is_warned_of(kind, shift):
    X = panel(R(0), 20, 60)
    X[:, 0] += shift + 200 - X[:, 0].mean()
    text = words(kind(controls=others(X)).fit(X))
    assert ("Warning: the series lies outside all its controls" in text) == bool(shift)


def test_more_controls_than_rows_and_their_placebos(capsys):
    X = panel(R(0), 38, 31, -8, at=19)
    test = InterventionTest(at=19, controls=others(X)).fit(X)
    assert test.effect_ == pytest.approx(-8, abs=1.5)
    assert "Placebos: 38 controls" in words(test)
    _, gaps, _ = test.plot(ax=Figure().subplots()).panels_
    gap = X[:, 0] - X[:, 1:] @ test.control_weights_
    assert_allclose(gaps.lines[39].get_ydata(), gap - gap[:19].mean())
    again = InterventionTest(at=19, controls=others(X), n_jobs=2, verbose=1).fit(X)
    assert again.pvalue_ == test.pvalue_
    assert "Placebos" in capsys.readouterr().err


def test_placebos_that_stray_widen_the_interval():
    X = 100 + noise(60, 21) + 3 * np.outer(T(60) >= 40, noise(21, seed=1))
    X[:, 0] = 100 + noise(60, seed=2) + 3 * (T(60) >= 40)
    test = InterventionTest(at=40, controls=others(X)).fit(X)
    assert not test.reject_
    assert "widen the interval" in words(test)
    assert InterventionTest(at=40).fit(X[:, 0]).reject_


def test_the_weights_ignore_the_affected_rows():
    X = panel(R(0), 10, 60)
    test = InterventionTest(at=40, controls=others(X))
    weights = test.fit(X).control_weights_
    X[40:] += 30 * noise(20, 11)
    assert_allclose(test.fit(X).control_weights_, weights)


def test_the_components_hold_the_controls():
    X = panel(R(0), 10, 120, 8)
    detector = ChangeDetector(controls=others(X)).fit(X)
    parts, mean = detector.components_, X[:, 1:] @ detector.control_weights_
    assert_allclose(sum(parts.values()), X[:, 0])
    assert_allclose(parts["covariates"], mean - mean.mean(), atol=1e-9)
    assert detector.changepoints_.tolist() == [60]
    assert "fit with controls" in detector.plot(ax=Figure().subplots()).background


@BOTH
def test_gaps_in_many_controls_cost_no_row(kind):
    X = panel(R(0), 100, 80, 6)
    X[:, 1:][R(1).random((80, 100)) < 0.05] = np.nan
    fitted = kind(controls=others(X), nan_policy="omit").fit(X)
    assert fitted.changepoints_.tolist() == [40]
    assert "omitted" not in words(fitted).lower()


@BOTH
@pytest.mark.parametrize("factor", [1e150, -1e-150])
def test_units(kind, factor):
    X = panel(R(0), 8, 60, 2)
    plain, scaled = (kind(controls=others(X)).fit(x) for x in (X, factor * X))
    assert_allclose(scaled.control_weights_, plain.control_weights_, atol=1e-6)
    assert scaled.pvalue_ == pytest.approx(plain.pvalue_, 1e-3)


@BOTH
def test_controls_that_are_constant_or_copies(kind):
    y = noise(60).cumsum()
    assert not kind(controls=[1, 2]).fit(np.c_[y, y + 3, y - 1]).reject_
    X = np.c_[noise(60) + 5 * (T(60) >= 30), np.ones((60, 6))]
    assert kind(controls=others(X)).fit(X).changepoints_.tolist() == [30]


def test_each_tested_column_has_its_own_weights():
    X = pl.DataFrame(panel(R(0), 7, 60, 6), [*"abcdefgh"])
    test = InterventionTest(controls=[*"cdefgh"])
    together, apart = test.fit(X), ColumnwiseTest(test).fit(X)
    assert together.control_weights_.shape == (2, 6)
    assert_allclose(together.effect_, apart.results_["effect"], atol=0.3)
    assert apart.results_["reject"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"controls": ["b", "c"], "covariates": "c"}, "'c' is both a control and a"),
        ({"controls": ["b", "b"]}, "'b' is named twice"),
        ({"controls": [*"abc"]}, "none is left to test"),
        ({"controls": "z"}, "controls has 'z', which names no column"),
        ({"controls": noise(60)}, "controls takes the name.*no values"),
        ({"controls": "b", "link": "sqrt"}, "link='sqrt' does not go with controls"),
        ({"controls": [*"bc"], "link": "log"}, "negative values of the controls"),
        ({"controls": [*"bc"], "at": 4}, "4 usable row.*before.*at least 5"),
    ],
)
def test_errors(params, message):
    X = pd.DataFrame(noise(60, 3) + np.array([9, 9, 0]), columns=[*"abc"])
    with pytest.raises(ValueError, match=message):
        InterventionTest(**params).fit(X)


def test_controls_are_for_levels():
    with pytest.raises(ValueError, match="controls are for the mean and the trend"):
        ChangeDetector(functional="variance", controls=1).fit(noise(60, 2))


def test_a_counterfactual_that_stops_at_zero_leaves_no_effect():
    X = np.maximum(5 + 0.3 * noise(60, 2) - np.outer(T(60) >= 40, [9, 0]), 0)
    X[:, 1] += 50 - 20 * (T(60) >= 40)
    test = InterventionTest(at=40, controls=1).fit(X)
    assert_allclose(test.counterfactual_[40:], 0)
    assert test.effect_ == pytest.approx(0, abs=0.1)
    assert not test.reject_
