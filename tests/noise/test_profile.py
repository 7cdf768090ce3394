"""The spread of a column, and its spikes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skchange_sn._noise import profile, spread
from skchange_sn._noise.profile import profile_of
from support import noise, seeds, shifted


@given(seeds, st.integers(1, 3))
def test_clipping(seed, half):
    rng, width = np.random.default_rng(seed), 2 * half + 1
    x, radius = rng.standard_t(1, 40).cumsum(), rng.uniform(0.5, 3, 40)
    expected = x.copy()
    for t in range(40):
        start = min(max(t - half, 0), 40 - width)
        window = x[start : start + width]
        centre = np.median(window)
        far = [np.sum(side * (window - x[t]) > radius[t]) for side in (1, -1)]
        if (
            abs(x[t] - centre) <= radius[t]
            and min(far) > half // 2
            and half < t < 39 - half
            and abs(window[-1] - window[0])
            > 6 * np.abs(np.diff(x)[[start - 1, start, t + half - 1, t + half]]).sum()
        ):
            sides = np.median(window[:half]), np.median(window[-half:])
            centre = min(sides, key=lambda level, t=t: abs(level - x[t]))
        expected[t] = np.clip(x[t], centre - radius[t], centre + radius[t])
    found = np.empty(40)
    profile._clip(x, x, radius, np.empty(width), found)
    assert_allclose(found, expected)


@given(seeds, st.floats(0, 3))
def test_most_different_stretch(seed, size):
    ranks = noise(60, seed=seed) + size * (np.arange(60) >= 20)
    centred = ranks - ranks.mean()
    variance = (centred @ centred + max(2 * centred[1:] @ centred[:-1], 0)) / 60

    def score(first, last):
        part = centred[:first] if first == last else centred[first:last]
        penalty = 0 if first == last else 2 * np.log(60 / len(part))
        return (
            part.sum() ** 2 * 60 / (len(part) * (60 - len(part)) * variance) - penalty
        )

    tried = [(k, k) for k in range(12, 49)] + [(k, k + 12) for k in range(12, 37)]
    best = max(score(*rows) for rows in tried)
    found = spread._best_stretch(ranks, 12, profile._SPLIT, np.empty(61))
    if found == (0, 0):
        assert best <= profile._SPLIT
    else:
        assert score(*found) >= max(best, profile._SPLIT) - 1e-6


def test_weights_follow_the_spread_and_not_a_step():
    weights = profile_of(noise(400) * np.repeat([10, 1], [100, 300])).weights
    assert 50 < np.median(weights[110:]) / np.median(weights[:90]) < 200
    assert np.ptp(profile_of(shifted(size=50)).weights) < 1


def test_spikes_are_clipped_and_steps_kept():
    x = shifted(size=30)
    x[[20, 60, 61, 150]] += [80, -90, -90, 500]
    found = profile_of(x)
    assert np.flatnonzero(np.abs(found.excess) > 0.1).tolist() == [20, 60, 61, 150]
    assert np.abs(np.diff(found.values)).argmax() == 102
    assert found.values[103:].min() > found.values[:103].max()
