"""Real series in the public domain."""

import inspect
from importlib.resources import files

import numpy as np
from sklearn.utils import Bunch


def _load(name: str, time_type: str, description: str | None, as_frame: bool) -> Bunch:
    header, *lines = (files(__package__) / "data" / name).read_text().splitlines()
    time_name, *names = header.split(",")
    cells = np.array([line.split(",") for line in lines])
    time, values = cells[:, 0].astype(time_type), cells[:, 1:].astype(np.float64)
    data = values.squeeze()
    if as_frame:
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("as_frame=True needs pandas. Install it.") from error
        time = pd.Index(time, name=time_name)
        data = pd.DataFrame(values, index=time, columns=names).squeeze()
    description = inspect.cleandoc(description or "").partition("\nParameters")[0]
    return Bunch(data=data, time=time, feature_names=names, DESCR=description)


def load_nile(*, as_frame: bool = False) -> Bunch:
    """Load the annual flow of the Nile at Aswan, 1871 to 1970, in 1e8 cubic metres.

    The data are in the public domain. They are from Cobb (1978), "The problem of the
    Nile: conditional solution to a changepoint problem", as statsmodels ships them.

    Parameters
    ----------
    as_frame : bool, default=False
        Whether ``data`` is a pandas Series, indexed by year.

    Returns
    -------
    sklearn.utils.Bunch
        With ``data`` of shape (100,), ``time`` (the years), ``feature_names`` and
        ``DESCR``. Estimators also accept the Bunch itself, labelled by ``time``.

    Examples
    --------
    >>> from skchange_sn.datasets import load_nile
    >>> nile = load_nile()
    >>> nile.time[:2], nile.data[:2]
    (array([1871, 1872]), array([1120., 1160.]))
    """
    return _load("nile.csv", "int64", load_nile.__doc__, as_frame)


def load_us_macro(*, as_frame: bool = False) -> Bunch:
    """Load quarterly economic series of the United States, 1959 to 2009.

    The columns are real GDP and consumption (``realgdp``, ``realcons``; billions of
    2005 dollars) and the rates of inflation, Treasury bills, unemployment and real
    interest (``infl``, ``tbilrate``, ``unemp``, ``realint``; per cent). The first
    quarter's ``infl`` and ``realint`` are placeholders of 0.

    The data are in the public domain. Skipper Seabold compiled them for statsmodels
    from the Federal Reserve Bank of St. Louis and the Bureau of Labor Statistics.

    Parameters
    ----------
    as_frame : bool, default=False
        Whether ``data`` is a pandas DataFrame, indexed by each quarter's first day.

    Returns
    -------
    sklearn.utils.Bunch
        With ``data`` of shape (203, 6), ``time``, ``feature_names`` and ``DESCR``.

    Examples
    --------
    >>> from skchange_sn.datasets import load_us_macro
    >>> load_us_macro().data.shape
    (203, 6)
    """
    return _load("us_macro.csv", "datetime64[D]", load_us_macro.__doc__, as_frame)
