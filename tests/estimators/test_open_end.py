import math
import pickle

import numpy as np
import pandas as pd
import pytest

from skchange_sn import SequentialMonitor
from skchange_sn._statistics.monitor import scheme
from skchange_sn.datasets import make_ar
from support import (
    alarm_rate,
    assert_rate,
    assert_too_many,
    noise,
    shifted,
    state,
    watch,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)
by_detector = pytest.mark.parametrize("detector", scheme.DETECTORS)


def endless(**params):
    return SequentialMonitor(horizon=math.inf, **params)


def papers(**params):
    return endless(critical_values="gaussian", check_history=False, **params)


def stream(coef, n=5050):
    return lambda rng: make_ar(n, coef=coef, random_state=rng)[0]


@pytest.mark.parametrize(
    ("detector", "published"),
    [
        ("likelihood-ratio", [1.837, 1.956, 2.157]),
        ("page", [2.2412, 2.4977, 3.0233]),
        ("cusum", [1.9600, 2.2414, 2.8070]),
    ],
)
def test_published_quantiles(detector, published):
    law = papers(detector=detector, self_normalize=False).fit(noise(50))
    found = [law.null_distribution_.critical_value(a) ** 0.5 for a in (0.1, 0.05, 0.01)]
    assert found == pytest.approx(published, rel=0.02)


def test_self_normalized_quantile():
    monitor = endless(detector="page", critical_values="gaussian").fit(noise(50))
    assert 85 < monitor.critical_value_ < 91


@pytest.mark.every(6)
@by_detector
@pytest.mark.parametrize(("self_normalize", "runs"), [(False, 400), (True, 100)])
def test_size_and_power(detector, self_normalize, runs):
    kind = endless if self_normalize else papers
    monitor = kind(detector=detector, self_normalize=self_normalize)
    assert_rate(alarm_rate(monitor, stream(0.3), 50, runs), runs, 0.02, 0.05)
    late = alarm_rate(monitor, lambda rng: shifted(5000, 1000, 1.5, seed=rng), 100, 20)
    assert_rate(late, 20, 0.95, 1)


@pytest.mark.slow
def test_size_needs_more_than_the_closed_end_variance(monkeypatch):
    def narrow(centred):
        return scheme.long_run_variance(centred, "quadratic-spectral", math.log10(50))

    monkeypatch.setattr(scheme, "cautious_variance", narrow)
    rate = alarm_rate(papers(self_normalize=False), stream(0.3), 50, 400)
    assert_too_many(rate, 400, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("self_normalize", [False, True])
def test_size_of_several_columns_with_a_low_start(self_normalize):
    monitor = papers(detector="cusum", self_normalize=self_normalize, gamma=0.25)
    rate = alarm_rate(monitor, lambda rng: noise(5000, 2, rng), 200, 300)
    assert_rate(rate, 300, 0.03, 0.05)


@by_detector
def test_a_change_is_dated_long_after_its_row_was_forgotten(detector):
    times = pd.date_range("2020", periods=90_000, freq="min", tz="Europe/Rome")
    X = pd.Series(shifted(90_000, 50_000, 0.3 if detector[0] == "l" else 4), times)
    X.iloc[7::1000] = np.nan
    params = {"detector": detector, "self_normalize": False, "nan_policy": "omit"}
    monitor, sizes = papers(**params, alpha=0.001).fit(X[:50]), []
    for start in range(50, 90_000, 1999):
        saved = pickle.dumps(monitor.partial_fit(X[start : start + 1999]))
        monitor = pickle.loads(saved) if start % 2 else monitor
        sizes.append(len(saved))
    changes = pd.DataFrame(monitor.changes_).iloc[0]
    assert changes["alarm"] > 51_000
    assert changes["position"] == pytest.approx(50_000, abs=100)
    assert changes["first"] <= times[50_000] <= changes["last"]
    assert changes["time"] == times[changes["position"]]
    assert max(sizes) < 1.2 * sizes[0]
    assert state(monitor) == state(
        papers(**params, alpha=0.001).fit(X[:50]).partial_fit(X[50:])
    )


def test_a_failed_chunk_is_undone():
    x = np.exp(shifted(900, 300))
    params = {"functional": "tail-index", "horizon": math.inf, "restart": True}
    monitor = watch(x[:200], 50, **params)
    with pytest.raises(ValueError, match="zero"):
        monitor.partial_fit(np.r_[x[200:], 0.0])
    assert state(monitor.partial_fit(x[200:])) == state(watch(x, 50, **params))


@pytest.mark.parametrize(
    ("params", "p", "message"),
    [
        ({"functional": "median"}, 1, "bounded time.*multiscale"),
        ({}, 2, "bounded time.*cusum"),
        ({"detector": "page"}, 2, "bounded time.*cusum"),
        ({"critical_values": "long-memory"}, 1, "finite length"),
    ],
)
def test_refusals(params, p, message):
    with pytest.raises(ValueError, match=message):
        endless(**params).fit(noise(50, p))
