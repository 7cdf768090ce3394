import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skchange_sn import SelfNormalizedCUSUM, WildBootstrapSN, critical_values
from skchange_sn.critical_values import EmpiricalDistribution, Simulated
from skchange_sn.critical_values._make_tables import recipes, simulate_row
from support import noise

LEVELS = [0.1, 0.05, 0.025, 0.01, 0.005]


def law(n=100, p=1, **params):
    params = {"critical_values": "gaussian"} | params
    return SelfNormalizedCUSUM(**params).fit(noise(n, p)).null_distribution_


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "published"),
    [
        ("supremum", [1.209, 1.394, 1.571, 1.783, 1.966]),
        ("integral", [5.700, 7.166, 8.807, 10.598, 11.755]),
    ],
)
def test_limits_of_pesta_and_wendler(kind, published):
    null = law(statistic=kind, critical_values="asymptotic")
    assert [null.critical_value(a) for a in LEVELS] == pytest.approx(
        published, rel=0.04
    )


@pytest.mark.parametrize(
    ("p", "published"), [(1, 40.1), (2, 73.7), (3, 103.6), (4, 141.5), (5, 182.7)]
)
def test_limits_of_shao_and_zhang(p, published):
    null = law(p=p, critical_values="asymptotic")
    assert null.critical_value(0.05) == pytest.approx(published, rel=0.04)


@pytest.mark.every(2)
@pytest.mark.parametrize(("n", "expected"), [(50, 1.60), (100, 1.53), (200, 1.47)])
@pytest.mark.parametrize("strategy", ["gaussian", Simulated(40_000)])
def test_supremum_on_short_series(n, expected, strategy):
    null = law(n, statistic="supremum", critical_values=strategy)
    assert null.critical_value(0.05) == pytest.approx(expected, rel=0.015)


def test_tables_come_from_their_generator():
    path = Path(critical_values.__file__).with_name("tables.json")
    tables = json.loads(path.read_text())
    assert set(tables) == {statistic.law for statistic, _, _ in recipes()}
    statistic, lengths, count = next(recipes())
    assert simulate_row(statistic, lengths[0], count) == pytest.approx(
        tables[statistic.law]["quantiles"][0], rel=1e-4
    )


@given(count=st.integers(1, 400), percent=st.integers(1, 99))
def test_empirical_critical_value_agrees_with_the_pvalue(count, percent):
    null = EmpiricalDistribution(np.arange(count))
    values = np.arange(-1, count + 1, 0.5)
    by_value = values > null.critical_value(percent / 100)
    assert (by_value == (null.pvalue(values) <= percent / 100)).all()


@pytest.mark.parametrize("alpha", [0.9, 0.05, 1e-3, 1e-8])
def test_tabulated_critical_value_inverts_the_pvalue(alpha):
    assert law().pvalue(law().critical_value(alpha)) == pytest.approx(alpha)


def test_simulation_is_cached():
    assert law(critical_values=Simulated(500)) is law(critical_values=Simulated(500))


@pytest.mark.slow
def test_bootstrap_memory_does_not_grow_with_the_replicates():
    def peak(count):
        tracemalloc.start()
        WildBootstrapSN(n_bootstrap=count).fit(noise(1000))
        _, size = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return size

    peak(100)
    assert peak(20_000) < peak(2000) + 4 * 8 * 20_000
