"""The values that `baranov new` leaves for the user to fill in."""

from collections.abc import Iterator, Mapping
from typing import Any

from baranov.common.errors import InputError

BLANK = "FILL IN"


def refuse_blanks(document: Mapping[str, Any], source: str) -> None:
    """List every blank at once, with the hint that it holds."""
    if blanks := list(_blanks(document, "")):
        count = f"{len(blanks)} values are" if len(blanks) > 1 else "1 value is"
        raise InputError(
            f'{source}: {count} still to fill in. Each is marked "{BLANK}". Write numbers without quotes.\n'
            + "\n".join(blanks)
        )


def _blanks(table: Mapping[str, Any], within: str) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _blanks(value, f"{within}{key}.")
        for one in value if isinstance(value, list) else [value]:
            if isinstance(one, str) and one.startswith(BLANK):
                yield f"  {within}{key}{one.removeprefix(BLANK)}"
