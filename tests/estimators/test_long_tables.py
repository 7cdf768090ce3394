"""ColumnwiseTest on a table with a column of ids."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline

import skchange_sn as sn
from skchange_sn.exceptions import TimeColumnWarning
from skchange_sn.preprocessing import RemoveSeason
from support import DAYS, name, noise, shifted

DETECTOR = sn.ChangeDetector()


def shops():
    """Of three shops, with dates of their own, "z" changes twice and "m" once."""
    twice = noise(200) + np.repeat([0, 9, 0], [60, 70, 70])
    series = {
        "z": pd.Series(twice, DAYS),
        "a": pd.Series(noise(90, seed=1), DAYS[100:190]),
        "m": pd.Series(shifted(150, 50, 9, seed=2), DAYS[30:180]),
    }
    return pd.concat(series, names=["shop", "day"]).rename("sales").reset_index()


def fit(X, estimator=DETECTOR, by="shop", **params):
    return sn.ColumnwiseTest(estimator, by=by, alpha=0.01, **params).fit(X)


@pytest.mark.every(3)
@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        lambda X: X.sort_values("day", kind="stable"),
        lambda X: X.astype({"shop": "category"}),
        lambda X: X.set_index("day"),
        lambda X: X.set_index("shop"),
        lambda X: X.set_index(["shop", "day"]),
        lambda X: pl.from_pandas(X).with_columns(pl.col("shop").cast(pl.Categorical)),
    ],
)
def test_one_table_of_all_changes(form):
    X = form(shops())
    test = pickle.loads(pickle.dumps(fit(X)))
    changes = pd.DataFrame(test.changes_)
    assert changes["shop"].tolist() == ["z", "z", "m"]
    assert changes["position"].tolist() == [60, 130, 50]
    assert changes["time"].tolist() == list(DAYS[[60, 130, 80]])
    assert changes["size"].round().tolist() == [9, -9, 9]
    assert (test.n_features_in_, test.feature_names_in_.tolist()) == (1, ["sales"])
    assert test.predict(X).sum() == 70 + 2 * 70 + 100


def test_series_are_listed_as_they_first_appear():
    test = fit(shops())
    assert test.results_["shop"].tolist() == ["z", "a", "m"]
    assert test.reject_.tolist() == [True, False, True]
    assert "3 series of 90 to 200 rows" in test.summary()
    assert pl.DataFrame(test.changes_)["shop"].to_list() == ["z", "z", "m"]


@pytest.mark.every(2)
@pytest.mark.parametrize(
    "estimator",
    [
        sn.SelfNormalizedCUSUM(),
        sn.SelfNormalizedSegmentation(),
        sn.InterventionTest(at=DAYS[80]),
        make_pipeline(RemoveSeason(), sn.SelfNormalizedCUSUM()),
    ],
    ids=name,
)
def test_other_estimators(estimator):
    X = pl.from_pandas(shops()).filter(pl.col("shop") == "m")
    changes = pd.DataFrame(fit(X, estimator).changes_)
    assert changes["time"].tolist() == [DAYS[80]]
    assert (changes["after"] - changes["before"]).round().tolist() == [9]


def test_without_a_change_the_table_has_its_columns():
    X = shops()
    none, some = (pd.DataFrame(fit(x).changes_) for x in (X[X["shop"] == "a"], X))
    assert_frame_equal(none.iloc[:, 2:], some.iloc[:0, 2:], check_dtype=False)


def test_several_ids_and_columns():
    X = shops().assign(kind=7, stock=noise(440, seed=5))
    changes = pd.DataFrame(fit(X, by=["kind", "shop"]).changes_)
    assert changes[["kind_", "shop", "column", "kind"]].iloc[-1].tolist() == [
        *(7, "m", ((7, "m"), "sales"), "step")
    ]


def test_ids_by_position_and_without_dates():
    X = np.column_stack([np.tile([5, 3], 200), np.c_[noise(200), shifted()].ravel()])
    changes = fit(X, by=0).changes_
    assert (changes[0].tolist(), changes["time"].tolist()) == ([3], [103])


def test_a_series_that_cannot_be_tested_does_not_stop_the_rest():
    bad = pd.DataFrame({"shop": "backwards", "day": DAYS[::-1], "sales": noise(200)})
    good = bad[::-1]
    parts = bad, good[:3].assign(shop="short"), good.assign(shop=np.nan)
    X = pd.concat([*parts, shops(), good.assign(shop="endless", sales=np.inf)])
    with pytest.warns(UserWarning, match="4 of 7 series could not be tested"):
        test = fit(X)
    errors = dict(zip(test.results_["shop"], test.results_["error"], strict=True))
    reasons = {
        "backwards": "sorted",
        "short": "6",
        None: "no id",
        "endless": "infinite",
    }
    assert all(reason in errors[key] for key, reason in reasons.items())
    assert test.changes_["shop"].tolist() == ["z", "z", "m"]
    assert "short: X has 3 sample" in test.summary()


@pytest.mark.slow
def test_workers_and_progress_change_nothing(capsys):
    test = fit(shops(), sn.SelfNormalizedCUSUM(), n_jobs=2, verbose=1)
    assert "3/3" in capsys.readouterr().err
    assert_array_equal(test.pvalues_, fit(shops(), sn.SelfNormalizedCUSUM()).pvalues_)


def test_the_rejected_series_are_examined():
    X = pd.DataFrame(noise(100, 50) + np.arange(100)[:, None] / 30).melt()
    test = sn.ColumnwiseTest(sn.ClassicalCUSUM(), by="variable").fit(X)
    text = " ".join(test.summary().split())
    assert re.search(rf"Of the {test.reject_.sum()} rejected series.*a trend in", text)


def test_years_in_a_column_are_pointed_out():
    X = shops().assign(day=lambda X: 1800 + X.groupby("shop").cumcount())
    with pytest.warns(TimeColumnWarning, match="set_index"):
        fit(X.rename(columns={"day": "year"}))
    assert fit(X.set_index("day")).changes_["time"].tolist() == [1860, 1930, 1850]


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("store", "'store', which names no column of X. X has 'shop'"),
        (shops()["shop"], "and no values"),
        (["shop", "day", "sales"], "none is left"),
        ("day", "'shop' holds text"),
        (None, r"ColumnwiseTest\(by="),
    ],
)
def test_bad_ids(by, message):
    with pytest.raises(ValueError, match=message):
        fit(shops(), by=by)


def test_the_summary_gives_levels_and_counts_what_is_not_steady():
    X = pd.DataFrame(
        {
            "twice": np.repeat([0, 9, 2], [60, 70, 70]),
            "flat": noise(200),
            "once": np.repeat([5, 3], 100),
            "walk": noise(200).cumsum(),
        }
    )
    test = sn.ColumnwiseTest(DETECTOR).fit(X)
    text = " ".join(test.summary().split())
    assert test.results_["steady"].tolist() == [False, True, False, False]
    assert "once: from row 100 on: 5 before, 3 after; p" in text
    assert re.search("(0 before, 9|9 before, 2) after, one of 2 changes", text)
    assert "Not steady: 1 of the other 2," in text
