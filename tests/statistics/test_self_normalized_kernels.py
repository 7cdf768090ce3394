import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import literal
from skchange_sn import SelfNormalizedCUSUM
from skchange_sn._statistics.self_normalized import SelfNormalized
from support import noise, seeds, shifted

KINDS = ["supremum", "integral", "shao-zhang"]
SHAPES = {
    "normal": lambda x: x,
    "heavy": lambda x: x / np.roll(x, 1, axis=0),
    "walk": lambda x: x.cumsum(axis=0),
    "convex": lambda x: np.sort(x, axis=0),
    "tied": lambda x: np.round(x) + np.arange(len(x))[:, None] % 2 * 10,
}


@pytest.mark.every(3)
@pytest.mark.parametrize("kind", KINDS)
@given(
    seed=seeds,
    n=st.integers(6, 400),
    trim=st.sampled_from([0.0, 0.125, 0.25]),
    shape=st.sampled_from(list(SHAPES)),
)
def test_one_score(kind, seed, n, trim, shape):
    series = np.stack([SHAPES[shape](noise(n, 1, seed + i)) for i in range(5)])
    statistic = SelfNormalized(n, 1, kind, trim)
    expected = [literal.self_normalized(x, kind, trim) for x in series]
    assert_allclose(statistic(series), expected, rtol=1e-8)
    value, path = statistic.evaluate(series[0])
    assert_allclose(value, expected[0], rtol=1e-8)
    assert_allclose(
        path, literal.self_normalized_path(series[0], kind, trim), rtol=1e-8, atol=1e-11
    )


@pytest.mark.parametrize("kind", KINDS[1:])
@given(seed=seeds, n=st.integers(14, 300), p=st.integers(2, 6))
def test_several_scores(kind, seed, n, p):
    x = noise(n, p, seed)
    test = SelfNormalizedCUSUM(statistic=kind, critical_values="asymptotic").fit(x)
    assert_allclose(test.path_, literal.self_normalized_path(x, kind), rtol=1e-8)
    assert_allclose(test.statistic_, literal.self_normalized(x, kind), rtol=1e-8)
    assert test.location_ == literal.location(x, "least-squares")


def test_several_scores_across_kernel_calls():
    x = noise(70_000, 2)
    _, path = SelfNormalized(len(x), 2, "integral").evaluate(x)
    for k in (1, 32_767, 32_768, 65_537, 69_999):
        left, right = literal.bridge(x[:k]), literal.bridge(x[k:])
        expected = literal.form(
            literal.bridge(x)[k - 1], left.T @ left + right.T @ right
        )
        assert_allclose(path[k], expected, rtol=1e-8)


@pytest.mark.every(3)
@pytest.mark.parametrize("kind", KINDS)
@given(seed=seeds, n=st.integers(25, 400), share=st.floats(0.1, 0.9))
def test_huge_change(kind, seed, n, share):
    x = shifted(n, int(n * share), 1e6, 1, seed)
    test = SelfNormalizedCUSUM(statistic=kind).fit(x)
    assert_allclose(test.statistic_, literal.self_normalized(x, kind), rtol=1e-6)
    assert test.location_ == int(n * share)


def test_huge_change_in_two_columns():
    x = shifted(size=1e6, p=2)
    unmixed = np.column_stack([x[:, 0], x[:, 1] - x[:, 0]])
    test = SelfNormalizedCUSUM().fit(x)
    assert test.n_scores_ == 2
    expected = literal.self_normalized(unmixed, "shao-zhang")
    assert_allclose(test.statistic_, expected, rtol=1e-6)


@pytest.mark.parametrize("rule", ["least-squares", "self-normalized"])
@given(seed=seeds, n=st.integers(25, 200))
def test_location(rule, seed, n):
    x = noise(n, 1, seed)
    assert SelfNormalizedCUSUM(locate=rule).fit(x).location_ == literal.location(
        x, rule
    )


@pytest.mark.parametrize("kind", KINDS)
def test_zero_over_zero_is_zero_and_a_clean_step_is_infinite(kind):
    series = np.full((2, 50, 1), 0.1)
    series[1, 20:] = 0.3
    assert SelfNormalized(50, 1, kind)(series).tolist() == [0.0, np.inf]
