"""The partition into phases, against a search of all partitions."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skchange_sn._detect import phases, priors
from skchange_sn._detect.phases import partition
from support import noise


def literal_cost(Y, times, edges, sloped):
    """Return the least cost of some pieces, and which of them are then sloped."""
    Y = (Y - Y.mean(axis=0)) / Y.std(axis=0)
    penalty = max(
        priors.PHASE_SHARE * np.sum(Y**2),
        priors.PHASE_NOISE
        * math.log(len(Y))
        * np.diff(Y, axis=0).var(axis=0).sum()
        / 2,
    )
    total, slopes = 0.0, []
    for a, b in pairwise(edges):
        flat = np.sum((Y[a:b] - Y[a:b].mean(axis=0)) ** 2)
        line = np.polyfit(times[a:b], Y[a:b], 1, full=True)[1].sum()
        line += priors.SLOPE_PENALTY * penalty if sloped else math.inf
        total += penalty + min(flat, line)
        slopes.append(line < flat)
    return total, slopes


@given(st.integers(0, 2**16), st.integers(1, 2), st.booleans(), st.booleans())
def test_no_partition_costs_less(seed, width, sloped, fixed):
    n, rng = 17, np.random.default_rng(seed)
    Y = noise(n, width, seed=rng).cumsum(axis=0) + 6 * (np.arange(n) >= 11)[:, None]
    times, stretches = rng.uniform(0.5, 2, n).cumsum(), [0, *[8] * fixed, n]
    pieces = partition(Y, times, np.array([*pairwise(stretches)]), 3, sloped)
    cost, slopes = literal_cost(Y, times, [0, *(p.stop for p in pieces)], sloped)
    every = ([0, *c, n] for k in range(5) for c in combinations(range(3, n - 2), k))
    allowed = [e for e in every if min(np.diff(e)) >= 3 and {*stretches} <= {*e}]
    least = min(literal_cost(Y, times, edges, sloped)[0] for edges in allowed)
    assert cost == pytest.approx(least)
    assert [p.sloped for p in pieces] == slopes


@pytest.mark.parametrize("seed", range(3))
def test_a_long_series_is_cut_almost_as_well_as_by_every_row(seed, monkeypatch):
    Y, times = noise(3000, 1, seed=seed).cumsum(axis=0), np.arange(3000.0)

    def cost():
        pieces = partition(Y, times, np.array([[0, 3000]]), 4, True)
        assert min(p.stop - p.start for p in pieces) >= 3000 / 40
        return literal_cost(Y, times, [0, *(p.stop for p in pieces)], True)[0]

    by_blocks = cost()
    monkeypatch.setattr(phases, "_MOST_EDGES", 3000)
    assert cost() <= by_blocks <= 1.01 * cost()


def test_a_cut_between_blocks_is_moved_to_its_row():
    Y = (np.arange(100_000) >= 31_415)[:, None] + noise(100_000, 1) / 100
    pieces = partition(Y, np.arange(1e5), np.array([[0, 100_000]]), 4, True)
    assert pieces == [(0, 31_415, False), (31_415, 100_000, False)]
