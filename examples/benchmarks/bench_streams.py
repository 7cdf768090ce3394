"""False alarms, delays and repeated alarms of the monitors that never expire.

python examples/benchmarks/bench_streams.py --tables size --rows "GARCH" --runs 200
"""

import copy
import math
import warnings
from functools import partial
from itertools import product

import beds
import numpy as np
import pandas as pd
from bench_beds import parser_for, show, write
from bench_calibration import FUNCTIONALS, STEADY, columns
from joblib import Parallel, delayed
from sklearn.base import clone

from skchange_sn import SequentialMonitor
from skchange_sn.exceptions import MonitoringEndedWarning

MULTISCALE = SequentialMonitor(detector="multiscale", horizon=5)
SCHEMES = {
    detector + ", self-normalized" * normalized: {
        "detector": detector,
        "self_normalize": normalized,
    }
    for detector in ("likelihood-ratio", "page", "cusum")
    for normalized in (True, False)
}
FURTHER = ("Poisson(0.05)", "rain: 70 % zeros", "Cauchy", "cycle: AR(1.5, -0.8)")
WEEK = np.array([0, 1, 1, 0.5, 2.5, -4.5, -3])
PHI = {"independent": 0.0, "AR(0.3)": 0.3, "AR(0.7)": 0.7}
SEASONS = {
    "no season": (0, None),
    "season learned": (1, "auto"),
    "season ignored": (1, None),
}
ROWS = np.arange(800)
HISTORIES = {
    "stable": lambda x: x,
    "outage at rows 150 to 199": lambda x: x - 20 * ((ROWS >= 150) & (ROWS < 200)),
    "step at row 200": lambda x: x + 20 * (ROWS >= 200),
    "step at row 380": lambda x: x + 20 * (ROWS >= 380),
}
HISTORY_NOISES = ("independent", "AR(0.7)", "fractional, H = 0.9")
HISTORY_MONITORS = {
    "multiscale": {"detector": "multiscale"},
    "default": {},
    "page": {"detector": "page"},
    "not self-normalized": {"self_normalize": False},
    "open-end": {"horizon": math.inf},
}
SHIFTS = (0.5, 1, 3, 20)
PUBLISHED = {
    "likelihood-ratio": "1.837, 1.956, 2.157",
    "page": "2.241, 2.498, 3.023",
    "cusum": "1.960, 2.241, 2.807",
}


def stream(monitor, X, m):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MonitoringEndedWarning)
        return monitor.fit(X[:m]).partial_fit(X[m:])


def alarm(monitor, rng, noise, m, times):
    return 100.0 * stream(monitor, noise(rng, (1 + times) * m), m).alarm_


def one_alarm(monitor, rng, n, size):
    x = rng.standard_normal(n) + size * (np.arange(n) >= 150)
    return 100.0 * (len(stream(monitor, x, 100).alarms_) == 1)


def delays(name, run):
    """Count the rows from a change at row 1,300 to its alarm; NaN after a false one."""
    x = beds.NOISES[name](np.random.default_rng([1300, run]), 1800)
    quiet = stream(copy.copy(MULTISCALE), x[:1300], 300)
    if quiet.alarm_:
        return [np.nan] * len(SHIFTS)
    deviation = 1 / math.sqrt(1 - 0.7**2) if name == "AR(0.7)" else 1.0
    labels = (quiet.predict(x[1300:] + shift * deviation) for shift in SHIFTS)
    return [1 + seen.argmax() if seen.any() else np.inf for seen in labels]


def show_delays(args):
    lines = [["noise", *(f"{shift:g} sd" for shift in SHIFTS)]]
    for name in "independent", "AR(0.7)":
        found = Parallel(-1)(delayed(delays)(name, run) for run in range(args.runs))
        medians = np.nanquantile(found, 0.5, axis=0, method="higher")
        lines.append([name, *(f"{x:g}" if x < np.inf else "missed" for x in medians)])
        print(*lines[-1], sep="   ", flush=True)
    if args.write:
        write("streams_delay", [dict(zip(lines[0], x, strict=True)) for x in lines[1:]])


def on_days(x, size):
    days = pd.date_range("2021-01-04", periods=len(x))
    return pd.Series(50 + x + size * WEEK[days.day_of_week], days)


def seasonal(name, size, season, run):
    """Return whether a horizon has a false alarm, and the delay of a step of 3 sd."""
    x = beds.NOISES[name](np.random.default_rng([112, run]), 6 * 112)
    X = on_days(x * math.sqrt(1 - PHI[name] ** 2), size)
    quiet = stream(clone(MULTISCALE).set_params(season=season), X[:300], 112)
    if quiet.alarm_:
        return 100.0, np.nan
    seen = quiet.predict(X[300:] + 3)
    return 100.0 * quiet.predict(
        X[300:]
    ).any(), 1 + seen.argmax() if seen.any() else np.inf


def show_season(args):
    lines = []
    for name in PHI:
        for label, way in SEASONS.items():
            jobs = (delayed(seasonal)(name, *way, run) for run in range(args.runs))
            alarms, delays = np.transpose(Parallel(-1)(jobs))
            delay = np.nanquantile(delays, 0.5, method="higher")
            cells = {
                "false alarms": f"{alarms.mean():.1f}",
                "delay": f"{delay:g}".replace("inf", "missed"),
            }
            lines.append({"noise": name, "stream": label} | cells)
            print(*lines[-1].values(), sep="   ", flush=True)
    if args.write:
        write("streams_season", lines)


def louder(name, factor, run):
    x = beds.NOISES[name](np.random.default_rng([500, run]), 800)
    x[500:] *= factor
    if not (late := stream(clone(MULTISCALE), x, 300)).alarm_:
        return 0, 0, 0
    early = stream(clone(MULTISCALE), x[: late.alarms_[0] + 1], 300)
    return 1, *(each.changes_["kind"][0] == "step" for each in (early, late))


def show_louder(args):
    lines, titles = [], ("alarm", "a step at once", "a step at the end")
    for name, factor in product(("independent", "AR(0.7)"), (2, 10)):
        jobs = (delayed(louder)(name, factor, run) for run in range(args.runs))
        rates = (f"{100 * x:.1f}" for x in np.mean(Parallel(-1)(jobs), axis=0))
        lines.append(
            {"noise": name, "times": factor} | dict(zip(titles, rates, strict=True))
        )
        print(*lines[-1].values(), sep="   ", flush=True)
    if args.write:
        write("streams_louder", lines)


def dirty(kind, name, spoil, run):
    """Return whether a horizon has a false alarm, and the delay of a later jump."""
    x = spoil(beds.NOISES[name](np.random.default_rng([400, run]), 800))
    monitor = SequentialMonitor(**kind).fit(x[:400])
    if monitor.predict(x[400:]).any():
        return 100.0, np.nan
    seen = monitor.predict(x[400:] + 10 * (np.arange(400) >= 200))[200:]
    return 0.0, 1 + seen.argmax() if seen.any() else np.inf


def show_history(args):
    lines = []
    for name, (history, spoil) in product(HISTORY_NOISES, HISTORIES.items()):
        lines.append({"noise": name, "history": history})
        for label, kind in HISTORY_MONITORS.items():
            jobs = (delayed(dirty)(kind, name, spoil, run) for run in range(args.runs))
            alarms, delays = np.transpose(Parallel(-1)(jobs))
            delay = f"{np.nanquantile(delays, 0.5, method='higher'):g}"
            lines[-1][label] = f"{alarms.mean():.1f} / {delay.replace('inf', 'missed')}"
        print(*lines[-1].values(), sep="   ", flush=True)
    if args.write:
        write("streams_history", lines)


def rounded(rng, n):
    return rng.normal(0, 0.2, n).round()


def in_horizon(noises, **params):
    return {
        name: (params, partial(alarm, noise=noise, m=300, times=5))
        for name, noise in noises.items()
    }


def by_noise(noises):
    return {name: {"false alarms": cell} for name, cell in in_horizon(noises).items()}


RESTARTING = {"multiscale": {"detector": "multiscale"}} | {
    name + ", open-end" * (horizon > 1): params | {"horizon": horizon}
    for horizon in (1, math.inf)
    for name, params in SCHEMES.items()
    if horizon > 1 or name != "cusum, self-normalized"
}
TABLES = {
    "size": (MULTISCALE, by_noise(STEADY)),
    "further": (
        MULTISCALE,
        by_noise({name: beds.FURTHER_NOISES[name] for name in FURTHER})
        | {
            f"{name}, AR(0.7)": {
                "false alarms": (
                    {"functional": functional},
                    partial(
                        alarm,
                        noise=partial(columns, beds.NOISES["AR(0.7)"], width),
                        m=300,
                        times=5,
                    ),
                )
            }
            for name, (functional, width) in FUNCTIONALS.items()
            if name not in ("covariance", "distribution", "mean and variance")
        },
    ),
    "rare": (
        SequentialMonitor(),
        {
            f"horizon={horizon:g}": {
                "false alarms": (
                    {"horizon": horizon},
                    partial(alarm, noise=rounded, m=100, times=min(horizon, 100)),
                )
            }
            for horizon in (1, 5, math.inf)
        },
    ),
    "open_end": (
        SequentialMonitor(horizon=math.inf),
        {
            name: {
                noise: (
                    params,
                    partial(alarm, noise=beds.NOISES[noise], m=100, times=100),
                )
                for noise in ("independent", "AR(0.3)", "AR(0.7)")
            }
            for name, params in SCHEMES.items()
        },
    ),
    "restart": (
        SequentialMonitor(restart=True),
        {
            name: {
                f"{n} rows": (params, partial(one_alarm, n=n, size=6))
                for n in (260, 400)
            }
            for name, params in RESTARTING.items()
        },
    ),
}


def show_quantiles(args):
    """Set the shipped q at 90, 95 and 99 % beside that of the R package npcp."""
    lines = []
    for detector, published in PUBLISHED.items():
        monitor = SequentialMonitor(
            detector=detector,
            self_normalize=False,
            horizon=math.inf,
            critical_values="gaussian",
        )
        law = monitor.fit(beds.normal(np.random.default_rng(0), 50)).null_distribution_
        ours = (f"{law.critical_value(a) ** 0.5:.3f}" for a in (0.1, 0.05, 0.01))
        lines.append({"detector": detector, "ours": ", ".join(ours), "npcp": published})
    print(*lines, sep="\n")
    if args.write:
        write("streams_quantiles", lines)


OTHERS = {
    "delay": show_delays,
    "season": show_season,
    "history": show_history,
    "louder": show_louder,
    "quantiles": show_quantiles,
}

if __name__ == "__main__":
    args = parser_for(__doc__, [*TABLES, *OTHERS]).parse_args()
    for name in args.tables:
        print(name)
        if name in OTHERS:
            OTHERS[name](args)
        else:
            show(*TABLES[name], args, f"streams_{name}")
