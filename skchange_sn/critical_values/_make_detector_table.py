"""Write ChangeDetector's table: run this module with ``python -m``.

For each kind of noise, series are drawn from the prior and searched with the default
settings. An entry is the upper quartile of the kinds' quantiles: the level is to hold
for the hard kinds too, and their maximum would be mostly sampling error. The slow drift
is left out. It is nearly a row of small steps, so that making room for its false alarms
would cost every other noise much power.

Each cell has its own seed, so any one can be checked.
"""

import json
import zlib
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import fftconvolve, lfilter

from .._core.aliases import Floats
from .._detect import priors
from .._detect.evidence import family_for
from .._detect.settings import Settings, plain_request, shapes_for
from .._detect.weigh import find_changes
from .._noise.family import ASSUMPTIONS, NoiseModel
from ..functionals import Mean
from ._detector import TABLE_FILE

LENGTHS = (10, 20, 60, 200, 1000, 4000)
COLUMNS = (1, 2, 8, 64)
TAILS = (0.95, 0.8, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
_SERIES = {1: 4200, 2: 1400, 8: 700, 64: 420}  # in a cell, which its kinds share
_LONG = 200  # rows, beyond which a cell has fewer series
_RUN_IN = 500


def draw(model: NoiseModel, n: int, rng: np.random.Generator) -> Floats:
    """Draw one series, with innovations from their prior."""
    degrees = rng.choice([*priors.TAILS], p=[*priors.TAILS.values()])
    size = n + _RUN_IN
    x = rng.standard_t(degrees, size) if degrees < np.inf else rng.standard_normal(size)
    if model.d:
        lags = np.arange(1, size)
        x = fftconvolve(x, np.r_[1, np.cumprod((lags - 1 + model.d) / lags)])[:size]
    return lfilter([1, -model.theta], [1, -model.phi, -model.phi2], x)[_RUN_IN:]


def simulate_cell(noise: str, n_columns: int, n: int) -> list[float]:
    """Return the quantiles for one assumption and one size."""
    rng = np.random.default_rng(zlib.crc32(f"{noise} {n} x {n_columns}".encode()))
    shapes = shapes_for(Mean(), "auto")
    settings = Settings(noise, shapes, None, end_rows=priors.END_ROWS)
    models = family_for(n, noise).models
    kinds = sorted({model.kind for model in models} - {"slow drift"})
    n_series = int(_SERIES[n_columns] * min(_LONG / n, 1) ** 0.4)
    statistics: dict[str, list[float]] = {kind: [] for kind in kinds}
    for kind in kinds:
        alike = [model for model in models if model.kind == kind]
        for _ in range(n_series // len(kinds)):
            X = [
                draw(alike[rng.integers(len(alike))], n, rng) for _ in range(n_columns)
            ]
            evidence = find_changes(np.transpose(X), plain_request(n), settings)
            statistics[kind].append(evidence.statistic)
    quantiles = np.quantile([*statistics.values()], np.subtract(1, TAILS), axis=1)
    return np.quantile(quantiles, 0.75, axis=1).round(2).tolist()


def main() -> None:
    """Simulate all cells, and write the file."""
    cells = Parallel(-1, batch_size=1, verbose=10)(
        delayed(simulate_cell)(noise, p, n)
        for noise, p, n in product(ASSUMPTIONS, COLUMNS, LENGTHS)
    )
    laws = np.reshape(
        cells, (len(ASSUMPTIONS), len(COLUMNS), len(LENGTHS), -1)
    ).tolist()
    table = {"columns": COLUMNS, "lengths": LENGTHS, "tails": TAILS}
    entries = (*table.items(), *zip(ASSUMPTIONS, laws, strict=True))
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries]
    Path(__file__).with_name(TABLE_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
