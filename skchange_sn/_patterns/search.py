"""Propose changes of pattern, and test each between its neighbours."""

import math
from functools import cache, partial
from itertools import pairwise

from .._detect import priors
from .stretch import Proposal, Record, Split, best_partition, best_split


def usual_segment(window: int | None) -> int:
    """Return the fewest rows of a segment, unless the user says otherwise."""
    return priors.WINDOWS_IN_SEGMENT * (window or priors.SMALLEST_WINDOW)


def propose(record: Record, critical: float) -> Proposal:
    """Cut the record, and look again at its long pieces, each with its own links.

    A long stretch without a cut is halved: a pattern that comes back often draws its
    links from everywhere, and shows only close by. Return the whole record's proposal
    with all cuts, and the largest statistic.
    """
    n, shortest = len(record.Y), max(record.fewest, usual_segment(record.window))
    long = priors.LONG_STRETCH * shortest
    n_lengths = 1 + max(math.ceil(math.log2(n / long)), 0)
    stretches, proposals = [(0, n)], []
    rows: set[int] = set()
    largest = 0.0
    while stretches:
        work = partial(_partition_of, record)
        level = record.runner.run(work, stretches, 1, unit="stretches")
        proposals += level
        closer = []
        for (start, stop), proposal in zip(stretches, level, strict=True):
            statistic = proposal.statistic
            is_suspect = statistic > critical and stop - start < n / 8
            if stop - start < n:
                statistic -= math.log(n_lengths * n / (stop - start))
            largest = max(largest, statistic)
            if statistic > critical:
                rows.update(proposal.rows)
                pieces = pairwise([start, *proposal.rows, stop])
                # A closer look has found a crowd, whose pieces may hold more.
                least = long if stop - start == n else 2 * shortest
                closer += [(a, b) for a, b in pieces if b - a > least]
            elif stop - start > long or (is_suspect and stop - start > long / 4):
                middle = (start + stop) // 2
                overlap = min(priors.OVERLAP * shortest, (stop - start) // 10)
                closer += [(start, middle + overlap), (middle - overlap, stop)]
        stretches = closer
    return proposals[0]._replace(rows=sorted(rows), statistic=largest)


def _partition_of(record: Record, block: list[tuple[int, int]]) -> Proposal:
    return best_partition(record, *block[0])


def confirm(record: Record, rows: list[int]) -> list[Split]:
    """Move each cut to the best place between its neighbours, and test it there."""
    splits: list[Split] = []
    for stop in [*rows, len(record.Y)][1:]:
        splits.append(best_split(record, splits[-1].row if splits else 0, stop))
    return splits


def _without(record: Record, splits: list[Split], dropped: int) -> list[Split]:
    """Drop a cut, and test the two beside it again."""
    splits = splits[:dropped] + splits[dropped + 1 :]
    for i in dropped - 1, dropped:
        if 0 <= i < len(splits):
            edges = [0, *(split.row for split in splits), len(record.Y)]
            splits[i] = best_split(record, edges[i], edges[i + 2])
    return splits


def _weakest(values: list[float]) -> int:
    return values.index(min(values))


def significant(
    record: Record, splits: list[Split], critical: float
) -> tuple[list[Split], int]:
    """Drop, one by one, the cuts that are not significant or are minor; count those.

    The last one stays, as the best candidate.
    """
    n_minor = 0
    while len(splits) > 1:
        statistics = [split.statistic for split in splits]
        gains = [split.gain for split in splits]
        if min(statistics) <= critical:
            splits = _without(record, splits, _weakest(statistics))
        elif min(gains) < min(priors.MINOR_PATTERN * max(gains), priors.PLAIN_PATTERN):
            splits = _without(record, splits, _weakest(gains))
            n_minor += 1
        else:
            break
    return splits, n_minor


def exactly(record: Record, splits: list[Split], count: int) -> list[Split]:
    """Drop the weakest cuts, or add the best within segments, to have so many."""
    while len(splits) > count:
        splits = _without(record, splits, _weakest([split.gain for split in splits]))
    split_of = cache(partial(best_split, record))
    rows = [split.row for split in splits]
    if len(rows) == count:
        return splits
    while len(rows) < count:
        edges = [0, *sorted(rows), len(record.Y)]
        inner = [split_of(start, stop) for start, stop in pairwise(edges)]
        best = max(inner, key=lambda split: (split.statistic, split.gain))
        if best.statistic == -math.inf:
            raise ValueError(
                f"The {len(rows)} best changes leave no room for another, between "
                f"segments of {record.fewest} rows. Lower n_changes or min_segment."
            )
        rows.append(best.row)
    return confirm(record, sorted(rows))
