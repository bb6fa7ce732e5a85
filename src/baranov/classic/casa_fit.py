"""Fitting CASA 1.0 by least squares, and its tables."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, least_squares

from baranov.classic.casa_model import Population, population
from baranov.classic.least_squares import UNDETERMINED, covariance
from baranov.classic.result import Finding, Result, Sheet
from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.formats.casa.input_file import CasaInput, read_casa

_MOST_STEPS = 400
_POOR_FIT = 0.25


def casa(path: str | PathLike[str]) -> Result:
    """Fit a CASA 1.0 input file: the flagged parameters minimise the sum of squared errors in the catch at length.

    Parameters
    ----------
    path : str or path
        The input file, whose rates are per time step.

    Returns
    -------
    Result
        Its `tables`, `summary` and `notes`.

    Examples
    --------
    >>> classic.casa("casa_input.dat").table
    """
    data, notes = read_casa(Path(path)), list[Note]()
    free = data.estimated
    if data.ends_abruptly:
        notes.append(Note("info", f"{Path(path).name} has no final line end. Check that its last number is whole."))
    if (df := data.catch.size - int(free.sum())) <= 0:
        raise InputError(f"{path}: has {data.catch.size} catches for {free.sum()} parameters. Fix more with a 0 flag.")
    with np.errstate(all="ignore"):
        if not np.isfinite(population(data, data.start).catch).all():
            raise InputError(
                f"{path}: the starting values give no finite catch. Check that the recruits' mean length, "
                "ALPHA times BETA, is below MAXR, and that the selectivity is not zero where there are fish."
            )
        estimates, found = _search(data)
        fitted = population(data, estimates)
    rss = float(((fitted.catch - data.catch) ** 2).sum())

    se, note = np.full(len(free), np.nan), np.full(len(free), "fixed", dtype=object)
    converged = True
    if found is not None:
        # The search is in logs, so these are relative errors.
        relative, undetermined = covariance(found.jac, 2 * found.cost / df)
        se[free] = np.where(undetermined, np.nan, estimates[free] * np.sqrt(np.diag(relative)))
        note[free] = np.where(undetermined, UNDETERMINED, "")
        converged = bool(found.status > 0 and not undetermined.any())
    advice = "Try other starting values, or fix the parameters that are known."
    if not converged:
        notes.append(Note("warning", f"The search found no clear minimum. Do not use these estimates. {advice}"))
    if (unexplained := rss / (data.catch**2).sum()) > _POOR_FIT:
        notes.append(Note("warning", f"The residuals are {unexplained:.0%} of the catches' sum of squares. {advice}"))
    parameters = pd.DataFrame(
        {"parameter": data.names, "start": data.start, "estimate": estimates, "se": se, "note": note}
    )
    findings = {
        "rss": Finding("Residual sum of squares", rss),
        "residual_df": Finding("Residual degrees of freedom", df),
        "m": Finding("M (per time step)", data.natural_mortality),
        "class_width": Finding("Class width", data.edges[1] - data.edges[0]),
        "shortest": Finding("Lower bound of the first class", data.edges[0]),
        "longest": Finding("Upper bound of the last class", data.edges[-1]),
    }
    sheets = {"parameters": Sheet("Estimates and standard errors", parameters), **_sheets(data, fitted)}
    return Result("casa", f"CASA 1.0: {data.title}", sheets, findings, notes, converged)


def _search(data: CasaInput) -> tuple[Floats, OptimizeResult | None]:
    """In the logs of the ratios to the starting values, which keeps every parameter positive and on one scale."""
    free, scale = data.estimated, data.catch.max()
    if not free.any():
        return data.start, None

    def whole(x: Floats) -> Floats:
        parameters = data.start.copy()
        parameters[free] *= np.exp(x)
        return parameters

    def residuals(x: Floats) -> Floats:
        errors = (population(data, whole(x)).catch - data.catch).ravel() / scale
        # A step into impossible values, such as Linf below the first class, is turned back as a very poor fit.
        return errors if np.isfinite(errors).all() else np.full(errors.shape, 1e30)

    found = least_squares(residuals, np.zeros(free.sum()), ftol=1e-12, xtol=1e-12, gtol=1e-14, max_nfev=_MOST_STEPS)
    return whole(found.x), found


def _sheets(data: CasaInput, fitted: Population) -> dict[str, Sheet]:
    lengths, steps = data.edges[:-1], np.arange(1, len(data.catch) + 1)
    by_cell = {"step": np.repeat(steps, len(lengths)), "length": np.tile(lengths, len(steps))}
    catch = {"observed": data.catch, "predicted": fitted.catch, "residual": data.catch - fitted.catch}
    start, end = np.indices(fitted.growth.shape).reshape(2, -1)
    tables = {
        "catch": (
            "Observed and estimated catch at length",
            by_cell | {name: values.ravel() for name, values in catch.items()},
            ("length", "step"),
        ),
        "numbers": ("Estimated numbers at length", by_cell | {"n": fitted.numbers.ravel()}, ("length", "step")),
        "lengths": (
            "Distribution of recruits, and selectivity",
            {"length": lengths, "recruit_share": fitted.recruit_shares, "selectivity": fitted.selectivity},
            None,
        ),
        "steps": (
            "Fishing mortality, recruitment and population size",
            {"step": steps, "f": fitted.f, "recruits": fitted.recruits, "population": fitted.numbers.sum(axis=1)},
            None,
        ),
        "growth": (
            "Share that grows from each class to each other",
            {"from_length": lengths[start], "to_length": lengths[end], "share": fitted.growth[start, end]},
            ("to_length", "from_length"),
        ),
    }
    return {name: Sheet(title, pd.DataFrame(columns), grid) for name, (title, columns, grid) in tables.items()}
