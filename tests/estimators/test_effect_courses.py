"""An effect of any course and in several periods, with one total."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skchange_sn import InterventionTest
from skchange_sn._detect.settings import plain_request
from skchange_sn._effects.courses import Window
from support import assert_rate, noise, rejections, seeds, slow

T, R = np.arange, np.random.default_rng
DAYS = pd.date_range("2021", periods=280)
WAVE = [4000, 44000, 9000, 1000]
TWO = {"at": [50, 150], "until": [74, 174]}
IN_TWO = np.isin(T(200) // 25, [2, 6])


def fit(X, **params):
    return InterventionTest(**params).fit(X)


def words(fitted):
    return " ".join(fitted.summary().split())


def covers(test, true):
    low, high = test.effect_interval_
    return low <= true <= high


@pytest.mark.parametrize("n", [174, 3000])
def test_the_peak_of_a_wave_counts(n):
    x = R(0).normal(43000, 1500, n)
    x[-4:] += WAVE
    test = fit(x, at=n - 4)
    assert test.cumulative_effect_ == pytest.approx(x[-4:].sum() - 4 * 43000, abs=1500)
    assert test.reject_
    assert re.search(rf"no simple one, and is largest at row {n - 3}", words(test))
    assert "Warning" not in words(test)


@pytest.mark.parametrize("link", ["identity", "log"])
def test_a_long_wave_beside_a_season(link):
    plain = 100 + 20 * np.sin(2 * np.pi * T(280) / 7)
    wave = 200 * np.exp(-(((T(280) - 230) / 10) ** 2)) * (T(280) >= 200)
    y = pd.Series(plain + wave + 3 * noise(280), DAYS)
    test = fit(y, at=200, link=link)
    assert test.cumulative_effect_ == pytest.approx(wave.sum(), rel=0.1)


@pytest.mark.slow
def test_faster_growth_is_found_by_default():
    line = 100 + 10 * T(24) + 8 * (T(24) - 11).clip(0)
    fits = [fit(line + R(seed).normal(0, 8, 24), at=12) for seed in range(30)]
    assert np.median([each.effect_ for each in fits]) == pytest.approx(52, abs=8)
    assert_rate(np.mean([covers(each, 52) for each in fits]), 30, 0.95, 1)
    assert "it grows steadily" in words(fit(line + noise(24), at=12))


def test_a_gap_that_opens_slowly_has_its_size():
    gap = 10 / (1 + np.exp(0.8 * (34 - T(43)))) * (T(43) >= 30)
    for seed in range(5):
        common = 3 * R(seed).normal(size=43).cumsum()
        X = np.c_[common + gap, common] + 0.3 * noise(43, 2, seed=seed)
        assert fit(X, at=30, controls=1).effect_ == pytest.approx(gap[30:].mean(), 0.15)


def spiky(rng):
    return rng.normal(size=100) + (rng.random(100) < 0.03) * rng.exponential(15, 100)


@pytest.mark.slow
@pytest.mark.parametrize("at", [50, slow(90)])
def test_the_usual_spikes_are_no_effect(at):
    assert_rate(rejections(InterventionTest(at=at), spiky, 100), 100, 0, 0.05)


def test_a_wild_cell_before_the_date_hides_no_effect():
    x = 50 + noise(200) + (T(200) >= 100)
    x[30] = -999
    test = fit(x, at=100)
    assert test.reject_
    assert test.effect_ == pytest.approx(1, abs=0.3)


@st.composite
def cases(draw):
    """A table with an effect, and the arguments for it."""
    rng, n = R(draw(seeds)), draw(st.sampled_from([40, 140]))
    x = lfilter([1], [1, -draw(st.sampled_from([0, 0.7, 1]))], rng.normal(size=n))
    x += draw(st.sampled_from([0, 3])) * np.sin(2 * np.pi * T(n) / 7)
    x[n // 2 :] += draw(st.sampled_from([0, -6, 4]))
    x[n // 2 + draw(st.integers(0, 8))] += draw(st.sampled_from([0, 25]))
    if draw(st.booleans()):
        x = 1.0 * rng.poisson(np.exp(4 * (x - x.min()) / np.ptp(x) - 1))
    x[rng.random(n) < draw(st.sampled_from([0, 0.1]))] = np.nan
    X = pd.DataFrame({"y": x, "z": rng.uniform(1, 3, n)}, DAYS[:n])
    role = draw(st.sampled_from(["covariates", "weights", "exposure", "controls"]))
    dates = {"at": [n // 2, n - 6], "until": [n // 2 + 8, None]}
    dates = draw(st.sampled_from([dates, {"at": n // 2}]))
    return X, {role: "z", "nan_policy": "omit", **dates}


@pytest.mark.slow
@given(cases())
def test_the_attributes_the_summary_and_the_plot_give_one_total(case):
    X, params = case
    test = fit(X, **params)
    display = test.plot(ax=Figure().subplots())
    total = test.cumulative_effect_
    drawn = display.panels_[-1].lines[1].get_ydata()[-1]
    assert drawn == pytest.approx(total, abs=1e-6)
    said = re.search(r"Total: over \d+ rows, [a-z ]+ (-?[\d.,e-]*\d)", words(test))[1]
    assert abs(float(said.replace(",", ""))) == pytest.approx(abs(total), 0.01)
    low, high = test.effect_interval_
    assert low <= test.effect_ <= high
    if X.y.min() >= 0:
        assert test.counterfactual_.min() >= 0
        band = display.ax_.collections[0].get_paths()
        assert min(path.vertices[:, 1].min() for path in band) >= 0


def test_held_rows_count_in_the_total_that_is_drawn():
    x = (20 + noise(60) + 3 * (T(60) >= 30)).repeat(5)
    test = fit(x, at=150)
    drawn = test.plot(ax=Figure().subplots()).panels_[-1].lines[1].get_ydata()
    assert drawn[-1] == pytest.approx(test.cumulative_effect_)
    assert test.cumulative_effect_ == pytest.approx(450, rel=0.2)


@given(st.sets(st.integers(6, 60), min_size=1, max_size=16))
def test_a_free_line_can_take_any_values_at_its_knots(later):
    knots = (5, *sorted(later))
    window = Window(((5, knots[-1] + 1),), knots=knots)
    values = noise(len(knots))
    line = np.interp(T(70), knots, values, left=0, right=0)
    sizes = np.r_[line[window.rows].mean(), np.diff(values)]
    assert_allclose(sizes @ window.regressors(plain_request(70)), line, atol=1e-12)


@pytest.mark.parametrize("peaks", [[280], [210, 260]])
def test_late_waves_are_no_loud_noise(peaks):
    wave = sum(30 * np.exp(-(((T(300) - peak) / 4) ** 2)) for peak in peaks)
    for seed in range(4):
        test = fit(wave + lfilter([1], [1, -0.5], noise(300, seed=seed)), at=200)
        assert test.reject_
        assert test.cumulative_effect_ == pytest.approx(wave.sum(), abs=100)


def test_two_periods_have_one_effect():
    x = noise(200) + 3 * IN_TWO
    test = fit(x, **TWO)
    assert test.effect_ == pytest.approx(3, abs=0.4)
    assert test.changepoints_.tolist() == [50, 75, 150, 175]
    assert test.cumulative_effect_ == pytest.approx(50 * test.effect_)
    assert "from row 50 to row 74 and from row 150 to row 174" in words(test)
    assert "after the date" not in words(test)


@pytest.mark.every(3)
@pytest.mark.parametrize(
    "dates",
    [
        {"at": (150, 50), "until": (174, 74)},
        {"at": np.array([50, 60, 150]), "until": [59, 74, 174]},
        {"at": DAYS[[50, 150]], "until": ["2021-03-16", "2021-06-24"]},
    ],
)
def test_ways_to_write_periods(dates):
    y = pd.Series(noise(200) + IN_TWO, DAYS[:200])
    assert fit(y, **dates).pvalue_ == fit(y, **TWO).pvalue_


@pytest.mark.slow
@pytest.mark.parametrize("coef", [0.5, slow(1)])
def test_size_and_power_in_two_periods(coef):
    def make(rng):
        return lfilter([1], [1, -coef], rng.normal(size=200))

    test = InterventionTest(**TWO)
    assert_rate(rejections(test, make, 60), 60, 0, 0.05)
    assert_rate(rejections(test, lambda rng: make(rng) + 3 * IN_TWO, 20), 20, 0.9, 1)


def test_many_short_periods():
    starts = T(10, 280, 14)
    inside = np.isin(T(280), np.r_[starts, starts + 1])
    test = fit(noise(280) + 2 * inside, at=starts, until=starts + 1)
    assert covers(test, 2)
    assert test.reject_
    assert "and in 17 more" in words(test)


@pytest.mark.every(2)
@pytest.mark.parametrize("seed", range(4))
def test_no_fraction_of_nothing(seed):
    test = fit(np.r_[np.zeros(120), R(seed).poisson(1, 80)], at=120)
    assert test.reject_
    assert np.isnan([test.relative_effect_, *test.relative_effect_interval_]).all()


def test_no_fraction_of_values_around_zero():
    assert np.isnan(fit(0.5 + noise(200) + 2 * (T(200) >= 100)).relative_effect_)


@pytest.mark.slow
@pytest.mark.parametrize("mean", [1, slow(30)])
def test_counts_that_fall_to_zero(mean):
    series = (np.r_[R(seed).poisson(mean, 120), np.zeros(80)] for seed in range(30))
    assert_rate(np.mean([covers(fit(x, at=120), -mean) for x in series]), 30, 0.95, 1)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.7, slow(1.5)])
def test_closed_weekends_have_no_effect(factor):
    is_open, hits = DAYS.day_of_week < 5, []
    for seed in range(20):
        counts = R(seed).poisson(100 * is_open * np.where(T(280) < 140, 1, factor))
        test = fit(pd.Series(counts, DAYS), at=140)
        hits.append(covers(test, (factor - 1) * 500 / 7))
        assert test.counterfactual_.min() >= 0
        assert test.counterfactual_[~is_open].max() < 2
    assert_rate(np.mean(hits), 20, 0.95, 1)


def test_each_column_has_its_own_course():
    X = noise(200, 2) + np.c_[3 * (T(200) >= 196), np.r_[np.zeros(196), 5, 40, 9, 1]]
    assert fit(X, at=196).cumulative_effect_ == pytest.approx(
        X[196:].sum(axis=0), abs=1
    )


def test_the_shortest_series_has_a_summary_with_ramps_alone():
    assert "from row 4 on" in words(fit(noise(8), shapes=["ramp"]))


def test_an_older_fit_still_names_the_spikes_that_it_left_out():
    state = fit(noise(200) + 3 * (T(200) >= 100)).__getstate__()
    for name in "periods", "is_free", "shares", "placebos", "widening":
        del state["result"][name]
    state["result"] |= {"start": 100, "stop": 200, "n_spikes": np.array([2])}
    loaded = InterventionTest.__new__(InterventionTest)
    loaded.__setstate__(state | {"format_version": 12})
    assert "Spikes: 2 of the affected rows" in words(loaded)
