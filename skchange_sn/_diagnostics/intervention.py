"""What the summary of `InterventionTest` looks for: changes at other dates."""

import numpy as np

from .._detect.analysis import Analysis
from .._detect.settings import Request
from .._detect.window import Window
from .._results import Call, Findings, InterventionDiagnosis, InterventionResult
from .._results.intervention import OtherChange
from .._statistics.location import interval_of
from ..critical_values._detector import detector_law
from .covariates import confounded

_SURE = 0.95  # the confidence of a change's interval, which must miss the date


def diagnose_intervention(
    result: InterventionResult, request: Request, search: Analysis, call: Call
) -> InterventionDiagnosis:
    """Search the rows as if no date were known."""
    table = result.table
    start, stop = table.ranks([result.start, result.stop]).tolist()
    law = detector_law(result.assumption, search.n_samples, search.n_columns)
    found = search.changes(law.critical_value(result.alpha), None)[1]
    # A bend's row is its corner, the last that has not moved.
    spans = [
        np.add(
            interval_of(each.start, each.shortfall, _SURE),
            [0, each.change.kind == "bend"],
        )
        for each in found
    ]
    onset = start + result.courses[:, 0].max()
    apart = [max(start - last, first + 1 - onset, 0) for first, last in spans]
    earlier, later = None, None
    for each, (_, last), distance in zip(found, spans, apart, strict=True):
        position, pvalue = table.positions(each.change.row), law.pvalue(each.statistic)
        other = OtherChange(
            int(position), each.change.kind, float(pvalue), distance == min(apart)
        )
        if last < start:
            earlier = other
        elif distance and last < stop and not later:
            later = other
    return InterventionDiagnosis(
        result.kept,
        call,
        Findings(),
        confounded=confounded(table, request, [Window(start, stop)]),
        earlier=earlier,
        later=later,
    )
