"""A summary must not mislead."""

import numpy as np
import pandas as pd
import pytest

import skchange_sn as sn
from support import DETECTORS, analyse, assert_rate, name, noise, shifted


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


def test_quiet_about_a_change_in_plain_noise():
    test = sn.SelfNormalizedCUSUM(critical_values="gaussian")
    texts = [test.fit(shifted(seed=seed)).summary() for seed in range(300)]
    for label in "Warning", "Next step":
        assert_rate(np.mean([label in text for text in texts]), 300, 0, 0.02)
