"""Take the season or the changes out of a series."""

from .._core.saving import publish
from ._changes import RemoveChanges
from ._season import RemoveSeason

__all__ = ["RemoveChanges", "RemoveSeason"]
publish(globals())
