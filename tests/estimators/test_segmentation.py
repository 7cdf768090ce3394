import numpy as np
import pytest

from skchange_sn import SelfNormalizedSegmentation
from skchange_sn.critical_values import Simulated, WildBootstrap
from skchange_sn.datasets import load_nile, make_ar
from skchange_sn.functionals import Autocorrelation, Stack
from support import (
    OwnVariance,
    Z,
    assert_rate,
    assert_too_many,
    noise,
    rejections,
)


@pytest.mark.parametrize(
    ("p", "published"), [(1, [141.9, 165.5, 224.2]), (2, [208.2, 237.5, 309.4])]
)
def test_critical_values_of_snseg(p, published):
    null = (
        SelfNormalizedSegmentation(critical_values="gaussian")
        .fit(noise(200, p))
        .null_distribution_
    )
    assert [null.critical_value(a) for a in (0.1, 0.05, 0.01)] == pytest.approx(
        published, rel=0.04
    )


def test_nile():
    test = SelfNormalizedSegmentation().fit(load_nile())
    assert test.changepoints_.tolist() == [28]
    assert "1899 (row 28)" in test.summary()


@pytest.mark.parametrize(("n", "strategy"), [(3000, "gaussian"), (30, Simulated(4000))])
def test_size(n, strategy):
    test = SelfNormalizedSegmentation(critical_values=strategy)
    assert_rate(rejections(test, lambda rng: noise(n, seed=rng), 800), 800, 0.05)


@pytest.mark.slow
def test_five_shifts():
    test, changes = SelfNormalizedSegmentation(), {"changepoints": range(100, 600, 100)}
    series = [
        make_ar(
            600, coef=0, shift=[1.5, -1.5] * 2 + [1.5], random_state=seed, **changes
        )
        for seed in range(200)
    ]
    scores = [test.fit(X).score(X, y) for X, y in series]
    assert np.mean(scores) > 0.94 - Z * np.std(scores) / np.sqrt(200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("functional", "make"),
    [
        ("variance", lambda rng: noise(600, seed=rng) * np.repeat([1, 3, 1], 200)),
        (
            Autocorrelation(),
            lambda rng: np.concatenate(
                [make_ar(200, coef=c, random_state=rng)[0] for c in (-0.6, 0.6, -0.6)]
            ),
        ),
    ],
)
def test_power_for_other_parameters(functional, make):
    test = SelfNormalizedSegmentation(functional=functional)
    assert_rate(rejections(test, make, 20), 20, 0.95, 1)


def test_short_series_under_the_papers_law():
    test = SelfNormalizedSegmentation(functional="variance", critical_values="gaussian")
    assert np.isfinite(test.fit(noise(20)).statistic_)
    for n, warned in (200, True), (400, False):
        text = test.fit(noise(n) * np.repeat([1, 9], n // 2)).summary()
        assert test.reject_
        assert ("too short for the variance" in " ".join(text.split())) == warned


@pytest.mark.slow
def test_prewhitened_size():
    def make(rng):
        return make_ar(200, coef=0.7, random_state=rng)[0]

    plain, prewhitened = (
        SelfNormalizedSegmentation(critical_values=WildBootstrap(39, prewhiten))
        for prewhiten in (False, True)
    )
    assert_rate(rejections(prewhitened, make, 400), 400, 0.05)
    assert_too_many(rejections(plain, make, 40), 40, 0.05)


@pytest.mark.every(3)
@pytest.mark.parametrize(
    ("functional", "n", "papers", "learned"),
    [("mean", 20, 2, 5), ("mean", 12, 2, 4), ("variance", 100, 5, 20)],
)
def test_window_is_lengthened(functional, n, papers, learned):
    test = SelfNormalizedSegmentation(functional=functional)
    assert test.fit(noise(n)).window_size_ == learned
    test.set_params(critical_values="gaussian")
    assert test.fit(noise(n)).window_size_ == papers


@pytest.mark.parametrize(
    ("params", "n", "message"),
    [
        ({"functional": "median"}, 20_001, "limit.*20000"),
        ({"functional": OwnVariance()}, 2001, "limit.*2000"),
        ({"window": 0.01}, 400_001, "limit.*400000"),
        ({"functional": "autocorrelation"}, 11, "at least 12"),
        ({"functional": Stack(["rank", "variance"])}, 100, "Ranks"),
        ({"critical_values": "subsampling"}, 100, "same law"),
    ],
)
def test_refusals(params, n, message):
    with pytest.raises(ValueError, match=message):
        SelfNormalizedSegmentation(**params).fit(noise(n))


@pytest.mark.slow
def test_ties_in_any_column_lengthen_the_window():
    X = np.column_stack([noise(60), noise(60, seed=1) > 0])
    first, second = (
        SelfNormalizedSegmentation().fit(rows).window_size_ for rows in (X, X[:, ::-1])
    )
    assert first == second > 5
