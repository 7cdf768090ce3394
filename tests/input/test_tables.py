"""Tables as users read them from files, and calls that used to go wrong on them."""

import io
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import pytz
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skchange_sn as sn
from skchange_sn.exceptions import TimeColumnWarning
from skchange_sn.functionals import Regression, Stack
from skchange_sn.model_selection import WholeSeriesSplit
from support import DAYS, analyse, name, noise, shifted, slow

TEST = sn.SelfNormalizedCUSUM
STEP = shifted(size=100)
KINDS = [sn.ChangeDetector(), TEST(), sn.SequentialMonitor(horizon=1.5)]
each_kind = pytest.mark.parametrize("estimator", KINDS, ids=name)
# A monitor's law for a regression takes seconds.
each_quick_kind = pytest.mark.parametrize(
    "estimator", [*KINDS[:2], slow(KINDS[2])], ids=name
)
with_columnwise = pytest.mark.parametrize(
    "estimator", [*KINDS, sn.ColumnwiseTest(TEST())], ids=name
)


def when(fitted):
    """The labels of the rows at which a huge step shows."""
    return list(getattr(fitted, "alarm_times_", fitted.change_times_))


def prices():
    wages = noise(200, seed=1)
    inflation = wages * np.repeat([1, 6], [103, 97]) + 0.3 * noise(200)
    return pd.DataFrame({"inflation": inflation, "wages": wages}, DAYS)


def hosts():
    """Three hosts at different levels, of which the second changes."""
    lengths, parts = {"a": 120, "b": 200, "c": 90}, []
    for seed, (host, n) in enumerate(lengths.items()):
        load = (
            20 * seed + noise(n, seed=seed) + 5 * (host == "b") * (np.arange(n) >= 103)
        )
        parts.append(pd.DataFrame({"host": host, "date": DAYS[:n], "load": load}))
    return pd.concat(parts, ignore_index=True)


@each_quick_kind
@pytest.mark.parametrize("functional", ["regression", Stack(["regression", "mean"])])
def test_a_response_passed_as_y(estimator, functional):
    estimator, X = clone(estimator).set_params(functional=functional), prices()
    method = getattr(estimator, "fit_predict", estimator.fit)
    with pytest.warns(UserWarning, match=r"not the response.*Regression\(response='y'"):
        method(X, X["inflation"])
    method(X, np.arange(200) >= 103)


@each_quick_kind
def test_a_response_by_name(estimator):
    named, last = (
        analyse(clone(estimator).set_params(functional=Regression(response)), X)
        for response, X in (("inflation", prices()), (-1, prices().iloc[:, ::-1]))
    )
    assert len(named.changepoints_) == 1
    assert_array_equal(named.changepoints_, last.changepoints_)
    assert "inflation = intercept + b1 * wages + noise" in named.summary()
    assert named.functional.response == "inflation"
    assert named.predict(prices().shift(200, freq="D") * 2).max() == 1


def test_a_response_that_is_not_there():
    test = TEST(functional=Regression("rent"))
    with pytest.raises(ValueError, match=r"'rent'.*'inflation', 'wages'"):
        test.fit(prices())
    with pytest.raises(ValueError, match=r"no names.*position"):
        test.fit(prices().to_numpy())


def test_each_coefficient_has_a_panel():
    detector = sn.ChangeDetector(functional=Regression("inflation")).fit(prices())
    intercept, slope = detector.plot().panels_
    assert (intercept.get_ylabel(), slope.get_ylabel()) == (
        "intercept",
        "slope on\nwages",
    )
    lines = {line.get_label(): line.get_ydata() for line in slope.lines}
    assert_allclose(lines["segments"][[0, -1]], [1, 6], atol=0.1)
    assert_allclose(lines["moving window"][[50, 150]], [1, 6], atol=0.3)


@each_kind
@pytest.mark.parametrize("levels", [["host", "date"], ["date", "host"]])
def test_stacked_series_are_refused(estimator, levels):
    with pytest.raises(ValueError, match=r"stacked.*ColumnwiseTest.*unstack\('host'\)"):
        clone(estimator).fit(hosts().set_index(levels)["load"].sort_index())


@with_columnwise
def test_series_stacked_under_plain_dates(estimator):
    with pytest.raises(ValueError, match="Several series are stacked") as error:
        clone(estimator).fit(hosts().set_index("date")["load"])
    assert "reset_index" not in str(error.value)


@pytest.mark.parametrize("levels", [["host", "date"], ["date", "host"]])
@pytest.mark.parametrize(
    "estimator", [TEST(), sn.ChangeDetector(), make_pipeline(StandardScaler(), TEST())]
)
def test_a_long_table_is_tested_by_series(estimator, levels):
    X = hosts().set_index(levels)["load"].sort_index()
    test = sn.ColumnwiseTest(estimator, alpha=0.01)
    labels = test.fit_predict(X)
    assert test.results_["column"].tolist() == ["a", "b", "c"]
    assert test.results_["change_time"].tolist() == [None, DAYS[103], None]
    host, date = (X.index.get_level_values(level) for level in ("host", "date"))
    assert_array_equal(labels.ravel(), (host == "b") & (date >= DAYS[103]))
    assert_array_equal(pickle.loads(pickle.dumps(test)).predict(X), labels)
    assert "3 series of 90 to 200 rows" in test.summary()


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        ([[1001, 1002], range(120)], ["store", "week"]),
        ([["a", "b"], range(2001, 2011), range(1, 13)], ["store", "year", "month"]),
        ([[1001, 1002], DAYS[:120]], None),
        ([["b"], DAYS[:120]], ["host", "date"]),
    ],
    ids=["ids like years", "year and month", "unnamed", "one host"],
)
def test_which_levels_name_the_series(levels, names):
    index = pd.MultiIndex.from_product(levels, names=names)
    X = pd.Series(shifted(len(index), len(index) - 50), index)
    test = sn.ColumnwiseTest(TEST(), alpha=0.01).fit(X)
    assert test.results_["column"].tolist() == levels[0]
    assert test.locations_[test.reject_].tolist() == [70]


def test_columnwise_refuses_a_regression():
    with pytest.raises(ValueError, match="one column at a time"):
        sn.ColumnwiseTest(TEST(functional="regression")).fit(prices())


def test_a_long_table_with_several_columns_and_a_bad_series():
    X = hosts().assign(memory=noise(410)).iloc[np.r_[1, 0, 2:410]]
    with pytest.warns(UserWarning, match=r"2 of 6.*\('a', 'load'\).*not sorted"):
        test = sn.ColumnwiseTest(TEST()).fit(X.set_index(["host", "date"]))
    assert test.results_["column"][test.reject_].tolist() == [("b", "load")]


@pytest.mark.every(3)
@with_columnwise
def test_a_column_of_years(estimator):
    X = pd.DataFrame({"year": range(1950, 2020), "rain": 800 + 50 * noise(70)})
    with pytest.warns(TimeColumnWarning, match=r"'year'.*set_index\('year'\)") as seen:
        clone(estimator).fit(X)
    assert [warning.filename for warning in seen] == [__file__]
    clone(estimator).fit(X.set_index("year"))


def test_time_may_be_a_regressor():
    X = pd.DataFrame({"year": range(1950, 2020), "rain": noise(70)})
    assert "b1 * year" in TEST(functional="regression").fit(X).summary()


@pytest.mark.every(3)
@each_kind
def test_empty_cells_and_rows_at_the_end(estimator):
    x = pd.Series(STEP, DAYS, name="flow", copy=True)
    x.iloc[40] = np.nan
    text = x.to_csv() + ",\n,\n"
    X = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True)
    fitted = analyse(clone(estimator).set_params(nan_policy="omit"), X)
    assert when(fitted) == [DAYS[103]]
    assert "omitted" in fitted.summary()
    assert fitted.plot().ax_.lines


def test_a_gap_in_one_of_many_columns():
    X = shifted(p=3)
    X[5, 1] = np.nan
    with pytest.warns(UserWarning, match="1 of 3 series could not be tested"):
        assert sn.ColumnwiseTest(TEST()).fit(X).reject_.tolist() == [True, False, True]
    for test in (
        sn.ColumnwiseTest(TEST(nan_policy="omit")),
        sn.ColumnwiseTest(TEST(), nan_policy="omit"),
        sn.ColumnwiseTest(sn.ChangeDetector()),
    ):
        assert test.fit(X).locations_[test.reject_].tolist() == [103] * 3
        assert "1 row with a missing value" in test.summary()
    with pytest.raises(ValueError, match="row 5 of column 1"):
        sn.ColumnwiseTest(sn.ChangeDetector(), nan_policy="raise").fit(X)


@with_columnwise
@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("index_col", [0, None])
def test_a_file_with_another_separator(estimator, separator, decimal, index_col):
    x = pd.Series(noise(200), DAYS.rename("date"), name="flow")
    text = x.to_csv(sep=separator, decimal=decimal)
    with pytest.raises(ValueError, match="separated by") as error:
        clone(estimator).fit(pd.read_csv(io.StringIO(text), index_col=index_col))
    assert f"sep={separator!r}" in str(error.value)


@each_kind
@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
@pytest.mark.parametrize(
    "times",
    [
        DAYS.as_unit("s"),
        DAYS.tz_localize("Asia/Tokyo"),
        range(1801, 2001),
        DAYS.astype(str),
    ],
    ids=["seconds", "zoned", "years", "text"],
)
def test_converted_types(estimator, backend, times):
    X = pd.DataFrame({"t": times, "flow": STEP})
    X = X.convert_dtypes(dtype_backend=backend).set_index("t")
    assert when(analyse(estimator, X)) == [times[103]]
    with pytest.raises(ValueError, match="not sorted"):
        clone(estimator).fit(X[::-1])


def test_an_arrow_table():
    X = pd.DataFrame({"flow": shifted()}, DAYS)
    assert TEST().fit(pa.table({"flow": shifted()})).changepoints_.tolist() == [103]
    assert list(TEST().fit(pa.Table.from_pandas(X)).change_times_) == [DAYS[103]]
    test = sn.ColumnwiseTest(TEST()).fit(pa.table({"a": noise(200), "b": shifted()}))
    assert test.results_["column"][test.reject_].tolist() == ["b"]


@each_kind
@pytest.mark.parametrize("freq", ["15min", "h"])
def test_local_times_across_the_autumn_change(estimator, freq):
    start = "2023-10-28 03:00" if freq == "15min" else "2023-10-25 12:00"
    times = pd.date_range(start, periods=200, freq=freq, tz="Europe/Berlin")
    times = times.tz_localize(None)
    assert not times.is_unique
    fitted = analyse(estimator, pd.Series(STEP, times))
    assert when(fitted) == [times[103]]
    if freq == "15min":  # on any other night, that is disorder
        with pytest.raises(ValueError, match="not sorted"):
            clone(estimator).fit(pd.Series(STEP, times + pd.Timedelta(days=3)))


@each_kind
def test_a_fixed_offset_survives_a_pickle(estimator):
    times = DAYS.tz_localize(pytz.FixedOffset(60))
    saved = pickle.dumps(analyse(estimator, pd.Series(STEP, times)))
    (change,) = when(pickle.loads(saved))
    assert change.isoformat() == "2020-04-13T00:00:00+01:00"
    assert b"pytz" not in saved


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("text", ["Revenue ($) as % of cost ($)", "_id $^$"])
def test_names_are_drawn_as_text(estimator, text):
    index = pd.Index([f"$\\b {i}$" for i in range(200)], name=text)
    X = pd.DataFrame({text: shifted(), "y": noise(200, seed=1)}, index)
    for functional in "mean", "variance", "regression":
        fitted = analyse(clone(estimator).set_params(functional=functional), X[:180])
        display = fitted.plot()
        display.figure_.savefig(io.BytesIO())
        assert display.ax_.get_xlabel() == text


@pytest.mark.parametrize("last", KINDS[:2], ids=name)
def test_metadata_routing(last):
    X, y = shifted(p=1), np.arange(200) >= 103
    pipeline = make_pipeline(StandardScaler(), clone(last))
    with sklearn.config_context(enable_metadata_routing=True):
        assert pipeline.fit(X).score(X, y) == 1
        grid = {f"{pipeline.steps[-1][0]}__alpha": [0.01]}
        search = GridSearchCV(
            pipeline, grid, cv=WholeSeriesSplit(), error_score="raise"
        )
        assert search.fit(X, y).best_score_ == 1


@pytest.mark.every(3)
@pytest.mark.parametrize(
    "estimator",
    [
        *KINDS,
        TEST(critical_values="subsampling"),
        sn.ClassicalCUSUM(),
        sn.RelevantChangeTest(),
        sn.SelfNormalizedSegmentation(),
        sn.ColumnwiseTest(TEST()),
        sn.WildBootstrapSN(n_bootstrap=99),
    ],
    ids=name,
)
def test_only_a_bootstrap_uses_the_global_generator(estimator):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    clone(estimator).fit(shifted()).summary()
    moved = pickle.dumps(np.random.get_state()) != before  # noqa: NPY002
    assert moved == isinstance(estimator, sn.WildBootstrapSN)


def test_an_identifier_is_no_date():
    index = pd.Index(range(200, 0, -1), name="candidate_id")
    detector = sn.ChangeDetector().fit(pd.Series(shifted(), index))
    assert detector.change_times_.tolist() == [97]


def test_a_time_of_update_must_be_sorted():
    index = pd.Index(range(200, 0, -1), name="last_update")
    with pytest.raises(ValueError, match="sort"):
        sn.ChangeDetector().fit(pd.Series(shifted(), index))
