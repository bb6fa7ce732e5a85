"""Terminal output. Users' text is printed as it is, never read as markup or as control codes."""

import io
import logging
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_NAME, _GAP = 24, 3  # in characters
# Control codes, and the marks that reverse the direction of the text, and so of any numbers, after them.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def _tolerate_any_text() -> None:
    """Escape what a stream cannot encode. On Windows, redirected output has a code page of 256 characters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _plain(text: str, style: str = "") -> Text:
    return Text(_CONTROLS.sub("?", text), style)


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    Console(stderr=stderr).print(_plain(text, style), soft_wrap=True)


def warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        say(f"Warning: {caution}", "yellow", stderr=True)


def show_error(text: str) -> None:
    say(f"Error: {text}", "red", stderr=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 1) -> None:
    """The first `words` columns hold text and the rest numbers. A number is never broken across lines."""
    console, lines = Console(), [header, *rows]
    least = [
        max(cell_len(word) for line in lines for word in f"{line[place]} .".split()) for place in range(len(header))
    ]
    least[:words] = [min(width, _LONGEST_NAME) for width in least[:words]]
    # Columns for which the terminal has no room go into further blocks, each led by the text.
    blocks = [list(range(words))]
    for place in range(words, len(header)):
        if len(blocks[-1]) > words and sum(least[p] + _GAP for p in [*blocks[-1], place]) > console.width:
            blocks.append(list(range(words)))
        blocks[-1].append(place)
    for block in blocks:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for place in block:
            # Rich narrows the columns that may wrap, and those alone.
            whole = place >= words and all(" " not in line[place] for line in lines)
            table.add_column(
                _plain(header[place]), justify="left" if place < words else "right", overflow="fold", no_wrap=whole
            )
        for row in lines[1:]:
            table.add_row(*(_plain(row[place]) for place in block))
        console.print(table)


def show_frame(frame: "pd.DataFrame", *, alike: bool = False) -> None:
    """A large table, in as many blocks of columns as the terminal needs. With `alike`, all share one format."""

    def written(values: "pd.Series") -> "pd.Series":
        if values.dtype.kind != "f":
            return values
        style = _number_style(frame.to_numpy().ravel().tolist() if alike else values.tolist(), alike)
        return values.map(lambda value: "-" if math.isnan(value) else f"{value + 0:{style}}")

    console = Console()
    text = frame.apply(written).rename(index=_label, columns=_label)
    say(text.to_string(line_width=console.width if console.is_terminal else 160))


def _label(label: object) -> object:
    return f"{label:g}" if isinstance(label, float) else label


def _number_style(values: list[float], may_round_away: bool) -> str:
    """Fixed decimals where they keep a column's figures, so that the points line up."""
    sizes = sorted(abs(value) for value in values if value and not math.isnan(value))
    if not sizes or (sizes[-1] < 1e10 and all(size.is_integer() for size in sizes)):
        return ".0f"
    middle = sizes[len(sizes) // 2]
    decimals = 0 if middle >= 1e5 else 2 if middle >= 10 else 5
    lost = sizes[-1 if may_round_away else 0] < 10 ** (1 - decimals)
    return ".7g" if lost or sizes[-1] >= 10 ** (10 - decimals) else f".{decimals}f"


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"Warning: {record.getMessage()}", "yellow", stderr=True)
        else:
            say(record.getMessage(), "dim", stderr=True)


@contextmanager
def start_log() -> Iterator[None]:
    _tolerate_any_text()
    log, handler = logging.getLogger("baranov"), _Handler()
    before = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before[0])
        log.propagate = before[1]
