"""What the model may use, and how that follows from the arguments."""

from typing import Any, NamedTuple

from .._core.aliases import Floats
from .._core.parallel import Runner
from ..functionals import BaseFunctional, Mean
from . import priors
from .changes import KINDS
from .evidence import Column
from .noise import family_for
from .series import Series

SHAPES = ("step", "ramp", "bend")


class Settings(NamedTuple):
    """By default steps alone, in any noise."""

    noise: str = "any"
    shapes: tuple[float, ...] = (priors.SHAPES["step"], 0.0, 0.0, 0.0)  # of KINDS
    trend: bool | None = False  # None leaves it to the evidence
    fewest: int = 4  # rows in a segment
    drifts: bool = False  # whether the noise may drift slowly, as a spread does
    runner: Runner | None = None  # of the views

    def column(self, series: Series) -> Column:
        """Give a series its family of noise models."""
        family = family_for(len(series.values), self.noise, self.drifts)
        return Column(series, family, self.trend)


def fits_lines(functional: BaseFunctional) -> bool:
    """Tell whether its parameters are the levels or the slopes of the rows."""
    return type(functional) is Mean or functional._traits.is_slope


def shapes_for(functional: BaseFunctional, shapes: Any) -> tuple[float, ...]:
    """Return the prior of each shape, or 0 if the argument rules it out."""
    of_slope = functional._traits.is_slope
    possible = SHAPES if fits_lines(functional) else SHAPES[:1]
    if isinstance(shapes, str):
        shapes = ("step", "bend") if of_slope else possible
    elif not len(shapes) or not all(name in SHAPES for name in shapes):
        raise ValueError(
            f"shapes must be 'auto' or a list out of 'step', 'ramp' and 'bend'; "
            f"got {shapes!r}."
        )
    elif not {*shapes} <= {*possible}:
        raise ValueError(
            f"The {functional.name} can change only by steps; got shapes={shapes!r}. "
            "Use shapes='auto', or the functional 'mean' or 'trend'."
        )
    allowed = [name in shapes for name in SHAPES] + [{"step", "bend"} <= {*shapes}]
    return tuple(
        priors.SHAPES[name] * ok for name, ok in zip(KINDS, allowed, strict=True)
    )


def fewest_rows(functional: BaseFunctional, X: Floats, min_segment: int | str) -> int:
    """Return the length of the shortest segment."""
    needed, (n, width) = functional.min_samples, X.shape
    if not isinstance(min_segment, str):
        if min_segment < needed:
            raise ValueError(
                f"min_segment={min_segment} is too short to estimate the "
                f"{functional.name}. Use at least {needed}."
            )
        return int(min_segment)
    fewest = 3 + needed
    # Relations between columns are erratic on a few rows.
    several = needed > 2 or functional._count_parameters(X) > width
    if several and not functional._traits.follows:
        fewest = max(min(needed + 7 + 5 * width, n // 5), needed + width)
    return max(min(fewest, n // 2), needed)
