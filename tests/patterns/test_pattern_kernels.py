"""The kernels of PatternSegmentation, against their formulas."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skchange_sn._detect import priors
from skchange_sn._detect.shares import _split_likelihoods
from skchange_sn._patterns.graph import segment_gains
from skchange_sn._patterns.windows import describe, nearest, sample_windows
from skchange_sn._statistics.partition import partition_table
from support import seeds


def literal_shape(y, start, width):
    row, fraction = int(start), start % 1
    values = np.interp(start + np.arange(width), np.arange(len(y)), y)
    nearer = y[row + round(fraction) :][:width]
    values = np.where(np.isnan(values), nearer, values)
    edges = np.linspace(0, width, min(priors.PIECES, width) + 1).astype(int)
    pieces = [values[a:b] for a, b in pairwise(edges)]
    shares = np.array([np.isfinite(piece).mean() for piece in pieces])
    sums = np.array([np.nansum(piece) / len(piece) for piece in pieces])
    means = sums - shares * sums.sum() / shares.sum()
    return means / np.linalg.norm(means) * np.sqrt(shares.mean())


@given(seeds, st.integers(8, 70), st.sampled_from([0, 0.1]))
def test_shapes_are_standardized_means_of_pieces(seed, width, missing):
    rng = np.random.default_rng(seed)
    Y = 50 + rng.standard_normal((200, 2))
    Y[rng.random(200) < missing] = np.nan
    starts = np.sort(rng.uniform(0, 200 - width, 5))
    expected = [np.ravel([literal_shape(y, x, width) for y in Y.T]) for x in starts]
    shapes = describe(Y, starts, width, rng).shapes
    np.testing.assert_allclose(shapes, expected, atol=priors.TIE_BREAK)


def test_a_flat_window_is_like_flat_ones_alone():
    rng = np.random.default_rng(0)
    Y = np.r_[np.full(50, 0.1), np.full(50, 7e9), rng.standard_normal(50)][:, None]
    flat, other, noisy = describe(Y, np.array([3.3, 60.7, 110.0]), 20, rng).shapes
    assert flat @ other == pytest.approx(1, abs=priors.TIE_BREAK)
    assert flat @ noisy == pytest.approx(0, abs=priors.TIE_BREAK)


@given(seeds, st.integers(8, 30))
def test_neighbours_are_the_most_alike_that_do_not_overlap(seed, width):
    rng = np.random.default_rng(seed)
    Y = rng.standard_normal((400, 1))
    queries, candidates = (sample_windows(Y, width, n, rng) for n in (140, 300))
    found = nearest(queries, candidates, 3)
    for start, shape, own in zip(queries.starts, queries.shapes, found, strict=True):
        is_free = abs(candidates.starts - start) > width
        similarities = candidates.shapes @ shape
        for centre in own:
            is_chosen = is_free & (candidates.centres == centre)
            best = similarities[is_free].max()
            assert similarities[is_chosen].max() == pytest.approx(best, abs=1e-6)
            is_free &= abs(candidates.centres - centre) > width // 2


@given(seeds, st.integers(2, 12))
def test_a_gain_is_the_excess_inside_over_a_power_of_the_length(seed, n):
    rng = np.random.default_rng(seed)
    excess = rng.standard_normal((n, n))
    excess, order = excess + excess.T, rng.permutation(n)
    gains = segment_gains(excess, order[None])[0]
    for a, b in combinations(range(n + 1), 2):
        inside = excess[np.ix_(order[a:b], order[a:b])].sum()
        expected = inside / ((b - a) / n) ** priors.LENGTH_POWER
        assert gains[a, b] == pytest.approx(-np.inf if b - a == n else expected)


@given(seeds, st.integers(1, 3), st.floats(0, 2))
def test_the_partition_of_a_table_is_the_best_of_all(seed, fewest, penalty):
    table = np.random.default_rng(seed).standard_normal((10, 10))

    def gain(edges):
        if min(np.diff(edges)) < fewest:
            return -np.inf
        return sum(table[a, b] - penalty for a, b in pairwise(edges))

    every = [[0, *x, 9] for k in range(9) for x in combinations(range(1, 9), k)]
    edges, total = partition_table(table, fewest, penalty)
    assert total == pytest.approx(max(map(gain, every)))
    assert total == pytest.approx(gain(edges))


@given(seeds)
def test_the_likelihood_of_two_sets_of_shares(seed):
    codes = np.random.default_rng(seed).choice(3, 20)

    def likelihood(part):
        return sum(np.log(np.mean(part == code)) for code in part)

    expected = [likelihood(codes[:k]) + likelihood(codes[k:]) for k in range(21)]
    np.testing.assert_allclose(_split_likelihoods(np.eye(3)[codes]), expected)
