"""The commands that check an assessment. Each imports what it needs, so --help is quick."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import baranov
from baranov.cli.assess import CHECKS_FAILED, File, Out, OutBesideFit, Overwrite, Posterior, Seed
from baranov.cli.printing import say, show_table, warn
from baranov.common.errors import InputError

if TYPE_CHECKING:
    from baranov.workflow.review import Written

app = typer.Typer()

Chains = Annotated[int | None, typer.Option(help="For each fit. Default: as the file says, or 4.")]
Draws = Annotated[int | None, typer.Option(help="For each chain, after tuning. Default: as the file says, or 2000.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the fits on this Dask scheduler.")]


class Truth(StrEnum):
    prior = "prior"
    posterior = "posterior"


@app.command()
def sensitivity(
    file: File,
    out: Out,
    seed: Seed = None,
    chains: Chains = None,
    draws: Draws = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit each of the file's [variants], and compare them with the base case."""
    _many_fits("sensitivity", **locals())


@app.command()
def retro(
    file: File,
    out: Out,
    peels: Annotated[int, typer.Option(help="The number of years to take off, one at a time.")] = 5,
    seed: Seed = None,
    chains: Chains = None,
    draws: Draws = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Refit without the last years, for Mohn's rho and the hindcast MASE."""
    _many_fits("retro", **locals())


@app.command()
def profile(
    file: File,
    parameter: Annotated[
        str, typer.Option(help="A parameter (b0), one value of a variable (ssb[2005]), or a key of the file.")
    ],
    out: Out,
    values: Annotated[str | None, typer.Option(help="As in 0.6,0.7,0.8. Default: a range about the estimate.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Show which value of a parameter each data set favours."""
    try:
        numbers = None if values is None else [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"--values {values}: is not a list of numbers. Write them as in 0.6,0.7,0.8.") from None
    where = {"workers": workers, "scheduler": scheduler}
    _many_fits(f"profile {parameter}", file, out, overwrite, parameter=parameter, values=numbers, **where)


@app.command()
def grid(
    file: File,
    out: Out,
    seed: Seed = None,
    chains: Chains = None,
    draws: Draws = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit every cell of the file's [grid], and pool them into one risk table."""
    _many_fits("grid", **locals())


@app.command()
def calibrate(
    file: File,
    out: Out,
    simulations: Annotated[int, typer.Option(help="The number of data sets to simulate and fit.")] = 100,
    truth: Annotated[Truth, typer.Option(help="Where the true values come from.")] = Truth.prior,
    seed: Seed = None,
    chains: Chains = None,
    draws: Draws = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit simulated data, to see whether the intervals hold the truth as often as they should."""
    _many_fits("calibrate", **locals())


@app.command()
def residuals(posterior: Posterior, out: OutBesideFit = None, overwrite: Overwrite = False) -> None:
    """Test the residuals of a saved fit."""
    from baranov.workflow import review

    _finish(review.residuals(posterior, out or posterior.parent, overwrite))


@app.command()
def priors(
    source: Annotated[Path, typer.Argument(help="A posterior.nc; or an assessment file, for the first check alone.")],
    out: Annotated[Path | None, typer.Option(help="The folder to write into. Default: that of the source.")] = None,
    draws: Annotated[int, typer.Option(help="The number of stocks to draw from the priors.")] = 400,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Show what the priors predict, and how far the results rest on them."""
    from baranov.workflow import review

    _finish(review.priors(source, out or source.parent, draws, seed, overwrite))


@app.command()
def compare(
    posteriors: Annotated[list[Path], typer.Argument(help="The posterior.nc of each of two or more runs.")],
    out: Out,
    overwrite: Overwrite = False,
) -> None:
    """Rank saved fits to the same data by leave-one-out prediction."""
    from baranov.workflow import review

    _finish(review.compare(posteriors, out, overwrite))


def _many_fits(name: str, file: Path, out: Path, overwrite: bool, **options: Any) -> None:
    from baranov.workflow import review

    def check(*arguments: Any, **keywords: Any) -> Any:
        return getattr(baranov, name.partition(" ")[0])(*arguments, **keywords)

    _finish(review.many_fits(name, file, out, overwrite, check, **options))


def _finish(written: "Written") -> None:
    from baranov.report.check_sections import shown_tables
    from baranov.report.words import entry

    (checks, page), warned = written, list[str]()
    for check in checks:
        for caption, table in shown_tables(check)[:2]:
            say(f"\n{caption}")
            show_table(list(map(str, table)), [list(map(entry, row)) for row in table.itertuples(index=False)])
        warn(note for note in check.notes if note not in warned)
        warned += check.notes
        say(f"{'' if check.passed is None else 'Passed. ' if check.passed else 'Concern. '}{check.summary}", "bold")
    say(f"See {page}")
    if (page.parent / "posterior.nc").exists():
        say(f"To add it to the report: baranov report {page.parent / 'posterior.nc'} --overwrite")
    if problems := list(dict.fromkeys(problem for check in checks for problem in check.problems)):
        for problem in problems:
            say(problem, "red", stderr=True)
        raise typer.Exit(CHECKS_FAILED)
