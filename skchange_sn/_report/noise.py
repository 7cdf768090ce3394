"""The noise that was found, in plain words."""

from .._noise.summary import UNEVEN, NoiseSummary

ALLOWS_FOR = {
    "any": "autocorrelation, long memory, heavy tails and a changing spread",
    "short-memory": "autocorrelation, heavy tails and a changing spread, but not for "
    "long memory or drift",
    "independent": "heavy tails and a changing spread, but not for autocorrelation",
}
KNOWN = {"short-memory": "free of long memory and drift", "independent": "independent"}
_KINDS = {
    "independent": "about independent",
    "short memory": "autocorrelated",
    "cycle": "autocorrelated, with swings",
    "drift": "drifting slowly",
    "long memory": "long memory",
}
_MOST = 3  # columns that are described one by one


def describe_noise(summaries: list[NoiseSummary], names: list[str]) -> str:
    """Describe each of a few columns, or count the kinds among many."""
    if not summaries:
        return "none that can be measured."
    if len(summaries) == 1:
        return f"{_describe(summaries[0])}."
    if len(summaries) <= _MOST:
        return "\n".join(
            f"{name}: {_describe(summary)}."
            for name, summary in zip(names, summaries, strict=True)
        )
    kinds = [summary.kind for summary in summaries]
    counts = [f"{_KINDS[k]} in {kinds.count(k)}" for k in _KINDS if k in kinds]
    return f"{'; '.join(counts)} of {len(kinds)} parameters."


def _describe(summary: NoiseSummary) -> str:
    text = _KINDS[summary.kind]
    if summary.hurst >= 1:
        text += ", near a random walk"
    elif summary.kind == "long memory":
        text += f" (Hurst exponent about {summary.hurst:.2f})"
    elif summary.kind != "independent":
        text += f" ({summary.autocorrelation:.2f} at lag 1)"
    if summary.spread_ratio >= UNEVEN:
        text += f"; its spread varies by a factor of {round(summary.spread_ratio, 1):g}"
    if count := summary.n_spikes:
        text += f"; {count} spike{'s' if count > 1 else ''}"
    return text
