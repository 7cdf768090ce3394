"""Which steps and cycles an index has."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skchange_sn import ChangeDetector
from skchange_sn._input.clock import read_clock
from skchange_sn._input.table import check_table
from support import noise


def dates(freq, n=60, **options):
    return pd.date_range("2021-03-01", periods=n, freq=freq, **options)


def clock_of(index):
    return read_clock(check_table(pd.Series(np.zeros(len(index)), index)))


HOURLY, DAILY = [24, 168, 8765.82], [7, 365.24]
CLOCKS = {
    "month ends": (dates("ME"), "month", [12]),
    "business month ends": (dates("BME"), "month", [12]),
    "months as text": (dates("MS").strftime("%Y-%m"), "month", [12]),
    "old months": (pd.period_range("1000-01", periods=60, freq="M"), "month", [12]),
    "quarters": (pd.period_range("1990", periods=60, freq="Q"), "quarter", [4]),
    "quarters as text": (dates("QS").to_period().astype(str), "quarter", [4]),
    "year ends": (dates("YE"), "year", []),
    "weeks": (dates("W"), "week", [52.18]),
    "four weeks": (dates("28D"), "4 weeks", [13.04]),
    "days": (dates("D"), "day", DAILY),
    "zoned days": (dates("D", tz="Europe/Berlin"), "day", DAILY),
    "day first": (dates("D").strftime("%d.%m.%Y"), "day", DAILY),
    "months, month first": (dates("ME").strftime("%m/%d/%Y"), "month", [12]),
    "months by name": (dates("MS").strftime("%b %Y"), "month", [12]),
    "months as numbers": (dates("MS").strftime("%Y%m").astype(int), "month", [12]),
    "days as numbers": (dates("D").strftime("%Y%m%d").astype(int), "day", DAILY),
    "weeks as numbers": (dates("W").strftime("%G%V").astype(int), "row", []),
    "year and month": (
        pd.MultiIndex.from_product([range(2001, 2006), range(1, 13)]),
        "month",
        [12],
    ),
    "one host": (pd.MultiIndex.from_product([["a"], dates("D")]), "day", DAILY),
    "date objects": (pd.Index(dates("D").date), "day", DAILY),
    "business days": (dates("B"), "business day", [5, 260.89]),
    "hours": (dates("h"), "hour", HOURLY),
    "durations": (pd.timedelta_range(0, periods=60, freq="h"), "hour", HOURLY),
    "five minutes": (dates("5min"), "5 minutes", [12, 288, 2016, 105189.84]),
    "years": (pd.Index(range(1901, 1961)), "year", []),
    "row numbers": (pd.RangeIndex(60), "row", []),
    "names": (pd.Index([f"lot {i}" for i in range(60)]), "row", []),
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_steps_and_cycles(kind):
    index, unit, periods = CLOCKS[kind]
    rows = np.arange(60) if unit == "row" else np.delete(np.arange(60), [3, 20, 21])
    clock = clock_of(index[rows])
    assert clock.calendar.unit == unit
    assert [round(period, 2) for period in clock.calendar.cycles.values()] == periods
    assert_allclose(clock.ticks - clock.ticks[0], rows, atol=1e-6)
    assert_allclose(clock.times - clock.times[0], rows, atol=1e-6)


def test_decimal_years():
    clock = clock_of(pd.Index(np.round(1958 + np.arange(60) / 12, 3)))
    assert (clock.calendar.unit, clock.calendar.cycles) == ("year", {"yearly": 12})
    assert_allclose(np.diff(clock.ticks), 1, atol=0.02)


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.astype(str)])
def test_phases_follow_the_wall_clock_and_slopes_the_time(form):
    index = pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin")
    clock = clock_of(form(index))
    assert_allclose(clock.ticks % 24, index.hour)
    assert_allclose(np.diff(clock.times), 1)


def test_local_time_never_goes_back():
    index = pd.date_range("2021-10-31", periods=60, freq="15min", tz="Europe/Berlin")
    assert_allclose(np.diff(clock_of(index.tz_localize(None)).times), 1)


def test_jitter_does_not_move_a_row_to_the_next_phase():
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-90, 90, 60), "s")
    clock = clock_of(dates("h") + pd.Timedelta(minutes=30) + jitter)
    assert clock.calendar.unit == "hour"
    assert_allclose(np.diff(np.round(clock.ticks)), 1)


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        (pd.date_range("2020", periods=100, freq="250us"), "250 microseconds"),
        (pd.date_range("2020", periods=100, freq="20ms"), "20 milliseconds"),
        (pd.date_range("2020", periods=100, freq="2500ms"), "2.5 seconds"),
        (pd.RangeIndex(1900, 2000), "row"),
        (pd.RangeIndex(1900, 2000, name="year"), "year"),
    ],
)
def test_the_unit_of_time(labels, unit):
    detector = ChangeDetector().fit(pd.Series(noise(100), labels))
    assert detector.time_unit_ == unit


def test_an_hourly_job():
    times = pd.date_range("2020", periods=1440, freq="5min")
    x = noise(1440) + 5 * (times.minute == 0) + 2 * np.sin(times.hour * np.pi / 12)
    assert ChangeDetector().fit(pd.Series(x, times)).season_ == [12, 288]


@pytest.mark.parametrize(("count", "period"), [(1, 7), (24, 168)])
def test_the_week_in_a_spreadsheets_days(count, period):
    days = np.round(44_000 + np.arange(70 * count) / count, 6)
    X = pd.Series(noise(len(days)) + 4 * (days % 7 >= 5), days)
    assert ChangeDetector().fit(X).season_ == [period]


def test_the_year_in_a_spreadsheets_months():
    days = (dates("MS", 96) - pd.Timestamp("1899-12-30")).days
    X = pd.Series(noise(96) + 4 * np.sin(np.arange(96) * np.pi / 6), days)
    assert ChangeDetector().fit(X).season_ == [12]


@pytest.mark.slow
def test_the_edges_of_a_weekend_in_minutes():
    times = pd.date_range("2021", periods=70 * 1440, freq="min")
    daily = 3 * np.sin(np.arange(len(times)) * np.pi / 720)
    X = pd.Series(noise(len(times)) + daily + 8 * (times.day_of_week > 4), times)
    assert not ChangeDetector().fit(X).reject_
