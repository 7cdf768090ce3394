"""P-values under autocorrelation, a changing variance and long memory."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import literal
from skchange_sn import SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn import datasets as d
from skchange_sn.critical_values import (
    LongMemory,
    Subsampling,
    WildBootstrap,
    _long_memory,
)
from support import assert_rate, assert_too_many, noise, rejections, slow, slow_but


def series(generator, n=200, **params):
    return lambda rng: generator(n, random_state=rng, **params)[0]


def prewhitened():
    return WildBootstrapSN(prewhiten=True, n_bootstrap=99)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        slow(series(d.make_ar, coef=0, df=3)),
        slow(series(d.make_garch)),
        series(d.make_ar, coef=0.9),
        slow(series(d.make_ma, coef=-0.5)),
        slow(series(d.make_changing_variance)),
        slow(
            lambda rng: (
                np.c_[series(d.make_ar, coef=0.8)(rng), noise(200, seed=rng)]
                @ [[1, 1], [0, 1]]
            )
        ),
    ],
)
def test_prewhitened_size(make):
    assert_rate(rejections(prewhitened(), make, 1000), 1000, 0.05)


@pytest.mark.slow
def test_the_bootstrap_needs_prewhitening():
    plain = prewhitened().set_params(prewhiten=False)
    assert_too_many(rejections(plain, series(d.make_ar, coef=0.9), 1000), 1000, 0.05)


@pytest.mark.slow
def test_prewhitened_power():
    test = prewhitened().set_params(n_bootstrap=399)
    make = series(d.make_ar, coef=0, changepoints=[100], shift=0.5)
    assert_rate(rejections(test, make, 600), 600, 0.75, 1)


@pytest.mark.parametrize("x", [1.05 ** np.arange(200), (-1.05) ** np.arange(200)])
def test_prewhitening_stays_stationary(x):
    coef = prewhitened().fit(x + noise(200)).critical_values_.coef_.ravel()
    assert np.abs(np.roots(np.r_[1, -coef])).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("hurst", slow_but([0.5, 0.7, 0.9], 0.7))
def test_long_memory_size_and_power(hurst):
    test = SelfNormalizedCUSUM(critical_values=LongMemory())
    make = partial(series, d.make_fractional_noise, 500, hurst=hurst)
    assert_rate(rejections(test, make(), 1000), 1000, 0.05)
    if hurst > 0.5:
        papers = SelfNormalizedCUSUM(critical_values="gaussian")
        assert_too_many(rejections(papers, make(), 1000), 1000, 0.05)
    assert_rate(rejections(test, make(changepoints=[250], shift=3), 100), 100, 0.8, 1)


@pytest.mark.slow
def test_hermite_rank_two():
    test = SelfNormalizedCUSUM(critical_values=LongMemory(0.9, hermite_rank=2))
    make = series(d.make_fractional_noise, 300, hurst=0.9)
    assert_rate(rejections(test, lambda rng: make(rng) ** 2, 1500), 1500, 0.05)


@pytest.mark.every(4)
@pytest.mark.parametrize(
    ("hurst", "published"), [(0.6, 7.28), (0.7, 8.19), (0.8, 9.50), (0.9, 10.33)]
)
def test_critical_values_of_betken(hurst, published):
    test = SelfNormalizedCUSUM(trim=0.15, critical_values=LongMemory(hurst))
    assert test.fit(noise(1000)).critical_value_ ** 0.5 == pytest.approx(
        published, rel=0.04
    )


def test_repeated_fits_do_not_simulate(monkeypatch):
    test = SelfNormalizedCUSUM(critical_values="long-memory")
    first = test.fit(noise(100)).pvalue_
    monkeypatch.delattr(_long_memory, "replicate")
    assert test.fit(noise(100)).pvalue_ == first


def test_subsampling_uses_every_window():
    x = noise(70, 1)
    test = SelfNormalizedCUSUM(critical_values=Subsampling()).fit(x)
    expected = [literal.self_normalized(x[i : i + 8], "shao-zhang") for i in range(63)]
    assert_allclose(test.null_distribution_.replicates, np.sort(expected))


@pytest.mark.slow
def test_subsampling_size_and_power():
    test = SelfNormalizedCUSUM(trim=0.15, critical_values="subsampling")
    make = partial(series, d.make_fractional_noise, 500, hurst=0.7)
    assert_rate(rejections(test, make(), 1000), 1000, 0.05, 0.077)
    assert_rate(rejections(test, make(changepoints=[250], shift=2), 100), 100, 0.8, 1)


@pytest.mark.parametrize(
    "strategy",
    ["asymptotic", Subsampling(), LongMemory(), WildBootstrap(prewhiten=True)],
)
def test_degenerate_series_under_every_strategy(strategy):
    test = SelfNormalizedCUSUM(critical_values=strategy)
    assert test.fit(np.ones(100)).pvalue_ == 1
    assert test.fit(np.repeat([0, 1], 50)).changepoints_.tolist() == [50]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "sign", "remedy"),
    [
        (series(d.make_ar, 400, coef=0.85), "autocorrelation", WildBootstrap(99, True)),
        slow(
            series(d.make_changing_variance, 400),
            "changing variance",
            WildBootstrap(99),
        ),
        slow(
            series(d.make_fractional_noise, 1000, hurst=0.9),
            "long memory",
            LongMemory(),
        ),
    ],
)
def test_summary_names_the_difficulty_until_it_is_covered(make, sign, remedy):
    def warned(strategy, seed):
        x = make(seed)
        x[len(x) // 2 :] += 10 * x.std()  # a warning comes only beside an alarm
        summary = SelfNormalizedCUSUM(critical_values=strategy).fit(x).summary()
        warning = summary.partition("Warning")[2].partition("Noise:")[0]
        return sign in " ".join(warning.split())

    assert_rate(np.mean([warned("gaussian", s) for s in range(50)]), 50, 0.9, 1)
    assert not warned(remedy, 0)
    assert not warned("auto", 0)
