import inspect
import io
import pickle
import re

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from saved.write import (
    FOLDER,
    channels,
    echo,
    gappy,
    monitor,
    monthly,
    nile,
    outage,
    shop,
    troubled,
    visits,
)
from skchange_sn import (
    ChangeDetector,
    InterventionTest,
    PatternSegmentation,
    SelfNormalizedCUSUM,
    __version__,
)
from skchange_sn._core import component as _component
from skchange_sn._statistics import gls
from support import DETECTORS, PUBLIC, OwnVariance, analyse, name, shifted

VERSIONS = range(1, _component.FORMAT_VERSION + 1)


@pytest.mark.parametrize("version", VERSIONS)
def test_released_test_opens(version):
    test = pickle.loads((FOLDER / f"v{version}_test.pkl").read_bytes())
    assert test.statistic_ == pytest.approx(21.796272)
    assert list(test.change_times_) == [nile().index[28]]
    assert "2020-01-29 (row 28)" in test.summary()
    assert test.predict_changepoints(nile()[::-1].to_numpy()).tolist() == [72]


@pytest.mark.every(5)
@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("file", "seen", "status"),
    [("monitoring.pkl", 30, "monitoring"), ("training.joblib", 45, "training")],
)
def test_released_monitor_continues(version, file, seen, status):
    loaded = joblib.load(FOLDER / f"v{version}_{file}")
    assert (loaded.n_samples_seen_, loaded.status_) == (seen, status)
    with pytest.raises(ValueError, match="repeats"):
        loaded.partial_fit(nile()[seen - 1 :])
    loaded.partial_fit(nile()[seen:])
    assert loaded.changepoints_[0] == 28
    assert list(loaded.alarm_times_) == list(monitor(100).alarm_times_)
    assert_allclose(loaded.detector_path_, monitor(100).detector_path_)
    assert loaded.changes_["before"][0] == pytest.approx(nile()[:28].mean())
    assert loaded.plot().stream_ax_.lines


@pytest.mark.every(5)
@pytest.mark.parametrize("version", VERSIONS[3:])
def test_released_endless_monitors_continue(version):
    for loaded in pickle.loads((FOLDER / f"v{version}_endless.pkl").read_bytes()):
        assert (loaded.n_samples_seen_, len(loaded.alarms_)) == (130, 1)
        changes = loaded.partial_fit(outage()[130:]).changes_
        assert list(changes["time"]) == list(outage().index[[100, 200]])
        assert changes["after"] == pytest.approx([-10, 0], abs=0.5)


@pytest.mark.every(5)
@pytest.mark.parametrize(
    "estimator", [*DETECTORS, InterventionTest(), PatternSegmentation()], ids=name
)
def test_pickles_name_only_public_classes_and_numpy(estimator):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    X = pd.Series(shifted(), index=pd.period_range("2000", periods=200, freq="M"))
    Recorder(io.BytesIO(pickle.dumps(analyse(estimator, X)))).load()
    assert {module for module in modules if not module.startswith("numpy")} == {
        "skchange_sn",
        "skchange_sn.critical_values",
        "skchange_sn.functionals",
    }


def test_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_component, "FORMAT_VERSION", _component.FORMAT_VERSION + 1)
        saved = pickle.dumps(monitor(30))
    with pytest.raises(ValueError, match="Upgrade skchange_sn"):
        pickle.loads(saved)


@pytest.mark.parametrize("version", VERSIONS[10:])
def test_released_monitors_with_a_history_continue(version):
    fresh, rest = troubled(280)
    saved = pickle.loads((FOLDER / f"v{version}_history.pkl").read_bytes())
    for loaded, own in zip(saved, fresh, strict=True):
        assert loaded.history_changes_["position"].tolist() == [100, 200, 240]
        assert loaded.partial_fit(rest).changepoints_.tolist() == [300]
        assert_array_equal(loaded.alarms_, own.partial_fit(rest).alarms_)


@pytest.mark.parametrize("version", VERSIONS[12:])
def test_released_patterns_and_categories_open(version):
    saved = (FOLDER / f"v{version}_shapes.pkl").read_bytes()
    patterns, detector, watching = pickle.loads(saved)
    ((first, last),) = patterns.changepoint_interval()
    assert first <= 300 <= last
    assert patterns.plot().windows_ax_.lines
    assert "row 900" in detector.summary()
    assert watching.partial_fit(channels()[800:]).changepoints_.tolist() == [900]
    assert "'app'" in watching.summary()


def names_in(fields):
    for key, value in fields.items():
        yield key
        if isinstance(value, dict):
            yield from names_in(value)


@pytest.mark.parametrize("which", [0, 1])
def test_a_monitor_saves_named_fields(which):
    saved = troubled(320)[0][which].__getstate__()
    assert saved["library_version"] == __version__
    assert saved["checkpoint"]["status"] == "alarm"
    assert [name for name in names_in(saved) if name.startswith("_")] == []


def test_a_field_may_be_missing_but_not_unknown():
    saved, loaded = monitor(30).__getstate__(), clone(monitor(30))
    del saved["checkpoint"]["history"], saved["checkpoint"]["lookback"]
    loaded.__setstate__(saved)
    assert_array_equal(loaded.partial_fit(nile()[30:]).alarms_, monitor(100).alarms_)
    saved["checkpoint"]["from_the_future"] = 1
    with pytest.raises(ValueError, match="Upgrade skchange_sn"):
        clone(loaded).__setstate__(saved)


def test_memory_mapped_monitor_continues(tmp_path):
    joblib.dump(monitor(30), tmp_path / "monitor")
    loaded = joblib.load(tmp_path / "monitor", mmap_mode="r").partial_fit(nile()[30:])
    assert_array_equal(loaded.detector_path_, monitor(100).detector_path_)


@pytest.mark.parametrize("version", VERSIONS)
def test_pickle_that_names_its_classes_as_text_opens(version):
    saved = (FOLDER / f"v{version}_blank.pkl").read_bytes()
    assert b"_blank" in saved
    test = pickle.loads(saved)
    assert test.predict_changepoints(nile()[::-1].to_numpy()).tolist() == [72]
    assert test.pvalue_ < 0.05
    # The saved value has the rounding of the machine that wrote it.
    assert test.pvalue_at(100) == pytest.approx(test.pvalue_, rel=1e-12)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol(protocol):
    loaded = pickle.loads(pickle.dumps(monitor(30), protocol)).partial_fit(nile()[30:])
    assert_array_equal(loaded.detector_path_, monitor(100).detector_path_)


@pytest.mark.parametrize(
    "estimator", [ChangeDetector(), InterventionTest(at=28)], ids=name
)
def test_a_fit_saves_named_fields_with_defaults(estimator):
    saved = clone(estimator).fit(nile()).__getstate__()
    assert saved["library_version"] == __version__
    assert [name for name in names_in(saved) if name.startswith("_")] == []
    del saved["result"]["rates"]
    loaded = clone(estimator)
    loaded.__setstate__(saved)
    assert loaded.changepoints_.tolist() == [28]
    saved["result"]["from_the_future"] = 1
    with pytest.raises(ValueError, match="Upgrade skchange_sn"):
        clone(estimator).__setstate__(saved)


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_opening_and_summarising_a_fit_runs_no_model(version, monkeypatch):
    monkeypatch.setattr(gls, "_eliminate", None)
    detector = pickle.loads((FOLDER / f"v{version}_detector.pkl").read_bytes())
    assert detector.changepoints_.tolist() == [28]
    if detector.trend:  # else the summary looks for one
        assert "the mean changed once" in detector.summary()
    with pytest.raises(TypeError):
        clone(detector).fit(nile())


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_released_detector_opens(version):
    detector = pickle.loads((FOLDER / f"v{version}_detector.pkl").read_bytes())
    assert (detector.season, detector.trend) == (
        ("auto",) * 2 if version > 2 else (None, False)
    )
    assert detector.changes_["before"] == pytest.approx([1097.75])
    assert detector.coef_.size == detector.holidays_.size == 0
    assert "2020-01-29 (row 28)" in detector.summary()
    fresh = clone(detector).fit(nile())
    assert (detector.verdict_, detector.report) == ("changed", "significant")
    lows = {11: -319.442195, 12: -321.110405, 13: -321.110405}
    low = lows.get(version, -319.259894)
    # Formats before 7 held no intervals, and get those of batches.
    assert_allclose(detector.changes_["size_low"], low, 0.1 if version < 7 else 1e-7)
    assert_allclose(detector.phases_["level"], fresh.phases_["level"])
    assert_allclose(detector.components_["level"], fresh.components_["level"])
    assert detector.plot().ax_.lines
    assert detector.predict_changepoints(nile()[::-1].to_numpy()).tolist() == [72]


@pytest.mark.parametrize("version", VERSIONS[2:])
def test_released_seasons_open(version):
    remover, detector = pickle.loads((FOLDER / f"v{version}_seasons.pkl").read_bytes())
    assert_allclose(
        remover.transform(monthly()[100:]),
        remover.fit(monthly()).transform(monthly())[100:],
        atol=0.3,
    )
    assert re.search(
        r"yearly season.*steady trend, up by 0\.1", detector.summary(), re.S
    )
    assert detector.components_["residual"].std() == pytest.approx(1, abs=0.15)
    assert detector.plot().ax_.lines


@pytest.mark.every(3)
@pytest.mark.parametrize("version", VERSIONS[7:])
def test_released_fits_with_known_columns_open(version):
    for loaded in pickle.loads((FOLDER / f"v{version}_informed.pkl").read_bytes()):
        assert loaded.changepoints_.tolist() == [120]
        assert loaded.coef_ == pytest.approx([0.02], abs=0.003)
        assert re.search(r"unit of visits.*heat.*1 given date", loaded.summary(), re.S)
        later = loaded.predict_changepoints(shop()[20:])
        assert_array_equal(later, clone(loaded).fit(shop()[20:]).changepoints_)
        assert later[-1] == 100
        assert loaded.plot().ax_.lines


@pytest.mark.parametrize("version", VERSIONS[8:])
def test_released_fits_on_tables_open(version):
    test, detector, live = pickle.loads(
        (FOLDER / f"v{version}_tables.pkl").read_bytes()
    )
    live.partial_fit(visits().iloc[1000:, 1:])
    assert test.changes_["shop"].tolist() == ["south"]
    for changes in test.changes_, detector.changes_, live.changes_:
        assert list(changes["time"]) == [pd.Timestamp("2020-05-30")]
    for loaded in detector, live:
        assert re.search(r"weekly season.*Repeats", loaded.summary(), re.S)


@pytest.mark.parametrize("version", VERSIONS[7:])
def test_released_fits_that_would_now_be_made_otherwise_open(version):
    saved = (FOLDER / f"v{version}_remeasured.pkl").read_bytes()
    detector, test, live = pickle.loads(saved)
    assert ("Repeats" in detector.summary()) == (version > 8)
    assert detector.components_["level"][[449, 450]].round(-1).tolist() == [110, 140]
    assert list(test.changes_["time"]) == [nile().index[28]]
    assert live.partial_fit(echo()[450:]).status_ == "monitoring"


class OwnTest(SelfNormalizedCUSUM):
    pass


def test_subclasses_keep_their_own_address():
    fitted = OwnTest(functional=OwnVariance()).fit(nile())
    loaded = pickle.loads(pickle.dumps(fitted))
    assert (type(loaded), type(loaded.functional_)) == (OwnTest, OwnVariance)
    assert loaded.summary() == fitted.summary()


@pytest.mark.parametrize("name", PUBLIC)
def test_source_of_a_public_object_can_be_read(name):
    assert re.search(rf"^(class|def) {name}\b", inspect.getsource(PUBLIC[name]), re.M)


@pytest.mark.parametrize("version", VERSIONS[8:])
def test_a_saved_fit_with_gaps_keeps_its_rows(version):
    loaded = pickle.loads((FOLDER / f"v{version}_gaps.pkl").read_bytes())
    omitted = version < 10
    assert (loaded.reject_, loaded.location_) == (
        (False, 56) if omitted else (True, 100)
    )
    assert ("80 rows with missing" in loaded.summary()) == omitted
    assert np.isnan(loaded.moved_proba_).all() == omitted
    assert_allclose(sum(loaded.components_.values()), gappy())
    assert loaded.plot().ax_.lines
    assert loaded.predict_changepoints(2 * gappy()).tolist() == [100]
