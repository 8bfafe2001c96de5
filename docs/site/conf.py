"""Sphinx's settings for `make docs`. The site loads nothing from the internet."""

import os
import sys
from pathlib import Path

import whatbywhat

sys.path.insert(0, str(Path(__file__).parent))
os.environ["MPLBACKEND"] = "agg"

project, release = "whatbywhat", whatbywhat.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "numpydoc",
    "markdown_pages",
    "mathml",
    "public_names",
]
exclude_patterns = ["site"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
templates_path = [str(Path(__file__).parent / "templates")]
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": "",
    "copyfile_regex": r".*index\.rst",  # which groups the scripts by subject
    "backreferences_dir": "gallery/backreferences",  # without which that index gives warnings
    "abort_on_example_error": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "capture_repr": (),
    "show_signature": False,
}

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = html_copy_source = False
