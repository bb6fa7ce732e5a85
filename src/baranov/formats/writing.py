"""A translated model as an assessment file that a person can go on editing, and the page that goes with it."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import tomlkit

from baranov.formats.translation import Translation

_WIDTH = 110
_ORDER = (
    "title model years data categories seasons timing parameters biology recruitment stocks movements harvest curves"
)
_ORDER += " fleets indices samples at_age ageing_error penalties reference_points projection"
# The groups whose members each have a table of their own, with the comment above the first.
_GROUPS = {
    "stocks": "Each stock's recruitment.",
    "movements": "Movement between categories, in this order.",
    "curves": "Curves by age or length, which the other tables name.",
    "fleets": "The fleets of catch.csv.",
    "indices": "The series of index.csv.",
    "samples": "The sources of compositions.",
    "at_age": "The series of at_age.csv.",
    "projection.scenarios": "The policies of the risk table. Add your own.",
}


def assessment_text(translation: Translation) -> str:
    ordered = {key: translation.document[key] for key in _ORDER.split() if translation.document.get(key)}
    heading = [
        f"# Imported from {translation.program}. import.md says where this model differs from that one.",
        "# A number is fixed. A prior is estimated, and its `start` is where the search for the mode begins.",
    ]
    return "\n".join([*heading, *_lines(ordered, (), translation.comments)]) + "\n"


def _lines(content: Mapping[Any, Any], keys: tuple[str, ...], comments: Mapping[str, str]) -> list[str]:
    """A table's own keys, and then the tables within it."""
    path, own, inner = ".".join(keys), list[str](), list[str]()
    for key, value in content.items():
        if _is_section((*keys, str(key)), value):
            inner += _lines(value, (*keys, str(key)), comments)
        elif value is not None:
            own.append(f"{_key(key)} = {_wrapped(value)}")
    if path in _GROUPS and inner:
        inner.insert(1, f"# {_GROUPS[path]}")
    if own and keys:
        own = ["", f"[{'.'.join(map(_key, keys))}]", *([f"# {comments[path]}"] if path in comments else []), *own]
    return own + inner


def _is_section(keys: tuple[str, ...], value: Any) -> bool:
    if not isinstance(value, Mapping) or all(one is None for one in value.values()):
        return False
    if len(keys) == 1 or {".".join(keys), ".".join(keys[:-1])} & _GROUPS.keys():
        return True
    return "prior" not in value and len(_inline(value)) > _WIDTH


def _key(key: object) -> str:
    return tomlkit.key(str(key)).as_string()


def _wrapped(value: Any, indent: str = "") -> str:
    """Only a list may run over several lines."""
    if len(text := _inline(value)) <= _WIDTH or not isinstance(value, Mapping | list | tuple):
        return text
    if isinstance(value, Mapping):
        broken = {key: _wrapped(one, indent) for key, one in value.items() if one is not None}
        return f"{{ {', '.join(f'{_key(key)} = {one}' for key, one in broken.items())} }}"
    inner = f"{indent}    "
    if all(isinstance(one, int | float) for one in value):
        rows = textwrap.wrap(f"{text[1:-1]},", _WIDTH, break_on_hyphens=False)
    else:
        rows = [f"{_wrapped(one, inner)}," for one in value]
    return "\n".join(["[", *(inner + row for row in rows), f"{indent}]"])


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = [f"{_key(key)} = {_inline(one)}" for key, one in value.items() if one is not None]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        value = float(f"{value:.12g}")
        value = int(value) if value.is_integer() and abs(value) < 1e15 else value
    return tomlkit.item(value.item() if hasattr(value, "item") else value).as_string()


def report_text(translation: Translation, source: str, warnings: list[str], has_values: bool) -> str:
    def paragraph(text: str, indent: str = "") -> str:
        return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)

    def section(heading: str, items: Iterable[str]) -> list[str]:
        listed = [paragraph(f"- {item}", "  ") for item in items]
        return [f"## {heading}", "", *listed, ""] if listed else []

    lines = [f"# The import of {source}", ""]
    lines += [
        paragraph(
            f"`assessment.toml` and its tables hold this {translation.program} model. Read this page, and then run:"
        )
    ]
    lines += ["", "    baranov check assessment.toml", "    baranov run assessment.toml --out results", ""]
    if has_values:
        lines += [
            paragraph(
                f"`values.csv` holds the estimates of {translation.program} under our names. To set the two programs "
                "side by side at those, run:"
            ),
            "",
            "    baranov evaluate assessment.toml --values values.csv --out evaluated",
            "",
        ]
    lines += section("Where this model differs, and what that may change", translation.differences)
    lines += section("What was read and left out, as it has no bearing on the fit", translation.unused)
    lines += section("Warnings on the imported file", warnings)
    return "\n".join(lines + section("The tables", _contents(translation)))


def _contents(translation: Translation) -> Iterable[str]:
    for name, table in translation.tables.items():
        owners = [column for column in ("fleet", "index", "source", "series") if column in table]
        names = f", of {', '.join(table[owners[0]].unique())}" if owners else ""
        yield f"`{name}.csv` has {len(table):,} rows{names}."
