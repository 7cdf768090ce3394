"""The form in which a result of the one model is saved."""

from typing import Any

from .._detect.result import (
    Candidate,
    Episodes,
    ModelFit,
    NoiseSummary,
    Phases,
    SeasonChanges,
    SeasonFound,
    Spikes,
    SpreadChanges,
)

_TABLES: dict[str, Any] = {
    "candidate": Candidate,
    "episodes": Episodes,
    "phases": Phases,
    "season_changes": SeasonChanges,
    "spikes": Spikes,
    "spread_changes": SpreadChanges,
}
_LISTS: dict[str, Any] = {"seasons": SeasonFound, "noise": NoiseSummary}


def to_fields(result: ModelFit) -> dict[str, Any]:
    """Return a result as dicts and lists, which name no class of this package."""
    fields = dict(vars(result))
    for name, value in fields.items():
        if name in _TABLES and value is not None:
            fields[name] = value._asdict()
        elif name in _LISTS:
            fields[name] = [each._asdict() for each in value]
    return fields


def from_fields(kind: type[ModelFit], fields: dict[str, Any]) -> Any:
    """Undo `to_fields`."""
    fields = dict(fields)
    for name, value in fields.items():
        if name in _TABLES and value is not None:
            fields[name] = _TABLES[name](**value)
        elif name in _LISTS:
            fields[name] = [_LISTS[name](**each) for each in value]
    unknown = sorted(fields.keys() - kind.__dataclass_fields__.keys())
    if unknown:
        raise ValueError(
            f"This fit was saved with the field {unknown[0]!r} by a newer skchange_sn. "
            "Upgrade skchange_sn to open it."
        )
    return kind(**fields)
