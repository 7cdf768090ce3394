import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import literal
from skchange_sn import SelfNormalizedSegmentation
from skchange_sn._statistics.segmentation.sweep import linear_sweep
from skchange_sn.datasets import make_ar
from skchange_sn.functionals import Stack
from support import (
    Never,
    OwnVariance,
    noise,
    seeds,
    shifted,
)


def path(X, **params):
    return SelfNormalizedSegmentation(critical_values=Never(), **params).fit(X).path_


@pytest.mark.every(3)
@pytest.mark.parametrize(
    ("functional", "p", "fewest"),
    [
        ("mean", 1, 1),
        ("mean", 3, 1),
        ("variance", 1, 2),
        ("median", 1, 1),
        ("covariance", 2, 2),
        ("correlation", 2, 3),
    ],
)
@settings(max_examples=4)
@given(seed=seeds, n=st.integers(36, 55))
def test_sweep_equals_the_formula(functional, p, fewest, seed, n):
    X = shifted(n, n // 3, 1.0, p, seed)
    expected = literal.sweep(X, n // 5, literal.ESTIMATES[functional], fewest)
    assert_allclose(
        path(X, functional=functional, window=0.2), expected, rtol=1e-8, atol=1e-12
    )


@pytest.mark.parametrize(
    ("functional", "fewest"), [("mean", 1), ("variance", 2), ("median", 1)]
)
def test_sweep_beside_huge_changes(functional, fewest):
    X = make_ar(83, changepoints=[21, 50], shift=[1e6, -3e6], random_state=0)[0][
        :, None
    ]
    expected = literal.sweep(X, 8, literal.ESTIMATES[functional], fewest)
    assert_allclose(path(X, functional=functional, window=0.1), expected, rtol=1e-6)


def test_sweep_across_tiles():
    X = noise(290, 1)
    assert_allclose(
        linear_sweep(X, 70, 0, 290), literal.sweep(X, 70, literal.ESTIMATES["mean"])
    )


@pytest.mark.slow
@pytest.mark.parametrize("functional", ["mean", "median"])
def test_recursion_equals_the_formula(functional):
    X = make_ar(90, changepoints=[22, 47, 70], shift=[9, -9, 9], random_state=0)[0][
        :, None
    ]
    test = SelfNormalizedSegmentation(
        functional=functional, window=0.1, critical_values="gaussian"
    ).fit(X)

    def search(a, b):
        values = literal.sweep(X[a:b], 9, literal.ESTIMATES[functional])
        if values.max() <= test.critical_value_:
            return []
        k = a + values.argmax()
        return [*search(a, k), (k, values.max()), *search(k, b)]

    changes, values = np.transpose(search(0, 90))
    assert len(changes) >= 3
    assert_allclose(test.changepoints_, changes)
    assert_allclose(test.pvalues_, test.null_distribution_.pvalue(values))
    assert test.pvalues_.min() == pytest.approx(test.pvalue_)


def test_own_functional_equals_the_built_in_one():
    class Own(OwnVariance):
        min_samples = 2

    X = noise(60, 2)
    assert_allclose(
        path(X, functional=Stack(["mean", Own()]), window=0.2),
        path(X, functional=Stack(["mean", "variance"]), window=0.2),
    )
