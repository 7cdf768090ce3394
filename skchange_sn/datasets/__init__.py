"""Real series in the public domain, and generators of noise with known changes."""

from ._real import load_nile, load_us_macro

__all__ = ["load_nile", "load_us_macro"]
