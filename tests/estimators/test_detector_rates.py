"""ChangeDetector's false alarms, power and intervals; the benchmarks have more rows."""

import numpy as np
import pytest

from skchange_sn import ChangeDetector, SelfNormalizedSegmentation
from skchange_sn import datasets as d
from skchange_sn._detect import scores
from skchange_sn.functionals import Stack
from support import OwnVariance, assert_rate, noise, rejections, slow, slow_but

RUNS = 100


def ar(coef, n=200, **params):
    return lambda rng: d.make_ar(n, coef=coef, random_state=rng, **params)[0]


HARD = {
    "AR(0.7)": ar(0.7),
    "AR(0.9), heavy tails": ar(0.9, df=4),
    "long memory": lambda r: d.make_fractional_noise(200, hurst=0.8, random_state=r)[0],
    "random walk": lambda rng: noise(200, seed=rng).cumsum(),
    "loud start": lambda rng: ar(0.3)(rng) * np.repeat([10, 1], [50, 150]),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", slow_but(HARD, "AR(0.7)", "loud start"))
def test_size_where_the_papers_law_fails(kind):
    assert_rate(rejections(ChangeDetector(), HARD[kind], RUNS), RUNS, 0, 0.08)
    papers = SelfNormalizedSegmentation(critical_values="asymptotic")
    with pytest.raises(AssertionError):
        assert_rate(rejections(papers, HARD[kind], RUNS), RUNS, 0, 0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("functional", "kind", "runs"),
    [
        ("median", "random walk", 10),
        slow("distribution", "random walk", 10),
        slow(Stack(["mean", "variance"]), "random walk", 2 * RUNS),
    ],
)
def test_size_where_the_scores_hide_persistence(functional, kind, runs, monkeypatch):
    detector = ChangeDetector(functional=functional)
    assert_rate(rejections(detector, HARD[kind], 50), 50, 0, 0.08)
    monkeypatch.setattr(scores, "is_marginal", lambda *_: False)
    with pytest.raises(AssertionError):
        assert_rate(rejections(detector, HARD[kind], runs), runs, 0, 0.08)


@pytest.mark.every(5)
@pytest.mark.parametrize(
    ("params", "make"),
    [
        ({}, ar(0)),
        slow({}, ar((1.8, -0.81))),
        ({}, lambda rng: rng.random(200) < 0.1),
        ({}, lambda rng: rng.lognormal(size=200)),
        slow({}, lambda rng: noise(200, 5, rng) + 2 * noise(200, 1, rng)),
        ({"noise": "independent"}, ar(0, df=3)),
        slow({"noise": "short-memory"}, ar(0.5)),
        ({"functional": "variance"}, ar(0.5, df=5)),
        slow({"functional": OwnVariance()}, ar(0)),
        slow({"functional": "median"}, ar(0.5)),
        slow(
            {"functional": "correlation"}, lambda rng: noise(200, 2, rng).cumsum(axis=1)
        ),
        slow({"functional": "regression"}, lambda rng: np.c_[ar(0)(rng), ar(0.9)(rng)]),
    ],
)
def test_size(params, make):
    assert_rate(rejections(ChangeDetector(**params), make, RUNS), RUNS, 0, 0.08)


@pytest.mark.every(2)
@pytest.mark.parametrize(
    ("assumption", "make", "power"),
    [
        ("any", ar(0, changepoints=[100], shift=0.5), 0.445),
        slow("independent", ar(0, changepoints=[100], shift=0.5), 0.797),
        ("any", ar(0, changepoints=[85, 115], shift=[1, -1]), 0.28),
        slow("any", ar(0.9, changepoints=[100], shift=4.6), 0.76),
    ],
)
def test_power(assumption, make, power):
    """The powers are those of the manual's table, from 2,000 series."""
    rate = rejections(ChangeDetector(noise=assumption), make, RUNS)
    assert_rate(rate, RUNS, power, 1)


@pytest.mark.slow
def test_a_change_in_one_of_twenty_columns_is_found_as_often_as_by_separate_tests():
    rng, misses = np.random.default_rng(0), []
    for _ in range(24):
        X = noise(200, 20, rng)
        X[100:, 0] += 1
        alone = ChangeDetector(alpha=0.05 / 20).fit(X[:, 0]).reject_
        misses.append(alone and not ChangeDetector().fit(X).reject_)
    assert_rate(np.mean(misses), 24, 0, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("coef", "shift"), [(0, 1), slow(0.5, 2.5)])
def test_intervals_cover(coef, shift):
    make, rng = ar(coef, 300, changepoints=[120], shift=shift), np.random.default_rng(0)
    intervals = np.vstack(
        [
            ChangeDetector(n_changes=1).fit(make(rng)).changepoint_interval()
            for _ in range(RUNS)
        ]
    )
    assert_rate(
        np.mean((intervals[:, 0] <= 120) & (intervals[:, 1] >= 120)), RUNS, 0.95, 1
    )
    assert np.median(np.diff(intervals)) < 25


@pytest.mark.slow
def test_an_extra_change_is_as_rare_as_a_false_alarm():
    make, rng = (
        ar(0.3, 600, changepoints=[200, 400], shift=[5, -5]),
        np.random.default_rng(0),
    )
    counts = [len(ChangeDetector().fit(make(rng)).changepoints_) for _ in range(RUNS)]
    assert_rate(np.mean(np.not_equal(counts, 2)), RUNS, 0, 0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.lognormal(size=20_000),
        lambda rng: d.make_garch(20_000, random_state=rng)[0],
    ],
)
def test_size_on_a_long_series(make):
    assert_rate(rejections(ChangeDetector(), make, 40), 40, 0, 0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "count"),
    [
        slow([0, 0.5, 1], 2),
        ([0, 0.4, 0], 2),
        slow([0, 0, 0, 0.15], 1),
    ],
)
def test_flags_beside_stretches_without_any(rates, count):
    rng, chances = np.random.default_rng(0), np.repeat(rates, 100)
    series = rng.random((40, len(chances))) < chances
    counts = [len(ChangeDetector().fit(x).changepoints_) for x in series]
    assert_rate(np.mean(np.equal(counts, count)), 40, 0.9, 1)


@pytest.mark.slow
def test_short_segments_up_and_down_are_found():
    levels, detector = np.arange(140) // 10 % 2, ChangeDetector(noise="independent")
    counts = np.array(
        [
            len(detector.fit(levels + 0.4 * noise(140, seed=seed)).changepoints_)
            for seed in range(RUNS)
        ]
    )
    assert_rate(np.mean(np.abs(counts - 13) <= 2), RUNS, 0.85, 1)
