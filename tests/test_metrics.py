import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from skchange_sn.metrics import alarm_score, changepoint_f1_score, covering_score

changes = st.sets(st.integers(1, 39), max_size=6).map(sorted)


def labels(starts, n=40):
    return np.searchsorted(starts, np.arange(n), side="right")


@given(true=changes, predicted=changes)
def test_covering_equals_its_definition(true, predicted):
    A, B = ([set(part) for part in np.split(range(40), c)] for c in (true, predicted))
    expected = sum(len(a) * max(len(a & b) / len(a | b) for b in B) for a in A) / 40
    assert covering_score(labels(true), labels(predicted)) == pytest.approx(expected)


@given(true=changes, predicted=changes, margin=st.integers(0, 6))
def test_f1_uses_the_largest_matching(true, predicted, margin):
    near = np.abs(np.subtract.outer(true, predicted)) <= margin
    hits = near[linear_sum_assignment(near, maximize=True)].sum()
    expected = 2 * hits / (len(true) + len(predicted)) if true or predicted else 1
    assert changepoint_f1_score(labels(true), labels(predicted), margin) == expected


@pytest.mark.parametrize(
    ("true", "alarms", "expected"),
    [
        ([], [], 1),
        ([], [0], -1),
        ([20], [20], 1),
        ([20], [25], 0.75),
        ([20], [], 0),
        ([20], [19], -0.5),
        ([20], [20, 30], 0),
        ([10, 20], [30], 0.25),
    ],
)
def test_alarm_score(true, alarms, expected):
    assert alarm_score(labels(true), labels(alarms)) == expected


def test_a_label_may_return():
    assert covering_score(list("aabbaa"), [0, 0, 1, 1, 2, 2]) == 1


@pytest.mark.parametrize("metric", [alarm_score, changepoint_f1_score, covering_score])
@pytest.mark.parametrize(
    ("true", "message"),
    [(None, "y is None"), ([0], "inconsistent"), ([0, np.nan], "NaN")],
)
def test_bad_labels(metric, true, message):
    with pytest.raises(ValueError, match=message):
        metric(true, [0, 0])
