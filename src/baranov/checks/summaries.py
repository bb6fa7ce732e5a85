"""What is kept of each of many fits, and the account of those that failed or did not converge."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from baranov.advice import status
from baranov.advice.projection import Projection
from baranov.checks.cautions import cautions
from baranov.inference.ladder import tried
from baranov.inference.nuts import fit as sample
from baranov.inference.results import Fit
from baranov.models.assessment import Assessment
from baranov.models.stock import Curve, Quantity, Stock
from baranov.parallel.batch import Done, Tables

MANAGEMENT = ("b0", "ssb", "depletion", "msy", "b_msy", "h_msy", "b_over_bmsy", "h_over_hmsy")
_OF_EACH_STOCK = ("ssb", "depletion", "b_over_bmsy", "fishing_intensity")
_IN_FULL = 6
_FOLLOWED = ("ssb", "depletion", "b_over_bmsy", "h", "h_over_hmsy", "recruits")


def quiet_fit(assessment: Assessment, sampler: Mapping[str, Any], cores: int | None) -> Fit:
    return sample(assessment, **sampler, progress=False, cores=cores, complete=False)


def quantities(assessment: Assessment, stock: Any) -> dict[str, Quantity]:
    """The status table's rows, or the model's own if it gives no advice."""
    return status.status_quantities(stock) if assessment.data.gives_advice else stock.quantities()


def point_tables(assessment: Assessment, stock: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The status and the history of a fit of one draw."""
    found = status.trajectories(stock) if assessment.data.gives_advice else stock.trajectories()
    tables = status.quantity_table(quantities(assessment, stock)), status.curve_table(found)
    now, history = (table.rename(columns={"median": "value"}) for table in tables)
    return now[["quantity", "value"]], history[["year", "quantity", "value"]]


def management_quantities(assessment: Assessment, stock: Any) -> dict[str, Quantity]:
    if not assessment.data.gives_advice:
        return stock.quantities()
    by_stock = status.quantities_by_stock(stock)
    return status.main_quantities(stock) | {name: by_stock[name] for name in _of_members(stock, _OF_EACH_STOCK)}


def chances(stock: Stock, limit: float) -> dict[str, float]:
    """Those of being overfished and of overfishing; with several stocks, for any one and then for each."""
    found: dict[str, float] = {}
    for member in (None, *stock.members):
        odds, ending = status.status_probabilities(stock, limit, member), f"_{member.name}" if member else ""
        found |= {f"p_{state}{ending}": odds[state] for state in ("below_bmsy", "overfishing")}
    return found


def stocks_in(columns: Iterable[Any]) -> list[str]:
    """The names of the stocks that have `chances` of their own among a table's columns."""
    return [column.removeprefix("p_below_bmsy_") for column in columns if column.startswith("p_below_bmsy_")]


def _of_members(stock: Stock, names: Iterable[str]) -> list[str]:
    return [f"{name}_{member.name}" for name in names for member in stock.members]


def curves(assessment: Assessment, stock: Any) -> dict[str, Curve]:
    if not assessment.data.gives_advice:
        return stock.trajectories()
    found = status.trajectories(stock)
    return {name: found[name] for name in (*_FOLLOWED, *_of_members(stock, ["ssb", "depletion"])) if name in found}


def labels(named: Mapping[str, Quantity] | Mapping[str, Curve]) -> pd.DataFrame:
    return pd.DataFrame([{"quantity": name, "label": one.label, "unit": one.unit} for name, one in named.items()])


def trajectory_table(fit: Fit) -> pd.DataFrame:
    followed = curves(fit.assessment, fit.stock)
    return status.curve_table(followed).merge(labels(followed), on="quantity")


def sampler_tables(fit: Fit, future: Projection | None = None) -> Tables:
    """One row on the sampler, and one for each warning."""
    worst = fit.convergence
    row = {
        "converged": fit.converged,
        "max_rhat": worst.max_rhat,
        "min_ess": min(worst.min_ess_bulk, worst.min_ess_tail),
        "divergences": worst.divergences,
        "attempts": tried(fit.attempts),
        "problem": " ".join(worst.problems),
    }
    return {"sampler": pd.DataFrame([row]), "warnings": pd.DataFrame({"text": cautions(fit, future).all})}


class Account:
    """Opens each result in turn, and keeps what a reader must be told of it."""

    def __init__(self, noun: str) -> None:
        self._noun, self._rows = noun, list[dict[str, Any]]()
        self._warned: dict[str, tuple[str, list[str]]] = {}

    def open(self, done: Done) -> Tables | None:
        if done.failure is not None:
            self._rows.append({self._noun: done.name, "state": "failed", "problem": done.failure})
            return None
        tables = done.tables()
        row: dict[Any, Any] = tables["sampler"].iloc[0].to_dict()
        state = "converged" if row.pop("converged") else "did not converge"
        self._rows.append(
            {self._noun: done.name, "state": state, **row, "warnings": " ".join(tables["warnings"]["text"])}
        )
        for text in tables["warnings"]["text"]:
            # A warning that differs only in its numbers is given once.
            self._warned.setdefault(re.sub(r"[\d.,-]+", "", text), (text, []))[1].append(done.name)
        return tables

    def stacked(self, results: Iterable[Done]) -> Tables:
        """Each table of all the results, with a first column that names the fit."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for done in results:
            for name, table in (self.open(done) or {}).items():
                table.insert(0, self._noun, done.name)
                parts.setdefault(name, []).append(table)
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            self._rows,
            columns=[self._noun, "state", "max_rhat", "min_ess", "divergences", "problem", "warnings", "attempts"],
        )

    @property
    def problems(self) -> list[str]:
        """Every such fit is named. The reasons of all but the first few are left to the table."""
        noun, bad = self._noun.replace("_", " "), [row for row in self._rows if row["state"] != "converged"]
        found = [f"{noun.capitalize()} '{row[self._noun]}' {row['state']}. {row['problem']}" for row in bad[:_IN_FULL]]
        for state in ("failed", "did not converge"):
            if names := [f"'{row[self._noun]}'" for row in bad[_IN_FULL:] if row["state"] == state]:
                found.append(f"These also {state}: {noun} {', '.join(names)}.")
        return found

    @property
    def notes(self) -> list[str]:
        fitted = sum(row["state"] != "failed" for row in self._rows)
        notes = []
        for text, (first, *others) in self._warned.values():
            named = "; ".join(others) if len(others) < min(_IN_FULL, fitted - 1) else f"{len(others)} others"
            also = f" Likewise {named}, whose own figures are in the CSV that lists each fit." if others else ""
            notes.append(f"{first}: {text}{also}")
        return notes
