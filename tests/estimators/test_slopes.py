"""Changes of slope."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skchange_sn import ChangeDetector
from skchange_sn.datasets import make_ar
from skchange_sn.functionals import Stack
from support import (
    DETECTORS,
    assert_rate,
    assert_too_many,
    name,
    noise,
    rejections,
    slow_but,
)

ROWS = np.arange(200)
VEE = 0.2 * np.abs(ROWS - 100)


def fit(X, **params):
    return ChangeDetector(functional="trend", **{"alpha": 0.005} | params).fit(X)


def words(detector):
    return " ".join(detector.summary().split())


@pytest.mark.slow
def test_a_turn_is_dated_within_four_rows():
    rng, detector = np.random.default_rng(0), ChangeDetector(functional="trend")
    fits = [clone(detector).fit(VEE + rng.standard_normal(200)) for _ in range(60)]
    near = [
        len(f.changepoints_) == 1 and abs(f.changepoints_[0] - 100) <= 4 for f in fits
    ]
    assert_rate(np.mean(near), 60, 0.9, 1)
    covered = [any(a <= 100 <= b for a, b in f.changepoint_interval()) for f in fits]
    assert_rate(np.mean(covered), 60, 0.95, 1)


@pytest.mark.slow
@pytest.mark.parametrize("coef", slow_but([0.7, 1.0], 0.7))
def test_size(coef):
    def line(rng):
        x = make_ar(200, coef=coef % 1, random_state=rng)[0]
        return ROWS / 10 + (x.cumsum() if coef == 1 else x)

    assert_rate(rejections(ChangeDetector(functional="trend"), line, 80), 80, 0, 0.08)
    naive = ChangeDetector(functional="trend", noise="independent")
    assert_too_many(rejections(naive, line, 10), 80, 0.08)


@pytest.mark.parametrize("height", [15, 100, 1000])
@pytest.mark.parametrize("seed", range(2))
def test_a_smooth_curve_is_not_cut_up(height, seed):
    x = height / (1 + np.exp(-(ROWS - 100) / 15)) + noise(200, seed=seed)
    detector = fit(x, alpha=0.05)
    assert len(detector.changepoints_) <= 3


def test_sharp_bends_one_way_stay_apart():
    x = sum(0.5 * np.maximum(ROWS - row, 0) for row in (50, 100, 150)) + noise(200)
    assert_allclose(fit(x).changepoints_, [50, 100, 150], atol=3)
    assert fit(x, n_changes=1).changepoints_.size == 1
    assert (fit(x, n_changes=5).pvalues_ <= 0.005).sum() == 3


def test_jumps():
    x = 0.2 * (ROWS % 70) + noise(200) - 0.3 * np.maximum(ROWS - 140, 0)
    detector = pickle.loads(pickle.dumps(fit(x)))
    changes = pd.DataFrame(detector.changes_)
    assert changes.position.tolist() == [70, 140]
    assert_allclose(changes.jump, -14, atol=1)
    assert_allclose(changes[["before", "after"]], [[0.2, 0.2], [0.2, -0.1]], atol=0.03)
    assert "per row, with a jump of -1" in words(detector)
    assert fit(x, min_change=0.25, direction="increase").changepoints_.size == 0
    assert fit(VEE + noise(200)).changes_["jump"].tolist() == [0]


@pytest.mark.parametrize(
    ("index", "unit", "scale"),
    [
        (pd.date_range("2000", periods=200, freq="MS"), "month", 1),
        (pd.bdate_range("2000", periods=200), "business day", 1),
        (pd.Index(1800 + ROWS / 4, name="year"), "year", 4),
    ],
    ids=["months", "business days", "decimal years"],
)
def test_slopes_are_per_unit_of_time_across_gaps(index, unit, scale):
    x = pd.Series(VEE + 0.5 * noise(200), index).drop(index[30:60]).drop(index[130::3])
    detector = fit(x)
    assert_allclose(detector.segment_estimates_.ravel() / scale, [-0.2, 0.2], atol=0.01)
    assert f"after, per {unit}" in words(detector)
    lines = {line.get_label(): line.get_ydata() for line in detector.plot().ax_.lines}
    assert np.std(x - lines["trend"]) == pytest.approx(0.5, abs=0.1)


def test_beside_a_season_spikes_and_another_column():
    X = noise(200, 2) + np.c_[VEE + 9 * np.sin(ROWS * np.pi / 6), ROWS]
    X[[20, 150], 0] += 40
    detector = fit(X, season=12)
    assert_allclose(detector.changepoints_, [100], atol=4)
    assert detector.moved_.tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("x", "changes"),
    [
        (np.ones(200), []),
        (0.1 * ROWS + 1e3, []),
        (VEE, [100]),
        (ROWS + 5.0 * (ROWS >= 60), [60]),
    ],
    ids=["constant", "line", "turn", "jump"],
)
def test_without_noise(x, changes):
    assert fit(x).changepoints_.tolist() == changes


@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e-150), (0, -1e150)])
def test_offsets_and_units(offset, unit):
    x = VEE + noise(200)
    assert fit(x * unit + offset).statistic_ == pytest.approx(fit(x).statistic_, 1e-4)


@pytest.mark.parametrize("estimator", DETECTORS[1:], ids=name)
def test_the_others_refuse_it(estimator):
    with pytest.raises(ValueError, match=r"ChangeDetector\(functional='trend'\)"):
        clone(estimator).set_params(functional="trend").fit(VEE)


def test_a_stack_refuses_it():
    with pytest.raises(ValueError, match="Stack"):
        ChangeDetector(functional=Stack(["mean", "trend"])).fit(VEE)
