"""The commands for a model that comes from another program."""

from pathlib import Path
from typing import Annotated

import typer

from baranov.cli.assess import File, Out, Overwrite
from baranov.cli.printing import say, show_table

app = typer.Typer()


@app.command("import")
def import_model(
    file: Annotated[Path, typer.Argument(help="starter.ss, a Casal2 root file, or population.csl.")],
    out: Out,
    parameters: Annotated[
        Path | None, typer.Option(help="The other program's estimates, to write as values.csv.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Translate a Stock Synthesis, Casal2 or CASAL model."""
    from baranov.workflow import importing

    assessment = importing.import_model(file, out, parameters=parameters, overwrite=overwrite)
    say(
        f"Imported {assessment.title}, with {len(assessment.data.fleets)} fleets and {len(assessment.data.series)} "
        "series of data."
    )
    say(f"Read {out / 'import.md'} for what differs. Then run `baranov run {out / 'assessment.toml'} --out results`.")


@app.command()
def evaluate(
    file: File,
    values: Annotated[Path, typer.Option(help="A table of quantity and value, such as values.csv or mode.csv.")],
    out: Out,
    overwrite: Overwrite = False,
) -> None:
    """Work the model out at given values, with no fitting."""
    from baranov.workflow import importing

    found = importing.evaluate(file, values, out, overwrite)
    show_table(["Quantity", "At these values"], [(name, f"{value:.6g}") for name, value in found.status.to_numpy()[:8]])
    show_table(
        ["Series", "Log likelihood"], [(name, f"{value:.3f}") for name, value in found.log_likelihood.to_numpy()]
    )
    say(f"See {out}")
