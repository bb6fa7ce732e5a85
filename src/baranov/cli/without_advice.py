"""`baranov run` as it is, but for an assessment without weights, which has a history and no advice."""

from functools import wraps
from pathlib import Path
from typing import Any

import typer

from baranov.cli import assess
from baranov.cli.printing import say, show_table

app = typer.Typer()


@app.command()
@wraps(assess.run)
def run(file: Path, out: Path, overwrite: bool, **options: Any) -> None:
    from baranov.models.separable import without_advice

    if not without_advice.applies_to(file):
        assess.run(file, out, overwrite=overwrite, **options)
        return
    fit = without_advice.run(file, out, overwrite, **options)

    from baranov.arrays import median_and_interval
    from baranov.checks.cautions import cautions
    from baranov.report.words import figures

    say(f"\n{fit.assessment.title}", "bold")
    fbar = fit._stock.trajectories()["fbar"]
    columns = zip(fbar.x, *median_and_interval(fbar.draws).values(), strict=True)
    rows = [(str(year), figures(median), f"{figures(low)} to {figures(high)}") for year, median, low, high in columns]
    show_table(["Year", fbar.label, "95% interval"], rows)
    for caution in cautions(fit):
        say(f"Warning: {caution}", "yellow", stderr=True)
    worst = fit._convergence
    ess = min(worst.min_ess_bulk, worst.min_ess_tail)
    report = out / "report.html"
    say(f"Highest R-hat {worst.max_rhat:.3f}, lowest ESS {ess:.0f}, {worst.divergences} divergences. See {report}")
    if not fit.converged:
        say("The sampler's checks failed. Do not base advice on these numbers.", "bold red", stderr=True)
        raise typer.Exit(assess.CHECKS_FAILED)
