import datetime
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skchange_sn import ChangeDetector, InterventionTest
from skchange_sn._detect.holidays import find_holidays
from support import assert_rate, follow, noise, slow

DAYS = pd.date_range("2019-01-01", periods=1643)
DATES = 100 * DAYS.month + DAYS.day
CHRISTMAS = DATES >= 1222
EASTERS = ["2019-04-21", "2020-04-12", "2021-04-04", "2022-04-17", "2023-04-09"]


def daily(signal, seed=0):
    return pd.Series(
        100 + 3 * noise(len(DAYS), seed=seed) + 9 * (DAYS.day_of_week < 5) + signal,
        DAYS,
    )


def words(fitted):
    return " ".join(fitted.summary().split())


def test_low_days_at_the_end_of_each_year():
    x = daily(-30 * CHRISTMAS)
    assert len(ChangeDetector(holidays=None, report="all").fit(x).changepoints_) == 8
    detector = ChangeDetector().fit(x)
    assert detector.verdict_ == "steady"
    assert_array_equal(detector.holidays_, DAYS[CHRISTMAS])
    assert "every year, and set aside: 22 to 31 December." in words(detector)
    assert "Missing" not in words(detector)
    parts = detector.components_
    assert_allclose(sum(parts.values()), x)
    assert parts["season"][CHRISTMAS].mean() == pytest.approx(-30, abs=2)
    assert "holidays" in [ax.get_ylabel() for ax in detector.plot_components().panels_]
    assert "holiday" in [line.get_label() for line in detector.plot().ax_.lines]
    assert (
        ChangeDetector(holidays=detector.holidays_).fit(x).pvalue_ == detector.pvalue_
    )


def test_beside_a_step_a_yearly_season_and_single_days():
    low = (DATES >= 1224) | (DATES <= 102) | (DATES == 704)
    wave = 20 * np.sin(np.arange(len(DAYS)) / 365.25 * 2 * np.pi)
    detector = ChangeDetector().fit(
        daily(wave - 30 * low + 12 * (DAYS >= "2021-03-10"))
    )
    assert list(detector.change_times_) == [pd.Timestamp("2021-03-10")]
    assert "4 July and 24 December to 2 January" in words(detector)
    assert_array_equal(detector.holidays_, DAYS[low])


def test_a_faint_bump_of_the_season_is_no_holiday():
    x = daily(3 * ((DATES > 705) & (DATES < 726)))
    assert not len(ChangeDetector().fit(x).holidays_)


def test_one_bad_christmas_is_a_change():
    detector = ChangeDetector().fit(daily(-30 * (CHRISTMAS & (DAYS.year == 2020))))
    assert (len(detector.changepoints_), len(detector.holidays_)) == (2, 0)


@pytest.mark.parametrize("form", ["closed", "business days", slow("hours")])
def test_other_rows(form):
    x = daily(-30 * CHRISTMAS)
    if form == "closed":
        x = x.round() * ~CHRISTMAS
    elif form == "business days":
        x = x[DAYS.day_of_week < 5]
    else:
        x = x.resample("6h").ffill()
        x += 3 * noise(len(x), seed=1)
    found = pd.DatetimeIndex(ChangeDetector().fit(x).holidays_)
    assert_array_equal(
        found, x.index.normalize().unique().intersection(DAYS[CHRISTMAS])
    )


@pytest.mark.every(3)
@pytest.mark.parametrize("kind", ["independent", "walk", "smooth season"])
def test_ordinary_years_seldom_get_holidays(kind):
    def make(seed):
        x = noise(len(DAYS), 1, seed)
        wave = 30 * np.sin(np.arange(len(x)) / 365.25 * 2 * np.pi)[:, None] ** 3
        return {"independent": x, "walk": x.cumsum(axis=0), "smooth season": x + wave}[
            kind
        ]

    days = DAYS.to_numpy().astype("datetime64[D]")
    named = [len(find_holidays(make(seed), None, days)) > 0 for seed in range(40)]
    assert_rate(np.mean(named), 40, 0, 0.05)


class Asked(dict):
    """Like the calendars of the holidays package, it is empty until it is asked."""

    def __contains__(self, day):
        return day.isoformat() in EASTERS


@pytest.mark.parametrize(
    "dates",
    [
        [*EASTERS, "2031-04-13"],
        pd.to_datetime(EASTERS),
        pd.Series(pd.to_datetime(EASTERS)),
        np.array(EASTERS, "datetime64[D]"),
        {*map(datetime.date.fromisoformat, EASTERS)},
        dict.fromkeys(map(datetime.date.fromisoformat, EASTERS), "Easter"),
        Asked(),
    ],
    ids=type,
)
def test_given_dates(dates):
    x = daily(-40 * DAYS.isin(pd.to_datetime(EASTERS)))[:500]
    detector = pickle.loads(pickle.dumps(ChangeDetector(holidays=dates).fit(x)))
    assert detector.holidays_.astype(str).tolist() == EASTERS[:2]
    assert not len(detector.spikes_["position"])
    assert "2 given dates are set aside" in words(detector)


def test_a_next_step_keeps_the_dates():
    x = daily(0.3 * np.arange(len(DAYS)))[:200]
    detector = ChangeDetector(holidays=pd.to_datetime(EASTERS), season=None).fit(x)
    assert_array_equal(follow(detector, x).holidays_, detector.holidays_)


def test_a_date_is_all_of_its_local_day():
    hours = pd.date_range("2020-04-01", periods=600, freq="h", tz="Asia/Tokyo")
    x = pd.Series(noise(600) - 9 * (hours.day == 12), hours)
    assert ChangeDetector().fit(x).reject_
    for day in "2020-04-12", pd.Timestamp("2020-04-12"):
        assert not ChangeDetector(holidays=[day]).fit(x).reject_


def test_a_known_date_beside_holidays():
    x = daily(-30 * CHRISTMAS + 3 * (DAYS >= "2022-12-01"))[:"2023-01-10"]
    test = InterventionTest(at="2022-12-01").fit(x)
    assert test.effect_ == pytest.approx(3, abs=1.2)
    excess = (x - test.counterfactual_)["2022-12-01":].sum()
    assert test.cumulative_effect_ == pytest.approx(excess)
    with pytest.raises(ValueError, match="holidays=None"):
        InterventionTest(at="2021-12-24", until="2021-12-26").fit(x)


def test_weekly_rows_take_their_own_labels():
    x = daily(0).resample("W").mean()
    assert len(ChangeDetector(holidays=EASTERS).fit(x).holidays_) == 5
    with pytest.raises(ValueError, match=r"2020-12-25.*each week.*labels"):
        ChangeDetector(holidays=["2020-12-25"]).fit(x)


@pytest.mark.parametrize(
    ("holidays", "x", "message"),
    [
        (EASTERS, noise(50), "rows of X have none"),
        (["Easter"], daily(0), "list of dates.*'Easter'"),
        ([25], daily(0), "list of dates"),
        ("US", daily(0), "list of dates.*'US'"),
        (False, daily(0), "list of dates"),
        (Asked(), daily(0).resample("MS").mean(), "each month"),
        (["2019-01"], daily(0)[:35], "beside the 31 of holidays"),
    ],
    ids=range(7),
)
def test_errors(holidays, x, message):
    with pytest.raises(ValueError, match=re.compile(message)):
        ChangeDetector(holidays=holidays).fit(x)
