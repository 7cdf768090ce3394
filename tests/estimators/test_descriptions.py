"""ChangeDetector's verdict, phases, sizes, spikes and components."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_nile, make_ar
from support import DAYS, assert_rate, assert_too_many, noise, shifted, slow, slow_but

T = np.arange
LATE = T(200) >= 100


def fit(X, **params):
    return ChangeDetector(**params).fit(X)


def ar(coef):
    return lambda rng: make_ar(200, coef=coef, random_state=rng)[0]


def walk(rng, n=200):
    return noise(n, seed=rng).cumsum()


def spiky(rng):
    return noise(200, seed=rng) + (rng.random(200) < 0.03) * rng.exponential(15, 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "low", "high"),
    [slow(ar(0), 0.9, 1), slow(spiky, 0.9, 1), (ar(0.7), 0.9, 1), (walk, 0, 0.1)],
    ids=["independent", "spikes", "AR(0.7)", "walk"],
)
def test_share_of_steady_verdicts(make, low, high):
    rng = np.random.default_rng(0)
    fits = [fit(make(rng)) for _ in range(80)]
    assert_rate(np.mean([f.verdict_ == "steady" for f in fits]), 80, low, high)
    for f in fits:
        assert (f.verdict_ == "changed") == f.reject_
        assert f.verdict_ != "steady" or len(f.phases_["position"]) == 1


@pytest.mark.parametrize("functional", ["mean", "median", "trend"])
def test_verdicts(functional):
    series = np.ones(200), noise(200), walk(0), shifted()
    verdicts = [fit(x, functional=functional).verdict_ for x in series]
    assert verdicts == ["steady", "steady", "wanders", "changed"]


@pytest.mark.slow
def test_one_column_that_wanders_among_many():
    rng, steady = np.random.default_rng(0), []
    for X in noise(20, 200 * 10).reshape(20, 200, 10):
        tables = X, np.c_[X, walk(rng)]
        steady.append([fit(table).verdict_ == "steady" for table in tables])
    without, with_one = np.mean(steady, axis=0)
    assert_rate(without, 20, 0.9, 1)
    assert_rate(with_one, 20, 0, 0.1)


def test_a_steady_trend_is_one_sloped_phase():
    detector = fit(T(200) / 10 + noise(200))
    assert detector.verdict_ == "steady"
    assert_allclose(detector.phases_["slope"], detector.trend_)


def test_visible_changes_are_the_phases():
    rise = np.interp(T(260), [120, 180], [0, 15])  # no faster than the walk could
    x = pd.Series(walk(0, 260) + rise, pd.period_range("1985", periods=260, freq="M"))
    tested, visible = fit(x), fit(x, report="visible")
    assert (tested.verdict_, len(tested.changepoints_)) == ("wanders", 0)
    assert (visible.pvalue_, visible.reject_) == (tested.pvalue_, False)
    phases, changes = pd.DataFrame(tested.phases_), pd.DataFrame(visible.changes_)
    assert changes.position.tolist() == phases.position[1:].tolist()
    assert len(changes)
    assert set(changes.kind) == {"phase"}
    assert changes[["pvalue", "size_low", "size_high"]].isna().all(axis=None)
    assert_allclose(changes.after, phases.level_start[1:])
    assert phases.until.iloc[-1] == x.index[-1]
    assert_allclose(phases.level, x.groupby(visible.predict(x)).mean())
    assert_allclose(visible.segment_estimates_.ravel(), phases.level)
    assert not fit(x, report="visible", min_change=100).changepoints_.size
    rises = fit(x, report="visible", direction="increase").changepoints_
    assert rises.tolist() == changes.position[changes["size"] > 0].tolist()


@pytest.mark.parametrize("functional", ["mean", "median", "trend"])
def test_a_significant_change_is_a_fixed_cut(functional):
    x = walk(0, 600) + 15 * (T(600) >= 450)
    x[20:30] = np.nan
    detector = fit(x, functional=functional, report="visible")
    changes = pd.DataFrame(detector.changes_)
    assert changes.position[changes.kind != "phase"].tolist() == [450]
    assert changes.pvalue.isna().tolist() == (changes.kind == "phase").tolist()
    assert [0, *changes.position] == detector.phases_["position"].tolist()
    assert len(changes) == len(detector.moved_) == detector.labels_.max() > 1


def test_between_changes_noise_that_fades_has_no_phases():
    x = make_ar(400, coef=0.7, changepoints=[200], shift=12, random_state=0)[0]
    assert fit(x, report="visible").changepoints_.tolist() == [200]


def correlated(rng):
    X = noise(200, 2, seed=rng)
    X[100:, 1] = X[100:] @ [0.9, 0.19**0.5]
    return X


SIZES = {  # the series, its functional, and the true size
    "AR(0.7)": (lambda rng: ar(0.7)(rng) + 6 * LATE, "mean", 6),
    "walk": (lambda rng: walk(rng) + 15 * LATE, "mean", 15),
    "counts": (lambda rng: rng.poisson(4 - 3 * LATE), "mean", -3),
    "growth": (
        lambda rng: np.exp(rng.normal(T(200) / 100 - 0.4 * LATE, 0.05)),
        "mean",
        np.e * np.expm1(-0.4),
    ),
    "spikes": (lambda rng: spiky(rng) + 3 * LATE, "mean", 3),
    "ramp": (lambda rng: rng.normal(np.interp(T(200), [99, 115], [0, 8])), "mean", 8),
    "bend": (lambda rng: rng.normal(np.abs(T(200) - 100) / 5), "trend", 0.4),
    "median": (lambda rng: ar(0.5)(rng) + 4 * LATE, "median", 4),
    "variance": (lambda rng: rng.normal(0, 1 + 2 * LATE), "variance", 8),
    "correlation": (correlated, "correlation", 0.9),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", slow_but(SIZES, "AR(0.7)", "median"))
def test_the_interval_of_a_size_covers_and_is_not_vague(case):
    (make, functional, size), rng = SIZES[case], np.random.default_rng(0)
    tables = (
        pd.DataFrame(fit(make(rng), functional=functional).changes_) for _ in T(80)
    )
    changes = pd.concat(t for t in tables if len(t) == 1)
    assert len(changes) > 60
    assert_allclose(changes.after - changes.before, changes["size"])
    covered = (changes.size_low <= size) & (size <= changes.size_high)
    assert_rate(covered.mean(), len(changes), 0.95, 1)
    assert (changes.size_high - changes["size"]).median() < 3 * changes["size"].std()


def test_an_interval_for_independent_noise_would_not_cover():
    rng = np.random.default_rng(0)
    sides = np.array([np.split(ar(0.7)(rng), 2) for _ in range(80)])
    errors = np.sqrt(sides.var(axis=2).sum(axis=1) / 100)
    missed = np.abs(np.diff(sides.mean(axis=2)).ravel()) > 1.96 * errors
    assert_too_many(missed.mean(), 80, 0.05)


@pytest.mark.parametrize("functional", ["mean", "median"])
@pytest.mark.parametrize("unit", [1, 1e-150])
def test_a_jump_in_a_walk_has_its_own_size(functional, unit):
    x = walk(0, 4000) + np.interp(T(4000), [2000, 2300, 2500, 2501], [0, -60, -60, 0])
    detector = fit(unit * x, functional=functional, direction="increase")
    changes = pd.DataFrame(detector.changes_)[["before", "after"]] / unit
    assert_allclose(changes.iloc[-1], x[[2500, 2501]], atol=1.5)


def test_a_ramp_in_a_walk_has_its_own_size():
    x = walk(0, 4000) + np.interp(T(4000), [2000, 2300, 2500, 2503], [0, -60, -60, 0])
    assert fit(x).changes_["size"][-1] == pytest.approx(60, abs=5)


def test_percent_and_slopes_under_a_link():
    x = 100 * np.exp(T(200) / 100 + np.log(0.5) * LATE + noise(200) / 50)
    detector = fit(x)
    (change,) = pd.DataFrame(detector.changes_).itertuples()
    assert detector.link_ == "log"
    assert change.percent == pytest.approx(-50, abs=1)
    assert_allclose([change.slope_before, change.slope_after], [np.e, np.e / 2], 0.05)


def test_a_bend_has_slopes_and_no_size():
    counts = np.random.default_rng(0).poisson(3 + 3 * LATE)
    (change,) = pd.DataFrame(fit(counts.cumsum()).changes_).itertuples()
    assert (change.kind, change.size) == ("bend", 0)
    assert change.position == pytest.approx(100, abs=8)
    assert_allclose([change.slope_before, change.slope_after], [3, 6], atol=0.5)


def test_min_change_in_per_cent():
    x = np.repeat([1000, 1030, 100, 110], 100) + noise(400)
    assert fit(x, min_change="2.5%").changepoints_.tolist() == [100, 200, 300]
    assert fit(x, min_change="5%").changepoints_.tolist() == [200, 300]
    assert fit(-x, min_change=" 50 %").changepoints_.tolist() == [200]
    assert "changed twice by 5% or more" in fit(x, min_change="5%").summary()
    from_zero = fit(np.repeat([0, 1], 50), min_change="500%")
    assert np.isnan(from_zero.changes_["percent"]).tolist() == [True]


@pytest.mark.parametrize("text", ["5", "-5%", "five%", "5,5%", "%", "nan%"])
def test_a_bad_percentage(text):
    with pytest.raises(ValueError, match=r"min_change.*such as '5%'"):
        fit(shifted(), min_change=text)


def test_far_rows_at_the_start_are_spikes_though_the_next_ones_fall_too():
    x = np.r_[10.1, 8.9, 1.7, 0.1, -0.3, 1.7, np.random.default_rng(0).normal(size=94)]
    assert fit(x).spikes_["position"].tolist() == [0, 1]
    assert fit(x[::-1]).spikes_["position"].tolist() == [98, 99]


@pytest.mark.slow
@pytest.mark.parametrize("flipped", [False, True])
def test_three_far_rows_at_an_end_are_a_step_and_two_are_not(flipped):
    order, alarms, named = slice(None, None, -1 if flipped else 1), [], []
    for seed in range(40):
        changes = fit(shifted(100, 97, 10, seed=seed)[order]).changes_
        assert changes["position"].tolist() == [3 if flipped else 97]
        assert np.abs(changes["size"]) == pytest.approx([10], abs=2)
        two = fit(shifted(100, 98, 10, seed=seed)[order])
        alarms.append(two.reject_)
        named.append(len(two.spikes_["position"]) == 2)
    assert_rate(np.mean(named), 40, 0.97, 1)
    assert_rate(np.mean(alarms), 40, 0, 0.05)
    assert 97 not in fit(shifted(100, 97, 10), min_segment=4).changepoints_


@pytest.mark.parametrize("functional", ["mean", "variance"])
def test_spikes(functional):
    usual = 50 + 9.0 * (DAYS.day_of_week > 4)
    x = pd.Series(usual + noise(200), DAYS)
    x.iloc[[10, 70, 152]] += [np.nan, 30, -30]
    spikes = pd.DataFrame(fit(x, functional=functional).spikes_)
    assert list(spikes) == ["position", "time", "value", "expected"]
    assert spikes.time.tolist() == DAYS[[70, 152]].tolist()
    assert_array_equal(spikes.value, x.iloc[spikes.position])
    assert_allclose(spikes.expected, usual[[70, 152]], atol=2)


def test_events_on_an_exact_line_are_ties_and_no_rise_of_the_spread():
    events = np.random.default_rng(111).random(200) < 0.1  # the first is at row 12
    for slope in 0, 1:
        detector = fit(events + slope * np.linspace(0, 200, 200))
        assert len(detector.spread_changes_["position"]) == 0
        assert detector.verdict_ == "steady"


def test_spikes_and_spread_name_their_columns():
    X = pd.DataFrame(noise(300, 3), columns=["a", "b", "c"]).assign(a=1.0)
    X.loc[40, "c"] = 30
    X.loc[120:219, "b"] *= 5
    detector = fit(X)
    assert detector.spikes_["column"].tolist() == ["c"]
    spread = pd.DataFrame(detector.spread_changes_)
    assert spread.column.tolist() == ["b", "b"]
    assert_allclose(spread.position, [120, 220], atol=3)
    assert_allclose(spread[["before", "after"]], [[1, 5], [5, 1]], 0.25)


@pytest.mark.slow
def test_plain_noise_has_neither():
    fits = [fit(shifted(seed=seed)) for seed in range(60)]
    for name in "spikes_", "spread_changes_":
        assert_rate(
            np.mean([len(getattr(f, name)["time"]) > 0 for f in fits]), 60, 0, 0.02
        )


@pytest.mark.parametrize("functional", ["mean", "trend", "median", "variance"])
def test_components_add_up(functional):
    level, season = (
        20 + T(200) / 20 + 6 * LATE * (functional != "variance"),
        4 * np.sin(T(200) * np.pi / 6),
    )
    x = level + season + noise(200) / 2
    x[50] = np.nan
    parts = pd.DataFrame(
        fit(x, functional=functional, season=12, trend=True).components_
    )
    assert list(parts) == ["level", "season", "covariates", "residual"]
    assert_allclose(parts.sum(axis=1, skipna=False), x)
    assert_allclose(parts.level, level, atol=0.5)
    assert_allclose(parts.season, season, atol=0.6)


def test_tables_are_copies_and_need_a_fit():
    detector = fit(load_nile())
    names = "changes_", "phases_", "spikes_", "spread_changes_", "components_"
    for name in names:
        before = pd.DataFrame(getattr(detector, name))
        for column in getattr(detector, name).values():
            column[:] = 0
        assert pd.DataFrame(getattr(detector, name)).equals(before)
        with pytest.raises(NotFittedError):
            getattr(ChangeDetector(), name)
