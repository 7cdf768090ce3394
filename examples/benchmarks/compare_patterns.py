"""PatternSegmentation beside ClaSP, on the Time Series Segmentation Benchmark.

    pip install ".[clasp]" && python examples/benchmarks/compare_patterns.py FOLDER

The benchmark is by Ermshaus, Schäfer and Leser. FOLDER has a file NAME.txt for each
series, with a value a line, and desc.txt, whose lines are name,window,change,change,...
Both methods have their defaults and one thread, and neither is told the window.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from bench_beds import write
from threadpoolctl import threadpool_limits

from skchange_sn import PatternSegmentation
from skchange_sn.metrics import covering_score


def read_benchmark(folder):
    """Yield each series' name, its values and its changes."""
    for line in (folder / "desc.txt").read_text("utf-8-sig").split():
        name, _, *changes = line.strip(",").split(",")
        yield name, np.loadtxt(folder / f"{name}.txt"), [int(x) for x in changes]


def ours(x):
    return PatternSegmentation().fit(x).changepoints_


def clasp(x):
    from claspy.segmentation import BinaryClaSPSegmentation

    return BinaryClaSPSegmentation(n_jobs=1).fit_predict(x)


def labels_of(changes, n):
    return np.searchsorted(changes, np.arange(n), side="right")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="the manual's table")
    args = parser.parse_args()
    series = list(read_benchmark(args.folder))
    methods = {"PatternSegmentation": ours, "ClaSP": clasp}
    coverings = {name: [] for name in methods}
    seconds = dict.fromkeys(methods, 0.0)
    for method in methods.values():
        method(series[0][1])  # compiles
    for title, x, changes in series:
        for name, method in methods.items():
            start = time.perf_counter()
            found = method(x)
            seconds[name] += time.perf_counter() - start
            truth, labels = labels_of(changes, len(x)), labels_of(found, len(x))
            coverings[name].append(covering_score(truth, labels))
        print(f"{title:<32}", *(f"{own[-1]:.2f}" for own in coverings.values()))
    lines = [
        {
            "method": name,
            "covering": f"{np.mean(coverings[name]):.3f}",
            "seconds": f"{seconds[name]:.0f}",
            "share of ClaSP's time": f"{seconds[name] / seconds['ClaSP']:.3f}",
        }
        for name in methods
    ]
    print(*lines, sep="\n")
    if args.write:
        write("comparison_patterns", lines)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
