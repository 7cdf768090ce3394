"""A summary must not mislead."""

import numpy as np
import pandas as pd
import pytest

import skchange_sn as sn
from support import DETECTORS, analyse, name, noise, shifted


def words(estimator):
    return " ".join(estimator.summary().split())


@pytest.mark.parametrize("estimator", DETECTORS, ids=name)
def test_later_settings_do_not_rewrite_the_result(estimator):
    fitted = analyse(estimator, shifted())
    before = fitted.summary()
    changes = {"alpha": 1e-9, "delta": 50, "statistic": "supremum", "restart": True}
    fitted.set_params(**{k: v for k, v in changes.items() if k in fitted.get_params()})
    assert fitted.summary() == before
    if hasattr(fitted, "labels_"):
        assert fitted.predict_changepoints(shifted() + 1).tolist() == [103]


@pytest.mark.parametrize("estimator", DETECTORS, ids=name)
def test_dropped_columns_are_named(estimator):
    frame = pd.DataFrame({"a": noise(200), "twice": 2 * noise(200)})
    assert "collinear: mean (twice)" in words(analyse(estimator, frame))


@pytest.mark.parametrize("kind", [sn.SequentialMonitor, sn.SelfNormalizedSegmentation])
def test_tied_values_under_window_quantiles(kind):
    counts = np.random.default_rng(0).poisson(3, 200)
    assert "tied" in words(kind(functional="median").fit(counts))
    assert "tied" not in words(kind(functional="median").fit(noise(200)))


def test_date_captured_by_the_last_row():
    x = noise(200) * np.repeat([1, 3], 100)
    assert "extreme rows" not in words(
        sn.SelfNormalizedCUSUM(functional="variance").fit(x)
    )
    x[-1] = 11
    test = sn.SelfNormalizedCUSUM(functional="variance").fit(x)
    assert test.location_ == 199
    assert "trim=0.05" in words(test)
    assert abs(test.set_params(trim=0.05).fit(x).location_ - 100) < 20


def test_regressors_spread_passing_for_a_relevant_change():
    x = noise(200) * np.repeat([1, 3], 100)
    X = np.column_stack([x, 3 * x + noise(200, seed=1)])
    test = sn.RelevantChangeTest(functional="regression", delta=0.3)
    assert "own estimates differ by only" in words(test.fit(X))
    assert not test.set_params(method="self-normalized").fit(X).reject_
