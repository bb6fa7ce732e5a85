"""Finding the files that ship with the package, and writing results without losing any."""

import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from baranov.common.errors import InputError

_SCRATCH = re.compile(r"\..+\.[0-9a-f]+\.partial")
_ABANDONED_AFTER = 3600  # seconds
# Where the list separator is a semicolon, a spreadsheet starts a new cell at one, even between quotes.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")


class WriteError(InputError, OSError):
    """A result could not be written. What was there before is as it was."""


def shipped(folder: str) -> Path:
    """The `priors` or `case_studies` folder: inside a wheel, or at the top of a checkout."""
    package = Path(__file__).parents[1]
    in_wheel = package / "_shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parents[1] / folder


def claim_folder(folder: Path, names: Iterable[str], overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Make sure, before any long work, that these files can be written and replace nothing by surprise.

    A name that ends in a slash is a folder of results. The files in `inputs` are never replaced.
    """
    present = [name for name in names if os.path.lexists(folder / name)]
    taken, folders = [folder / name for name in present], [folder / name for name in present if name.endswith("/")]
    for source in filter(os.path.isfile, inputs):
        for path in taken:
            if path.is_file() and path.samefile(source):
                raise InputError(f"{path}: is an input, and a result would replace it. Choose another folder.")
    if taken and not overwrite:
        raise InputError(f"{folder}: already holds {', '.join(present)}. Choose another folder, or add --overwrite.")
    for place in [folder, *folders]:
        try:
            place.mkdir(parents=True, exist_ok=True)
            _try_writing(place)
        except OSError as error:
            raise WriteError(f"{place}: cannot write there ({_reason(error)}). Choose another folder.") from None
        _sweep(place)
    for path in taken:
        if path.exists() and not (path in folders or (path.is_dir() and not path.suffix)):
            # On Windows, a file that is open in a spreadsheet can be neither replaced nor removed.
            with writing(path):
                path.open("r+b").close()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write or remove `path` into a message with a remedy."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        remedy = "Check the path, and that the disk has room."
        if isinstance(error, PermissionError):
            remedy = "Close it if another program has it open, or choose another folder."
        raise WriteError(f"{path}: cannot be written ({_reason(error)}). {remedy}") from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only once it is written whole."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with writing(path):
            yield scratch
            # Otherwise a power cut could leave the new name on a file whose content never reached the disk.
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def as_text(cell: object) -> object:
        return _FORMULA.sub("'", cell.replace("\r", "\n")) if isinstance(cell, str) else cell

    safe = table.copy()
    for name in table.select_dtypes(exclude="number"):
        safe[name] = table[name].map(as_text)
    return safe.rename(columns=as_text).to_csv(index=False, float_format="%.8g", lineterminator="\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, csv_text(table))


def as_lists(tables: Mapping[str, pd.DataFrame]) -> dict[str, dict[str, list[Any]]]:
    """Tables as Python's JSON takes them, with every digit."""
    return {name: {str(column): table[column].tolist() for column in table} for name, table in tables.items()}


def tables_from(lists: dict[str, dict[str, list[Any]]]) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame(columns) for name, columns in lists.items()}


def _try_writing(folder: Path) -> None:
    # Not tempfile: on Windows it takes a refusal for a clash of names, and tries again without end.
    probe = folder / f".probe.{secrets.token_hex(4)}.partial"
    try:
        probe.write_bytes(b"0")
    finally:
        probe.unlink(missing_ok=True)


def _sweep(folder: Path) -> None:
    """Remove the scratch files of killed runs. A recent one may belong to a run that is still going."""
    with suppress(OSError):
        for path in folder.iterdir():
            if _SCRATCH.fullmatch(path.name) and time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                path.unlink()


def _reason(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)
