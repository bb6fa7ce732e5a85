"""The pages' templates. Every value is escaped."""

import re
from typing import Any

import jinja2

from baranov.report import words

_HEADING = re.compile(r'<h2 id="([^"]+)">(.*?)</h2>')


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("baranov.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"figures": words.figures, "chance": words.chance, "entry": words.entry}
    page = environment.get_template(template).render(**values)
    # From the headings themselves, so that it cannot fall out of step. Their text is escaped already.
    links = [f'<li><a href="#{anchor}">{text}</a></li>' for anchor, text in _HEADING.findall(page)]
    contents = f'<nav aria-label="Contents"><p><strong>Contents</strong></p><ol>{"".join(links)}</ol></nav>'
    return page.replace("<!-- contents -->", contents if len(links) > 1 else "")
