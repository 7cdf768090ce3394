"""Real series in the public domain, and generators of noise with known changes."""

from ._generators import (
    make_ar,
    make_changing_variance,
    make_fractional_noise,
    make_garch,
    make_ma,
    make_stochastic_volatility,
)
from ._real import load_co2, load_departures, load_flights, load_nile, load_us_macro

__all__ = [
    "load_co2",
    "load_departures",
    "load_flights",
    "load_nile",
    "load_us_macro",
    "make_ar",
    "make_changing_variance",
    "make_fractional_noise",
    "make_garch",
    "make_ma",
    "make_stochastic_volatility",
]
