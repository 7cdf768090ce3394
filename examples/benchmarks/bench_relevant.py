"""Speed of the relevant-change test."""

import numpy as np
from harness import drawing, fitting, normals, peak_memory, ratio, report

from skchange_sn import RelevantChangeTest

X = normals(10**6) + np.repeat([0, 1], 500_000)

for method in ("normal", "self-normalized"):
    fit = fitting(RelevantChangeTest(delta=0.5, method=method), X)
    label = f"relevant mean, {method}, n = 1e6 / drawing"
    report(label, ratio(fit, drawing(10**6)), at_most=15)

test = RelevantChangeTest(delta=0.2, functional="distribution")
long, short = fitting(test, X), fitting(test, X[::10])
report(
    "relevant distribution, n = 1e6 / sorting",
    ratio(long, lambda: np.sort(X)),
    at_most=30,
)
report(
    "  memory, n = 1e6 / n = 1e5", peak_memory(long) / peak_memory(short), at_most=12
)
