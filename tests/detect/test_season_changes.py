"""A season that changes is told as that, and never as changes of the level."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skchange_sn import ChangeDetector
from support import assert_rate, noise, rejections, slow

T, R = np.arange(720), np.random.default_rng
YEARS = 1982 + T / 24


def fit(X, **params):
    return ChangeDetector(**params).fit(X)


def earlier(seed, at=672):
    wave = 2500 * np.cos(np.pi * (T + 3 * (at <= T)) / 12)
    return pd.Series(3000 + wave + R(seed).normal(0, 300, 720), YEARS)


def wider(seed, at=400):
    wave = np.where(at <= T, 8, 2) * np.cos(np.pi * T / 12)
    return pd.Series(20 + wave + noise(720, seed=seed), YEARS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "at"), [(earlier, 672), (wider, 400), slow(earlier, 413), slow(wider, 100)]
)
def test_it_is_found_and_dated(make, at):
    right = []
    for seed in range(20):
        changes = fit(make(seed, at)).changes_
        assert set(changes["kind"]) <= {"season"}
        right.append(
            len(changes["kind"]) == 1 and abs(changes["position"][0] - at) <= 6
        )
    assert_rate(np.mean(right), 20, 0.95, 1)


def test_a_new_phase():
    y = earlier(0)
    detector = fit(y)
    assert detector.verdict_ == "changed"
    assert_allclose(detector.components_["level"], 3000, rtol=0.02)
    assert detector.changes_["before"] == detector.changes_["after"]
    assert detector.components_["residual"][672:].std() < 400
    assert_allclose(detector.season_changes_["delay"], [-3], atol=0.5)
    text = " ".join(detector.summary().split())
    assert "the season changed once, but not the level" in text
    assert "3 rows earlier" in text
    assert pickle.loads(pickle.dumps(detector)).summary() == detector.summary()


def test_a_new_amplitude_beside_a_step_and_gaps():
    y = (wider(0) + 5 * (T >= 200)).mask(R(1).random(720) < 0.1)
    detector = fit(y)
    assert detector.changes_["kind"].tolist() == ["step", "season"]
    assert_allclose(detector.changepoints_, [200, 400], atol=6)
    assert_allclose(detector.segment_estimates_[:, 0], [20, 25, 25], atol=0.4)
    swings = [detector.season_changes_[name][0] for name in ("before", "after")]
    assert_allclose(swings, [4, 16], atol=1)


def test_a_new_season_at_a_step_is_a_part_of_it():
    assert fit(wider(0) + 9 * (T >= 400), link="identity").changes_["kind"] == ["step"]


def test_several_columns():
    X = pd.DataFrame({"a": wider(0), "b": wider(1, at=720), "c": wider(2)})
    detector = fit(X)
    assert detector.changes_["kind"].tolist() == ["season"]
    assert detector.moved_.tolist() == [[True, False, True]]
    assert detector.season_changes_["column"].tolist() == ["a", "c"]


@pytest.mark.parametrize(
    "params", [{"min_change": 1}, {"direction": "increase"}, {"shapes": ["step"]}]
)
def test_arguments_that_ask_for_the_level_leave_it_out(params):
    assert not fit(wider(0), **params).reject_


@pytest.mark.slow
@pytest.mark.parametrize("swing", [0, 0.4])
def test_size(swing):
    def make(rng):
        amplitudes = 5 * np.exp(swing * rng.normal(size=30)).repeat(24)
        return pd.Series(
            amplitudes * np.sin(np.pi * T / 12) + rng.normal(size=720), YEARS
        )

    assert_rate(rejections(ChangeDetector(), make, 50), 50, 0, 0.05)


def test_rows_without_a_season_that_multiplies_stay_positive():
    hours = np.arange(12_000)
    logs = 1.5 * np.cos(np.pi * hours / 12) + R(0).normal(0, 0.1, len(hours))
    logs[5000] -= 3
    y = pd.Series(np.exp(logs), pd.date_range("2021", periods=len(hours), freq="h"))
    adjusted = fit(y).plot(ax=Figure().subplots()).background["less the season"]
    assert adjusted.min() > 0
    assert np.log(adjusted).std() == pytest.approx(0.1, abs=0.02)
