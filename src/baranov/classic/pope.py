"""Pope's (1972) cohort analysis, as Doubleday (1975) sets it out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.classic.arguments import HIGHEST_RATE, Source, catch_at_age, chosen_ages, positive
from baranov.classic.result import Finding, Result, Sheet
from baranov.common.arrays import Floats
from baranov.common.errors import InputError, spans
from baranov.common.notes import Note
from baranov.data.at_age import cells

# The range within which Pope found the approximation to hold.
_SAFE_M, _SAFE_F = 0.3, 1.2


def cohort(
    catch: Source,
    *,
    m: float,
    terminal_f: float,
    ages: tuple[int, int] | None = None,
    year_class: int | None = None,
    fishing_complete: bool = False,
    terminal_f_at_age: Mapping[int, float] | None = None,
    compare_f: Sequence[float] | None = None,
) -> Result:
    """Cohort analysis of a table of year, age and number; or of age and number, for one year class.

    Each year class is worked back from its last catch, whose F (per year) is `terminal_f`, or its age's value in
    `terminal_f_at_age`. With `fishing_complete`, no fish outlives the oldest age. `year_class` picks one by its year
    of birth. The analysis is repeated with each `compare_f` (default: half and twice) as the terminal F.

    Parameters
    ----------
    catch : str, path or pandas.DataFrame
        Numbers caught, in any unit.
    m : float
        Natural mortality, per year.
    terminal_f : float
        F at the last age of each year class, per year.
    ages : (int, int), optional
        The first and last age to use.
    year_class : int, optional
        One year class to analyse alone.
    fishing_complete : bool
        Whether the last age counts every fish that is ever caught from it on.
    terminal_f_at_age : dict of int to float, optional
        The terminal F (per year) of the year classes that end at each of these ages.
    compare_f : list of float, optional
        Other values of the terminal F, to show how far it moves the results.

    Returns
    -------
    Result
        Its `tables`, `summary` and `notes`.

    Examples
    --------
    >>> classic.cohort("catch_at_age.csv", m=0.2, terminal_f=0.5).table
    """
    notes: list[Note] = []
    positive("M", m, HIGHEST_RATE)
    by_age = dict(terminal_f_at_age or {})
    for value in (terminal_f, *by_age.values(), *(compare_f or ())):
        positive("A terminal F", value, HIGHEST_RATE)
    table, at_age = catch_at_age(catch, notes)
    dated = "year" in at_age.rows
    if not dated:
        if year_class is not None:
            raise table.error("has no year column, so it is one year class already. Do not name another.")
        at_age, year_class = replace(at_age, rows=at_age.rows.assign(year=at_age.rows["age"])), 0
    matrix = chosen_ages(table, at_age, ages, notes)
    if unknown := by_age.keys() - set(matrix.columns):
        raise InputError(f"A terminal F is given for age {spans(unknown)}. Use the ages {spans(matrix.columns)}.")
    if m * matrix.shape[1] > 300:
        raise InputError(f"M is {m:g}, at which no fish would live through these ages. Give it per year.")

    rows = matrix.rename_axis(index="year", columns="age").melt(ignore_index=False, value_name="catch").reset_index()
    rows = rows.astype({"age": int}).assign(year_class=lambda rows: rows["year"] - rows["age"])
    born = rows["year_class"][rows["catch"] > 0]
    if born.empty:
        raise table.error("has no catch at these ages. Check the data.")
    if year_class is None and born.nunique() == 1:
        year_class = born.iloc[0]
    if year_class is not None:
        if year_class not in born.to_numpy():
            raise table.error(f"has no catch of the year class {year_class}. Choose from {spans(born)}.")
        rows = rows[rows["year_class"] == year_class]
    elif matrix.isna().any(axis=None):
        notes.append(Note("warning", f"{table.name}: the catch is missing at {cells(matrix.isna())}."))
    rows = rows.sort_values(["year", "age"], ignore_index=True)
    complete_at = matrix.columns[-1] if fishing_complete else None

    def analyse(multiplier: float) -> pd.DataFrame:
        final = {age: multiplier * by_age.get(age, terminal_f) for age in matrix.columns}
        parts = [_year_class(group, m, final, complete_at) for _, group in rows.groupby("year_class")]
        return pd.concat(parts).sort_index().drop(columns=[] if dated else ["year", "year_class"])

    found = analyse(1)
    if m > _SAFE_M or found["f"].max() > _SAFE_F:
        text = (
            f"M is {m:g} and F reaches {found['f'].max():.2f}. "
            f"Pope's approximation is known to be close only up to M = {_SAFE_M} and F = {_SAFE_F}."
        )
        notes.append(Note("warning", text))
    comparisons = []
    for other in dict.fromkeys(compare_f or (terminal_f / 2, terminal_f * 2)):
        again = analyse(other / terminal_f).drop(columns=["catch", "elasticity"])
        again.insert(0, "terminal_f", other)
        again.insert(len(again.columns) - 1, "n_ratio", again["n"] / found["n"])
        comparisons.append(again)
    grid = ("year", "age") if year_class is None else None
    sheets = {
        "cohorts": Sheet("Numbers at the start of the year, F, and d ln N / d ln terminal F", found, grid),
        "sensitivity": Sheet("The analysis at other terminal F", pd.concat(comparisons, ignore_index=True), grid),
    }
    findings = {"m": Finding("M (per year)", m), "terminal_f": Finding("Terminal F (per year)", terminal_f)}
    return Result("cohort", "Pope's cohort analysis", sheets, findings, notes)


def back_calculate(catch: Floats, m: float, terminal_f: float, complete: bool) -> tuple[Floats, Floats, Floats]:
    """N_a = C_a exp(M / 2) + N_(a+1) exp(M) and F_a = ln(N_a / N_(a+1)) - M; also d ln N / d ln terminal F.

    The last N is C Z / (F (1 - exp(-Z))), or C Z / F if fishing is complete (Doubleday's equations 3 and 4).
    """
    z = terminal_f + m
    numbers = np.empty(len(catch))
    numbers[-1] = catch[-1] * z / terminal_f / (1 if complete else -np.expm1(-z))
    for age in reversed(range(len(catch) - 1)):
        numbers[age] = catch[age] * np.exp(m / 2) + numbers[age + 1] * np.exp(m)
    f = np.append(np.log1p(catch[:-1] * np.exp(-m / 2) / numbers[1:]), terminal_f)
    at_end = -m / z - (0 if complete else terminal_f / np.expm1(z))
    return numbers, f, at_end * numbers[-1] * np.exp(m * np.arange(len(catch))[::-1]) / numbers


def _year_class(rows: pd.DataFrame, m: float, final: Mapping[int, float], complete_at: int | None) -> pd.DataFrame:
    catch = rows["catch"].to_numpy()
    values = np.full((3, len(catch)), np.nan)
    note = np.full(len(catch), "no catch from here on to work back from", dtype=object)
    if (catch > 0).any():
        end = np.flatnonzero(catch > 0)[-1] + 1
        start = max(np.flatnonzero(np.isnan(catch[:end])), default=-1) + 1
        age = rows["age"].iloc[end - 1]
        values[:, start:end] = back_calculate(catch[start:end], m, final[age], age == complete_at)
        note[:start], note[start:end] = "a later catch of this year class is missing", ""
        note[end - 1] = "terminal F as given" + (", fishing complete" if age == complete_at else "")
    note[np.isnan(catch)] = "the catch is missing"
    n, f, elasticity = values
    return rows[["year", "age", "year_class", "catch"]].assign(n=n, f=f, elasticity=elasticity, note=note)
