"""Monitors whose training rows hold outages, steps or holidays."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skchange_sn import SequentialMonitor
from skchange_sn._estimators.monitoring.episodes import levels_of
from skchange_sn.datasets import make_ar, make_fractional_noise
from support import (
    SCHEMES,
    OwnVariance,
    alarm_rate,
    assert_rate,
    noise,
    slow_but,
    state,
    watch,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)
LIVE = {"detector": "multiscale", "restart": True}
KINDS = {
    "default": {},
    "page": {"detector": "page"},
    "plain": {"self_normalize": False},
    "open-end": {"horizon": math.inf},
    "multiscale": {"detector": "multiscale"},
}
EVERY = [
    *({"detector": name, "self_normalize": own} for name, own in SCHEMES),
    {"horizon": math.inf},
    {"horizon": math.inf, "detector": "cusum", "self_normalize": False},
    {"detector": "multiscale"},
]
by_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def steps(levels, lengths, seed=0):
    return np.repeat(levels, lengths) + noise(sum(lengths), seed=seed)


def history(monitor):
    table = monitor.history_changes_
    return list(zip(table["position"].tolist(), table["kind"].tolist(), strict=True))


@pytest.mark.every(8)
@pytest.mark.parametrize("kind", EVERY, ids=str)
def test_an_outage_hides_no_later_jump(kind):
    x = 40 + 2 * noise(2000)
    x[300:400], x[1500:] = 5, 99
    monitor = watch(x, 800, **kind)
    assert history(monitor) == [(300, "episode"), (400, "end")]
    assert monitor.changepoints_.tolist() == [1500]
    assert monitor.alarms_[0] < 1515
    assert monitor.changes_["before"] == pytest.approx([40], abs=0.3)


@pytest.mark.every(6)
@pytest.mark.parametrize("kind", EVERY, ids=str)
def test_a_step_hides_no_later_one(kind):
    monitor = watch(steps([0, 6, 10], [400, 1100, 500]), 800, **kind)
    assert history(monitor) == [(400, "step")]
    assert monitor.changepoints_.tolist() == [1500]
    assert monitor.changes_["before"] == pytest.approx([6], abs=0.2)


@pytest.mark.slow
def test_the_table_and_the_summary_name_them():
    days = pd.date_range("2020", periods=400)
    X = pd.Series(steps([30, 0, 30, 50], [100, 20, 130, 150]), days)
    X.iloc[[3, 110]] = np.nan
    monitor = SequentialMonitor(nan_policy="omit").fit(X)
    table = pd.DataFrame(monitor.history_changes_)
    assert table["time"].tolist() == days[[100, 120, 250]].tolist()
    assert_allclose(table[["before", "after"]], [[30, 0], [0, 30], [30, 50]], atol=0.6)
    text = " ".join(monitor.summary().split())
    assert all(f"{days[row]:%Y-%m-%d} (row {row})" in text for row in (100, 120, 250))
    assert "150 training rows" in text
    assert f"mean {X.iloc[250:].mean():.4g} in the latest 150 rows" in text
    assert "Next step" not in text
    display = monitor.plot()
    assert_array_equal(display.stream_times[display.history], table["time"])
    assert_allclose(display.levels[[0, 105, 200, -1], 0], [30, 0, 30, 50], atol=0.6)
    assert not monitor.alarm_


@pytest.mark.slow
def test_a_step_is_no_part_of_a_later_outage():
    monitor = SequentialMonitor().fit(steps([42, 34, 3, 34], [200, 300, 20, 280]))
    assert history(monitor) == [(200, "step"), (500, "episode"), (520, "end")]


def test_a_level_leaves_out_wild_rows_but_not_rare_events():
    wild = np.r_[9000, 3000, 52, 50, 48, 50, 51, 49, noise(200)]
    events = np.r_[np.zeros(8), np.arange(200) % 10 == 0]
    levels = levels_of(np.column_stack([wild, events]), [8])
    assert_allclose(levels, [[50, 0], [wild[8:].mean(), 0.1]])


def test_the_zeros_before_a_launch_are_no_noise():
    x = np.r_[np.zeros(200), 50 + noise(250), 50 + 4 * noise(150, seed=1)]
    launched = watch(x, 300, functional="variance", **LIVE)
    alone = watch(x[200:], 100, functional="variance", horizon=3, **LIVE)
    assert history(launched) == [(200, "step")]
    assert launched.alarms_ == pytest.approx(200 + alone.alarms_, abs=3)


@pytest.mark.slow
@by_kind
@pytest.mark.parametrize("back", [1, 2, 3])
def test_an_outage_that_has_only_just_ended(kind, back):
    x = steps([50, 58], [400, 200])
    x[280 : 300 - back] = 0
    monitor = watch(x, 300, alpha=0.01, **kind)
    assert history(monitor) == [(280, "episode"), (300 - back, "end")]
    assert monitor.changepoints_.tolist() == [400]


@pytest.mark.parametrize("length", [20, 60])
def test_a_ramp_hides_no_later_step(length):
    x = steps([50, 55], [450, 150]) + np.interp(
        range(600), [100, 100 + length], [0, 15]
    )
    monitor = watch(x, 300, alpha=0.01, **LIVE)
    assert monitor.changepoints_.tolist() == [450]
    assert history(monitor)[0][1] == "ramp"
    assert monitor.history_changes_["position"][[0, -1]] == pytest.approx(
        [100, 100 + length], abs=length / 4
    )


@pytest.mark.slow
def test_a_fall_within_a_rising_trend_is_a_fall():
    monitor = SequentialMonitor().fit(steps([0, -20], [200, 100]) + np.arange(300) / 2)
    table = monitor.history_changes_
    assert_allclose([table["before"], table["after"]], [[100], [80]], atol=1)


@pytest.mark.slow
def test_the_summary_names_the_column_that_moved_and_what_stays_in():
    X = noise(300, 6) * [1e3, 1, 1, 1, 1, 1]
    X[150:, 5] += 9
    assert "row 150: mean (x5)" in " ".join(
        SequentialMonitor().fit(X).summary().split()
    )
    x = noise(300)
    for first in 30, 90, 140, 170, 240:
        x[first : first + 10] -= 50
    assert "count as noise" in " ".join(SequentialMonitor().fit(x).summary().split())


@pytest.mark.slow
@by_kind
def test_a_stable_history_changes_nothing(kind):
    x = make_ar(500, changepoints=[400], shift=8, random_state=0)[0]
    monitor = watch(x, 250, **kind)
    assert pd.DataFrame(monitor.history_changes_).empty
    assert state(monitor)[:4] == state(watch(x, 250, check_history=False, **kind))[:4]


@pytest.mark.slow
@pytest.mark.parametrize("kind", slow_but([*KINDS], "default"))
@pytest.mark.parametrize("row", slow_but([100, 180], 180))
def test_size_after_a_step_to_a_louder_level(kind, row):
    def make(rng):
        x = noise(400, seed=rng)
        return np.where(np.arange(400) < row, x, 50 + 3 * x)

    rate = alarm_rate(SequentialMonitor(**KINDS[kind]), make, 200, 150)
    assert_rate(rate, 150, 0, 0.05)


NOISES = {
    "walk": lambda rng: noise(400, seed=rng).cumsum(),
    "long memory": lambda rng: make_fractional_noise(400, hurst=0.9, random_state=rng)[
        0
    ],
    "slow drift": lambda rng: lfilter([1, -0.93], [1, -0.99], noise(900, seed=rng))[
        500:
    ],
    "daily shifts": lambda rng: noise(400, seed=rng) + 6 * (np.arange(400) % 48 < 16),
    "trend": lambda rng: noise(400, seed=rng) + np.arange(400) / 40,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NOISES)
def test_what_a_series_always_does_is_not_cut_up(name):
    rng, monitor = (
        np.random.default_rng(0),
        SequentialMonitor(critical_values="gaussian"),
    )
    cut = [bool(history(monitor.fit(NOISES[name](rng)))) for _ in range(60)]
    assert_rate(np.mean(cut), 60, 0, 0.01)


@pytest.mark.slow
def test_a_walk_with_a_step_still_looks_like_a_walk():
    for seed in range(5):
        x = noise(400, seed=seed).cumsum() + 60 * (np.arange(400) >= 200)
        monitor = SequentialMonitor(detector="multiscale").fit(x)
        assert history(monitor) == [(200, "step")]
        assert "about independent" not in monitor.summary()
        assert not monitor.predict(np.full(50, x[-1] + 3) + noise(50)).any()


@pytest.mark.every(2)
@pytest.mark.parametrize(("length", "height"), [(8, 10), (1, 100)])
def test_an_outage_stands_out_of_bursts_or_spikes(length, height):
    x = noise(900)
    for first in range(20, 900, 70):
        x[first : first + length] += height
    assert history(SequentialMonitor(**LIVE).fit(x)) == []
    x[400:480] += 30
    assert history(SequentialMonitor(**LIVE).fit(x)) == [
        (400, "episode"),
        (480, "end"),
    ]


@pytest.mark.slow
@by_kind
def test_a_change_in_the_last_rows_is_not_yet_a_level(kind):
    monitor = watch(steps([0, 30], [196, 104]), 200, **kind)
    assert history(monitor) == [(196, "episode")]
    assert monitor.changepoints_.tolist() == [196]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["default", "multiscale"])
@pytest.mark.parametrize("functional", ["variance", "median", OwnVariance()], ids=str)
def test_other_parameters(kind, functional):
    x = noise(1000)
    x[100:160] *= 30
    x[700:] = 20 + 8 * x[700:]
    monitor = watch(x, 500, functional=functional, **KINDS[kind])
    assert monitor.changepoints_ == pytest.approx([700], abs=5)
    if functional != "median":
        assert monitor.history_changes_["position"] == pytest.approx([100, 160], abs=5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["default", "multiscale"])
def test_a_step_of_the_mean_does_not_blind_a_variance(kind):
    x = steps([0, 30], [250, 750])
    x[700:] = 30 + 5 * (x[700:] - 30)
    monitor = watch(x, 500, functional="variance", **KINDS[kind])
    assert monitor.history_changes_["parameter"].tolist() == ["mean"]
    assert monitor.changepoints_ == pytest.approx([700], abs=5)
    assert "step of the mean" in monitor.summary()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["default", "multiscale"])
def test_a_regression_is_watched_from_its_latest_coefficient(kind):
    X = noise(900, 2)
    X[:, 1] += np.repeat([8, 1, 6], [200, 500, 200]) * X[:, 0]
    monitor = watch(X, 500, functional="regression", **KINDS[kind])
    assert monitor.history_changes_["after"][0] == pytest.approx([0, 1], abs=0.3)
    assert monitor.changepoints_ == pytest.approx([700], abs=5)


@pytest.mark.slow
def test_a_restart_allows_for_an_outage_too():
    x = steps([0, 20, -80, 20, 26], [250, 80, 10, 160, 100])
    monitor = watch(x, 200, restart=True)
    assert history(monitor) == [(330, "episode"), (340, "end")]
    assert monitor.changepoints_.tolist() == [250, 500]
    assert len(watch(x, 200, restart=True, check_history=False).alarms_) == 1


@pytest.mark.slow
def test_a_step_that_a_cycle_missed_raises_an_alarm_at_the_restart():
    x = steps([0, 3], [385, 415])
    monitor = watch(x, 200, detector="page", restart=True, alpha=0.01)
    assert monitor.changepoints_.tolist() == [385]
    assert (monitor.alarms_.tolist(), monitor.retrospective_.tolist()) == (
        [399],
        [True],
    )


@pytest.mark.slow
@by_kind
def test_chunks_and_saving_change_nothing(kind):
    x = steps([0, -20, 0, 9, 30, -40, 30, 45], [40, 15, 65, 130, 60, 8, 202, 80])
    X = pd.Series(x, pd.date_range("2020", periods=600, freq="h", tz="Europe/Rome"))
    whole = watch(X, 200, restart=True, **kind)
    monitor = SequentialMonitor(restart=True, **kind).fit(X[:200])
    for start in range(200, 600, 23):
        monitor = pickle.loads(pickle.dumps(monitor.partial_fit(X[start : start + 23])))
    assert history(monitor) == history(whole)
    assert history(whole)[:3] == [(40, "episode"), (55, "end"), (120, "step")]
    assert state(monitor) == state(whole)


CHRISTMAS = [f"{year}-12-{day}" for year in (2021, 2022) for day in range(22, 32)]


def orders(freq="D", repeats=1):
    times = pd.date_range("2021-09", "2023-03", freq=freq).repeat(repeats)
    low = (times.month == 12) & (times.day >= 22)
    level = 100 - 60 * low - 15 * (times.day_of_week > 4) + 20 * (times >= "2023-02")
    return pd.Series(level + noise(len(times)), times)


class LazyCalendar(dict):
    def __contains__(self, day):
        return day.month == 12 and day.day >= 22


@pytest.mark.every(6)
@pytest.mark.parametrize(
    "holidays", [CHRISTMAS, pd.to_datetime(CHRISTMAS), LazyCalendar()]
)
@pytest.mark.parametrize("repeats", [1, 2])
def test_holidays_are_neither_learned_nor_watched(holidays, repeats):
    X = orders(repeats=repeats)
    monitor = SequentialMonitor(season="auto", horizon=10, holidays=holidays, **LIVE)
    monitor = pickle.loads(pickle.dumps(monitor.fit(X[:"2022-03"])))
    assert (history(monitor), monitor.season_) == ([], [7])
    monitor.partial_fit(X["2022-04":])
    assert list(monitor.change_times_) == [pd.Timestamp("2023-02")]
    assert monitor.n_samples_seen_ == len(X)
    assert (
        repeats > 1 or "20 rows were missing, or fell on a holiday" in monitor.summary()
    )
    monitor.set_params(holidays=None).fit(X[:"2022-03"]).partial_fit(X["2022-04":])
    assert len(monitor.alarms_) == 3


def test_a_holiday_is_a_local_day_in_any_chunk():
    hours = pd.date_range("2022-12-01", periods=800, freq="h", tz="Asia/Tokyo")
    X = pd.Series(noise(800) - 50 * (hours.day == 25), hours)
    monitor = SequentialMonitor(holidays=["2022-12-25"], **LIVE).fit(X[:400])
    whole = watch(X, 400, holidays=["2022-12-25"], **LIVE)
    for start in range(400, 800, 5):
        monitor.partial_fit(X[start : start + 5].tz_convert("UTC"))
    assert not monitor.alarm_
    assert_array_equal(monitor.detector_path_, whole.detector_path_)


@pytest.mark.parametrize(
    ("freq", "label", "other"),
    [
        ("W", "2030-01-06", "2030-01-07"),
        ("MS", "2030-02-01", "2030-02-25"),
        ("ME", "2030-02-28", "2030-02-01"),
        ("D", "2030-01-06", "06/01/2030"),
    ],
)
def test_a_future_holiday_that_no_row_could_have_is_refused(freq, label, other):
    X = pd.Series(noise(60), pd.date_range("2020", periods=60, freq=freq))
    monitor = SequentialMonitor(holidays=[label], **LIVE).fit(X)
    assert (
        "holiday"
        in monitor.partial_fit(pd.Series([0.0], [pd.Timestamp(label)])).summary()
    )
    with pytest.raises(ValueError, match="holidays"):
        monitor.set_params(holidays=[other]).fit(X)


def test_holidays_need_dates_and_the_multiscale_detector():
    X = orders()
    monitor = SequentialMonitor(holidays=CHRISTMAS, **LIVE).fit(X[:200])
    before = state(monitor)
    with pytest.raises(ValueError, match="with their dates"):
        monitor.partial_fit(100.0)
    with pytest.raises(ValueError, match="index of dates"):
        monitor.fit(X.to_numpy())
    with pytest.raises(ValueError, match="beside the holidays"):
        monitor.fit(X["2021-12-20":"2021-12-31"])
    assert state(monitor) == before
    with pytest.raises(ValueError, match="multiscale"):
        SequentialMonitor(holidays=CHRISTMAS).fit(X)
