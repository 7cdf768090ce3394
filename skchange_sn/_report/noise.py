"""The noise that was found, in plain words."""

from .._noise.sketch import UNEVEN, Sketch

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


def describe_noise(sketches: list[Sketch], names: list[str]) -> str:
    """Describe each of a few columns, or count the kinds among many."""
    if not sketches:
        return "none that can be measured."
    if len(sketches) == 1:
        return f"{_describe(sketches[0])}."
    if len(sketches) <= _MOST:
        return "\n".join(
            f"{name}: {_describe(sketch)}."
            for name, sketch in zip(names, sketches, strict=True)
        )
    kinds = [sketch.kind for sketch in sketches]
    counts = [f"{_KINDS[k]} in {kinds.count(k)}" for k in _KINDS if k in kinds]
    return f"{'; '.join(counts)} of {len(kinds)} parameters."


def _describe(sketch: Sketch) -> str:
    text = _KINDS[sketch.kind]
    if sketch.hurst >= 1:
        text += ", near a random walk"
    elif sketch.kind == "long memory":
        text += f" (Hurst exponent about {sketch.hurst:.2f})"
    elif sketch.kind != "independent":
        text += f" ({sketch.autocorrelation:.2f} at lag 1)"
    if sketch.spread_ratio >= UNEVEN:
        text += f"; its spread varies by a factor of {round(sketch.spread_ratio, 1):g}"
    if count := sketch.n_spikes:
        text += f"; {count} spike{'s' if count > 1 else ''}"
    return text
