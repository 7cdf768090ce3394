import datetime
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skchange_sn import ChangeDetector, ColumnwiseTest, InterventionTest
from skchange_sn.datasets import load_co2, load_nile, make_ar
from skchange_sn.model_selection import WholeSeriesSplit
from skchange_sn.plotting import InterventionDisplay
from support import (
    DAYS,
    INDEXES,
    assert_rate,
    assert_too_many,
    noise,
    rejections,
    shifted,
    slow,
)

T = np.arange(200)
AFTER = T >= 100
PLAIN = {"noise": "independent", "trend": False, "shapes": ["step"]}


def ar(rng, phi, n=200):
    return make_ar(n, coef=phi, random_state=rng)[0]


def words(fitted):
    return " ".join(fitted.summary().split())


def test_independent_noise_gives_the_t_test():
    x = np.random.default_rng(0).random(60) + 5 + 0.15 * (np.arange(60) >= 25)
    test, expected = (
        InterventionTest(at=25, **PLAIN).fit(x),
        stats.ttest_ind(x[25:], x[:25]),
    )
    assert test.pvalue_ == pytest.approx(expected.pvalue, 1e-6)
    assert_allclose(test.effect_interval_, expected.confidence_interval(), 1e-5)
    assert test.relative_effect_ == pytest.approx(x[25:].mean() / x[:25].mean() - 1)
    assert test.cumulative_effect_ == pytest.approx(35 * test.effect_)
    assert_allclose(test.counterfactual_, x[:25].mean())
    assert test.statistic_ == pytest.approx(stats.norm.isf(expected.pvalue / 2), 1e-5)


NOISES = {
    "AR(0.7)": lambda rng: ar(rng, 0.7, 60),
    "walk": lambda rng: rng.standard_normal(60).cumsum(),
    "t(3)": lambda rng: rng.standard_t(3, 60),
    "flags": lambda rng: 1.0 * (rng.random(60) < 0.1),
}


@pytest.mark.parametrize("kind", ["AR(0.7)", slow("walk"), slow("t(3)"), slow("flags")])
def test_size(kind):
    assert_rate(rejections(InterventionTest(), NOISES[kind], 150), 150, 0, 0.05)


@pytest.mark.parametrize("kind", ["AR(0.7)", "walk"])
def test_size_of_the_t_test(kind):
    rng = np.random.default_rng(0)
    pvalues = [
        stats.ttest_ind(*NOISES[kind](rng).reshape(2, -1))[1] for _ in range(150)
    ]
    assert_too_many(np.mean(np.less(pvalues, 0.05)), 150, 0.05)


def test_a_known_date_has_more_power_than_a_search():
    def make(rng):
        return rng.standard_normal(200) + 0.4 * AFTER

    known = rejections(InterventionTest(), make, 100)
    assert_rate(known, 100, 0.6, 1)
    assert known > rejections(ChangeDetector(), make, 100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("params", "effect"),
    [
        ({}, 1.5 * AFTER),
        slow({}, np.interp(T, [99, 119], [0, 4])),
        slow({}, 6 * AFTER * np.exp((100 - T) / 15)),
        slow({}, 0.1 * (T - 99) * AFTER),
        slow({"effect": "slope"}, 0.05 * (T - 99) * AFTER),
        slow({"effect": "both"}, (2 - 0.01 * (T - 100)) * AFTER),
        slow({"until": 129}, 2.0 * (AFTER & (T < 130))),
        slow({"until": 129}, 2.0 * AFTER),
    ],
)
def test_interval_covers(params, effect):
    rng, test = np.random.default_rng(0), InterventionTest(at=100, **params)
    true = effect[100 : params.get("until", 199) + 1].mean()
    ends = np.array(
        [test.fit(effect + ar(rng, 0.3)).effect_interval_ for _ in range(50)]
    )
    assert_rate(np.mean((ends[:, 0] < true) & (true < ends[:, 1])), 50, 0.95, 1)
    assert np.median(ends[:, 0]) > 0


@pytest.mark.slow
@pytest.mark.parametrize("adds", [True, slow(False)])
def test_the_effect_on_skewed_rows_is_that_on_their_mean(adds):
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        plain = rng.lognormal(size=200)
        x = plain + AFTER if adds else plain * (1 + AFTER)
        low, high = InterventionTest().fit(x).effect_interval_
        covered.append(low < np.mean((x - plain)[100:]) < high)
    assert_rate(np.mean(covered), 40, 0.95, 1)


@pytest.mark.slow
def test_a_faint_trend_is_seldom_an_effect():
    def make(rng):
        return rng.standard_normal(200) + T / 200

    assert_too_many(rejections(InterventionTest(trend=False), make, 200), 200, 0.2)
    assert_rate(rejections(InterventionTest(), make, 40), 40, 0, 0.2)
    assert_rate(rejections(InterventionTest(trend=True), make, 40), 40, 0, 0.05)


@pytest.mark.slow
def test_dates_at_random_in_a_real_series():
    weekly = load_co2(as_frame=True).data["1985":]
    rows = np.random.default_rng(0).integers(20, len(weekly) - 20, 12)
    fits = (
        InterventionTest(at=weekly.index[k], nan_policy="omit").fit(weekly)
        for k in rows
    )
    assert_rate(np.mean([fit.reject_ for fit in fits]), 12, 0, 0.05)


def test_a_ramp_is_named():
    test = InterventionTest().fit(noise(200) + np.interp(T, [99, 119], [0, 8]))
    assert 16 <= int(re.search(r"over about (\d+) rows", words(test))[1]) <= 26
    assert "Warning" not in words(test)
    assert "Course" not in words(InterventionTest().fit(shifted(at=100)))


def test_a_slope():
    x = pd.Series(noise(200) + 0.1 * T + 0.2 * (T - 99) * AFTER, DAYS)
    test = InterventionTest(at=DAYS[100], effect="slope").fit(x)
    assert test.effect_ == pytest.approx(10.1, abs=1)
    assert_allclose(test.counterfactual_, 0.1 * T, atol=1.5)
    assert re.search(r"slope changes by 0\.(19|2)\d* per day", words(test))


def test_both_sees_a_jump_that_fades_to_a_mean_of_zero():
    test = InterventionTest(effect="both").fit(
        noise(200) + (3 - 0.06 * (T - 99.5)) * AFTER
    )
    assert test.reject_
    assert test.effect_interval_[0] < 0 < test.effect_interval_[1]
    assert re.search(r"a difference of.*it starts at (2\.[5-9]|3\.[0-4])", words(test))


def test_no_affected_row_is_a_spike():
    test = InterventionTest(at=100, until=106).fit(noise(200) + 300 * (T == 103))
    assert_allclose(test.counterfactual_, 0, atol=1)
    assert test.cumulative_effect_ == pytest.approx(300, abs=10)


def test_until():
    x = noise(200) + 5 * (AFTER & (T < 110))
    test = InterventionTest(at=100, until=109).fit(x)
    assert test.changepoints_.tolist() == [100, 110]
    assert_array_equal(test.labels_, AFTER + 1 * (T >= 110))
    assert test.cumulative_effect_ == pytest.approx(
        np.sum((x - test.counterfactual_)[100:110])
    )
    assert_allclose(test.counterfactual_, 0, atol=0.3)


def test_one_far_row_is_an_effect_and_no_spike():
    test = InterventionTest(at=100, until=100).fit(noise(200) + 30 * (T == 100))
    assert test.effect_ == pytest.approx(30, abs=2)


@pytest.mark.every(2)
@pytest.mark.parametrize("link", ["auto", "identity", "sqrt", "log"])
def test_results_are_in_the_units_of_the_series(link):
    x = 100 * np.exp(0.2 * noise(200)) * np.where(AFTER, 2, 1)
    test = InterventionTest(link=link).fit(x)
    assert test.relative_effect_ == pytest.approx(1, abs=0.12)
    assert test.effect_ == pytest.approx(np.mean((x - test.counterfactual_)[100:]))
    low, high = test.relative_effect_interval_
    assert low < test.relative_effect_ < high
    bound = InterventionTest(link=link, delta=test.effect_interval_[0]).fit(x)
    assert bound.pvalue_ == pytest.approx(0.025, abs=1e-3)


def test_a_season_and_growth_go_on_in_the_counterfactual():
    plain = 50 * np.exp(0.01 * T + 0.3 * np.sin(T * np.pi / 6))
    x = plain * np.exp(0.03 * noise(200)) * np.where(AFTER, 0.8, 1)
    test = InterventionTest().fit(
        pd.Series(x, pd.period_range("2000", periods=200, freq="M"))
    )
    assert (test.season_, test.link_) == ([12], "log")
    assert test.relative_effect_ == pytest.approx(-0.2, abs=0.02)
    assert_allclose(test.counterfactual_, plain, 0.04)


@pytest.mark.every(2)
@pytest.mark.parametrize("sign", [1, -1])
def test_delta(sign):
    x = sign * shifted(at=100, size=2)
    pvalues = [
        InterventionTest(delta=delta).fit(x).pvalue_ for delta in (0, 1, 2, 3, 1e9)
    ]
    assert pvalues == sorted(pvalues)
    assert pvalues[1] < 0.05 < pvalues[2]
    assert pvalues[-1] == pytest.approx(1)


def test_a_control_series():
    control = noise(200, seed=1).cumsum()
    X = pd.DataFrame({"y": 2 * control + shifted(at=100, size=1.2), "control": control})
    test = InterventionTest(covariates="control").fit(X)
    assert test.reject_
    assert not InterventionTest().fit(X["y"]).reject_
    assert test.coef_ == pytest.approx([2], abs=0.1)
    assert_allclose(test.counterfactual_, 2 * control, atol=0.6)
    assert "Warning" not in words(test)


def test_a_control_that_steps_too():
    control = shifted(at=100, size=3, seed=1)
    X = pd.DataFrame({"y": control + noise(200), "control": control})
    text = words(InterventionTest(covariates="control").fit(X))
    assert re.search("Warning: the covariate control itself steps at row 100", text)
    with pytest.raises(ValueError, match=r"'control'.*cannot be told apart"):
        InterventionTest(covariates="control").fit(X.assign(control=AFTER))


def test_an_exposure_gives_rates_and_a_total_of_events():
    rng = np.random.default_rng(0)
    births = rng.integers(100, 3000, 200)
    deaths = rng.binomial(births, np.where(AFTER, 0.05, 0.1))
    test = InterventionTest(exposure=0).fit(np.c_[births, deaths])
    assert test.effect_ == pytest.approx(-0.05, abs=0.003)
    assert test.cumulative_effect_ == pytest.approx(-0.05 * births[100:].sum(), 0.06)
    assert test.segment_estimates_[1] == pytest.approx(
        deaths[100:].sum() / births[100:].sum()
    )


@pytest.mark.parametrize(
    ("signal", "warning"),
    [
        (3 * (T >= 90), "had begun to move before the date.*row (89|90)"),
        (np.interp(T, [75, 115], [0, 8]), "had begun to move before the date"),
        (4 * (T >= 30) + 4 * AFTER, "also moved before the date.*row 30"),
        (4 * (T >= 150), "moved after the date.*row 150.*none at the date"),
    ],
)
def test_changes_at_other_dates_are_named(signal, warning):
    assert re.search(
        f"Warning: the series {warning}",
        words(InterventionTest().fit(noise(200) + signal)),
    )


@pytest.mark.slow
def test_a_change_at_the_date_is_seldom_warned_of():
    fits = (InterventionTest().fit(shifted(at=100, size=2, seed=s)) for s in range(40))
    assert_rate(np.mean(["Warning" in fit.summary() for fit in fits]), 40, 0, 0.05)


def test_summary():
    test = InterventionTest(at=1899).fit(load_nile())
    text = words(test)
    assert "a significant effect from 1899 (p = " in text
    assert re.search(
        r"averaged 850, against 1\d+ without the intervention: down by 2\d\d "
        r"\(95 % interval \d+ to \d+\), or 2\d\.\d %",
        text,
    )
    assert (
        test.set_params(at=1950, effect="slope").summary()
        == InterventionTest(at=1899).fit(load_nile()).summary()
    )
    assert " %" not in words(InterventionTest().fit(shifted(at=100))).partition(")")[
        2
    ].partition("Total")[0].replace("95 %", "")


@pytest.mark.every(7)
@pytest.mark.parametrize("index", INDEXES)
def test_each_kind_of_label(index):
    labels = INDEXES[index]
    test = InterventionTest(at=labels[103], until=labels[150])
    test.fit(pd.Series(shifted(), labels))
    assert test.changepoints_.tolist() == [103, 151]
    assert "(row 103)" in pickle.loads(pickle.dumps(test)).summary()


HOURS = pd.date_range("2020-03-01", periods=200, freq="h", tz="Europe/Berlin")
MONTHS = pd.date_range("2000-01", periods=200, freq="ME")


@pytest.mark.every(5)
@pytest.mark.parametrize(
    ("index", "at", "until", "rows"),
    [
        (DAYS, "2020-03", "2020-04", [60, 121]),
        (DAYS, "2020Q2", "2020Q2", [91, 182]),
        (DAYS, "2020/03/05", pd.Period("2020-04"), [64, 121]),
        (DAYS, datetime.date(2020, 3, 5), np.datetime64("2020-03-20"), [64, 80]),
        (DAYS, 64, np.int64(79), [64, 80]),
        (DAYS.strftime("%d.%m.%Y"), "2020-03-05", "20.03.2020", [64, 80]),
        (HOURS, "2020-03-03", "2020-03-04", [48, 96]),
        (HOURS, "2020-03-03T00:00Z", pd.Timestamp("2020-03-04", tz="UTC"), [49, 74]),
        (MONTHS, "2005", "2006-02", [60, 74]),
        (MONTHS - pd.offsets.MonthBegin(), "2005-01-15", "2006-02-01", [60, 74]),
        (MONTHS.to_period(), "2005-01-10", "2006-02-01", [60, 74]),
        (INDEXES["years"], 1900, "1910", [99, 110]),
        (INDEXES["years"], 99, 109, [99, 110]),
        (T * 2.5, 101, 200, [41, 81]),
    ],
)
def test_ways_to_write_a_date(index, at, until, rows):
    x = noise(200) + 9 * ((rows[0] <= T) & (rows[1] > T))
    test = InterventionTest(at=at, until=until).fit(pd.Series(x, index))
    assert test.changepoints_.tolist() == rows


@pytest.mark.every(7)
@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"at": "2019-06-01"}, "outside the series.*2020-01-01 to 2020-07-18"),
        ({"at": "2021"}, "outside the series"),
        ({"at": 2020}, "outside the series.*as text"),
        ({"at": -5}, "outside the series"),
        ({"at": "2020-01-02"}, "too near an end.*1 usable row.*before"),
        ({"at": 198}, "too near an end.*2 usable"),
        ({"at": "spring"}, "no label of X.*'2020-03-15'"),
        ({"at": [50, 90]}, "at has 2 date.*until has 0"),
        ({"at": [50, 90], "until": [60]}, "at has 2 date.*until has 1"),
        ({"at": [], "until": []}, "at has 0 date"),
        ({"at": [50, 90], "until": [95, 99]}, "at=50 to until=95.*at=90.*overlap"),
        ({"at": [50, 90], "until": [None, 99]}, "overlap"),
        ({"at": [50, 90], "until": [60, 80]}, "at=90 to until=80.*0 row"),
        ({"at": 100, "until": 50}, "until=50.*0 row"),
        ({"at": 100, "until": 101, "effect": "slope"}, "needs 3"),
        ({"until": "2030"}, "until=2030 lies outside"),
        ({"effect": "jump"}, "'effect'"),
        ({"delta": -1}, "'delta'"),
    ],
)
def test_bad_arguments_lose_no_state(params, message):
    x = pd.Series(shifted(at=100), DAYS)
    test = InterventionTest().fit(x)
    before = test.summary()
    with pytest.raises(ValueError, match=message):
        test.set_params(**params).fit(x)
    assert test.summary() == before


def test_a_date_needs_dates():
    with pytest.raises(ValueError, match="no dates: give a row number"):
        InterventionTest(at="2020-03-01").fit(noise(200))


@pytest.mark.every(2)
@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.Series,
        pl.Series,
        lambda x: x * 1e150,
        lambda x: x * -1e-150,
        lambda x: x + 1e9,
    ],
)
def test_forms_and_units(form):
    x = shifted(at=100, size=0.5)
    expected = InterventionTest().fit(x).pvalue_
    assert InterventionTest().fit(form(x)).pvalue_ == pytest.approx(expected, 1e-4)


def test_series_without_noise():
    constant = InterventionTest().fit(np.full(50, 0.1))
    assert (constant.pvalue_, constant.effect_) == (1, 0)
    step = InterventionTest().fit(np.repeat([5.0, 2.0], 25))
    assert step.reject_
    assert step.effect_ == pytest.approx(-3)
    assert not InterventionTest().fit(0.1 * T).reject_
    assert "nan" not in constant.summary() + step.summary()


def test_gaps():
    x = shifted(at=100)
    x[[3, 99, 100, 150]] = np.nan
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        InterventionTest(at=100).fit(x)
    test = InterventionTest(at=100, nan_policy="omit").fit(x)
    assert test.changepoints_.tolist() == [101]
    assert test.cumulative_effect_ == pytest.approx(98 * test.effect_)
    assert np.isfinite(test.counterfactual_).all()


def test_several_columns():
    a, b = shifted(at=100, size=0.6), noise(200, seed=1)
    alone, test = InterventionTest().fit(a), InterventionTest().fit(np.c_[a, b, 2 * b])
    assert test.pvalue_ == pytest.approx(1 - (1 - alone.pvalue_) ** 2)
    assert test.effect_[0] == pytest.approx(alone.effect_)
    assert (test.effect_interval_.shape, test.counterfactual_.shape) == (
        (3, 2),
        (200, 3),
    )
    assert "Name control series in controls" in words(test)


@pytest.mark.slow
def test_columnwise_shares_the_known_columns():
    control = noise(200, seed=1).cumsum()
    X = pd.DataFrame(
        {
            "a": control + noise(200),
            "control": control,
            "b": control + shifted(at=100, seed=2),
        },
        DAYS,
    )
    one = InterventionTest(at="2020-04-10", covariates=["control"])
    test = ColumnwiseTest(one).fit(X)
    results = pd.DataFrame(test.results_).set_index("column")
    assert results["reject"].to_dict() == {"a": False, "b": True}
    assert results["effect"]["b"] == pytest.approx(one.fit(X[["b", "control"]]).effect_)
    assert_array_equal(test.predict(X), np.c_[0 * T, 0 * T, AFTER])
    assert "an effect of" in words(test)
    long = pd.concat(
        {key: X[[key, "control"]].set_axis(["y", "control"], axis=1) for key in "ab"}
    )
    assert_allclose(ColumnwiseTest(one).fit(long).pvalues_, test.pvalues_)


def test_pipeline_and_grid_search():
    x = pd.DataFrame({"y": shifted(at=100)}, DAYS)
    scaler = StandardScaler().set_output(transform="pandas")
    pipeline = make_pipeline(scaler, InterventionTest(at="2020-04-10")).fit(x)
    assert_array_equal(pipeline.predict(x), AFTER)
    assert InterventionDisplay.from_estimator(pipeline).start == 100
    search = GridSearchCV(InterventionTest(), {"at": [60, 100]}, cv=WholeSeriesSplit())
    assert search.fit(x, 1 * AFTER).best_params_ == {"at": 100}


def test_plot():
    test = InterventionTest(at=1899).fit(load_nile())
    above, below = test.plot().panels_
    assert_allclose(above.lines[1].get_ydata(), test.counterfactual_)
    assert below.lines[1].get_ydata()[-1] == pytest.approx(test.cumulative_effect_)
    with pytest.raises(TypeError, match="for an InterventionTest"):
        InterventionDisplay.from_estimator(ChangeDetector().fit(load_nile()))
