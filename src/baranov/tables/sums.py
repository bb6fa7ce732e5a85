"""Adding up rows that are split by sex, by quarter or in some other way that the model does not follow."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.errors import spans
from baranov.tables.cells import is_total
from baranov.tables.layout import AND_OVER, fold
from baranov.tables.table import Table
from baranov.tables.vocabulary import plain

AMOUNTS = ("catch_t", "catch_n", "discard_t", "number")
_PERIODS = {"quarter": 4, "month": 12}
_WHOLE = re.compile(
    r"(all|both)( sexes| year)?|combined|pooled|m ?f|f ?m|annual|year|tou[st]|ensemble|annuel|annee|ambos( sexos)?"
    r"|todos?|combinado|anual|ano"
)


def sum_over(table: Table, key: Sequence[str], splits: Sequence[str]) -> Table:
    """The table without the columns `splits`, and with one row for each value of the rest of its `key`.

    Catches and numbers are added, and are missing if any part is. Any other column must agree among the parts, except
    a sample size, which is added if the parts have their own. A split that is absent or empty is passed over.
    """
    frame = table.frame
    used = [name for name in splits if name in frame and frame[name].notna().any()]
    key = [name for name in key if name in frame and name not in splits]
    kept = [name for name in frame if name not in splits]
    groups = frame.groupby([_folded(frame[name]) for name in key], dropna=False, sort=False).ngroup().to_numpy()
    if not used or len(set(groups)) == len(frame):
        return replace(table, frame=frame[kept])
    by = " and ".join(used)
    for name in used:
        _refuse_wholes(table, name, groups)
    series = [name for name in key if name not in ("age", "length")]
    _refuse_shares(table, series, used)
    first = ~pd.Series(groups).duplicated().to_numpy()
    summed = frame.loc[first, kept].copy()
    for name in (name for name in kept if name not in key):
        parts = frame[name].groupby(groups, sort=False)
        if name in AMOUNTS:
            summed[name] = parts.sum().where(parts.count() == parts.size()).to_numpy()
        elif name == "sample_size" and (parts.nunique() > 1).any():
            summed[name] = _sample_sizes(frame, series, used)[first]
            table = table.noting(f"each {by} has its own sample_size, and these are added up.")
        elif (differs := (parts.nunique(dropna=name != AND_OVER.name) > 1).to_numpy()).any():
            what = "plus group" if name == AND_OVER.name else name
            raise table.error(
                f"its {what} differs by {by}, so the rows cannot be added up. Give them all the {what} of their sum.",
                summed.index[differs][0],
            )
        else:
            summed[name] = parts.first().to_numpy()
            if name == "sample_size" and summed[name].notna().any():
                table = table.noting(f"the sample_size is the same for each {by}, and is taken for that of their sum.")
    table = _note_short_years(table.noting(f"its rows are added up over {by}."), series, used)
    return replace(table, frame=summed)


def _folded(values: pd.Series) -> pd.Series:
    return values if values.dtype.kind in "iuf" else values.map(lambda name: fold(str(name)))


def _refuse_wholes(table: Table, split: str, groups: np.ndarray) -> None:
    """A row for both sexes or the whole year, beside its parts, would be counted twice."""

    def is_whole(cell: object) -> bool:
        text = "" if pd.isna(cell) is True else plain(str(cell))
        beyond = split in _PERIODS and text.isdecimal() and not 1 <= int(text) <= _PERIODS[split]
        return not text or beyond or is_total(text) or bool(_WHOLE.fullmatch(text))

    labels = table.frame[split]
    whole = labels.isin([cell for cell in labels.unique() if is_whole(cell)])
    for row, cell in labels[whole & (labels.groupby(groups).transform("nunique") > 1)].items():
        example = "unsexed" if split in ("sex", "category") else "unknown"
        raise table.error(
            f"{split} '{cell}' may be the sum of the other rows, which would then count twice. Remove such rows if "
            f"so; if they hold other fish, write '{example}' there.",
            row,
        )


def _refuse_shares(table: Table, series: list[str], splits: list[str]) -> None:
    frame = table.frame
    if "number" in frame and len(frame):
        totals = frame.groupby([*series, *splits], dropna=False)["number"].sum()
        fractions = (frame["number"].dropna() % 1 > 0).any()
        if fractions and any(np.allclose(totals[totals > 0], whole, rtol=0.02) for whole in (1, 100)):
            by = " and ".join(splits)
            raise table.error(
                f"its proportions add up to the whole within each {by}, so nothing says how much each counts for. "
                f"Give numbers of fish, or proportions of the year's whole sample."
            )


def _sample_sizes(frame: pd.DataFrame, series: list[str], splits: list[str]) -> np.ndarray:
    """On each row, the sum over the parts of its year, whichever classes each part has."""
    once = frame["sample_size"].where(~frame.duplicated([*series, *splits, "sample_size"]))
    return once.groupby([frame[name] for name in series], dropna=False).transform("sum").replace(0, np.nan).to_numpy()


def _note_short_years(table: Table, series: list[str], splits: list[str]) -> Table:
    """A catch that lacks a quarter, as the last year's often does, is too small."""
    frame = table.frame
    periods = [name for name in splits if name in (*_PERIODS, "season", "date")]
    if not periods or "number" in frame or "year" not in series:
        return table
    counts = (
        frame.drop_duplicates([*series, *periods]).groupby(series, dropna=False).size().rename("parts").reset_index()
    )
    for name, own in counts.groupby([name for name in series if name != "year"][:1] or np.zeros(len(counts))):
        usual = own["parts"].mode().max()
        if (short := own["parts"] < usual).any():
            whose = f"'{name[0]}'" if isinstance(name, tuple) else "the catch"
            table = table.noting(
                f"{whose} has fewer than its usual {usual} rows by {periods[0]} in {spans(own['year'][short])}. "
                "The rest count as no catch, so check that each such year is complete.",
                "warning",
            )
    return table
