"""The `baranov` command: argument handling and printing only."""

import atexit
import gc
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from baranov.cli import assess, classic, importing, new, review
from baranov.cli.printing import say, show_error, start_log
from baranov.common.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130


class _Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """A description that is too long for its line goes on to the next, where Click would cut it short."""
        summaries = {name: (command.help or "").partition("\n\n")[0] for name, command in self.commands.items()}
        with formatter.section("Commands"):
            formatter.write_dl([(name, " ".join(summary.split())) for name, summary in summaries.items()])


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.add_typer(new.app)
app.add_typer(assess.app)
app.add_typer(importing.app)
app.add_typer(review.app)
app.add_typer(classic.app)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"baranov {version('baranov')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Print the version."),
) -> None:
    """Bayesian fisheries stock assessment.

    Exit status: 0 done; 2 bad input; 3 results written, but the sampler's or optimiser's checks failed.
    """


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # A command makes millions of objects that last until it ends; looking for garbage among them takes seconds.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    with start_log():
        try:
            app(arguments, prog_name="baranov")
        except InputError as error:
            show_error(str(error))
            sys.exit(BAD_INPUT)
        except SystemExit as stop:
            if stop.code == INTERRUPTED:
                say("Interrupted. Every file that was written is whole.", "yellow", stderr=True)
            raise
