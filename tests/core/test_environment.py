"""Interruptions, little memory, a read-only cache and missing extras."""

import pickle
import subprocess
import sys
import textwrap

import pytest
from sklearn.base import clone

from skchange_sn.critical_values import BaseCriticalValues
from support import DETECTORS, analyse, name, shifted


class Interrupted(BaseCriticalValues):
    def draw(self, scores, shape, rng):
        raise KeyboardInterrupt


def run(code):
    result = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "estimator", [e for e in DETECTORS if hasattr(e, "critical_values")], ids=name
)
def test_interrupted_fit_changes_nothing(estimator):
    fitted = analyse(clone(estimator), shifted()).set_params(
        critical_values=Interrupted()
    )
    before = pickle.dumps(fitted)
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(shifted(p=2))
    assert pickle.dumps(fitted) == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="sets a Linux resource limit")
def test_size_limits_refuse_within_two_gigabytes():
    output = run("""
        import os, resource
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves address space
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
        import numpy as np
        from skchange_sn import *

        Segmentation, Monitor = SelfNormalizedSegmentation, SequentialMonitor
        for estimator, shape in [
            (SelfNormalizedCUSUM(), (10**5, 41)),
            (SelfNormalizedCUSUM(functional="covariance"), (3000, 2000)),
            (SelfNormalizedCUSUM(critical_values="subsampling"), 1_100_000),
            (RelevantChangeTest(functional="correlation"), (3000, 2000)),
            (Segmentation(), (1000, 16)),
            (Segmentation(), 10**7 + 1),
            (Segmentation(window=0.01), (10**6, 2)),
            (Segmentation(functional="covariance"), (5 * 10**6, 5)),
            (Segmentation(functional="median"), 20_001),
            (Segmentation(functional="regression"), (2000, 2)),
            (Monitor(), (1000, 41)),
            (Monitor(self_normalize=False, horizon=10**6), 101),
            (Monitor(horizon=2000), 101),
            (Monitor(functional="median", self_normalize=False), 50_001),
            (Monitor(functional="regression", self_normalize=False), (5001, 2)),
            (Monitor(functional="variance"), 2001),
        ]:
            try:
                estimator.fit(np.random.default_rng(0).standard_normal(shape))
            except ValueError as error:
                print("limit" in str(error))
    """)
    assert output.split() == ["True"] * 16


@pytest.mark.slow
def test_runs_without_a_writable_cache_or_any_extra():
    output = run("""
        import sys, tempfile

        class Missing:
            def find_spec(self, name, path=None, target=None):
                if name in ("polars", "pyarrow", "matplotlib", "dask", "distributed"):
                    raise ModuleNotFoundError(name)

        def read_only(*args, **kwargs):
            raise PermissionError

        sys.meta_path.insert(0, Missing())
        tempfile.TemporaryFile = read_only  # how numba probes a cache folder
        from skchange_sn import SelfNormalizedCUSUM, datasets
        from skchange_sn._statistics.bridge import _scalar_ratios

        print(SelfNormalizedCUSUM().fit(datasets.load_nile()).summary())
        print("cache:", _scalar_ratios.stats.cache_path)
    """)
    assert "1899" in output
    assert "cache: None" in output
