"""Finding a prior in the text of an assessment file."""

from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError


def line_of_prior(file: str, key: str) -> int | None:
    """The line of the prior under a dotted key. None if the file cannot be read, or does not state the key."""
    marker, (*tables, last) = "\N{POSITION INDICATOR}", key.split(".")
    try:
        document = tomlkit.parse(Path(file).read_text(encoding="utf-8-sig"))
        parent: Any = document
        for part in tables:
            parent = parent[_place(parent, part)]
        # The library keeps the layout but not the positions, so mark the prior and see where the mark is written.
        parent[_place(parent, last)]["prior"] = marker
    except (OSError, UnicodeError, TOMLKitError, LookupError, TypeError, ValueError):
        return None
    return tomlkit.dumps(document).partition(marker)[0].count("\n") + 1


def _place(parent: Any, part: str) -> int | str:
    return int(part) if isinstance(parent, list) else part
