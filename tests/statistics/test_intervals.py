import numpy as np
import pytest
from sklearn.base import clone

from skchange_sn import SelfNormalizedCUSUM, SelfNormalizedSegmentation
from skchange_sn._statistics import location
from skchange_sn._statistics.location import error_tail
from skchange_sn.datasets import load_nile, make_ar
from skchange_sn.functionals import Quantile
from support import (
    OFFLINE,
    analyse,
    assert_rate,
    assert_too_many,
    name,
    noise,
    shifted,
    slow_but,
)

PAPERS = SelfNormalizedCUSUM(critical_values="gaussian")


@pytest.mark.slow
@pytest.mark.parametrize(
    "params", [{"coef": 0}, {"coef": 0.3}, {"coef": 0, "scale": 0.4}]
)
def test_coverage(params):
    series = (
        make_ar(200, changepoints=[100], random_state=s, **params)[0]
        for s in range(600)
    )
    ends = np.vstack([PAPERS.fit(X).changepoint_interval() for X in series])
    assert_rate(
        np.mean((ends[:, 0] <= 100) & (ends[:, 1] >= 100)), len(ends), 0.95, 0.98
    )


@pytest.mark.slow
@pytest.mark.parametrize("q", slow_but([0.05, 0.95], 0.95))
def test_coverage_for_an_extreme_quantile(q, monkeypatch):
    test = clone(PAPERS).set_params(functional=Quantile(q))

    def misses(runs):
        fits = (test.fit(shifted(400, 200, 1.5, seed=seed)) for seed in range(runs))
        ends = np.vstack([fit.changepoint_interval() for fit in fits])
        return np.mean((ends[:, 0] > 200) | (ends[:, 1] < 200)), len(ends)

    assert_rate(*misses(600), 0.03, 0.05)
    monkeypatch.setattr(location, "_RARE", 0.0)  # the normal limit alone
    assert_too_many(*misses(600), 0.05)


def test_law_of_the_error():
    assert error_tail(11.03, 1.0) == pytest.approx(0.025, abs=1e-4)  # Bai's quantile
    steps = noise(2000, 4000).reshape(2, 4000, 1000) * 0.02**0.5
    own, other = (
        np.cumsum(steps[0] - 0.01, axis=1),
        np.cumsum(0.5 * steps[1] - 0.01, axis=1),
    )
    beyond = (own.max(axis=1) > other.max(axis=1)) & (own.argmax(axis=1) >= 150)
    assert_rate(beyond.mean(), 4000, error_tail(3.0, 0.25))


def test_interval_is_wider_on_the_calm_side():
    X, _ = make_ar(2000, coef=0, changepoints=[1000], scale=0.2, random_state=0)
    test = SelfNormalizedCUSUM().fit(X)
    ((low, high),) = test.changepoint_interval() - test.location_
    assert high > -2 * low > 0  # the estimate strays into the noisy side


@pytest.mark.every(4)
@pytest.mark.parametrize("estimator", OFFLINE, ids=name)
def test_every_offline_estimator(estimator):
    nile = analyse(estimator, load_nile())
    ((low, high),) = nile.changepoint_interval()
    ((lower, higher),) = nile.changepoint_interval(0.999)
    assert lower < low < 28 < high < higher
    assert f"interval {1871 + low} to {1871 + high}" in nile.summary()
    assert analyse(estimator, np.ones(50)).changepoint_interval().shape == (0, 2)
    assert analyse(estimator, shifted(size=1e6)).changepoint_interval().tolist() == [
        [103, 103]
    ]
    with pytest.raises(ValueError, match="confidence"):
        nile.changepoint_interval(95)


@pytest.mark.slow
def test_each_change_has_its_own():
    X, _ = make_ar(
        900, coef=0, changepoints=[300, 600], shift=[1.5, -8], random_state=0
    )
    widths = np.diff(SelfNormalizedSegmentation().fit(X).changepoint_interval()).ravel()
    assert widths[0] > widths[1]
