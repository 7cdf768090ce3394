"""ChangeDetector on many columns, each with its own gaps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skchange_sn import ChangeDetector
from skchange_sn._detect import factors, propose, series
from support import assert_rate, assert_too_many, noise, slow


def fleet(p=20, n=200, seed=0, holes=0.0, coef=0.7):
    """Autocorrelated columns, whose own innovations are 1, with two common factors."""
    rng = np.random.default_rng(seed)
    shocks = noise(n + 50, p, rng) + noise(n + 50, 2, rng) @ noise(2, p, rng)
    X = lfilter([1], [1, -coef], shocks, axis=0)[50:]
    return np.where(rng.random(X.shape) < holes, np.nan, X)


def movers(detector):
    return [np.flatnonzero(row).tolist() for row in detector.moved_]


def words(detector):
    return " ".join(detector.summary().split())


@pytest.mark.slow
def test_smooth_columns_that_share_a_trend_gain_nothing_by_a_bend():
    tables = (noise(200, 20, seed).cumsum(axis=0).cumsum(axis=0) for seed in range(20))
    rate = np.mean([ChangeDetector().fit(X).reject_ for X in tables])
    assert_rate(rate, 20, 0, 0.05)


@pytest.mark.slow
def test_more_columns_than_rows():
    X = noise(100, 150)
    assert ChangeDetector().fit(X).verdict_ == "steady"
    X[60:, [7, 99]] += [2, -4]
    detector = ChangeDetector().fit(X)
    assert (detector.changepoints_.tolist(), movers(detector)) == ([60], [[7, 99]])
    assert_array_equal(detector.moved_, detector.moved_proba_ > 0.5)
    assert 0 < np.median(detector.moved_proba_) < 0.05
    assert_allclose(detector.changes_["size"][0], X[60:].mean(0) - X[:60].mean(0))
    assert "in 2 of 150 columns: mean (x99)" in words(detector)


@pytest.mark.parametrize("shared", [0, 2])
def test_a_gap_in_another_column_leaves_the_date(shared):
    X = noise(200, 2) + shared * noise(200, 1, 1)
    X[100:, 0] += 6 + 6 * shared
    X[60:140, 1] = np.nan
    detector = ChangeDetector().fit(X)
    assert (detector.changepoints_.tolist(), movers(detector)) == ([100], [[0]])
    assert "80 values are missing in 1 of 2 columns" in words(detector)


def test_a_step_in_a_gap_has_the_date_of_the_first_value_that_shows_it():
    X = noise(200, 3)
    X[100:, 0] += 6
    X[90:110, 0] = np.nan
    detector = ChangeDetector().fit(X)
    assert detector.changepoints_.tolist() == [110]
    interval = ChangeDetector().fit(X[:, 0]).changepoint_interval()
    assert interval[0, 0] == 90
    assert_array_equal(detector.changepoint_interval(), interval)


def test_columns_that_tell_nothing_are_left_out_and_named():
    x = noise(200) + np.repeat([0, 3], 100)
    X = pd.DataFrame({"off": np.nan, "flow": x, "stuck": 7.0, "new": np.nan})
    X.loc[197:, "new"] = [1, 3, 2]
    detector, alone = ChangeDetector().fit(X), ChangeDetector().fit(x)
    assert (detector.pvalue_, movers(detector)) == (alone.pvalue_, [[1]])
    assert detector.left_out_["position"].tolist() == [0, 2, 3]
    assert_allclose(detector.segment_estimates_[0], [np.nan, x[:100].mean(), 7, np.nan])
    for text in "empty: mean (off)", "short: mean (new)", "collinear: mean (stuck)":
        assert text in words(detector)
    assert_array_equal(detector.predict(2 * X), alone.labels_)
    with pytest.raises(ValueError, match="'off' has too few values"):
        detector.plot_components(column="off")


@pytest.mark.parametrize(
    "params", [{"nan_policy": "raise"}, {"covariates": "off"}, {"functional": "median"}]
)
def test_where_an_empty_column_is_still_refused(params):
    with pytest.raises(ValueError, match=r"'off'.*only missing"):
        ChangeDetector(**params).fit(pd.DataFrame({"flow": noise(50), "off": np.nan}))


def test_a_column_that_starts_after_a_change_has_no_size_there():
    X = noise(200, 3) + np.repeat([0, 5], 100)[:, None]
    X[:120, 2] = np.nan
    detector = ChangeDetector().fit(X)
    assert movers(detector) == [[0, 1]]
    assert_allclose(detector.changes_["size"][0], [5, 5, np.nan], atol=0.4)
    assert_allclose(detector.segment_estimates_[:, 2], [np.nan, X[120:, 2].mean()])
    assert_allclose(sum(detector.components_.values()), X)
    assert "common to both columns" in words(detector)


def test_a_candidate_lies_where_its_column_has_values():
    x = np.r_[np.full(3, np.nan), 23.7, 25.4, 26.3, 26.7, 27.6, 27.6, 28.5, 29.6, 30.7]
    detector = ChangeDetector(shapes=["bend"]).fit(np.c_[x, np.ones(12)])
    assert detector.location_ >= 5
    assert "nan" not in words(detector)


def test_a_ramp_in_the_standstill_of_another_column():
    X = noise(200, 2)
    X[:, 0] += np.interp(range(200), [100, 110], [0, 30])
    X[60:150, 1] = 0
    detector = ChangeDetector(shapes=["ramp"]).fit(X)
    assert [0] in movers(detector)
    assert np.isfinite(detector.moved_proba_).all()


def with_total():
    X = noise(200, 3)
    X[100:, 0] += 0.7
    return np.c_[X, X.sum(axis=1)]


def shifted_fleet():
    X = fleet(holes=0.1)
    X[100:, :2] += 4
    return X


@pytest.mark.every(2)
@pytest.mark.parametrize("make", [with_total, shifted_fleet])
def test_the_order_and_the_units_of_the_columns_do_not_matter(make):
    X, rng = make(), np.random.default_rng(0)
    expected = ChangeDetector().fit(X)
    for _ in range(3):
        order = rng.permutation(X.shape[1])
        found = ChangeDetector().fit(
            X[:, order] * 10.0 ** rng.integers(-99, 99, len(order))
        )
        assert found.pvalue_ == pytest.approx(expected.pvalue_)
        assert_allclose(found.moved_proba_, expected.moved_proba_[:, order], atol=1e-6)


def test_each_column_has_its_own_link_season_and_spread():
    days, X = np.arange(280), noise(280, 4)
    X[:, 0] = np.exp(X[:, 0] + days / 70)
    X[:, 1] += 3 * (days % 7 > 4) + 4 * (days >= 200)
    X[140:, 2] *= 5
    X[np.random.default_rng(1).random(X.shape) < 0.1] = np.nan
    X[days % 7 > 0, 3] = np.nan
    detector = ChangeDetector().fit(pd.DataFrame(X, pd.date_range("2024", periods=280)))
    assert (detector.changepoints_.tolist(), movers(detector)) == ([200], [[1]])
    assert detector.link_ == ["log", "identity", "identity", "identity"]
    assert np.nanmax(detector.components_["season"], axis=0).round().tolist() == [
        0,
        2,
        0,
        0,
    ]
    assert detector.spread_changes_["column"].tolist() == ["2"]
    assert detector.spread_changes_["position"] == pytest.approx([140], abs=5)


def test_gaps_beside_a_covariate_and_in_repeats():
    X = pd.DataFrame(noise(400, 3), pd.date_range("2024", periods=200).repeat(2))
    X[0] += 2 * X[2] + np.repeat([0, 4], 200)
    X[1] -= X[2]
    X.iloc[120:280, 1] = np.nan
    detector = ChangeDetector(covariates=2).fit(X)
    assert (detector.changepoints_.tolist(), movers(detector)) == ([200], [[0]])
    assert_allclose(detector.coef_, [[2], [-1]], atol=0.3)


def test_sensors_that_fail_one_after_another():
    X, rows = fleet(holes=0.1), [40, 70, 78, 120, 160]
    for j, row in enumerate(rows):
        X[row:, j] += 10
    detector = ChangeDetector().fit(X)
    assert_allclose(detector.changepoints_, rows, atol=1)
    assert detector.moved_proba_.argmax(axis=1).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("p", [2, 20])
def test_a_leap_in_one_column_does_not_leak_into_the_others(p):
    X = noise(200, p) + 2 * noise(200, 1, 1)
    X[100:, 0] += 1e4
    assert movers(ChangeDetector().fit(X)) == [[0]]


def test_a_change_that_is_common_to_all():
    detector = ChangeDetector().fit(fleet() + np.repeat([0, 15], 100)[:, None])
    assert "common to all 20 columns, most of all" in words(detector)


@pytest.mark.slow
def test_columns_that_stay_are_not_named_with_the_many_that_move():
    shift = 10 * np.outer(np.arange(120) >= 60, np.arange(20) < 17)
    fits = [ChangeDetector().fit(noise(120, 20, seed) + shift) for seed in range(10)]
    named = np.array([detector.moved_[0] for detector in fits])
    assert named[:, :17].all()
    assert_rate(named[:, 17:].mean(), 30, 0, 0.05)


def test_a_move_in_a_gap_over_two_changes_is_certain_at_neither():
    X = noise(120, 6)
    X[40:, 0] += 5
    X[60:, 1:3] += 8
    X[30:90, 2] = np.nan
    detector = ChangeDetector().fit(X)
    assert detector.changepoints_.tolist() == [40, 60]
    assert_allclose(detector.moved_proba_[:, 2], 0.5, atol=0.01)
    assert "ean (x2) may have moved at any time in a gap" in words(detector)


def test_the_columns_that_move_in_the_wanted_direction_come_first():
    X = noise(120, 3) + np.outer(np.arange(120) >= 60, [10, -3, 0])
    assert "on: mean (x1)" in words(ChangeDetector(direction="decrease").fit(X))


def rate(make, runs):
    return np.mean([ChangeDetector().fit(make(seed)).reject_ for seed in range(runs)])


@pytest.mark.slow
def test_size_with_common_factors(monkeypatch):
    def make(seed):
        return fleet(n=100, seed=seed, holes=0.1) + 2 * noise(100, 1, seed).cumsum(0)

    assert_rate(rate(make, 30), 30, 0, 0.08)
    monkeypatch.setattr(factors, "split_factors", lambda *_: None)
    monkeypatch.setattr(propose, "shares_of", lambda columns: np.ones(len(columns)))
    assert_too_many(rate(make, 12), 12, 0.08)


@pytest.mark.slow
def test_a_change_pays_for_each_column_that_it_moves():
    # Seven of these columns step together by chance, which is likely among so many.
    X = np.random.default_rng(9).normal(size=(200, 500))
    assert not ChangeDetector().fit(X).reject_


@pytest.mark.slow
def test_columns_that_a_partition_names_by_chance_add_no_evidence():
    # In blocks, this table has a cut at which dozens of columns seem to step.
    assert not ChangeDetector().fit(fleet(500, seed=3)).reject_


@pytest.mark.slow
def test_size_with_factors_that_walk_under_white_noise():
    def make(seed):
        rng = np.random.default_rng(seed)
        return noise(200, 20, rng) + noise(200, 2, rng).cumsum(0) @ noise(2, 20, rng)

    assert_rate(rate(make, 30), 30, 0, 0.08)


@pytest.mark.slow
def test_size_of_counts_that_are_mostly_zero():
    def make(seed):
        return np.random.default_rng(seed).poisson(np.exp(fleet(10, seed=seed) / 5 - 1))

    assert_rate(rate(make, 20), 20, 0, 0.08)


@pytest.mark.slow
@pytest.mark.parametrize("p", [1, slow(5)])
def test_size_of_smooth_columns_with_holes(p, monkeypatch):
    def make(seed):
        X = noise(150, p, seed).cumsum(axis=0).cumsum(axis=0)
        return np.where(np.random.default_rng(seed).random(X.shape) < 0.1, np.nan, X)

    assert_rate(rate(make, 20), 20, 0, 0.08)
    monkeypatch.setattr(series, "closing_of", lambda *_: None)
    assert_too_many(rate(make, 10), 10, 0.08)


@pytest.mark.slow
def test_size_of_smooth_columns_with_long_gaps():
    def make(seed):
        X = noise(300, 20, seed).cumsum(axis=0).cumsum(axis=0)[100:]
        lag = (
            np.arange(200)[:, None] - np.random.default_rng(seed).permutation(140)[:20]
        )
        return np.where((lag >= 0) & (lag < 60), np.nan, X)

    assert_rate(rate(make, 20), 20, 0, 0.08)


@pytest.mark.slow
def test_holes_in_smooth_columns_leave_their_links():
    X = np.abs(noise(300, 30).cumsum(axis=0).cumsum(axis=0)[100:])
    holes = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    assert_array_equal(*(ChangeDetector().fit(x).link_ for x in (X, holes)))


def test_a_step_in_a_long_gap_is_found():
    X = noise(120, 6)
    X[60:, 2] += 4
    X[30:90, 2] = np.nan
    detector = ChangeDetector().fit(X)
    assert (detector.changepoints_.tolist(), movers(detector)) == ([90], [[2]])


@pytest.mark.slow
def test_power_for_two_columns_of_twenty():
    shift = 3 * np.outer(np.arange(200) >= 100, np.arange(20) < 2)
    fits = (ChangeDetector().fit(fleet(seed=seed) + shift) for seed in range(40))
    named = [x.moved_[abs(x.changepoints_ - 100) <= 5, :2].sum() == 2 for x in fits]
    assert_rate(np.mean(named), 40, 0.8, 1)


@pytest.mark.slow
def test_blocks_of_columns_give_the_same_answer(capsys):
    X = shifted_fleet()
    shared = ChangeDetector(n_jobs=2, verbose=1).fit(X)
    assert "20/20" in capsys.readouterr().err
    assert_array_equal(shared.moved_proba_, ChangeDetector().fit(X).moved_proba_)


@pytest.mark.parametrize("shape", [(10, 20_001), (100_000, 101)])
def test_the_size_limit(shape):
    with pytest.raises(ValueError, match=r"limit is 20,000 columns.*ColumnwiseTest"):
        ChangeDetector().fit(np.zeros(shape))
