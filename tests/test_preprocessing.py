import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skchange_sn as sn
from skchange_sn.datasets import make_ar
from skchange_sn.preprocessing import RemoveSeason
from support import assert_rate, noise, shifted

ROWS = np.arange(240)
MONTHS = pd.date_range("1990", periods=240, freq="MS", name="month")
SEASON = 8 * np.sin(ROWS * np.pi / 6) + 6 * (ROWS % 12 == 11) - 0.5


@pytest.mark.parametrize("size", [0, 3, 50, 1e6])
def test_a_shift_does_not_mislead_it(size):
    plain = 10 + 0.2 * noise(60) + size * (ROWS[:60] >= 31)
    x = pd.Series(plain + SEASON[:60], MONTHS[:60], name="sales")
    remover = RemoveSeason().fit(x)
    result = remover.transform(x)
    assert remover.season_ == [12]
    assert (result.name, list(result.index)) == ("sales", list(x.index))
    assert_allclose(result, plain, atol=4 * 0.2 / 5**0.5, rtol=0)
    assert_allclose(remover.inverse_transform(result), x)


def test_in_a_pipeline_with_gaps():
    x = pd.Series(SEASON + shifted(240, 150, 4), MONTHS).mask(ROWS % 17 == 0)
    test = sn.SelfNormalizedCUSUM(nan_policy="omit")
    pipeline = make_pipeline(RemoveSeason(), test).fit(x)
    assert list(test.change_times_) == [MONTHS[150]]
    assert pipeline.score(x, ROWS >= 150) == 1
    assert pipeline[0].transform(x).isna().equals(x.isna())
    assert sn.ColumnwiseTest(pipeline).fit(x).locations_.tolist() == [150]


def test_a_trend_only_if_asked():
    x = SEASON + ROWS / 10 + shifted(240, 150, 5)
    assert not RemoveSeason(12).fit(x).trend_.any()
    remover = RemoveSeason(12, trend=True).fit(x)
    assert_allclose(remover.trend_, [0.1], atol=0.005)
    assert np.std(remover.transform(x) - shifted(240, 150, 5)) < 0.4


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x,
        pd.Series,
        lambda x: pd.Series(x, ROWS + 5),
        lambda x: pd.DataFrame({"a": x, "b": -x}, MONTHS),
        lambda x: pd.Series(x, MONTHS.strftime("%d %b %Y")),
    ],
    ids=["array", "row numbers", "numbers", "frame", "text"],
)
def test_a_stream_in_any_chunks(form):
    X = form(SEASON + noise(240))
    remover = pickle.loads(pickle.dumps(RemoveSeason(12).fit(X[:101])))
    whole, parts = remover.transform(X), []
    for start, stop in (101, 102), (102, 109), (109, 109), (109, 240):
        parts.append(remover.transform(X[start:stop]))
        remover.partial_fit(X[start:stop])
    assert_allclose(np.concatenate(parts), whole[101:])
    assert np.std(np.asarray(whole)) < 1.2


@pytest.mark.parametrize("form", [pl.DataFrame, pa.table, pd.DataFrame])
def test_frames_stay_frames(form):
    X = form({"a": SEASON, "b": np.ones(240)})
    result = RemoveSeason(12).fit_transform(X)
    assert type(result) is type(X)
    assert_allclose(np.asarray(result["a"]), 0, atol=1e-8)


def test_a_calendar_needs_labels():
    remover = RemoveSeason().fit(pd.Series(SEASON + noise(240), MONTHS))
    with pytest.raises(ValueError, match="no such index"):
        remover.transform(noise(20))


def test_without_a_season_nothing_changes():
    x = pd.Series(noise(240), MONTHS)
    assert RemoveSeason().fit_transform(x).equals(x)


def test_auto_without_a_calendar_says_so():
    with pytest.warns(UserWarning, match=r"no time index.*season=12"):
        assert RemoveSeason().fit(SEASON + noise(240)).season_ == []


@pytest.mark.slow
def test_size_and_power_of_a_monitor_behind_it():
    rng, alarms = np.random.default_rng(0), []
    for shift in [0] * 80 + [6] * 10:
        x = SEASON + make_ar(240, coef=0.5, random_state=rng)[0] + shift * (ROWS >= 150)
        pipeline = make_pipeline(RemoveSeason(12), sn.SequentialMonitor())
        alarms.append(pipeline.fit(x[:120]).predict(x[120:])[-1])
    assert_rate(np.mean(alarms[:80]), 80, 0, 0.05)
    assert_rate(np.mean(alarms[80:]), 10, 0.95, 1)


def test_later_labels_are_read_as_the_training_ones_were():
    days = pd.date_range("2021", periods=140)
    x = pd.Series(8.0 * (days.day_of_week == 0), days.strftime("%m/%d/%Y"))
    remover = RemoveSeason().fit(x[:70] + 0.1 * noise(70))
    assert np.ptp([remover.transform(x[row : row + 1]) for row in range(70, 140)]) < 0.3
    hours = pd.date_range("2023-05", periods=400, freq="h", tz="America/New_York")
    x = pd.Series(8.0 * (hours.hour > 12) + noise(400), hours)
    remover = RemoveSeason().fit(x)
    assert_allclose(remover.transform(x.tz_convert("UTC")), remover.transform(x))


def test_a_season_of_any_column_is_pointed_out():
    X = noise(200, 2)
    X[:, 1] += 5 * np.sin(np.arange(200) * np.pi / 4)
    with pytest.warns(UserWarning, match="season=8"):
        RemoveSeason(season=True).fit(X)
