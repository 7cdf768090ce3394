"""Levels, sizes and intervals agree with the rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_flights
from support import assert_rate, noise, rejections, seeds, slow

T, R = np.arange, np.random.default_rng
DAYS = pd.date_range("2021", periods=280)
LATE = T(280) >= 140
WEEK = np.where(DAYS.day_of_week < 5, 1, 0.3)


def fit(X, **params):
    return ChangeDetector(**params).fit(X)


@pytest.mark.parametrize("link", ["auto", "identity", "sqrt", "log"])
def test_levels_beside_a_season_are_the_means_of_the_rows(link):
    y = pd.Series(R(0).poisson(500 * WEEK * np.where(LATE, 0.5, 1)), DAYS)
    detector = fit(y, link=link, n_changes=1, shapes=["step"])
    means = [y[:140].mean(), y[140:].mean()]
    changes, parts = detector.changes_, detector.components_
    assert_allclose([*changes["before"], *changes["after"]], means, rtol=0.005)
    assert_allclose(detector.phases_["level"], means, rtol=0.005)
    assert abs(parts["residual"].mean()) < 0.1
    assert abs(parts["season"].mean()) < 0.1


def test_one_huge_row_does_not_lift_the_level_off_the_others():
    x = 5 + noise(300)
    x[0] = 1e4
    detector = fit(x)
    assert_allclose(detector.components_["level"], 5, atol=0.2)
    assert_allclose(detector.phases_["level"], 5, atol=0.2)
    assert "spikes clipped" in " ".join(detector.summary().split())


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: 1.0 * (rng.random(1000) < 0.01),
        lambda rng: rng.lognormal(0, 1.5, 1000),
        lambda rng: (rng.random(1000) < 0.3) * rng.gamma(0.7, size=1000),
    ],
)
def test_the_long_tail_of_a_skewed_series_counts_in_its_level(make):
    x = make(R(0))
    assert_allclose(fit(x).segment_estimates_, x.mean())


def test_a_sloped_phase_ends_among_its_rows():
    x = 100 * np.exp(-T(400) / 25) + 0.1 * noise(400).cumsum()
    phases = pd.DataFrame(fit(x, link="identity").phases_)
    assert phases.slope.any()
    for phase in phases.itertuples():
        rows = x[phase.position : phase.end + 1]
        for level in phase.level_start, phase.level_end:
            assert rows.min() - 1e-9 <= level <= rows.max() + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("link", ["identity", "sqrt", "log"])
@pytest.mark.parametrize("runs", [20, slow(200)])
def test_intervals_cover_the_difference_of_means(link, seasonal, runs):
    means = np.where(LATE, 50.0, 100.0) * (WEEK if seasonal else 1)
    truth, covered = means[140:].mean() - means[:140].mean(), []
    for seed in range(runs):
        rng = R(seed)
        y = {
            "identity": means + rng.normal(0, 10, 280),
            "sqrt": rng.poisson(means),
            "log": means * rng.lognormal(-0.08, 0.4, 280),
        }[link]
        changes = pd.DataFrame(fit(pd.Series(y, DAYS), link=link).changes_)
        change = changes.loc[(changes.position - 140).abs().idxmin()]
        covered.append(change.size_low <= truth <= change.size_high)
    assert_rate(np.mean(covered), runs, 0.9, 1)


def orders(rng):
    counts = np.where(LATE, 20, 2)
    return pd.Series(rng.lognormal(size=counts.sum()), DAYS.repeat(counts))


def gammas(rng):
    shapes = np.where(LATE, 20, 1)
    return rng.gamma(shapes, 10 / shapes)


@pytest.mark.slow
@pytest.mark.parametrize("make", [gammas, slow(orders)])
def test_a_change_of_skewness_is_none_of_the_mean(make):
    assert_rate(rejections(ChangeDetector(), make, 100), 100, 0, 0.05)


def test_a_change_of_skewness_is_named_as_one_of_the_spread():
    rows = fit(gammas(R(0))).spread_changes_["position"]
    assert_allclose(rows, [140], atol=10)


@pytest.mark.every(2)
@pytest.mark.parametrize("seed", range(8))
def test_a_curve_that_only_rises_has_no_fall(seed):
    x = 10 * np.log1p(T(300).clip(0, 150)) + R(seed).normal(0, 0.2, 300)
    detector = fit(x)
    assert set(detector.changes_["kind"]) == {"bend"}
    assert "the slope changed" in detector.summary()


@pytest.mark.parametrize("airline", ["Envoy", "Southwest", "Delta", "American"])
def test_no_step_of_an_airline_has_an_interval_that_holds_zero(airline):
    y = load_flights(as_frame=True).data[airline]
    assert_consistent(fit(y), y)


def test_the_interval_of_a_variance_is_uneven():
    changes = fit(noise(400) * np.repeat([1, 3], 200), functional="variance").changes_
    low, size, high = (changes[name][0] for name in ("size_low", "size", "size_high"))
    assert 0 < size - low < high - size


def test_a_correlation_that_was_near_zero_has_no_percent():
    X = noise(400, 2)
    X[:, 1] = np.where(T(400) < 200, 0.03, 0.8) * X[:, 0] + 0.6 * X[:, 1]
    changes = fit(X, functional="correlation").changes_
    assert changes["size"] == pytest.approx([0.75], abs=0.15)
    assert np.isnan(changes["percent"]).all()


@pytest.mark.slow
def test_levels_are_called_local_only_if_they_are_not_the_means():
    for seed in range(40):
        x = noise(200, seed=seed) + 0.7 * (T(200) >= 100)
        detector = fit(x)
        if "those next to each change" in " ".join(detector.summary().split()):
            sides = [detector.changes_[name] for name in ("before", "after")]
            means = detector.segment_estimates_[:, 0]
            assert np.abs(np.subtract(sides, [means[:-1], means[1:]])).max() > 0.05


@st.composite
def series(draw):
    """Steps, and perhaps a trend, a season, a link, spikes, gaps and a burst."""
    rng, n = R(draw(seeds)), draw(st.sampled_from([60, 150, 400]))
    coef = draw(st.sampled_from([0, 0.5, 0.9, 1]))
    x = lfilter([1], [1, -coef], rng.normal(size=n))
    for row in rng.integers(10, n - 10, draw(st.integers(0, 3))):
        x[row:] += rng.normal(0, 6)
    x += draw(st.sampled_from([0, 0, 10])) * T(n) / n
    x += draw(st.sampled_from([0, 2, 8])) * np.sin(2 * np.pi * T(n) / 7)
    x[n // 3 : n // 3 + 6] += draw(st.sampled_from([0, 0, 15]))
    link = draw(st.sampled_from(["identity", "counts", "log"]))
    if link != "identity":
        x = 20 * np.exp((x - x.mean()) / np.ptp(x) * 3)
        x = 1.0 * rng.poisson(x) if link == "counts" else x
    spikes = rng.random(n) < draw(st.sampled_from([0, 0.02]))
    x += spikes * rng.exponential(3 * np.ptp(x), n)
    x[rng.random(n) < draw(st.sampled_from([0, 0.1]))] = np.nan
    return pd.Series(x, pd.date_range("2021", periods=n))


def assert_consistent(detector, y):
    changes = pd.DataFrame(detector.changes_)
    edges = [0, *changes.position, len(y)]
    plain = y.to_numpy(float) - detector.components_["season"]
    for k, change in enumerate(changes.itertuples()):
        if change.kind not in ("step", "ramp"):
            continue
        near = y.iloc[edges[k] : edges[k + 2]]
        slack = abs(change.slope_before) + 1e-9
        for level in change.before, change.after:
            assert near.min() - slack <= level <= near.max() + slack
        assert change.size_low <= change.size <= change.size_high
        assert change.size_low * change.size_high > 0
        drawn = detector.components_["level"][[change.position - 1, change.end]]
        assert (drawn[1] - drawn[0]) * change.size > 0
        # Some window shows the sign, beside the slope that leads up to the change.
        rows, moves = plain - change.slope_before * T(len(y)), []
        before = rows[edges[k] : change.position]
        after = rows[change.end : edges[k + 2]]
        before, after = before[~np.isnan(before)], after[~np.isnan(after)]
        for reach in 1, 4, 16, len(y):
            moves.append(np.median(after[:reach]) - np.median(before[-reach:]))
        assert np.any(np.sign(moves) == np.sign(change.size))


@pytest.mark.slow
def test_the_level_rises_at_a_jump_within_a_long_fall():
    for seed in range(20):
        y = pd.Series(R(seed).normal(size=1000).cumsum() + 7 * (T(1000) >= 500))
        assert_consistent(fit(y), y)


def test_a_change_in_the_last_rows_may_be_an_episode():
    for row, is_late in (394, True), (300, False):
        text = " ".join(fit(noise(400) + 6 * (T(400) >= row)).summary().split())
        assert ("changed once, or has begun an episode" in text) == is_late


@pytest.mark.slow
@given(series())
def test_the_figures_agree_with_the_rows(y):
    detector = fit(y)
    assert_consistent(detector, y)
    for phase in pd.DataFrame(detector.phases_).itertuples():
        rows = y.iloc[phase.position : phase.end + 1]
        if len(rows) >= 14:  # whole cycles
            assert rows.min() <= phase.level <= rows.max()


@pytest.mark.slow
@given(series())
def test_all_parts_tell_one_story(y):
    detector = fit(y)
    count = len(detector.changes_["position"])
    assert detector.reject_ == (detector.verdict_ == "changed") == (count > 0)
    assert detector.reject_ == (detector.pvalue_ <= detector.alpha)
    assert detector.labels_.max() == count
    text = " ".join(detector.summary().split())
    verdict = text.partition("Verdict: ")[2].partition(" (p")[0]
    assert verdict.startswith("steady") == (detector.verdict_ == "steady")
    assert verdict.startswith("not steady") == (detector.verdict_ == "wanders")
    display = detector.plot(ax=Figure().subplots())
    assert display.title.startswith(verdict)
    assert display.changepoints.tolist() == detector.changepoints_.tolist()
