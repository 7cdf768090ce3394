"""Programs written against a release, and what they saved, go on working."""

import json
import pickle
from functools import cache

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skchange_sn as sn
from release.cases import CASES, CHANGE, LEARNED, function_results
from release.record import RECORDS
from release.surface import arguments, breaks, surface

RELEASES = sorted(folder.name for folder in RECORDS.iterdir())
# Corrected: one odd row after constant ones may be a rare event, so the alarm for a
# step without noise comes at row 91, not 90. The change keeps its date.
A_ROW_LATER = {
    "predict": [80, 0, *[1] * 6, 108.3037975],
    "then alarms_": [1, 91],
    "then alarm_times_": [1, 91],
    "then changes_.alarm": [1, 91],
    "then changes_.alarm_time": [1, 91],
    "then n_samples_seen_": [92],
    "then detector_path_": [32, *[0] * 7, 2],
    "then threshold_path_": [32, *[95.62976134] * 7, 4590.228544],
}
# The defaults that have changed, each with its upgrade step in doc/changelog.rst.
NEW_DEFAULTS = ["skchange_sn.WildBootstrapSN has another default for prewhiten"]
ONCE_GAUSSIAN = ("relevant_learned", "relevant_learned_regression", "monitor_plain")

# These learn the noise again after they are loaded, with today's models. Their alarms
# and dates must stay, and these figures nearly.
TRAIN_AGAIN = ("monitor_open_end", "monitor_multiscale", "monitor_dips")
RELEARNED = (
    "then critical_value_",
    "then changes_.pvalue",
    "then detector_path_",
    "then null_distribution_",
    "then threshold_path_",
)


@cache
def recorded(release, what):
    records = json.loads((RECORDS / release / f"{what}.json").read_text())
    if own := records.get("monitor_constant"):
        own.update({key: x for key, x in A_ROW_LATER.items() if key in own})
    return records


by_case = pytest.mark.parametrize(
    ("release", "name"),
    [
        (release, name)
        for release in RELEASES
        for name in recorded(release, "results")
        if name != "functions"
    ],
)


def assert_holds(results, expected):
    assert set(expected) <= set(results)
    for key, values in expected.items():
        if isinstance(values[0], str):
            assert results[key] == values, key
        else:
            # Residuals about a line have the checksum 0, so only rounding is recorded.
            atol = 1e-10 if key == "components_.residual" else 0
            assert_allclose(results[key], values, rtol=1e-7, atol=atol, err_msg=key)


@pytest.mark.parametrize("release", RELEASES)
def test_names_arguments_and_defaults(release):
    now = surface()
    faults = [
        f"{address} {fault}"
        for address, entry in recorded(release, "interface").items()
        for fault in breaks(entry, now.get(address))
    ]
    assert faults == NEW_DEFAULTS


@pytest.mark.parametrize("release", RELEASES)
def test_functions(release):
    assert_holds(function_results(), recorded(release, "results")["functions"])


@pytest.mark.every(5)
@by_case
def test_fitted_attributes_and_results(release, name):
    case, record = CASES[name], recorded(release, "results")[name]
    results = case.observe(case.start())
    if name in LEARNED:  # a new fit has the same attributes, with its own values
        assert {key for key in record if not key[-1].isdigit()} <= set(results)
    else:
        assert_holds(results, record)


@pytest.mark.every(5)
@by_case
def test_saved_estimator_opens_and_goes_on(release, name):
    saved = RECORDS / release / "saved" / f"{name}.pkl"
    case, loaded = CASES[name], pickle.loads(saved.read_bytes())
    record = recorded(release, "results")[name]
    if isinstance(loaded, sn.SequentialMonitor) and release == "6e2c13c":
        # The record has the paper's dates.
        assert loaded.locate == "least-squares"
        loaded._add_parameters(locate="detector")
    expected = clone(case.estimator)
    if name in ONCE_GAUSSIAN and release == "7e15cc6":
        expected.set_params(critical_values="gaussian")
    assert repr(loaded) == repr(expected)
    if hasattr(loaded, "summary"):
        assert "rows" in loaded.summary()
    if hasattr(loaded, "plot"):
        assert loaded.plot().ax_.lines
    if isinstance(loaded, sn.ChangeDetector):
        assert (loaded.verdict_ == "changed") == loaded.reject_
        assert loaded.plot_components().ax_.lines
    results = case.observe(loaded)
    if name in LEARNED and not isinstance(loaded, sn.SequentialMonitor):
        kept = name in ONCE_GAUSSIAN  # else predict is a new fit
        record = {key: record[key] for key in record if kept or key != "predict"}
    if name in TRAIN_AGAIN:
        record = dict(record)
        for key in set(RELEARNED) & set(record):
            assert_allclose(results[key], record.pop(key), rtol=0.1, err_msg=key)
    assert_holds(results, record)


@pytest.mark.parametrize("name", ["monitor_lr_sn", "monitor_cusum", "monitor_alarm"])
def test_a_saved_monitor_keeps_its_dates_and_improves_later_ones(name):
    loaded = pickle.loads((RECORDS / "6e2c13c" / "saved" / f"{name}.pkl").read_bytes())
    case, record = CASES[name], recorded("6e2c13c", "results")[name]
    if not (had_alarm := loaded.alarm_):
        loaded.partial_fit(case.series()[case.pause :])
    assert loaded.alarms_.tolist() == record["then alarms_"][1:]
    old = record["then changepoints_"][1:]
    assert loaded.changepoints_.tolist() == (old if had_alarm else [CHANGE])
    assert had_alarm or old != [CHANGE]
    assert loaded.changes_["after"] > loaded.changes_["before"] + 1


@pytest.mark.parametrize(
    ("part", "kinds"),
    [
        (
            "functional",
            {
                "mean": "Mean",
                "variance": "Variance",
                "covariance": "Covariance",
                "correlation": "Correlation",
                "autocorrelation": "Autocorrelation",
                "median": "Quantile",
                "quantile": "Quantile",
                "rank": "Rank",
                "tail-index": "TailIndex",
                "regression": "Regression",
                "distribution": "Distribution",
            },
        ),
        (
            "critical_values",
            {
                "auto": "Automatic",
                "asymptotic": "Asymptotic",
                "simulated": "Simulated",
                "wild-bootstrap": "WildBootstrap",
                "long-memory": "LongMemory",
                "subsampling": "Subsampling",
            },
        ),
    ],
)
def test_parts_by_name(part, kinds):
    X = CASES["sn_correlation"].series()
    for name, kind in kinds.items():
        params = {"critical_values": "wild-bootstrap", part: name}
        fitted = sn.SelfNormalizedCUSUM(**params).fit(X)
        assert type(getattr(fitted, f"{part}_")).__name__ == kind


def test_what_a_strategy_is_handed():
    class Own(sn.critical_values.BaseCriticalValues):
        def null_distribution(self, statistic, scores, runner):
            assert (runner.seed, runner.n_jobs, runner.verbose) == (7, 1, 0)
            assert scores.shape == (statistic.n_samples, statistic.n_scores)
            halves = scores.reshape(2, -1, 1)
            values = statistic.resized(len(scores) // 2)(halves)
            return sn.critical_values.EmpiricalDistribution(values)

    test = sn.SelfNormalizedCUSUM(
        critical_values=Own(), alpha=0.5, random_state=7, n_jobs=1
    )
    assert test.fit(CASES["sn_gaussian"].series()).pvalue_ == 1 / 3


@pytest.mark.parametrize(
    ("later", "faults"),
    [
        (lambda X, y=None, *, alpha=0.05: 0, []),
        (lambda X=0, y=None, z=1, *, beta=2, alpha=0.05, **more: 0, []),
        (lambda X, y=None: 0, ["has lost alpha"]),
        (lambda X, y=None, *, alpha=0.1: 0, ["has another default for alpha"]),
        (lambda X, z=1, y=None, *, alpha=0.05: 0, ["takes y in another way"]),
        (lambda X, *, y=None, alpha=0.05: 0, ["takes y in another way"]),
        (lambda X, y=None, *, alpha=0.05, beta: 0, ["requires beta"]),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(later, faults):
    released = arguments(lambda X, y=None, *, alpha=0.05: 0)
    assert breaks({"arguments": released}, {"arguments": arguments(later)}) == faults


def test_the_guard_sees_changes_to_a_class():
    released = {"bases": ["BaseFunctional"], "abstract": [], "value": 1}
    assert len(breaks(released, {"bases": [], "abstract": ["more"], "value": 2})) == 3
    assert breaks(released, None) == ["is gone"]


@pytest.mark.parametrize("name", ["sn_gaussian", "segmentation", "monitor_gaussian"])
def test_auto_of_format_1_is_the_papers_law(name):
    saved = (RECORDS / "6e2c13c" / "saved" / f"{name}.pkl").read_bytes()
    assert b"auto" in saved
    for loaded in pickle.loads(saved), pickle.loads(pickle.dumps(pickle.loads(saved))):
        assert loaded.critical_values == loaded.critical_values_.noise == "gaussian"
    fresh = type(loaded)().fit(CASES[name].series())
    assert pickle.loads(pickle.dumps(fresh)).critical_values_.noise == "any"
