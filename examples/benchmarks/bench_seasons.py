"""False alarms, power and dates on series with seasons, trends and gaps.

    python examples/benchmarks/bench_seasons.py

The noise is AR(0.5) with innovations of variance 1, unless a row names another.
"""

from functools import partial

import beds
import numpy as np
import pandas as pd
from bench_beds import alarm, parser_for, power, show

from skchange_sn import ChangeDetector

AR = beds.arma([0.5])
OFF = {"season": None, "trend": False}


def dated(make, freq="MS"):
    return lambda rng, n: pd.Series(
        make(rng, n), pd.date_range("1900", periods=n, freq=freq)
    )


def wave(period, height):
    def make(rng, n):
        return height * np.sin(2 * np.pi * (np.arange(n) / period + rng.random()))

    return make


def pattern(period, height):
    return lambda rng, n: np.resize(height * rng.standard_normal(period), n)


def line(rise):
    return lambda rng, n: np.linspace(0, rise, n)


def at_random(rng, n):
    return np.where(rng.random(n) < 0.1, np.nan, 0.0)


def in_runs(rng, n):
    holes, length = np.zeros(n), n // 30
    for start in rng.choice(30, 3, replace=False) * length:
        holes[start : start + length] = np.nan
    return holes


def plus(*makers):
    return lambda rng, n: sum(make(rng, n) for make in makers)


def counts(rate):
    return lambda rng, n: 1.0 * rng.poisson(rate * np.exp(wave(24, 1.5)(rng, n)))


def rain(swing):
    def make(rng, n):
        wet = rng.random(n) < 0.3 + wave(365.25, swing)(rng, n)
        return wet * rng.gamma(0.7, size=n)

    return make


def river(rng, n):
    return np.exp(wave(365.25, 1)(rng, n) + beds.arma([0.9])(rng, n) / 4)


SEASON, TREND = plus(wave(12, 3), pattern(12, 1)), line(10)
MONTHLY = {
    "a season": plus(AR, SEASON),
    "a faint season": plus(AR, wave(12, 0.7)),
    "a trend of 10 in all": plus(AR, TREND),
    "a trend of 6": plus(AR, line(6)),
    "a trend of 4": plus(AR, line(4)),
    "a trend of 2": plus(AR, line(2)),
    "a trend of 1": plus(AR, line(1)),
    "a trend of 1,000": plus(AR, line(1000)),
    "a parabola of 20": plus(AR, lambda rng, n: 20 * np.linspace(0, 1, n) ** 2),
    "a season that triples": plus(
        AR, lambda rng, n: SEASON(rng, n) * np.linspace(1, 3, n)
    ),
    "a season and a trend": plus(AR, SEASON, TREND),
    "10 % missing at random": plus(AR, at_random),
    "10 % missing in runs": plus(AR, in_runs),
    "season, trend, missing at random": plus(AR, SEASON, TREND, at_random),
    "season, trend, missing in runs": plus(AR, SEASON, TREND, in_runs),
    "a random walk, missing in runs": plus(beds.NOISES["random walk"], in_runs),
    "a season and spikes": plus(beds.spikes, SEASON),
}
OTHERS = {
    "daily: a week and a year": ("D", 1100, plus(AR, pattern(7, 1), wave(365.25, 3))),
    "daily: a faint year": ("D", 1100, plus(AR, wave(365.25, 0.7))),
    "daily: rain with a wet season": ("D", 1500, rain(0.2)),
    "daily: rain with a dry season": ("D", 1500, rain(0.5)),
    "daily: a river, log-normal": ("D", 1500, river),
    "weekly: a year": ("W", 200, plus(AR, wave(52.18, 3))),
    "hourly: a day and a week": ("h", 700, plus(AR, wave(24, 3), pattern(168, 1))),
    "hourly: counts with a daily rate": ("h", 700, counts(1)),
    "hourly: rare counts with a daily rate": ("h", 700, counts(0.1)),
}


def _cell(noise, n, **params):
    return params, partial(alarm, noise=noise, n=n)


def _dated_power(estimator, rng, signal):
    ends, levels, noise = signal
    return power(estimator, rng, (ends, levels, dated(noise)))


def _within(estimator, rng, n, noise):
    x = 0.2 * np.abs(np.arange(n) - n // 2) + noise(rng, n)
    changes = estimator.fit(x).changepoints_
    return 100.0 * (len(changes) == 1 and abs(changes[0] - n // 2) <= 4)


def _few(estimator, rng, n, height):
    curve = height / (1 + np.exp(-np.linspace(-6, 6, n)))
    return 100.0 * (len(estimator.fit(curve + beds.normal(rng, n)).changepoints_) <= 3)


def _slopes(trial, lengths=(100, 200, 1000), **arguments):
    return {
        f"n = {n}": ({"functional": "trend"}, partial(trial, n=n, **arguments))
        for n in lengths
    }


TABLES = {
    "size": {
        name: {f"n = {n}": _cell(dated(make), n) for n in (60, 240, 720)}
        for name, make in MONTHLY.items()
    },
    "calendars": {
        f"{name}, n = {n}": {
            "auto": _cell(dated(make, freq), n),
            "both off": _cell(dated(make, freq), n, **OFF),
        }
        for name, (freq, n, make) in OTHERS.items()
    },
    "cost": {
        name: {
            column: (params, partial(_dated_power, signal=signal))
            for column, params in (("auto", {}), ("both off", OFF))
        }
        for name, signal in beds.SHIFTS.items()
    },
    "sloped": {
        name: {f"n = {n}": _cell(plus(noise, line(n)), n) for n in (60, 200)}
        for name, noise in beds.NOISES.items()
    },
    "lines": {
        name: _slopes(alarm, (100, 300), noise=plus(noise, line(20)))
        for name, noise in beds.NOISES.items()
    },
    "bends": {
        "-0.2 to 0.2: one change, within 4 rows": _slopes(_within, noise=beds.normal),
        **{
            f"logistic, {height:,} high: at most three": _slopes(_few, height=height)
            for height in (10, 100, 1000)
        },
    },
}


def main():
    args = parser_for(__doc__, TABLES).parse_args()
    for table in args.tables:
        show(ChangeDetector(), TABLES[table], args, f"seasons_{table}")


if __name__ == "__main__":
    main()
