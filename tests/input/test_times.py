"""Dates as text, in zones and in other calendars are read as meant, or refused."""

import io
import pickle
import re

import cftime  # noqa: F401  (xarray's calendars need it)
import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib import dates as mdates
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skchange_sn as sn
from skchange_sn.model_selection import WholeSeriesSplit
from skchange_sn.preprocessing import RemoveChanges, RemoveSeason
from support import DAYS, noise, shifted

MONTHS = pd.date_range("2005", periods=200, freq="MS")
HOURS = pd.date_range("2023-10-25", periods=200, freq="h", tz="Europe/Berlin")
PERIODS = {"D": 7, "MS": 12, "h": 24}
WIDEST = getattr(pl, "Int128", pl.Int64)  # which the oldest polars lacks
PLACES = {
    "index": lambda x, labels: pd.Series(x, labels),
    "column": lambda x, labels: pd.DataFrame({"day": labels, "sales": x}),
    "polars": lambda x, labels: pl.DataFrame({"day": list(labels), "sales": x}),
}
each_place = pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
not_pandas = pytest.mark.parametrize(
    "convert", [pl.from_pandas, lambda X: pl.from_pandas(X).to_arrow()]
)


def seasonal(times):
    phases = times.hour if times.freqstr == "h" else np.arange(len(times))
    return shifted(size=5) + 6 * np.sin(2 * np.pi * phases / PERIODS[times.freqstr])


@pytest.mark.every(7)
@each_place
@pytest.mark.parametrize(
    ("times", "form"),
    [
        (DAYS, "%d %b %Y"),
        (DAYS, "%b %d, %Y"),
        (DAYS, "%d-%m-%Y"),
        (DAYS, "%m/%d/%Y %H:%M"),
        (DAYS, "%Y%m%d"),
        (DAYS, " %Y/%m/%d "),
        (DAYS, "%Y-%m-%d %H:%M:%S+00"),
        (DAYS, "%Y-%m-%d %H:%M:%S UTC"),
        (HOURS, "%Y-%m-%dT%H:%M%z"),
        (MONTHS, "%b %Y"),
        (MONTHS, "%m/%Y"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_text_that_means_one_date_is_read(place, times, form):
    x, texts = np.array(seasonal(times)), times.strftime(form)
    detector = sn.ChangeDetector().fit(place(x, texts))
    assert list(detector.change_times_) == [texts[103]]
    assert detector.season_ == [PERIODS[times.freqstr]]
    with pytest.raises(ValueError, match="not sorted"):
        sn.ChangeDetector().fit(place(x[::-1], texts[::-1]))


@each_place
@pytest.mark.parametrize(
    ("times", "form"),
    [
        (DAYS, "%m/%d/%y"),
        (DAYS, "%d.%m.%y"),
        (MONTHS, "%YM%m"),
        (MONTHS, "%b-%y"),
        (MONTHS, "%d/%m/%Y"),
        (MONTHS, "%m/%d/%Y"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_other_text_is_refused_with_the_call_that_parses_it(place, times, form):
    dates = times.strftime(form)[::-1]
    with pytest.raises(ValueError, match="to_datetime") as error:
        sn.ChangeDetector().fit(place(shifted(), dates))
    calls = re.findall(r"pandas\.to_datetime\(.*?\)", str(error.value))
    parsed = [eval(call, {"pandas": pd, "dates": dates}) for call in calls]
    assert any(each.equals(times[::-1]) for each in parsed)


@pytest.mark.parametrize("form", ["market {}", "v1.2.{}", "1.{}.0", "lot 7-{}", "{}"])
def test_names_are_no_dates(form):
    labels = [form.format(i) for i in range(200, 0, -1)]
    detector = sn.ChangeDetector().fit(pd.Series(shifted(), labels))
    assert list(detector.change_times_) == [labels[103]]


@pytest.mark.parametrize(("times", "form"), [(DAYS, "%Y%m%d"), (MONTHS, "%Y%m")])
def test_dates_as_numbers_must_be_sorted(times, form):
    with pytest.raises(ValueError, match="not sorted"):
        sn.ChangeDetector().fit(
            pd.Series(shifted(), times.strftime(form).astype(int)[::-1])
        )


@pytest.mark.slow
@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_a_stream_reads_single_dates_as_its_history_was_read(form):
    X = pd.Series(seasonal(DAYS), DAYS)
    monitor = sn.SequentialMonitor(detector="multiscale", season="auto", restart=True)
    expected = monitor.fit(X[:80]).partial_fit(X[80:]).detector_path_
    X.index = DAYS.strftime(form)
    monitor.fit(X[:80])
    for row in range(80, 200):
        monitor.partial_fit(X[row : row + 1])
    assert_array_equal(monitor.detector_path_, expected)
    with pytest.raises(ValueError, match="to_datetime"):
        monitor.partial_fit(pd.Series([0.0], ["19/07/20"]))


@pytest.mark.every(2)
@not_pandas
def test_a_zone_is_kept(convert):
    times = HOURS.tz_convert("America/New_York")
    X = pd.DataFrame({"time": times, "load": seasonal(times)})
    at = str(times[103].tz_localize(None))
    assert sn.InterventionTest(at=at).fit(convert(X)).changepoints_.tolist() == [103]
    remover = RemoveSeason().fit(X)
    assert_allclose(remover.transform(convert(X))["load"], remover.transform(X)["load"])
    (change,) = sn.ChangeDetector().fit(convert(X)).change_times_
    assert len(pl.from_pandas(X).filter(pl.col("time") >= change)) == 97


@pytest.mark.every(2)
@pytest.mark.parametrize("row", [98, 99])
@pytest.mark.parametrize("write", [str, pd.Timestamp, pd.Timestamp.to_pydatetime])
def test_each_of_the_two_hours_in_autumn_can_be_named(row, write):
    assert HOURS[row].hour == 2
    test = sn.InterventionTest(at=write(HOURS[row])).fit(pd.Series(shifted(), HOURS))
    assert test.changepoints_.tolist() == [row]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dims", "coords"),
    [
        (("station", "time"), {}),
        (("station", "time"), {"time": range(1801, 2001)}),
        (("station", "year"), {"year": range(1801, 2001)}),
    ],
)
def test_time_runs_along_the_dimension_that_is_named_so(dims, coords):
    X = xr.DataArray(shifted(p=12).T, coords, dims)
    assert sn.ChangeDetector().fit(X).changepoints_.tolist() == [103]
    assert RemoveSeason(season=4).fit_transform(X).dims == dims


@pytest.mark.every(2)
@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap"])
def test_the_calendars_of_climate_models(calendar):
    months = xr.date_range("0850", periods=200, freq="MS", calendar=calendar)
    X = xr.DataArray(np.array(seasonal(MONTHS)), {"time": months})
    detector = pickle.loads(pickle.dumps(sn.ChangeDetector().fit(X)))
    assert (list(detector.change_times_), detector.season_) == ([months[103]], [12])
    with pytest.raises(ValueError, match="not sorted"):
        sn.ChangeDetector().fit(X[::-1])
    days = xr.date_range("2001", periods=200, calendar=calendar)
    test = sn.InterventionTest(at="2001-04-14").fit(X.assign_coords(time=days))
    assert str(test.change_times_[0]).startswith("2001-04-14")


def with_bounds():
    bounds = ("time", "bnds"), np.c_[DAYS, DAYS + pd.Timedelta(days=1)]
    variables = {"rain": ("time", shifted()), "time_bnds": bounds}
    return xr.Dataset(variables, {"time": DAYS, "bnds": [0, 1]})


@pytest.mark.parametrize(
    "X",
    [
        with_bounds(),
        with_bounds().set_coords("time_bnds"),
        pd.Series(shifted(), pd.MultiIndex.from_arrays([DAYS])),
        pl.DataFrame({"day": DAYS.to_numpy(), "n": 1000 * shifted()}).cast(
            {"n": WIDEST}
        ),
        pa.record_batch({"day": DAYS.to_numpy(), "n": shifted()}),
    ],
    ids=["bounds", "bounds as a coordinate", "one level", "Int128", "batch"],
)
def test_rarer_containers(X):
    assert list(sn.ChangeDetector().fit(X).change_times_) == [DAYS[103]]
    assert type(RemoveSeason(season=7).fit_transform(X)) in (type(X), pa.Table)


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: pa.table({"flow": x})])
def test_nulls_in_a_dictionary_are_gaps(wrap):
    x, missing = np.round(50 + noise(200)), np.arange(200) % 100 > 70
    coded = pa.array(x, mask=missing).dictionary_encode()
    fitted = sn.ChangeDetector().fit(wrap(coded))
    assert_array_equal(fitted.X_fit_[:, 0], np.where(missing, np.nan, x))


@pytest.mark.parametrize(("row", "date"), [(199, "9999-12-31"), (0, "1900-01-01")])
def test_a_placeholder_for_a_date_is_named(row, date):
    days = DAYS.to_numpy().astype("datetime64[s]")
    days[row] = date
    with pytest.raises(ValueError, match=rf"{date} \(row {row}\)"):
        sn.ChangeDetector().fit(pd.Series(shifted(), days))


@pytest.mark.parametrize("times", [MONTHS, DAYS, HOURS, HOURS.tz_localize(None)[:98]])
def test_a_plot_fits_onto_that_of_pandas(times):
    X = pd.Series(shifted(len(times), 60), times)
    ax = X.plot()
    ours = sn.ChangeDetector().fit(X).plot(ax=ax).ax_.lines
    ends = [line.get_xydata()[[0, -1], 0] for line in ours[:2]]
    assert_allclose(*ends)


def test_a_line_at_a_zoned_time_lands_on_the_change():
    detector = sn.ChangeDetector().fit(
        pd.Series(shifted(), HOURS.tz_convert("Asia/Tokyo"))
    )
    ax = detector.plot().ax_
    mark = ax.axvline(detector.change_times_[0]).get_xydata()[0, 0]
    assert mark == pytest.approx(ax.lines[0].get_xydata()[103, 0], abs=1e-6)
    assert mdates.num2date(mark) == HOURS[103]
    plt.savefig(io.BytesIO())
    ticks = dict(zip(ax.get_xticks(), ax.get_xticklabels(), strict=True))
    assert {mdates.num2date(at, "Asia/Tokyo").hour for at in ticks} == {0}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_column_of_dates_in_a_column_transformer(library):
    X = pd.DataFrame({"day": DAYS, "sales": seasonal(DAYS), "staff": noise(200)})
    steps = ColumnTransformer([("plain", RemoveSeason(), ["day", "sales"])])
    plain = steps.set_output(transform=library).fit_transform(X)
    assert list(plain.columns) == ["plain__day", "plain__sales"]
    assert list(sn.SelfNormalizedCUSUM().fit(plain).change_times_) == [DAYS[103]]


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_the_steps_for_each_column_get_its_name_and_dates(library):
    def seen(X):
        log.append((list(X), X.index[0]))
        return X

    log = []
    X = library({"day": DAYS.to_numpy(), "a": shifted(), "b": noise(200)})
    sn.ColumnwiseTest(
        make_pipeline(FunctionTransformer(seen), sn.ChangeDetector())
    ).fit(X)
    assert log == [(["a"], DAYS[0]), (["b"], DAYS[0])]


@pytest.mark.every(2)
@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_workers_from_joblibs_configuration(backend, monkeypatch):
    X, workers = shifted(p=3, size=1), []
    expected = sn.ChangeDetector().fit(X).statistic_
    call = joblib.Parallel.__call__

    def counted(self, tasks):
        workers.append(self.n_jobs)
        return call(self, tasks)

    monkeypatch.setattr(joblib.Parallel, "__call__", counted)
    with joblib.parallel_config(backend, n_jobs=2):
        assert sn.ChangeDetector().fit(X).statistic_ == pytest.approx(expected)
    assert set(workers) == {2}


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_missing_groups_are_named(missing):
    with pytest.raises(ValueError, match=r"1 missing.*row 2"):
        WholeSeriesSplit().get_n_splits(groups=["a", "a", missing, "b"])


@pytest.mark.parametrize("at", ["201201", "01/02/2012", "01/02/12"])
def test_a_date_that_could_mean_another_is_not_looked_up(at):
    with pytest.raises(ValueError, match="no label"):
        sn.InterventionTest(at=at).fit(
            pd.Series(shifted(), MONTHS - pd.DateOffset(years=5))
        )


@pytest.mark.parametrize("times", [HOURS, MONTHS.to_period()])
def test_saved_fits_hold_no_object_of_pandas(times):
    X = pd.DataFrame({"a": noise(200), "b": shifted()}, times)
    test = sn.ColumnwiseTest(sn.ChangeDetector()).fit(X)
    assert b"pandas" not in pickle.dumps([test, RemoveChanges().fit(X)])
    loaded = pickle.loads(pickle.dumps(test))
    assert loaded.results_["change_time"].tolist() == [None, times[103]]
