"""Changes that anyone can see, and three properties that keep them in sight."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skchange_sn import ChangeDetector
from skchange_sn.datasets import make_ar
from support import assert_rate, noise, rejections, seeds

T, R = np.arange, np.random.default_rng


def table(X, **params):
    return pd.DataFrame(ChangeDetector(**params).fit(X).changes_)


def test_a_fall_over_four_rows_of_a_random_walk():
    x = np.interp(T(200), [100, 104], [0, -20]) + R(0).normal(0, 0.5, 200).cumsum()
    changes = table(x)
    assert changes[["position", "end", "kind"]].to_numpy().tolist() == [
        [101, 104, "ramp"]
    ]
    assert "from row 101 to row 104" in ChangeDetector().fit(x).summary()


@pytest.mark.parametrize("height", [2, 100, 1e5])
def test_a_stretch_with_sloping_ends_is_no_staircase(height):
    shape = np.interp(T(1200), [570, 630, 915, 975], [0, 1, 1, 0])
    changes = table(R(0).normal(size=1200) + height * shape)
    assert_allclose((changes.position + changes.end) / 2, [600, 945], atol=15)
    assert_allclose(changes.after - changes.before, [height, -height], atol=0.3)


def test_small_counts():
    detector = ChangeDetector().fit(x := R(0).poisson([3.4] * 55 + [1.1] * 22))
    ((first, last),) = detector.changepoint_interval()
    assert 45 < first <= 55 <= last < 70
    assert detector.link_ == "sqrt"
    assert_allclose(detector.changes_["after"], x[detector.location_ :].mean())


def test_steady_growth_is_no_change():
    detector = ChangeDetector().fit(np.exp(0.01 * T(200) + R(1).normal(0, 0.05, 200)))
    assert (detector.reject_, detector.link_) == (False, "log")
    assert "a steady trend, up by 1 % per row" in detector.summary()


@pytest.mark.every(3)
@pytest.mark.parametrize("seed", range(3))
def test_a_shift_under_bursts(seed):
    r = R(seed)
    x = r.normal(0, 0.05, 3000) + 10 * (T(3000) >= 2000)
    x += 0.1 * r.standard_t(1, 300).clip(-80, 80).repeat(10)
    assert 2000 in ChangeDetector().fit(x).changepoints_


def test_a_job_that_stopped():
    x = R(0).normal(250, 15, 3000) + 3000 * (T(3000) % 6 == 0) * (T(3000) < 1500)
    changes = table(x)
    assert_allclose(changes.position, [1500], atol=16)
    assert_allclose(changes[["before", "after"]], [[750, 250]], atol=10)


def test_a_turn_in_fifteen_rows():
    x = np.r_[2 * T(6) + 5, 15 + 14 * T(1, 10)] + R(0).normal(0, 0.3, 15)
    changes = table(x, functional="trend")
    assert (changes.position.tolist(), changes.kind.tolist()) in (
        ([5], ["bend"]),
        ([6], ["bend"]),
    )
    assert_allclose(changes[["before", "after"]], [[2, 14]], atol=0.2)


@pytest.mark.slow
def test_a_slope_is_per_unit_of_an_uneven_index():
    def line(rng):
        times = np.sort(rng.uniform(0, 50, 100))
        return pd.Series(3 * times + rng.standard_normal(100), times)

    detector = ChangeDetector(functional="trend")
    assert_rate(rejections(detector, line, 60), 60, 0, 0.05)
    assert_allclose(detector.fit(line(R(0))).segment_estimates_, 3, atol=0.05)
    assert detector.time_unit_ == "unit of the index"
    as_rows = rejections(detector, lambda rng: line(rng).to_numpy(), 60)
    assert as_rows > rejections(detector, line, 60)


def test_there_is_no_cap_on_the_bends():
    x = np.repeat([1.0, -1] * 40, 25).cumsum() + noise(2000)
    changes = table(x, functional="trend")
    assert_allclose(changes.position, T(24, 1975, 25), atol=3)
    assert set(changes.kind) == {"bend"}


def statistic(x, **params):
    return ChangeDetector(**params).fit(x).statistic_


def ramp(width, row=90):
    return np.interp(T(200), [row - 1, row - 1 + width], [0, 1])


def background(seed, coef):
    return make_ar(200, coef=coef, random_state=seed)[0]


COEFS = st.sampled_from([0, 0.5, 0.9])
FEW = settings(max_examples=25)


@pytest.mark.slow
@FEW
@given(
    seeds, COEFS, st.sampled_from([1, 3, 8, 25]), st.floats(0, 3), st.floats(1.5, 10)
)
def test_a_larger_change_has_no_less_evidence(seed, coef, width, power, factor):
    """The tolerance is 2, a factor of e, beyond a size that the noise could offset."""
    x, change = background(seed, coef), 10**power * 4 * width**0.5 * ramp(width)
    smaller, larger = (statistic(x + f * change, link="identity") for f in (1, factor))
    assert larger >= smaller - 2


@pytest.mark.slow
@FEW
@given(seeds, COEFS, st.integers(2, 30))
def test_the_evidence_for_a_ramp_varies_smoothly_with_its_width(seed, coef, width):
    """One more row moves it by a third at most, give or take 6."""
    x = background(seed, coef)
    narrow, wide = (
        statistic(x + 60 * ramp(w), link="identity") for w in (width, width + 1)
    )
    assert abs(narrow - wide) <= 6 + max(narrow, wide) / 3


@pytest.mark.slow
@FEW
@given(seeds, COEFS, st.integers(-100, 100), st.floats(-1e3, 1e3))
def test_units_change_nothing(seed, coef, power, offset):
    x, unit = background(seed, coef) + 3 * ramp(5), 10.0**power
    plain = statistic(x, link="identity")
    assert statistic(-unit * (x + offset), link="identity") == pytest.approx(
        plain, abs=1e-4
    )
    positive = np.exp(x / 2)
    assert statistic(unit * positive) == pytest.approx(statistic(positive), abs=1e-4)


def test_a_closure_that_begins_within_a_row():
    x = 20 + R(0).normal(0, 0.7, 280).cumsum()
    x[112], x[113:120] = x[111] * 0.4, 0
    changes = table(x, min_change="80%").set_index("position")
    assert changes.loc[112, ["after", "percent"]].tolist() == [0, -100]


def test_a_rate_that_dies_out_is_never_fitted_below_zero():
    lowest = []
    for seed in range(12):
        x = np.interp(T(75), [0, 45], [3, 0.01]) * R(seed).gamma(2, size=75)
        detector = ChangeDetector(link="identity").fit(x)
        levels = detector.components_["level"], detector.phases_["level_end"]
        lowest.append(np.concatenate([*levels, detector.changes_["after"]]).min())
    assert min(lowest) == 0
