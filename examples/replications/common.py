"""What the replications share: the two modes, the simulation loop and the output."""

import argparse
import csv
import shutil
import tempfile
import zlib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from joblib import Parallel, delayed

parser = argparse.ArgumentParser()
parser.add_argument(
    "--full", action="store_true", help="5,000 runs; writes to build/replications"
)
FULL = parser.parse_args().full
RUNS = 5000 if FULL else 4
_scratch = tempfile.TemporaryDirectory()
ROOT = Path(__file__).parents[2]
OUTPUT = ROOT / "build" / "replications" if FULL else Path(_scratch.name)
OUTPUT.mkdir(parents=True, exist_ok=True)


def simulate(run, cells):
    """Call run(rng, *cell) RUNS times for each cell; return the results by cell."""

    def repeat(cell, runs):
        rng = np.random.default_rng(zlib.crc32(f"{run.__name__}{cell}".encode()))
        return np.array([run(rng, *cell) for _ in range(runs)], dtype=float)

    cells = list(cells)
    results = Parallel(-1 if FULL else 1)(delayed(repeat)(cell, RUNS) for cell in cells)
    return dict(zip(cells, results, strict=True))


def rates(run, cells):
    """Return the mean of each cell's results, in per cent."""
    return {
        cell: 100 * runs.mean(axis=0) for cell, runs in simulate(run, cells).items()
    }


def beside(ours, published):
    """Format our figures with the published ones in brackets."""
    return [f"{a:.1f} ({b:.1f})" for a, b in zip(ours, published, strict=True)]


def compare(name, ours, published):
    """Print how far apart two tables of rates are, both taken from 5,000 runs."""
    ours, published = np.ravel(ours), np.ravel(published)
    mean = np.clip((ours + published) / 2, 0.1, 99.9)
    gaps = np.abs(ours - published)
    far = gaps > 3 * np.sqrt(mean * (100 - mean) * (1 / RUNS + 1 / 5000))
    count = f"{far.sum()} of {far.size} beyond 3 standard errors"
    print(f"{name}: largest gap {gaps.max():.1f} points; {count}")


def write_table(name, header, rows):
    with (OUTPUT / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    if FULL and (in_manual := ROOT / "doc" / "results" / f"{name}.csv").exists():
        shutil.copy(file.name, in_manual)
    print(
        f"\n{name}", *(" | ".join(map(str, row)) for row in [header, *rows]), sep="\n"
    )


def write_figure(name, panels, xlabel, n_columns, nominal=5):
    """Draw panels given as {title: {label: (x, y)}}."""
    n_rows = -(-len(panels) // n_columns)
    figure, axes = plt.subplots(
        n_rows,
        n_columns,
        figsize=(10, 0.4 + 2.5 * n_rows),
        layout="constrained",
        squeeze=False,
    )
    for ax, (title, curves) in zip(axes.flat, panels.items(), strict=False):
        for label, (x, y) in curves.items():
            ax.plot(x, y, ".-", label=label)
        ax.axhline(nominal, color="0.5", linestyle=":")
        ax.set(xlabel=xlabel, ylabel="rejections, %", ylim=(-2, 102))
        ax.set_title(title, fontsize="medium")
        ax.legend(fontsize="x-small")
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    figure.savefig(OUTPUT / f"{name}.png", dpi=90)
    plt.close(figure)
