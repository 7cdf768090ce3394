"""The exact partition and the phases, against a search of all partitions."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skchange_sn._detect import phases, priors
from skchange_sn._detect.phases import cut_phases
from skchange_sn._statistics.partition import LONGEST, partition, running_sums
from support import noise, seeds


def piece_cost(Y, weights, times, slope_penalty):
    """Return the least squares of some rows, and whether they then slope."""
    flat = line = 0.0
    for y, w in zip(Y.T, weights.T, strict=True):
        flat += w @ (y - np.average(y, weights=w)) ** 2
        line += np.polyfit(times, y, 1, w=w**0.5, full=True)[1].sum()
    return min(flat, line + slope_penalty), line + slope_penalty < flat


def literal_cost(Y, weights, times, edges, penalty, slope_penalty):
    pieces = [
        piece_cost(Y[a:b], weights[a:b], times[a:b], slope_penalty)
        for a, b in pairwise(edges)
    ]
    return sum(cost + penalty for cost, _ in pieces), [sloped for _, sloped in pieces]


def standardised(Y):
    return (Y - Y.mean(axis=0)) / Y.std(axis=0)


def phase_cost(Y, times, edges):
    moves = np.diff(Y, axis=0).var(axis=0).sum() / 2
    penalty = max(
        priors.PHASE_SHARE * (np.sum(Y**2) - len(Y) * moves),
        priors.PHASE_NOISE * math.log(len(Y)) * moves,
    )
    penalties = penalty, priors.SLOPE_PENALTY * penalty
    return literal_cost(Y, np.ones(Y.shape), times, edges, *penalties)


def every_partition(n):
    every = (
        [0, *cuts, n] for k in range(5) for cuts in combinations(range(3, n - 2), k)
    )
    return [edges for edges in every if min(np.diff(edges)) >= 3]


@pytest.mark.slow
@given(seeds, st.integers(1, 2), st.floats(0.5, 20), st.sampled_from([1.0, math.inf]))
def test_no_partition_costs_less(seed, width, penalty, slope_penalty):
    n, rng = 16, np.random.default_rng(seed)
    Y = noise(n, width, seed=rng).cumsum(axis=0) + 6 * (np.arange(n) >= 11)[:, None]
    weights, times = rng.uniform(0.5, 2, Y.shape), rng.uniform(0.5, 2, n).cumsum()
    sums = running_sums(Y, weights, times if slope_penalty < math.inf else None)

    def cost(edges):
        return literal_cost(Y, weights, times, edges, penalty, slope_penalty)[0]

    edges = partition(sums, np.arange(n + 1), 3, penalty, slope_penalty)
    assert cost(edges) == pytest.approx(min(map(cost, every_partition(n))))


@pytest.mark.slow
@given(seeds, st.integers(1, 12), st.floats(1, 30))
def test_pruning_loses_no_optimum(seed, fewest, penalty):
    y = noise(15, seed=seed).repeat(10) * 2 + noise(150, seed=seed + 1)

    def cost(start, stop):
        return (stop - start) * y[start:stop].var() + penalty

    best = [0.0] + [math.inf] * 150
    for stop in range(fewest, 151):
        best[stop] = min(best[a] + cost(a, stop) for a in range(stop - fewest + 1))
    sums = running_sums(y[:, None], np.ones((150, 1)))
    edges = partition(sums, np.arange(151), fewest, penalty)
    assert sum(cost(a, b) for a, b in pairwise(edges)) == pytest.approx(best[-1])


def test_a_long_flat_series_is_cut_into_bounded_pieces():
    n = 20 * LONGEST
    sums = running_sums(np.zeros((n, 1)), np.ones((n, 1)))
    lengths = np.diff(partition(sums, np.arange(n + 1), 4, 10.0))
    assert 4 <= lengths.min() <= lengths.max() <= LONGEST + 4


@pytest.mark.slow
@given(seeds, st.integers(1, 2))
def test_no_phases_cost_less(seed, width):
    n, rng = 16, np.random.default_rng(seed)
    Y = standardised(noise(n, width, seed=rng).cumsum(axis=0))
    times = rng.uniform(0.5, 2, n).cumsum()
    edges, sloped, _ = cut_phases(Y, times, 3, True)
    least = min(phase_cost(Y, times, each)[0] for each in every_partition(n))
    assert phase_cost(Y, times, edges) == (pytest.approx(least), sloped.tolist())


@pytest.mark.parametrize("seed", range(3))
def test_a_long_series_is_cut_almost_as_well_as_by_every_row(seed, monkeypatch):
    Y, times = standardised(noise(500, 1, seed=seed).cumsum(axis=0)), np.arange(500.0)

    def cost(most_edges):
        monkeypatch.setattr(phases, "_MOST_EDGES", most_edges)
        edges = cut_phases(Y, times, 4, True)[0]
        assert np.diff(edges).min() >= 500 // 40
        return phase_cost(Y, times, edges)[0]

    assert cost(500) <= cost(100) <= 1.01 * cost(500)


def test_a_cut_between_blocks_is_moved_to_its_row():
    Y = (np.arange(100_000) >= 31_415)[:, None] + noise(100_000, 1) / 100
    edges, sloped, _ = cut_phases(standardised(Y), np.arange(1e5), 4, True)
    assert (edges.tolist(), sloped.any()) == ([0, 31_415, 100_000], False)
