import numpy as np
import pandas as pd
import polars as pl
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skchange_sn import (
    ColumnwiseTest,
    RelevantChangeTest,
    SelfNormalizedCUSUM,
    SelfNormalizedSegmentation,
    SequentialMonitor,
    WildBootstrapSN,
)
from skchange_sn.exceptions import TooFewReplicatesWarning
from support import OFFLINE, Z, analyse, assert_rate, name, noise, shifted


@pytest.mark.every(2)
@pytest.mark.parametrize("estimator", OFFLINE, ids=name)
def test_equals_the_single_tests(estimator):
    X = np.column_stack([noise(200), shifted(seed=1), np.ones(200)])
    test = ColumnwiseTest(estimator, correction=None).fit(X)
    singles = [analyse(estimator, x) for x in X.T]
    assert_array_equal(test.pvalues_, [single.pvalue_ for single in singles])
    assert_array_equal(test.locations_, [single.location_ for single in singles])
    assert_array_equal(test.predict(X).T, [single.labels_ for single in singles])


def test_labels_follow_the_wrapped_estimator():
    X = (shifted(at=60) - shifted(at=140, seed=1))[:, None]
    assert ColumnwiseTest(SelfNormalizedSegmentation()).fit_predict(X).max() == 2
    small = ColumnwiseTest(RelevantChangeTest(delta=3, alternative="less"))
    assert not small.fit_predict(noise(200, 1)).any()
    assert small.reject_.all()


def test_corrections():
    X = noise(100, 6) + np.outer(np.arange(100) >= 50, np.linspace(0, 1, 6))
    holm, fdr = (
        ColumnwiseTest(SelfNormalizedCUSUM(), correction=c).fit(X)
        for c in ("holm", "fdr")
    )
    p = np.sort(holm.pvalues_)
    expected = [min(1, max((6 - j) * p[j] for j in range(i + 1))) for i in range(6)]
    assert_allclose(np.sort(holm.adjusted_pvalues_), expected)
    expected = [min(6 * p[j] / (j + 1) for j in range(i, 6)) for i in range(6)]
    assert_allclose(np.sort(fdr.adjusted_pvalues_), expected)


def test_false_discovery_rate_and_power():
    changes = np.outer(np.arange(250) >= 125, np.arange(200) < 20)
    test = ColumnwiseTest(SelfNormalizedCUSUM(critical_values="gaussian"))
    rejected = np.array(
        [test.fit(noise(250, 200, s) + changes).reject_ for s in range(25)]
    )
    shares = rejected[:, 20:].sum(axis=1) / rejected.sum(axis=1)
    assert shares.mean() <= 0.05 + Z * shares.std() / 5
    assert_rate(rejected[:, :20].mean(), 500, 0.9, 1)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_bad_columns_are_reported_and_the_rest_go_on(frame):
    X = frame(
        {"gap": np.r_[noise(199), np.nan], "site": ["a"] * 200, "flow": shifted()}
    )
    with pytest.warns(UserWarning, match="2 of 3 series.*'gap'.*nan_policy"):
        test = ColumnwiseTest(SelfNormalizedCUSUM()).fit(X)
    table = pd.DataFrame(test.results_).set_index("column")
    assert table.reject.to_dict() == {"gap": False, "site": False, "flow": True}
    assert "row 199" in table.error["gap"]
    assert "text" in table.error["site"]
    assert table.adjusted_pvalue["flow"] == table.pvalue["flow"]
    assert "1 of 1 columns rejected" in test.summary()


def test_labels_and_pipelines():
    X = pd.DataFrame({"a": shifted() * noise(200, seed=1)}, index=range(1801, 2001))
    pipeline = make_pipeline(FunctionTransformer(np.abs), SelfNormalizedCUSUM())
    test = ColumnwiseTest(pipeline).fit(X)
    assert test.results_["change_time"][0] == 1801 + test.locations_[0]


def test_warns_when_every_column_has_a_gap():
    with pytest.warns(UserWarning, match="No column.*pct_change"):
        test = ColumnwiseTest(SelfNormalizedCUSUM()).fit(
            pd.DataFrame(noise(50, 3)).diff()
        )
    assert not test.reject_.any()


def test_warns_of_too_few_replicates():
    with pytest.warns(TooFewReplicatesWarning, match="at least 200 replicates"):
        ColumnwiseTest(WildBootstrapSN(n_bootstrap=99)).fit(noise(50, 10))


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (SequentialMonitor(), noise(50, 2), "must be a test"),
        (SelfNormalizedCUSUM(trim=2), noise(50, 2), "trim"),
        (SelfNormalizedCUSUM(), noise(5, 50), "at least 6"),
        (
            SelfNormalizedCUSUM(),
            pd.DataFrame(noise(50, 2), index=range(2000, 1950, -1)),
            "sort",
        ),
    ],
)
def test_refusals(estimator, X, message):
    test = ColumnwiseTest(estimator)
    with pytest.raises(ValueError, match=message):
        test.fit(X)
    assert not hasattr(test, "n_features_in_")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_dask_gives_the_local_results():
    def results(n_jobs):
        bootstrap = WildBootstrapSN(prewhiten=True, random_state=0)
        wide = ColumnwiseTest(bootstrap, n_jobs=n_jobs).fit(noise(50, 45))
        long = bootstrap.set_params(n_jobs=n_jobs).fit(noise(3000).cumsum())
        return np.r_[wide.pvalues_, long.null_distribution_.replicates]

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        with parallel_config(backend="dask"):
            remote = results(-1)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) > 2
    assert_array_equal(remote, results(None))
