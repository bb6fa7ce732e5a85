"""Casal2's configuration files: comments, includes, blocks, tables and the shorthand in values."""

import math
import os
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from baranov.common.limits import MAX_BYTES, MAX_INCLUDES, MAX_LABELS
from baranov.formats.casal2.blocks import ASIDE, Block, Blocks, Entry
from baranov.formats.translation import Place, Refusals, read_model_text

_COMMENT = re.compile(r"#[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
# Their values are addresses or patterns, which have shorthand of their own.
_ADDRESSES = {"parameter", "second_parameter", "parameters", "same"}


def read_blocks(path: Path, refusals: Refusals) -> Blocks:
    blocks, block, table = Blocks(refusals, str(path)), None, None
    for text, place in _lines(path, path.parent, [], {"files": 0, "bytes": 0}):
        words = text.split()
        if table is not None:
            if words[0].lower() == "end_table":
                table = None
            elif words[0].startswith("@"):
                raise place.error("starts a block inside a table. Close the table with end_table.")
            else:
                table.append(Entry(words, place))
        elif words[0].startswith("@"):
            block = blocks.add(words[0][1:].lower(), " ".join(words[1:]), place)
        elif block is None:
            raise place.error("stands before any block. Start one with a line such as @model.")
        elif words[0].lower() == "table":
            table = block.tables[_new_key(block, " ".join(words[1:]).lower(), place)] = []
        else:
            key = _new_key(block, words[0].lower(), place)
            if block.kind in ASIDE:
                continue
            if key not in _ADDRESSES and re.search(r"(^|[\s=])\[.*=", text):
                refusals.add(place, "a block written in place of its label (give it a block of its own)")
            block.entries[key] = Entry(words[1:] if key in _ADDRESSES else expand(" ".join(words[1:]), place), place)
    if table is not None and block is not None:
        raise block.place.error(f"{block} has a table with no end_table. Add it.")
    return blocks


def _new_key(block: Block, key: str, place: Place) -> str:
    if key in block.entries or key in block.tables:
        raise place.error(f"repeats the key {key} of {block}. Remove one.")
    return key


def _lines(path: Path, root: Path, including: list[Path], read: dict[str, int]) -> Iterator[tuple[str, Place]]:
    text = read_model_text(path)
    read["files"], read["bytes"] = read["files"] + 1, read["bytes"] + len(text)
    if read["files"] > MAX_INCLUDES or read["bytes"] > MAX_BYTES:
        raise Place(str(path)).error(
            f"takes the model over the limit of {MAX_INCLUDES} files or {MAX_BYTES:,} bytes. Remove some includes."
        )
    for number, line in enumerate(_COMMENT.sub(lambda found: "\n" * found[0].count("\n") or " ", text).split("\n"), 1):
        place = Place(str(path), number)
        if included := re.fullmatch(r'\s*!include\s+"?([^"]*?)"?\s*', line, re.IGNORECASE):
            name = included[1].replace("\\", "/")
            target = (root if "/" in name else path.parent) / name
            if not os.path.isfile(target):  # noqa: PTH113 (Path's own fails on a name that is too long)
                raise place.error(f"includes {name}, which is not there. Check its name, whose letter case matters.")
            if target.resolve() in (chain := [*including, path.resolve()]):
                raise place.error(f"includes {name}, which is already being read. Remove this include.")
            yield from _lines(target, root, chain, read)
        else:
            yield from ((part, place) for part in ([line] if "[" in line else line.split(";")) if part.strip())


def expand(text: str, place: Place) -> list[str]:
    """Ranges such as 1992:1994, repeats such as 1*47, and combinations such as male,female.a,b."""
    # A full stop joins words, but not numbers such as .1 or 4. and not a sign such as that of 1 +2.
    text = re.sub(r"(?<=\S) ?([,:=]) ?(?=\S)", r"\1", " ".join(text.split()))
    text = re.sub(r"(?<=[\w.]) ?\* ?(?=\d)|(?<=[\w*]) ?\+ ?(?=[^\d.])", lambda found: found[0].strip(), text)
    text = re.sub(r"(?<=[^\d\s]) ?\. ?(?=[^\d\s])", ".", text)
    words: list[str] = []
    for word in text.split():
        if "=" in word:
            parts = [word]
        elif repeat := re.fullmatch(r"([^*]+)\*(\d{1,9})", word):
            parts = [repeat[1]] * _few(int(repeat[2]), place)
        else:
            choices = [[one for item in part.split(",") for one in _range(item, place)] for part in word.split(".")]
            _few(math.prod(map(len, choices)), place)
            parts = [".".join(one) for one in product(*choices)]
        words += parts
        _few(len(words) // 20, place)
    return words


def _range(word: str, place: Place) -> list[str]:
    if not (ends := re.fullmatch(r"(\d{1,9}):(\d{1,9})", word)):
        return [word]
    first, last = int(ends[1]), int(ends[2])
    return [str(first + (n if last >= first else -n)) for n in range(_few(abs(last - first) + 1, place))]


def _few(count: int, place: Place) -> int:
    if count > MAX_LABELS:
        raise place.error("stands for far more values than a model can use. Correct its ranges and repeats.")
    return count
