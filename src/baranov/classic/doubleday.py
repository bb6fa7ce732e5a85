"""Doubleday's (1975) least-squares analysis of catch at age, from the data to its tables."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from baranov.classic.arguments import HIGHEST_RATE, Source, catch_at_age, chosen_ages, positive, table_of
from baranov.classic.doubleday_model import Separable
from baranov.classic.least_squares import UNDETERMINED, covariance
from baranov.classic.result import Finding, Result, Sheet
from baranov.common.arrays import Floats
from baranov.common.errors import InputError, spans
from baranov.common.notes import Note
from baranov.data.at_age import EFFORT, cells
from baranov.tables.reader import Table

# The paper's F for the oldest age in the last year, which the catch-ratio fit holds fixed.
PAPER_F = float(np.exp(-1.8))
# The sum of squares can have several minima, so the search also starts from light and from heavy fishing.
_OTHER_STARTS = (0.05, 0.8)
_MOST_CELLS = 5000


def separable(
    catch: Source,
    *,
    m: float,
    ages: tuple[int, int] | None = None,
    years: tuple[int, int] | None = None,
    terminal_f: float = PAPER_F,
    reference_age: int | None = None,
    zeros: Literal["refuse", "missing"] = "refuse",
    effort: Source | None = None,
) -> Result:
    """Fit F = exp(s_age + f_year) and the size of each year class to a table of year, age and number.

    `terminal_f` (per year) bears only on the starting values. The age effect is zero at `reference_age` (default: the
    middle one). `effort` is a table of year and effort on which to regress the year effects.

    Parameters
    ----------
    catch : str, path or pandas.DataFrame
        Numbers caught, in any unit.
    m : float
        Natural mortality, per year.
    ages, years : (int, int), optional
        The first and last of each to use.
    terminal_f : float
        The F (per year) from which the search starts.
    reference_age : int, optional
        The age whose effect is held, which fixes the scale of the others.
    zeros : {"refuse", "missing"}
        What to do with a catch of zero, which has no logarithm.
    effort : str, path or pandas.DataFrame, optional
        Effort by year, to set beside F.

    Returns
    -------
    Result
        Its `tables`, `summary` and `notes`.

    Examples
    --------
    >>> classic.separable("catch_at_age.csv", m=0.2, ages=(4, 12)).table
    """
    notes: list[Note] = []
    positive("M", m, HIGHEST_RATE)
    positive("The terminal F", terminal_f, HIGHEST_RATE)
    table, matrix = _read(catch, ages, years, zeros, notes)
    efforts = None if effort is None else table_of(effort, "effort", EFFORT, notes)
    if reference_age is not None and reference_age not in matrix.columns:
        raise InputError(f"The reference age is {reference_age}. Choose one of the ages {spans(matrix.columns)}.")
    model = Separable(np.log(matrix.to_numpy()), m)
    observations, count = int(matrix.count().sum()), int(model.free(0).sum())
    ratios = int(np.isfinite(model.log_catch[:-1, :-1] + model.log_catch[1:, 1:]).sum())
    if observations <= count or ratios <= model.effects - 2:
        raise table.error(f"has {observations} catches for {count} parameters, too few. Use more ages or years.")

    start, ratio_fit = model.fit_ratios(terminal_f)
    reference = model.ages // 2 if reference_age is None else int(reference_age - matrix.columns[0])
    starts = [start, *(model.fit_ratios(other)[0] for other in _OTHER_STARTS)]
    estimates, found = min((model.fit_catches(x, reference) for x in starts), key=lambda fit: fit[1].cost)
    rss, free = 2 * found.cost, model.free(reference)
    variance = rss / (observations - count)
    dispersion, undetermined = np.zeros((len(free), len(free))), np.zeros(len(free), dtype=bool)
    dispersion[np.ix_(free, free)], undetermined[free] = covariance(found.jac, variance)

    names = [
        *(("age", age) for age in matrix.columns),
        *(("year", year) for year in matrix.index),
        *(("year_class", matrix.index[0] - matrix.columns[-1] + c) for c in range(model.effects - 1)),
    ]
    parameters = pd.DataFrame(names, columns=["effect", "level"]).assign(
        estimate=estimates, se=np.sqrt(np.diag(dispersion)), note=""
    )
    parameters.loc[~free, ["estimate", "se", "note"]] = np.nan, np.nan, "this year class has no catch in the data"
    parameters.loc[reference, ["estimate", "se", "note"]] = 0.0, 0.0, "the reference age, held at zero"
    parameters.loc[undetermined, ["se", "note"]] = np.nan, UNDETERMINED
    fit = _cells(model, matrix, estimates, dispersion, undetermined, free)
    converged = _judge(fit, found.status > 0 and not found.active_mask.any() and not undetermined.any(), notes)

    starting = parameters[["effect", "level"]].assign(estimate=start)[: model.effects]
    labels = np.array([f"{effect}_{level}" for effect, level in names])
    sheets = {
        "fit": Sheet("The fit to each catch", fit, ("year", "age")),
        "catch_ratio_fit": Sheet("Starting values from the catch ratios (log scale)", starting),
        "parameters": Sheet("Estimates (log scale)", parameters),
        "anova": Sheet("Analysis of variance of ln catch", _anova(model.log_catch, rss, count)),
        **_matrices(dispersion, labels, free & ~undetermined),
        "residual_quantiles": Sheet("Residuals against normal quantiles", _quantiles(fit)),
    }
    findings = {
        "rss": Finding("Residual sum of squares", rss, "#.5g"),
        "residual_df": Finding("Residual degrees of freedom", observations - count),
        "parameters": Finding("Free parameters", count),
        "residual_mean_square": Finding("Residual mean square", variance, "#.5g"),
        "log_catch_variance": Finding("Variance of ln catch", np.nanvar(model.log_catch, ddof=1), "#.4g"),
        "catch_ratio_mean_square": Finding(
            "Residual mean square of the catch ratios", 2 * ratio_fit.cost / (ratios - len(ratio_fit.x)), "#.4g"
        ),
    }
    if efforts is not None:
        year_effects = pd.Series(estimates[model.ages : model.effects], matrix.index)
        line, figures = regress_on_effort(year_effects, efforts, notes)
        sheets["effort"] = Sheet("Year effects against effort", line)
        findings |= figures
    title = f"Doubleday's separable model, ages {spans(matrix.columns)}, {spans(matrix.index)}, M = {m:g}"
    return Result("separable", title, sheets, findings, notes, converged)


def regress_on_effort(effects: pd.Series, table: Table, notes: list[Note]) -> tuple[pd.DataFrame, dict[str, Finding]]:
    """Ordinary least squares for f_year = intercept + slope * effort."""
    effort = table.frame.set_index("year")["effort"].dropna()
    if len(outside := effort.index.difference(effects.index)):
        notes.append(Note("info", f"{table.name}: the effort of {spans(outside)} lies outside the analysis."))
    effort = effort.drop(outside)
    if len(effort) < 3 or effort.nunique() < 2:
        raise table.error(f"needs an effort that varies, in three or more of the years {spans(effects.index)}.")
    x, y = effort.to_numpy(), effects[effort.index].to_numpy()
    (slope, intercept), spread = np.polyfit(x, y, 1, cov=True)
    slope_se, intercept_se = np.sqrt(np.diag(spread))
    line = pd.DataFrame({"year": effort.index, "effort": x, "year_effect": y, "fitted": intercept + slope * x})
    return line, {
        "effort_intercept": Finding("Regression on effort: intercept", intercept, ".4g"),
        "effort_intercept_se": Finding("  its standard error", intercept_se, ".3g"),
        "effort_slope": Finding("  slope", slope, ".4g"),
        "effort_slope_se": Finding("  its standard error", slope_se, ".3g"),
        "effort_slope_t": Finding(f"  Student's t, on {len(x) - 2} degrees of freedom", slope / slope_se, ".3g"),
        "effort_r_squared": Finding("  r squared", np.corrcoef(x, y)[0, 1] ** 2, ".3f"),
    }


def _read(
    catch: Source, ages: tuple[int, int] | None, years: tuple[int, int] | None, zeros: str, notes: list[Note]
) -> tuple[Table, pd.DataFrame]:
    if zeros not in ("refuse", "missing"):
        raise InputError(f"The treatment of zeros is '{zeros}'. Choose from: refuse, missing.")
    table, at_age = catch_at_age(catch, notes)
    if "year" not in at_age.rows:
        raise table.error("has no column 'year'. It needs the columns year, age and number.")
    matrix = chosen_ages(table, at_age, ages, notes)
    if years is not None:
        if not matrix.index[0] <= years[0] < years[1] <= matrix.index[-1]:
            raise table.error(f"has the years {spans(matrix.index)}. Choose a range within them.")
        matrix = matrix.loc[years[0] : years[1]]
    if matrix.size > _MOST_CELLS:
        raise table.error(f"has {matrix.size} cells, over the limit of {_MOST_CELLS}. Choose fewer ages or years.")
    if matrix.isna().any(axis=None):
        notes.append(Note("warning", f"{table.name}: the fit leaves out the missing catch at {cells(matrix.isna())}."))
    if (empty := matrix == 0).any(axis=None):
        if zeros == "refuse":
            raise table.error(
                f"the catch is zero at {cells(empty)}, which has no logarithm. Choose other ages, give a small value "
                "that you can defend, or treat zeros as missing (--zeros missing)."
            )
        notes.append(Note("warning", f"{table.name}: the fit leaves out the zero catch at {cells(empty)}."))
        matrix = matrix.mask(empty)
    for axis, name in enumerate(("age", "year")):
        if (lacking := matrix.count(axis=axis) == 0).any():
            raise table.error(f"has no catch for {name} {spans(lacking.index[lacking])}. Choose a range without it.")
    return table, matrix


def _cells(
    model: Separable,
    matrix: pd.DataFrame,
    estimates: Floats,
    dispersion: Floats,
    undetermined: np.ndarray,
    free: np.ndarray,
) -> pd.DataFrame:
    design, predicted = model.f_design, model.predict(estimates)
    unseen, vague = ~free[model.effects + model.year_class], design @ undetermined > 0
    columns = {
        "year": np.repeat(matrix.index, model.ages),
        "age": np.tile(matrix.columns, model.years),
        "catch": matrix.to_numpy(),
        "predicted": np.where(unseen, np.nan, np.exp(predicted)),
        "residual": model.log_catch - predicted,
        "n": np.where(unseen, np.nan, np.exp(model.log_numbers(estimates))),
        "f": np.exp(design @ estimates),
        "log_f_variance": np.where(vague, np.nan, (design @ dispersion * design).sum(axis=-1)),
        "note": np.select(
            [unseen, matrix.isna().to_numpy(), vague],
            ["this year class has no catch in the data", "the catch is missing or zero", UNDETERMINED],
            "",
        ),
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


def _judge(fit: pd.DataFrame, settled: bool, notes: list[Note]) -> bool:
    remedy = "Try other ages or years, or the Bayesian separable model with effort or survey data."
    if not settled:
        text = "The sum of squares has no clear minimum: these catches cannot tell F from abundance. Do not use either."
        notes.append(Note("warning", f"{text} {remedy}"))
    elif (vague := fit["log_f_variance"] > 1).any():
        text = f"The standard error of ln F is above 1 in {spans(fit['year'][vague])}, so F and N are poorly known."
        notes.append(Note("warning", f"{text} {remedy}"))
    return bool(settled)


def _anova(log_catch: Floats, rss: float, count: int) -> pd.DataFrame:
    total, observations = np.nansum(log_catch**2), np.isfinite(log_catch).sum()
    table = pd.DataFrame(
        {
            "source": ["parameters", "residual", "total"],
            "sum_of_squares": [total - rss, rss, total],
            "df": [count, observations - count, observations],
        }
    )
    squares = table["sum_of_squares"] / table["df"]
    return table.assign(
        mean_square=squares,
        f_ratio=[squares[0] / squares[1] if rss else np.nan, np.nan, np.nan],
        note=["about zero, not the mean, so F is no test of fit", "has no F ratio", "has no F ratio"],
    )


def _matrices(dispersion: Floats, labels: np.ndarray, shown: np.ndarray) -> dict[str, Sheet]:
    shown = shown & (np.diag(dispersion) > 0)
    dispersion = dispersion[np.ix_(shown, shown)]
    sd, index = np.sqrt(np.diag(dispersion)), pd.Index(labels[shown], name="parameter")
    return {
        name: Sheet(f"{name.title()} of the estimates", pd.DataFrame(values, index, labels[shown]).reset_index())
        for name, values in (("covariance", dispersion), ("correlation", dispersion / np.outer(sd, sd)))
    }


def _quantiles(fit: pd.DataFrame) -> pd.DataFrame:
    ranked = fit[["year", "age", "residual"]].dropna().sort_values("residual", ignore_index=True)
    return ranked.assign(normal=ndtri((np.arange(len(ranked)) + 0.5) / len(ranked)))
