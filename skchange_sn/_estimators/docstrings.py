"""Parts of docstrings that several estimators share, written once."""

import inspect
from string import Template
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_PARTS = {
    "functional": """\
functional : str or BaseFunctional, default="mean"
    The parameter that may change: a name such as ``"variance"``, or an object from
    `skchange_sn.functionals`.""",
    "critical_values": """\
critical_values : str or BaseCriticalValues, default="auto"
    The calibration: a name such as ``"short-memory"`` or ``"gaussian"``, or an object
    from `skchange_sn.critical_values`. ``"auto"`` is deterministic and quick;
    `~skchange_sn.critical_values.Automatic` says what it stands for.""",
    "trim": """\
trim : float, default=0.0
    The share of rows at each end in which no change is sought; below 0.5.""",
    "locate": """\
locate : {"least-squares", "self-normalized"}, default="least-squares"
    The rule that dates the change. The second is Pešta and Wendler's, for one
    parameter only.""",
    "common": """\
nan_policy : {"raise", "omit"}, default="raise"
    Whether a row with a missing value is an error, or is skipped. Positions always
    refer to the rows given.
alpha : float, default=0.05
    The level: the probability of a false alarm.
random_state : int, RandomState, Generator or None, default=None
    Seeds a calibration that resamples.
n_jobs : int or None, default=None
    The number of joblib workers for resampling. It never changes the result.""",
    "test_attributes": """\
pvalue_ : float
    The p-value; above 0 and at most 1.
reject_ : bool
    Whether ``pvalue_ <= alpha``.
location_ : int
    The best split, significant or not: the position of the first row after it.
changepoints_ : ndarray of shape (n_changes,)
    The positions at which new segments begin; by default only significant ones.
change_times_ : ndarray or pandas.Index of shape (n_changes,)
    The index labels of those rows.
labels_ : ndarray of shape (n_samples,)
    The segment of each row.
segment_estimates_ : ndarray of shape (n_changes + 1, n_parameters)
    The parameter on each segment.
X_fit_ : ndarray of shape (n_samples, n_features)
    A copy of the series, for summaries and plots.
index_ : ndarray, pandas.Index or None
    Its row labels.""",
    "null_attributes": """\
critical_value_ : float
    The critical value at level `alpha`.
null_distribution_ : NullDistribution
    The law from which it comes.
functional_ : BaseFunctional
    The functional that was used.
n_scores_ : int
    The number of independent scores, for which the test is calibrated.
n_features_in_ : int
    The number of columns seen in `fit`.
feature_names_in_ : ndarray of shape (n_features,)
    Their names, if they are all strings.""",
}
_PARTS["attributes"] = f"""\
critical_values_ : BaseCriticalValues
    The strategy that was used, with anything that it estimated.
{_PARTS["null_attributes"]}"""


def fill_docstring(cls: Class) -> Class:
    """Replace each ``$part`` in a class's docstring."""
    if cls.__doc__:  # None under python -OO
        cls.__doc__ = Template(inspect.cleandoc(cls.__doc__)).substitute(_PARTS)
    return cls
