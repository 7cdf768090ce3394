"""List the public interface, and find what a later one has broken of it."""

import importlib
import inspect
import pkgutil

from sklearn.base import BaseEstimator
from sklearn.model_selection import BaseCrossValidator

import skchange_sn

FOREIGN_BASES = (BaseEstimator, BaseCrossValidator, UserWarning)
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED = "<required>"


def public_objects():
    """Every public class and function, by its address."""
    modules = [skchange_sn] + [
        importlib.import_module(f"skchange_sn.{info.name}")
        for info in pkgutil.iter_modules(skchange_sn.__path__)
        if not info.name.startswith("_")
    ]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }


def arguments(function):
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(cls):
    return cls.__module__.partition(".")[0] == "skchange_sn"


def surface():
    """What a program can rely on, for each public name and each member of a class."""
    objects, entries = public_objects(), {}
    for address, value in objects.items():
        entries[address] = {}
        if inspect.isfunction(value):
            entries[address] = {"arguments": arguments(value)}
        elif inspect.isclass(value):
            entries |= class_entries(address, value, set(objects.values()))
    return entries


def class_entries(address, cls, public):
    bases = [b.__name__ for b in cls.__mro__[1:] if b in public or b in FOREIGN_BASES]
    entry = {
        "bases": bases,
        "abstract": sorted(getattr(cls, "__abstractmethods__", ())),
    }
    if inspect.isfunction(cls.__init__):
        entry["arguments"] = arguments(cls)
    entries = {address: entry}
    names = {name for base in cls.__mro__ if is_ours(base) for name in vars(base)}
    for name in sorted(names):
        # scikit-learn adds the requests, and which ones depends on its version.
        if name.startswith("_") or name.endswith("_request"):
            continue
        member = getattr(cls, name)
        entry = {}
        if inspect.isroutine(member):
            entry = {"arguments": arguments(member)}
        elif isinstance(member, str | int):
            entry = {"value": member}
        entries[f"{address}.{name}"] = entry
    return entries


def breaks(released, now):
    """Say how a program written against one entry could fail with the other."""
    if now is None:
        return ["is gone"]
    faults = argument_breaks(released.get("arguments", []), now.get("arguments", []))
    faults += [
        f"is no longer a {base}"
        for base in released.get("bases", [])
        if base not in now.get("bases", [])
    ]
    faults += [
        f"makes subclasses write {method}"
        for method in now.get("abstract", [])
        if method not in released.get("abstract", [])
    ]
    if "value" in released and released["value"] != now.get("value"):
        faults.append(f"is no longer {released['value']!r}")
    return faults


def argument_breaks(released, now):
    faults, left = [], {name: (at, *rest) for at, (name, *rest) in enumerate(now)}
    for position, (name, kind, default) in enumerate(released):
        if name not in left:
            faults.append(f"has lost {name}")
            continue
        new_position, new_kind, new_default = left.pop(name)
        moved = kind in BY_POSITION and new_position != position
        if moved or new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            faults.append(f"takes {name} in another way")
        if default not in (REQUIRED, new_default):
            faults.append(f"has another default for {name}")
    return faults + [
        f"requires {name}"
        for name, (_, kind, default) in left.items()
        if default == REQUIRED and not kind.startswith("VAR_")
    ]
