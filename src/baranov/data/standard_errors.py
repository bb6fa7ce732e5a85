"""An index's standard errors, from a column or a table of their own, as the CVs that the models take."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.errors import spans
from baranov.tables.conventions import Conventions
from baranov.tables.layout import ANY_UNIT, YEAR, Column, Layout, fold
from baranov.tables.table import Table

_SE_LOG = Column("se_log", aliases=("log_se", "sd_log", "log_sd"), required=False)
# The median CVs that an index can be believed to have.
_LEAST, _MOST = 0.02, 1.0


def with_error_columns(layout: Layout, names: Sequence[str]) -> Layout:
    """`names` are the expected series, one of which may be called SE."""
    se = [] if "se" in map(fold, names) else [Column("se", required=False)]
    return replace(layout, columns=(*layout.columns, _SE_LOG, *se))


def errors_layout(names: Sequence[str]) -> Layout:
    """That of a table of standard errors, laid out like the index's."""
    value = Column("value", aliases=() if "se" in map(fold, names) else ("se",), required=False, units=ANY_UNIT)
    return Layout((YEAR, Column("index", "name"), value, _SE_LOG), key=("year", "index"), value="value")


def errors_as_cvs(index: Table, apart: Table | None, conventions: Conventions) -> Table:
    """An index table that was read `with_error_columns`, without them. `apart` is a table of standard errors."""
    if "se" not in index.frame:
        index = replace(index, frame=index.frame.assign(se=np.nan))
    if apart is not None:
        index = _joined(index, apart)
    frame = index.frame.copy()
    for _, rows in frame[frame["value"] > 0].groupby(frame["index"].map(fold), sort=False):
        name, given = rows["index"].iloc[0], rows[["se_log", "se"]].notna().any(axis=1)
        if (both := given & rows["cv"].notna()).any():
            if apart is not None:
                raise index.error(f"has a cv for '{name}', and {apart.name} a standard error. Remove one.")
            index = index.noting(
                f"'{name}' has a cv in {spans(rows['year'][both])}, so its standard error is not used."
            )
        rows = rows[given & ~both]
        if rows.empty:
            continue
        source = apart or index
        if rows["se_log"].notna().any():
            errors, scale, doubt = rows["se_log"], "log", ""
        else:
            errors = rows["se"]
            scale, doubt = _scale(source, name, rows, apart is not None, conventions)
        if scale == "log" and errors.max() > 3:
            raise source.error(
                f"'{name}' has a standard error of {errors.max():g}, too large for the log scale. Correct it; or if "
                f"they are in the index's own unit, head them se and add {conventions.setting('se_scale', 'natural')}."
            )
        if not (errors > 0).all():
            raise source.error(
                f"'{name}' has no positive standard error in {spans(rows['year'][~(errors > 0)])}. Give one, or leave "
                "the cell empty to use the index's cv."
            )
        cvs = np.sqrt(np.expm1(errors**2)) if scale == "log" else errors / rows["value"]
        frame.loc[rows.index, "cv"] = cvs
        where = f" in {apart.name}" if apart else ""
        index = index.noting(
            f"the standard errors of '{name}'{where} are read on the {scale} scale, and give a median CV of "
            f"{cvs.median():.2f}.{doubt}",
            "warning" if doubt else "info",
        )
    return replace(index, frame=frame.drop(columns=["se_log", "se"]))


def _joined(index: Table, apart: Table) -> Table:
    if index.frame[["se_log", "se"]].notna().any(axis=None):
        raise index.error(f"has standard errors, and so has {apart.name}. Remove them from one.")
    index = replace(index, notes=(*index.notes, *apart.notes))
    ours, theirs = (
        pd.MultiIndex.from_arrays([table.frame["index"].map(fold), table.frame["year"]]) for table in (index, apart)
    )
    for name in apart.other_names("index", index.frame["index"]):
        raise apart.error(f"has '{name}', which {index.name} lacks. Give each series the same name in both.")
    column = "se_log" if apart.frame["se_log"].notna().any() else "value"
    if apart.frame[column].isna().all():
        raise apart.error("has no standard errors. Head their column se, or give each series a column under its name.")
    errors = apart.frame[column].set_axis(theirs).reindex(ours).to_numpy()
    lacking = index.frame[index.frame["value"].notna() & np.isnan(errors)]
    for name, rows in lacking.groupby("index"):
        index = index.noting(f"{apart.name} has no standard error for '{name}' in {spans(rows['year'])}.", "warning")
    return replace(index, frame=index.frame.assign(**{column.replace("value", "se"): errors}))


def _scale(table: Table, name: str, rows: pd.DataFrame, apart: bool, conventions: Conventions) -> tuple[str, str]:
    """The scale of standard errors whose heading gives none, and the words for any doubt that is left."""
    if conventions.se_scale is not None:
        return conventions.se_scale, ""
    cvs = {"log": rows["se"].median(), "natural": (rows["se"] / rows["value"]).median()}
    believable = [scale for scale, cv in cvs.items() if _LEAST <= cv <= _MOST]
    log, natural = (conventions.setting("se_scale", scale) for scale in cvs)
    if len(believable) == 1:
        return believable[0], ""
    # JABBA's table is on the log scale, and one error for an index that rises and falls must be a relative one.
    if believable and (apart or (rows["se"].nunique() == 1 and rows["value"].nunique() > 1)):
        return "log", f" If they are in the index's own unit, add {natural}."
    raise table.error(
        f"the standard errors of '{name}' could be on the log scale (a CV near {cvs['log']:.2g}) or in the index's "
        f"own unit (a CV near {cvs['natural']:.2g}). For the log scale, add {log}. For its own unit, add {natural}."
    )
