"""The multiscale monitor: its kernel, what it learns, its law, and a stretch of it.

For each window length it compares the mean of the latest scores with that of the
scores before them. No statistic looks further back than a few training samples.
"""
