"""A monitor on streams with a season, several units, rare events or louder noise."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import lfilter
from scipy.stats import binom

from skchange_sn import SequentialMonitor
from skchange_sn._statistics.monitor.cycle import Departures
from support import (
    alarm_rate,
    assert_rate,
    assert_too_many,
    follow,
    noise,
    seeds,
    state,
    watch,
)

LIVE = {"detector": "multiscale", "restart": True}
WEEK = np.array([0, 1, 1, 0.5, 2.5, -4.5, -6])


def weekly(x, size=1.0):
    days = pd.date_range("2021-01-04", periods=len(x))
    return pd.Series(50 + x + size * WEEK[days.day_of_week], days, name="sales")


@pytest.mark.slow
def test_size_beside_a_season():
    monitor = SequentialMonitor(detector="multiscale", season="auto", horizon=3)
    rate = alarm_rate(monitor, lambda r: weekly(r.standard_normal(448)), 112, 150)
    assert_rate(rate, 150, 0, 0.05)


@pytest.mark.slow
def test_a_season_costs_little_delay():
    def delay(size, season):
        delays = []
        for seed in range(30):
            X = weekly(noise(260, seed=seed) + 3 * (np.arange(260) >= 200), size)
            alarms = watch(X, 112, season=season, **LIVE).alarms_
            delays.append(min(alarms[alarms >= 200], default=260) - 199)
        return np.median(delays)

    assert delay(3, "auto") <= 2 * delay(0, None) < delay(3, None)


def traffic(rng, night, factor=1.0):
    hours = pd.date_range("2024", periods=1008, freq="h")
    rates = np.where((hours.hour >= 9) & (hours.hour < 17), 100, night)
    return pd.Series(rng.poisson(rates * np.repeat([1, factor], [609, 399])), hours)


@pytest.mark.slow
def test_size_on_counts_with_quiet_nights():
    monitor = SequentialMonitor(detector="multiscale", season="auto")
    assert_rate(alarm_rate(monitor, lambda r: traffic(r, 0.3), 504, 80), 80, 0, 0.05)


@pytest.mark.every(2)
@pytest.mark.parametrize("night", [0, 0.3, 5, 20])
def test_half_the_traffic_is_one_change(night):
    X = traffic(np.random.default_rng(0), night, 0.5)
    monitor = watch(X, 504, season="auto", **LIVE)
    (before,), (after,) = monitor.changes_["before"], monitor.changes_["after"]
    assert after / before == pytest.approx(0.5, abs=0.05)
    assert "Next step" not in monitor.summary()
    assert ("near 0" in monitor.summary()) == (night < 1)


@pytest.mark.every(2)
@pytest.mark.parametrize("labelled", [True, False])
def test_chunks_single_rows_and_saving_agree(labelled):
    X = weekly(noise(1400) + 5 * (np.arange(1400) >= 1200))
    X.iloc[[30, 500, 501]] = np.nan
    kind = LIVE | {"season": "auto", "nan_policy": "omit", "horizon": 100}
    monitor, whole = SequentialMonitor(**kind).fit(X[:112]), watch(X, 112, **kind)
    for start in range(112, 1400, step := 23 if labelled else 1):
        monitor.partial_fit(X[start : start + step] if labelled else X.iloc[start])
        monitor = pickle.loads(pickle.dumps(monitor)) if start == 181 else monitor
    assert_array_equal(monitor.detector_path_, whole.detector_path_)
    assert (monitor.season_, monitor.changepoints_.tolist()) == ([7], [1200])
    assert not labelled or state(monitor) == state(whole)
    assert "weekly season" in monitor.summary()


def test_the_phase_follows_the_dates_over_a_gap():
    X = weekly(noise(400), 5)
    monitor = watch(X.drop(X.index[200:203]), 112, season="auto", horizon=20, **LIVE)
    assert not monitor.alarm_
    assert monitor.plot().series["sales less season"].std() < 1.2


def test_a_refused_chunk_leaves_the_phase():
    X = weekly(noise(300))
    monitor = SequentialMonitor(season="auto", **LIVE).fit(X[:112])
    with pytest.raises(ValueError, match="goes back"):
        monitor.partial_fit(X[100:111])
    monitor.partial_fit(X[112:].to_numpy())
    assert_array_equal(
        monitor.detector_path_, watch(X, 112, season="auto", **LIVE).detector_path_
    )


def test_memory_stays_bounded():
    monitor = SequentialMonitor(season=7, horizon=1000, **LIVE)
    x = weekly(noise(40_000)).to_numpy()
    early = len(pickle.dumps(monitor.fit(x[:112]).partial_fit(x[112:4000])))
    assert len(pickle.dumps(monitor.partial_fit(x[4000:]))) < 1.05 * early


@pytest.mark.parametrize("dated", [True, False])
def test_a_season_that_was_not_asked_for_is_advised(dated):
    X = weekly(noise(112)) if dated else weekly(noise(112)).to_numpy()
    advised = follow(SequentialMonitor(**LIVE).fit(X), X)
    assert (advised.season, advised.season_) == ("auto" if dated else 7, [7])


def test_the_papers_detectors_refuse_a_season():
    with pytest.raises(ValueError, match=r"no season.*multiscale.*RemoveSeason"):
        SequentialMonitor(season=7).fit(noise(100))


def in_two_units():
    """The price rises by 10 % at row 300, and the load by 2 % at row 500."""
    X = pd.DataFrame(noise(700, 2) * [0.01, 5] + [2, 5000], columns=["price", "load"])
    X.loc[300:, "price"] += 0.2
    X.loc[500:, "load"] += 100
    return X


@pytest.mark.every(12)
@pytest.mark.parametrize("functional", ["mean", "median"])
@pytest.mark.parametrize(
    ("least", "changes"),
    [
        ("1%", [300, 500]),
        ("5%", [300]),
        ([0.5, 50], [500]),
        (["5%", 50], [300, 500]),
        ({"load": "4%"}, [300]),
        (pd.Series({"load": 50, "price": 1}), [500]),
    ],
)
def test_a_least_change_for_each_column(functional, least, changes):
    monitor = watch(
        in_two_units(), 200, functional=functional, min_change=least, horizon=20, **LIVE
    )
    assert monitor.changepoints_.tolist() == changes
    assert ("%" in monitor.summary().split("Alternative")[1]) == ("%" in str(least))


def test_a_percentage_follows_the_level():
    x = noise(900) / 10 + np.repeat([100, 20, 23], 300)
    assert watch(x, 200, min_change="10%", **LIVE).changepoints_.tolist() == [300, 600]


@pytest.mark.parametrize(
    ("least", "message"),
    [
        ([1, 2, 3], "3 entries, but 2"),
        ({"cost": 1}, "'cost', which names no column"),
        ([1, -1], "not negative"),
        ("five", "such as '5%'"),
    ],
)
def test_bad_least_changes(least, message):
    with pytest.raises(ValueError, match=message):
        SequentialMonitor(min_change=least, **LIVE).fit(in_two_units()[:200])


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1.0, math.inf])
def test_size_on_events_that_training_may_miss(horizon):
    def rounded(rng):
        return rng.normal(0, 0.2, 200).round()

    monitor = SequentialMonitor(horizon=horizon)
    assert_rate(alarm_rate(monitor, rounded, 100, 200), 200, 0, 0.05)
    streams = (rounded(np.random.default_rng(seed)) for seed in range(200))
    at_the_first = np.mean([x.any() and not x[:100].any() for x in streams])
    assert_too_many(at_the_first, 200, 0.05)


@pytest.mark.parametrize("horizon", [3.0, math.inf])
def test_a_step_after_a_lone_event(horizon):
    x = np.r_[np.zeros(300), np.ones(50)]
    x[150] = 1
    monitor = watch(x[:200], 100, horizon=horizon)
    monitor = pickle.loads(pickle.dumps(monitor)).partial_fit(x[200:])
    assert monitor.changepoints_.tolist() == [300]
    assert monitor.alarms_[0] <= 303


@pytest.mark.slow
@given(seed=seeds, rate=st.sampled_from([0.01, 0.05, 0.3]), cut=st.integers(0, 9))
def test_departures_equal_the_formula(seed, rate, cut):
    rows = 60 + np.flatnonzero(np.random.default_rng(seed).random(600) < rate)
    expected = -1
    for k, row in reversed([*enumerate(rows)][1:]):
        tails = [binom.sf(k - i - 1, k, 1 - rows[i] / row) for i in range(k)][-16:]
        expected = row if min(tails) * k * (k + 1) * len(tails) <= 0.05 else expected
    departures, found, _ = Departures(0.05).after(rows[:cut])
    assert (found if found >= 0 else departures.after(rows[cut:])[1]) == expected


@pytest.mark.slow
def test_an_alarm_for_louder_noise_says_so():
    streams = (noise(500, seed=seed) * np.repeat([1, 10], 250) for seed in range(60))
    monitors = [watch(x, 200, detector="multiscale", horizon=2) for x in streams]
    kinds = [{*monitor.changes_["kind"]} for monitor in monitors]
    assert_too_many(np.mean([*map(len, kinds)]), 60, 0.05)
    assert_rate(np.mean(["step" in own for own in kinds]), 60, 0, 0.05)
    monitor = monitors[kinds.index({"spread"})]
    assert "the spread changed" in monitor.summary()
    assert "for the spread" in monitor.plot().title


@pytest.mark.parametrize(
    "after",
    [
        lambda z: z + 3,
        lambda z: 3 * z + 8,
        lambda z: z + np.minimum(5 * np.arange(250), 50),
        lambda z: 3 * z + 50 * (np.arange(250) < 10),
    ],
    ids=["step", "louder step", "ramp", "outage"],
)
def test_a_new_level_is_not_put_down_to_the_spread(after):
    x = np.r_[noise(250), after(noise(250, seed=1))]
    monitor = watch(x, 200, detector="multiscale", horizon=2)
    assert monitor.changes_["kind"].tolist() == ["step"]


def test_the_autocorrelation_is_watched_through_scores_without_memory():
    x = lfilter([1], [1, -0.7], noise(20_000))[:, None]
    functional = SequentialMonitor(functional="autocorrelation")._draft(0).functional_
    new, old = functional._scorer(x)(x, 0)[:, 0], functional._tame_scores(x)[:, 0]
    limit = 3.5 / len(x) ** 0.5
    assert abs(np.corrcoef(new[1:], new[:-1])[0, 1]) < limit
    assert np.corrcoef(old[1:], old[:-1])[0, 1] > limit
