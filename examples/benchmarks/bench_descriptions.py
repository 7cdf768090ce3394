"""How well ChangeDetector's verdicts, sizes and detectable steps hold on the test bed.

python examples/benchmarks/bench_descriptions.py --runs 400
"""

import re
from functools import partial

import beds
import numpy as np
import pandas as pd
from bench_beds import parser_for, show, write
from joblib import Parallel, delayed

from skchange_sn import ChangeDetector

CLEAR = 0.01  # the p-value of a change that is clear
NEAR = 5  # rows between it and a true one


def steady(detector, rng, noise, n):
    return 100.0 * (detector.fit(noise(rng, n)).verdict_ == "steady")


def seen(detector, rng, noise, n):
    """Add the step that the summary of one series calls detectable to another."""
    text = " ".join(detector.fit(noise(rng, n)).summary().split())
    if not (told := re.search(r"a step of (\S+) at the middle", text)):
        return np.nan
    step = float(told[1].replace(",", "")) * (np.arange(n) >= n // 2)
    return 100.0 * detector.fit(noise(rng, n) + step).reject_


def covered(signal, runs):
    """Flag each clear change whose interval holds the true size."""
    ends, levels, _ = signal
    rows, sizes, flags = np.array(ends)[:-1], np.diff(levels), []
    for run in range(runs):
        series = beds.draw_signal(signal, np.random.default_rng(run))[0]
        changes = ChangeDetector().fit(series).changes_
        distances = np.abs(changes["position"][:, None] - rows)
        clear = (changes["pvalue"] <= CLEAR) & (distances.min(axis=1) <= NEAR)
        size = sizes[distances.argmin(axis=1)]
        holds = (changes["size_low"] <= size) & (size <= changes["size_high"])
        flags += holds[clear].tolist()
    return flags


def show_sizes(args):
    signals, lines = beds.SIGNALS | beds.SHIFTS, []
    found = Parallel(-1)(delayed(covered)(x, args.runs) for x in signals.values())
    for name, flags in [
        *zip(signals, found, strict=True),
        ("all", np.concatenate(found)),
    ]:
        share = f"{100 * np.mean(flags):.1f}" if len(flags) else ""
        lines.append({"series": name, "clear changes": len(flags), "covered": share})
        print(f"{name:<36}{len(flags):>7}{share:>7}")
    if args.write:
        write("bed_sizes", lines)


def halved(detector, rng, link, weekend):
    """Tell whether the interval holds the difference of the means, over 40 weeks."""
    days = pd.date_range("2021", periods=280)
    means = np.repeat([100, 50], 140) * np.where(days.day_of_week < 5, 1, weekend)
    y = {
        "identity": means + rng.normal(0, 10, 280),
        "sqrt": rng.poisson(means),
        "log": means * rng.lognormal(-0.08, 0.4, 280),
    }[link]
    changes = detector.fit(pd.Series(y, days)).changes_
    if not len(changes["position"]):
        return np.nan
    k = np.abs(changes["position"] - 140).argmin()
    size = means[140:].mean() - means[:140].mean()
    return 100.0 * (changes["size_low"][k] <= size <= changes["size_high"][k])


def _links(link):
    return {
        name: ({"link": link}, partial(halved, link=link, weekend=weekend))
        for name, weekend in (("no season", 1.0), ("a weekly season", 0.3))
    }


def _verdicts(name):
    noise = beds.NOISES[name]
    cells = {f"steady, n = {n}": partial(steady, noise=noise, n=n) for n in (200, 1000)}
    if name not in ("AR(0.9)", "random walk"):  # which are mostly said to wander
        cells["step seen, n = 200"] = partial(seen, noise=noise, n=200)
    return {column: ({}, trial) for column, trial in cells.items()}


NOISES = ["independent", "t(3)", "spikes", "AR(0.3)", "AR(0.7)", "AR(0.9)"]
NOISES += ["fractional, H = 0.7", "random walk"]

if __name__ == "__main__":
    args = parser_for(__doc__, ["verdicts", "sizes", "links"]).parse_args()
    if "verdicts" in args.tables:
        table = {name: _verdicts(name) for name in NOISES}
        show(ChangeDetector(), table, args, "bed_verdicts")
    if "sizes" in args.tables:
        show_sizes(args)
    if "links" in args.tables:
        table = {link: _links(link) for link in ("identity", "sqrt", "log")}
        show(ChangeDetector(), table, args, "bed_links")
