"""Speed of the segmentation and of the columnwise test."""

import timeit

import numpy as np
from harness import fitting, normals, ratio, report
from skchange.detectors import SeededBinarySegmentation

from skchange_sn import ColumnwiseTest, SelfNormalizedCUSUM, SelfNormalizedSegmentation


def steps(n):
    return normals(n, 1) + 1.5 * (np.arange(n) * 6 // n % 2)[:, None]


def seconds(work):
    return min(timeit.repeat(work, number=1, repeat=6))


X = steps(10**5)
short, long = (fitting(SelfNormalizedSegmentation(), x) for x in (X, steps(10**6)))
peer = ratio(short, lambda: SeededBinarySegmentation().fit(X).predict(X), 3)
report("segmentation, n = 1e5 / skchange's SeededBinarySegmentation", peer, at_most=0.5)
report("  n = 1e6 / n = 1e5", ratio(long, short, 5), at_most=12)

for functional, target in (("variance", 0.1), ("median", 1)):
    fit = fitting(SelfNormalizedSegmentation(functional=functional), steps(1000))
    report(
        f"segmentation, {functional}, n = 1,000, seconds", seconds(fit), at_most=target
    )

learned, papers = (
    fitting(
        ColumnwiseTest(SelfNormalizedCUSUM(critical_values=name)), normals(250, 1000)
    )
    for name in ("auto", "gaussian")
)
report('1,000 columns of 250 rows, "gaussian", seconds', seconds(papers), at_most=1)
report('  default / "gaussian"', ratio(learned, papers, 5), at_most=10)
