import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skchange_sn as sn
from skchange_sn import plotting
from skchange_sn.datasets import load_nile, make_ar
from support import (
    DETECTORS,
    INDEXES,
    OFFLINE,
    OwnVariance,
    analyse,
    name,
    noise,
    shifted,
    watch,
)


def drawn(display):
    """The lines by label, once the figure has been rendered with labelled axes."""
    display.figure_.canvas.draw()
    assert display.ax_.get_xlabel()
    assert display.ax_.get_ylabel()
    assert any(ax.get_legend() for ax in display.figure_.axes)
    return {line.get_label(): line for ax in display.figure_.axes for line in ax.lines}


def test_nile():
    test = sn.SelfNormalizedCUSUM().fit(load_nile(as_frame=True).data)
    lines = drawn(test.plot())
    assert lines["change"].get_xdata()[0] == 1899
    assert_allclose(
        lines["mean"].get_ydata()[[27, 28]], test.segment_estimates_.ravel()
    )
    assert_array_equal(
        drawn(plotting.PathDisplay.from_estimator(test))["statistic"].get_ydata(),
        test.path_,
    )
    lines = drawn(plotting.NullDistributionDisplay.from_estimator(test))
    assert lines["observed: 228.3"].get_xdata()[0] == test.statistic_


@pytest.mark.every(11)
@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize(
    "estimator", [sn.SelfNormalizedCUSUM(), sn.SequentialMonitor()], ids=name
)
def test_any_index(estimator, index):
    lines = drawn(analyse(estimator, pd.Series(shifted(), index=INDEXES[index])).plot())
    assert {"change", "alarm"} & set(lines)


@pytest.mark.every(17)
@pytest.mark.parametrize(
    "X", [np.ones(200), np.repeat([0, 1], [103, 97])], ids=["flat", "step"]
)
@pytest.mark.parametrize("estimator", DETECTORS, ids=name)
def test_degenerate_series(estimator, X):
    fitted = analyse(estimator, X)
    assert bool({"change", "alarm"} & set(drawn(fitted.plot()))) == bool(np.ptp(X))
    if estimator in OFFLINE:
        assert drawn(plotting.PathDisplay.from_estimator(fitted))
        assert drawn(plotting.NullDistributionDisplay.from_estimator(fitted))


def top(display):
    return getattr(display, "stream_ax_", None) or display.ax_


@pytest.mark.every(5)
@pytest.mark.parametrize("X", [noise(200), shifted()], ids=["quiet", "step"])
@pytest.mark.parametrize("estimator", OFFLINE, ids=name)
def test_the_title_is_the_verdict_of_the_summary(estimator, X):
    fitted = analyse(estimator, X)
    displays = plotting.PathDisplay, plotting.NullDistributionDisplay
    for display in fitted.plot(), *(d.from_estimator(fitted) for d in displays):
        title = " ".join(display.ax_.get_title().split())
        assert re.search(r"\(p [=<] ", title)
        assert f"Verdict: {title[0].lower()}{title[1:]}." in " ".join(
            fitted.summary().split()
        )


@pytest.mark.slow
def test_the_title_of_a_stream():
    monitor = watch(shifted()[:103], 100)
    assert top(monitor.plot()).get_title() == "No alarm for the mean (alpha = 0.05)"
    monitor = watch(shifted(), 100)
    (row,), (pvalue,) = monitor.alarms_, monitor.changes_["pvalue"]
    assert (
        top(monitor.plot())
        .get_title()
        .startswith(f"One alarm, at {row} (p = {pvalue:.2g},")
    )


@pytest.mark.parametrize(
    "estimator",
    [
        sn.ChangeDetector(functional="variance"),
        sn.SequentialMonitor(functional="variance", detector="multiscale"),
    ],
    ids=name,
)
def test_a_variance_is_a_band_around_the_series(estimator):
    x = 50 + noise(200) * np.repeat([1, 8], [130, 70])
    display = analyse(estimator, x).plot()
    (band,) = top(display).collections
    rows, edges = band.get_paths()[0].vertices.T
    for part, values in (rows < 100, x[:130]), (rows > 150, x[130:]):
        assert np.ptp(edges[part]) == pytest.approx(4 * values.std(), rel=0.25)
        assert edges[part].mean() == pytest.approx(50, abs=3)
    assert not any(
        ax.yaxis.get_label_position() == "right" for ax in display.figure_.axes
    )


@pytest.mark.every(2)
@pytest.mark.parametrize("given", [False, True])
def test_columns_and_other_parameters_get_panels(given):
    X = pd.DataFrame(noise(50, 2) * [1, 1e6], columns=["a", "b"])
    test = sn.SelfNormalizedCUSUM(functional="covariance").fit(X)
    display = test.plot(ax=plt.subplots()[1] if given else None)
    drawn(display.plot(display.ax_))
    panels = display.series_axes_ + display.panels_
    assert panels == display.figure_.axes
    assert [ax.get_ylabel() for ax in panels] == ["a", "b", "covariance\n(a, b)"]
    assert [len(ax.collections) > 0 for ax in panels] == [True, True, False]
    assert panels[2].lines[0].get_ydata()[0] == test.segment_estimates_[0, 1]


@pytest.mark.slow
def test_of_many_columns_those_that_move_are_shown():
    X = noise(200, 12)
    X[100:, 11] += 30
    display = sn.SelfNormalizedCUSUM(critical_values="gaussian").fit(X).plot()
    assert display.series_axes_[7].get_ylabel() == "x11"
    assert "8 of 12 columns" in display.series_axes_[7].get_xlabel()


@pytest.mark.slow
@pytest.mark.parametrize("n", [200, 1500])
def test_a_wide_table_is_a_heat_map_above_the_columns_that_moved(n):
    X = pd.DataFrame(noise(n, 12), pd.date_range("2020", periods=n)).add_prefix("c")
    X.iloc[100:, [3, 7]] += [-9, 5]
    X["c0"], X.iloc[:30, 1] = np.nan, np.nan
    display = sn.ChangeDetector().fit(X).plot()
    display.figure_.canvas.draw()
    names = [label.get_text() for label in display.ax_.get_yticklabels()]
    assert (names[0], names[-1]) == ("c7", "c3")
    cells = display.ax_.collections[0].get_array()
    assert cells.shape[0] == 12
    assert cells.mask[names.index("c0")].all()
    assert cells[0, -1] > cells[0, 0]
    (dots,) = (line for line in display.ax_.lines if line.get_label() == "moved")
    assert dots.get_ydata().tolist() == [0, 11]
    assert [ax.get_ylabel() for ax in display.series_axes_] == ["c3", "c7"]
    assert len(display.plot(display.ax_).figure_.axes) == 3


def test_values_between_two_gaps_get_a_marker():
    X = noise(70, 2)
    X[np.arange(70) % 7 > 0, 0] = np.nan
    sparse, full = (
        ax.lines[0] for ax in sn.ChangeDetector().fit(X).plot().series_axes_
    )
    assert (sparse.get_markevery().sum(), full.get_marker()) == (10, "None")


def test_a_change_is_marked_only_on_the_columns_that_it_moves():
    X = noise(100, 2)
    X[50:, 1] += 9
    panels = sn.ChangeDetector().fit(X).plot().series_axes_
    marked = ["change" in [line.get_label() for line in ax.lines] for ax in panels]
    assert marked == [False, True]


@pytest.mark.parametrize("second_axis", [None, "risk"])
def test_a_display_made_by_hand(second_axis):
    rows, none = np.arange(5.0), np.zeros(0, int)
    parts = rows, {"x": rows}, {"risk": rows / 2}, none, none.reshape(0, 2)
    display = plotting.ChangeDisplay(*parts, second_axis).plot()
    assert len(display.panels_) == bool(second_axis)
    assert_array_equal(display.figure_.axes[-1].lines[-1].get_ydata(), rows / 2)


def test_pipeline_on_new_rows():
    pipeline = make_pipeline(StandardScaler(), sn.SelfNormalizedCUSUM()).fit(
        noise(50, 1)
    )
    display = plotting.ChangeDisplay.from_estimator(pipeline, shifted(p=1))
    assert display.changepoints.tolist() == [103]


def test_relevance_curve_crosses_alpha_at_the_bound():
    test = sn.RelevantChangeTest().fit(load_nile())
    deltas, pvalues = drawn(plotting.RelevanceDisplay.from_estimator(test))[
        "p-value"
    ].get_data()
    assert np.interp(test.lower_bound_, deltas, pvalues) == pytest.approx(
        0.05, abs=1e-3
    )


def test_size_power_curve():
    display = plotting.SizePowerDisplay(
        np.array([0.01, 0.1, 0.5, 0.9]), name="a"
    ).plot()
    assert drawn(display)["a"].get_ydata()[[0, 50, 200]].tolist() == [0, 0.25, 0.5]
    with pytest.raises(ValueError, match="needs p-values"):
        plotting.SizePowerDisplay.from_estimator(
            sn.SequentialMonitor(), make_ar, n_runs=2
        )


def test_errors(monkeypatch):
    with pytest.raises(NotFittedError):
        sn.SelfNormalizedCUSUM().plot()
    test = sn.SelfNormalizedCUSUM().fit(load_nile())
    with pytest.raises(TypeError, match="for a RelevantChangeTest"):
        plotting.RelevanceDisplay.from_estimator(test)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skchange_sn\[plot\]"):
        test.plot()


@pytest.mark.slow
def test_monitor_plot_needs_no_estimate_from_the_one_changed_row():
    class SampleVariance(OwnVariance):
        def estimate(self, X):
            return X.var(axis=0, ddof=1)  # warns on one row

    monitor = sn.SequentialMonitor(functional=SampleVariance()).fit(np.ones(50))
    lines = drawn(monitor.partial_fit([1, 1, 5, 5]).plot())
    assert lines["alarm"].get_xdata()[0] == 53


@pytest.mark.every(6)
@pytest.mark.parametrize("where", ["new", "subplot", "free"])
@pytest.mark.parametrize("detector", ["likelihood-ratio", "multiscale"])
def test_monitor_shows_the_stream_with_every_alarm_above_the_detector(detector, where):
    x = noise(700) + np.repeat([0, 10, 0], [150, 250, 300])
    monitor = watch(x, 100, detector=detector, restart=True, alpha=0.001)
    ax = None if where == "new" else plt.figure().add_axes((0.1, 0.1, 0.8, 0.7))
    display = monitor.plot(ax=plt.subplots()[1] if where == "subplot" else ax)
    lines = drawn(display)
    assert_array_equal(lines["value"].get_ydata(), x)
    assert lines["value"].axes is display.stream_ax_
    assert display.stream_ax_.get_position().y0 > display.ax_.get_position().y1
    assert lines["alarm"].get_xdata().tolist() == monitor.alarms_.tolist()
    assert lines["level"].get_ydata()[[149, 150, 400]] == pytest.approx(
        [0, 10, 0], abs=0.3
    )
    assert_array_equal(display.detector, monitor.detector_path_)


def test_monitor_display_of_a_detector_alone():
    display = plotting.MonitorDisplay(
        np.arange(3), np.r_[0, 1, np.inf], np.full(3, 2), 1
    )
    assert drawn(display.plot())["estimated change"].get_xdata()[0] == 1


@pytest.mark.slow
def test_monitor_leaves_a_long_gap_open():
    x = pd.Series(noise(300), pd.date_range("2020", periods=300))
    x.iloc[[120, *range(150, 200)]] = np.nan
    monitor = watch(x, 100, nan_policy="omit", horizon=3)
    assert np.isnan(drawn(monitor.plot())["value"].get_ydata()).sum() == 1
    assert monitor.partial_fit(0.0).plot().stream_times[-1] == 300  # it has no date


@pytest.mark.slow
def test_phases_spikes_and_the_best_candidate():
    x = noise(300).cumsum()
    x[70] += 40
    detector = sn.ChangeDetector().fit(x)
    lines = drawn(detector.plot())
    assert not {"change", "mean"} & set(lines)
    assert lines["best candidate"].get_xdata()[0] == detector.location_
    assert lines["spike"].get_xydata().tolist() == [[70, x[70]]]
    assert lines["phases"].get_linestyle() == "--"
    assert_allclose(
        lines["phases"].get_ydata()[detector.phases_["end"]],
        detector.phases_["level_end"],
    )
    assert "change" not in drawn(detector.set_params(report="visible").fit(x).plot())
    assert not {"phases", "best candidate"} & set(drawn(detector.fit(shifted()).plot()))
    assert "best candidate" in drawn(sn.SelfNormalizedCUSUM().fit(noise(200)).plot())


def test_the_level_of_a_walk_is_drawn_with_its_jump():
    detector = sn.ChangeDetector().fit(
        noise(900).cumsum() + 30 * (np.arange(900) > 599)
    )
    level = drawn(detector.plot())["mean"].get_ydata()
    assert_allclose(level, detector.components_["level"])
    assert np.diff(level).argmax() + 1 == detector.changepoints_[0] == 600


@pytest.mark.parametrize(
    ("levels", "tick"),
    [
        ([2000 + np.arange(200) // 12, np.arange(200) % 12 + 1], "2004"),
        ([["north"] * 200, [f"lot {k:03}" for k in range(200)]], "north lot 100"),
    ],
    ids=["months", "text"],
)
def test_ticks_of_two_levels(levels, tick):
    x = pd.Series(shifted(), pd.MultiIndex.from_arrays(levels))
    drawn(display := sn.ChangeDetector().fit(x).plot())
    assert tick in [text.get_text() for text in display.ax_.get_xticklabels()]


def two_seasons():
    days = pd.date_range("2020", periods=1100)
    year, week = (
        4 * np.sin(2 * np.pi * days.day_of_year / 365.25),
        3 * (days.day_of_week > 4),
    )
    return pd.Series(year + week + noise(1100) / 3, days), year, week


def test_a_season_with_too_many_cycles_is_no_band():
    x, year, _ = two_seasons()
    curve = drawn(sn.ChangeDetector().fit(x).plot())["season"].get_ydata()
    assert np.std(curve - year) < 0.1
    assert "season" not in drawn(sn.ChangeDetector().fit(x - year.to_numpy()).plot())


def test_components():
    x, year, week = two_seasons()
    detector = sn.ChangeDetector().fit(x)
    drawn(display := detector.plot_components())
    curves = {ax.get_ylabel(): ax.lines[0].get_ydata() for ax in display.panels_}
    assert list(curves) == ["series", "level", "yearly", "residual", "weekly"]
    assert_allclose(curves["series"], x)
    assert_allclose(curves["residual"], detector.components_["residual"])
    assert np.std(curves["yearly"] - year) < 0.1
    assert np.std(curves["weekly"] - week[-28:]) < 0.1


def test_components_of_a_named_column():
    frame = pd.DataFrame(shifted(p=2), columns=["a", "b"])
    detector, plot = (
        sn.ChangeDetector().fit(frame),
        plotting.ComponentsDisplay.from_estimator,
    )
    assert_allclose(drawn(plot(detector, column="b"))["b"].get_ydata(), frame["b"])
    with pytest.raises(ValueError, match=r"below 2, or one of a, b; got 'c'"):
        plot(detector, column="c")
    with pytest.raises(TypeError, match="for a ChangeDetector"):
        plot(sn.SelfNormalizedCUSUM().fit(frame))


def test_the_band_of_a_variance_follows_its_phases():
    returns, _ = sn.datasets.make_garch(2000, garch=0.89, random_state=0)
    detector = sn.ChangeDetector(functional="variance").fit(returns)
    (band,) = detector.plot().ax_.collections
    heights = band.get_paths()[0].vertices[:, 1] - returns.mean()
    assert detector.verdict_ == "wanders"
    assert_allclose(
        heights.max(), 2 * detector.phases_["level"].max() ** 0.5, rtol=0.01
    )
