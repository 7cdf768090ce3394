"""ChangeDetector's arguments and attributes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

from skchange_sn import ChangeDetector, ColumnwiseTest
from skchange_sn.datasets import load_nile, load_us_macro, make_ar
from skchange_sn.functionals import (
    BaseFunctional,
    Quantile,
    Stack,
    Transformed,
    Variance,
)
from skchange_sn.model_selection import WholeSeriesSplit
from support import DAYS, OwnVariance, noise, shifted


def steps(levels, length=100, seed=0):
    return np.repeat(levels, length) + noise(len(levels) * length, seed=seed)


def found(X, **params):
    return ChangeDetector(**params).fit(X).changepoints_


def assert_near(rows, expected, margin):
    assert len(rows) == len(expected)
    assert_allclose(rows, expected, atol=margin)


def test_table_of_changes():
    x = pd.Series(shifted(at=60) - shifted(at=140, seed=1), index=DAYS)
    detector = ChangeDetector().fit(x)
    table = pd.DataFrame(detector.changes_)
    assert list(table) == [
        "position",
        "time",
        "first",
        "last",
        "before",
        "after",
        "pvalue",
        "kind",
        "end",
        *("size", "size_low", "size_high", "percent", "slope_before", "slope_after"),
    ]
    assert table.position.tolist() == [60, 140]
    assert table.time.tolist() == DAYS[[60, 140]].tolist()
    assert table.time.between(table["first"], table["last"]).all()
    assert_allclose(table.before, [x[:60].mean(), x[60:140].mean()])
    assert_allclose(table.after, [x[60:140].mean(), x[140:].mean()])
    assert (detector.pvalue_ <= table.pvalue).all()
    assert (table.pvalue < 1e-3).all()
    assert detector.path_.argmax() in (60, 140)


def test_table_without_changes_and_with_several_parameters():
    assert pd.DataFrame(ChangeDetector().fit(noise(200)).changes_).shape == (0, 15)
    X = shifted(p=3)
    table = pd.DataFrame(ChangeDetector().fit(X).changes_)
    assert_allclose(table.after[0], X[103:].mean(axis=0))
    assert not hasattr(ChangeDetector(), "changes_")


def test_the_great_moderation():
    growth = np.log(load_us_macro(as_frame=True).data["realgdp"]).diff().dropna()
    times = ChangeDetector(functional="variance").fit(growth).change_times_
    assert times.astype(str).tolist() == ["1984-07-01"]


def test_an_outage_with_a_row_halfway_down():
    x = np.repeat([90.0, 25.0, 90.0], [1000, 30, 1000]) + noise(2030)
    x[999] = 65
    assert found(x).tolist() == [1000, 1030]


def test_there_is_no_cap_on_the_changes():
    assert_near(found(steps([0, 8] * 150, 40)), np.arange(40, 12_000, 40), 1)


def test_a_jump_counts_in_a_random_walk_only_if_it_shows():
    walk = noise(20_000).cumsum()
    assert found(walk + 3 * (np.arange(20_000) >= 700)).size == 0
    assert found(walk + 90 * (np.arange(20_000) >= 700)).tolist() == [700]


def test_default_is_deterministic_and_leaves_the_global_generator_alone():
    x, state = shifted(size=0.6), np.random.get_state()[1].copy()  # noqa: NPY002
    pvalue = ChangeDetector().fit(x).pvalue_
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert ChangeDetector(n_jobs=2).fit(x).pvalue_ == pvalue
    assert ChangeDetector(alpha=0.001).fit(x).pvalue_ == pvalue
    assert ChangeDetector(random_state=1).fit(x).pvalue_ == pvalue


def test_progress_bar(capsys):
    detector = ChangeDetector(verbose=1).fit(noise(200))
    assert "100%" in capsys.readouterr().err
    detector.summary()
    assert not capsys.readouterr().err


def test_min_segment():
    x = noise(300)
    x[100:102] += 30
    x[200:205] += 30
    assert found(x).tolist() == [200, 205]
    assert found(x, min_segment=2).tolist() == [100, 102, 200, 205]
    assert np.diff(found(x, min_segment=20, n_changes=4), prepend=0).min() >= 20
    with pytest.raises(ValueError, match=r"at least 400.*min_segment"):
        found(x, min_segment=200)
    with pytest.raises(ValueError, match=r"too short.*variance.*at least 2"):
        found(x, functional="variance", min_segment=1)


def test_min_change_merges_the_small_changes():
    x = steps([0, 4, 24, 28])
    detector = ChangeDetector(min_change=10).fit(x)
    assert len(found(x)) == 3
    assert detector.changepoints_.tolist() == [200]
    assert_allclose(detector.segment_estimates_.ravel(), x.reshape(2, -1).mean(axis=1))
    assert_allclose(detector.changes_["after"], x[200:].mean())


@pytest.mark.parametrize("params", [{"min_change": 50}, {"direction": "decrease"}])
def test_changes_that_are_left_out_do_not_reject(params):
    detector = ChangeDetector(**params).fit(shifted())
    assert (detector.reject_, detector.pvalue_, detector.labels_.max()) == (False, 1, 0)
    assert ColumnwiseTest(detector).fit(shifted(p=2)).reject_.sum() == 0


@pytest.mark.parametrize(("direction", "row"), [("decrease", 100), ("increase", 200)])
def test_direction_keeps_the_true_levels(direction, row):
    detector = ChangeDetector(direction=direction).fit(steps([20, 0, 30]))
    changes = detector.changes_
    assert changes["position"].tolist() == [row] == [detector.location_]
    sides = [changes["before"][0], changes["after"][0]]
    assert_allclose(sides, [20, 0] if row == 100 else [0, 30], atol=0.4)


@pytest.mark.parametrize("functional", ["mean", "median"])
def test_n_changes(functional):
    x = steps([0, 30, 36, 42])
    detector = ChangeDetector(functional=functional, n_changes=5).fit(x)
    assert len(detector.changepoints_) == 5
    assert_near(detector.changepoints_[detector.pvalues_ < 0.05], [100, 200, 300], 2)
    assert len(found(x, functional=functional, n_changes=2)) == 2


def test_n_changes_without_a_change_or_without_room():
    detector = ChangeDetector(n_changes=2).fit(noise(200))
    assert not detector.reject_
    assert detector.labels_.max() == 2
    assert found(steps([0, 30, 36]), n_changes=1).tolist() == [100]
    assert len(found(noise(40), n_changes=9)) == 9
    for seed in range(5):
        walk = noise(40, seed=seed).cumsum() * np.repeat([1, 50], [18, 22])
        assert len(found(walk, functional=Quantile(0.9), n_changes=9)) == 9
    with pytest.raises(ValueError, match="at least 44"):
        found(noise(40), n_changes=10)


class OwnMedian(BaseFunctional):
    def estimate(self, X):
        return np.median(X, axis=0)

    def scores(self, X):
        return np.sign(X - self.estimate(X))


@pytest.mark.parametrize("functional", ["median", OwnMedian(), Quantile(0.8), "rank"])
def test_changes_far_from_the_overall_estimate(functional):
    x = steps([0, 10, 20, 30, 40, 50])
    assert_near(found(x, functional=functional), [100, 200, 300, 400, 500], 8)


@pytest.mark.parametrize(
    "functional", ["median", Quantile(0.9), "rank", "distribution"]
)
@pytest.mark.parametrize(("length", "size"), [(6, 20), (12, -8), (50, 20)])
def test_order_statistics_see_how_far_a_level_leaps(functional, length, size):
    x = noise(300)
    x[90 : 90 + length] += size
    detector = ChangeDetector(functional=functional).fit(x)
    assert detector.changepoints_.tolist() == [90, 90 + length]
    assert detector.pvalue_ <= detector.pvalues_.min() < 0.001
    assert detector.path_.argmax() in detector.changepoints_
    assert set(detector.noise_["kind"]) == {"independent"}


@pytest.mark.parametrize("functional", ["median", "rank", "distribution"])
def test_order_statistics_find_the_dam_on_the_nile(functional):
    assert found(load_nile(), functional=functional).tolist() == [28]


def test_a_leap_names_its_column_and_hides_no_smaller_change():
    X = noise(600, 2)
    X[50:58, 1] += 20
    X[350:, 0] += 1
    detector = ChangeDetector(functional="median").fit(X)
    assert_near(detector.changepoints_, [50, 58, 350], 10)
    assert detector.moved_.tolist() == [[False, True], [False, True], [True, False]]


def test_a_leap_of_the_bulk_leaves_a_tail_that_stays():
    x = noise(600) + np.repeat([0, 10], 300)
    x[::5] = 30 + noise(120, seed=1)
    assert found(x, functional="median").tolist() in ([300], [301])
    assert not ChangeDetector(functional=Quantile(0.9)).fit(x).reject_


def test_a_tail_that_moves_alone_needs_a_quantile():
    x = np.r_[noise(3000), np.exp(noise(3000, seed=1)) - 1]
    assert_near(found(x, functional="distribution"), [3000], 120)


def test_a_stack_in_dependent_noise_says_what_moved():
    x = make_ar(1600, coef=0.6, random_state=0)[0]
    x = x * np.repeat([1, 1, 4, 1], 400) + np.repeat([0, 15, 15, 40], 400)
    detector = ChangeDetector(functional=Stack(["mean", "variance"])).fit(x)
    assert_near(detector.changepoints_, [400, 800, 1200], 15)
    assert detector.moved_.tolist() == [[True, False], [False, True], [True, True]]
    assert "variance" in detector.summary()


@pytest.mark.parametrize(("q", "expected"), [(0.5, []), (0.9, [500])])
def test_a_wider_spread_in_dependent_noise_moves_only_outer_quantiles(q, expected):
    x = make_ar(1000, coef=0.6, random_state=0)[0] * np.repeat([1, 4], 500)
    assert_near(found(x, functional=Quantile(q)), expected, 15)
    assert len(found(x, functional=Quantile(q), n_changes=3)) == 3


def louder():
    return noise(600) * np.repeat([1, 4, 1], 200)


def related():
    x, e = noise(600, 2).T
    return np.column_stack([x, np.repeat([0, 3, 0], 200) * x + e])


def persistent():
    parts = [make_ar(200, coef=c, random_state=i)[0] for i, c in enumerate([0, 0.9, 0])]
    return np.concatenate([part / part.std() for part in parts])


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("functional", "make"),
    [
        ("variance", louder),
        (OwnVariance(), louder),
        ("tail-index", louder),
        ("distribution", louder),
        (Transformed(np.abs), louder),
        (Stack(["mean", "variance"]), louder),
        ("covariance", related),
        ("correlation", related),
        ("regression", related),
        ("autocorrelation", persistent),
    ],
)
def test_every_functional_finds_a_change_that_reverts(functional, make):
    assert_near(found(make(), functional=functional), [200, 400], 15)


def test_a_subclass_is_searched_on_its_own_scores():
    class Level(Variance):
        def scores(self, X):
            return X

        def estimate(self, X):
            return X.mean(axis=0)

    assert found(np.repeat([-9, 9], 100) + noise(200), functional=Level()) == [100]


def test_each_change_names_its_columns():
    X = noise(300, 20)
    X[100:, 3] += 2
    X[200:, [7, 8]] -= 2
    detector = ChangeDetector().fit(X)
    assert_near(detector.changepoints_, [100, 200], 3)
    assert [np.flatnonzero(row).tolist() for row in detector.moved_] == [[3], [7, 8]]
    assert_near(found(X, direction="increase"), [100], 3)


def test_noise_is_reported():
    table = pd.DataFrame(
        ChangeDetector().fit(make_ar(2000, coef=0.7, random_state=0)[0]).noise_
    )
    assert table.kind.tolist() == ["short memory"]
    assert table.autocorrelation[0] == pytest.approx(0.7, abs=0.05)


def test_a_saved_detector_keeps_its_table():
    detector = ChangeDetector().fit(load_nile(as_frame=True).data)
    copy = pickle.loads(pickle.dumps(detector))
    assert pd.DataFrame(copy.changes_).equals(pd.DataFrame(detector.changes_))


def test_grid_search():
    search = GridSearchCV(
        ChangeDetector(), {"min_change": [0, 10, 100]}, cv=WholeSeriesSplit()
    ).fit(steps([0, 4, 24, 28])[:, None], np.repeat([0, 1], 200))
    assert search.best_params_ == {"min_change": 10}


@pytest.mark.parametrize("lengths", [(5, 5), (6, 14), (5, 500), (300, 300)])
def test_a_step_without_noise_at_any_length(lengths):
    assert found(np.repeat([0, 1], lengths)).tolist() == [lengths[0]]


def test_a_machine_that_was_off_for_long():
    assert_near(found(np.r_[np.zeros(900), steps([50, 53])]), [900, 1000], 2)


def test_a_regressors_volatility_is_no_change_of_its_slope():
    x, e = noise(1200, 2).T
    x *= np.repeat([1, 1, 5, 1], 300)
    y = np.repeat([3, 1, 1, 1], 300) * x + e
    detector = ChangeDetector(functional="regression").fit(np.c_[x, y])
    ((first, last),) = detector.changepoint_interval()
    assert first <= 300 <= last < 400


def test_spikes_do_not_turn_a_rise_into_a_fall():
    x = 100 + shifted(300, 150, 2.0)
    plain = ChangeDetector().fit(x)
    assert plain.changes_["before"] == pytest.approx(x[: plain.location_].mean())
    assert "Levels" not in plain.summary()
    x[[20, 60, 110]] += 200
    given = x.copy()
    detector = ChangeDetector(direction="increase", min_change=1).fit(x)
    assert detector.changepoints_ == pytest.approx([150], abs=2)
    assert detector.segment_estimates_.ravel() == pytest.approx([100, 102], abs=0.3)
    assert "spikes clipped" in detector.summary()
    assert np.array_equal(detector.X_fit_.ravel(), given)
