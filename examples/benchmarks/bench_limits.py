"""What ten times the rows cost, and how soon Ctrl-C is heard."""

import _thread
import signal
import threading
import time

import numpy as np
from harness import fitting, normals, ratio, report

import skchange_sn as sn
from skchange_sn.critical_values import Simulated


def growth(label, make_work, n, documented):
    """Report the exponent of n in the time, between n and 10 n rows."""
    exponent = np.log10(ratio(make_work(10 * n), make_work(n), 2))
    report(f"exponent: {label}", exponent, at_most=documented + 0.2)


def offline(estimator, columns=1):
    return lambda n: fitting(estimator, normals(n, columns))


def stream(m, **params):
    def make_work(k):
        monitor, X = (
            sn.SequentialMonitor(horizon=k / m, alpha=1e-15, **params),
            normals(m + k),
        )

        def work():
            assert monitor.fit(X[:m]).partial_fit(X[m:]).status_ == "expired"

        return work

    return make_work


N_LOG_N = 1 + np.log10(6 / 5)  # its exponent between 1e5 and 1e6 rows
Segmentation = sn.SelfNormalizedSegmentation
growth("one change, five columns", offline(sn.SelfNormalizedCUSUM(), 5), 50_000, 1)
growth(
    "one change, ranks",
    offline(sn.SelfNormalizedCUSUM(functional="rank")),
    10**5,
    N_LOG_N,
)
growth(
    "classical", offline(sn.ClassicalCUSUM(kernel="quadratic-spectral")), 10**5, N_LOG_N
)
growth("bootstrap", offline(sn.WildBootstrapSN()), 2000, 1)
growth(
    "subsampling",
    offline(sn.SelfNormalizedCUSUM(critical_values="subsampling")),
    10**4,
    1.5,
)
growth(
    "relevant distribution",
    offline(sn.RelevantChangeTest(functional="distribution")),
    10**5,
    N_LOG_N,
)
growth("segmentation, two means", offline(Segmentation(), 2), 50_000, 1)
growth("segmentation, variance", offline(Segmentation(functional="variance")), 2000, 2)
growth("segmentation, median", offline(Segmentation(functional="median")), 2000, 2)
growth(
    "segmentation, regression",
    offline(Segmentation(functional="regression"), 2),
    140,
    2,
)
growth("whole stream, mean", stream(1000, self_normalize=False), 10**5, 1)
growth(
    "whole stream, median",
    stream(1000, functional="median", self_normalize=False),
    1000,
    2,
)
growth(
    "whole stream, variance, self-normalized",
    stream(200, functional="variance"),
    200,
    3,
)

# A shell starts a background job deaf to Ctrl-C, and these would then run for hours.
signal.signal(signal.SIGINT, signal.default_int_handler)
for label, estimator, shape in [
    ("bootstrap", sn.WildBootstrapSN(n_bootstrap=10**6), (10**5,)),
    ("bootstrap, two jobs", sn.WildBootstrapSN(n_bootstrap=10**6, n_jobs=2), (10**5,)),
    ("supremum bootstrap, n = 1e6", sn.WildBootstrapSN(statistic="supremum"), (10**6,)),
    (
        "simulation",
        sn.SelfNormalizedCUSUM(critical_values=Simulated(10**6)),
        (10**4, 20),
    ),
    ("segmentation, mean", Segmentation(window=0.01), (400_000,)),
    ("segmentation, median", Segmentation(functional="median"), (20_000,)),
]:
    before = vars(estimator).copy()
    X = normals(*shape)
    sn.SelfNormalizedCUSUM().fit(X[:100, ...].reshape(100, -1)[:, :2])  # compile first
    timer = threading.Timer(1.0, _thread.interrupt_main)
    start = time.perf_counter()
    timer.start()
    try:
        estimator.fit(X)
    except KeyboardInterrupt:
        report(
            f"seconds until Ctrl-C stops: {label}",
            time.perf_counter() - start - 1,
            at_most=1,
        )
    timer.cancel()
    assert vars(estimator) == before
