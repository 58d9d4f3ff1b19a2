"""The site: `sphinx-build -W -c docs . site`. It runs no notebook, and needs no network.

Its source is the whole checkout, so that a link means the same in the site and among the files.
"""

import re
from importlib import import_module
from pathlib import Path

from msf_pyomo import __version__

project = html_title = "msf_pyomo"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs", "docs/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "site"]

nb_execution_mode = "off"
myst_heading_anchors = 3
default_role = "code"  # the docstrings' `name`
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types, with their units
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {"use_download_button": False, "show_toc_level": 2}
html_copy_source = False
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _reference(module_name: str) -> str:
    """Directives for all that a module exports: functions, and then classes."""
    module = import_module(module_name)
    lines = [f".. currentmodule:: {module_name}"]
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(module, name)
        if not callable(thing):
            lines.append(f".. py:data:: {name}")
        elif not isinstance(thing, type):
            lines.append(f".. autofunction:: {name}")
        elif hasattr(thing, "_ComponentDataClass"):  # the rest of a unit is IDAES's
            lines.append(f".. autoclass:: {name}(**options)")
        else:
            # A result or an error is not made by the user, so its arguments are left out.
            arguments = "" if "Parameters\n" in thing.__doc__ else "()"
            foreign = "BaseException, Mapping, tuple, object"
            options = f"\n   :members:\n   :inherited-members: {foreign}"
            lines.append(f".. autoclass:: {name}{arguments}{options}")
    return "```{eval-rst}\n" + "\n\n".join(lines) + "\n```"


def _expand(app, page: str, source: list[str]) -> None:
    """Fill in the reference, and point each link to `api.md#NAME` at that Python object."""
    text = re.sub(r"<!-- exports of ([\w.]+) -->", lambda found: _reference(found[1]), source[0])
    source[0] = text.replace("](api.md#msf_pyomo.", "](#msf_pyomo.")


def _write_redirect(app, error: Exception | None) -> None:
    redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    if not error:
        (Path(app.outdir) / "index.html").write_text(redirect, "utf-8")


def setup(app) -> None:
    app.connect("source-read", _expand)
    app.connect("build-finished", _write_redirect)
