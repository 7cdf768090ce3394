"""Several rows for one time count as one."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import skchange_sn as sn
from skchange_sn._input.table import check_table
from skchange_sn.preprocessing import RemoveSeason
from support import (
    DAYS,
    OFFLINE,
    assert_rate,
    assert_too_many,
    name,
    noise,
    outcome,
    rejections,
    seeds,
    shifted,
    slow,
    state,
    watch,
)


def assay(rng, counts=10, n=30, level=0.0, within=0.3):
    days = DAYS[:n].repeat(counts)
    x = (level + rng.standard_normal(n)).repeat(counts)
    return pd.Series(x + within * rng.standard_normal(len(x)), days)


@given(seed=seeds, share=st.sampled_from([0, 0.3]))
def test_pooling_equals_a_group_by(seed, share):
    rng = np.random.default_rng(seed)
    X = assay(rng, rng.integers(3, 9, 30))
    X[rng.random(len(X)) < share] = np.nan
    table, groups = check_table(X, "omit").pooled(), X.dropna().groupby(level=0)
    assert_allclose(table.values[:, 0], groups.mean())
    assert_array_equal(table.precisions, groups.size())
    assert_array_equal(table.kept, X.index.searchsorted(groups.mean().index))
    assert table.n_omitted == X.isna().sum()


@pytest.mark.slow
@pytest.mark.parametrize("functional", ["mean", slow("median"), slow("variance")])
def test_size(functional):
    detector = sn.ChangeDetector(functional=functional)
    assert_rate(rejections(detector, assay, 150), 150, 0, 0.05)
    assert_too_many(rejections(detector, lambda r: assay(r).to_numpy(), 20), 20, 0.05)


@pytest.mark.slow
def test_size_under_uneven_counts():
    counts = np.repeat([1, 40, 2], 20)
    rate = rejections(sn.ChangeDetector(), lambda r: assay(r, counts, 60, 0, 5), 150)
    assert_rate(rate, 150, 0, 0.05)


@pytest.mark.slow
def test_power():
    level = np.repeat([0, 3.0], 15)
    rate = rejections(sn.ChangeDetector(), lambda r: assay(r, level=level), 60)
    assert_rate(rate, 60, 0.8, 1)


@pytest.mark.every(2)
@pytest.mark.parametrize("estimator", [*OFFLINE, sn.InterventionTest()], ids=name)
def test_the_answer_is_that_of_the_means(estimator):
    X = assay(np.random.default_rng(0), 4, 200, np.repeat([0, 9.0], 100))
    fitted, means = (clone(estimator).fit(x) for x in (X, X.groupby(level=0).mean()))
    assert_allclose(outcome(fitted), outcome(means))
    assert list(fitted.change_times_) == [DAYS[100]]
    assert_array_equal(fitted.labels_, X.index >= DAYS[100])
    loaded = pickle.loads(pickle.dumps(fitted))
    assert "800 rows share 200 times" in loaded.summary()
    assert "omitted" not in loaded.summary()
    assert loaded.plot().ax_.lines


def test_another_parameter_stays_that_of_the_rows():
    x = noise(600) * np.repeat([1, 3], 300)
    X = pd.Series(x, DAYS[:60].repeat(10))
    detector = sn.ChangeDetector(functional="variance").fit(X)
    assert list(detector.change_times_) == [DAYS[30]]
    assert_allclose(detector.segment_estimates_[:, 0], [x[:300].var(), x[300:].var()])


def test_the_known_columns_are_pooled_too():
    rng, days = np.random.default_rng(0), DAYS.repeat(3)
    visits, heat = rng.integers(50, 900, 600), rng.standard_normal(600)
    rate = 0.2 + 0.03 * heat + 0.05 * (days >= DAYS[103])
    X = pd.DataFrame(
        {"sales": rng.binomial(visits, rate), "n": visits, "heat": heat}, days
    )
    known = {"exposure": "n", "covariates": "heat", "holidays": ["2020-02-02"]}
    detector = sn.ChangeDetector(**known).fit(X)
    assert list(detector.change_times_) == [DAYS[103]]
    assert detector.coef_ == pytest.approx([0.03], abs=0.005)
    assert_allclose(sum(detector.components_.values()), X["sales"] / visits)
    test = sn.InterventionTest(at=DAYS[103], **known).fit(X)
    assert test.cumulative_effect_ == pytest.approx(0.05 * visits[309:].sum(), rel=0.15)


def test_a_constant_stays_one():
    X = pd.Series(0.1, DAYS[:30].repeat(np.arange(1, 31)))
    assert sn.ChangeDetector().fit(X).pvalue_ == 1


def test_too_few_times():
    with pytest.raises(ValueError, match=r"at least 6.*repeats.*4 of 40"):
        sn.ChangeDetector().fit(assay(np.random.default_rng(0), n=4))


@pytest.mark.parametrize("labels", [np.zeros(200, int), np.repeat(["old", "new"], 100)])
def test_labels_that_tell_no_time(labels):
    assert sn.ChangeDetector().fit(pd.Series(shifted(), labels)).location_ == 103


def test_a_period_counts_times_unless_it_counts_the_rows_of_a_time():
    days = DAYS[:70].repeat(2)
    weekly = pd.Series(noise(140) + 9 * (days.day_of_week > 4), days)
    assert RemoveSeason(season=7).fit_transform(weekly).std() < 1.1
    assert "Repeats" in sn.ChangeDetector(season=7).fit(weekly).summary()
    hours = shifted(480, 250) + 9 * (np.arange(480) % 24 > 11)
    detector = sn.ChangeDetector(season=24).fit(pd.Series(hours, DAYS[:20].repeat(24)))
    assert detector.changepoints_.tolist() == [250]


@pytest.mark.slow
def test_size_of_a_monitor():
    def rate(form):
        streams = (form(assay(rng, 30, 80)) for _ in range(runs))
        return np.mean([watch(x, 1200, detector="multiscale").alarm_ for x in streams])

    rng, runs = np.random.default_rng(0), 60
    assert_rate(rate(pd.Series), runs, 0, 0.05)
    assert_too_many(rate(np.array), runs, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{}, {"detector": "multiscale", "season": "auto"}])
def test_a_monitor_waits_for_a_time_to_be_complete(kind):
    rng = np.random.default_rng(0)
    level = 20 * (np.arange(150) >= 103) + 3 * (DAYS[:150].day_of_week > 4)
    X = assay(rng, rng.integers(2, 6, 150), 150, level)
    X.iloc[[300, 301, 302, 303, 304, 305, 306, 320]] = np.nan
    kind = kind | {"nan_policy": "omit", "restart": True}
    whole, monitor = watch(X, 280, **kind), sn.SequentialMonitor(**kind).fit(X[:280])
    for row in range(280, len(X)):
        monitor.partial_fit(X.iloc[[row]])
        monitor = pickle.loads(pickle.dumps(monitor)) if row % 50 == 1 else monitor
    assert state(monitor) == state(whole)
    assert (list(whole.change_times_), whole.n_samples_seen_) == ([DAYS[103]], len(X))


@pytest.mark.slow
def test_values_without_labels_come_in_the_usual_groups():
    X = assay(np.random.default_rng(0), 4, 150, 20 * (np.arange(150) >= 103))
    monitor = sn.SequentialMonitor(restart=True).fit(X[:320])
    for value in X[320:480]:
        monitor.partial_fit(value)
    assert monitor.changepoints_.tolist() == [412]


@pytest.mark.slow
def test_more_rows_than_in_training_are_still_one_time():
    X = assay(np.random.default_rng(0), np.repeat([3, 30], 100), 200)
    whole = watch(X, 300, detector="multiscale", restart=True)
    assert "3300 rows share 200 times" in whole.summary()
    monitor = clone(whole).fit(X[:300])
    for row in range(300, len(X), 7):
        monitor.partial_fit(X[row : row + 7])
    assert state(monitor) == state(whole)
    assert not whole.alarm_


@pytest.mark.parametrize(
    "estimator", [sn.ChangeDetector(), sn.ColumnwiseTest(sn.ChangeDetector())], ids=name
)
def test_series_with_numbers_for_ids_are_no_repeats(estimator):
    columns = {"day": DAYS.repeat(2), "store": [101, 102] * 200, "sales": noise(400)}
    with pytest.warns(UserWarning, match=r"as repeats.*ColumnwiseTest\(by='store'\)"):
        clone(estimator).fit(pd.DataFrame(columns).drop([7, 100]))


def test_doses_that_recur_at_each_time_are_a_regressor():
    doses, days = np.tile([1, 2, 3, 4], 60), DAYS[:60].repeat(4)
    X = pd.DataFrame(
        {"dose": doses, "y": noise(240) + doses * np.repeat([1, 3], 120)}, days
    )
    detector = sn.ChangeDetector(functional="regression").fit(X)
    assert list(detector.change_times_) == [DAYS[30]]
    assert detector.segment_estimates_[:, 1] == pytest.approx([1, 3], abs=0.3)
