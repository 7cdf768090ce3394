"""Prepare a series for the tests and the monitors."""

import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._core.component import Component
from ._core.saving import publish
from ._detect.background import Background, fit_background
from ._detect.settings import CONSTRAINTS, request_for
from ._input.clock import (
    Calendar,
    Clock,
    is_auto,
    pooled_for,
    public_periods,
    read_clock,
)
from ._input.frames import frame_of, in_library, like, split_table
from ._input.shape import MIN_SAMPLES, check_columns, check_enough_rows
from ._input.stream import check_chunk
from ._input.table import Table, check_table, table_of
from ._input.time_order import check_time_order
from ._noise.patterns import first_season

__all__ = ["RemoveSeason"]

_HEAD = 16  # rows by which the training series is recognised


class RemoveSeason(OneToOneFeatureMixin, TransformerMixin, Component):
    """Take the season out of each column, and keep its level and its changes.

    The season is fitted beside the changes of level, so a shift in the training rows
    does not distort it. Missing values pass through, and pandas keeps its index.
    `~skchange_sn.ChangeDetector` does not need it, since it fits the season itself.

    Parameters
    ----------
    season : "auto", None, float or list of float, default="auto"
        The periods, in rows. ``"auto"`` tries the day, the week and the year of a
        time index, and keeps those that the evidence supports.
    trend : bool or "auto", default=False
        Whether to take a steady slope out too. Its error grows beyond the training
        rows, which a monitor does not allow for.

    Attributes
    ----------
    season_ : list of float
        The periods that were fitted, in steps of the index; empty without a season.
    trend_ : ndarray of shape (n_features,)
        Each column's slope for a step of a time index or a unit of a numeric one, or 0.
    n_samples_seen_ : int
        The rows passed to `fit` and `partial_fit`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    Notes
    -----
    The phase follows the labels. Rows without any are taken to come right after those
    seen, unless they begin as the training series does.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.preprocessing import RemoveSeason
    >>> rows = np.arange(240)
    >>> x = 9 * np.sin(rows * np.pi / 6) + 4 * (rows >= 100)
    >>> x += np.random.default_rng(0).normal(size=240)
    >>> pipeline = make_pipeline(RemoveSeason(season=12), SelfNormalizedCUSUM())
    >>> pipeline.fit(x)[-1].changepoints_
    array([100])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = CONSTRAINTS
    _dates: dict[int, Any] = {}  # the name of a column of dates, by its position  # noqa: RUF012

    def __init__(
        self,
        season: str | float | Sequence[float] | None = "auto",
        trend: bool | str = False,
    ) -> None:
        self.season = season
        self.trend = trend

    def fit(self, X: ArrayLike, y: Any = None) -> "RemoveSeason":
        """Learn the season. If that fails, the transformer stays as it was.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The series, rows in time order.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._check_params()
        table, draft = check_table(X, "omit"), self._unfitted()
        check_columns(draft, X, table.names, table.given.shape[1], reset=True)
        frame = frame_of(X)
        draft._dates = {j: frame.title(j) for j in frame.dates()}
        draft._fit(table)
        draft._warn_of_missed_season(table)
        self.__dict__ = draft.__dict__
        return self

    def partial_fit(self, X: ArrayLike, y: Any = None) -> "RemoveSeason":
        """Count rows of a stream without labels, after they have been transformed.

        Parameters
        ----------
        X : float or array-like
            One value, one row or a chunk of rows. The season is not fitted again; on
            an unfitted transformer this is `fit`.
        y : None
            Ignored.

        Returns
        -------
        self
            The transformer.
        """
        if "season_" not in vars(self):
            return self.fit(X)
        self.n_samples_seen_ += len(check_chunk(self, X, "omit").given)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Take the fitted season out of any rows, without changing any state.

        Parameters
        ----------
        X : float or array-like
            A series, or one value, one row or a chunk of a stream.

        Returns
        -------
        Series, DataFrame or ndarray
            The rows, in the shape of X and with its labels.
        """
        rows = self._apply(Background.remove, X)
        asked = vars(self).get("_sklearn_output_config", {})
        library = asked.get("transform", get_config()["transform_output"])
        # scikit-learn's own conversion takes no Series, and makes numbers of dates.
        return rows if library == "default" else in_library(rows, library)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Name the columns that `transform` returns, with any column of dates.

        Parameters
        ----------
        input_features : array-like of str or None, default=None
            The names of the columns that are passed; by default those seen in `fit`.

        Returns
        -------
        ndarray of str
            The names.
        """
        if input_features is not None and len(input_features) > self.n_features_in_:
            input_features = np.delete(np.array(input_features, object), [*self._dates])
        names = super().get_feature_names_out(input_features)
        return np.insert(names, [*self._dates], [*map(str, self._dates.values())])

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Put the season back.

        Parameters
        ----------
        X : float or array-like
            Rows without their season, with their labels.

        Returns
        -------
        Series, DataFrame or ndarray
            The rows, in the shape of X and with its labels.
        """
        return self._apply(Background.restore, X)

    def _fit(self, table: Table) -> None:
        check_enough_rows(table.given.shape, MIN_SAMPLES)
        parts, times = [], pooled_for(self.season, table).by_time()
        self._numbered = np.array_equal(times.labels, np.arange(len(times.given)))
        if times is not table and not self._numbered:
            times = table if read_clock(times).calendar == Calendar() else times
        request = request_for(times._replace(kept=None), self.season, self.trend)
        for column in times.given.T:  # each has its own gaps
            own = table_of(column[:, None], None, None)
            check_enough_rows((len(own.values), table.given.shape[1]), MIN_SAMPLES)
            clock = request.clock.at(own.kept)
            parts.append(fit_background(own.values, request._replace(clock=clock)))
        background = Background.joined(parts, float(request.clock.times.mean()))
        self._background = background.to_plain()
        self._calendar: tuple[Any, ...] = tuple(request.clock.calendar)
        self._column_names = table.names
        self.season_ = public_periods(background.periods)
        self.trend_ = background.slopes
        self.n_samples_seen_ = len(table.given)
        head = times.given[:_HEAD]
        plain = background.remove(head, request.clock.at(np.arange(len(head))))
        self._heads = np.array([head, plain])

    def _warn_of_missed_season(self, table: Table) -> None:
        if not is_auto(self.season) or Calendar(*self._calendar).cycles:
            return
        if len(table.values) and (period := first_season(table.bridged(table.values))):
            warnings.warn(
                "X has no time index with a daily, weekly or yearly cycle, so no "
                f"season was removed. The rows seem to repeat: pass season={period}.",
                UserWarning,
                stacklevel=3,
            )

    def _apply(self, change: Any, X: Any) -> Any:
        check_is_fitted(self)
        table = check_chunk(self, X, "omit")._replace(kept=None)
        if not (self.season_ or self.trend_.any()) or not len(table.given):
            return like(X, table.given)
        if self._calendar[0] == "numbers" and table.labels is None:
            table = table._replace(labels=split_table(X)[1])  # those that start from 0
        check_time_order(table.labels)
        background = Background.from_plain(self._background)
        return like(X, change(background, table.given, self._clock(table)))

    def _clock(self, table: Table) -> Clock:
        calendar, rows, labels = Calendar(*self._calendar), table.given, table.labels
        if calendar != Calendar():
            return read_clock(table, calendar)
        if self._numbered and labels is not None and labels.dtype.kind == "i":
            return read_clock(table, Calendar("numbers"))
        first = 0 if self._begins_anew(rows) else self.n_samples_seen_
        positions = first + np.arange(float(len(rows)))
        return Clock(calendar, positions, positions)

    def _begins_anew(self, rows: Any) -> bool:
        count = min(len(rows), self._heads.shape[1])
        return count >= MIN_SAMPLES and any(
            _is_copy(rows[:count], head[:count]) for head in self._heads
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _is_copy(a: Any, b: Any) -> bool:
    """Tell whether rows are the same, but for one of them being in single precision."""
    with np.errstate(over="ignore"):
        pairs = (a, b), (a.astype(np.float32), b), (a, b.astype(np.float32))
    return any(np.array_equal(*pair, equal_nan=True) for pair in pairs)


publish(globals())
