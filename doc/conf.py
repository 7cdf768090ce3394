"""Build the manual: ``sphinx-build -W doc doc/_build``."""

import inspect
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

import skchange_sn

project = "skchange_sn"
release = skchange_sn.__version__
html_title = project
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx-mathjax-offline",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
suppress_warnings = ["config.cache"]  # the gallery's order is an object
default_role = "py:obj"
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
numpydoc_show_class_members = False
# numpydoc would put a property's one line in place of its entry under "Attributes".
for estimator in skchange_sn.ChangeDetector, skchange_sn.SequentialMonitor:
    for name, member in inspect.getmembers(estimator):
        if isinstance(member, property) and not name.startswith("_"):
            member.__doc__ = ""
plot_include_source = True
plot_html_show_source_link = plot_html_show_formats = False
plot_formats = [("png", 100)]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "nested_sections": False,
    "capture_repr": (),
    "default_thumb_file": str(Path(__file__).with_name("nile.png")),
    "download_all_examples": False,
    "write_computation_times": False,
    "within_subsection_order": ExplicitOrder(
        [
            "quickstart.py",
            "plot_seasons.py",
            "plot_regression.py",
            "plot_timings.py",
            "plot_monitoring.py",
            "plot_one_change.py",
            "*",
        ]
    ),
}
html_theme = "pydata_sphinx_theme"
html_theme_options = {"footer_start": [], "secondary_sidebar_items": []}
html_static_path = ["_static"]
html_css_files = ["fit.css"]
html_sidebars = {"index": [], "methods": [], "evidence": []}
