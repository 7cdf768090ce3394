import gc
from collections import Counter

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import skchange_sn  # noqa: F401  (it loads the libraries whose threads are limited)

matplotlib.use("agg")
threadpool_limits(1)  # idle BLAS threads spin, and starve the other test worker

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked every(k), all but each k-th case are slow."""
    counts = Counter()
    for item in items:
        every = item.get_closest_marker("every")
        if every and not item.get_closest_marker("slow"):
            if counts[item.function] % every.args[0]:
                item.add_marker("slow")
            counts[item.function] += 1


def pytest_collection_finish():
    # An old Hypothesis asks the collector who holds its generators, at its first run.
    given(st.none())(lambda _: None)()
    # The compiler and the collected tests fill the heap; scanning it took a sixth.
    gc.freeze()
    gc.set_threshold(100_000, 20, 100)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
