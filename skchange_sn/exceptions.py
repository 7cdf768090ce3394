"""The warnings that the package gives."""

__all__ = ["MonitoringEndedWarning", "TooFewReplicatesWarning"]


class MonitoringEndedWarning(UserWarning):
    """Rows were ignored, because an alarm or the horizon had ended the monitoring.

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
