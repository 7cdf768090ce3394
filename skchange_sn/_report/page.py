"""A fitted `ChangeDetector` as a notebook shows it: verdict, table and picture."""

from base64 import b64encode
from html import escape

import numpy as np

from .._core.aliases import Floats
from .._input.labels import format_label, labels_at
from .._results import DetectorResult
from .changes import has_percent
from .text import format_number, format_percent, format_pvalue, format_values
from .verdict import verdict_on

_MOST_ROWS, _MOST_PARAMETERS = 10, 3
_CELL = (
    'style="padding:0.2em 0.7em;text-align:left;vertical-align:top;white-space:nowrap"'
)
_Row = list[str]  # of cells, whose lines are parameters


def page_of(result: DetectorResult, picture: bytes | None, diagram: str) -> str:
    """Write the page. `picture` is a PNG, and `diagram` scikit-learn's own HTML."""
    verdict = verdict_on(result)
    verdict = escape(verdict[0].upper() + verdict[1:])
    parts = [
        f"<p><strong>{verdict}.</strong></p>",
        _changes(result),
        _episodes(result),
        _phases(result),
    ]
    if picture:
        source = f"data:image/png;base64,{b64encode(picture).decode()}"
        style = "width:800px;max-width:100%"
        parts.append(f'<img src="{source}" alt="{verdict}" style="{style}">')
    else:
        parts.append("<p>Install matplotlib to see the plot here.</p>")
    parts.append("<p><code>summary()</code> says more, and names any next step.</p>")
    return f"<div>{''.join(parts)}{diagram}</div>"


def _changes(result: DetectorResult) -> str:
    shown, count = np.sort(result.ranked[:_MOST_ROWS]), len(result.tested)
    head = ["time", "its interval", "kind", "before", "after", "size", "its interval"]
    head = (
        (["parameter"] if len(result.parameter_names) > 1 else []) + head + ["p-value"]
    )
    caption = f"The {_MOST_ROWS} largest of {count} changes"
    rows = [_change(result, i)[-len(head) :] for i in shown.tolist()]
    caption = caption if count > _MOST_ROWS else "Changes"
    return _table(f"{caption}, with 95 % intervals", head, rows)


def _change(result: DetectorResult, i: int) -> _Row:
    labels, kind = result.table.labels, result.kinds[i]
    places = [result.changepoints[i], result.ends[i], *result.intervals[i]]
    time, end, first, last = map(format_label, labels_at(labels, places))
    around, lines = (result.sides[:, i], result.slopes[:, i]), []
    moved = result.by_size(kind, *around, np.flatnonzero(result.moved[i]))
    for j in moved[:_MOST_PARAMETERS].tolist():
        turns = kind == "bend" or result.is_slope
        sides = (result.slopes if turns else result.sides)[:, i, j]
        size, interval = sides[1] - sides[0], result.size_intervals[:, i, j]
        known = np.isfinite(interval).all() and (result.is_slope or not turns)
        unit = f" per {result.unit}" if turns else ""
        percent = has_percent(result, i, j) and not turns
        lines.append(
            [
                result.parameter_names[j],
                *(text + unit for text in format_values(sides)),
                format_number(size)
                + unit
                + (f" ({format_percent(size, sides[0])})" if percent else ""),
                _range(interval) if known else "",
            ]
        )
    name, *cells = (
        "\n".join(texts) for texts in zip(*lines or [[""] * 5], strict=True)
    )
    if len(moved) > _MOST_PARAMETERS:
        name += f"\nand {len(moved) - _MOST_PARAMETERS} more"
    when = f"{time} to {end}" if kind == "ramp" else time
    pvalue = format_pvalue(result.pvalues[i]).removeprefix("p ").removeprefix("= ")
    return [
        name,
        when,
        first if first == last else f"{first} to {last}",
        kind,
        *cells,
        pvalue,
    ]


def _episodes(result: DetectorResult) -> str:
    episodes, rows = result.episodes, []
    for k, span in enumerate(result.episode_spans[:_MOST_ROWS]):
        j = result.in_scales(episodes.levels[k] - episodes.baselines[k]).argmax()
        levels = np.array([episodes.levels[k, j], episodes.baselines[k, j]])
        times = map(format_label, labels_at(result.table.labels, span))
        recurs = "yes" if episodes.recurring[k] else "no"
        rows.append([result.parameter_names[j], *times, *format_values(levels), recurs])
    count = len(episodes.rows)
    caption = "Episodes" if count == len(rows) else f"The first of {count} episodes"
    return _table(
        caption, ["parameter", "from", "until", "level", "baseline", "recurring"], rows
    )


def _phases(result: DetectorResult) -> str:
    if not result.shows_phases:
        return ""
    table, phases = result.table, result.phases
    shown = np.sort(np.argsort(-result.swings, kind="stable")[:_MOST_PARAMETERS])
    starts = table.positions(phases.starts)
    lasts = np.append(starts[1:], len(table.given)) - 1
    rows = [
        [
            *map(format_label, labels_at(table.labels, [starts[k], lasts[k]])),
            *map(_range, phases.ends[:, k, shown].T),
        ]
        for k in range(min(len(starts), _MOST_ROWS))
    ]
    caption = (
        "Phases" if len(rows) == len(starts) else f"The first of {len(starts)} phases"
    )
    head = ["from", "until", *(result.parameter_names[j] for j in shown)]
    return _table(f"{caption}: described, not tested", head, rows)


def _range(ends: Floats) -> str:
    known = not np.isnan(ends).any()
    return " to ".join(dict.fromkeys(format_values(ends, 3))) * known


def _table(caption: str, head: _Row, rows: list[_Row]) -> str:
    def line(tag: str, cells: _Row) -> str:
        texts = (escape(str(cell)).replace("\n", "<br>") for cell in cells)
        return f"<tr>{''.join(f'<{tag} {_CELL}>{text}</{tag}>' for text in texts)}</tr>"

    if not rows:
        return ""
    return (
        '<div style="overflow-x:auto"><table style="margin:0 0 1em;font-size:0.85em">'
        f'<caption style="text-align:left;white-space:nowrap">{caption}</caption>'
        f"<thead>{line('th', head)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table></div>"
    )
