"""ChangeDetector beside seasons, trends and gaps."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skchange_sn import ChangeDetector
from skchange_sn.datasets import make_ar
from skchange_sn.functionals import Regression, Transformed
from support import assert_rate, assert_too_many, noise, rejections, shifted, slow

ROWS = np.arange(240)
MONTHS = pd.date_range("1990", periods=240, freq="MS")
SEASON = 8 * np.sin(ROWS * np.pi / 6) + 5 * (ROWS % 12 == 11)
OFF = {"season": None, "trend": False}


def monthly(x):
    return pd.Series(x, MONTHS[: len(x)])


def ar(rng, n=240):
    return make_ar(n, coef=0.5, random_state=rng)[0]


def fit(X, **params):
    """A strict level, so that a test of one series seldom meets a false alarm."""
    return ChangeDetector(alpha=0.005, **params).fit(X)


def test_a_step_under_a_season_and_a_trend():
    x = monthly(SEASON + ROWS / 10 + shifted(240, 150, 4))
    detector = fit(x)
    assert list(detector.change_times_) == [MONTHS[150]]
    assert (detector.season_, detector.time_unit_) == ([12], "month")
    assert_allclose(detector.trend_, [0.1], atol=0.005)
    changes = detector.changes_
    assert_allclose([changes["before"], changes["after"]], [[15.4], [19.4]], atol=0.5)
    text = " ".join(pickle.loads(pickle.dumps(detector)).summary().split())
    assert "a yearly season (period 12)" in text
    assert f"a steady trend, up by {detector.trend_[0]:.3g} per month" in text
    lines = {line.get_label(): line.get_ydata() for line in detector.plot().ax_.lines}
    assert np.std(x - lines["season"]) == pytest.approx(1, abs=0.1)
    assert_allclose(np.diff(lines["mean"])[:100], detector.trend_[0])
    assert_array_equal(detector.predict(x.to_numpy()), detector.labels_)


@pytest.mark.slow
def test_nothing_is_named_that_is_not_there():
    rng = np.random.default_rng(0)
    fits = [fit(monthly(ar(rng) + 5 * (ROWS >= 100))) for _ in range(60)]
    assert_rate(np.mean([bool(f.season_ or f.trend_.any()) for f in fits]), 60, 0, 0.02)


def test_an_even_staircase_shows_without_a_trend():
    stairs = (np.arange(150) // 10 + 0.3 * noise(150, seed=seed) for seed in range(10))
    fits = [
        ChangeDetector(noise="independent", shapes=["step"], **OFF).fit(x)
        for x in stairs
    ]
    assert_rate(np.mean([len(f.changepoints_) >= 12 for f in fits]), 10, 0.95, 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_shape_of_carbon_dioxide(seed):
    """Weeks with gaps, a yearly season, and a rise that quickens."""
    rng, years = np.random.default_rng(seed), np.arange(2200) / 52.18
    x = 315 + 0.8 * years + 0.012 * years**2 + 3 * np.sin(2 * np.pi * years)
    x += 0.3 * ar(rng, 2200) + 0.05 * rng.standard_normal(2200).cumsum()
    x[300:318] = x[::40] = np.nan
    detector = ChangeDetector().fit(
        pd.Series(x, pd.date_range("1958", periods=2200, freq="W"))
    )
    assert detector.season_ == [52.18]
    assert_allclose(detector.trend_ * 52.18, [1.3], atol=0.15)
    assert len(detector.changepoints_) <= 2


def test_filters_see_the_step_and_not_the_trend():
    x = ROWS / 2 + shifted(240, 150, -5)
    assert fit(x, direction="decrease", min_change=4).changepoints_.tolist() == [150]
    assert not fit(x, direction="increase").reject_
    assert not fit(x, min_change=6).reject_


@pytest.mark.parametrize("season", [12, [12], (4, 12), np.array([12.0])])
def test_a_period_in_rows_counts_the_omitted_ones(season):
    x = SEASON + shifted(240, 150, 4)
    x[[5, 60, 61, 62, 200]] = np.nan
    detector = fit(x, season=season)
    assert detector.changepoints_.tolist() == [150]
    assert detector.season_ == sorted(np.ravel(season))


@pytest.mark.parametrize("season", [1, -3, [12, "x"], np.nan, "yearly"])
def test_a_period_that_is_none(season):
    with pytest.raises(ValueError, match="season"):
        fit(noise(100), season=season)


def test_a_period_that_is_too_long():
    with pytest.raises(ValueError, match=r"60 rows needs at least 2 full.*100 rows"):
        fit(noise(100), season=60)


def hourly(index):
    return (
        4 * (index.hour == 8) + 3 * np.cos(index.hour / 4) - 2 * (index.day_of_week > 4)
    )


def daily(index):
    return 3 * (index.day_of_week == 0) + 4 * np.cos(index.day_of_year / 58.13)


@pytest.mark.parametrize(
    ("index", "shape", "periods"),
    [
        (pd.date_range("2021-10", periods=1500, freq="h", tz="CET"), hourly, [24, 168]),
        (pd.date_range("2020", periods=1500), daily, [7, 365.24]),
        (pd.bdate_range("2020", periods=1500), daily, [5, 260.89]),
    ],
    ids=["clock change", "days", "business days"],
)
def test_the_phase_follows_the_labels(index, shape, periods):
    x = pd.Series(shape(index) + shifted(1500, 900, 2.0), index)
    x = x.drop(index[100:113]).drop(index[200::17])
    detector = fit(x)
    assert detector.season_ == periods
    (change,) = detector.change_times_
    assert index[897] <= change <= index[903]
    assert detector.noise_["kind"].tolist() == ["independent"]


@pytest.mark.parametrize("seed", range(4))
def test_a_step_does_not_pass_for_a_year_of_few_cycles(seed):
    x = pd.Series(
        shifted(1096, 620, 3.0, seed=seed), pd.date_range("2020", "2022-12-31")
    )
    detector = fit(x)
    assert_allclose(detector.changepoints_, [620], atol=2)
    assert detector.season_ == []


@pytest.mark.parametrize("row", [96, 103, 150])
def test_nor_for_a_day_of_two_cycles(row):
    times = pd.date_range("2020", periods=200, freq="15min")
    detector = fit(pd.Series(shifted(200, row), times))
    assert (detector.changepoints_.tolist(), detector.season_) == ([row], [])


def test_a_season_that_grows_with_the_level():
    level = np.repeat([100, 300], [150, 90]) * np.exp(0.03 * noise(240))
    detector = fit(monthly(level * np.exp(SEASON / 20)))
    assert detector.changepoints_.tolist() == [150]
    assert "times the troughs" in " ".join(detector.summary().split())


@pytest.mark.every(5)
@pytest.mark.parametrize("trend", [0, 0.37])
@pytest.mark.parametrize("step", [0, 0.3, 1e6])
@pytest.mark.parametrize("season", [0, 1])
def test_without_noise(season, trend, step):
    detector = fit(monthly(season * SEASON + trend * ROWS + step * (ROWS >= 103)))
    assert detector.changepoints_.tolist() == [103] * bool(step)
    assert detector.season_ == [12] * season
    assert_allclose(detector.trend_, [trend], atol=1e-4)


@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e-150), (0, -1e150)])
def test_offsets_and_units(offset, unit):
    x = SEASON + ROWS / 10 + shifted(240, 150, 2)
    plain, other = fit(monthly(x)), fit(monthly(x * unit + offset))
    assert other.statistic_ == pytest.approx(plain.statistic_, rel=1e-3)


@pytest.mark.parametrize(("step", "outlier"), [(1e6, 0), (8, 1e4)])
def test_an_outlier_or_a_huge_step_leaves_the_season_alone(step, outlier):
    x = SEASON[:96] + shifted(96, 50, step)
    x[20] += outlier
    detector = fit(monthly(x))
    assert detector.changepoints_.tolist() == [50]
    lines = {line.get_label(): line.get_ydata() for line in detector.plot().ax_.lines}
    assert_allclose(lines["season"] - lines["mean"], SEASON[:96] - 5 / 12, atol=1.5)


def test_each_column_has_its_own():
    X = noise(240, 3) + np.c_[SEASON, ROWS / 10, 4 * (ROWS >= 150)]
    detector = fit(pd.DataFrame(X, MONTHS, ["a", "b", "c"]))
    assert detector.moved_.tolist() == [[False, False, True]]
    assert_allclose(detector.trend_, [0, 0.1, 0], atol=0.005)
    assert "a: a yearly season" in detector.summary()


@pytest.mark.parametrize("functional", ["variance", "median", "distribution"])
def test_other_parameters_of_the_anomalies(functional):
    change = noise(240) * np.repeat([1, 8], 120)
    change = change if functional == "variance" else shifted(240, 120, 4)
    detector = fit(monthly(SEASON + ROWS / 5 + change), functional=functional)
    assert_allclose(detector.changepoints_, [120], atol=6)
    assert detector.season_ == [12]
    assert detector.plot().ax_.lines
    assert "steady trend" in detector.summary()


def test_a_season_of_the_spread():
    days = pd.date_range("2015", periods=2000)
    x = pd.Series(noise(2000) * np.exp(0.7 * np.cos(days.day_of_year / 58.13)), days)
    detector = fit(x, functional="variance")
    assert (detector.season_, detector.reject_) == ([365.24], False)
    assert "in the spread" in " ".join(detector.summary().split())
    x.iloc[1200:] *= 2
    assert_allclose(fit(x, functional="variance").changepoints_, [1200], atol=25)


def test_a_regression_keeps_the_season_that_its_regressor_explains():
    x = SEASON + noise(240, seed=1)
    X = pd.DataFrame({"x": x, "y": 2 * x + 0.1 * noise(240)}, MONTHS)
    assert fit(X, functional=Regression("y")).season_ == []
    X["y"] += np.cos(ROWS * np.pi / 6) + 0.5 * (ROWS >= 150)
    detector = fit(X, functional=Regression("y"))
    assert (detector.season_, detector.changepoints_.tolist()) == ([12], [150])


def test_the_rows_of_another_functional_are_touched_only_on_request():
    x, above = monthly(SEASON + noise(240)), Transformed(lambda X: X > 5)
    assert fit(x, functional=above).segment_estimates_[0] == np.mean(x > 5)
    assert fit(x, functional=above, season=12).segment_estimates_[0] == 0


def holes(rng):
    """A tenth of the rows, half of them in one run."""
    start = rng.integers(228)
    missing = (rng.random(240) < 0.05) | ((start <= ROWS) & (start + 12 > ROWS))
    return np.where(missing, np.nan, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: SEASON + ar(rng),
        slow(lambda rng: ROWS / 30 + ar(rng)),
        slow(lambda rng: holes(rng) + ar(rng)),
        slow(lambda rng: SEASON + ROWS / 30 + holes(rng) + ar(rng)),
    ],
    ids=["season", "trend", "gaps", "all"],
)
def test_size(make):
    rate = rejections(ChangeDetector(), lambda rng: monthly(make(rng)), 80)
    assert_rate(rate, 80, 0, 0.08)


@pytest.mark.slow
def test_without_them_a_trend_misleads_and_a_season_hides():
    off = ChangeDetector(**OFF)
    assert_too_many(rejections(off, lambda rng: ROWS / 30 + ar(rng), 30), 80, 0.08)

    def found(detector):
        rng = np.random.default_rng(0)
        series = (
            np.resize(20 * rng.standard_normal(12), 240) + ar(rng) for _ in range(30)
        )
        fits = (detector.fit(monthly(x + 3 * (ROWS >= 100))) for x in series)
        return np.mean([any(abs(f.changepoints_ - 100) <= 2) for f in fits])

    assert_rate(found(ChangeDetector()), 30, 0.9, 1)
    assert_too_many(1 - found(off), 30, 0.1)


@pytest.mark.slow
def test_auto_costs_little_power():
    rng, lost = np.random.default_rng(0), []
    for _ in range(120):
        x = monthly(ar(rng) + 1.5 * (ROWS >= 120))
        lost.append(
            ChangeDetector(**OFF).fit(x).reject_ > ChangeDetector().fit(x).reject_
        )
    assert_rate(np.mean(lost), 120, 0, 0.05)


@pytest.mark.slow
def test_rain_with_a_wet_season():
    days = pd.date_range("2015", periods=1200)
    chance = 0.3 + 0.2 * np.cos(days.day_of_year / 58.13)

    def rain(rng):
        return pd.Series((rng.random(1200) < chance) * rng.gamma(0.7, size=1200), days)

    assert_rate(rejections(ChangeDetector(), rain, 20), 20, 0, 0.08)


@pytest.mark.parametrize("count", [2, 3])
def test_a_season_on_dates_that_repeat(count):
    days = pd.date_range("2020", periods=100).repeat(count)
    x = noise(len(days)) + 4 * (days.day_of_week < 5) + 5 * (days >= "2020-03-04")
    detector = ChangeDetector().fit(pd.Series(x, days))
    assert detector.season_ == [7]
    assert list(detector.change_times_) == [pd.Timestamp("2020-03-04")]
