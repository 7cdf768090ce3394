"""A summary must not mislead."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import skchange_sn as sn
from skchange_sn._report import summarize
from support import DETECTORS, analyse, assert_rate, name, noise, shifted


def words(estimator):
    return " ".join(estimator.summary().split())


@pytest.mark.every(2)
@pytest.mark.parametrize("estimator", DETECTORS, ids=name)
def test_later_settings_do_not_rewrite_the_result(estimator):
    fitted = analyse(estimator, shifted())
    before = fitted.summary()
    changes = {"alpha": 1e-9, "delta": 50, "statistic": "supremum", "restart": True}
    fitted.set_params(**{k: v for k, v in changes.items() if k in fitted.get_params()})
    assert fitted.summary() == before
    if hasattr(fitted, "labels_"):
        assert fitted.predict_changepoints(shifted() + 1).tolist() == [103]


@pytest.mark.every(2)
@pytest.mark.parametrize("estimator", DETECTORS, ids=name)
def test_dropped_columns_are_named(estimator):
    frame = pd.DataFrame({"a": noise(200), "twice": 2 * noise(200)})
    assert "collinear: mean (twice)" in words(analyse(estimator, frame))


@pytest.mark.slow
def test_quiet_about_a_change_in_plain_noise():
    test = sn.SelfNormalizedCUSUM(critical_values="gaussian")
    texts = [test.fit(shifted(seed=seed)).summary() for seed in range(300)]
    for label in "Warning", "Next step":
        assert_rate(np.mean([label in text for text in texts]), 300, 0, 0.02)


def test_a_clean_step_is_no_set_of_outliers():
    assert (
        "outlier"
        not in sn.SelfNormalizedCUSUM().fit(shifted(at=160, size=10)).summary()
    )


def test_an_outage_with_sloping_edges():
    departures = sn.datasets.load_departures()
    detector = sn.ChangeDetector().fit(departures)
    assert detector.changes_["after"].min() < 5
    assert any(610 < row <= 617 for row in detector.changepoints_)
    assert "Next step" not in detector.summary()


def test_a_jump_alone_leaves_the_slope_exactly_as_it_was():
    x = 300 + np.arange(400) / 7 + noise(400) + 20 * (np.arange(400) >= 150)
    detector = sn.ChangeDetector(functional="trend").fit(x)
    assert detector.changepoints_.tolist() == [150]
    assert detector.changes_["before"] == detector.changes_["after"]
    assert f"{detector.changes_['before'][0]:.4g} before" in detector.summary()


def test_periods_in_an_array_or_a_list_stay_those_of_the_fit():
    x = shifted() + 5 * np.sin(np.arange(200) * np.pi / 4)
    assert "8 rows" in sn.ChangeDetector(season=np.array([5, 8])).fit(x).summary()
    detector = sn.ChangeDetector(season=[8]).fit(x).set_params(season=[500])
    assert detector.predict_changepoints(x + 1).tolist() == [103]


@pytest.mark.parametrize(
    ("period", "least", "named"), [(8, 0, True), (2, 0, False), (8, 50, False)]
)
def test_a_live_monitor_names_only_a_season_that_it_would_feel(period, least, named):
    x = noise(120) + 3 * np.cos(2 * np.pi * np.arange(120) / period)
    monitor = sn.SequentialMonitor(detector="multiscale", min_change=least).fit(x)
    assert ("season=8" in monitor.summary()) == named


def test_a_narrower_assumption_is_advised_only_on_clear_evidence():
    detector = sn.ChangeDetector().fit(noise(200))
    result, diagnosis = detector._result(), detector._diagnosis()
    for pvalue, clear in (0.009, True), (0.03, False):
        seen = replace(diagnosis, verdicts={"independent": (pvalue, True)})
        text = " ".join(summarize(result, seen).split())
        assert ("Next step" in text, "weak evidence" in text) == (clear, not clear)
