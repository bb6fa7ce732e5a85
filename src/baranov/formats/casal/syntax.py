"""CASAL's input files: commands with arguments or with keys, and comments."""

from pathlib import Path

from baranov.formats.casal2.blocks import Block, Blocks, Entry
from baranov.formats.translation import Place, read_model_text


def read_commands(path: Path, commands: Blocks) -> None:
    """Whatever follows a command on its own line is its label, be that a name or its arguments."""
    block, hidden_from = None, None
    for number, line in enumerate(read_model_text(path).split("\n"), 1):
        text, place = line.partition("#")[0], Place(str(path), number)
        if hidden_from is None and "{" in text:
            hidden_from = place
        if hidden_from is not None:
            hidden_from = None if "}" in text else hidden_from
        elif not (words := text.split()):
            continue
        elif words[0].startswith("@"):
            block = commands.add(words[0][1:], " ".join(words[1:]), place)
        elif block is None:
            raise place.error("stands before any command. Start one with @.")
        elif words[0] in block.entries:
            raise place.error(f"repeats the key {words[0]} of {block}. Remove one.")
        else:
            block.entries[words[0]] = Entry(words[1:], place)
    if hidden_from is not None:
        raise hidden_from.error("opens a comment that never ends. Close it with }.")


def arguments(commands: Blocks) -> Block:
    """The commands that have arguments and no keys, as the keys of one block."""
    block = Block("command", "", Place(commands.file))
    for command in [one for one in commands.every if one.label and not one.entries and one.kind not in _LABELLED]:
        if command.kind in block:
            raise command.place.error(f"repeats @{command.kind}. Remove one.")
        block.entries[command.kind] = Entry(command.label.split(), command.place)
        commands.every.remove(command)
    return block


_LABELLED = {"initialization", "recruitment", "migration", "selectivity", "fishery", "size_at_age", "size_weight", "q"}
