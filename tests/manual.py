"""The manual's pages as data, so that tests can run and check what they say."""

import re

from stocks import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("case_studies/*/README.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text(page), re.MULTILINE | re.DOTALL)


def tables(page):
    """Each table as rows of cells, the headings first."""
    for table in re.findall(r"(?:^\|.*\n)+", text(page), re.MULTILINE):
        heading, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines())
        yield [heading, *rows]
