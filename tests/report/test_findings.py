"""What a summary sees in the rows, beside the answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skchange_sn as sn
from skchange_sn._diagnostics.rows import with_signs_in_rows
from skchange_sn._results import Findings
from skchange_sn.functionals import Quantile
from support import DAYS, assert_rate, follow, name, noise, shifted

ROWS = np.arange(240)
ASKED = pytest.mark.parametrize(
    "estimator", [sn.ChangeDetector(), sn.SelfNormalizedCUSUM()], ids=name
)


def words(fitted):
    return " ".join(fitted.summary().split())


@ASKED
@pytest.mark.parametrize(
    ("count", "named"),
    [(1, "row is far out: row 99"), (2, "2 rows are far out: row 98")],
)
def test_the_last_rows_are_far_out(estimator, count, named):
    text = words(estimator.fit(shifted(100, 100 - count, 10)))
    assert not estimator.reject_
    assert f"the last {named}" in text
    assert "too early to tell a spike from a change" in text


@pytest.mark.parametrize(
    ("x", "named"),
    [
        ([20, 19] + [0] * 10, "first 2 rows are far out: row 0 and row 1"),
        ([5] * 50 + [9], "last row is far out: row 50"),
        ([np.nan, 30, *noise(50), np.nan], "first row is far out: row 1."),
    ],
)
def test_far_rows_beside_a_constant_or_a_gap(x, named):
    assert named in words(sn.ChangeDetector().fit(x))


@ASKED
def test_a_new_spread(estimator):
    x = noise(200) + 6 * np.sign(noise(200, seed=1)) * (np.arange(200) >= 100)
    assert "the spread seems to have changed at row 100" in words(estimator.fit(x))
    assert_allclose(follow(estimator, x).changepoints_, [100], atol=2)


def test_a_new_spread_of_a_growing_series():
    x = np.exp(np.arange(400) / 100 + noise(400) * np.repeat([0.06, 0.02], 200))
    detector = sn.ChangeDetector().fit(x)
    assert "the spread beside the level seems to have changed" in words(detector)
    assert_allclose(follow(detector, x).changepoints_, [200], atol=10)


@ASKED
def test_a_new_correlation(estimator):
    X = pd.DataFrame(noise(400, 2), columns=["a", "b"])
    X.loc[200:, "b"] = 0.9 * X.a + 0.19**0.5 * X.b
    assert "the correlation of a and b seems to have changed" in words(estimator.fit(X))
    answer = follow(estimator, X)
    assert answer.functional == "correlation"
    assert_allclose(answer.changepoints_, [200], atol=10)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("seed", range(4, 7))
def test_a_new_amplitude(dated, seed):
    x = np.repeat([2, 8], 120) * np.sin(ROWS * np.pi / 6) + noise(240, seed=seed)
    x = pd.Series(x, pd.period_range("2000", periods=240, freq="M")) if dated else x
    detector = sn.ChangeDetector().fit(x)
    if not dated:  # its next step names the period
        detector = follow(detector, x)
    assert "the season changed once, but not the level" in words(detector)
    assert_allclose(detector.changepoints_, [120], atol=3)


def with_a_gap(x):
    return np.where(np.arange(200) == 7, np.nan, x)


@pytest.mark.every(5)
@pytest.mark.parametrize("turn", [360, 2 * np.pi, 24])
@pytest.mark.parametrize(
    "form",
    [
        list,
        with_a_gap,
        lambda x: pd.Series(x, DAYS),
        lambda x: np.c_[noise(200, seed=1), x],
    ],
    ids=["list", "gap", "dates", "table"],
)
def test_angles(turn, form):
    x = form((np.repeat([355, 20], 100) + 5 * noise(200)) % 360 * turn / 360)
    detector = sn.ChangeDetector().fit(x)
    assert "seem to wrap round" in words(detector)
    answer = follow(detector, x)
    assert answer.changepoints_.tolist() == [100]
    assert list(answer.change_times_) == [getattr(x, "axes", [range(200)])[0][100]]
    assert np.ravel(answer.changes_["size"])[-1] * 360 / turn == pytest.approx(
        25, abs=2
    )


def test_an_outage_is_no_angle():
    x = (340 + noise(300)) * np.repeat([1, 0, 1], 100)
    assert "wrap" not in words(sn.ChangeDetector().fit(x))
    assert "wrap" not in words(
        sn.ChangeDetector().fit(np.repeat([23, 1], 50) + noise(100) / 9)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: noise(240, 3, seed=rng) @ np.triu(np.ones((3, 3))),
        lambda rng: 12 + 3 * np.sin(ROWS * np.pi / 6) + noise(240, seed=rng),
    ],
    ids=["correlated", "season"],
)
def test_steady_rows_seldom_get_a_word(make):
    rng, runs = np.random.default_rng(0), 60
    results = (sn.ChangeDetector().fit(make(rng))._result() for _ in range(runs))
    found = [with_signs_in_rows(Findings(), result) for result in results]
    said = [bool(f.shift or f.wraps or any(f.far_ends)) for f in found]
    assert_rate(np.mean(said), runs, 0, 0.03)


@pytest.mark.parametrize(
    "params",
    [
        {"season": [np.float64(12)], "alpha": np.float32(0.25)},
        {"season": (np.int64(12),), "trend": np.True_},
        {"season": 12, "functional": Quantile(np.array([0.4, 0.6]))},
        {"season": 12, "functional": Quantile(np.float64(0.4))},
    ],
)
def test_advice_with_numbers_can_be_pasted(params):
    x = 5 * np.sin(ROWS * np.pi / 6) + 4 * (ROWS % 7 == 0) + noise(240)
    detector = sn.ChangeDetector(**params).fit(x)
    assert follow(detector, x).season_ == [7, 12]
    assert "np." not in words(sn.ColumnwiseTest(detector).fit(x))
