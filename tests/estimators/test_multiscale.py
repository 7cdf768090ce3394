import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skchange_sn import SequentialMonitor
from skchange_sn import functionals as f
from skchange_sn.critical_values import BaseCriticalValues, Simulated
from skchange_sn.critical_values import _replicator as replicator
from skchange_sn.datasets import make_ar
from support import (
    OwnVariance,
    alarm_rate,
    assert_rate,
    assert_too_many,
    noise,
    shifted,
    slow_but,
    state,
    watch,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)


def live(X, m=100, **params):
    params = {"restart": True, "alpha": 0.001} | params
    return watch(X, m, detector="multiscale", **params)


def steps(levels, lengths, p=None):
    return (np.repeat(levels, lengths) + noise(sum(lengths), p).T).T


def steady_and_normal(innovations, count):
    return np.tile([0.0, 0.0, 3.0], (count, 1))


def persistent(rng):
    return make_ar(300, coef=0.7, random_state=rng)[0]


@pytest.mark.parametrize(
    "functional", slow_but(["mean", f.Quantile(0.9)], "mean"), ids=str
)
def test_size_under_autocorrelation(functional):
    monitor = SequentialMonitor(detector="multiscale", functional=functional, horizon=2)
    assert_rate(alarm_rate(monitor, persistent, 100, 80), 80, 0, 0.05)
    monitor.set_params(critical_values="gaussian")
    assert_too_many(alarm_rate(monitor, persistent, 100, 80), 80, 0.05)


@pytest.mark.slow
def test_size_under_volatility_needs_it_in_the_replicates(monkeypatch):
    def bursts(rng):
        x, variance = rng.standard_normal(800), 1.0
        for t, shock in enumerate(x):
            x[t] = shock * variance**0.5
            variance = 0.05 + 0.25 * x[t] ** 2 + 0.7 * variance
        return x

    monitor = SequentialMonitor(detector="multiscale", horizon=3)
    assert_rate(alarm_rate(monitor, bursts, 200, 60), 60, 0, 0.05)
    monkeypatch.setattr(replicator, "volatility_models", steady_and_normal)
    assert_too_many(alarm_rate(monitor, bursts, 200, 60), 60, 0.05)


@pytest.mark.slow
def test_size_under_large_lasting_shocks_needs_tails_beyond_the_sample(monkeypatch):
    def shocks(rng):
        return make_ar(1650, coef=0.9, df=3, random_state=rng)[0]

    monitor = SequentialMonitor(detector="multiscale", horizon=10)
    assert_rate(alarm_rate(monitor, shocks, 150, 40), 40, 0, 0.05)
    monkeypatch.setattr(replicator, "volatility_models", steady_and_normal)
    assert_too_many(alarm_rate(monitor, shocks, 150, 40), 40, 0.05)


@pytest.mark.slow
def test_alpha_holds_in_every_stretch_of_an_old_stream():
    monitor = live(
        noise(300_200), 200, horizon=5, alpha=0.1, critical_values="gaussian"
    )
    assert_rate(len(monitor.alarms_) / 300, 300, 0.07, 0.1)


@pytest.mark.slow
def test_a_long_horizon_is_extrapolated():
    monitor = SequentialMonitor(
        detector="multiscale", horizon=200, alpha=0.2, critical_values="gaussian"
    )
    rate = alarm_rate(monitor, lambda rng: noise(20_100, seed=rng), 100, 200)
    assert_rate(rate, 200, 0.1, 0.2)


def test_it_is_quick_after_a_thousand_quiet_rows():
    quick = []
    for seed in range(10):
        monitor = watch(noise(1300, seed=seed), 300, detector="multiscale", horizon=5)
        for later in noise(8, 24, seed + 10) if not monitor.alarm_ else ():
            cases = later + 1, later[:4] + 3, later[:4] + 20
            quick.append([monitor.predict(x)[-1] for x in cases])
    assert len(quick) >= 56
    for share in np.mean(quick, axis=0):
        assert_rate(share, len(quick), 0.5, 1)


@pytest.mark.parametrize("rows", [4, 30, 500])
def test_an_outage_and_its_end(rows):
    monitor = live(steps([90, 25, 90], [1500, rows, 200]))
    changes = pd.DataFrame(monitor.changes_)
    assert changes["position"].tolist() == [1500, 1500 + rows]
    assert changes["alarm"].tolist() == [1503, 1503 + rows]
    assert changes["before"].tolist() == pytest.approx([90, 25], abs=1.5)
    assert changes["after"].tolist() == pytest.approx([25, 90], abs=1.5)
    assert (changes["pvalue"] < 0.001).all()
    assert monitor.status_ == "monitoring"


@pytest.mark.parametrize("height", [15, 1e6, -1e300])
def test_spikes_raise_no_alarm_and_blind_nothing(height):
    x = shifted(600, 520, 4.0)
    (without,) = live(x).alarms_
    x[[200, 300, 301, 400, 401, 402, 500, 502]] = height
    monitor = live(x)
    assert monitor.changepoints_.tolist() == [520]
    assert monitor.alarms_[0] <= without + 2


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("functional", "x", "least"),
    [
        ("mean", steps([0, 4, 14], [200, 200, 100]), 6),
        ("median", steps([0, 5, 35], [200, 200, 100]), 10),
        ("variance", noise(500) * np.repeat([1, 2.5, 15], [200, 200, 100]), 40),
    ],
    ids=["mean", "median", "variance"],
)
def test_min_change_is_in_the_parameters_units(functional, x, least):
    found = live(x, functional=functional, alpha=0.01).changepoints_
    assert found == pytest.approx([200, 400], abs=8)
    large = live(x, functional=functional, alpha=0.01, min_change=least)
    assert large.changepoints_ == pytest.approx([400], abs=2)


@pytest.mark.parametrize(
    ("direction", "rows"), [("increase", [200, 260]), ("decrease", [230, 400])]
)
def test_direction(direction, rows):
    monitor = live(steps([0, 9, 0, 9, 0], [200, 30, 30, 140, 50]), direction=direction)
    assert monitor.changepoints_.tolist() == rows
    moves = monitor.changes_["after"] - monitor.changes_["before"]
    assert np.abs(moves) == pytest.approx([9, 9], abs=1)


def test_one_column_may_rise_as_another_falls():
    X = noise(300, 2) + np.outer(np.arange(300) >= 200, [-30, 2])
    assert live(X, direction="increase").changepoints_ == pytest.approx([200], abs=4)


@pytest.mark.every(8)
@pytest.mark.parametrize(
    "functional",
    [
        "variance",
        "covariance",
        "correlation",
        "regression",
        "rank",
        "distribution",
        "tail-index",
        OwnVariance(),
    ],
    ids=str,
)
def test_any_functional_reports_a_change_and_the_return(functional):
    X = noise(900, 2)
    X[300:600, 1] += 12 * X[300:600, 0]
    if functional == "rank":
        X[300:600] += 30
    found = live(X, 250, functional=functional, alpha=0.01).changepoints_
    assert found == pytest.approx([300, 600], abs=8)


def test_a_median_is_followed_out_of_its_training_range():
    monitor = live(steps([0, 10, 20], [200, 80, 80]), functional="median")
    assert monitor.changepoints_.tolist() == [200, 280]


def test_a_louder_level_gives_one_alarm():
    x = noise(700) * np.repeat([1, 100], [200, 500]) + np.repeat([0, 2000], [200, 500])
    assert live(x).changepoints_.tolist() == [200]


def test_a_new_kind_of_noise_is_learned():
    x = np.r_[noise(300), 20 + lfilter([1], [1, -0.9], noise(3000, seed=1))]
    monitor = live(x, 200, alpha=0.01)
    assert monitor.changepoints_[0] == 300
    assert monitor.alarms_.max() < 600
    assert monitor.partial_fit(noise(50) - 20).changepoints_[-1] == 3300


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["both", "increase"])
def test_errors_that_training_never_saw(direction):
    counts = []
    for seed in range(10):
        x = (np.random.default_rng(seed).random(1500) < 0.1) * (np.arange(1500) >= 700)
        monitor = live(x, 300, direction=direction)
        assert (
            700 <= monitor.changepoints_[0] < monitor.alarms_[0] <= np.flatnonzero(x)[5]
        )
        counts.append(len(monitor.alarms_))
    assert_rate(np.mean(np.equal(counts, 1)), 10, 0.9, 1)


def test_a_spike_is_no_part_of_a_level():
    x = steps([50, 45], [300, 200])
    x[350] = 5000
    monitor = live(x, direction="decrease")
    assert monitor.changes_["after"] == pytest.approx([45], abs=0.3)
    assert monitor.plot().levels[-1] == pytest.approx([45], abs=0.3)


def test_levels_allow_for_changes_that_are_not_reported():
    monitor = live(steps([70, 30, 70], [300, 40, 30]), direction="decrease")
    display = monitor.plot()
    assert display.unreported.tolist() == [340]
    assert display.levels[[0, 300, 340], 0] == pytest.approx([70, 30, 70], abs=0.5)
    assert "in the latest 30 rows" in monitor.summary()


def test_the_column_that_raised_the_alarm_is_named():
    X = pd.DataFrame(noise(300, 3) * [3, 1e6, 0.01], columns=["a", "b", "c"])
    X.loc[200:, "c"] += 0.1
    monitor = live(X)
    assert "seen in the mean (c)" in " ".join(monitor.summary().split())
    assert [ax.get_ylabel() for ax in monitor.plot().series_axes_] == ["a", "b", "c"]


def test_a_correlation_is_followed_through_a_change_of_mean():
    X = noise(1200, 2)
    X[400:, 1] = (3 * X[400:, 0] + X[400:, 1]) / 10**0.5 + 5
    monitor = live(X, 200, functional="correlation", alpha=0.05)
    assert monitor.changepoints_[0] == pytest.approx(400, abs=200)


def test_a_stuck_sensor_that_wakes():
    x = np.r_[np.full(70_000, 0.1), 5 + noise(400)]
    x[[500, 65_635]] = 7  # the second is the last row before the sums begin anew
    assert live(x).changepoints_.tolist() == [70_000]


@pytest.mark.every(4)
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    "params",
    [{"direction": "increase"}, {"functional": "median", "min_change": 2}],
    ids=["mean", "median"],
)
def test_chunks_and_saving_change_nothing(params, restart):
    x = steps([0, 8, 0, 30, 0], [1200, 15, 400, 900, 85], p=2)
    x[1615:2515] *= 3
    x[noise(2600, seed=1) > 2] = np.nan
    X = pd.DataFrame(x, pd.date_range("2020", periods=2600, freq="h", tz="Europe/Rome"))
    params = params | {"restart": restart, "nan_policy": "omit"}
    whole, monitor = live(X, 60, **params), live(X[:61], 60, **params)
    predicted, start = monitor.predict(X[61:]), 61
    for size in [1139, *[1] * 25, *[97] * 15]:
        monitor = pickle.loads(pickle.dumps(monitor))
        start += len(chunk := X[start : start + size])
        assert len(monitor.partial_fit(chunk).alarms_) == predicted[start - 62]
    assert whole.alarm_
    assert state(monitor) == state(whole)


def test_a_failed_chunk_is_undone():
    x = np.exp(steps([0, 9, 0], [150, 3000, 6000]))
    monitor = live(x[:140], functional="tail-index")
    before = state(monitor)
    with pytest.raises(ValueError, match="zero"):
        monitor.partial_fit(np.r_[x[140:], 0.0])
    assert state(monitor) == before
    assert state(monitor.partial_fit(x[140:])) == state(
        live(x, functional="tail-index")
    )


def test_memory_is_bounded():
    X = pd.Series(noise(200_000), pd.date_range("2020", periods=200_000, freq="min"))
    monitor = live(X[:2000], alpha=1e-9)
    early = len(pickle.dumps(monitor))
    assert len(pickle.dumps(monitor.partial_fit(X[2000:]))) < early + 200
    assert len(monitor._run.stream.rows) == len(monitor.detector_path_) == 1000
    assert monitor.path_start_ == 199_000


@pytest.mark.parametrize("noise_is", ["short-memory", "independent", "simulated"])
def test_other_calibrations(noise_is):
    strategy = Simulated(999) if noise_is == "simulated" else noise_is
    monitor = live(shifted(400, 300, 3.0), critical_values=strategy, alpha=0.01)
    assert monitor.changepoints_ == pytest.approx([300], abs=1)


@pytest.mark.slow
def test_own_strategy():
    class Wandering(BaseCriticalValues):
        n_replicates = 99

        def draw(self, scores, shape, rng):
            return rng.standard_normal(shape).cumsum(axis=1)

    x = noise(300).cumsum()
    assert live(x, critical_values="gaussian").alarm_
    assert not live(x, critical_values=Wandering(), alpha=0.01).alarm_


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"horizon": np.inf}, "finite"),
        ({"horizon": 0.001}, "longer"),
        ({"threshold": "quadratic"}, "defaults"),
        ({"locate": "detector"}, "defaults"),
        ({"critical_values": "long-memory"}, "'auto'"),
        ({"critical_values": "wild-bootstrap"}, "yet to come"),
        ({"functional": "trend"}, "ChangeDetector"),
        ({"detector": "page", "min_change": 1}, "multiscale"),
        ({"detector": "page", "direction": "increase"}, "multiscale"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        SequentialMonitor(**{"detector": "multiscale"} | params).fit(noise(50))


def test_one_event_in_training_and_a_long_horizon():
    x = 1.0 * (np.arange(1000) == 3)
    monitor = SequentialMonitor(detector="multiscale", horizon=100).fit(x)
    assert not monitor.partial_fit(x).alarm_
    assert monitor.partial_fit(np.ones(10)).changepoints_.tolist() == [2000]


def test_far_outliers_do_not_move_a_median():
    x = noise(3000)
    x[300::23] = np.linspace(5, 30, len(x[300::23]))
    assert not live(x, 300, functional="median", horizon=9, alpha=0.01).alarm_
