"""Results as flat frames, which survive a CSV file."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import skchange_sn as sn
from saved.write import FOLDER
from skchange_sn.functionals import Quantile
from support import DAYS, DETECTORS, VARIANTS, analyse, name, noise, shifted

X = pd.DataFrame({"north": shifted(size=8), "south": noise(200, seed=1)}, DAYS)
ESTIMATORS = [
    *(each for each in DETECTORS if each not in VARIANTS),
    sn.InterventionTest(at="2020-04-13"),
]


def through_csv(frame):
    assert all(np.ndim(cell) == 0 for cell in frame.to_numpy(object).ravel())
    text = frame.to_csv(index=False)
    return pd.read_csv(io.StringIO(text), parse_dates=["time"])


@pytest.mark.every(2)
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name)
def test_a_row_for_each_change_and_column(estimator):
    frame = through_csv(analyse(estimator, X).to_frame())
    assert frame["column"].tolist() == ["north", "south"]
    assert frame["time"].tolist() == [DAYS[103]] * 2
    assert frame["position"].tolist() == [103] * 2
    assert_allclose(frame["after"] - frame["before"], [8, 0], atol=1.5)
    assert (frame["pvalue"] <= 0.05).all()


@pytest.mark.parametrize(
    "estimator",
    [*ESTIMATORS, sn.PatternSegmentation(), sn.ColumnwiseTest(sn.ChangeDetector())],
    ids=name,
)
def test_no_change_and_wrong_calls(estimator):
    with pytest.raises(NotFittedError):
        clone(estimator).to_frame()
    fitted = analyse(estimator, X * 0)
    assert fitted.to_frame().empty
    assert {"position", "time", "column", "pvalue"} <= set(fitted.to_frame())
    with pytest.raises(ValueError, match=r"one of 'changes'.*'typo'"):
        fitted.to_frame("typo")


def test_the_other_tables_of_the_detector():
    Y = X.copy()
    Y.iloc[40:46, 1] -= 20
    Y.iloc[170, 0] += 30
    detector = sn.ChangeDetector().fit(Y)
    episodes = through_csv(detector.to_frame("episodes")).query("moved")
    assert episodes[["column", "position", "end"]].values.tolist() == [
        ["south", 40, 45]
    ]
    spikes = through_csv(detector.to_frame("spikes"))
    assert spikes[["column", "time"]].values.tolist() == [["north", DAYS[170]]]
    phases = through_csv(detector.to_frame("phases"))
    assert_allclose(phases["level"], np.ravel(detector.phases_["level"]))
    parts = through_csv(detector.to_frame("components"))
    total = parts[["level", "season", "covariates", "residual"]].sum(axis=1)
    assert_allclose(total, parts["value"])
    assert_allclose(parts.pivot(index="time", columns="column", values="value"), Y)


def test_one_column_is_named_too():
    flow = X["north"].mask(DAYS[20] == DAYS, 50)
    detector = sn.ChangeDetector().fit(flow)
    for table in "changes", "phases", "spikes", "components":
        assert set(detector.to_frame(table)["column"]) == {"north"}


@pytest.mark.parametrize(
    ("functional", "columns"),
    [
        (Quantile([0.25, 0.75]), ["north", "south"] * 2),
        ("correlation", ["north, south"]),
        ("regression", ["intercept", "north"]),
    ],
)
def test_other_parameters(functional, columns):
    detector = sn.ChangeDetector(functional=functional, n_changes=1).fit(X)
    frame = detector.to_frame()
    assert frame["column"].tolist() == columns
    assert frame["parameter"].is_unique
    assert_array_equal(frame["after"], np.ravel(detector.changes_["after"]))


def test_years_beside_months_become_dates():
    index = pd.MultiIndex.from_product([range(2000, 2020), range(1, 13)])[:200]
    frame = sn.ChangeDetector().fit(pd.Series(shifted(), index)).to_frame()
    assert through_csv(frame)["time"].tolist() == [pd.Timestamp("2008-08")]


def test_an_effect_is_there_whether_significant_or_not():
    test = sn.InterventionTest(at="2020-04-13").fit(X["south"])
    (effect,) = through_csv(test.to_frame("effects")).itertuples()
    assert not test.reject_
    assert (effect.effect, effect.pvalue) == pytest.approx((test.effect_, test.pvalue_))
    assert_allclose([effect.effect_low, effect.effect_high], test.effect_interval_)
    assert_allclose(test.to_frame("components")["counterfactual"], test.counterfactual_)


@pytest.mark.slow
def test_a_monitors_history():
    frame = sn.SequentialMonitor().fit(X).to_frame("history")
    assert through_csv(frame)["time"].tolist() == [DAYS[103]] * 2
    assert_allclose(frame["after"] - frame["before"], [8, 0], atol=0.6)


def test_a_new_pattern():
    x = np.sin(np.arange(600) / np.repeat([3, 5], 300))
    fitted = sn.PatternSegmentation().fit(pd.DataFrame({"x": x, "y": x**2}))
    frame = fitted.to_frame()
    assert frame["position"].tolist() == fitted.changepoints_.tolist() != []
    assert set(frame["column"]) == {"x, y"}


def long_table():
    table = X.rename_axis("day").reset_index().melt("day", var_name="shop")
    return table.assign(cost=-table["value"])


def test_many_series():
    test = sn.ColumnwiseTest(sn.ChangeDetector(), by="shop").fit(long_table())
    frame = through_csv(pickle.loads(pickle.dumps(test)).to_frame())
    assert frame[["shop", "column"]].values.tolist() == [
        ["north", "value"],
        ["north", "cost"],
    ]
    assert_allclose(frame["size"], [8, -8], atol=0.5)
    assert test.to_frame("results")["reject"].tolist() == [True, True, False, False]


def test_many_series_with_several_parameters():
    detector = sn.ChangeDetector(functional=Quantile([0.25, 0.75]))
    frame = through_csv(sn.ColumnwiseTest(detector).fit(X).to_frame())
    assert frame["column"].tolist() == ["north"] * 2
    assert_allclose(frame["before"], [-0.67, 0.67], atol=0.3)


@pytest.mark.parametrize(
    "index",
    [DAYS, DAYS.strftime("%d/%m/%Y"), DAYS.to_period(), DAYS.tz_localize("CET")],
)
def test_the_time_line_of_many_series(index):
    Y = X.assign(east=-shifted(at=40, seed=2)).set_axis(index)
    ax = sn.ColumnwiseTest(sn.ChangeDetector()).fit(Y).plot().ax_
    assert [label.get_text() for label in ax.get_yticklabels()] == ["east", "north"]
    marks = {line.get_label(): line.get_xydata() for line in ax.lines}
    start = ax.lines[0].get_xydata()[0, 0]
    assert_allclose(
        [*marks["fall"], *marks["rise"]], [[start + 40, 0], [start + 103, 1]], atol=0.05
    )


@pytest.mark.slow
def test_a_time_line_without_changes_or_dates():
    test = sn.ColumnwiseTest(sn.SelfNormalizedCUSUM())
    assert test.fit(noise(200, 3)).plot().ax_.get_title().startswith("0 of 3")
    ax = test.fit(shifted(p=50)).plot().ax_
    assert_allclose(ax.lines[1].get_xdata(), [103] * 50, atol=1)


@pytest.mark.parametrize("version", range(8, 14))
def test_fits_of_earlier_releases(version):
    for fitted in pickle.loads((FOLDER / f"v{version}_remeasured.pkl").read_bytes()):
        assert fitted.to_frame()["position"].tolist() == [*fitted.changes_["position"]]
        assert fitted.plot().ax_.lines


def test_the_size_of_an_intervention_is_its_effect():
    Y = X.add(5.0 * (np.arange(200) >= 103), axis=0)
    test = sn.InterventionTest(at=103, controls="south").fit(Y)
    (change,) = test.to_frame().itertuples()
    assert change.size == test.effect_ == pytest.approx(8, abs=1)
    assert [change.size_low, change.size_high] == test.effect_interval_.tolist()


def test_a_name_with_brackets_is_kept():
    test = sn.ColumnwiseTest(sn.ChangeDetector()).fit(X.add_suffix(" ($)"))
    assert test.to_frame()["column"].tolist() == ["north ($)"]


def test_categories_and_an_empty_history():
    mix = pd.Series(["a", "b"] * 50 + ["c"] * 100, DAYS, "category", "channel")
    assert len(sn.ChangeDetector().fit(mix).to_frame()["parameter"].unique()) == 3
    assert sn.SequentialMonitor().fit(X["south"]).to_frame("history").empty
