"""Sphinx's settings for `make docs`. The site is built from the top of the repository."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))  # for the scripts in the API reference

from utils import __version__  # noqa: E402
from utils.runs.command_line import parameters_section  # noqa: E402
from utils.runs.settings import Settings  # noqa: E402

# Imported by Sphinx's own means, a script's settings would lose their docstrings.
for script in ("input_data_gen", "model_train", "get_unique_craters", "reproduce_paper"):
    importlib.import_module(script)

project = "rimfinder"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/tutorials/*.ipynb",
    "catalogues/README.md",
    "utils/*_model/README.md",
]
myst_heading_anchors = 4  # so that links to headings work as they do on GitHub
myst_enable_extensions = ["html_image"]

autodoc_typehints = "none"
default_role = "literal"
smartquotes = False  # or a flag's -- would become a dash

nb_execution_mode = "force"
nb_execution_timeout = 900
nb_execution_raise_on_error = True
nb_merge_streams = True
os.environ["TQDM_DISABLE"] = "1"  # a progress bar makes no sense on a page

html_theme = "furo"
html_title = f"rimfinder {release}"
html_show_copyright = False
html_static_path = ["site/wrap.css"]
html_css_files = ["wrap.css"]
html_extra_path = ["site/index.html"]


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """The README is the front page. Its list of pages is kept apart, as GitHub would show it."""
    if page == root_doc:
        source[0] += "\n" + (ROOT / "docs/site/sidebar.md").read_text(encoding="utf-8")


def list_settings(
    app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    """Add each setting's default and meaning to the docstring of a class of settings."""
    if what == "class" and issubclass(member, Settings):
        place = lines.index("Examples")
        lines[place:place] = [*parameters_section(member).splitlines(), ""]


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("autodoc-process-docstring", list_settings, priority=400)  # before Napoleon
