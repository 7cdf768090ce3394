"""Dates in a column or a coordinate, in each library's containers."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

import skchange_sn as sn
from skchange_sn.preprocessing import RemoveSeason
from support import DAYS, DETECTORS, VARIANTS, follow, name, noise, shifted

SALES = 50 + shifted(size=4) + 5 * (DAYS.day_of_week > 4)


def frame(x=SALES, days=DAYS):
    return pd.DataFrame({"day": days, "sales": x})


def polars(x=SALES, days=DAYS):
    return pl.DataFrame({"sales": x, "day": days.to_numpy().astype("datetime64[D]")})


FORMS = {
    "pandas": frame,
    "polars": polars,
    "arrow": lambda x=SALES, days=DAYS: pa.table({"day": days.to_numpy(), "sales": x}),
    "xarray": lambda x=SALES, days=DAYS: xr.DataArray(x, {"day": days}),
    "text": lambda x=SALES, days=DAYS: frame(x, days.strftime("%d.%m.%Y")),
    "polars text": lambda x=SALES, days=DAYS: pl.read_csv(
        io.StringIO(frame(x, days).to_csv(index=False))
    ),
}
MORE = {
    "periods": lambda: frame(days=DAYS.to_period()),
    "date objects": lambda: frame(days=DAYS.date),
    "arrow dates": lambda: polars().to_arrow(),
    "from pandas": lambda: pa.Table.from_pandas(frame()),
    "also the index": lambda: frame().set_index("day", drop=False),
    "under other labels": lambda: frame().set_axis([f"row {i}" for i in range(200)]),
    "pairs": lambda: [*zip(DAYS.date, SALES, strict=True)],
    "time second": lambda: xr.DataArray(SALES[None], {"shop": ["a"], "time": DAYS}),
    "no dimension": lambda: xr.DataArray(SALES, {"time": ("row", DAYS)}, ["row"]),
    "data set": lambda: xr.Dataset({"sales": ("t", SALES)}, {"t": DAYS, "shop": "a"}),
}
each_form = pytest.mark.parametrize("form", FORMS)


def days(labels):
    texts = [str(label) for label in labels]
    return [pd.to_datetime(x, dayfirst="." in x[:3]) for x in texts]


def assert_same_changes(changes):
    expected = sn.ChangeDetector().fit(pd.Series(SALES, DAYS)).changes_
    assert expected["position"].tolist() == [103]
    for key, column in expected.items():
        if key in ("time", "first", "last"):
            assert days(changes[key]) == list(column)
        else:
            assert_array_equal(changes[key], column)


@pytest.mark.every(5)
@pytest.mark.parametrize("form", FORMS | MORE)
def test_each_form_gives_the_same_changes_and_dates(form):
    X = (FORMS | MORE)[form]()
    detector = pickle.loads(pickle.dumps(sn.ChangeDetector().fit(X)))
    assert_same_changes(detector.changes_)
    assert (detector.season_, detector.n_features_in_) == ([7], 1)
    assert_array_equal(detector.predict(X), DAYS[103] <= DAYS)
    assert "weekly season" in detector.summary()
    assert "date" in type(detector.plot().ax_.xaxis.get_major_locator()).__module__


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_one_id_of_a_long_table_gives_them_too(library):
    shops = np.repeat(["a", "b"], [200, 150])
    columns = {"shop": shops, "day": DAYS.append(DAYS[50:]).to_numpy()}
    X = library(columns | {"sales": np.r_[SALES, noise(150)]})
    changes = sn.ColumnwiseTest(sn.ChangeDetector(), by="shop").fit(X).changes_
    assert changes["shop"].tolist() == ["a"]
    assert_same_changes(changes)


@pytest.mark.every(5)
@pytest.mark.parametrize("form", ["pandas", "polars", "arrow", "xarray"])
@pytest.mark.parametrize(
    "estimator", [x for x in DETECTORS if x not in VARIANTS], ids=name
)
def test_every_estimator_takes_the_dates(estimator, form):
    x, fitted = shifted(size=30), clone(estimator)
    if isinstance(fitted, sn.SequentialMonitor):
        fitted.fit(FORMS[form](x[:80], DAYS[:80]))
        fitted.partial_fit(FORMS[form](x[80:], DAYS[80:]))
    else:
        fitted.fit(FORMS[form](x))
    assert days(fitted.change_times_) == [DAYS[103]]
    assert "2020-04-13 (row 103)" in fitted.summary()


@pytest.mark.every(3)
@each_form
def test_a_known_date_and_holidays(form):
    test = sn.InterventionTest(at="2020-04-13", holidays=["2020-05-01"])
    assert test.fit(FORMS[form]()).changepoints_.tolist() == [103]
    assert test.effect_ == pytest.approx(4, abs=0.6)


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, lambda X: pl.from_pandas(X).to_arrow()]
)
def test_a_zone_keeps_its_local_season_through_the_autumn_change(convert):
    times = pd.date_range("2023-10-15", periods=1200, freq="30min", tz="Europe/Berlin")
    X = frame(shifted(1200, 900, 3) + 6 * (times.hour == 9), times)
    ours, theirs = (sn.ChangeDetector().fit(x) for x in (convert(X), X))
    assert ours.statistic_ == theirs.statistic_
    assert ours.change_times_[0].isoformat() == times[900].isoformat()


@pytest.mark.every(3)
@pytest.mark.parametrize(
    "rows",
    [
        lambda: (row for _, row in frame().iloc[80:].iterrows()),
        lambda: polars()[80:].iter_rows(),
        lambda: iter(xr.DataArray(SALES, {"time": DAYS})[80:]),
    ],
    ids=["pandas", "polars", "xarray"],
)
def test_single_rows_bring_their_date(rows):
    monitor = sn.SequentialMonitor(detector="multiscale", season="auto", restart=True)
    whole = clone(monitor).fit(frame()[:80]).partial_fit(frame()[80:])
    monitor.fit(frame()[:80])
    for row in rows():
        monitor.partial_fit(row)
    assert_array_equal(monitor.detector_path_, whole.detector_path_)
    assert days(monitor.change_times_) == [DAYS[103]]


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (frame().assign(paid=DAYS), "several columns of dates: 'day', 'paid'"),
        (frame().set_axis(DAYS + pd.Timedelta(days=1)), "'day'.*so does the index"),
        (frame()[["day"]], "Column 'day' holds dates"),
        (frame()[::-1], "not sorted"),
        (polars()[::-1], "not sorted"),
        (frame(days=DAYS.astype(str).where(np.arange(200) != 9)), "Row 9 has no time"),
        (frame(days=DAYS.strftime("%d %b %y")), "'day' holds text.*to_datetime"),
        (frame(days=np.arange(1801, 2001).astype(str)), "numbers as text"),
        (
            frame(days=[*DAYS[:-1].astype(str), "Total"]),
            "dates, but 'Total' in row 199",
        ),
        (polars().lazy(), r"collect\(\)"),
        (pl.DataFrame({"pair": noise(200, 2)}), "'pair' holds several values"),
        (frame().assign(shop="a"), r"'shop' holds text.*ColumnwiseTest\(by="),
    ],
)
def test_what_is_refused(X, message):
    with pytest.raises(ValueError, match=message):
        sn.ChangeDetector().fit(X)


@pytest.mark.slow
def test_an_array_at_one_time_is_a_series_or_a_monitors_row():
    profile = xr.DataArray(shifted(), {"depth": range(200), "time": DAYS[0]}, ["depth"])
    assert sn.ChangeDetector().fit(profile).changepoints_.tolist() == [103]
    X = xr.DataArray(noise(200, 2), {"time": DAYS, "gauge": ["a", "b"]})
    monitor = (
        sn.SequentialMonitor(self_normalize=False).fit(X[:100]).partial_fit(X[100])
    )
    assert monitor.n_samples_seen_ == 101
    with pytest.raises(ValueError, match="goes back"):
        monitor.partial_fit(X[99])


@pytest.mark.slow
@each_form
def test_a_chunk_without_rows(form):
    X = FORMS[form]()
    monitor, remover = sn.SequentialMonitor().fit(X), RemoveSeason().fit(X)
    assert monitor.partial_fit(remover.transform(X[:0])).n_samples_seen_ == 200


@pytest.mark.parametrize("parse", [False, True])
def test_empty_lines_at_the_end_of_a_file(parse):
    text = frame().to_csv(index=False) + ",\n,\n"
    X = pl.read_csv(io.StringIO(text), try_parse_dates=parse)
    assert days(sn.ChangeDetector().fit(X).change_times_) == [DAYS[103]]


@pytest.mark.parametrize("times", [DAYS, range(200), DAYS.astype(str)])
def test_levels_that_run_backwards(times):
    index = pd.MultiIndex.from_product([["a"], times[::-1]], names=["series", "day"])
    with pytest.raises(ValueError, match="not sorted"):
        sn.ChangeDetector().fit(pd.Series(SALES, index))


@each_form
def test_a_transformer_hands_the_dates_on(form):
    X = FORMS[form]()
    pipeline = make_pipeline(RemoveSeason(), sn.SelfNormalizedCUSUM()).fit(X)
    assert days(pipeline[-1].change_times_) == [DAYS[103]]
    plain = pipeline[0].transform(X)
    assert type(plain) is type(X)
    again = sn.ChangeDetector().fit(pipeline[0].inverse_transform(plain))
    assert_allclose(again.X_fit_[:, 0], SALES)


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("X", "names"),
    [
        (pd.Series(SALES, DAYS), ["x0"]),
        (pl.Series(SALES), ["x0"]),
        (frame(), ["day", "sales"]),
        (polars(), ["sales", "day"]),
    ],
)
def test_a_chosen_kind_of_output(library, X, names):
    remover = RemoveSeason(season=7).set_output(transform=library.__name__)
    plain = remover.fit_transform(X)
    assert (type(plain), list(plain.columns)) == (library.DataFrame, names)
    detector = sn.ChangeDetector().fit(plain)
    assert (detector.changepoints_.tolist(), detector.season_) == ([103], [])


def test_a_copy_in_single_precision_is_the_fitted_series():
    remover = RemoveSeason(season=7).fit(SALES)
    assert_allclose(
        remover.transform(SALES.astype("f4")), remover.transform(SALES), 1e-6
    )


@each_form
def test_absent_dates_are_named_with_the_call_that_fills_them(form):
    dates = pd.date_range("2020", periods=400)
    counts = np.random.default_rng(0).poisson(np.repeat([1.0, 0.15], 200))
    X = FORMS[form](counts[counts > 0], dates[counts > 0])
    detector = sn.ChangeDetector().fit(X)
    assert "237 of 398 dates are absent" in detector.summary()
    (change,) = follow(detector, X).change_times_
    assert abs(change - dates[200]).days < 15


def test_absent_dates_do_not_hide_a_new_spread():
    x = np.round(noise(200) * np.repeat([1, 10], 100))
    summary = (
        sn.ChangeDetector(link="identity")
        .fit(frame(x - x.min() + 1).drop([20, 90]))
        .summary()
    )
    assert "dates are absent" in summary
    assert "the spread seems to have changed" in summary


@pytest.mark.parametrize("x", [np.round(SALES) + 500, SALES - 48, np.round(SALES) % 3])
def test_other_gaps_are_no_zeros(x):
    X = frame(x).drop([20, 21, 90])
    assert "absent" not in sn.ChangeDetector().fit(X).summary()


@pytest.mark.slow
def test_fits_in_threads_leave_the_thread_pools_alone():
    def fit(seed):
        return sn.ChangeDetector().fit(noise(200, 3, seed))

    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        list(pool.map(fit, range(12)))
        assert threadpool_info() == before


def test_closed_hours_are_not_absent_and_other_steps_are_named_plainly():
    times = pd.date_range("2020", periods=40 * 288, freq="5min")
    counts = pd.Series(np.random.default_rng(0).poisson(2, len(times)), times)
    open_hours = (1 + counts).between_time("07:00", "21:00")
    assert "absent" not in sn.ChangeDetector().fit(open_hours).summary()
    assert "resample('5min')" in sn.ChangeDetector().fit(counts[counts > 0]).summary()
