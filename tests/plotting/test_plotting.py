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
    assert display.ax_.get_legend().get_texts()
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


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize(
    "estimator", [sn.SelfNormalizedCUSUM(), sn.SequentialMonitor()], ids=name
)
def test_any_index(estimator, index):
    lines = drawn(analyse(estimator, pd.Series(shifted(), index=INDEXES[index])).plot())
    assert {"change", "alarm"} & set(lines)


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


def test_other_units_get_a_second_axis():
    display = sn.SelfNormalizedCUSUM(functional="covariance").fit(noise(50, 3)).plot()
    assert display.figure_.axes[1].get_ylabel() == "covariance"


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


def test_monitor_plot_needs_no_estimate_from_the_one_changed_row():
    class SampleVariance(OwnVariance):
        def estimate(self, X):
            return X.var(axis=0, ddof=1)  # warns on one row

    monitor = sn.SequentialMonitor(functional=SampleVariance()).fit(np.ones(50))
    lines = drawn(monitor.partial_fit([1, 1, 5]).plot())
    assert lines["alarm"].get_xdata()[0] == 52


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


def test_monitor_leaves_a_long_gap_open():
    x = pd.Series(noise(300), pd.date_range("2020", periods=300))
    x.iloc[[120, *range(150, 200)]] = np.nan
    monitor = watch(x, 100, nan_policy="omit", horizon=3)
    assert np.isnan(drawn(monitor.plot())["value"].get_ydata()).sum() == 1
    assert monitor.partial_fit(0.0).plot().stream_times[-1] == 300  # it has no date
