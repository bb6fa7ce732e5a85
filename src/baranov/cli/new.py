"""The command that starts an assessment from a user's own tables."""

from pathlib import Path
from typing import Annotated

import typer

from baranov.cli.printing import say, show_table, warn

app = typer.Typer()


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(help="The folder in which to write assessment.toml.")],
    catch: Annotated[Path, typer.Option(help="The table of catches: a CSV file, or a sheet as in stock.xlsx#Catch.")],
    index: Annotated[Path | None, typer.Option(help="The table of CPUE or survey indices.")] = None,
    index_se: Annotated[Path | None, typer.Option(help="The indices' standard errors, if kept apart.")] = None,
    ages: Annotated[Path | None, typer.Option(help="The ages sampled: numbers at age, or one row a fish.")] = None,
    lengths: Annotated[Path | None, typer.Option(help="The lengths sampled, in either form.")] = None,
    sampled_by: Annotated[
        str | None, typer.Option(help="The fleet or index whose ages and lengths these are, if no column says.")
    ] = None,
    data: Annotated[
        list[str] | None, typer.Option(help="A key of [data], as in catch_unit=kg. It may be repeated.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the folder's assessment.toml.")] = False,
) -> None:
    """Write an assessment file that suits your own tables."""
    from baranov.config.blanks import BLANK
    from baranov.workflow.new import new as write

    given = {"catch": catch, "index": index, "index_se": index_se, "age_composition": ages}
    paths = {name: path for name, path in (given | {"length_composition": lengths}).items() if path is not None}
    draft = write(folder, paths, data or [], sampled_by, overwrite)
    for note in draft.notes:
        if note.level == "info":
            say(note.text, "dim", stderr=True)
    show_table(["Series", "What was read"], draft.series, words=2)
    warn(note.text for note in draft.notes if note.level == "warning")
    say(f'Wrote {draft.path}. Replace each "{BLANK}" in it with your stock\'s biology.')
    say(f"`baranov check {draft.path}` lists those that are left.")
