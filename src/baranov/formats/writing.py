"""A translated model as an assessment file that a person can go on editing, and the page that goes with it."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import Item

from baranov.formats.translation import Translation

_WIDTH = 110
_ORDER = (
    "title model years data categories seasons timing parameters biology recruitment stocks movements harvest curves"
)
_ORDER += " fleets indices samples at_age ageing_error penalties reference_points projection"


def assessment_text(translation: Translation) -> str:
    document = tomlkit.document()
    document.add(
        tomlkit.comment(f"Imported from {translation.program}. import.md says where this model differs from that one.")
    )
    ordered = {key: translation.document[key] for key in _ORDER.split() if translation.document.get(key)}
    _fill(document, ordered, "", translation.comments)
    return tomlkit.dumps(document)


def _fill(table: Any, content: Mapping[Any, Any], path: str, comments: Mapping[str, str]) -> None:
    sections = {}
    for key, value in content.items():
        inner = f"{path}.{key}".removeprefix(".")
        if isinstance(value, Mapping) and value and _is_section(inner, value):
            sections[str(key)] = inner, value
        elif value is not None:
            table.add(str(key), _inline(value))
    for key, (inner, value) in sections.items():
        only_sections = all(
            isinstance(one, Mapping) and one and _is_section(f"{inner}.{k}", one) for k, one in value.items()
        )
        section = tomlkit.table(only_sections and inner not in comments)
        if inner in comments:
            section.add(tomlkit.comment(comments[inner]))
        _fill(section, value, inner, comments)
        table.add(key, section)


def _is_section(path: str, value: Mapping[Any, Any]) -> bool:
    group, depth = path.partition(".")[0], path.count(".")
    named = depth == 1 and group in ("curves", "fleets", "indices", "samples", "at_age", "stocks", "movements")
    return depth == 0 or named or ("prior" not in value and len(_inline(value).as_string()) > _WIDTH)


def _inline(value: Any) -> Item:
    if isinstance(value, Mapping):
        pairs = (
            f"{tomlkit.key(str(key)).as_string()} = {_inline(one).as_string()}"
            for key, one in value.items()
            if one is not None
        )
        return tomlkit.value(f"{{ {', '.join(pairs)} }}" if value else "{}")
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(len(array.as_string()) > _WIDTH and any(isinstance(one, Mapping) for one in value))
    if isinstance(value, float):
        value = float(f"{value:.12g}")
        value = int(value) if value.is_integer() and abs(value) < 1e15 else value
    return tomlkit.item(value.item() if hasattr(value, "item") else value)


def report_text(translation: Translation, source: str, notes: list[str], has_values: bool) -> str:
    def section(heading: str, items: Any) -> list[str]:
        return [f"## {heading}", "", *(f"- {item}" for item in items), ""] if items else []

    lines = [f"# The import of {source}", ""]
    lines += [
        f"`assessment.toml` and its tables hold this {translation.program} model. Read this page, and then run "
        "`baranov check assessment.toml` and `baranov run assessment.toml --out results`.",
        "",
    ]
    if has_values:
        lines += [
            f"`values.csv` holds the estimates of {translation.program} under our names. To set the two programs side "
            "by side at those, run `baranov evaluate assessment.toml --values values.csv --out evaluated`.",
            "",
        ]
    lines += section("Where this model differs, and what that may change", translation.differences)
    lines += section("What was read and left out, as it has no bearing on the fit", translation.unused)
    return "\n".join(lines + section("Warnings on the imported file", notes))
