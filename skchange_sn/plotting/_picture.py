"""The plot of a result as an image, for a notebook's page."""

import io

from .._results import OfflineResult
from ._series import ChangeDisplay


def picture_of(result: OfflineResult) -> bytes | None:
    """Return a PNG, or None without matplotlib. It opens no window and no figure."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    display, image = ChangeDisplay._from_result(result), io.BytesIO()
    figure = Figure(figsize=display._size(), layout="constrained")
    display.plot(figure.subplots())
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
