"""RemoveChanges makes a record homogeneous, and leaves later changes in."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skchange_sn as sn
from skchange_sn.preprocessing import RemoveChanges
from support import DAYS, noise

ROWS = np.arange(200)
STEPS = np.repeat([10.0, -2.0, 4.0], [60, 70, 70])
NOISE = noise(200)


@pytest.mark.parametrize(("to", "level", "kept"), [("last", 4, 199), ("first", 10, 0)])
@pytest.mark.parametrize("detector", [None, sn.InterventionTest(at=60, until=129)])
def test_all_segments_get_one_level(detector, to, level, kept):
    X = pd.Series(STEPS + NOISE, DAYS, name="flow")
    remover = RemoveChanges(detector, to).fit(X)
    even = remover.transform(X)
    assert_allclose(even, level + NOISE, atol=0.4)
    assert (even.iloc[kept], even.name) == (X.iloc[kept], "flow")
    assert_allclose(remover.inverse_transform(even), X)
    assert_array_equal(
        pickle.loads(pickle.dumps(remover)).transform(X[50:90]), even[50:90]
    )


@pytest.mark.parametrize(
    ("changes", "rest"),
    [
        (STEPS, 0.1 * ROWS + 3 * (DAYS.day_of_week > 4)),
        (np.interp(ROWS, [80, 100], [-15, 0]), 0 * ROWS),
        (0.3 * np.minimum(ROWS - 100, 0), 0 * ROWS),
    ],
    ids=["beside a season and a trend", "ramp", "bend"],
)
def test_only_the_changes_go(changes, rest):
    X = pd.Series(changes + rest + NOISE, DAYS)
    even = RemoveChanges().fit_transform(X)
    assert np.abs(even - (changes[-1] + rest + NOISE)).mean() < 0.5
    assert not sn.ChangeDetector().fit(even).reject_


def test_a_series_that_multiplies_is_scaled():
    x = np.exp(0.3 * NOISE) * np.repeat([100, 2], 100)
    assert_allclose(
        RemoveChanges().fit_transform(x), 2 * np.exp(0.3 * NOISE), rtol=0.12
    )


def test_gaps_covariates_and_steady_columns_pass_through():
    heat = noise(200, seed=1)
    X = pd.DataFrame({"day": DAYS, "use": STEPS + 2 * heat + NOISE, "heat": heat})
    X = X.assign(other=noise(200, seed=2)).mask(
        (ROWS == 60)[:, None] & [0, 1, 0, 0] > 0
    )
    remover = RemoveChanges(sn.ChangeDetector(covariates="heat"))
    even = remover.fit_transform(pl.from_pandas(X)).to_pandas()
    assert_allclose(even["use"], X["use"] - STEPS + 4, atol=0.4)
    pd.testing.assert_frame_equal(even.drop(columns="use"), X.drop(columns="use"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "form", [np.array, lambda x: pd.Series(x, pd.date_range("2020", periods=300))]
)
@pytest.mark.parametrize(("to", "shift"), [("last", 0), ("first", 6)])
def test_a_later_change_stays_for_a_monitor(form, to, shift):
    X = form(np.r_[STEPS, np.repeat([4, 20], 50)] + noise(300))
    pipeline = make_pipeline(RemoveChanges(to=to), sn.SequentialMonitor()).fit(X[:200])
    assert_allclose(pipeline[0].transform(X[200:]), X[200:] + shift, atol=0.4)
    assert 50 <= pipeline.predict(X[200:]).argmax() < 65


def test_a_steady_series_stays_as_it_is():
    assert_array_equal(RemoveChanges().fit_transform(NOISE), NOISE)


@pytest.mark.parametrize(
    "detector",
    [sn.ChangeDetector(functional="variance"), sn.ChangeDetector(exposure=1)],
)
def test_only_a_level_can_be_moved(detector):
    with pytest.raises(ValueError, match="mean or trend"):
        RemoveChanges(detector).fit(np.c_[20 + NOISE, 1 + ROWS % 3])
