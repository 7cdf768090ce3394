"""The default calibration holds its level where the papers' law does not."""

import numpy as np
import pytest
from sklearn.base import clone

import skchange_sn as sn
from skchange_sn import datasets as d
from skchange_sn.critical_values import Automatic
from skchange_sn.functionals import Quantile, Transformed
from support import (
    assert_rate,
    assert_too_many,
    name,
    noise,
    rejections,
    shifted,
    slow_but,
)

TEST, SEGMENTATION = sn.SelfNormalizedCUSUM, sn.SelfNormalizedSegmentation
MONITOR = sn.SequentialMonitor
pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)


def series(generator, n=200, **params):
    return lambda rng: generator(n, random_state=rng, **params)[0]


def normal(n, p=None):
    return lambda rng: noise(n, p, rng)


def walk(n):
    return lambda rng: noise(n, seed=rng).cumsum()


def late_spike(rng):
    x = rng.normal(10, 0.1, 200)
    x[197] = 15
    return x


def alarms(estimator, make, runs):
    """Also for a monitor, which trains on the first half."""
    if not isinstance(estimator, MONITOR):
        return rejections(estimator, make, runs)
    rng = np.random.default_rng(0)
    halves = (np.split(make(rng), 2) for _ in range(runs))
    return np.mean([estimator.fit(a).partial_fit(b).alarm_ for a, b in halves])


# The estimator, its noise, the most false alarms that it may have, and the runs.
HARD = {
    "walk": (TEST(), walk(200), 0.09, 100),
    "long memory": (
        TEST(),
        series(d.make_fractional_noise, 1000, hurst=0.9),
        0.09,
        200,
    ),
    "loud start": (TEST(), series(d.make_changing_variance), 0.09, 150),
    "rounded, with a loud start": (
        TEST(),
        lambda rng: series(d.make_changing_variance)(rng).round(),
        0.09,
        120,
    ),
    "late spike": (TEST(), late_spike, 0.05, 50),
    "median of a walk": (TEST(functional="median"), walk(200), 0.1, 80),
    "a walk beside noise": (
        TEST(),
        lambda rng: np.c_[walk(200)(rng), noise(200, seed=rng)] @ [[1, 0], [30, 30]],
        0.09,
        80,
    ),
    "52 rows": (SEGMENTATION(), normal(52), 0.05, 60),
    "coin flips": (SEGMENTATION(), lambda rng: rng.integers(0, 2, 52), 0.05, 60),
    "rare counts": (SEGMENTATION(), lambda rng: rng.poisson(0.05, 200), 0.05, 80),
    "windows of AR(0.7)": (SEGMENTATION(), series(d.make_ar, coef=0.7), 0.1, 30),
    "variance": (SEGMENTATION(functional="variance"), normal(100), 0.05, 100),
    "0.95 quantile": (SEGMENTATION(functional=Quantile(0.95)), normal(400), 0.05, 80),
    "stream of AR(0.95)": (MONITOR(), series(d.make_ar, coef=0.95), 0.1, 150),
    "stream of covariances": (
        MONITOR(functional="covariance", self_normalize=False),
        normal(120, 2),
        0.05,
        250,
    ),
    "stream of a regression": (
        MONITOR(functional="regression"),
        normal(200, 2),
        0.05,
        80,
    ),
    "the same, with a variance": (
        MONITOR(functional="regression", self_normalize=False),
        normal(200, 2),
        0.05,
        60,
    ),
}


@pytest.mark.every(7)
@pytest.mark.parametrize(
    "case",
    slow_but(
        HARD,
        "walk",
        "loud start",
        "late spike",
        "median of a walk",
        "52 rows",
        "windows of AR(0.7)",
        "stream of AR(0.95)",
    ),
)
def test_size_where_the_papers_law_fails(case):
    estimator, make, level, runs = HARD[case]
    assert_rate(alarms(clone(estimator), make, runs), runs, 0, level)
    papers = clone(estimator).set_params(critical_values="gaussian")
    assert_too_many(alarms(papers, make, runs), runs, level)


@pytest.mark.slow
def test_monitor_of_a_median():
    """The excess is small, so both laws judge the same paths."""
    paths = MONITOR(functional="median", critical_values="gaussian", alpha=1e-9)
    streams = noise(2000, 200)
    peaks = np.array(
        [paths.fit(x[:100]).partial_fit(x[100:]).detector_path_.max() for x in streams]
    )
    learned, papers = (
        np.array([monitor.fit(x[:100]).critical_value_ for x in streams[:100]])
        for monitor in (
            MONITOR(functional="median", critical_values=strategy)
            for strategy in ("auto", "gaussian")
        )
    )
    assert_rate(np.mean(peaks[:, None] > learned), 2000, 0, 0.05)
    assert_too_many(np.mean(peaks[:, None] > papers), 2000, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("n", [50, 200])
def test_size_on_independent_noise(n):
    assert_rate(rejections(TEST(), normal(n), 600), 600, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "make", "power", "runs"),
    [
        (TEST(), series(d.make_ar, coef=0, changepoints=[100], shift=0.5), 0.73, 300),
        (
            TEST(),
            series(d.make_ar, coef=0.7, changepoints=[100], shift=1.68),
            0.64,
            150,
        ),
        (SEGMENTATION(), lambda r: r.random(200) < np.repeat([0.1, 0.8], 100), 0.9, 20),
        (MONITOR(), lambda rng: shifted(400, 260, 1.0, seed=rng), 0.9, 40),
        (
            MONITOR(functional="regression", self_normalize=False),
            lambda rng: (
                (x := noise(200, 2, rng))
                + np.outer(x[:, 0], [0, 1]) * (np.arange(200) > 130)[:, None]
            ),
            0.9,
            20,
        ),
    ],
)
def test_power(estimator, make, power, runs):
    assert_rate(alarms(estimator, make, runs), runs, power, 1)


@pytest.mark.every(4)
@pytest.mark.parametrize(
    ("functional", "n", "scale"),
    [
        ("variance", 100, 5),
        ("distribution", 200, 3),
        (Quantile(0.9), 400, 2),
        (Transformed(lambda X: np.minimum(X, 0) ** 2), 400, 2),
    ],
)
def test_a_change_of_spread_is_not_taken_for_noise(functional, n, scale):
    make = series(d.make_ar, n, coef=0, changepoints=[n // 2], shift=0, scale=scale)
    assert_rate(rejections(TEST(functional=functional), make, 30), 30, 0.75, 1)


@pytest.mark.slow
def test_assuming_less_finds_more():
    make = series(d.make_ar, coef=0.3, changepoints=[100], shift=0.7)
    rates = [
        rejections(TEST(critical_values=c), make, 100) for c in ("any", "short-memory")
    ]
    assert rates[0] < rates[1]
    told = TEST(critical_values="independent")
    assert_too_many(rejections(told, walk(200), 40), 40, 0.05)
    assert_rate(rejections(told, late_spike, 40), 40, 0, 0.05)


def test_a_lone_change_is_found_among_10000_columns():
    pvalues = [TEST().fit(shifted(250, 150, 2.0, seed=s)).pvalue_ for s in range(40)]
    assert_rate(np.mean(np.less(pvalues, 0.05 / 10_000)), 40, 0.9, 1)


@pytest.mark.parametrize(
    ("rows", "changed"), [(1, False), (3, False), (10, True), (300, True)]
)
def test_a_change_within_the_last_block_is_no_spike(rows, changed):
    x = noise(100_000)
    x[-rows:] += 3000 / rows**0.5
    assert TEST(critical_values="gaussian").fit(x).reject_
    assert TEST().fit(x).reject_ == changed


def test_one_event_in_the_last_row_is_as_likely_as_in_any():
    pvalue = TEST(critical_values="independent").fit(np.arange(40) == 39).pvalue_
    assert_rate(pvalue, 1024, 2 / 40)


SHAPES = {
    "heavy tails": np.random.default_rng(0).standard_t(2, 200),
    "flags": 1.0 * (noise(200) > 0.5),
    "long, with a step": shifted(1003, 611, 3.0),
    "long, of rare events": 1.0 * (noise(1003) > 1.5),
}


@pytest.mark.every(7)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", [TEST, SEGMENTATION, MONITOR])
def test_no_seed_unit_or_worker_changes_the_law(kind, shape):
    x = SHAPES[shape]
    expected = kind().fit(x).critical_value_
    assert kind(random_state=1, n_jobs=2).fit(x).critical_value_ == expected
    for other in 1e6 - 3 * x, 1e-150 * x:
        assert kind().fit(other).critical_value_ == pytest.approx(expected, rel=1e-6)


def test_workers_share_long_replicates():
    test, x = (
        sn.ClassicalCUSUM(critical_values="any"),
        d.make_ar(3000, random_state=0)[0],
    )
    assert test.fit(x).pvalue_ == test.set_params(n_jobs=2).fit(x).pvalue_


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "shift"),
    [
        (sn.ClassicalCUSUM(bandwidth=3), 0),
        (sn.RelevantChangeTest(delta=8), 8),
        (MONITOR(self_normalize=False), 0),
    ],
    ids=name,
)
def test_other_estimators_need_the_learned_noise(estimator, shift):
    make = series(d.make_ar, coef=0.9, changepoints=[100], shift=shift)
    papers = clone(estimator).set_params(critical_values="gaussian")
    assert_too_many(alarms(papers, make, 120), 120, 0.05)
    learned = clone(estimator).set_params(critical_values="any")
    assert_rate(alarms(learned, make, 120), 120, 0, 0.05)


def test_names_and_search():
    for assumed in "any", "short-memory", "independent", "gaussian":
        named = TEST(critical_values=assumed).fit(shifted(size=0.5))
        nested = (
            TEST().set_params(critical_values__noise=assumed).fit(shifted(size=0.5))
        )
        assert named.critical_values_.noise == assumed
        assert named.pvalue_ == nested.pvalue_


def test_a_subclass_keeps_its_own_law():
    class Own(Automatic):
        def __init__(self):
            pass

        def null_distribution(self, statistic, scores, runner):
            self.called = True
            return super().null_distribution(statistic, scores, runner)

    assert TEST(critical_values=Own()).fit(shifted()).critical_values_.called


COUNTS = np.random.default_rng(0).poisson(3, 200)


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (SEGMENTATION(functional="median"), COUNTS, "tied.*Transformed"),
        (MONITOR(functional="median"), COUNTS, "tied.*Transformed"),
        (SEGMENTATION(functional=Quantile(0.95)), noise(100), "at least 120"),
        (SEGMENTATION(functional="variance"), noise(39), "40.*ChangeDetector"),
        (SEGMENTATION(functional="variance"), noise(400).cumsum(), "differences"),
        (MONITOR(functional="regression", horizon=0.1), noise(100, 2), "erratic"),
    ],
)
def test_refuses_what_only_the_papers_law_would_answer(estimator, X, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X)
    estimator.set_params(critical_values=sn.critical_values.Simulated(19))
    assert estimator.fit(X).critical_value_ > 0


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (sn.ClassicalCUSUM(scale=1.0, critical_values="any"), "known scale"),
        (TEST(critical_values=Automatic("white")), "'noise' parameter"),
    ],
)
def test_invalid_settings(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(noise(50))
