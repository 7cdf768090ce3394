"""Noise as it comes: echoes, clusters, held values, zeros and wild covariates."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skchange_sn import ChangeDetector, InterventionTest
from skchange_sn._detect.changes import Change, Weighed
from skchange_sn._detect.echo import echo_of
from skchange_sn._detect.sorting import Event, without_lone_ends
from skchange_sn.datasets import make_garch
from support import assert_rate, noise, rejections, slow

T, R = np.arange, np.random.default_rng


def fit(X, **params):
    return ChangeDetector(**params).fit(X)


def words(detector):
    return " ".join(detector.summary().split())


def ar(rng, coef, n, lag=1):
    lags = np.r_[1, np.zeros(lag - 1), -coef]
    return lfilter([1], lags, rng.normal(size=n + 300))[300:]


@pytest.mark.parametrize("lag", [4, 7, 12])
def test_an_echo_is_measured(lag):
    found, echo = echo_of(ar(R(0), 0.6, 2000, lag))
    assert (found, echo) == (lag, pytest.approx(0.6, abs=0.06))


def test_white_noise_and_a_fixed_season_have_no_echo():
    wave = 2 * np.sin(T(300) * np.pi / 6)
    for added in 0, wave:
        lags = [echo_of(noise(300, seed=seed) + added)[0] for seed in range(300)]
        assert_rate(np.mean(np.array(lags) > 0), 300, 0, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("lag", "n"), [(4, 200), slow(7, 200), slow(12, 1000)])
def test_size_and_power_beside_an_echo(lag, n):
    def make(size):
        return lambda rng: ar(rng, 0.6, n, lag) + size * (T(n) >= n // 2)

    assert_rate(rejections(ChangeDetector(), make(0), 100), 100, 0, 0.1)
    assert_rate(rejections(ChangeDetector(), make(5), 40), 40, 0.9, 1)


@pytest.mark.slow
def test_volatility_that_clusters_is_the_noise_of_a_variance():
    def garch(rng):
        return make_garch(200, arch=0.08, garch=0.9, random_state=rng)[0]

    def doubled(rng):
        return rng.normal(size=200) * np.repeat([1, 2], 100)

    detector = ChangeDetector(functional="variance")
    assert_rate(rejections(detector, garch, 600), 600, 0, 0.15)
    assert_rate(rejections(detector, doubled, 100), 100, 0.9, 1)


@pytest.mark.slow
def test_a_loud_spell_of_a_walk_is_no_ramp():
    def make(size):
        def walk(rng):
            steps = make_garch(1000, arch=0.1, garch=0.85, random_state=rng)[0]
            return (steps / steps.std()).cumsum() + size * (T(1000) >= 500)

        return walk

    assert_rate(rejections(ChangeDetector(), make(0), 400), 400, 0, 0.12)
    assert_rate(rejections(ChangeDetector(), make(10), 40), 40, 0.9, 1)


def filled_forward(rng):
    x = pd.Series(rng.normal(20, 1, 300))
    return x.mask((rng.random(300) < 0.5) & (T(300) > 0)).ffill().to_numpy()


HELD = {
    "weeks": lambda rng: rng.normal(20, 1, 43).repeat(7),
    "rounded weeks": lambda rng: rng.normal(20, 1, 43).round(2).repeat(7),
    "interpolated": lambda rng: np.interp(T(295), 7 * T(43), rng.normal(20, 1, 43)),
    "filled forward": filled_forward,
    "weekends": lambda rng: rng.normal(20, 1, 200).repeat(np.tile([1, 1, 1, 1, 3], 40)),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", HELD)
def test_held_values_count_once(kind):
    assert_rate(rejections(ChangeDetector(), HELD[kind], 40), 40, 0, 0.05)
    assert_rate(rejections(InterventionTest(at=140), HELD[kind], 20), 20, 0, 0.05)
    assert "values are held" in words(fit(HELD[kind](R(0))))


def test_a_step_in_held_values():
    x = (20 + noise(43) + 5 * (T(43) >= 20)).repeat(7)
    detector = fit(x)
    assert detector.changepoints_.tolist() == [140]
    assert_allclose(detector.segment_estimates_[:, 0], [x[:140].mean(), x[140:].mean()])
    assert_allclose(sum(detector.components_.values()), x)
    assert "Missing" not in words(detector)
    assert words(pickle.loads(pickle.dumps(detector))) == words(detector)
    test = InterventionTest(at=140).fit(x)
    assert test.cumulative_effect_ == pytest.approx(161 * test.effect_)


@pytest.mark.parametrize("season", ["auto", 12, 4])
def test_a_season_in_readings_that_skip_months(season):
    t = T(250)
    x = np.exp(t / 80 + 0.5 * np.sin(t * np.pi / 6) + 0.05 * noise(250))
    months = pd.date_range("2000", periods=250, freq="MS")
    y = pd.Series(np.interp(t, t[::4], x[::4]), months)
    detector = fit(y, season=season)
    assert detector.season_ == ([] if season == 4 else [12])
    assert np.abs(detector.components_["season"]).max() < y.max()


def test_each_column_has_its_own_held_values():
    X = np.column_stack([noise(43).repeat(7), noise(301) + 3 * (T(301) >= 200)])
    detector = fit(X)
    assert detector.changepoints_.tolist() == [200]
    assert detector.moved_.tolist() == [[False, True]]
    assert "258 of 602 values are held" in words(detector)


@pytest.mark.parametrize(
    "x",
    [
        np.cumsum(R(0).choice([-0.25, 0.25, 0.5], 20)).repeat(15),
        T(15.0).repeat(10),
        R(0).poisson(3, 300),
        (R(0).random(300) < 0.3) * R(1).gamma(0.7, size=300),
        np.minimum(100, 99 + ar(R(0), 0.8, 300)),
        noise(5000).cumsum().cumsum(),
    ],
)
def test_values_on_a_grid_or_at_a_bound_are_not_held(x):
    assert "held" not in words(fit(x))


@pytest.mark.parametrize("rows", [[700], [5, 700, 701, 1500]])
def test_a_few_zeros_leave_the_link(rows):
    x = np.exp(0.3 * ar(R(0), 0.95, 2000))
    plain = fit(x)
    x[rows] = 0
    detector = fit(x)
    assert detector.link_ == plain.link_ == "log"
    assert detector.verdict_ == plain.verdict_


@pytest.mark.slow
def test_rare_events_on_an_exact_slope():
    def make(rng):
        return (rng.random(200) < 0.1) + 0.015 * T(200)

    assert_rate(rejections(ChangeDetector(), make, 100), 100, 0, 0.05)


def test_a_gauge_that_is_stuck_leaves_the_season():
    days = pd.date_range("2001", periods=3000)
    x = np.exp(1.5 * np.sin(2 * np.pi * T(3000) / 365.25) + 0.05 * ar(R(0), 0.97, 3000))
    for row in range(90, 3000, 365):
        x[row : row + 8] = x[row]
    detector = fit(pd.Series(x, days))
    assert (detector.season_, len(detector.changepoints_)) == ([365.24], 0)


@pytest.mark.parametrize("estimator", [ChangeDetector(), InterventionTest(at=140)])
def test_a_wild_cell_of_a_covariate(estimator):
    x = R(0).normal(20, 3, 280)
    y = 3 * x + noise(280, seed=1) + 2 * (T(280) >= 140)
    x[50] = -999
    estimator.set_params(covariates="x").fit(pd.DataFrame({"y": y, "x": x}))
    assert estimator.coef_ == pytest.approx([3], abs=0.1)
    assert_allclose(estimator.changepoints_, [140], atol=3)
    assert "x is -999 at row 50" in words(estimator)


def test_a_far_cell_that_the_series_follows_is_not_wild():
    x = R(0).normal(20, 3, 280)
    x[50] = 200
    X = pd.DataFrame({"y": 3 * x + noise(280, seed=1), "x": x})
    assert "omitted" not in words(fit(X, covariates="x"))


@pytest.mark.parametrize("seed", range(3))
def test_a_tremor_is_dated_at_its_start(seed):
    t = T(1500)
    tremor = (t >= 600) * 30 * np.exp(-abs(t - 600) / 200) * np.sin(0.6 * t)
    row = re.search(
        r"spread.*? changed at row (\d+)", words(fit(noise(1500, seed=seed) + tremor))
    )
    assert abs(int(row[1]) - 600) <= 5


def test_a_slope_over_decades_is_per_year():
    days = pd.date_range("1930", periods=12_000)
    detector = fit(pd.Series(T(12_000) / 3652.425 + noise(12_000), days))
    assert re.search(r"up by 0\.(09|1)\d* per year", words(detector))
    assert detector.time_unit_ == "day"


def test_an_hourly_season_and_a_variance_as_a_deviation():
    minutes = pd.date_range("2024", periods=600, freq="min")
    x = pd.Series(3 * np.sin(T(600) * np.pi / 30) + noise(600), minutes)
    assert "an hourly season" in words(fit(x))
    text = words(fit(noise(400) * np.repeat([1, 3], 200), functional="variance"))
    assert "the standard deviation goes from 0.9" in text


@pytest.mark.slow
def test_a_faint_trend_that_passes_for_a_step_is_named():
    trend = np.linspace(0, 2, 240)
    fits = [fit(trend + ar(R(seed), 0.5, 240)) for seed in range(60)]
    named = ["or follows a faint trend" in words(x) for x in fits if x.reject_]
    assert_rate(np.mean(named), len(named), 0.85, 1)


@pytest.mark.slow
def test_a_drift_that_passes_for_a_step_is_often_named():
    named = []
    for seed in range(200):
        x = lfilter([1, -0.93], [1, -0.99], R(seed).normal(size=700))[500:]
        detector = fit(x)
        if 0.01 < detector.pvalue_ <= 0.05:
            named.append(
                bool(re.search("or (drifts slowly|follows a)", words(detector)))
            )
    assert_rate(np.mean(named), len(named), 0.8, 1)


@pytest.mark.slow
def test_a_river_has_its_year_in_spite_of_its_floods():
    days, found = pd.date_range("2001", periods=3650), []
    wetness = np.exp(1.5 * np.sin(2 * np.pi * T(3650) / 365.25))
    for rng in map(R, range(10)):
        rain = (rng.random(3650) < 0.1) * rng.exponential(wetness)
        flow = lfilter([1], [1, -0.9], rain) * rng.lognormal(0, 0.01, 3650) + 0.02
        found.append(bool(fit(pd.Series(flow, days)).season_))
    assert_rate(np.mean(found), 10, 0.8, 1)


def test_an_episode_with_an_unclear_end_is_no_lasting_change():
    ends = [Weighed(Change(row, row), 20.0, row, np.zeros(1)) for row in (40, 50, 90)]
    back = Event(40, 50, (0,), recurring=False, is_back=True)
    left = [ends[0], ends[2]]
    assert without_lone_ends([back], ends, left) == [ends[2]]
    assert without_lone_ends([back._replace(is_back=False)], ends, left) == left
