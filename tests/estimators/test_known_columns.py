"""Covariates, an exposure and weights."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skchange_sn import ChangeDetector, ColumnwiseTest, InterventionTest
from skchange_sn.datasets import make_ar
from support import (
    assert_rate,
    noise,
    rejections,
    seeds,
    shifted,
    slow,
)

T = np.arange(400)
both = pytest.mark.parametrize("kind", [ChangeDetector, InterventionTest])


def driven(rng, size=1.5, coefficient=2):
    x = 3 * make_ar(400, coef=0.95, random_state=rng)[0]
    y = coefficient * x + rng.standard_normal(400) + size * (T >= 200)
    return pd.DataFrame({"x": x, "y": y})


@pytest.mark.slow
def test_a_step_beside_a_persistent_covariate():
    def dated(detector, columns):
        rng = np.random.default_rng(0)
        found = (detector.fit(driven(rng)[columns]).changepoints_ for _ in range(40))
        return np.mean([len(rows) == 1 and abs(rows[0] - 200) <= 5 for rows in found])

    assert_rate(dated(ChangeDetector(covariates=["x"]), ["x", "y"]), 40, 0.9, 1)
    assert_rate(dated(ChangeDetector(), "y"), 40, 0, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("coefficient", [0, slow(2)])
def test_size_beside_a_covariate(coefficient):
    rate = rejections(
        ChangeDetector(covariates="x"), lambda rng: driven(rng, 0, coefficient), 100
    )
    assert_rate(rate, 100, 0, 0.05)


def test_a_step_of_the_driver_is_no_change():
    x = shifted(400, 200, 3, seed=1)
    X = np.c_[2 * x + noise(400), x]
    assert ChangeDetector().fit(X[:, 0]).reject_
    detector = ChangeDetector(covariates=1).fit(X)
    assert not detector.reject_
    assert re.search(
        r"Warning: +the covariate x1 itself steps at row 200", detector.summary()
    )


def test_a_flag_takes_up_its_change():
    X = np.c_[shifted(400, 200), T >= 200]
    detector = ChangeDetector(covariates=1).fit(X)
    assert not detector.reject_
    assert detector.coef_ == pytest.approx([6], abs=0.3)
    assert "told apart" in " ".join(detector.summary().split())


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds, st.floats(-50, 50), st.sampled_from([1e-100, -3.0, 1e100]))
def test_adding_or_rescaling_a_covariate_changes_nothing(seed, multiple, unit):
    X = driven(np.random.default_rng(seed), 0.7)
    other = X.assign(y=X.y + multiple * X.x, x=unit * (X.x + 1000))
    a, b = (ChangeDetector(covariates="x", link="identity").fit(x) for x in (X, other))
    assert b.statistic_ == pytest.approx(a.statistic_, abs=0.1)
    assert b.coef_ * unit == pytest.approx(a.coef_ + multiple, abs=0.01)


@pytest.mark.slow
def test_coefficients_cover_beside_a_season_that_they_share():
    rng, days = np.random.default_rng(0), pd.period_range("2000", periods=60, freq="M")
    wave, covered = np.sin(np.arange(60) * np.pi / 6), []
    for _ in range(40):
        heat = 10 * wave + rng.standard_normal(60)
        X = pd.DataFrame(
            {"heat": heat, "y": 2 * heat - 9 * wave + rng.standard_normal(60)}, days
        )
        low, high = (
            ChangeDetector(covariates="heat", season=12).fit(X).coef_interval_[0]
        )
        covered.append(low < 2 < high)
    assert_rate(np.mean(covered), 40, 0.95, 1)


def test_coefficients_are_in_the_units_of_the_series():
    x = noise(400, seed=1)
    y = 100 * np.exp(0.5 * x + 0.05 * noise(400))
    detector = ChangeDetector(covariates=1).fit(np.c_[y, x])
    assert detector.link_ == "log"
    assert detector.coef_ == pytest.approx([0.5 * y.mean()], 0.02)


def test_components_and_plots():
    X = driven(np.random.default_rng(0), 3)
    detector = ChangeDetector(covariates="x").fit(X)
    parts = detector.components_
    assert_allclose(sum(parts.values()), X.y)
    assert_allclose(
        parts["covariates"], detector.coef_ * (X.x - X.x.mean()).to_numpy(), atol=1e-9
    )
    assert parts["residual"].std() == pytest.approx(1, abs=0.1)
    assert detector.changes_["size"] == pytest.approx([3], abs=0.3)
    assert "Warning" not in detector.summary()
    assert "covariates" in [
        ax.get_ylabel() for ax in detector.plot_components().panels_
    ]
    assert "fit with covariates" in [
        line.get_label() for line in detector.plot().ax_.lines
    ]


def test_a_spike_of_the_driver_is_no_spike():
    x = noise(400, seed=1) + 30 * (T == 70)
    y = x + noise(400) + 20 * (T == 300)
    spikes = ChangeDetector(covariates=0).fit(np.c_[x, y]).spikes_
    assert spikes["position"].tolist() == [300]
    assert spikes["expected"] == pytest.approx(x[300], abs=1.5)


@both
def test_redundant_covariates_are_left_out(kind):
    X = driven(np.random.default_rng(0))
    fitted = kind(covariates=["one", "x", "twice"]).fit(X.assign(one=1, twice=2 * X.x))
    assert fitted.pvalue_ == pytest.approx(kind(covariates="x").fit(X).pvalue_)
    assert fitted.coef_ == pytest.approx([0, 2, 0], abs=0.07)
    assert "twice is left out" in fitted.summary()


@both
def test_a_series_that_its_covariate_explains_exactly(kind):
    x = noise(400).cumsum()
    assert not kind(covariates=1).fit(np.c_[0.3 * x + 7, x]).reject_
    assert kind(covariates=1).fit(
        np.c_[0.3 * x + (T >= 200), x]
    ).changepoints_.tolist() == [200]


def test_a_closure_has_no_weather_but_may_have_a_flag():
    heat, closed = noise(400, seed=1), (T >= 150) & (T < 200)
    X = pd.DataFrame({"y": (50 + 5 * heat + noise(400)) * ~closed, "heat": heat})
    assert ChangeDetector(covariates="heat").fit(X).changepoints_.tolist() == [150, 200]
    assert (
        not ChangeDetector(covariates=["heat", "closed"])
        .fit(X.assign(closed=closed))
        .reject_
    )


def test_several_tested_columns_and_a_slope():
    X = driven(np.random.default_rng(0), 3)
    detector = ChangeDetector(covariates="x").fit(X.assign(z=noise(400, seed=5) - X.x))
    assert_allclose(detector.coef_, [[2], [-1]], atol=0.07)
    assert detector.moved_.tolist() == [[True, False]]
    bent = X.assign(y=2 * X.x + noise(400) + 0.05 * np.maximum(T - 200, 0))
    slopes = (
        ChangeDetector(functional="trend", covariates="x").fit(bent).segment_estimates_
    )
    assert_allclose(slopes.ravel(), [0, 0.05], atol=0.005)


@pytest.mark.every(2)
@both
def test_names_positions_and_containers(kind):
    X = driven(np.random.default_rng(0))
    fitted = kind(covariates="x").fit(X)
    for covariates, table in [
        (0, X.to_numpy()),
        (np.array([-2]), X),
        (X.columns[:1], X),
        (("x",), pl.DataFrame(X.to_dict("list"))),
    ]:
        assert kind(covariates=covariates).fit(table).pvalue_ == fitted.pvalue_
    assert_array_equal(fitted.X_fit_, X)
    assert_array_equal(fitted.predict(X), fitted.labels_)
    with pytest.warns(UserWarning, match="feature names"):
        assert len(fitted.predict_changepoints(X.to_numpy()[::-1])) == 1


def counted(rng, rate=0.1, spread=0.0):
    exposure = np.repeat([10, 1000, 30], 100)
    rates = rate * np.exp(spread * rng.standard_normal(300) - spread**2 / 2)
    return np.c_[rng.poisson(exposure * rates), exposure]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "spread"), [(0.1, 0), slow(0.1, 0.5), slow(0.01, 0), slow(3, 0)]
)
def test_size_on_uneven_denominators(rate, spread):
    found = rejections(
        ChangeDetector(exposure=1), lambda rng: counted(rng, rate, spread), 150
    )
    assert_rate(found, 150, 0, 0.05)


@pytest.mark.slow
def test_size_of_the_bare_rates():
    found = rejections(
        ChangeDetector(), lambda rng: np.divide(*counted(rng, 0.05).T), 150
    )
    assert_rate(found, 150, 0, 0.15)


@pytest.mark.slow
@both
def test_weights_bring_power(kind):
    def make(rng):
        cases = np.round(10 ** rng.uniform(0, 2.5, 200))
        return np.c_[
            rng.standard_normal(200) / cases**0.5 + 0.12 * (T[:200] >= 100), cases
        ]

    assert_rate(rejections(kind(weights=1), make, 30), 30, 0.9, 1)
    assert_rate(rejections(kind(), lambda rng: make(rng)[:, 0], 30), 30, 0, 0.5)


def test_a_segment_has_its_events_over_its_exposure():
    rng = np.random.default_rng(0)
    visits = rng.integers(5, 2000, 400)
    sales = rng.binomial(visits, np.where(T < 200, 0.1, 0.13))
    detector = ChangeDetector(exposure="visits").fit(
        pd.DataFrame({"sales": sales, "visits": visits})
    )
    (row,) = detector.changepoints_
    assert abs(row - 200) <= 2
    assert detector.changes_["before"] == pytest.approx(
        [sales[:row].sum() / visits[:row].sum()]
    )
    assert detector.plot().ax_.get_ylabel() == "sales / visits"
    assert_allclose(sum(detector.components_.values()), sales / visits)


def test_the_link_is_free_unless_it_would_follow_the_exposure():
    rng = np.random.default_rng(0)
    people = np.linspace(1e6, 2e6, 400)
    cases = rng.poisson(people * 1e-3 * np.exp(0.01 * T + 0.05 * noise(400)))
    growing = ChangeDetector(exposure=1).fit(np.c_[cases, people])
    assert (growing.link_, growing.verdict_) == ("log", "steady")
    assert ChangeDetector(exposure=1).fit(counted(rng, 1, 0.5)).link_ == "identity"


@both
def test_even_weights_change_nothing(kind):
    x = shifted(size=0.7)
    assert kind(weights=1).fit(np.c_[x, np.full(200, 7)]).pvalue_ == pytest.approx(
        kind().fit(x).pvalue_
    )


@pytest.mark.every(2)
@both
@pytest.mark.parametrize("role", ["exposure", "weights"])
def test_a_zero_denominator_is_a_gap(kind, role):
    X = counted(np.random.default_rng(0), 3).astype(float)
    holes, gaps = X.copy(), X.copy()
    holes[[5, 150]], gaps[[5, 150]] = 0, np.nan
    fitted = kind(nan_policy="raise", **{role: 1}).fit(holes)
    assert fitted.pvalue_ == kind(nan_policy="omit", **{role: 1}).fit(gaps).pvalue_
    assert re.search("Missing: +2 rows", fitted.summary())


@both
@pytest.mark.parametrize(
    ("params", "cell", "message"),
    [
        ({"covariates": ["z"]}, 1, "'z', which names no column.*'y', 'n'"),
        ({"exposure": 2}, 1, "exposure has 2, which names no column"),
        ({"exposure": ["y", "n"]}, 1, "one column"),
        ({"weights": np.ones(50)}, 1, "no values.*assign"),
        ({"covariates": np.ones((50, 2), int)}, 1, "no values"),
        ({"covariates": pd.DataFrame({"n": np.ones(50)})}, 1, "no values"),
        ({"covariates": np.arange(50) % 2}, 1, "no values"),
        ({"covariates": "n", "weights": 1}, 1, "'n' is named twice"),
        ({"covariates": ["y", "n"]}, 1, "none is left to test"),
        ({"weights": "n"}, -1, r"negative value as weights \(column 'n'\).*row 7"),
        ({"exposure": "n"}, -1, "negative value as exposure.*row 7"),
        ({"exposure": "n"}, 0, "events, but zero exposure.*row 7"),
        ({"exposure": "n"}, np.inf, "infinite.*row 7 of column 'n'"),
    ],
)
def test_errors(kind, params, cell, message):
    X = pd.DataFrame({"y": 5 + T[:50] % 3, "n": np.where(T[:50] == 7, cell, 9.0)})
    with pytest.raises(ValueError, match=message):
        kind(**params).fit(X)


def test_what_cannot_take_them():
    with pytest.raises(ValueError, match=r"not for the variance.*'regression'"):
        ChangeDetector(functional="variance", covariates=1).fit(noise(50, 2))
    with pytest.raises(ValueError, match="at least 22 are needed for 8 covariates"):
        ChangeDetector(covariates=range(1, 9)).fit(noise(20, 9))
    with pytest.raises(ValueError, match=r"limit is 50.*PCA"):
        ChangeDetector(covariates=range(1, 60)).fit(noise(200, 60))


def test_columnwise_with_one_exposure():
    rng = np.random.default_rng(0)
    n = rng.integers(100, 2000, 400)
    X = np.c_[n, rng.poisson(0.1 * n), rng.poisson(np.where(T < 200, 0.1, 0.2) * n)]
    test = ColumnwiseTest(ChangeDetector(exposure=0)).fit(X)
    assert test.results_["column"].tolist() == [1, 2]
    assert [rows.tolist() for rows in test.changepoints_] == [[], [200]]
