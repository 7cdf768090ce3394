import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

from skchange_sn import SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn.critical_values import WildBootstrap
from skchange_sn.datasets import load_nile
from skchange_sn.exceptions import TooFewReplicatesWarning
from support import assert_rate, noise, rejections, seeds, shifted

KINDS = ["supremum", "integral", "shao-zhang"]


@pytest.mark.parametrize("estimator", [SelfNormalizedCUSUM, WildBootstrapSN])
@pytest.mark.parametrize(
    ("kind", "value"),
    [("supremum", 3.920396), ("integral", 21.796272), ("shao-zhang", 228.336384)],
)
def test_nile(estimator, kind, value):
    test = estimator(statistic=kind, random_state=0).fit(load_nile())
    assert test.statistic_ == pytest.approx(value, abs=1e-6)
    assert test.changepoints_.tolist() == [28]
    assert test.change_times_.tolist() == [1899]
    assert_allclose(test.segment_estimates_, [[1097.75], [849.97222222]])
    for words in ("the mean changed", "1899 (row 28)", "1098 before, 850 after"):
        assert words in test.summary()


def test_nile_by_the_self_normalized_rule():
    assert (
        SelfNormalizedCUSUM(locate="self-normalized").fit(load_nile()).location_ == 29
    )


@pytest.mark.every(7)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [12, 30, 100, 1000])
def test_size(kind, n):
    test = SelfNormalizedCUSUM(statistic=kind, critical_values="gaussian")
    assert_rate(rejections(test, lambda rng: rng.normal(size=n), 2000), 2000, 0.05)


@pytest.mark.every(3)
@pytest.mark.parametrize("kind", KINDS)
def test_bootstrap_size(kind):
    test = WildBootstrapSN(statistic=kind, n_bootstrap=99)
    assert_rate(rejections(test, lambda rng: rng.normal(size=100), 1500), 1500, 0.05)


@pytest.mark.every(3)
@pytest.mark.parametrize(("p", "trim"), [(3, 0.0), (7, 0.0), (2, 0.1)])
def test_size_with_several_columns(p, trim):
    test = SelfNormalizedCUSUM(trim=trim, critical_values="gaussian")
    assert_rate(
        rejections(test, lambda rng: rng.normal(size=(60, p)), 1000), 1000, 0.05
    )


@pytest.mark.every(2)
@pytest.mark.parametrize(
    "test",
    [
        SelfNormalizedCUSUM(statistic="integral", critical_values="gaussian"),
        WildBootstrapSN(n_bootstrap=399),
    ],
)
def test_power_at_half_a_standard_deviation(test):
    rate = rejections(test, lambda rng: shifted(200, 100, 0.5, seed=rng), 600)
    assert_rate(rate, 600, 0.78)


@pytest.mark.parametrize("at", [29, 71])
def test_change_exactly_at_the_trim(at):
    test = SelfNormalizedCUSUM(trim=0.29).fit(shifted(100, at))
    assert test.changepoints_.tolist() == [at]
    assert np.flatnonzero(test.path_)[[0, -1]].tolist() == [29, 71]


@pytest.mark.parametrize(
    "params", [{"statistic": "supremum"}, {"locate": "self-normalized"}]
)
def test_scalar_rules_refuse_several_scores(params):
    with pytest.raises(ValueError, match="defined for one parameter"):
        SelfNormalizedCUSUM(**params).fit(noise(50, 2))


def test_bootstrap_estimator_is_the_strategy():
    x = noise(100)
    wired = SelfNormalizedCUSUM(
        statistic="integral",
        critical_values=WildBootstrap(prewhiten="auto"),
        random_state=3,
    )
    assert WildBootstrapSN(random_state=3).fit(x).pvalue_ == wired.fit(x).pvalue_


@pytest.mark.every(2)
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_never_change_the_result(backend):
    x = noise(3000)
    alone = WildBootstrapSN(random_state=0).fit(x).null_distribution_.replicates
    with parallel_config(backend=backend):
        shared = WildBootstrapSN(random_state=0, n_jobs=2).fit(x)
    assert_array_equal(shared.null_distribution_.replicates, alone)
    assert len(np.unique(alone)) == 2000


def test_configured_number_of_jobs_is_used():
    threads = set()

    class Spy(WildBootstrap):
        def draw(self, *args):
            threads.add(threading.current_thread())
            return super().draw(*args)

    with parallel_config(n_jobs=2):
        SelfNormalizedCUSUM(critical_values=Spy()).fit(noise(1000))
    assert threads - {threading.main_thread()}


def test_progress_bar(capsys):
    WildBootstrapSN(n_bootstrap=50).fit(noise(50))
    assert not capsys.readouterr().err
    WildBootstrapSN(n_bootstrap=50, verbose=1).fit(noise(50))
    assert "50/50" in capsys.readouterr().err


def test_warns_when_no_pvalue_can_reach_alpha():
    with pytest.warns(TooFewReplicatesWarning, match="at least 20"):
        WildBootstrapSN(n_bootstrap=18).fit(noise(50))


def test_predict_repeats_itself_without_a_seed():
    test = WildBootstrapSN(n_bootstrap=1, alpha=0.5).fit(noise(50))
    x = noise(50, seed=1)
    assert len({test.predict(x).max() for _ in range(40)}) == 1
    assert_array_equal(test.predict(noise(50)), test.labels_)


@given(seed=seeds, p=st.integers(1, 3))
def test_bootstrap_has_one_multiplier_a_row(seed, p):
    scores = noise(20, p, seed)
    drawn = WildBootstrap().draw(scores, (9, 20, p), np.random.default_rng(seed))
    assert_array_equal(drawn, noise(20, 9, seed).T[..., None] * scores)
