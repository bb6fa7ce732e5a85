"""The commands that take an assessment from its files to advice. Each imports what it needs, so --help is quick."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from baranov.cli.printing import say, show_table, warn

if TYPE_CHECKING:
    from baranov.advice.projection import Projection
    from baranov.inference.results import Fit

CHECKS_FAILED = 3

app = typer.Typer()

File = Annotated[Path, typer.Argument(help="The assessment file.")]
Posterior = Annotated[Path, typer.Argument(help="The posterior.nc of an earlier run.")]
Out = Annotated[Path, typer.Option(help="The folder to write into.")]
OutBesideFit = Annotated[Path | None, typer.Option(help="The folder to write into. Default: that of the fit.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same result.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")]
Scenarios = Annotated[Path | None, typer.Option(help="A TOML file whose [projection] keys replace the fit's.")]
FigureFormat = StrEnum("FigureFormat", ["png", "pdf", "svg"])
Figures = Annotated[FigureFormat | None, typer.Option(help="Also write each figure as a file, in the folder figures.")]


@app.command()
def run(
    file: File,
    out: Out,
    seed: Seed = None,
    chains: Annotated[int | None, typer.Option(help="Default: 4.")] = None,
    draws: Annotated[
        int | None, typer.Option(help="For each chain, after tuning. Default: 2000, or more if need be.")
    ] = None,
    variant: Annotated[str | None, typer.Option(help="Run one of the file's [variants] in its place.")] = None,
    figures: Figures = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit the model, project every scenario and write the report."""
    from baranov.workflow import assess

    fit, _ = assess.run(file, out, overwrite, variant, figures, _summarise, seed=seed, chains=chains, draws=draws)
    _finish(fit, out / "report.html")


@app.command()
def check(file: File) -> None:
    """Read and validate an assessment, and print what was read."""
    from baranov.advice.defaults import cautions_before_fitting
    from baranov.common.errors import spans
    from baranov.models.loading import load
    from baranov.models.variants import cells_of, check_all, variants_of

    assessment = load(file)
    variants, cells = variants_of(assessment), cells_of(assessment)
    check_all(assessment)
    say(f"{assessment.title}: {assessment.data.settings.model} model, {spans(assessment.years)}", "bold")
    catches = [
        (f"{fleet} catch", f"{catch.sum():,.1f} {unit} in all, {catch[-1]:,.1f} {unit} in {assessment.years[-1]}")
        for fleet, catch, unit in zip(
            assessment.data.fleets, assessment.data.catch.T, assessment.data.catch_units, strict=True
        )
    ]
    series = [(series.variable, f"{spans(series.years)}: {series.describe()}") for series in assessment.data.series]
    show_table(["Series", "What was read"], [*catches, *series], words=2)
    parameters = [(name, str(stated)) for name, stated in assessment.data.parameters.items()]
    show_table(["Parameter", "Prior, or fixed value"], parameters, words=2)
    if events := assessment.data.events:
        show_table(["Order", "Event in each year"], [(str(n), event) for n, event in enumerate(events, 1)], words=2)
    say(f"Scenarios: {', '.join(assessment.data.settings.projection.scenarios) or 'status_quo (the last catch)'}")
    if variants:
        say(f"Variants: {', '.join(variants)}")
    if cells:
        say(f"Grid: {len(cells)} cells over {', '.join(cells[0].levels)}")
    warn(cautions_before_fitting(assessment))
    say("The assessment is ready to run.")


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="A case study, such as bigeye. Leave out to list them.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="The folder to copy it into. Default: its name.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Copy a case study out, as a starting point."""
    from baranov.workflow import assess

    if name is None:
        rows = [(name, title, _data_of(name)) for name, title in assess.examples().items()]
        show_table(["Name", "Case study", "Data"], rows, words=3)
        say("Copy one out with `baranov example NAME FOLDER`.")
        return
    folder = folder or Path(name)
    assess.copy_example(name, folder, overwrite)
    say(f"Copied {name} to {folder}. Its README.md says how to run it.")
    if lacking := assess.needing_data(name):
        say(f"Baranov does not ship the data for {', '.join(lacking)}. The README.md says where to get them.")


def _data_of(study: str) -> str:
    from baranov.workflow.assess import needing_data

    lacking = needing_data(study)
    if "assessment.toml" in lacking:
        return "Not shipped: you fetch them"
    return f"Included, except for {', '.join(lacking)}" if lacking else "Included"


@app.command()
def mode(
    file: File,
    out: Annotated[Path | None, typer.Option(help="A folder for the results as CSV.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the posterior mode, on the parameters' natural scale."""
    from baranov.workflow import assess

    table, found, cautions = assess.mode(file, out, overwrite)
    warn(cautions.foremost)
    show_table(["Quantity", "At the mode"], [(name, f"{value:.6g}") for name, value in table.to_numpy()])
    say(f"Log posterior density: {found.log_posterior:.4f}")
    warn(cautions.others)
    if not found.converged:
        raise typer.Exit(CHECKS_FAILED)


@app.command()
def project(
    posterior: Posterior,
    out: OutBesideFit = None,
    scenarios: Scenarios = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the status and risk tables from a saved fit."""
    from baranov.workflow import assess

    folder = out or posterior.parent
    projection = assess.project(posterior, folder, scenarios, seed, overwrite)
    _summarise(projection.fit, projection)
    _finish(projection.fit, folder / "risk.csv")


@app.command()
def report(
    posterior: Posterior,
    out: OutBesideFit = None,
    scenarios: Scenarios = None,
    seed: Seed = None,
    figures: Figures = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the report from a saved fit."""
    from baranov.workflow import assess

    folder = out or posterior.parent
    fit, _ = assess.report(posterior, folder, scenarios, seed, overwrite, figures, _summarise)
    _finish(fit, folder / "report.html")


@app.command()
def simulate(file: File, out: Out, seed: Seed = None, overwrite: Overwrite = False) -> None:
    """Simulate data from the file's fixed values and priors."""
    from baranov.workflow import assess

    say(f"Wrote simulated data to {out}: {', '.join(assess.simulate(file, out, seed, overwrite))}")


def _show_advice(projection: "Projection") -> None:
    from baranov.report import words

    show_table(["Quantity", "Median", "95% interval"], words.main_rows(projection))
    for sentence in words.limit_sentences(projection):
        say(sentence)
    for level, risk in words.short_risks(projection).items():
        labels = [f"P(SSB < {level})", "Stock"][: risk.index.nlevels]
        rows = risk.map("{:.2f}".format).reset_index().to_numpy().tolist()
        show_table([*labels, *map(str, risk.columns)], rows, words=len(labels))
    say(" ".join(words.projection_notes(projection)))
    if (safe := projection.safe_catch_table()) is not None:
        say(safe["finding"][0])


def _summarise(fit: "Fit", projection: "Projection | None") -> None:
    from baranov.checks.cautions import cautions
    from baranov.report import words

    said = cautions(fit, projection)
    say(f"\n{fit.assessment.title}", "bold")
    for caution in said.foremost:
        # With the results, not the log, so that a saved summary keeps it.
        say(f"Warning: {caution}", "yellow")
    if projection is None:
        show_table(["Quantity", "Median", "95% interval"], words.quantity_rows(fit.stock.quantities()).values())
    else:
        if fit.converged:
            say(words.verdict(projection, said), "bold")
        _show_advice(projection)
    warn(said.others)
    worst = fit.convergence
    ess = min(worst.min_ess_bulk, worst.min_ess_tail) // 1  # down, so that a failing 399.6 does not read as 400
    say(f"Highest R-hat {worst.max_rhat:.3f}, lowest ESS {ess:.0f}, {worst.divergences} divergences.")
    if not fit.converged:
        say("The sampler's checks failed. Do not base advice on these numbers.", "bold red", stderr=True)


def _finish(fit: "Fit", written: Path) -> None:
    say(f"See {written}")
    if not fit.converged:
        raise typer.Exit(CHECKS_FAILED)
