"""LCAN's four tasks, each as its set of tables."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from baranov.classic.arguments import Source, table_of
from baranov.classic.length_cohort import (
    CATCH_AT_LENGTH,
    Classes,
    Life,
    basic_table,
    below_linf,
    life_from,
    read_classes,
)
from baranov.classic.length_errors import error_ratios, growth_errors, regrouped
from baranov.classic.result import Finding, Result, Sheet
from baranov.common.errors import InputError
from baranov.common.notes import Note


def lca(
    catch: Source,
    *,
    linf: float,
    k: float | None = None,
    m: float | None = None,
    m_over_k: float | None = None,
    terminal_f: float | None = None,
    terminal_fz: float | None = None,
    plus_group: float | None = None,
    regroup: float | None = None,
    linf_variance: float | None = None,
    k_variance: float | None = None,
    covariance: float | None = None,
    wrong_m: float | None = None,
    wrong_terminal_f: float | None = None,
    priors: str | PathLike[str] | Mapping[str, Any] | None = None,
    seed: int = 1,
) -> Result:
    """Length cohort analysis of a table with the columns length (each class's lower bound) and number.

    Give K, M and the terminal F, all per year; or M/K and the terminal F/Z, for a table without yearly rates.
    `plus_group` is the length from which to pool. Each later argument adds tables: `regroup` for classes of that
    width, the variances for uncertain growth, the wrong values for their errors, and `priors` for credible intervals.

    Parameters
    ----------
    catch : str, path or pandas.DataFrame
        Numbers caught in each class.
    linf : float
        The asymptotic length, in the unit of the classes.
    k, m : float, optional
        Growth and natural mortality, per year.
    m_over_k : float, optional
        Their ratio, where neither is known.
    terminal_f, terminal_fz : float, optional
        F (per year) or F / Z in the last class. Give one.
    plus_group : float, optional
        The lower bound of an earlier terminal class.
    regroup : float, optional
        A wider class to compare with.
    linf_variance, k_variance, covariance : float, optional
        The uncertainty of growth.
    wrong_m, wrong_terminal_f : float, optional
        Other rates, to show what an error in them does.
    priors : optional
        Priors on the inputs, which give intervals.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    Result
        Its `tables`, `summary` and `notes`.

    Examples
    --------
    >>> classic.lca("catch_at_length.csv", linf=61, k=0.346, m=0.47, terminal_f=0.1).table
    """
    notes: list[Note] = []
    stated = {"linf": linf, "k": k, "m": m, "m_over_k": m_over_k, "terminal_f": terminal_f, "terminal_fz": terminal_fz}
    life = life_from(**stated)
    classes = read_classes(table_of(catch, "catch", CATCH_AT_LENGTH, notes), notes)
    if plus_group is not None:
        if not (place := classes.place_of(plus_group)):
            raise InputError(
                f"{classes.source}: the plus group cannot start at {plus_group:g}. Give the lower bound of a class, "
                f"from {classes.edges[1]:g} to {classes.edges[-2]:g}."
            )
        classes = classes.pooled_from(place)
    classes = below_linf(classes, linf, notes)

    sheets, findings = basic_task(classes, life, notes)
    if regroup is not None:
        sheets |= regrouping_task(classes, life, regroup, life, notes)
    if (linf_variance, k_variance, covariance) != (None, None, None):
        sheets |= growth_task(classes, life, linf_variance or 0, k_variance or 0, covariance or 0)
    if (wrong_m, wrong_terminal_f) != (None, None):
        wrong = stated | ({} if wrong_m is None else {"m": wrong_m, "m_over_k": None})
        wrong |= {} if wrong_terminal_f is None else {"terminal_f": wrong_terminal_f, "terminal_fz": None}
        sheets |= mortality_task(classes, life, life_from(**wrong), notes)
    if priors is not None:
        from baranov.classic.length_intervals import credible_intervals

        intervals = credible_intervals(classes, stated, priors, seed, notes)
        sheets["intervals"] = Sheet("Medians and 95% credible intervals", intervals)
    return Result("lca", "Length cohort analysis", sheets, findings, notes)


def basic_task(classes: Classes, life: Life, notes: list[Note]) -> tuple[dict[str, Sheet], dict[str, Finding]]:
    table = basic_table(classes, life, notes)
    findings = {
        "linf": Finding("Linf", life.linf),
        "m_over_k": Finding("M/K", life.m_over_k),
        "terminal_fz": Finding("Terminal F/Z", life.terminal_fz),
        "sum_n": Finding("Sum of N", table["n"].sum(), ".2f"),
    }
    if life.k is None:
        notes.append(Note("info", "Without K there are no yearly rates: F and Z are given over each class's dt."))
    else:
        findings |= {
            "k": Finding("K (per year)", life.k),
            "m": Finding("M (per year)", life.m),
            "terminal_f": Finding("Terminal F (per year)", life.terminal_f),
            "sum_mean_number": Finding("Mean number below the terminal class", table["mean_number"][:-1].sum(), ".2f"),
        }
    return {"basic": Sheet("Numbers reaching each length, and mortality", table)}, findings


def regrouping_task(classes: Classes, life: Life, width: float, other: Life, notes: list[Note]) -> dict[str, Sheet]:
    wider = regrouped(classes, width)
    return {
        "regrouped": Sheet(f"The analysis in classes {width:g} wide", basic_table(wider, other, notes)),
        "regrouping_errors": Sheet("Relative errors from regrouping", error_ratios(classes, life, wider, other)),
    }


def growth_task(classes: Classes, life: Life, *covariances: float) -> dict[str, Sheet]:
    variances, derivatives = growth_errors(classes, life, *covariances)
    return {
        "variances": Sheet("Variances from uncertain Linf and K", variances),
        "derivatives": Sheet("Derivatives of N in Linf and K", derivatives),
    }


def mortality_task(classes: Classes, life: Life, wrong: Life, notes: list[Note]) -> dict[str, Sheet]:
    if wrong.k is None:
        words = f"M/K = {wrong.m_over_k:g} and a terminal F/Z of {wrong.terminal_fz:g}"
    else:
        words = f"M = {wrong.m:g} and a terminal F of {wrong.terminal_f:g}"
    return {
        "wrong_mortality": Sheet(f"The analysis with {words}", basic_table(classes, wrong, notes)),
        "mortality_errors": Sheet(f"Relative errors from {words}", error_ratios(classes, life, classes, wrong)),
    }
