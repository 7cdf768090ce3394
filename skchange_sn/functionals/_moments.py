"""Means, variances and covariances."""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from .._core.aliases import Floats, Integers, Mark, Scorer
from ._base import BaseFunctional, Traits, qualified, scores_of
from ._geometry import Geometry, geometry_of
from ._scaling import centre, check_squarable
from ._windows import covariances


class Mean(BaseFunctional):
    """The mean of each column.

    It detects a shift in level. A trend or a season that is left in looks like one,
    and a few large outliers can hide one: `Rank` resists those.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Mean
    >>> Mean().estimate(np.array([[1.0, 10.0], [3.0, 30.0]]))
    array([ 2., 20.])
    """

    linear = True
    _traits = Traits(is_level=True, follows=("level",))

    def estimate(self, X: Floats) -> Floats:
        """Return the column means."""
        return X.mean(axis=0)

    def scores(self, X: Floats) -> Floats:
        """Return the rows themselves."""
        return X

    def _scorer(self, reference: Floats) -> Scorer:
        return lambda rows, first: rows[first:]

    def _count_parameters(self, X: Floats) -> int:
        return X.shape[1]


class _SecondMoments(BaseFunctional):
    """Means of products of centred columns."""

    min_samples = 2
    _traits = Traits(changes_spread=True, any_normal=True, of_anomalies=True)

    def _pairs(self, n_features: int) -> tuple[Integers, ...]:
        raise NotImplementedError

    def _products(self, X: Floats) -> tuple[Floats, Floats, Floats]:
        centred, scale = centre(X)
        check_squarable(scale)
        i, j = self._pairs(X.shape[1])
        return centred[:, i] * centred[:, j], scale[i], scale[j]

    def estimate(self, X: Floats) -> Floats:
        """Return the mean products of the centred columns, with divisor n."""
        products, left, right = self._products(X)
        return products.mean(axis=0) * left * right

    def scores(self, X: Floats) -> Floats:
        """Return the products of the centred columns."""
        products, left, right = self._products(X)
        return products * left * right

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Estimate on growing windows, in O(1) each."""
        i, j = self._pairs(X.shape[1])
        table, scale = covariances(X[::-1] if backward else X, i, j, n_windows)
        check_squarable(scale)
        table *= (scale[i] * scale[j])[:, None]
        return table

    def _marks(self, X: Floats) -> list[Mark]:
        pairs = zip(*self._pairs(X.shape[1]), strict=True)
        return [("variance" if i == j else "", int(i)) for i, j in pairs]

    def _tame_scores(self, X: Floats) -> Floats:
        return self._roots(X - np.median(X, axis=0))

    def _scorer(self, reference: Floats) -> Scorer:
        median = np.median(reference, axis=0)
        return lambda rows, first: self._roots(rows[first:] - median)

    def _roots(self, centred: Floats) -> Floats:
        """Take roots of the products: that of |x - median| is nearly normal."""
        roots = np.sqrt(np.abs(centred))
        i, j = self._pairs(centred.shape[1])
        signed = np.sign(centred) * roots
        return np.where(i == j, roots[:, i], signed[:, i] * signed[:, j])


class Variance(_SecondMoments):
    """The variance of each column.

    It detects a change in volatility. A shift in the mean can look like one, so
    test the mean first. It needs four finite moments; for heavier tails use
    `TailIndex`, or `Rank` on the absolute values.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Variance
    >>> Variance().estimate(np.array([[1.0], [5.0]]))
    array([4.])
    """

    _traits = Traits(changes_spread=True, follows=("spread",), any_normal=True)

    def _pairs(self, n_features: int) -> tuple[Integers, ...]:
        return np.arange(n_features), np.arange(n_features)

    def _count_parameters(self, X: Floats) -> int:
        return X.shape[1]


class Covariance(_SecondMoments):
    """The covariance matrix, as its upper triangle row by row.

    It detects a change in any variance or covariance. Like `Variance`, it can be
    fooled by a shift in the mean or by heavy tails. With d columns it has
    d (d + 1) / 2 parameters, so power falls quickly with d.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Covariance
    >>> Covariance().estimate(np.array([[1.0, 0.0], [5.0, 2.0]]))
    array([4., 2., 1.])
    """

    def _pairs(self, n_features: int) -> tuple[Integers, ...]:
        return np.triu_indices(n_features)

    def _count_parameters(self, X: Floats) -> int:
        return X.shape[1] * (X.shape[1] + 1) // 2

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        pairs = combinations_with_replacement(columns, 2)
        return qualified(self.name, [f"{a}, {b}" for a, b in pairs])


@geometry_of.register(_SecondMoments)
class _FrobeniusGeometry(Geometry):
    functional: _SecondMoments

    @cached_property
    def weights(self) -> Floats:
        """Each covariance counts twice."""
        i, j = self.functional._pairs(self.X.shape[1])
        return np.where(i == j, 1.0, np.sqrt(2))

    @cached_property
    def scores(self) -> Floats:
        return scores_of(self.functional, self.X)
