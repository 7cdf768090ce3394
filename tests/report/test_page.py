"""A fitted ChangeDetector in a notebook."""

import base64
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import sklearn

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_nile
from support import noise, shifted


def cells(page):
    return re.findall(r"<td [^>]*nowrap\">(.*?)</td>", page)


def test_verdict_table_and_plot():
    detector = ChangeDetector().fit(load_nile())
    for page in detector._repr_html_(), detector._repr_mimebundle_()["text/html"]:
        assert "The mean changed once" in page
        assert cells(page)[:5] == ["1899", "1897 to 1900", "step", "1098", "850"]
        image = base64.b64decode(re.search(r'base64,([^"]+)" alt', page)[1])
        assert image.startswith(b"\x89PNG")
    assert not plt.get_fignums()


def test_phases_and_many_changes():
    page = ChangeDetector().fit(noise(300).cumsum())._repr_html_()
    assert "Phases: described, not tested" in page
    page = ChangeDetector().fit(np.repeat([0, 9] * 10, 50) + noise(1000))._repr_html_()
    assert "The 10 largest of 19 changes" in page
    assert cells(page).count("step") == 10


def test_labels_are_escaped():
    frame = pd.DataFrame(shifted(p=2), [f"<q{k}>" for k in range(200)], ["<u>", 'a"&'])
    page = ChangeDetector().fit(frame)._repr_html_()
    assert "<u>" not in page
    assert "<q103>" not in page
    assert "mean (&lt;u&gt;)<br>mean (a&quot;&amp;)" in page
    assert "&lt;q103&gt;" in page


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    page = ChangeDetector().fit(load_nile())._repr_html_()
    assert "Install matplotlib" in page
    assert "1899" in cells(page)


def test_unfitted_or_as_text():
    assert "summary()" not in ChangeDetector()._repr_html_()
    detector = ChangeDetector().fit(load_nile())
    with sklearn.config_context(display="text"):
        assert detector._repr_mimebundle_() == {"text/plain": "ChangeDetector()"}
        assert not hasattr(detector, "_repr_html_")
