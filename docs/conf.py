"""Sphinx's settings for the manual. `make docs` builds it, and fails on any link that leads nowhere."""

import logging
import re
from importlib.metadata import version as installed

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

# Otherwise the theme's colour scheme turns on every library's chatter as it is imported.
logging.basicConfig(level=logging.WARNING)

project = html_title = "Baranov"
release = installed("baranov")
copyright = "The Baranov developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_site"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False

# The docstrings give the types in words, and write names between single backticks.
autodoc_typehints = "none"
default_role = "literal"
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_search_summary = False  # A browser cannot fetch these from a folder.
html_use_index = False
html_domain_indices = False


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the side bar from the tables of index.md, so that the pages are listed once and in plain Markdown."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        links = re.findall(r"^\| \[(.+?)\]\(([\w-]+)\.md\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{name}>" for title, name in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}\n```\n"


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
