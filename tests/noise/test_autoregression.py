import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skchange_sn._noise.autoregression import innovations, recolour
from support import noise, seeds


@given(seed=seeds, p=st.integers(1, 3), order=st.integers(1, 4))
def test_recolouring_is_the_recursion(seed, p, order):
    lags = noise(order * p, p, seed).reshape(order, p, p) / (4 * p)
    shocks = noise(30 * p, 9, seed).reshape(30, p, 9)
    expected = np.zeros_like(shocks)
    for t in range(30):
        past = (lags[j] @ expected[t - 1 - j] for j in range(min(order, t)))
        expected[t] = shocks[t] + sum(past)
    assert_allclose(innovations(expected[..., 0], lags), shocks[..., 0], atol=1e-10)
    recolour(shocks, lags)
    assert_allclose(shocks, expected, atol=1e-10)
