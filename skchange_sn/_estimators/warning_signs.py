"""Say where the noise does not suit the calibration, and what would."""

from .._core.aliases import Floats
from .._noise.long_run import persistence
from .._noise.memory import long_memory
from .._noise.spread import spread_ratio

REMEDIES = {
    "long memory": "Use SelfNormalizedCUSUM with critical_values=LongMemory(). "
    "A trend or further changes look the same.",
    "autocorrelation": "Use critical_values=WildBootstrap(prewhiten=True).",
    "changing variance": "Use critical_values=WildBootstrap().",
}


def warning_signs(
    noise: Floats, window: int, covered: set[str], remedies: dict[str, str]
) -> list[tuple[str, str]]:
    """Return a summary entry for each kind of difficult noise that is not covered.

    `window` is the shortest stretch of rows on which the statistic relies.
    """
    signs = {}
    if "long memory" not in covered and (hurst := long_memory(noise)) > 0.5:
        signs["long memory"] = f"long memory (Hurst exponent about {hurst:.2f})"
    elif "autocorrelation" not in covered:
        rho = float(persistence(noise).max())
        independent_rows = window * (1 - rho) / (1 + rho)
        limit = 0.5 if window == len(noise) else 0.15
        if rho > max(limit, 3 / len(noise) ** 0.5) and independent_rows < 250:
            signs["autocorrelation"] = f"strong autocorrelation ({rho:.2f} at lag 1)"
    if "changing variance" not in covered and (ratio := spread_ratio(noise)) > 1.5:
        signs["changing variance"] = (
            f"a changing variance (spreads of 1 to {ratio:.2g})"
        )
    return [
        (
            "Warning",
            f"the noise shows {sign}, which this calibration does not cover, so false "
            f"alarms may be more frequent than alpha. {remedies[kind]}",
        )
        for kind, sign in signs.items()
    ]
