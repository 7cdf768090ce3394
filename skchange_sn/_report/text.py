"""The layout of a summary, and the way in which it prints numbers."""

import re
import textwrap

import numpy as np

from .._core.aliases import Floats, Integers

Entry = tuple[str, str]  # a label and its paragraph

CODE = "\t"  # begins a line that is not to be wrapped
_INDENT = 14
_WIDTH = 88
# What a line break would make hard to read, such as "p = 0.01".
_UNBROKEN = re.compile(
    r" [=<] |(?<=\d) %|\brow \d|(?:date |start )?interval \S{1,20} to \S"
)
_GLUE = "\0"  # stands for their spaces while a paragraph is wrapped
MOST_PARAMETERS = 4  # that are spelled out


class Text(str):
    """A string that a notebook or a prompt shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def layout(title: str, entries: list[Entry]) -> str:
    """Set a title over labelled, wrapped paragraphs. A bare label is a heading."""
    lines = [title, "-" * len(title)]
    for label, text in entries:
        if not text:
            lines += ["", label] if label else [""]
            continue
        lead = f"{label}:".ljust(_INDENT - 1) + " "
        for paragraph in text.split("\n"):
            if paragraph.startswith(CODE):
                lines.append(lead + paragraph.removeprefix(CODE))
                continue
            lines += textwrap.wrap(
                _UNBROKEN.sub(lambda found: found[0].replace(" ", _GLUE), paragraph),
                _WIDTH,
                initial_indent=lead,
                subsequent_indent=" " * _INDENT,
                break_on_hyphens=False,
            )
            lead = " " * _INDENT
    return Text("\n".join(lines).replace(_GLUE, " "))


def format_pvalue(pvalue: float) -> str:
    """Print a p-value with no more digits than its tail deserves."""
    return "p < 1e-10" if pvalue < 1e-10 else f"p = {pvalue:.2g}"


def format_values(values: Floats, least: int = 4) -> list[str]:
    """Print enough digits to tell values apart, also beside a large offset."""
    spread = np.fmax.reduce(values, None) - np.fmin.reduce(values, None)
    offset = np.fmax.reduce(np.abs(values), None) / spread if spread > 0 else 1.0
    digits = int(np.clip(least + np.log10(offset), least, 15))
    return [format_number(value, digits) for value in values]


def format_number(value: float, digits: int = 3) -> str:
    """Round to some digits. Thousands and millions are written out."""
    text = f"{value:.{digits}g}"
    rounded = float(text)
    if "e+" in text and abs(rounded) < 1e10:
        return f"{rounded:,.0f}" if abs(rounded) >= 1e4 else f"{rounded:.0f}"
    return text


def format_estimate(
    value: float, low: float, high: float, unit: str = "", lead: str = "95 % interval "
) -> str:
    """Print an estimate with its interval, unless that is empty or endless."""
    text = format_number(value) + unit
    if not 2e-6 * abs(value) < high - low < np.inf:
        return text
    # The narrower the interval, the more digits it needs.
    ratio = max(2 * abs(value) / (high - low), 1.0)
    digits = int(np.clip(2.5 + np.log10(ratio), 2, 8))
    return (
        f"{text} ({lead}{format_number(low, digits)} to {format_number(high, digits)})"
    )


def format_percent(size: float, before: float) -> str:
    """Print a size in per cent of the value before it."""
    percent = 100 * size / abs(before)
    return f"{format_number(percent, 2 + (abs(percent) >= 100))} %"


def listed(texts: list[str]) -> str:
    """Join words as in "a, b and c"."""
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} and {texts[-1]}"


def describe_moves(names: list[str], sides: Floats, which: Integers) -> str:
    """Say from what to what some parameters went."""
    texts = []
    for j in which[:MOST_PARAMETERS]:
        before, after = format_values(sides[:, j])
        texts.append(
            (f"{names[j]} " if len(names) > 1 else "")
            + f"{before} before, {after} after"
        )
    more = len(which[MOST_PARAMETERS:])
    if more:
        texts.append(f"and {more} more")
    return "; ".join(texts)


def describe_estimates(names: list[str], estimates: Floats) -> str:
    """Give each parameter's value on each segment, one parameter a line."""
    lines = []
    for name, values in zip(names, estimates.T, strict=True):
        texts = format_values(values)
        if len(texts) <= 2:
            text = " before, ".join(texts) + (" after" if texts[1:] else " throughout")
        else:
            text = ", then ".join(texts)
        lines.append(f"{name} {text}.")
    return "\n".join(lines)
