"""The estimators: wiring between functionals, statistics and strategies."""
