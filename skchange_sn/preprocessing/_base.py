"""What the transformers share: they learn once, and place later rows in time."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats
from .._core.component import Component
from .._input.clock import Calendar, Clock, read_clock
from .._input.frames import frame_of, in_library, like, split_table
from .._input.shape import MIN_SAMPLES, check_columns
from .._input.stream import check_chunk
from .._input.table import Table, check_table
from .._input.time_order import check_time_order

Self = TypeVar("Self", bound="BaseRemover")

_HEAD = 16  # rows by which the training series is recognised


class BaseRemover(OneToOneFeatureMixin, TransformerMixin, Component):
    """It takes something that depends on the time out of each column."""

    _dates: dict[int, Any] = {}  # the name of a column of dates, by its position  # noqa: RUF012

    def fit(self: Self, X: ArrayLike, y: Any = None) -> Self:
        """Learn what to remove. If that fails, the transformer stays as it was.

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
        draft._column_names, draft.n_samples_seen_ = table.names, len(table.given)
        draft._fit(X, table)
        self.__dict__ = draft.__dict__
        return self

    def partial_fit(self: Self, X: ArrayLike, y: Any = None) -> Self:
        """Count rows of a stream without labels, after they have been transformed.

        Parameters
        ----------
        X : float or array-like
            One value, one row or a chunk of rows. Nothing is fitted again; on an
            unfitted transformer this is `fit`.
        y : None
            Ignored.

        Returns
        -------
        self
            The transformer.
        """
        if "n_samples_seen_" not in vars(self):
            return self.fit(X)
        self.n_samples_seen_ += len(check_chunk(self, X, "omit").given)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Take what was learned out of any rows, without changing any state.

        Parameters
        ----------
        X : float or array-like
            A series, or one value, one row or a chunk of a stream.

        Returns
        -------
        Series, DataFrame or ndarray
            The rows, in the shape of X and with its labels.
        """
        rows = self._apply(self._remove, X)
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
        """Put back what `transform` takes out.

        Parameters
        ----------
        X : float or array-like
            Transformed rows, with their labels.

        Returns
        -------
        Series, DataFrame or ndarray
            The rows, in the shape of X and with its labels.
        """
        return self._apply(self._restore, X)

    def _fit(self, X: ArrayLike, table: Table) -> None:
        raise NotImplementedError

    @property
    def _is_idle(self) -> bool:
        """Whether there is nothing to remove."""
        raise NotImplementedError

    def _remove(self, rows: Floats, clock: Clock) -> Floats:
        raise NotImplementedError

    def _restore(self, rows: Floats, clock: Clock) -> Floats:
        raise NotImplementedError

    def _remember(self, table: Table, clock: Clock) -> None:
        """Keep how the training rows were counted, and how they began."""
        self._calendar: tuple[Any, ...] = tuple(clock.calendar)
        self._numbered = are_numbered(table)
        head = table.given[:_HEAD]
        self._heads = np.array(
            [head, self._remove(head, clock.at(np.arange(len(head))))]
        )

    def _apply(self, change: Callable[[Floats, Clock], Floats], X: Any) -> Any:
        check_is_fitted(self)
        table = check_chunk(self, X, "omit")._replace(kept=None)
        if self._is_idle or not len(table.given):
            return like(X, table.given)
        if self._calendar[0] == "numbers" and table.labels is None:
            table = table._replace(labels=split_table(X)[1])  # those that start from 0
        check_time_order(table.labels)
        return like(X, change(table.given, self._clock(table)))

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


def are_numbered(table: Table) -> bool:
    """Tell whether the labels count the rows from 0."""
    return np.array_equal(table.labels, np.arange(len(table.given)))
