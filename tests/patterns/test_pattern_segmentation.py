import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skchange_sn import ColumnwiseTest, PatternSegmentation
from skchange_sn.model_selection import WholeSeriesSplit
from skchange_sn.plotting import PathDisplay, PatternDisplay
from support import assert_rate, follow, noise, slow


def waves(kinds, length, loudness=0.1, period=23.7, seed=0):
    """Segments of variance 1: "s" a sine, "w" a sawtooth, "t" a triangle, "_" flat."""
    phase = np.arange(len(kinds) * length) / period % 1
    shapes = {
        "s": np.sqrt(2) * np.sin(2 * np.pi * phase),
        "w": np.sqrt(12) * (phase - 0.5),
        "t": np.sqrt(12) * (abs(2 * (2 * phase % 1) - 1) - 0.5),
    }
    x, own = np.zeros(len(phase)), np.repeat(list(kinds), length)
    for kind, shape in shapes.items():
        x = np.where(own == kind, shape + loudness * noise(len(x), seed=seed), x)
    return x


def ar(rng, coefficient, n):
    return lfilter([1], [1, -coefficient], rng.standard_normal(n + 50))[50:]


def assert_found(x, expected, reach=12, **params):
    found = PatternSegmentation(**params).fit(x).changepoints_
    assert len(found) == len(expected)
    np.testing.assert_allclose(found, expected, atol=reach)


def sine(loudness):
    def make(rng, n):
        angles = np.arange(n) / rng.uniform(1, 8) + rng.uniform(0, 7)
        return np.sin(angles) + loudness * rng.standard_normal(n)

    return make


STEADY = {
    "independent": lambda rng, n: rng.standard_normal(n),
    "walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "rare events": lambda rng, n: rng.poisson(0.05, n),
    "louder": lambda rng, n: ar(rng, 0.5, n) * np.repeat([1, 10], n // 2),
    "clean sine": sine(0),
    "noisy sine": sine(0.3),
}


@pytest.mark.every(6)
@pytest.mark.parametrize("n", [300, slow(3000)])
@pytest.mark.parametrize("kind", STEADY)
def test_false_alarms(kind, n):
    rng, runs = np.random.default_rng(0), 100
    fits = [PatternSegmentation().fit(STEADY[kind](rng, n)) for _ in range(runs)]
    assert all(fit.reject_ == bool(len(fit.changepoints_)) for fit in fits)
    assert_rate(np.mean([fit.reject_ for fit in fits]), runs, 0, 0.05)


def test_a_change_of_autocorrelation_is_found_dated_and_covered():
    rng, runs, outcomes = np.random.default_rng(0), 50, []
    for _ in range(runs):
        fit = PatternSegmentation().fit(np.r_[ar(rng, 0.5, 400), ar(rng, -0.5, 600)])
        first, last = fit.changepoint_interval().T
        is_near = np.any(abs(fit.changepoints_ - 400) <= fit.window_)
        outcomes.append([fit.reject_, is_near, np.any((first <= 400) & (last >= 400))])
    found, dated, covered = np.mean(outcomes, axis=0)
    assert_rate(found, runs, 0.99, 1)
    assert_rate(dated, runs, 0.9, 1)
    assert_rate(covered, runs, 0.95, 1)


@pytest.mark.every(2)
@pytest.mark.parametrize("loudness", [0, 0.1])
def test_a_change_is_placed_on_the_row_and_not_on_a_block(loudness):
    x = waves("sw", 10_000, loudness)[:17_321]  # whose blocks have 173 rows
    assert_found(x, [10_000])


@pytest.mark.parametrize("kinds", ["sws", "swsw", "swtswt", "s_s", "_sw"])
def test_patterns_that_come_back_and_flat_stretches(kinds):
    assert_found(waves(kinds, 600), np.arange(1, len(kinds)) * 600)


@pytest.mark.slow
@pytest.mark.parametrize("kinds", ["sw" * 50, slow("swt" * 33 + "s")], ids=["2", "3"])
def test_a_hundred_segments(kinds):
    assert_found(waves(kinds, 400), np.arange(1, 100) * 400, reach=24)


@pytest.mark.parametrize("x", [np.zeros(500), np.full(3000, 0.1), np.arange(500) / 7])
def test_a_line_has_no_change(x):
    assert PatternSegmentation().fit(x).pvalue_ == 1


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (-1e200, 0), (1, 1e9)])
def test_the_units_do_not_matter(scale, offset):
    assert_found(offset + scale * waves("sw", 500), [500])


def test_one_column_of_several_may_change():
    steady = [waves("tt", 600, period=41, seed=1), np.ones(1200), noise(1200, seed=2)]
    assert_found(np.column_stack([waves("sw", 600), *steady]), [600], reach=24)


def test_gaps_keep_the_positions():
    x = waves("sw", 1000)
    x[np.random.default_rng(0).random(2000) < 0.1] = np.nan
    x[:30] = x[300:700] = np.nan
    assert_found(x, [1000])
    with pytest.raises(ValueError, match="missing"):
        PatternSegmentation(nan_policy="raise").fit(x)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["independent", "noisy sine"])
def test_gaps_in_one_half_are_no_change(kind):
    rng, runs, alarms = np.random.default_rng(0), 40, []
    for _ in range(runs):
        x = STEADY[kind](rng, 600)
        x[300:][rng.random(300) < 0.2] = np.nan
        alarms.append(PatternSegmentation().fit(x).reject_)
    assert_rate(np.mean(alarms), runs, 0, 0.05)


def test_rows_that_share_a_time_stay_apart():
    seconds = pd.date_range("2024", periods=20, freq="s").repeat(50)
    assert_found(pd.Series(waves("sw", 500), seconds), [500])


@pytest.mark.parametrize("count", [1, 2, 5])
def test_n_changes_gives_so_many_and_the_true_ones_first(count):
    fit = PatternSegmentation(n_changes=count).fit(waves("swt", 500))
    assert len(fit.changepoints_) == len(fit.pvalues_) == count
    is_true = np.abs(fit.changepoints_[:, None] - [500, 1000]).min(axis=1) <= 12
    assert is_true.sum() == min(count, 2)


@pytest.mark.parametrize("n_changes", [None, 2])
def test_min_segment_holds(n_changes):
    fit = PatternSegmentation(min_segment=450, n_changes=n_changes)
    rows = fit.fit(waves("sswtttt", 300)).changepoints_
    assert len(rows)
    assert np.diff([0, *rows, 2100]).min() >= 450


def test_a_given_window_is_used():
    fit = PatternSegmentation(window=30).fit(waves("sw", 500))
    assert (fit.window_, fit.min_segment_, len(fit.changepoints_)) == (30, 150, 1)


@pytest.mark.parametrize(
    ("params", "shape", "message"),
    [
        ({}, 79, "at least 80"),
        ({"window": 50}, 400, "at least 500"),
        ({"n_changes": 9}, 300, "at least 400"),
        ({}, 10**7 + 1, "limit"),
        ({}, (200, 101), "limit"),
    ],
)
def test_too_few_and_too_many_rows(params, shape, message):
    with pytest.raises(ValueError, match=message):
        PatternSegmentation(**params).fit(np.zeros(shape))


@pytest.mark.slow
def test_the_result_depends_on_the_seed_alone():
    x = waves("swswswsw", 1000, 0.3)
    first, again, other = (
        PatternSegmentation(**params).fit(x).changes_
        for params in ({}, {"n_jobs": 2}, {"random_state": 1})
    )
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["pvalue"], other["pvalue"])


def test_pipelines_grid_searches_and_columns():
    x, labels = waves("sw", 400)[:, None], np.repeat([0, 1], 400)
    pipeline = make_pipeline(StandardScaler(), PatternSegmentation())
    assert pipeline.fit(x).score(x, labels) > 0.97
    search = GridSearchCV(
        PatternSegmentation(), {"alpha": [1e-200, 0.05]}, cv=WholeSeriesSplit()
    )
    assert search.fit(x, labels).best_params_ == {"alpha": 0.05}
    days = pd.date_range("2020", periods=800)
    table = pd.DataFrame({"steady": waves("ss", 400), "broken": x[:, 0]}, days)
    changes = ColumnwiseTest(PatternSegmentation()).fit(table).changes_
    assert list(changes["column"]) == ["broken"]
    assert changes["first"][0] <= days[400] <= changes["last"][0]


def test_the_summary_the_plot_and_a_saved_fit():
    days = pd.date_range("2020", periods=1000)
    fit = PatternSegmentation().fit(pd.Series(waves("sw", 500), days))
    assert "the pattern changed" in fit.summary()
    assert str(fit.change_times_[0].date()) in fit.summary()
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    display = fit.plot()
    assert isinstance(display, PatternDisplay)
    smooth, jagged = (line.get_ydata() for line in display.windows_ax_.lines[:2])
    assert np.abs(np.diff(jagged)).max() > 2 * np.abs(np.diff(smooth)).max()
    assert abs(PathDisplay.from_estimator(fit).path.argmax() - 500) <= 10


def test_a_step_of_the_level_is_left_to_the_detector():
    x = noise(600) + 5 * (np.arange(600) >= 300)
    fit = PatternSegmentation().fit(x)
    assert not fit.reject_
    assert follow(fit, x).changepoints_.tolist() == [300]
