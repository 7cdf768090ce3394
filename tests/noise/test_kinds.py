"""What is learned of a column without a calendar: its noise, spikes and period."""

import numpy as np
import pytest

from skchange_sn._detect.period import find_period
from skchange_sn._detect.plain import plain_model
from skchange_sn._diagnostics.noise import examine
from skchange_sn.datasets import make_ar, make_fractional_noise
from support import assert_rate, noise, shifted

ROWS = np.arange(300)


def test_weights_follow_the_spread_and_not_a_step():
    weights = plain_model(noise(400) * np.repeat([10, 1], [100, 300]))[1].weights
    assert 50 < np.median(weights[110:]) / np.median(weights[:90]) < 200
    assert np.ptp(plain_model(shifted(size=50))[1].weights) < 1


def test_spikes_are_clipped_and_steps_kept():
    x = shifted(size=30)
    x[[20, 60, 61, 150]] += [80, -90, -90, 500]
    clipped = plain_model(x)[0].clipped.values
    assert np.flatnonzero(np.abs(x - clipped) > 3).tolist() == [20, 60, 61, 150]
    assert clipped[103:].min() > clipped[:103].max()


@pytest.mark.every(6)
@pytest.mark.parametrize(
    ("make", "period"),
    [
        (lambda seed: noise(300, seed=seed), 0),
        (lambda seed: noise(300, seed=seed).cumsum(), 0),
        (lambda seed: make_ar(300, coef=0.9, random_state=seed)[0], 0),
        (lambda seed: noise(300, seed=seed) + 2 * np.sin(ROWS * np.pi / 6), 12),
        (lambda seed: noise(300, seed=seed).cumsum() + 3 * (ROWS % 7 > 4), 7),
        (lambda seed: shifted(300, size=30, seed=seed) + 4 * (ROWS % 5 == 0), 5),
    ],
)
def test_the_period_is_found(make, period):
    is_right = [find_period(make(seed)[:, None]) == period for seed in range(50)]
    assert_rate(np.mean(is_right), 50, 0.97, 1)


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda seed: noise(1000, seed=seed), "independent"),
        (lambda seed: make_ar(1000, coef=0.7, random_state=seed)[0], "short memory"),
        (
            lambda seed: make_fractional_noise(3000, hurst=0.9, random_state=seed)[0],
            "long memory",
        ),
    ],
)
def test_the_kind_is_recognised(make, kind):
    assert_rate(np.mean([examine(make(s)).kind == kind for s in range(60)]), 60, 0.9, 1)
