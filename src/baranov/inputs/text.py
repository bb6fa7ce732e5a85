"""Text from a user's file, whatever program saved it."""

import codecs
import logging
import tomllib
from pathlib import Path
from typing import Any

from baranov.errors import InputError

MAX_BYTES = 100_000_000
log = logging.getLogger("baranov")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with Unix line ends. Reads UTF-8, marked UTF-16 or UTF-32, and Windows-1252."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES // 10**6} MB. Check that it is the right file.")
    not_text = InputError(f"{path}: is not text in an encoding that can be told. Save it as UTF-8 ('CSV UTF-8').")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise not_text from None
        text = raw.decode("cp1252", errors="replace")
        if "\0" not in text:
            log.warning("%s is not UTF-8, so it was read as Windows-1252. Check any accented names.", path)
    if "\0" in text:
        raise not_text
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: is not valid TOML: {error}. Mend that line; text needs straight quotes, "
            "and a path with backslashes needs 'single' ones."
        ) from None


def resolve_path(folder: Path, written: str) -> Path:
    """A path as written in a settings file, with either kind of slash, relative to that file's folder."""
    return folder / Path(written.replace("\\", "/")).expanduser()
