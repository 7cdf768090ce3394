"""The input rules, for every estimator in the registry."""

import datetime
import decimal
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from support import (
    DAYS,
    DETECTORS,
    INDEXES,
    VARIANTS,
    analyse,
    name,
    noise,
    outcome,
    shifted,
    slow,
)

pytestmark = pytest.mark.parametrize(
    "estimator", [slow(e) if e in VARIANTS else e for e in DETECTORS], ids=name
)

WHOLE = np.round(shifted(size=100) * 100 + 45_000)  # squares overflow int32


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "column": lambda x: x[:, None],
    "nested list": lambda x: [[value] for value in x],
    "int32": lambda x: x.astype(np.int32),
    "uint16": lambda x: x.astype(np.uint16),
    "float32": lambda x: x.astype(np.float32),
    "big-endian": lambda x: x.astype(">f8"),
    "object": lambda x: x.astype(object),
    "decimal": lambda x: [decimal.Decimal(value) for value in x],
    "read-only": read_only,
    "strided": lambda x: np.repeat(x, 2)[::2],
    "fortran": lambda x: np.asfortranarray(np.column_stack([x, x])),
    "unmasked": np.ma.masked_invalid,
    "series": pd.Series,
    "nullable": lambda x: pd.Series(x, dtype="Int64"),
    "frame": lambda x: pd.DataFrame({"flow": x}),
    "repeated name": lambda x: pd.DataFrame(np.c_[x, x], columns=["flow"] * 2),
    "polars series": pl.Series,
    "polars frame": lambda x: pl.DataFrame({"flow": x}),
    "arrow table": lambda x: pa.table({"flow": x}),
}


def assert_same(estimator, X, reference, rtol=1e-10):
    found, expected = (analyse(estimator, data) for data in (X, reference))
    assert_array_equal(found.changepoints_, expected.changepoints_)
    assert_allclose(outcome(found), outcome(expected), rtol=rtol)


@pytest.mark.every(11)
@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("functional", ["mean", slow("variance")])
def test_containers_and_types(estimator, container, functional):
    estimator = clone(estimator).set_params(functional=functional)
    assert_same(estimator, CONTAINERS[container](WHOLE), WHOLE)


def test_booleans(estimator):
    flags = shifted(size=1.5) > 0.7
    assert_same(estimator, flags, flags * 1.0)


def test_input_is_neither_modified_nor_shared(estimator):
    x = shifted(p=1)
    fitted = analyse(estimator, x)
    assert_array_equal(x, shifted(p=1))
    before = pickle.dumps(fitted)
    x[:] = 0
    assert pickle.dumps(fitted) == before


@pytest.mark.every(25)
@pytest.mark.parametrize("index", INDEXES)
def test_positions_stay_positions(estimator, index):
    fitted = analyse(estimator, pd.Series(WHOLE, index=INDEXES[index]))
    for copy in fitted, pickle.loads(pickle.dumps(fitted)):
        assert_array_equal(copy.changepoints_, analyse(estimator, WHOLE).changepoints_)
        assert list(copy.change_times_) == list(INDEXES[index][copy.changepoints_])
        assert "(row 103)" in copy.summary()


@pytest.mark.every(5)
@pytest.mark.parametrize(
    ("offset", "unit"), [(1e9, 1), (0, 1e-150), (0, 1e150), (0, -3)]
)
@pytest.mark.parametrize("functional", ["mean", "variance"])
def test_offsets_and_units(estimator, offset, unit, functional):
    x = shifted(size=0.8) * np.repeat([1, 2], [103, 97])
    estimator = clone(estimator).set_params(functional=functional)
    assert_same(estimator, x * unit + offset, x, rtol=1e-4 if offset else 1e-9)


def test_huge_change(estimator):
    assert analyse(estimator, shifted(size=1e6)).changepoints_.tolist() == [103]


@pytest.mark.every(5)
@pytest.mark.parametrize("value", [0.0, 0.1, 1e9 + 0.1])
@pytest.mark.parametrize(
    "functional", ["mean", "variance", "median", "autocorrelation"]
)
def test_constant_series(estimator, value, functional):
    x = np.full(200, value)
    fitted = analyse(clone(estimator).set_params(functional=functional), x)
    assert x[fitted.changepoints_].size == 0
    assert getattr(fitted, "pvalue_", 1) == 1
    assert np.isfinite(outcome(fitted)).all()
    assert "nan" not in fitted.summary()


@pytest.mark.every(5)
@pytest.mark.parametrize("functional", ["mean", "median"])
@pytest.mark.parametrize("levels", [(0.1, 0.3), (5, -2)])
def test_step_without_noise(estimator, functional, levels):
    estimator = clone(estimator).set_params(functional=functional)
    fitted = analyse(estimator, np.repeat(levels, [103, 97]))
    assert fitted.changepoints_.tolist() == [103]
    assert 0 < getattr(fitted, "pvalue_", 0.01) <= 0.05
    assert "nan" not in fitted.summary()


@pytest.mark.every(7)
@pytest.mark.parametrize("offset", [0, 1e9])
def test_redundant_columns(estimator, offset):
    a, b = shifted(size=1.0) + offset, noise(200, seed=1)
    padded = np.column_stack([np.full(200, 0.1), a, b, a, 0.3 * a - 7 * b])
    found, expected = analyse(estimator, padded), analyse(estimator, np.c_[a, b])
    assert found.n_scores_ == 2
    assert_array_equal(found.changepoints_, expected.changepoints_)
    assert_allclose(outcome(found), outcome(expected), rtol=1e-9)


@pytest.mark.every(4)
def test_pvalue_on_tied_values(estimator):
    for seed in range(20):
        ties = np.random.default_rng(seed).integers(2, size=14)
        assert 0 < getattr(clone(estimator).fit(ties), "pvalue_", 1) <= 1


MISSING = {
    "nan": lambda x: x,
    "inf": lambda x: np.where(np.isnan(x), -np.inf, x),
    "none": lambda x: [None if np.isnan(value) else value for value in x],
    "masked": lambda x: np.ma.array(np.nan_to_num(x).astype(int), mask=np.isnan(x)),
    "nullable": lambda x: pd.Series(x, dtype="Float64"),
    "object": lambda x: pd.Series(x, dtype="Float64").astype(object),
    "polars": lambda x: pl.DataFrame({"flow": x}).fill_nan(None),
}


@pytest.mark.parametrize("kind", MISSING)
def test_missing_values(estimator, kind):
    x = noise(50)
    x[[7, 30]] = np.nan
    with pytest.raises(ValueError, match=r"2 missing.*row 7.*nan_policy.*dropna"):
        clone(estimator).set_params(nan_policy="raise").fit(MISSING[kind](x))


@pytest.mark.every(7)
@pytest.mark.parametrize("kind", sorted(MISSING.keys() - {"inf"}))
def test_omitted_rows_keep_their_positions(estimator, kind):
    holes = [0, 7, 30, 31, 103, 104, 150, 198, 199]
    x = WHOLE.copy()
    omitting = clone(estimator).set_params(nan_policy="omit", alpha=0.01)
    x[holes] = np.nan
    fitted = analyse(omitting, MISSING[kind](x))
    assert fitted.changepoints_.tolist() == [105]
    if hasattr(fitted, "alarms_"):
        assert fitted.alarms_.tolist() == [
            108 if fitted.detector == "multiscale" else 105
        ]
    if kind == "nan":
        assert re.search(r"Missing: +[69] rows", fitted.summary())
    if hasattr(fitted, "labels_"):
        assert_array_equal(fitted.labels_, np.arange(200) >= 105)
        assert_array_equal(fitted.predict(MISSING[kind](x)), fitted.labels_)
        assert fitted.changepoint_interval().tolist() == [[103, 105]]
        assert fitted.path_.shape == (200,)
        assert fitted.location_ == 105


@pytest.mark.every(2)
def test_omitting_equals_dropping(estimator):
    x = shifted(size=1.0, p=2)
    x[[90, 120], [0, 1]] = np.nan
    if estimator._allows_gaps:  # it would use the rest of those rows
        x[[90, 120]] = np.nan
    if "shapes" in estimator.get_params():  # a slope goes on through a gap
        estimator = clone(estimator).set_params(shapes=["step"], trend=False)
    fitted = analyse(clone(estimator).set_params(nan_policy="omit"), x)
    dropped = analyse(estimator, np.delete(x, [90, 120], axis=0))
    assert_allclose(outcome(fitted), outcome(dropped), rtol=1e-9)


def test_what_omitting_cannot_mend(estimator):
    omitting = clone(estimator).set_params(nan_policy="omit")
    with pytest.raises(ValueError, match=r"1 infinite.*row 3.*NaN"):
        omitting.fit(np.r_[np.nan, 1, 2, np.inf, noise(50)])
    with pytest.raises(ValueError, match=r"5 sample.*beside the 40 with missing"):
        omitting.fit(np.r_[noise(5), np.full(40, np.nan)])


def test_leading_nan_is_named_by_its_label(estimator):
    strict = clone(estimator).set_params(nan_policy="raise")
    with pytest.raises(ValueError, match=r"2020-01-01 \(row 0\).*pct_change"):
        strict.fit(pd.Series(WHOLE, index=DAYS).pct_change())


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.time(12), "dates or times"),
        ([1.0, 2.0], "several values"),
        (datetime.timedelta(1), "durations"),
        ("north", "text.*drop"),
        ("1,5", "decimal=','"),
    ],
)
def test_columns_that_are_not_numbers(estimator, frame, cell, message):
    with pytest.raises(ValueError, match=f"Column 'odd'.*{message}"):
        clone(estimator).fit(frame({"flow": WHOLE, "odd": [cell] * 200}))


@pytest.mark.parametrize(
    "index",
    [
        "dates",
        "date objects",
        "periods",
        "years",
        "date strings",
        "offset strings",
        "day first",
        "month first",
        "categories",
    ],
)
@pytest.mark.parametrize("order", [np.arange(200)[::-1], np.r_[1, 0, 2:200]])
def test_unsorted_time_index(estimator, index, order):
    with pytest.raises(ValueError, match=r"not sorted.*sort_index"):
        clone(estimator).fit(pd.Series(WHOLE, index=INDEXES[index][order]))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["0.5"] * 90 + ["#DIV/0!"] * 110, "'#DIV/0!' in row 90.*na_values"),
        (["0,5"] * 90 + ["-"] * 110, "'-' in row 90"),
        (["1.234"] * 200, "numbers as text.*to_numeric"),
    ],
)
def test_spreadsheet_leftovers(estimator, cells, message):
    with pytest.raises(ValueError, match=f"Column 'odd'.*{message}"):
        clone(estimator).fit(pd.DataFrame({"flow": WHOLE, "odd": cells}))


def of_whole_rows(estimator):
    """Only for the mean does ChangeDetector take any columns that it is given."""
    own = {"functional": "variance"} if estimator._allows_gaps else {}
    return clone(estimator).set_params(**own)


def test_an_empty_column(estimator):
    with pytest.raises(ValueError, match=r"Column 'odd'.*only missing.*Drop it"):
        of_whole_rows(estimator).fit(pd.DataFrame({"flow": WHOLE, "odd": np.nan}))


def test_total_under_the_dates(estimator):
    index = [*INDEXES["date strings"], "Total"]
    with pytest.raises(ValueError, match=r"'Total'.*drop it"):
        clone(estimator).fit(pd.Series([*WHOLE, WHOLE.sum()], index=index))


@pytest.mark.parametrize("n", range(6))
def test_too_few_rows(estimator, n):
    with pytest.raises(ValueError, match=f"{n} sample.*at least 6"):
        clone(estimator).fit(noise(n))


def test_transposed(estimator):
    with pytest.raises(ValueError, match=r"at least 202.*X\.T"):
        of_whole_rows(estimator).fit(noise(8, 200))
    with pytest.raises(ValueError, match=r"at least 6.*X\.T"):
        clone(estimator).fit(noise(3, 200))


def test_too_many_parameters(estimator):
    with pytest.raises(ValueError, match=r"limit.*ColumnwiseTest"):
        clone(estimator).set_params(functional="covariance").fit(noise(400, 300))


def test_zeros_for_the_tail_index(estimator):
    with pytest.raises(ValueError, match=r"3 exact zero.*Drop"):
        clone(estimator).set_params(functional="tail-index").fit(
            np.r_[noise(50), 0, 0, 0]
        )


@pytest.mark.every(5)
@pytest.mark.parametrize(
    "bad", [[1, np.inf] * 20, noise(5, 7), "text", noise(60).reshape(15, 2, 2)]
)
def test_failed_fit_changes_nothing(estimator, bad):
    fitted = analyse(estimator, pd.DataFrame({"flow": WHOLE}))
    before = pickle.dumps(fitted)
    with pytest.raises(ValueError, match="X"):
        fitted.fit(bad)
    assert pickle.dumps(fitted) == before
