"""Closures and other runs of one value, beside a season or a trend."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skchange_sn import ChangeDetector
from skchange_sn._detect.series import find_standstills
from support import assert_rate, noise

ROWS = np.arange(240)
MONTHS = pd.date_range("1990", periods=240, freq="MS")
SEASON = 15 * np.sin(ROWS * np.pi / 6)


def shop(growth=0.0, seed=0):
    x = 50 + growth * ROWS + SEASON + 3 * noise(240, seed=seed)
    x[153:170] = 0
    return pd.Series(x, MONTHS)


@pytest.mark.parametrize("growth", [0, 0.2])
@pytest.mark.parametrize("functional", ["mean", "median"])
def test_a_closure_is_two_changes_and_its_level_is_zero(functional, growth):
    fitted = ChangeDetector(functional=functional).fit(shop(growth))
    for detector in fitted, pickle.loads(pickle.dumps(fitted)):
        assert detector.season_ == [12]
        assert detector.trend_ == pytest.approx([growth], abs=0.02)
        assert detector.changepoints_.tolist() == [153, 170]
        assert detector.changes_["after"][0] == detector.changes_["before"][1] == 0
        assert "clipped" not in detector.summary()


@pytest.mark.slow
def test_further_changes_are_as_rare_as_false_alarms():
    fits = (ChangeDetector().fit(shop(0.2, seed)) for seed in range(20))
    wrong = np.mean([fit.changepoints_.tolist() != [153, 170] for fit in fits])
    assert_rate(wrong, 20, 0, 0.08)


@pytest.mark.parametrize("count", [None, 3])
def test_a_step_beside_a_closure(count):
    x = shop(0.2) + 20 * (ROWS < 60)
    detector = ChangeDetector(n_changes=count).fit(x)
    assert detector.changepoints_.tolist() == [60, 153, 170]


def test_a_closure_of_one_column():
    detector = ChangeDetector(season=12).fit(np.c_[shop(), noise(240, seed=1)])
    assert detector.changepoints_.tolist() == [153, 170]
    assert detector.segment_estimates_[1, 0] == 0


def test_another_column_changes_during_a_closure():
    X = np.c_[shop(), noise(240, seed=1) + 8 * (ROWS >= 161)]
    assert ChangeDetector(season=12).fit(X).changepoints_.tolist() == [153, 161, 170]


def test_a_closure_is_drawn_flat():
    lines = ChangeDetector().fit(shop(0.2)).plot().ax_.lines
    curves = [line for line in lines if len(line.get_ydata()) == 240]
    assert len(curves) == 3
    assert not any(np.any(line.get_ydata()[153:170]) for line in curves)


@pytest.mark.parametrize(
    "x",
    [
        (50 + noise(240)) * (ROWS % 12 >= 4),
        np.random.default_rng(0).poisson(0.5, 240),
    ],
    ids=["every year", "rare counts"],
)
def test_runs_that_are_ordinary(x):
    assert not find_standstills(x).any()


def test_no_level_is_below_all_rows():
    x = 50 + SEASON + 3 * noise(240)
    x[156:162] = [0, 0.1] * 3  # half a year of high season
    detector = ChangeDetector().fit(pd.Series(x, MONTHS))
    assert detector.changepoints_.tolist() == [156, 162]
    assert 0 <= detector.segment_estimates_[1, 0] <= 0.1


def test_quiet_nights_of_counts_are_ordinary():
    hours = np.arange(700)
    rates = np.exp(1.5 * np.sin(hours * np.pi / 12))
    counts = np.random.default_rng(0).poisson(rates[:, None], (700, 400))
    assert_rate(np.mean([find_standstills(x).any() for x in counts.T]), 400, 0, 0.01)


@pytest.mark.parametrize("years", [2, 4])
def test_a_dry_season_that_comes_back_is_no_standstill(years):
    days, rng, runs = np.arange(365 * years), np.random.default_rng(0), 200
    phases = days / 365 + rng.random((runs, 1))
    wet = rng.random(phases.shape) < 0.3 + 0.5 * np.sin(2 * np.pi * phases)
    rain = wet * rng.gamma(0.7, size=wet.shape)
    assert_rate(np.mean([find_standstills(x).any() for x in rain]), runs, 0, 0.01)


def test_less_than_a_cycle_between_standstills_makes_no_season():
    x = np.r_[np.zeros(75), 2, 3, 7, 8, 9.5, 12, np.full(119, 40 / 3)]
    detector = ChangeDetector(season=12, min_segment=1, trend=False).fit(x)
    assert not detector.components_["season"].any()


@pytest.mark.parametrize("base", [0, 5])
@pytest.mark.parametrize(
    ("end", "row", "kind", "size"),
    [(81, 75, "ramp", 14), (94, 75, "ramp", 14), (199, 74, "bend", 0)],
)
def test_lines_without_noise_have_no_standstill(base, end, row, kind, size):
    changes = (
        ChangeDetector().fit(base + np.interp(range(200), [74, end], [0, 14])).changes_
    )
    assert (changes["position"].tolist(), changes["kind"].tolist()) == ([row], [kind])
    assert changes["size"] == pytest.approx([size], abs=1e-9)
