"""The warnings that the package gives."""

__all__ = ["MonitoringEndedWarning", "TimeColumnWarning", "TooFewReplicatesWarning"]


class MonitoringEndedWarning(UserWarning):
    """Rows were not watched, because an alarm or the horizon had ended the monitoring.

    Examples
    --------
    >>> import warnings
    >>> from skchange_sn import SequentialMonitor
    >>> monitor = SequentialMonitor().fit([1, 2] * 10)
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     monitor = monitor.partial_fit([1, 2] * 20)
    >>> caught[0].category.__name__
    'MonitoringEndedWarning'
    """


class TimeColumnWarning(UserWarning):
    """A column that holds the time, such as the year, is tested as a measurement.

    Examples
    --------
    >>> import warnings
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> rows = [[year, year % 3] for year in range(1950, 2020)]
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     test = SelfNormalizedCUSUM().fit(rows)
    >>> caught[0].category.__name__
    'TimeColumnWarning'
    """


class TooFewReplicatesWarning(UserWarning):
    """So few replicates were drawn that no p-value can reach `alpha`.

    Examples
    --------
    >>> import warnings
    >>> from skchange_sn import WildBootstrapSN
    >>> from skchange_sn.datasets import load_nile
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     test = WildBootstrapSN(n_bootstrap=9).fit(load_nile())
    >>> caught[0].category.__name__
    'TooFewReplicatesWarning'
    """
