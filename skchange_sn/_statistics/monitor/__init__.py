"""The papers' monitors: their scheme, detectors and laws, and one cycle of each kind.

A detector's ``advance(rows, done, thresholds, path)`` takes all rows of a cycle, of
which `done` monitored ones have their values in `path` already. It fills in the
rest up to the first alarm, and returns how many are then filled and the position of
the change, or -1. A new detector catches up with the done rows by itself. It has its
own training rows, and does not read the first m.
"""
