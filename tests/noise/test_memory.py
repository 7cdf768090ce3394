import numpy as np
import pytest
from numpy.testing import assert_allclose

from skchange_sn._noise.draws import fractional_noise
from skchange_sn._noise.long_run import local_whittle
from skchange_sn.datasets import make_fractional_noise


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.9])
def test_fractional_noise_has_its_exact_covariance(hurst):
    class Basis:
        def standard_normal(self, shape):
            return np.eye(*shape)

    root = fractional_noise(hurst, 42, 20, Basis())
    lag = np.abs(np.arange(20) - np.arange(20)[:, None])
    power = 2 * hurst
    expected = (lag + 1) ** power - 2 * lag**power + np.abs(lag - 1) ** power
    assert_allclose(root.T @ root, expected / 2, atol=1e-12)


def test_local_whittle_minimises_its_objective():
    x = make_fractional_noise(1000, hurst=0.75, random_state=0)[0]
    frequencies = 2 * np.pi * np.arange(1, int(1000**0.65) + 1) / 1000
    power = np.abs(np.exp(1j * np.outer(frequencies, np.arange(1000))) @ x) ** 2
    grid = np.linspace(0.5, 0.99, 491)
    objective = [
        np.log(np.mean(frequencies**e * power)) - e * np.log(frequencies).mean()
        for e in 2 * grid - 1
    ]
    assert local_whittle(x[:, None]) == pytest.approx(
        grid[np.argmin(objective)], abs=1e-3
    )
