"""What a monitor of any kind reports, and which rows it takes."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

from skchange_sn import SequentialMonitor
from skchange_sn.functionals import Transformed
from support import SCHEMES, assert_rate, noise, shifted, state, watch

pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)
KINDS = {
    "default": {},
    "plain": {"self_normalize": False},
    "open-end": {"horizon": math.inf, "detector": "cusum"},
    "multiscale": {"detector": "multiscale"},
}
by_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def exact(runs, **params):
    """The share of streams whose one step gives one alarm, with the right date."""
    streams = (shifted(260, 150, seed=seed) for seed in range(runs))
    found = (watch(x, 100, restart=True, **params).changepoints_ for x in streams)
    return np.mean([rows.tolist() == [150] for rows in found])


@pytest.mark.slow
@pytest.mark.parametrize(
    "params",
    [
        *({"detector": d, "self_normalize": normalized} for d, normalized in SCHEMES),
        KINDS["open-end"],
        KINDS["multiscale"],
    ],
    ids=str,
)
def test_one_step_gives_one_alarm(params):
    assert_rate(exact(30, **params), 30, 0.9, 1)


@pytest.mark.slow
def test_the_detectors_own_date_does_not():
    assert exact(30, locate="detector") < 0.9 - 3.5 * math.sqrt(0.09 / 30)


@pytest.mark.slow
@pytest.mark.parametrize("detector", ["likelihood-ratio", "cusum"])
def test_date_is_least_squares_on_the_rows_so_far(detector):
    moved = 0
    for seed in range(50):
        x = shifted(200, 120, 1.2, seed=seed)
        params = {"detector": detector, "self_normalize": False}
        monitor = watch(x, 100, **params)
        if not monitor.alarm_:
            continue
        (alarm,) = monitor.alarms_
        early = watch(x[: alarm + 1], 100, **params)
        for seen, rows in (early, x[: alarm + 1]), (monitor, x):
            squares = [
                k * rows[:k].var() + (len(rows) - k) * rows[k:].var()
                for k in range(100, alarm + 1)
            ]
            assert seen.changepoints_.tolist() == [100 + np.argmin(squares)]
        moved += early.changepoints_[0] != monitor.changepoints_[0]
    assert moved


@by_kind
def test_levels_and_times(kind):
    days = pd.date_range("2020", periods=260)
    monitor = watch(pd.Series(34 + shifted(260, 150, 65.0), days), 100, **kind)
    (change,) = pd.DataFrame(monitor.changes_).itertuples()
    assert change.time == change.first == change.last == days[150]
    assert change.alarm_time == days[change.alarm] <= days[153]
    assert (change.before, change.after) == pytest.approx((34, 99), abs=0.3)
    assert 0 < change.pvalue <= 0.05
    text = " ".join(monitor.summary().split())
    assert f"{change.before:.4g} before, {change.after:.4g} after" in text


@pytest.mark.slow
def test_interval_covers():
    covered = []
    for seed in range(200):
        changes = watch(
            shifted(250, 130, 1.5, seed=seed), 100, **KINDS["plain"]
        ).changes_
        covered += [*(changes["first"] <= 130) & (changes["last"] >= 130)]
    assert_rate(np.mean(covered), len(covered), 0.95, 0.99)


@by_kind
def test_a_recovery_does_not_dilute_the_change(kind):
    x = noise(250)
    x[150:160] += 30
    changes = watch(x, 100, **kind).changes_
    assert changes["position"].tolist() == [150]
    assert changes["after"] == pytest.approx([30], abs=1)


def test_a_change_just_before_the_horizon_is_dated_in_the_next_cycle():
    x = shifted(300, 198, 2.5)
    monitor = watch(x, 100, restart=True)
    assert monitor.alarms_[0] >= 200
    assert monitor.changepoints_.tolist() == [198]


@by_kind
def test_summary_after_two_alarms(kind):
    x = noise(520) + np.repeat([0, 20, 5], [150, 150, 220])
    text = watch(x, 100, restart=True, alpha=0.01, **kind).summary()
    assert "Alarm 2" in text
    assert f"mean {x[-100:].mean():.4g} in the latest 100 rows" in text


@by_kind
def test_a_flag_that_never_shows_raises_no_alarm(kind):
    rare = Transformed(lambda X: X > 5)
    x = noise(200) * np.repeat([1, 1.3], 100)
    assert x[100:].max() > x[:100].max()
    assert not watch(x, 100, functional=rare, **kind).alarm_
    x[150:] += 10
    assert watch(x, 100, functional=rare, **kind).changepoints_.tolist() == [150]


@pytest.mark.every(4)
@pytest.mark.parametrize("functional", ["regression", "correlation"])
@pytest.mark.parametrize("kind", ["default", "multiscale"])
def test_an_exact_relation_is_watched_and_not_its_rows(functional, kind):
    x = noise(200) * np.repeat([1, 3], 100)
    X = np.column_stack([x, 0.1 + 2 * x])
    assert not watch(X, 100, functional=functional, **KINDS[kind]).alarm_
    X[150:, 1] = 5 * noise(50, seed=1)
    monitor = watch(X, 100, functional=functional, **KINDS[kind])
    assert monitor.changepoints_ == pytest.approx([150], abs=2)


@by_kind
@pytest.mark.parametrize("idle", ["constant", "copy"])
def test_an_idle_column_is_watched(kind, idle):
    X = np.column_stack(
        [noise(200), 3 * noise(200) if idle == "copy" else np.ones(200)]
    )
    assert not watch(X, 100, **kind).alarm_
    X[150:, 1] += 20
    assert watch(X, 100, **kind).changepoints_.tolist() == [150]


@pytest.mark.parametrize("functional", ["variance", "median"])
def test_a_constant_column_is_watched_for_other_parameters(functional):
    X = np.column_stack([noise(200), np.ones(200)])
    X[150:, 1] += 1 + np.abs(noise(50))
    monitor = watch(X, 100, functional=functional, critical_values="gaussian")
    assert (monitor.changepoints_.tolist(), monitor.alarms_.tolist()) == ([150], [151])


def test_a_bad_row_is_refused_while_rows_are_collected():
    x = np.exp(shifted(300, 110, 20.0))
    monitor = watch(x[:130], 100, functional="tail-index", restart=True)
    assert monitor.status_ == "training"
    with pytest.raises(ValueError, match="zero"):
        monitor.partial_fit(0.0)
    assert monitor.partial_fit(x[130:]).status_ == "monitoring"


def test_a_bad_row_after_the_end_leaves_the_alarm():
    x = np.exp(shifted(150, 110, 20.0))
    monitor = watch(x, 100, functional="tail-index").partial_fit(0.0)
    assert monitor.changepoints_.tolist() == [110]


@pytest.mark.every(8)
@by_kind
@pytest.mark.parametrize("counts", [False, True])
def test_two_readings_a_day(kind, counts):
    x = np.round(noise(200) / 2) if counts else noise(200)
    X = pd.Series(x, pd.date_range("2020", periods=100).repeat(2))
    monitor = watch(X[:151], 100, alpha=0.001, **kind)
    for row in range(151, 170):
        monitor.partial_fit(X[row : row + 1])
    monitor = pickle.loads(pickle.dumps(monitor))
    for replay in X[169:], X[168:170], X[168:169], X[160:]:
        with pytest.raises(ValueError, match="repeats or goes back"):
            monitor.partial_fit(replay)
    assert state(monitor) == state(watch(X[:170], 100, alpha=0.001, **kind))


def test_row_numbers_that_are_called_times():
    X = pd.Series(noise(120)).rename_axis("time")
    monitor = SequentialMonitor().fit(X[:100])
    with pytest.raises(ValueError, match="repeats or goes back"):
        monitor.partial_fit(X)
    assert monitor.partial_fit(X[100:]).n_samples_seen_ == 120


def test_an_omitted_row_is_not_taken_twice():
    X = pd.Series(noise(120), pd.date_range("2020", periods=120))
    X.iloc[109] = np.nan
    monitor = watch(X[:110], 100, nan_policy="omit")
    with pytest.raises(ValueError, match="repeats or goes back"):
        monitor.partial_fit(X[109:])
    assert monitor.partial_fit(X[110:]).n_samples_seen_ == 120


def test_later_times_take_the_zone_of_the_first():
    times = pd.date_range("2020", periods=150, tz="Europe/Berlin")
    X = pd.Series(shifted(150, 120, 50.0), times)
    monitor = watch(X[:110], 100).partial_fit(X[110:].tz_convert("UTC"))
    assert monitor.change_times_.equals(times[[120]])
    assert monitor.change_times_.dtype == times.dtype
