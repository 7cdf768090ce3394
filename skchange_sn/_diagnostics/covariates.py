"""Find the covariates that step at a change, and so cannot be told from it."""

from collections.abc import Sequence

from .._detect.intervention import EffectAnalysis
from .._detect.link import LINKS
from .._detect.settings import Request, Settings
from .._detect.window import Window
from .._input.table import Table

_BY_CHANCE = 0.01  # that a summary names one of covariates that are all steady


def confounded(
    table: Table, request: Request, windows: Sequence[Window]
) -> list[tuple[int, int]]:
    """Test each covariate at each date; return those that move, with the position."""
    if (covariates := request.covariates) is None:
        return []
    plain = request._replace(covariates=None, precisions=None, forced=False, trend=None)
    found = []
    for window in windows:
        analysis = EffectAnalysis(
            covariates, plain, Settings(trend=None), LINKS[:1], window
        )
        pvalues = analysis.effects(0.0).pvalues * len(windows) * covariates.shape[1]
        position = int(table.positions(window.start))
        found += [(j, position) for j, p in enumerate(pvalues) if p < _BY_CHANCE]
    return found
