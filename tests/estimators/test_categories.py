import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skchange_sn as sn
from skchange_sn.preprocessing import RemoveSeason
from support import assert_rate, noise, slow, state, watch

EVEN, SKEWED = [1 / 3] * 3, [0.7, 0.2, 0.07, 0.03]
NAMES = np.array(["red", "green", "blue", "pink"])


def draws(rng, *shares, stay=0.0, length=300):
    fresh = np.concatenate([rng.choice(len(p), length, p=p) for p in shares])
    latest = np.arange(len(fresh)) * (rng.random(len(fresh)) >= stay)
    codes = fresh[np.maximum.accumulate(latest)]
    return pd.Series(NAMES[codes], name="colour", dtype="category")


def with_pink():
    x = draws(np.random.default_rng(0), EVEN, [0.2, 0.2, 0.2, 0.4])
    x[300] = "pink"
    return x


def multiscale(X, m, **params):
    return watch(X, m, detector="multiscale", horizon=2, **params)


@pytest.mark.slow
def test_a_new_category_is_found_and_dated():
    rng, runs = np.random.default_rng(0), 40
    fits = (sn.ChangeDetector().fit(draws(rng, EVEN, [0.25] * 4)) for _ in range(runs))
    dated = np.mean([np.any(abs(fit.changepoints_ - 300) <= 10) for fit in fits])
    assert_rate(dated, runs, 1 - 0.75**11, 1)  # that the new one comes within ten rows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shares", "stay"),
    [(EVEN, 0), (SKEWED, 0.8), slow(EVEN, 0.5), slow(EVEN, 0.95), slow(SKEWED, 0)],
)
def test_false_alarms(shares, stay):
    rng, runs = np.random.default_rng(0), 40
    series = [draws(rng, shares, shares, stay=stay) for _ in range(runs)]
    offline = np.mean([sn.ChangeDetector().fit(x).reject_ for x in series])
    assert_rate(offline, runs, 0, 0.05)
    online = [watch(x, 300, detector="multiscale").alarm_ for x in series]
    assert_rate(np.mean(online), runs, 0, 0.1)


@pytest.mark.every(2)
@pytest.mark.parametrize(
    "form",
    [
        lambda x: pd.Categorical(x),
        lambda x: pd.Series(pd.Categorical(x, ["unused", *NAMES[::-1]], ordered=True)),
        lambda x: pl.Series(x, dtype=pl.Categorical),
        lambda x: pl.DataFrame({"c": pl.Series(x, dtype=pl.Enum(NAMES.tolist()))}),
        lambda x: pa.array(x).dictionary_encode(),
        lambda x: pa.table({"c": pa.array(x).dictionary_encode()}),
    ],
)
def test_every_categorical_type_with_a_gap(form):
    cells = with_pink().tolist()
    cells[7] = None
    detector = sn.ChangeDetector().fit(form(cells))
    assert detector.changepoints_.tolist() == [300]
    assert "share of 'pink'" in detector.summary().partition("Change:")[2][:40]
    assert "1 row with a missing value" in detector.summary()


def test_the_codes_of_a_category_are_no_numbers():
    x = pd.Series([2, 2, 2] * 100 + [1, 3, 3, 1] * 75, dtype="category")
    assert sn.ChangeDetector().fit(x).changepoints_.tolist() == [300]


def test_a_few_long_runs_are_changes():
    x = pd.Series(NAMES.repeat(150), dtype="category")
    assert sn.ChangeDetector().fit(x).changepoints_.tolist() == [150, 300, 450]


def test_a_change_among_sticky_categories():
    rng = np.random.default_rng(0)
    x = draws(rng, [0.5, 0.5], [0, 0, 0.5, 0.5], stay=0.8, length=1000)
    detector = sn.ChangeDetector().fit(x)
    (row,) = detector.changepoints_
    assert abs(row - x.isin(["blue", "pink"]).argmax()) <= 10
    assert "Sticky:" in detector.summary()


def test_rare_categories_are_pooled_and_their_share_counts():
    cells = with_pink().astype(str)
    is_rare = cells == "pink"
    cells[is_rare] = [f"id {i}" for i in range(is_rare.sum())]
    detector = sn.ChangeDetector().fit(cells.astype("category"))
    assert detector.segment_estimates_.shape == (2, 4)
    assert "share of others ('id 0'" in detector.summary()
    with pytest.raises(ValueError, match="too rare"):
        sn.ChangeDetector().fit(pd.Series(range(100), dtype="category"))


def test_categories_beside_numbers_saved_predicted_and_drawn():
    X = pd.DataFrame({"load": noise(600), "colour": with_pink()})
    X.loc[450:, "load"] += 9
    detector = pickle.loads(pickle.dumps(sn.ChangeDetector().fit(X)))
    assert detector.changepoints_.tolist() == [300, 450]
    assert detector.feature_names_in_.tolist() == ["load", "colour"]
    assert detector.predict_changepoints(X[:280]).tolist() == []
    assert not len(detector.spikes_["position"])
    share = detector.plot().series_axes_[1].lines[0].get_ydata()
    assert 0 < share.min() < share.max() < 1
    rows = sn.ColumnwiseTest(sn.ChangeDetector()).fit(X).changepoints_
    assert [x.tolist() for x in rows] == [[450], [300]]


def test_the_rows_of_one_time_are_its_shares():
    days = pd.date_range("2024", periods=60).repeat(10)
    detector = sn.ChangeDetector().fit(with_pink().set_axis(days))
    assert list(detector.change_times_) == [days[300]]


def test_the_monitor_names_a_new_category():
    monitor = multiscale(with_pink(), 250)
    assert monitor.changepoints_.tolist() == [300]
    assert "others ('pink')" in " ".join(monitor.summary().split())
    assert monitor.plot().series_axes_


@pytest.mark.slow
@pytest.mark.parametrize("stay", [0, 0.7])
def test_a_stream_in_plain_values_across_a_save(stay):
    x = draws(np.random.default_rng(0), EVEN, [0.1, 0.1, 0.1, 0.7], stay=stay)
    x = x.array  # without labels, as single values have none
    monitor = multiscale(x[:260], 250, restart=True)
    assert monitor.predict(["new"]).tolist() == [0]
    monitor = pickle.loads(pickle.dumps(monitor))
    for cell in x[260:]:
        monitor.partial_fit(cell)
    assert monitor.alarm_
    assert state(monitor) == state(multiscale(x, 250, restart=True))


def test_a_row_of_a_category_and_a_number():
    X = pd.DataFrame({"colour": with_pink(), "load": noise(600)})
    monitor = multiscale(X[:260], 250)
    monitor.partial_fit(list(X.iloc[260])).partial_fit(X.iloc[261])
    monitor.partial_fit(X[:0]).partial_fit(X[262:].astype({"colour": str}))
    assert monitor.alarms_.tolist() == multiscale(X, 250).alarms_.tolist()


def test_plain_text_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"astype\('category'\)"):
        sn.ChangeDetector().fit(with_pink().astype(str))


@pytest.mark.parametrize(
    "estimator",
    [
        sn.ChangeDetector(functional="variance"),
        sn.SelfNormalizedCUSUM(),
        sn.SequentialMonitor(),
        sn.InterventionTest(at=300),
        sn.PatternSegmentation(),
        RemoveSeason(),
        sn.ColumnwiseTest(make_pipeline(StandardScaler(), sn.ChangeDetector())),
    ],
)
def test_others_refuse_categories(estimator):
    with pytest.raises(ValueError, match="holds categories"):
        estimator.fit(with_pink())


@pytest.mark.parametrize("params", [{"covariates": "colour"}, {"exposure": "count"}])
def test_categories_take_no_other_role(params):
    X = pd.DataFrame({"colour": with_pink(), "count": 1 + noise(600) ** 2})
    with pytest.raises(ValueError, match="holds categories"):
        sn.ChangeDetector(**params).fit(X)


def test_the_ids_of_a_long_table_are_pointed_out():
    days = pd.date_range("2024", periods=50).repeat(3)
    X = pd.DataFrame({"shop": pd.Categorical(list("abc") * 50), "x": noise(150)}, days)
    with pytest.warns(UserWarning, match="by='shop'"):
        sn.ChangeDetector().fit(X)
