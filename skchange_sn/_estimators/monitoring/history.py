"""The changes in a monitor's training rows, and what those rows are without them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Flags, Floats
from ..._detect import priors
from ..._input.shape import MIN_SAMPLES
from ..._input.stream import Stream
from ..._input.table import bare
from ...functionals import BaseFunctional, Mean
from ...functionals._base import of_anomalies
from ..detector import ChangeDetector
from .changes import Log, lenient, level
from .episodes import Span, early_return, levels_of, sort_steps


class PastChange(NamedTuple):
    """A lasting step in the training rows, or one end of a ramp or an episode."""

    row: int
    kind: str  # "step", "ramp", "episode" or "end"
    parameter: str  # the name of the functional that changed
    before: Floats
    after: Floats
    pvalue: float


class History(NamedTuple):
    """What a monitor takes from its training rows, which count from their first."""

    rows: Floats  # each moved to the latest level, or NaN if it is left out
    at_level: Flags  # those that had the latest lasting value of the parameter
    since: int = 0  # the last change before the last of those

    @classmethod
    def stable(cls, rows: Floats) -> "History":
        """Return that of rows without a change."""
        return cls(rows, np.ones(len(rows), bool))

    @property
    def is_stable(self) -> bool:
        """Whether the rows are as they were given."""
        return not self.since and bool(self.at_level.all())

    @property
    def levelled(self) -> Floats:
        """The rows from which the noise is learned."""
        return self.rows[_is_kept(self.rows)]

    @property
    def reference(self) -> Floats:
        """The rows with which the papers' detectors compare later ones."""
        return self.rows[self.at_level]

    @property
    def n_open(self) -> int:
        """The last rows, which have left the lasting level but are too few for one."""
        return int(self.at_level[::-1].argmax())


class _Story(NamedTuple):
    """What one search finds."""

    slopes: Floats  # of each column's steady trend
    pvalues: dict[int, float]  # by the row at which a change begins or is complete
    steps: Sequence[int] = ()  # that last
    episodes: Sequence[Span] = ()  # that are rare
    ramps: Sequence[Span] = ()  # of those steps that took some rows


class _Found(NamedTuple):
    """What is left after all searches for one functional."""

    steps: list[int]
    slopes: Floats
    changes: list[PastChange]


def study_history(
    functional: BaseFunctional, training: Floats
) -> tuple[History, list[PastChange]]:
    """Find the changes in training rows, and allow for them."""
    rows, fewest = training.copy(), _fewest_rows(functional, training)
    changes: list[PastChange] = []
    first = 0  # of the rows at the latest level
    if of_anomalies(functional):  # a variance has no level, but a step distorts it
        has_level = bool({"level", "both"} & {*functional._traits.follows})
        found = _search(Mean(), rows, fewest if has_level else MIN_SAMPLES)
        _move_to_latest_level(rows, found)
        changes = found.changes
        if has_level:
            first = max(found.steps, default=0)
    if type(functional) is not Mean:
        found = _search(functional, rows, fewest)
        rows[: max(found.steps, default=0)] = np.nan
        changes = sorted(changes + found.changes, key=lambda change: change.row)
    at_level = _is_kept(rows)
    at_level[:first] = False
    if not changes or at_level.sum() < fewest:
        return History.stable(training), []
    last = np.flatnonzero(at_level)[-1]
    since = max((change.row for change in changes if change.row <= last), default=0)
    return History(rows, at_level, since), changes


def log_of(stream: Stream, start: int, changes: list[PastChange]) -> Log:
    """Write down the changes of the training rows that begin at row `start`."""
    rows = [start + change.row for change in changes]
    return {
        "position": stream.positions(rows),
        "time": stream.labels(rows),
        "kind": np.array([change.kind for change in changes], str),
        "parameter": np.array([change.parameter for change in changes], str),
        "before": np.fromiter((change.before for change in changes), object),
        "after": np.fromiter((change.after for change in changes), object),
        "pvalue": np.array([change.pvalue for change in changes], float),
    }


def _fewest_rows(functional: BaseFunctional, X: Floats) -> int:
    """Return how many rows it takes to watch from their level."""
    p = functional._count_parameters(X)
    fewest = max(MIN_SAMPLES, 2 * p + 2, X.shape[1] + 2)
    return fewest if functional.linear else max(fewest, functional._window_rows(p))


def _move_to_latest_level(rows: Floats, found: _Found) -> None:
    """Take the steps out, and leave any trend in."""
    if not found.steps:
        return
    kept = np.flatnonzero(_is_kept(rows))
    flat = rows[kept] - np.outer(kept, found.slopes)
    levels = levels_of(flat, kept.searchsorted(found.steps).tolist())
    for segment, own in zip(np.split(rows, found.steps)[:-1], levels, strict=False):
        if np.ptp(segment[_is_kept(segment)], axis=0).any():
            segment += levels[-1] - own
        else:  # a standstill, as before a launch, tells nothing of the noise
            segment[:] = np.nan


def _search(functional: BaseFunctional, rows: Floats, fewest: int) -> _Found:
    """Set the rows of episodes and ramps to NaN, and find the lasting steps.

    What is left is searched again, which tells whether the level is truly back. A last
    segment of under `fewest` rows counts as an episode that has not ended.
    """
    given, pvalues = rows.copy(), np.full(len(rows), np.nan)
    ramps = np.zeros(len(rows), bool)
    while True:
        kept = np.flatnonzero(_is_kept(rows))
        story = _tell(functional, rows[kept])
        pvalues[kept[list(story.pvalues)]] = list(story.pvalues.values())
        spans = [*story.episodes, *story.ramps]
        if story.steps and not spans and len(kept) - story.steps[-1] < fewest:
            spans = [(story.steps[-1], len(kept))]
        if not spans:
            break
        for first, stop in spans:
            rows[kept[first:stop]] = np.nan
        for first, _ in story.ramps:
            ramps[kept[first]] = True
    steps, left = kept[list(story.steps)].tolist(), _is_kept(rows)
    changes = []
    for row, before, after in _cuts(functional, given, left, steps, story.slopes):
        if row in steps:
            kind = "step"
        elif left[row]:
            kind = "end"
        else:
            kind = "ramp" if ramps[row] else "episode"
        changes.append(
            PastChange(row, kind, functional.name, before, after, pvalues[row])
        )
    return _Found(steps, story.slopes, changes)


def _tell(functional: BaseFunctional, X: Floats) -> _Story:
    """Search some rows once."""
    is_mean = type(functional) is Mean
    detector = ChangeDetector(
        functional=functional,
        shapes=["step", "ramp"] if is_mean else ["step"],
        report="all",
        alpha=priors.HISTORY_ALPHA,
    )
    slopes = np.zeros(X.shape[1])
    with lenient():  # rows that are too few to be searched can still be trained on
        if len(detector.fit(bare(X)).changepoints_):
            if is_mean:
                longest = max(np.split(X, detector.changepoints_), key=len)
                slopes = np.where(np.abs(detector.trend_) > 0, _slopes(longest), 0.0)
            flat = X - np.outer(range(len(X)), slopes)
            return _sorted(detector, functional._tame_scores(flat), slopes)
    return _Story(slopes, {})


def _slopes(rows: Floats) -> Floats:
    """Return each column's median rise a row, over half of the rows."""
    lag = len(rows) // 2
    return np.median(rows[lag:] - rows[:-lag], axis=0) / lag


def _sorted(detector: ChangeDetector, scores: Floats, slopes: Floats) -> _Story:
    """Sort a detector's changes, of which a ramp counts as a step at its middle."""
    firsts, ends = detector.changepoints_.tolist(), detector.changes_["end"].tolist()
    spans = {(a + b) // 2: (a, b) for a, b in zip(firsts, ends, strict=True)}
    pvalues = dict(zip(firsts + ends, np.tile(detector.pvalues_, 2), strict=True))
    moved = detector.moved_
    back = early_return(scores, [*spans], moved[-1])
    if back:
        spans[back], moved = (back, back), np.vstack([moved, moved[-1]])
    steps, episodes = sort_steps(scores, [*spans], moved)
    return _Story(
        slopes,
        pvalues,
        steps,
        [(spans[first][0], spans[stop][1]) for first, stop in episodes],
        [spans[step] for step in steps if spans[step][1] > spans[step][0]],
    )


def _cuts(
    functional: BaseFunctional,
    given: Floats,
    left: Flags,
    steps: list[int],
    slopes: Floats,
) -> Iterator[tuple[int, Floats, Floats]]:
    """Yield the steps, and where rows that are `left` end or begin, with both sides."""
    rows = np.flatnonzero(_is_kept(given))
    cuts = np.union1d(rows.searchsorted(steps), 1 + np.flatnonzero(np.diff(left[rows])))
    p = functional._count_parameters(given[rows])
    for sides in pairwise(np.split(rows, cuts)):
        row = int(sides[1][0])
        before, after = (
            level(functional, given[x] - np.outer(x - row, slopes), p, calm=True)
            for x in sides
        )
        yield row, before, after


def _is_kept(rows: Floats) -> Flags:
    return ~np.isnan(rows[:, 0])
