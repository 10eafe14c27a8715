"""Sphinx's settings for `make docs`. The pages are plain Markdown; `site_pages` adds the rest."""

import sys
from pathlib import Path

import isocol

sys.path.insert(0, str(Path(__file__).parent))

project = "isocol"
release = isocol.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "site_pages"]

myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests run the notebooks

autodoc_typehints = "none"  # the docstrings give the types in words
add_module_names = False
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"isocol {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
