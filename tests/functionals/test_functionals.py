import numpy as np
import pytest
from numpy.testing import assert_allclose

from skchange_sn import ChangeDetector, SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn import functionals as f
from skchange_sn.critical_values import BaseCriticalValues
from skchange_sn.datasets import make_ar
from skchange_sn.functionals._base import has_slow_scorer
from support import OwnVariance, assert_rate, name, noise, rejections, slow

N = 400


def halves(before, after):
    return lambda rng: np.concatenate([before(rng), after(rng)])


def normal(rng):
    return rng.normal(size=N // 2)


def correlated(rho):
    return lambda rng: rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], N // 2)


def outliers(shift):
    return lambda rng: rng.standard_cauchy(N // 2) + shift


def persistent(rho):
    return lambda rng: make_ar(N // 2, coef=rho, random_state=rng)[0]


def pareto(index):
    return lambda rng: (1 + rng.pareto(index, N // 2)) * rng.choice([-1, 1], N // 2)


def wide(rng):
    return 2 * normal(rng)


CASES = [
    (f.Variance(), normal, wide),
    (f.Covariance(), correlated(0.0), correlated(0.7)),
    (f.Correlation(), correlated(0.2), correlated(0.7)),
    (f.Autocorrelation(), persistent(0.0), persistent(0.6)),
    (f.Quantile(), outliers(0), outliers(1)),
    (f.Quantile(0.9), normal, wide),
    (f.Rank(), outliers(0), outliers(1)),
    (f.TailIndex(), pareto(3), pareto(1.5)),
    (f.Regression(), correlated(0.0), correlated(0.6)),
    (f.Transformed(np.abs), normal, wide),
    (f.Distribution(), normal, lambda rng: 3 * normal(rng)),
    (f.Stack(["mean", "variance"]), normal, wide),
]
by_case = pytest.mark.parametrize(
    ("functional", "before", "after"), CASES, ids=[name(case[0]) for case in CASES]
)


@pytest.mark.every(12)
@by_case
@pytest.mark.parametrize(
    "test",
    [
        SelfNormalizedCUSUM(critical_values="gaussian"),
        slow(WildBootstrapSN(n_bootstrap=39)),
    ],
)
def test_size_and_power(test, functional, before, after):
    test.set_params(functional=functional)
    assert_rate(rejections(test, halves(before, before), 600), 600, 0.05)
    assert_rate(rejections(test, halves(before, after), 100), 100, 0.8, 1)


@pytest.mark.every(5)
@by_case
def test_the_mean_misses_these_changes(functional, before, after):
    rate = rejections(
        SelfNormalizedCUSUM(critical_values="gaussian"), halves(before, after), 100
    )
    assert_rate(rate, 100, 0, 0.2)


def test_estimates_match_numpy():
    X = noise(31, 3) + 5
    z = X - X.mean(axis=0)
    design = np.column_stack([np.ones(31), X[:, 1:]])
    for functional, expected in [
        (f.Variance(), X.var(axis=0)),
        (f.Covariance(), np.cov(X.T, bias=True)[np.triu_indices(3)]),
        (f.Correlation(), np.corrcoef(X.T)[np.triu_indices(3, 1)]),
        (f.Autocorrelation(2), (z[2:] * z[:-2]).sum(axis=0) / (z**2).sum(axis=0)),
        (f.Quantile([0.1, 0.5]), np.quantile(X, [0.1, 0.5], 0, method="inverted_cdf")),
        (f.Regression(0), np.linalg.lstsq(design, X[:, 0], rcond=None)[0]),
        (f.Regression(2, False), np.linalg.lstsq(X[:, :2], X[:, 2], rcond=None)[0]),
    ]:
        assert_allclose(functional.estimate(X), np.ravel(expected), rtol=1e-10)


@pytest.mark.parametrize(
    "functional",
    [f.Covariance(), f.Correlation(), f.Regression(), f.TailIndex()],
    ids=name,
)
def test_scores_are_the_influence_function(functional):
    X = noise(4000, 2) @ [[1, 0.5], [0, 3]] + 2
    scores = functional.scores(X)
    jackknife = len(X) * (functional.estimate(X) - functional.estimate(X[1:]))
    assert_allclose(scores[0] - scores.mean(axis=0), jackknife, rtol=5e-3)


def test_quantile_scores_are_in_its_units():
    scores = f.Quantile().scores(3 * noise(200_000, 1))
    assert scores.var() == pytest.approx(9 * np.pi / 2, rel=0.05)


@pytest.mark.every(5)
@pytest.mark.parametrize(
    "functional",
    [
        "covariance",
        "correlation",
        "autocorrelation",
        "median",
        "rank",
        "regression",
        f.Stack(["mean", "regression"]),
    ],
)
@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e150), (0, [1e-150, 1e8])])
def test_invariance(functional, offset, unit):
    X, test = noise(100, 2), SelfNormalizedCUSUM(functional=functional)
    expected = test.fit(X).statistic_
    assert test.fit(X * unit + offset).statistic_ == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("functional", ["correlation", "regression"])
def test_perfect_relation_is_no_change(functional):
    X = noise(100, 1) * [1, -0.3] + [0, 2]
    assert SelfNormalizedCUSUM(functional=functional).fit(X).pvalue_ == 1


def test_collinear_regressor_is_ignored():
    X, test = noise(100, 3), SelfNormalizedCUSUM(functional="regression")
    padded = np.column_stack([X[:, :2], X[:, 0] - X[:, 1], np.ones(100), X[:, 2]])
    assert test.fit(padded).statistic_ == pytest.approx(test.fit(X).statistic_)


@pytest.mark.parametrize(
    ("functional", "X", "message"),
    [
        ("correlation", noise(50), "at least 2 columns"),
        (f.Regression(response=2), noise(50, 2), "response's name or position"),
        (f.Quantile([0.5, 1]), noise(50), "between 0 and 1"),
        (f.Autocorrelation(30), noise(50), "at least 64.*lag 30"),
        (f.Stack([]), noise(50), "no parts"),
        (f.Stack(["typo"]), noise(50), "must be one of"),
        (f.Transformed(np.sum), noise(50), "one row of scores"),
        (f.Transformed(lambda X: X * np.nan), noise(50), "NaN or infinite in 50"),
        ("variance", noise(50) * 1e-200, "Rescale"),
        ("variance", noise(50) * 1e200, "Rescale"),
    ],
)
def test_refusals(functional, X, message):
    with pytest.raises(ValueError, match=message):
        SelfNormalizedCUSUM(functional=functional).fit(X)


def test_nested_parameter_of_a_name():
    test = SelfNormalizedCUSUM(functional="quantile").set_params(functional__q=0.9)
    assert test.fit(noise(50)).functional_.q == 0.9
    assert test.functional_ is not test.functional


def test_subclasses_may_take_the_documented_attributes_as_arguments():
    class Named(OwnVariance):
        def __init__(self, name="risk", min_samples=2):
            self.name, self.min_samples = name, min_samples

    class Few(BaseCriticalValues):
        def __init__(self, n_replicates=39):
            self.n_replicates = n_replicates

        def draw(self, scores, shape, rng):
            return rng.normal(size=shape)

    test = SelfNormalizedCUSUM(functional=Named(), critical_values=Few()).fit(noise(50))
    assert "the risk is the same" in test.summary()
    assert len(test.null_distribution_.replicates) == 39
    assert OwnVariance().name == "own variance"


def test_a_subclass_does_not_inherit_windows_of_another_parameter():
    class Deviation(f.Variance):
        def estimate(self, X):
            return X.std(axis=0)

    X = 3 * noise(20, 1)
    assert_allclose(Deviation().window_estimates(X, 1)[-1, :, 0], X.std(axis=0))


def test_a_stack_is_as_slow_as_its_slowest_scorer():
    assert has_slow_scorer(f.Stack(["mean", OwnVariance()]))
    assert not has_slow_scorer(f.Stack(["mean", "variance"]))


def test_numpy_booleans_are_booleans():
    X = noise(30, 2)
    ours, plain = (f.Regression(fit_intercept=flag) for flag in (np.True_, True))
    assert_allclose(ours.window_estimates(X, 1), plain.window_estimates(X, 1))
    assert ChangeDetector(season=np.False_).fit(X).season_ == []
