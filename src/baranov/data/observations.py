"""Catches and abundance indices, from their tidy tables to arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import sigma_from_cv
from baranov.data.units import check_series, check_tonnes
from baranov.data.weighting import LOESS_POINTS, loess_cv
from baranov.likelihoods.lognormal import Lognormal
from baranov.likelihoods.series import CompositionSeries, IndexSeries
from baranov.tables.cells import is_total
from baranov.tables.layout import ANY_UNIT, COUNTS, YEAR, Column, Layout, fold
from baranov.tables.reader import Table

_FLEET = Column("fleet", "name")
_UNREACHABLE = 1e-6

CATCH = Layout((YEAR, _FLEET, Column("catch_t")), key=("year", "fleet"), value="catch_t")
CATCH_IN_EITHER_UNIT = Layout(
    (YEAR, _FLEET, Column("catch_t", required=False), Column("catch_n", required=False)), CATCH.key, CATCH.value
)
VALUE = Column("value", units=ANY_UNIT)
INDEX = Layout((YEAR, Column("index", "name"), VALUE, Column("cv", required=False)), ("year", "index"), "value")
# Only the proportions of a composition are used, so any measure of numbers will do.
SAMPLED = Column("number", aliases=("proportion",), units=(*COUNTS, "proportion", "%"))


def check_distinct(context: InputContext, key: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if seen.setdefault(fold(name), name) != name:
            raise context.error(key, f"'{seen[fold(name)]}' and '{name}' would match the same rows. Rename one.")


def series_rows(
    context: InputContext, table: Table, column: str, name: str, years: tuple[int, int] | None = None
) -> pd.DataFrame:
    """One series' rows within the model's years and its own, with a note of the years left out."""
    rows = table.rows_for(column, name)
    if rows.empty:
        found = ", ".join(table.other_names(column, []))
        remedy = "use the same name in the table and in the settings"
        if table.headed and table.headed.stated_in:
            remedy = table.headed.naming(name, "HEADING")
        raise table.error(f"has no rows for '{name}', only for: {found}. If one of those is it, {remedy}.")
    first, last = years or (context.years[0], context.years[-1])
    first, last = max(first, context.years[0]), min(last, context.years[-1])
    inside = rows["year"].between(first, last)
    if not inside.any():
        raise table.error(f"'{name}' has rows only for {spans(rows['year'])}, none in its years. Check `years`.")
    if not inside.all():
        outside = spans(rows["year"][~inside])
        context.info(f"{table.name}: rows of '{name}' for {outside} lie outside {first}-{last} and are left out.")
    return rows[inside]


def read_catch(context: InputContext, fleets: Sequence[str]) -> Floats:
    """Catch (t) by year and fleet. Every year needs a value: zero and missing are not the same."""
    return read_catch_in_either_unit(context, fleets)[0]


def read_catch_in_either_unit(context: InputContext, fleets: Sequence[str]) -> tuple[Floats, np.ndarray]:
    """Catch by year and fleet, and for each fleet whether it is a count of fish (catch_n) instead of tonnes."""
    table = context.table("catch", "the model")
    table = replace(table, frame=table.frame.reindex(columns=["year", "fleet", "catch_t", "catch_n"]))
    if table.frame[["catch_t", "catch_n"]].isna().all(axis=None):
        raise table.error("has no column 'catch_t' with values. Give the catch in tonnes under that name.")
    catch, counted = np.empty((len(context.years), len(fleets))), np.zeros(len(fleets), dtype=bool)
    for f, fleet in enumerate(fleets):
        rows = series_rows(context, table, "fleet", fleet).set_index("year")
        counted[f] = rows["catch_n"].notna().any()
        if counted[f] and rows["catch_t"].notna().any():
            raise table.error(f"'{fleet}' has both catch_t and catch_n. Give a fleet's catch in one of them.")
        series = rows["catch_n" if counted[f] else "catch_t"].reindex(context.years)
        if series.isna().any():
            raise table.error(
                f"the catch of '{fleet}' is missing for {spans(series.index[series.isna()])}. "
                "Add it, with 0 for a year without fishing, or shorten `years`."
            )
        catch[:, f] = series
        check_series(context, table, fleet, series)
    check_tonnes(context, table, catch[:, ~counted].sum(axis=1), "Check that it is in tonnes, not kilograms.")
    _note_other_fleets(context, table, fleets)
    return catch, counted


def _note_other_fleets(context: InputContext, table: Table, fleets: Sequence[str]) -> None:
    within = Table(table.source, table.frame[table.frame["year"].isin(context.years)])
    others = within.other_names("fleet", fleets)
    sums = [name for name in others if is_total(name)]
    parts = within.frame[~within.frame["fleet"].map(fold).isin([fold(name) for name in sums])]
    total = parts["catch_t"].sum()
    for fleet in others:
        rows = within.rows_for("fleet", fleet).set_index("year")
        if fleet in sums:
            gap = (rows["catch_t"] - parts.groupby("year")["catch_t"].sum()).abs()
            # A unit for each fleet allows for rounding.
            if (off := gap > 0.01 * rows["catch_t"].reindex(gap.index) + len(fleets)).any():
                context.warn(
                    f"{table.name}: '{fleet}' is left out, but is not the fleets' sum in {spans(gap.index[off])}."
                )
            else:
                context.info(f"{table.name}: '{fleet}' is taken for the fleets' sum, and is left out.")
            continue
        tonnes, fish = rows[["catch_t", "catch_n"]].sum()
        lost = f"{fish:,.0f} fish" if fish else f"{tonnes / total if total else 0:.1%} of the catch"
        context.warn(f"{table.name}: the fleet '{fleet}' is not under [fleets] and is left out, with {lost}.")


def read_index(
    context: InputContext,
    name: str,
    cv: float | None,
    years: tuple[int, int] | None,
    loess_span: float | None = None,
    *,
    additive: bool = False,
) -> IndexSeries:
    """One index. The table's CV is used for the years that have one, and for the rest `cv` or a loess."""
    table = context.table("index", f"indices.{name}")
    rows = series_rows(context, table, "index", name, years)
    if (empty := rows["value"].isna()).all():
        raise table.error(f"'{name}' has no values. Add them, or remove [indices.{name}].")
    if empty.any():
        context.info(f"{table.name}: '{name}' has no value for {spans(rows['year'][empty])}.")
    rows = rows[~empty]
    if not (zeros := rows[rows["value"] == 0]).empty:
        raise table.error(
            f"the index '{name}' is zero in {spans(zeros['year'])}, which a lognormal likelihood cannot fit. Leave "
            "the cell empty if there was no observation, or give a small value that you can defend.",
            zeros.index[0],
        )
    check_series(context, table, name, rows.set_index("year")["value"])
    if loess_span is not None:
        if int(loess_span * len(rows)) < LOESS_POINTS:
            raise context.error(
                f"indices.{name}.cv", f"each loess window needs {LOESS_POINTS} values. Widen the span, or give a CV."
            )
        cv = loess_cv(rows["year"].to_numpy(), rows["value"].to_numpy(), loess_span)
        context.info(f"The CV of '{name}' about its loess trend is {cv:.3f}.")
    cvs = yearly_weights(context, table, rows.set_index("year")["cv"], f"indices.{name}.cv", cv)
    # A share or a count that is nearly zero may well have an sd far above it.
    if cvs.max() > 3 and not additive:
        context.warn(f"The index '{name}' has a CV of {cvs.max():g}. CVs are fractions: 15% is 0.15.")
    return Lognormal(name, rows["year"].to_numpy(), rows["value"].to_numpy(), sigma_from_cv(cvs))


def yearly_weights(context: InputContext, table: Table, column: pd.Series, key: str, stated: float | None) -> Floats:
    """A CV or sample size for each year: the table's where it has one, and otherwise that of the settings."""
    if stated is not None:
        if column.notna().all():
            context.warn(f"{key} is not used, as {table.name} has a {column.name} for every year.")
        elif column.notna().any():
            context.info(
                f"{table.name}: its {column.name} is used in place of {key} in {spans(column.dropna().index)}."
            )
        column = column.fillna(stated)
    if (lacking := ~(column > 0)).any():
        raise table.error(
            f"there is no positive {column.name} for {spans(column.index[lacking])}. "
            f"Give one in a {column.name} column, or as {key}."
        )
    return column.to_numpy(dtype=float)


def note_unused(context: InputContext, name: str, column: str, used: Iterable[str], setting: str) -> None:
    """Warn of each series in a table that no setting asks for."""
    if table := context.tables.get(name):
        for other in table.other_names(column, used):
            context.warn(f"{table.name}: '{other}' is left out, as the settings have no {setting.format(other)}.")


def warn_of_unreachable_bins(
    context: InputContext, key: str, series: CompositionSeries, share: Floats, keys: str
) -> None:
    """Name the bins that hold fish, though growth brings no more than a negligible `share` of the stock there."""
    if (beyond := (share < _UNREACHABLE) & series.observed.any(axis=0)).any():
        bins = ", ".join(f"{length:g}" for length in series.bins[beyond])
        years = spans(series.years[series.observed[:, beyond].any(axis=1)])
        remedy = f"narrow {key}.lengths, which pools larger fish in its last bin."
        if (series.bins[beyond] < series.bins[share.argmax()]).any():
            remedy += " If the smallest fish are younger than the model's first age, start its ages earlier."
        context.warn(
            f"'{series.name}' has fish at length {bins} {series.unit} in {years}, which the model's growth hardly "
            f"reaches, so those few fish will distort the fit. Check {keys}, look for outliers in the data, "
            f"or {remedy}",
            foremost=True,
        )
