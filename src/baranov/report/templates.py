"""The pages' templates. Every value is escaped."""

from typing import Any

import jinja2

from baranov.report import words


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("baranov.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"figures": words.figures, "chance": words.chance, "entry": words.entry}
    return environment.get_template(template).render(**values)
