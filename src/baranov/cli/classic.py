"""The commands of the classic methods. Each imports what it needs, so --help is quick."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from baranov import classic
from baranov.cli.assess import CHECKS_FAILED, Overwrite
from baranov.cli.printing import say, show_frame
from baranov.common.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

    from baranov.classic.result import Result, Sheet

app = typer.Typer()


class Format(StrEnum):
    text = "text"
    csv = "csv"


class LengthUnit(StrEnum):
    cm = "cm"
    mm = "mm"


class Zeros(StrEnum):
    refuse = "refuse"
    missing = "missing"


AsFormat = Annotated[Format, typer.Option("--format", help="csv prints one table: the main one, or that of --table.")]
OneTable = Annotated[str | None, typer.Option("--table", help="Print only the table of this name.")]
Out = Annotated[Path | None, typer.Option(help="A folder for every table as CSV, and the plots.")]
Ages = Annotated[str | None, typer.Option(help="The ages to use, as in 4-12. Default: all but a plus group.")]
CatchAtAge = Annotated[
    Path, typer.Argument(help="A table by year and age (CSV, or FILE.xlsx#SHEET), or a Lowestoft .dat file.")
]
NaturalMortality = Annotated[float, typer.Option(help="Natural mortality, per year.")]


@app.command()
def lca(
    file: Annotated[Path, typer.Argument(help="A table of length (each class's lower bound) and number.")],
    linf: Annotated[float, typer.Option(help="Von Bertalanffy Linf, in the unit of the lengths.")],
    k: Annotated[float | None, typer.Option(help="Von Bertalanffy K, per year.")] = None,
    m: Annotated[float | None, typer.Option(help="Natural mortality, per year.")] = None,
    terminal_f: Annotated[float | None, typer.Option(help="F in the last class, per year.")] = None,
    m_over_k: Annotated[float | None, typer.Option(help="M/K, in place of --m.")] = None,
    terminal_fz: Annotated[float | None, typer.Option(help="F/Z in the last class, in place of --terminal-f.")] = None,
    plus_group: Annotated[float | None, typer.Option(help="Pool the classes from this length up.")] = None,
    regroup: Annotated[float | None, typer.Option(help="Also analyse classes of this width.")] = None,
    linf_variance: Annotated[float | None, typer.Option(help="Also give the variances that follow.")] = None,
    k_variance: Annotated[float | None, typer.Option(help="Also give the variances that follow.")] = None,
    covariance: Annotated[float | None, typer.Option(help="Of Linf and K.")] = None,
    wrong_m: Annotated[float | None, typer.Option(help="Also give the errors from using this M.")] = None,
    wrong_terminal_f: Annotated[float | None, typer.Option(help="Also give the errors from using this F.")] = None,
    priors: Annotated[Path | None, typer.Option(help="A TOML file of priors, for credible intervals.")] = None,
    seed: Annotated[int, typer.Option(help="For the draws from the priors.")] = 1,
    form: AsFormat = Format.text,
    table: OneTable = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Length cohort analysis, with its sensitivities."""
    result = classic.lca(
        file,
        linf=linf,
        k=k,
        m=m,
        m_over_k=m_over_k,
        terminal_f=terminal_f,
        terminal_fz=terminal_fz,
        plus_group=plus_group,
        regroup=regroup,
        linf_variance=linf_variance,
        k_variance=k_variance,
        covariance=covariance,
        wrong_m=wrong_m,
        wrong_terminal_f=wrong_terminal_f,
        priors=priors,
        seed=seed,
    )
    _deliver(result, form, table, out, overwrite, file, priors)


@app.command()
def lcan(
    commands: Annotated[Path, typer.Argument(help="LCAN's command file, CMDF.")],
    data: Annotated[Path, typer.Argument(help="LCAN's data file, DATF.")],
    form: AsFormat = Format.text,
    table: OneTable = None,
    out: Annotated[Path | None, typer.Option(help="A folder for each task's tables and plots.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run the command and data files of the LCAN program."""
    import pandas as pd

    from baranov.common.files import csv_text

    tasks = dict(enumerate(classic.lcan(commands, data), start=1))
    _check_table(table, [name for result in tasks.values() for name in result.tables])
    if out is not None:
        for number, result in tasks.items():
            result.save(out / f"task_{number}", overwrite=overwrite)
    shown = {number: result for number, result in tasks.items() if table is None or table in result.tables}
    if form == Format.csv:
        parts = {number: result.tables[table or "basic"] for number, result in shown.items()}
        typer.echo(csv_text(_stacked(pd.concat(parts, names=["task"]).reset_index(level=0))), nl=False)
    else:
        for result in shown.values():
            _show(result, table)


@app.command()
def cohort(
    file: CatchAtAge,
    m: NaturalMortality,
    terminal_f: Annotated[float, typer.Option(help="F in the last year of each year class.")],
    ages: Ages = None,
    year_class: Annotated[int | None, typer.Option(help="Analyse only the fish born in this year.")] = None,
    fishing_complete: Annotated[bool, typer.Option("--fishing-complete", help="None outlive the oldest age.")] = False,
    terminal_f_at_age: Annotated[
        list[str] | None, typer.Option(help="AGE=F for a year class that ends at that age. May be repeated.")
    ] = None,
    compare_f: Annotated[
        list[float] | None, typer.Option(help="Another terminal F. May be repeated. Default: half and twice.")
    ] = None,
    form: AsFormat = Format.text,
    table: OneTable = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Pope's cohort analysis of one year class or a whole matrix."""
    by_age = {}
    for pair in terminal_f_at_age or []:
        if not (match := re.fullmatch(r"(\d+)=(\d+\.?\d*|\.\d+)", pair)) or int(match[1]) in by_age:
            raise InputError(f"--terminal-f-at-age is '{pair}'. Write an age and its F, as in 4=0.1, once for an age.")
        by_age[int(match[1])] = float(match[2])
    result = classic.cohort(
        file,
        m=m,
        terminal_f=terminal_f,
        ages=_span("--ages", ages),
        year_class=year_class,
        fishing_complete=fishing_complete,
        terminal_f_at_age=by_age,
        compare_f=compare_f,
    )
    _deliver(result, form, table, out, overwrite, file)


@app.command()
def separable(
    file: CatchAtAge,
    m: NaturalMortality,
    ages: Ages = None,
    years: Annotated[str | None, typer.Option(help="The years to use, as in 1959-1966. Default: all.")] = None,
    effort: Annotated[Path | None, typer.Option(help="A table of year and effort, to regress year effects on.")] = None,
    zeros: Annotated[Zeros, typer.Option(help="What to do with a catch of zero.")] = Zeros.refuse,
    reference_age: Annotated[
        int | None, typer.Option(help="The age whose effect is zero. Default: the middle one.")
    ] = None,
    terminal_f: Annotated[
        float | None, typer.Option(help="The last age's last F, for the starting values only. Default: 0.165.")
    ] = None,
    form: AsFormat = Format.text,
    table: OneTable = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Doubleday's separable model of catch at age, by least squares."""
    from baranov.classic.doubleday import PAPER_F

    result = classic.separable(
        file,
        m=m,
        ages=_span("--ages", ages),
        years=_span("--years", years),
        terminal_f=PAPER_F if terminal_f is None else terminal_f,
        reference_age=reference_age,
        zeros="missing" if zeros == Zeros.missing else "refuse",
        effort=effort,
    )
    _deliver(result, form, table, out, overwrite, file, effort)


@app.command()
def casa(
    file: Annotated[Path, typer.Argument(help="An input file of CASA 1.0.")],
    assessment: Annotated[
        Path | None, typer.Option(help="Do not fit: write an assessment for the length model into this folder.")
    ] = None,
    length_unit: Annotated[LengthUnit, typer.Option(help="For --assessment.")] = LengthUnit.cm,
    length_weight: Annotated[
        tuple[float, float] | None, typer.Option(help="For --assessment: a and b of grams = a length^b.")
    ] = None,
    sample_size: Annotated[
        float, typer.Option(help="For --assessment: the fish that a year's lengths are worth.")
    ] = 200,
    first_year: Annotated[int, typer.Option(help="For --assessment: the year of the first time step.")] = 1,
    form: AsFormat = Format.text,
    table: OneTable = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """CASA 1.0: catch-at-size analysis by least squares."""
    if assessment is None:
        _deliver(classic.casa(file), form, table, out, overwrite, file)
        return
    if out is not None or table is not None or form != Format.text:
        raise InputError("--assessment fits nothing, so it has no tables. Ask for those in a command of their own.")
    written = classic.casa_assessment(
        file,
        assessment,
        length_unit="mm" if length_unit == LengthUnit.mm else "cm",
        length_weight=length_weight,
        sample_size=sample_size,
        first_year=first_year,
        overwrite=overwrite,
    )
    say(f"Wrote {written} and its tables. Read its priors, then fit it with `baranov run`.")


def _span(option: str, written: str | None) -> tuple[int, int] | None:
    if written is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d+)\s*[-:\u2013]\s*(\d+)\s*", written)):
        raise InputError(f"{option} is '{written}'. Write the first and last, as in 4-12.")
    return int(match[1]), int(match[2])


def _check_table(table: str | None, names: list[str]) -> None:
    if table is not None and table not in names:
        raise InputError(f"This analysis has no table '{table}'. {suggest(table, dict.fromkeys(names))}")


def _stacked(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Tasks without K lack the yearly columns of those with it."""
    unexplained = frame.isna().any(axis=1) & (frame["note"] == "")
    return frame.assign(note=frame["note"].mask(unexplained, "no yearly rates without K"))


def _deliver(
    result: "Result", form: Format, table: str | None, out: Path | None, overwrite: bool, *inputs: Path | None
) -> None:
    from baranov.common.files import csv_text

    _check_table(table, list(result.tables))
    if out is not None:
        result.inputs = list(filter(None, inputs))
        result.save(out, overwrite=overwrite)
    if form == Format.csv:
        typer.echo(csv_text(result.table if table is None else result.tables[table]), nl=False)
    else:
        _show(result, table)
    if not result.converged:
        say("The fit did not settle. Do not base advice on these numbers.", "bold red", stderr=True)
        raise typer.Exit(CHECKS_FAILED)


def _show(result: "Result", table: str | None) -> None:
    say(result.title, "bold")
    for name, sheet in result.sheets.items():
        if table in (None, name):
            say(f"\n{sheet.title} [{name}]", "bold")
            _show_sheet(sheet)
    # Last, where they are still on the screen after the long tables.
    say()
    for finding in result.findings.values():
        say(f"{finding.label}: {finding.value:{finding.style}}")
    say()


def _show_sheet(sheet: "Sheet") -> None:
    frame = sheet.frame
    if sheet.grid is None:
        show_frame(frame.drop(columns="note", errors="ignore").set_index(frame.columns[0]))
        places = frame.iloc[:, : 2 if "level" in frame else 1]
    else:
        down = [name for name in frame if name in ("terminal_f", sheet.grid[0])]
        for name in frame.columns.drop([*down, sheet.grid[1], "year_class", "note"], errors="ignore"):
            say(f"{name}:")
            show_frame(frame.pivot(index=down, columns=sheet.grid[1], values=name), alike=True)
        places = frame[list(sheet.grid)]
    if "note" in frame:
        for note, rows in places[frame["note"] != ""].groupby(frame["note"], sort=False):
            labels = [
                "/".join(f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in row)
                for row in rows.drop_duplicates().itertuples(index=False)
            ]
            say(f"  {'/'.join(places.columns)} {', '.join(labels)}: {note}")
