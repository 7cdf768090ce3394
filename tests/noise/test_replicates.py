"""The kernels and maps behind the learned calibration, against their formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import literal
from skchange_sn._detect.evidence import family_for
from skchange_sn._noise.blocks import block_means, block_of, first_row
from skchange_sn._noise.filters import colour
from skchange_sn._statistics.segmentation.search import largest_windows
from skchange_sn.critical_values import TabulatedDistribution
from skchange_sn.critical_values._learned import QuantileMap, band_means, mixture
from support import noise, seeds


@given(seed=seeds)
def test_colouring_undoes_each_series_own_filter(seed):
    family, rng = family_for(200, "any"), np.random.default_rng(seed)
    poles, gains = family.poles[1:], rng.choice(family.taps[:, 1:], 5)
    shocks, spreads = noise(30, 5, rng), rng.uniform(0.5, 2, 30)
    series = colour(shocks, spreads, poles, gains)
    for x, own, expected in zip(series.T, gains, shocks.T * spreads, strict=True):
        matrix = literal.whitening_matrix(poles, own, 30)
        assert_allclose(matrix @ x, expected, atol=1e-9)


@given(seed=seeds, n=st.integers(12, 26), h=st.integers(4, 6))
def test_largest_window_of_replicates(seed, n, h):
    columns = noise(n, 34, seed).cumsum(axis=0)
    found = largest_windows(columns, h)
    for j in 0, 33:
        expected = literal.sweep(columns[:, [j]], h, literal.ESTIMATES["mean"]).max()
        assert found[j] == pytest.approx(expected, rel=1e-6)


def test_constant_windows_of_replicates():
    step, event = np.repeat([0.1, 0.7], 20), 0.1 + (np.arange(40) == 22)
    found = largest_windows(np.c_[step, event, np.zeros(40)], 5)
    expected = literal.sweep(event[:, None] - 0.1, 5, literal.ESTIMATES["mean"]).max()
    assert found[0] > 1e9
    assert_allclose(found[1:], [expected, 0], rtol=1e-6)


@given(n=st.integers(20, 99), block=st.integers(2, 7))
def test_blocks_keep_both_ends(n, block):
    rows = noise(n, 2)
    starts = [first_row(j, n, block) for j in range(n // block)]
    assert (starts[0], starts[-1] + block) == (0, n)
    expected = [rows[start : start + block].mean(axis=0) for start in starts]
    assert_allclose(block_means(rows, block), expected, atol=1e-12)


def test_stretch_recovers_a_scale():
    controls = noise(500) ** 2
    stretch = QuantileMap(band_means(controls), band_means(3 * controls))
    values = np.geomspace(1e-4, 1e4, 9)
    assert_allclose(stretch(values), 3 * values)


def test_mixture_adds_tails_and_floors():
    x, tails = np.geomspace(1, 100, 200), np.geomspace(0.99, 1e-4, 200)
    light, heavy = (
        TabulatedDistribution(x, tails),
        TabulatedDistribution(5 * x, tails, 0.1),
    )
    law, at = (
        mixture([(0.8, light), (0.2, heavy)]),
        np.array([7.0, 40.0, 300.0, np.inf]),
    )
    assert_allclose(
        law.pvalue(at), 0.8 * light.pvalue(at) + 0.2 * heavy.pvalue(at), 1e-3
    )
    assert law.pvalue(law.critical_value(0.05)) == pytest.approx(0.05)
    assert law.critical_value(0.01) == np.inf


@pytest.mark.parametrize("n", [40, 43, 47])
def test_a_row_is_found_in_its_block(n):
    means = block_means(np.arange(n, dtype=float)[:, None], 4)[:, 0]
    for position, mean in enumerate(means):
        first = first_row(position, n, 4)
        assert mean == pytest.approx(first + 1.5)
        assert {block_of(row, n, 4) for row in range(first, first + 4)} == {position}
