"""Text from a user's file, whatever program saved it."""

import codecs
import contextlib
import logging
import os
import re
import tomllib
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from baranov.common.errors import InputError
from baranov.common.limits import MAX_BYTES, MAX_SETTINGS_BYTES
from baranov.tables.layout import fold

log = logging.getLogger("baranov")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (*(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)), "mac_roman")
_DEEPEST = 50
_QUOTED_VALUE = re.compile(r'(?P<key>\b\w+[ \t]*=[ \t]*)"(?P<value>[^"\n]*)"')
_PATH = re.compile(r"^[a-z]:\\|\.(csv|tsv|txt|dat|toml|xls[xm](#.*)?)$", re.IGNORECASE)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            raw = None if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({cause}). {_path_remedy(path)}") from None
    if raw is None or len(raw) > limit:
        raise InputError(f"{path}: is over the limit of {limit // 10**6} MB. Check that it is the right file.")
    return raw


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    return decode(path, read_bytes(path, limit))


def decode(path: Path, raw: bytes, names: Sequence[str] = ()) -> str:
    """Text with Unix line ends, from UTF-8, marked UTF-16 or UTF-32, or the code page that spells `names`."""
    not_text = InputError(f"{path}: is not text in an encoding that can be told. Save it as UTF-8 ('CSV UTF-8').")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in raw:
            raise not_text from None
        text = _from_code_page(path, raw, names)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{not_text} Line {line} has a NUL character.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = _QUOTED_VALUE.sub(_keep_backslashes, read_text(path, MAX_SETTINGS_BYTES))
    too_deep = InputError(f"{path}: nests its keys more than {_DEEPEST} deep. Check that it is the right file.")
    # The parser's time grows with the square of a dotted key's length.
    if re.search(rf"(?:\.[ \t]*+[\w\"'-]++[ \t]*+){{{_DEEPEST}}}", text):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_toml_remedy(text, str(error))}") from None
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        nests = [value for value in level if isinstance(value, dict | list)]
        level = [value for nest in nests for value in (nest.values() if isinstance(nest, dict) else nest)]
    if level:
        raise too_deep
    return document


def resolve_path(folder: Path, written: str) -> Path:
    """A path as written in a settings file, with either kind of slash, relative to that file's folder."""
    path = Path(written.replace("\\", "/"))
    with contextlib.suppress(RuntimeError, ValueError):  # a name that only starts with a tilde
        path = path.expanduser()
    return folder / path


def _from_code_page(path: Path, raw: bytes, names: Sequence[str]) -> str:
    """Nothing in a file says which code page it has. Only the right one spells the names in the settings."""
    if telling := [fold(name) for name in names if not name.isascii()]:
        lines = b"\n".join(list({line: None for line in raw.splitlines() if not line.isascii()})[:10_000])
        texts = {page: fold(_in_page(lines, page)) for page in _CODE_PAGES}
        found = {page: sum(name in text for name in telling) for page, text in texts.items()}
        if found[best := max(found, key=found.__getitem__)]:
            return _in_page(raw, best)
    log.warning("%s is not UTF-8, so it was read as Windows-1252. If its names look wrong, save it as UTF-8.", path)
    return _in_page(raw, "cp1252")


def _in_page(raw: bytes, page: str) -> str:
    if page != "cp1252":
        return raw.decode(page, errors="replace")
    # Rows added to a UTF-8 file by an older program leave it part one and part the other.
    strays = {0xDC00 + byte: bytes([byte]).decode(page, errors="replace") for byte in range(128, 256)}
    return raw.decode("utf-8", errors="surrogateescape").translate(strays)


def _keep_backslashes(pair: re.Match[str]) -> str:
    """A Windows path between double quotes means its backslashes, where TOML would see escapes such as a tab."""
    key, value = pair["key"], pair["value"]
    if "\\" not in value or not (_PATH.search(value) or key.startswith(("folder", "lowestoft"))):
        return pair[0]
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if not re.search("[\0-\x1f]", tomllib.loads(f'path = "{value}"')["path"]):
            return pair[0]
    return key + '"' + value.replace("\\", "\\\\") + '"'


def _toml_remedy(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    causes = {
        "\u00a0": "That line has a no-break space, as text from a web page may. Type it again.",
        "[\u2018\u2019\u201c\u201d]": "That line has curly quotes. Use straight ones.",
        "^```": "Remove the lines of backticks.",
        r"\\": "Put 'single' quotes round text with backslashes.",
        r"= *\d+,\d": "Write numbers with a decimal point, and no thousands separators.",
    }
    general = "Mend that line; text needs straight quotes, and a key may be given once."
    return next((cause for pattern, cause in causes.items() if re.search(pattern, line)), general)


def _path_remedy(path: Path) -> str:
    if os.name != "nt" and any(re.fullmatch("[A-Za-z]:", part) for part in path.parts):
        return "That is a drive of a Windows computer. Give the path from the assessment file's folder."
    with contextlib.suppress(OSError, ValueError):
        beside = {other.name.lower(): other.name for other in path.parent.iterdir() if other.name != path.name}
        if not path.exists() and (nearest := get_close_matches(path.name.lower(), beside, n=1, cutoff=0.8)):
            return f"Did you mean '{beside[nearest[0]]}'?"
    return "Check the path."
