"""The monitor: its interface, and the runs that take it from alarm to alarm."""
