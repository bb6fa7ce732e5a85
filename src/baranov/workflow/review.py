"""What each diagnostic command does, from files in to files out. Input is checked before PyMC is imported."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baranov.common.errors import InputError
from baranov.common.files import claim_folder
from baranov.models.assessment import Assessment
from baranov.models.loading import load
from baranov.workflow.assess import input_files, open_fit

if TYPE_CHECKING:
    from baranov.checks.result import Check

# The folder of the single fits, from which an interrupted job resumes.
FITS = "fits"

type Written = tuple[list["Check"], Path]


def many_fits(
    name: str, file: Path, out: Path, overwrite: bool, check: Callable[..., "Check"], **options: Any
) -> Written:
    assessment = load(file)
    _claim(out, [name], name, overwrite)
    found = check(assessment, folder=out / FITS, **options)
    return _write([found], assessment, out, found.name, overwrite)


def residuals(posterior: Path, out: Path, overwrite: bool) -> Written:
    fit = open_fit(posterior)
    _claim(out, ["residuals"], "residuals", overwrite)
    from baranov.checks.residual_tests import residuals

    return _write([residuals(fit)], fit.assessment, out, "residuals", overwrite)


def priors(source: Path, out: Path, draws: int, seed: int | None, overwrite: bool) -> Written:
    """From an assessment file, the prior predictive check; from a fit, power-scaling too."""
    fit = None if source.suffix.lower() == ".toml" else open_fit(source)
    assessment = load(source) if fit is None else fit.assessment
    _claim(out, ["prior_predictive", *["power_scaling"] * (fit is not None)], "priors", overwrite)
    from baranov.checks.power_scaling import power_scaling
    from baranov.checks.prior_predictive import prior_predictive

    found = [prior_predictive(assessment, draws, seed=seed), *([] if fit is None else [power_scaling(fit)])]
    return _write(found, assessment, out, "priors", overwrite)


def compare(posteriors: Sequence[Path], out: Path, overwrite: bool) -> Written:
    names = [path.absolute().parent.name if path.name == "posterior.nc" else path.stem for path in posteriors]
    names = names if len(set(names)) == len(names) else list(map(str, posteriors))
    if len(set(names)) < max(len(names), 2):
        raise InputError("A comparison needs two or more different fits. Name the posterior.nc of each.")
    fits = dict(zip(names, map(open_fit, posteriors), strict=True))
    _claim(out, ["compare"], "compare", overwrite)
    from baranov.checks.comparison import compare

    return _write([compare(fits)], fits[names[0]].assessment, out, "compare", overwrite)


def _claim(out: Path, checks: Sequence[str], page: str, overwrite: bool) -> None:
    from baranov.checks.saved import stem

    names = [f"{stem(name)}.{extension}" for name in checks for extension in ("csv", "json")]
    claim_folder(out, [*names, f"{stem(page)}.html"], overwrite)


def _write(checks: list["Check"], assessment: Assessment, out: Path, page: str, overwrite: bool) -> Written:
    from baranov.checks.saved import file_names, save, stem
    from baranov.report.check_sections import write_checks

    path = out / f"{stem(page)}.html"
    # Only now are all the names known.
    names = [path.name, *(name for check in checks for name in file_names(check))]
    claim_folder(out, names, overwrite, input_files(Path(assessment.data.context.source), assessment))
    path.unlink(missing_ok=True)
    for check in checks:
        save(check, out)
    write_checks(checks, assessment.title, path)
    return checks, path
