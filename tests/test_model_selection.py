from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skchange_sn as sn
from skchange_sn.critical_values import WildBootstrap
from skchange_sn.datasets import make_ar
from skchange_sn.functionals import Quantile
from skchange_sn.metrics import changepoint_f1_score
from skchange_sn.model_selection import WholeSeriesSplit, rejection_rate
from skchange_sn.preprocessing import RemoveSeason
from support import OFFLINE, assert_rate, name, noise, shifted

SERIES = [
    make_ar(400, changepoints=[250], shift=0, scale=3, random_state=s) for s in range(6)
]
X, Y = map(np.concatenate, zip(*SERIES, strict=True))
GROUPS = np.repeat(list("fedcba"), 400)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scoring",
    [None, make_scorer(changepoint_f1_score, margin=20), "adjusted_rand_score"],
)
def test_search_picks_the_variance(scoring):
    grid = [
        {
            "test": [
                sn.SelfNormalizedCUSUM(),
                sn.WildBootstrapSN(random_state=0),
                sn.ClassicalCUSUM(),
            ],
            "test__functional": ["mean", "variance"],
        },
        {
            "test__functional": [Quantile()],
            "test__functional__q": [0.45, 0.55],
            "test__critical_values": [WildBootstrap(99)],
            "test__critical_values__prewhiten": [False, True],
        },
    ]
    pipeline = Pipeline([("test", sn.SelfNormalizedCUSUM(random_state=0))])
    search = GridSearchCV(
        pipeline,
        grid,
        scoring=scoring,
        cv=WholeSeriesSplit(),
        n_jobs=2,
        error_score="raise",
    )
    assert (
        search.fit(X, Y, groups=GROUPS).best_params_["test__functional"] == "variance"
    )


def test_folds_are_the_series_in_their_order():
    test = sn.SelfNormalizedCUSUM(functional="variance")
    dated = pd.Series(X, index=np.tile(pd.date_range("2020", periods=400), 6))
    with config_context(enable_metadata_routing=True):
        scores = cross_validate(
            test, dated, Y, cv=WholeSeriesSplit(), params={"groups": GROUPS}
        )
    assert_array_equal(
        scores["test_score"], [test.fit(x).score(x, y) for x, y in SERIES]
    )
    assert (
        WholeSeriesSplit().get_n_splits() == len(list(WholeSeriesSplit().split(X))) == 1
    )


@pytest.mark.slow
def test_monitor_is_scored_on_the_rest():
    monitor = sn.SequentialMonitor(functional="variance", self_normalize=False)
    cv = WholeSeriesSplit(train_size=200)
    scores = cross_validate(monitor, X, Y, groups=GROUPS, cv=cv)["test_score"]
    assert_array_equal(
        scores, [monitor.fit(x[:200]).score(x[200:], y[200:]) for x, y in SERIES]
    )
    with pytest.raises(ValueError, match="leaves some"):
        list(WholeSeriesSplit(train_size=400).split(X, groups=GROUPS))


@pytest.mark.parametrize("estimator", OFFLINE, ids=name)
def test_dates_pass_through_a_pipeline(estimator):
    days = pd.date_range("2020", periods=200)
    frame = pd.DataFrame(np.exp(shifted(p=3)), index=days, columns=list("abc")).assign(
        site="x"
    )
    logs = make_column_transformer((FunctionTransformer(np.log), list("abc")))
    pipeline = make_pipeline(logs, StandardScaler(), PCA(1), clone(estimator))
    labels = pipeline.set_output(transform="pandas").fit_predict(frame)
    assert list(pipeline[-1].change_times_) == [days[103]]
    assert pipeline.score(frame, labels) == 1


@pytest.mark.slow
def test_rejection_rate_is_seeded_and_parallel():
    test, make = sn.WildBootstrapSN(n_bootstrap=99), partial(make_ar, 60, coef=0)
    one, two = (
        rejection_rate(test, make, n_runs=600, random_state=0, n_jobs=j) for j in (1, 2)
    )
    assert_array_equal(one.pvalues, two.pvalues)
    assert_rate(one.rate, 600, 0.05)
    assert one.standard_error == pytest.approx(one.rejected.std() / np.sqrt(600))


@pytest.mark.slow
@pytest.mark.parametrize(
    "estimator",
    [
        sn.SequentialMonitor(),
        make_pipeline(StandardScaler(), sn.SequentialMonitor()),
        make_pipeline(StandardScaler(), sn.SelfNormalizedCUSUM()),
        sn.ColumnwiseTest(sn.SelfNormalizedCUSUM()),
    ],
    ids=name,
)
def test_rejection_rate_of_any_estimator(estimator, capsys):
    rate = partial(rejection_rate, estimator, random_state=0)
    assert_rate(rate(lambda rng: noise(100, seed=rng), n_runs=300).rate, 300, 0.05)
    assert rate(lambda rng: shifted(100, 70, seed=rng), n_runs=20, verbose=1).rate == 1
    assert "20/20" in capsys.readouterr().err


def test_rejection_rate_keeps_the_dates_for_a_pipeline():
    days = pd.date_range("2020", periods=140)
    step, week = np.arange(140) >= 70, 30 * (days.day_of_week > 4)
    pipeline = make_pipeline(RemoveSeason(), sn.SelfNormalizedCUSUM())

    def make(rng):
        return pd.Series(rng.normal(size=140) + 2 * step + week, days)

    assert rejection_rate(pipeline, make, n_runs=3, random_state=0).rate == 1


def test_rejection_rate_of_an_endless_monitor_needs_a_train_size():
    with pytest.raises(ValueError, match="needs train_size"):
        rejection_rate(sn.SequentialMonitor(horizon=np.inf), make_ar, n_runs=1)
