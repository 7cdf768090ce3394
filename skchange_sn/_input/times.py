"""Read row labels as times. pandas parses the text, and knows the zones."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .labels import plain_labels

_YEAR = r"(?:1[6-9]|2[01])\d\d"
_MONTH = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_YEAR_FIRST = r"\d{4}(?:\d{4}(?:T.+)?|[-/]\d\d?|[-/.]\d\d?[-/.]\d\d?(?:[ T].+)?)?$"
_YEAR_LAST = r"\d\d?[-/.]\d\d?[-/.]\d{4}"
_QUARTER = r"\d{4}-?Q[1-4]$"
_SPELLED = rf"(?i)(?=.*\d{{4}}).*{_MONTH}|\d\d?[-/]{_YEAR}$"
_DATE_LIKE = re.compile(
    rf"^\d\d?[-/]\d\d?[-/]\d\d|^\d\d\.\d\d\.\d\d|^{_YEAR_LAST}|^(?=.*\d).*{_MONTH}"
    rf"|^\d{{4}}[-/.]\d\d?[-/.]\d|^{_YEAR}(?:[-/_ ]?[HMQW]|[-/])\d\d?$"
    rf"|^[HMQW]?\d\d?[-/. ]{_YEAR}$",
    re.IGNORECASE,
)
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
TIME_NAME = re.compile(
    r"(?<![a-z])(year|quarter|month|week|day|date|hour|minute|second|period|step"
    r"|(date)?time(stamp)?|t)s?(?![a-z])",
    re.IGNORECASE,
)
_NO_TIMES = re.compile("candidate|mandate|validate|consolidate|sentiment")


class Times(NamedTuple):
    """Labels as datetime64, or as floats."""

    local: Any  # as the clocks show them
    elapsed: Any  # the same, but with no change of the clocks
    is_zoned: bool = False
    month_first: bool = False  # in text such as 12/31/2020

    @property
    def are_dates(self) -> bool:
        """Whether they are more than numbers."""
        return bool(self.local.dtype.kind == "M")


def read_times(
    labels: Any,
    month_first: bool | None = None,
    zone: Any = None,
    as_numbers: bool = False,
) -> Times | None:
    """Read labels, those with a zone in `zone`; None if they tell no time for sure.

    The other arguments say how the earlier rows of a stream were read.
    """
    if isinstance(labels, pd.MultiIndex):
        labels = _joined_levels(time_levels(labels))
    if are_numbers(labels):
        return _of_numbers(np.asarray(labels, np.float64), as_numbers)
    ways = readings(labels, zone)
    if len(ways) > 1:
        ways = [times for times in ways if times.month_first == month_first]
    return ways[0] if ways else None


def readings(labels: Any, zone: Any = None) -> list[Times]:
    """List the ways to read labels as dates: two for 02/01/2020, none for numbers."""
    if labels is None or not len(labels) or are_numbers(labels):
        return []
    index = pd.Index(labels, tupleize_cols=False)
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        local = index.tz_convert(zone or index.tz).tz_localize(None)
        return [Times(_plain(local), _plain(index.tz_convert(None)), is_zoned=True)]
    if isinstance(index, pd.PeriodIndex):  # which may lie beyond the timestamps' range
        dates = index.asfreq("us", how="start").asi8.astype("datetime64[us]")
    elif index.dtype.kind == "M":
        dates = _plain(index)
    elif index.dtype.kind == "m":
        dates = _plain(np.datetime64(0, "s") + index.to_numpy())
    elif hasattr(index[0], "calendar"):
        dates = _of_model_calendar(index)
    else:
        return _of_text(index.astype(str).str.strip())
    return [Times(dates, dates)]


def formats_of(text: str) -> list[str]:
    """List the formats for `pandas.to_datetime` in which dates like one are read."""
    with warnings.catch_warnings():  # that a month cannot be 13
        warnings.simplefilter("ignore", UserWarning)
        guesses = [guess_datetime_format(text, dayfirst=x) for x in (False, True)]
    if re.match(_YEAR_LAST, text):
        formats = guesses
    elif re.match(_YEAR_FIRST, text):
        formats = ["ISO8601", guesses[0]]
    elif re.match(_SPELLED, text):
        formats = [guesses[0], "mixed"]
    else:
        formats = ["%Y%m"] if re.fullmatch(rf"{_YEAR}\d\d", text) else []
    return [form for form in dict.fromkeys(formats) if form]


def parse(texts: Any, form: str) -> Any:
    """Return the dates in UTC, or as they stand without a zone; NaT if they fail."""
    dates = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
    return _plain(dates.tz_convert(None))


def are_numbers(labels: Any) -> bool:
    """Tell whether there are labels, and they are plain numbers."""
    return labels is not None and len(labels) > 0 and labels.dtype.kind in "iuf"


def are_dates(labels: Any) -> bool:
    """Tell whether labels are dates, or text that is meant to be, and no number."""
    if labels is None or not len(labels) or labels.dtype.kind in "biufcm":
        return False
    some = labels[:: 1 + len(labels) // 100]
    if not isinstance(labels[0], str):
        return bool(readings(some))
    if labels[0].isdigit():
        return len(labels[0]) == len("20240131") and bool(readings(some))
    return bool(np.mean([bool(_DATE_LIKE.match(str(x).strip())) for x in some]) > 0.5)


def are_times(labels: Any) -> bool:
    """Tell times from names, and from row numbers, which a sort leaves shuffled."""
    if not are_numbers(labels):
        return bool(readings(labels))
    if are_row_numbers(labels):
        return False
    name = _NO_TIMES.sub("", str(getattr(labels, "name", "")).lower())
    if any(word in name for word in ("year", "date", "time")):
        return True
    return are_years(labels) or bool(_as_digits_of_dates(labels))


def are_row_numbers(labels: Any) -> bool:
    """Recognise pandas' default index, and any stretch of it."""
    is_range = isinstance(labels, pd.RangeIndex)
    return is_range and labels.name is None and labels.step == 1


def are_years(numbers: Any, first: int = 1000, stop: int = 3000) -> bool:
    """Tell whether all lie in a range of years."""
    return bool(numbers.min() >= first and numbers.max() < stop)


def are_recent_years(numbers: Any) -> bool:
    """Tell the same of a narrower range, for a reading that would else do harm."""
    return are_years(numbers, 1600, 2200)


def split_levels(labels: Any) -> tuple[list[int], list[int]]:
    """Return the levels of an index that tell the time, and those that name series."""
    if not isinstance(labels, pd.MultiIndex) or not len(labels):
        return [], []
    levels = [plain_labels(level) for level in labels.levels]
    has_dates = any(are_dates(level) or readings(level) for level in levels)
    timed: list[int] = []
    for i, level in enumerate(levels):
        after_years = i - 1 in timed and levels[i - 1].dtype.kind in "iu"
        if _tells_time(level, has_dates, after_years):
            timed.append(i)
    return timed, [i for i in range(len(levels)) if i not in timed]


def time_levels(labels: Any) -> list[Any]:
    """Return the values of those levels of an index that tell the time."""
    return [plain_labels(labels.get_level_values(i)) for i in split_levels(labels)[0]]


def _tells_time(level: Any, beside_dates: bool, after_years: bool) -> bool:
    if TIME_NAME.search(str(level.name)):
        return True
    if not are_numbers(level):
        are_parts = all(re.match(rf"(?i){_MONTH}|q[1-4]$", str(x)) for x in level)
        return (after_years and are_parts) or are_dates(level) or are_times(level)
    # Numbers that name a series can look like years or months.
    months = after_years and level.min() >= 1 and level.max() <= 12
    return level.name is None and not beside_dates and (months or are_years(level))


def _joined_levels(levels: list[Any]) -> Any:
    """Return the one level, or the periods of years beside their months or quarters."""
    if len(levels) == 1:
        return levels[0]
    if len(levels) != 2 or any(level.dtype.kind not in "iu" for level in levels):
        return None
    years, parts = (np.asarray(level, np.int64) for level in levels)
    name = str(levels[1].name).lower()
    if "quarter" in name or ("month" not in name and parts.max() <= 4):
        parts = 3 * parts - 2
    if not (are_recent_years(years) and parts.min() >= 1 and parts.max() <= 12):
        return None
    return pd.PeriodIndex.from_fields(year=years, month=parts, freq="M")


def _of_text(texts: Any) -> list[Times]:
    if re.match(_QUARTER, str(texts[0])) and texts.str.match(_QUARTER).all():
        return readings(pd.PeriodIndex(texts, freq="Q"))
    ways: list[Times] = []
    is_zoned = bool(re.search(_OFFSET, str(texts[0])))
    if is_zoned != bool(re.search(_OFFSET, str(texts[-1]))):
        return ways
    for form in formats_of(str(texts[0])):
        local = elapsed = parse(texts, form)
        if np.isnat(elapsed).any():
            continue
        if is_zoned:
            bare = texts.str.replace(_OFFSET, r"\1", regex=True)
            local = parse(bare, re.sub(" ?%[zZ]", "", form))
        if not (ways and np.array_equal(ways[0].local, local)):
            ways.append(Times(local, elapsed, is_zoned, form.startswith("%m")))
        if not re.match(_YEAR_LAST, texts[0]):  # only those can be read in two ways
            break
    return ways


def _of_numbers(numbers: Any, as_numbers: bool) -> Times | None:
    """Read rising numbers, among them dates such as 202401 and 20240131."""
    steps = np.diff(numbers)
    if not (np.isfinite(numbers).all() and np.all(steps >= 0)):
        return None
    if as_numbers or np.any(numbers % 1):
        return Times(numbers, numbers)
    ways = _as_digits_of_dates(numbers)
    if ways:
        return ways[0]
    # Years with their quarter or week, such as 20241 and 202452, leap at each new year.
    for years in numbers // 10, numbers // 100:
        leaps = steps[np.diff(years) > 0]
        if are_recent_years(years) and len(leaps) and min(leaps) > 5 * np.median(steps):
            return None
    return Times(numbers, numbers)


def _as_digits_of_dates(numbers: Any) -> list[Times]:
    numbers = np.asarray(numbers, np.float64)
    if not any(are_recent_years(numbers // unit) for unit in (100, 10_000)):
        return []
    return [] if np.any(numbers % 1) else readings(numbers.astype(np.int64).astype(str))


def _of_model_calendar(index: Any) -> Any:
    """Place cftime's dates in the real calendar; a month's last day takes any extra."""
    months = np.array([12 * (x.year - 1970) + x.month - 1 for x in index], "M8[M]")
    day = np.timedelta64(86_400_000_000, "us")
    last = (months + np.timedelta64(1, "M") - _plain(months)) / day - 1
    days = np.array([x.day - 1 + (x.hour + x.minute / 60) / 24 for x in index])
    days += np.array([x.second for x in index]) / 86_400
    extra = np.maximum(np.array([x.daysinmonth for x in index]) - last, 1)
    days = np.where(days > last, last + (days - last) / extra, days)
    return _plain(months) + np.round(86_400 * days).astype("timedelta64[s]")


def _plain(dates: Any) -> Any:
    return np.asarray(dates, dtype="datetime64[us]")
