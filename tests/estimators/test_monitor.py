import copy
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skchange_sn import SequentialMonitor
from skchange_sn.critical_values import LongMemory
from skchange_sn.datasets import make_ar, make_fractional_noise
from skchange_sn.exceptions import MonitoringEndedWarning
from skchange_sn.functionals import Transformed
from support import SCHEMES, alarm_rate, assert_rate, noise, shifted, slow, state

pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)
DAYS = pd.date_range("2020-01-01", periods=400, tz="America/New_York")


@pytest.mark.every(5)
@pytest.mark.parametrize(("detector", "self_normalize"), SCHEMES)
@pytest.mark.parametrize(
    ("m", "params"),
    [(12, {}), slow(30, {"horizon": 10, "threshold": "quadratic", "gamma": 0.25})],
)
def test_size(detector, self_normalize, m, params):
    monitor = SequentialMonitor(
        detector=detector,
        self_normalize=self_normalize,
        critical_values="gaussian",
        check_history=False,
        **params,
    )
    n = m * (1 + params.get("horizon", 1))
    assert_rate(
        alarm_rate(monitor, lambda rng: noise(n, seed=rng), m, 1000), 1000, 0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("functional", "p", "self_normalize"),
    [
        ("mean", 5, True),
        ("variance", 1, True),
        ("median", 1, True),
        ("correlation", 2, True),
    ],
)
def test_size_of_other_functionals(functional, p, self_normalize):
    monitor = SequentialMonitor(
        functional=functional,
        self_normalize=self_normalize,
        horizon=0.5,
        check_history=False,
        critical_values="gaussian",
    )
    assert_rate(
        alarm_rate(monitor, lambda rng: noise(300, p, rng), 200, 400), 400, 0.05
    )


@pytest.mark.slow
def test_size_under_long_memory():
    def make(rng):
        return make_fractional_noise(200, hurst=0.8, random_state=rng)[0]

    monitor = SequentialMonitor(critical_values=LongMemory(0.8), check_history=False)
    assert_rate(alarm_rate(monitor, make, 100, 800), 800, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("detector", "published"),
    [("likelihood-ratio", 0.95), ("page", 0.84), ("cusum", 0.71)],
)
def test_power_quoted_by_dette_and_goesmann(detector, published):
    monitor = SequentialMonitor(
        detector=detector,
        self_normalize=False,
        critical_values="asymptotic",
        check_history=False,
    )
    rate = alarm_rate(monitor, lambda rng: shifted(100, 74, 1.0, seed=rng), 50, 1000)
    assert_rate(rate, 1000, published)


@pytest.mark.every(2)
@pytest.mark.parametrize("detector", ["likelihood-ratio", "page"])
def test_self_normalized_power(detector):
    rate = alarm_rate(
        SequentialMonitor(detector=detector),
        lambda r: shifted(200, 130, 1.5, seed=r),
        100,
        100,
    )
    assert_rate(rate, 100, 0.9, 1)


@pytest.mark.slow
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    "params",
    [
        {},
        {"self_normalize": False},
        {"self_normalize": False, "detector": "page"},
        {"functional": "median"},
        {"functional": "variance", "self_normalize": False},
    ],
)
def test_chunks_and_saving_change_nothing(restart, params):
    X = make_ar(
        260, changepoints=[45, 60, 190], shift=6, scale=[3, 1, 0.3], random_state=0
    )[0]
    X = pd.Series(X, index=DAYS[:260])
    trained = SequentialMonitor(restart=restart, **params).fit(X[:30])
    whole = copy.deepcopy(trained).partial_fit(X[30:])
    assert whole.alarm_
    assert list(whole.alarm_times_) == list(DAYS[whole.alarms_])
    assert list(whole.change_times_) == list(DAYS[whole.changepoints_])
    before = pickle.dumps(trained)
    predicted = trained.predict(X[30:])
    assert pickle.dumps(trained) == before
    for size, save in [(1, False), (7, False), (7, True)]:
        monitor = copy.deepcopy(trained)
        for start in range(30, 260, size):
            chunk = X[start : start + size]
            monitor.partial_fit(chunk)
            assert len(monitor.alarms_) == predicted[start + len(chunk) - 31]
            monitor = pickle.loads(pickle.dumps(monitor)) if save else monitor
        assert state(monitor) == state(whole)


@pytest.mark.slow
def test_forms_of_one_row():
    frame = pd.DataFrame(noise(40, 2), columns=["a", "b"], index=DAYS[:40])
    monitor = SequentialMonitor().partial_fit(frame[:30])
    expected = copy.deepcopy(monitor).partial_fit(frame[30:34]).detector_path_
    for row in (
        frame.iloc[30],
        frame.iloc[31].tolist(),
        frame.to_numpy()[32],
        frame[33:34],
    ):
        monitor.partial_fit(row)
    assert_array_equal(monitor.detector_path_, expected)
    single = SequentialMonitor().fit(noise(30))
    for value in 1, 0.5, np.float32(0.5), np.int8(1), np.array(0.5), [0.5], True:
        single.partial_fit(value)
    assert single.n_samples_seen_ == 37


@pytest.mark.parametrize("index", [DAYS, DAYS.astype(str), DAYS.strftime("%m/%d/%Y")])
def test_rows_of_a_one_column_frame_keep_their_times(index):
    frame = pd.DataFrame({"a": shifted(400, 50, 1e3)}, index=index)
    monitor = SequentialMonitor().fit(frame[:50]).partial_fit(frame.iloc[50])
    assert list(monitor.alarm_times_) == [index[50]]
    with pytest.raises(ValueError, match="repeats"):
        monitor.partial_fit(frame.iloc[50])


@pytest.mark.every(10)
@pytest.mark.parametrize(("detector", "self_normalize"), SCHEMES)
@pytest.mark.parametrize(
    ("functional", "value"), [("mean", 1e308), ("variance", 1e120)]
)
def test_absurd_value_raises_an_alarm(detector, self_normalize, functional, value):
    monitor = SequentialMonitor(
        functional=functional, detector=detector, self_normalize=self_normalize
    )
    assert monitor.fit(noise(50) / 10).partial_fit([value, 0, 0, 0, 0]).alarm_


def test_row_numbers_do_not_turn_into_years():
    X = pd.Series(noise(60), index=range(3049, 2989, -1))
    assert (
        SequentialMonitor().fit(X.iloc[:50]).partial_fit(X.iloc[50:]).n_samples_seen_
        == 60
    )


@pytest.mark.slow
def test_a_dated_column_is_not_a_row():
    with pytest.raises(ValueError, match="expecting 2"):
        SequentialMonitor().fit(noise(50, 2)).partial_fit(
            pd.Series([1, 2], index=DAYS[:2])
        )


def test_rows_without_labels_among_labelled_ones():
    X = shifted(120, 70, 50.0)
    monitor = SequentialMonitor(self_normalize=False).fit(X[:60])
    monitor.partial_fit(pd.Series(X[60:65])).partial_fit(pd.Series(X[65:68]))
    monitor.partial_fit(pd.Series(X[68:], index=DAYS[68:120]))
    assert list(monitor.change_times_) == [DAYS[70]]


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("chunk", "message"),
    [
        (np.nan, "missing"),
        ([0.1, np.inf], "missing"),
        (noise(3, 2), "2 features"),
        ("0,5", "text with commas"),
        (pd.Series(noise(56)[54:], index=DAYS[54:56]), "repeats or goes back"),
        (pd.Series([0.1, 0.2], index=DAYS[[53, 56]]), "repeats or goes back"),
        (pd.Series([0.1, 0.2], index=DAYS[[57, 56]]), "repeats or goes back"),
        (pd.Series([0.1], index=DAYS[[60]].tz_localize(None)), "time zone"),
        (pd.Series([0.1, 1e6], index=DAYS[60:62]), "NaN or infinite"),
    ],
)
def test_rejected_chunk_changes_nothing(chunk, message):
    X = pd.Series(noise(70), index=DAYS[:70])
    capped = Transformed(lambda X: np.where(X < 100, X, np.nan))
    monitor = SequentialMonitor(functional=capped).fit(X[:50]).partial_fit(X[50:55])
    untouched = copy.deepcopy(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.partial_fit(chunk)
    assert state(monitor) == state(untouched)
    assert state(monitor.partial_fit(X[55:])) == state(untouched.partial_fit(X[55:]))


def test_failure_after_a_restart_undoes_the_whole_chunk():
    X = shifted(300, 60)
    monitor = SequentialMonitor(functional="tail-index", restart=True).fit(X[:50])
    before = state(monitor)
    with pytest.raises(ValueError, match="zero"):
        monitor.partial_fit(np.r_[X[50:], 0.0, X[60:]])
    assert state(monitor) == before


@pytest.mark.parametrize(("shift", "status"), [(50, "alarm"), (0, "expired")])
def test_one_warning_after_the_end(shift, status):
    X = shifted(110 if shift else 100, 60, shift)  # with the rows that settle the date
    monitor = SequentialMonitor(alpha=0.01).fit(X[:50]).partial_fit(X[50:])
    before = state(monitor)
    assert monitor.status_ == status
    for run in monitor, pickle.loads(pickle.dumps(monitor)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for value in noise(20) * 1e3:
                run.partial_fit(value)
        assert [w.category for w in caught] == [MonitoringEndedWarning]
        assert "restart=True" in str(caught[0].message)
        assert state(run) == before


def test_restart_moves_past_a_change_in_the_new_training_rows():
    X = make_ar(300, coef=0, changepoints=[110, 160], shift=100, random_state=0)[0]
    monitor = SequentialMonitor(restart=True, self_normalize=False, alpha=0.001)
    assert monitor.fit(X[:100]).partial_fit(X[100:200]).status_ == "training"
    monitor.partial_fit(X[200:])
    assert monitor.changepoints_.tolist() == [110, 160]
    assert monitor.alarms_.tolist() == [110, 209]
    assert monitor.retrospective_.tolist() == [False, True]
    assert (monitor.status_, monitor.path_start_) == ("monitoring", 260)


@pytest.mark.slow
def test_an_endless_stream_needs_bounded_memory():
    X = pd.Series(
        noise(20_020), index=pd.date_range("2020", periods=20_020, freq="min")
    )
    monitor = SequentialMonitor(restart=True, alpha=1e-9).fit(X[:50])
    early = len(pickle.dumps(monitor.partial_fit(X[50:2020])))
    assert len(pickle.dumps(monitor.partial_fit(X[2020:]))) < early + 100
    assert monitor.path_start_ == 20_000


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"detector": "cusum"}, "no self-normalized form"),
        ({"functional": "rank"}, "median"),
        ({"gamma": 0.25}, "quadratic"),
        ({"horizon": 0.001}, "longer"),
        ({"horizon": 1e5}, "limit of 200000.*self_normalize=False"),
        ({"horizon": 100, "functional": "median"}, "limit of 2000"),
        ({"critical_values": "wild-bootstrap"}, "yet to come"),
        ({"critical_values": "subsampling"}, "same law"),
        ({"critical_values": "long-memory", "self_normalize": False}, "infinite"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        SequentialMonitor(**params).fit(noise(50))


@pytest.mark.slow
@pytest.mark.parametrize("chunk", [1, 7, 500])
def test_omitted_rows_only_move_the_positions(chunk):
    x = np.repeat([0, 9, 0], [130, 190, 180]) + noise(500)
    given = x.copy()
    given[noise(500, seed=1) > 1] = np.nan
    given[:2] = given[128:133] = np.nan
    kept = np.flatnonzero(~np.isnan(given))
    series = pd.Series(given, pd.date_range("2020", periods=500))
    dropped = (
        SequentialMonitor(restart=True).fit(x[kept[:60]]).partial_fit(x[kept[60:]])
    )
    monitor = SequentialMonitor(restart=True, nan_policy="omit").fit(series[: kept[60]])
    expected = monitor.predict(series[kept[60] :])
    for start in range(kept[60], 500, chunk):
        monitor.partial_fit(series[start : start + chunk])
    monitor = pickle.loads(pickle.dumps(monitor))
    assert len(dropped.alarms_) >= 2
    assert_array_equal(monitor.alarms_, kept[dropped.alarms_])
    assert_array_equal(monitor.change_times_, series.index[kept[dropped.changepoints_]])
    assert_array_equal(monitor.detector_path_, dropped.detector_path_)
    assert_array_equal(
        kept[60] + 1 + np.flatnonzero(np.diff(expected)), np.unique(monitor.alarms_)
    )
    assert monitor.n_samples_seen_ == 500
    assert f"{500 - len(kept)} rows with missing values" in monitor.summary()
    assert monitor.plot().ax_.lines


@pytest.mark.parametrize("value", [np.nan, None, pd.NA, [np.nan]])
def test_one_missing_value_in_a_stream(value):
    monitor = SequentialMonitor(nan_policy="omit").fit(noise(50)).partial_fit(value)
    assert (monitor.n_samples_seen_, len(monitor.detector_path_)) == (51, 0)
    with pytest.raises(ValueError, match="nan_policy"):
        SequentialMonitor().fit(noise(50)).partial_fit(value)
