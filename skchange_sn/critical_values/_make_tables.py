"""Write the shipped tables: ``python -m skchange_sn.critical_values._make_tables``.

Laws named as arguments are simulated again and the others are kept. With no
argument all are simulated. Each row has its own seed, so any one can be checked.
"""

import json
import sys
import zlib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from .._core.parallel import Runner
from .._noise.draws import normals
from .._statistics.base import Statistic
from .._statistics.monitor.open_law import OpenEndMaximum
from .._statistics.monitor.scheme import DETECTORS, OPEN_END, Scheme
from .._statistics.relevant import N_PARTS, SelfNormalizedPivot
from .._statistics.segmentation.search import LargestWindow
from .._statistics.self_normalized import KINDS, SelfNormalized
from ._base import replicate
from ._tables import TABLE_FILE, tabulate

LENGTHS = (25, 35, 50, 70, 100, 160, 300, 1000)


def recipes() -> Iterator[tuple[Statistic, tuple[int, ...], int]]:
    """Yield each statistic with its lengths and its number of replicates."""
    for kind in KINDS:
        yield SelfNormalized(0, 1, kind), (*LENGTHS, 8000), 400_000
        yield SelfNormalized(0, 1, kind, 0.15), (*LENGTHS, 8000), 100_000
    for kind in ("integral", "shao-zhang"):
        for p in range(2, 7):
            yield SelfNormalized(0, p, kind), LENGTHS, 100_000
    yield SelfNormalizedPivot(2 * N_PARTS, 1, N_PARTS), (2 * N_PARTS,), 2_000_000
    for p, count in enumerate([60_000, 30_000, 10_000, 10_000, 10_000], start=1):
        limit = LargestWindow(20, p, 1, 0.05).limit()
        yield limit, (limit.n_samples,), count
    for detector, normalized in product(DETECTORS, (False, True)):
        endless = OpenEndMaximum.of(
            Scheme(1, 0, detector, normalized, OPEN_END, 0.0), 1
        )
        yield endless, (endless.n_samples,), 400_000


def simulate_row(statistic: Statistic, length: int, n_replicates: int) -> list[float]:
    """Return the quantiles of one statistic at one length."""
    seed = zlib.crc32(f"{statistic.law} n={length}".encode())
    runner = Runner(seed, n_jobs=-1)
    replicates = replicate(statistic.resized(length), normals, n_replicates, runner)
    return [float(f"{quantile:.5g}") for quantile in tabulate(replicates).quantiles]


def main(laws: list[str]) -> None:
    """Simulate the named laws, or all, and write the file."""
    path = Path(__file__).with_name(TABLE_FILE)
    tables = json.loads(path.read_text()) if laws else {}
    for statistic, lengths, n_replicates in recipes():
        if not laws or statistic.law in laws:
            print(statistic.law, flush=True)
            tables[statistic.law] = {
                "n_replicates": n_replicates,
                "lengths": lengths,
                "quantiles": [
                    simulate_row(statistic, n, n_replicates) for n in lengths
                ],
            }
    lines = [f"{json.dumps(law)}: {json.dumps(tables[law])}" for law in sorted(tables)]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
