"""Levels, sizes and intervals agree with the rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skchange_sn import ChangeDetector
from support import noise

T, R = np.arange, np.random.default_rng
DAYS = pd.date_range("2021", periods=280)
LATE = T(280) >= 140
WEEK = np.where(DAYS.day_of_week < 5, 1, 0.3)


def fit(X, **params):
    return ChangeDetector(**params).fit(X)


@pytest.mark.parametrize("link", ["auto", "identity", "sqrt", "log"])
def test_levels_beside_a_season_are_the_means_of_the_rows(link):
    y = pd.Series(R(0).poisson(500 * WEEK * np.where(LATE, 0.5, 1)), DAYS)
    detector = fit(y, link=link, n_changes=1, shapes=["step"])
    means = [y[:140].mean(), y[140:].mean()]
    changes, parts = detector.changes_, detector.components_
    assert_allclose([*changes["before"], *changes["after"]], means, rtol=0.005)
    assert_allclose(detector.phases_["level"], means, rtol=0.005)
    assert abs(parts["residual"].mean()) < 0.1
    assert abs(parts["season"].mean()) < 0.1


def test_one_huge_row_does_not_lift_the_level_off_the_others():
    x = 5 + noise(300)
    x[0] = 1e4
    detector = fit(x)
    assert_allclose(detector.components_["level"], 5, atol=0.2)
    assert_allclose(detector.phases_["level"], 5, atol=0.2)
    assert "spikes clipped" in " ".join(detector.summary().split())


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: 1.0 * (rng.random(1000) < 0.01),
        lambda rng: rng.lognormal(0, 1.5, 1000),
        lambda rng: (rng.random(1000) < 0.3) * rng.gamma(0.7, size=1000),
    ],
)
def test_the_long_tail_of_a_skewed_series_counts_in_its_level(make):
    x = make(R(0))
    assert_allclose(fit(x).segment_estimates_, x.mean())


def test_a_sloped_phase_ends_among_its_rows():
    x = 100 * np.exp(-T(400) / 25) + 0.1 * noise(400).cumsum()
    phases = pd.DataFrame(fit(x, link="identity").phases_)
    assert phases.slope.any()
    for phase in phases.itertuples():
        rows = x[phase.position : phase.end + 1]
        for level in phase.level_start, phase.level_end:
            assert rows.min() - 1e-9 <= level <= rows.max() + 1e-9
