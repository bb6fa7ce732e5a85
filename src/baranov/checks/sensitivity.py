"""How far the results move under other assumptions."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from baranov.advice.projection import project_from
from baranov.advice.status import quantity_table, with_basis
from baranov.checks import summaries
from baranov.checks.comparison import pointwise_loo, ranked
from baranov.checks.result import Check
from baranov.common.errors import InputError, chance
from baranov.config.variants import BASE
from baranov.models.assessment import Assessment
from baranov.models.variants import changed_or_refused, variants_of
from baranov.parallel.batch import Batch, Job, Options, Tables


def sensitivity(assessment: Assessment, variants: Mapping[str, Any] | None = None, **options: Unpack[Options]) -> Check:
    """Fit the assessment and each of its [variants], or of those given in their place, and compare them.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    variants : dict, optional
        Laid out like [variants].
    **options : optional
        `seed`, `chains`, `draws`, `tune`, `target_accept` and `max_treedepth`, as in `fit`; `workers`, the number
        of local processes, or `scheduler`, a Dask address; `progress`; and `folder`, where fits are saved to resume
        from.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.sensitivity(assessment, {"steep": {"recruitment": {"steepness": 0.9}}}).summary)
    """
    changes = variants_of(assessment, variants)
    if not changes:
        raise assessment.data.context.error(
            "variants", "is missing. Add a [variants.NAME] table of the keys to change."
        )
    cases = {BASE: assessment} | {name: changed_or_refused(assessment, name, [one]) for name, one in changes.items()}
    account = summaries.Account("variant")
    with Batch(options) as batch:
        jobs = [Job(name, _fit, case, _arguments(case, batch)) for name, case in cases.items()]
        found = account.stacked(batch.run(jobs, len(jobs)))
    if not found:
        failed = {"fits": account.table}
        return Check(
            "sensitivity", "No fit succeeded.", failed, None, account.problems, [], assessment.data.fingerprint
        )

    shown = (*summaries.MANAGEMENT, "r0") if assessment.data.gives_advice else found["status"]["quantity"].unique()
    medians = found["status"].pivot(index="variant", columns="quantity", values="median")
    shown = [*shown, *(f"depletion_{name}" for name in summaries.stocks_in(found.get("chances", ())))]
    table = medians.reindex(index=list(cases), columns=[name for name in shown if name in medians])
    if "chances" in found:
        table = table.join(found["chances"].set_index("variant"))
    table = table.reset_index().rename_axis(columns=None).assign(state=account.table["state"])
    summary, passed = _finding(table.set_index("variant"))
    tables = {"medians": table, "status": found["status"], "trajectories": found["trajectories"]}
    if "risk" in found:
        tables |= {"final_risk": found["final_risk"], "risk": found["risk"]}
        summary += _risk_finding(found["final_risk"])

    notes, rankings, alone = account.notes, list[pd.DataFrame](), []
    for _, points in found["loo"].groupby("data", sort=False):
        if points["variant"].nunique() == 1:
            alone.append(points["variant"].iloc[0])
            continue
        ranking, words, cautions = ranked(points, "variant")
        rankings.append(ranking.assign(group=len(rankings) + 1))
        summary, notes = f"{summary} {words}", notes + cautions
    if alone:
        notes.append(f"No other variant has the data of {', '.join(alone)}, so LOO does not score them.")
    if rankings:
        tables["loo"] = pd.concat(rankings, ignore_index=True)
    passed = None if account.problems and passed else passed
    tables["fits"] = account.table
    data = assessment.data
    return Check(
        "sensitivity", summary, tables, passed, account.problems, notes, data.fingerprint, data.policy_fingerprint
    )


def _arguments(case: Assessment | InputError, batch: Batch) -> dict[str, Any]:
    if isinstance(case, InputError):
        return {}
    return {"sampler": batch.sampler(case).model_dump(), "projection": case.data.document["projection"]}


def _fit(assessment: Assessment, cores: int, sampler: Mapping[str, Any], projection: Mapping[str, Any]) -> Tables:
    fit, future = summaries.quiet_fit(assessment, sampler, cores), None
    tables = {
        "status": quantity_table(summaries.quantities(assessment, fit.stock)),
        "trajectories": summaries.trajectory_table(fit),
        "loo": pointwise_loo(fit),
    }
    if assessment.data.gives_advice:
        chances = summaries.chances(fit.stock, assessment.data.settings.reference_points.limit)
        tables["chances"] = with_basis(pd.DataFrame([chances]), fit.stock)
        future = project_from(fit, projection, "the variant", None, whole=True)
        risk = tables["risk"] = future.risk_table()
        final = risk[risk["year"] == future.telling_years[-1]].set_index("scenario")
        final["p_catch_shortfall"] = risk.groupby("scenario")["p_catch_shortfall"].max()
        final["mean_catch"] = risk.groupby("scenario")["mean_catch"].mean()
        tables["final_risk"] = final[
            ["year", "mean_catch", "p_below_bmsy", "p_below_limit", "p_catch_shortfall"]
        ].reset_index()
    return tables | summaries.sampler_tables(fit, future)


def _risk_finding(final: pd.DataFrame) -> str:
    """The scenario whose risk the variants move most."""
    rows = max((rows for _, rows in final.groupby(["scenario", "year"])), key=lambda rows: np.ptp(rows["p_below_bmsy"]))
    risk = rows.set_index("variant")["p_below_bmsy"]
    return (
        f" Under {rows['scenario'].iloc[0]}, the chance of being below B_MSY in {rows['year'].iloc[0]} is from "
        f"{chance(risk.min())} ({risk.idxmin()}) to {chance(risk.max())} ({risk.idxmax()})."
    )


def _finding(table: pd.DataFrame) -> tuple[str, bool | None]:
    """It passes if every variant puts the stock's medians in the same quadrant of the Kobe plot as the base does."""
    fitted = table[table["state"] != "failed"]
    if "depletion" not in table or BASE not in fitted.index:
        return f"{len(fitted)} of {len(table)} cases were fitted.", None
    stocks = {f"Stock {name}": f"depletion_{name}" for name in summaries.stocks_in(fitted.loc[BASE].dropna().index)}
    summary = " ".join(_range(whose, fitted[name]) for whose, name in (stocks or {"The stock": "depletion"}).items())
    # A variant that lacks one of the base case's stocks says nothing of it.
    chances, it = fitted.filter(regex="^p_"), "a stock" if stocks else "it"
    other_side = ((chances > 0.5) != (chances.loc[BASE] > 0.5)) & chances.notna() & chances.loc[BASE].notna()
    if moved := list(fitted.index[other_side.any(axis=1)]):
        return f"{summary} Whether {it} is overfished, or overfishing occurs, changes under {', '.join(moved)}.", False
    return f"{summary} None changes whether {it} is overfished, or whether overfishing occurs.", True


def _range(whose: str, depletion: pd.Series) -> str:
    return (
        f"{whose} is at {depletion[BASE]:.0%} of its unfished size in the base case, and from {depletion.min():.0%} "
        f"({depletion.idxmin()}) to {depletion.max():.0%} ({depletion.idxmax()}) across the variants."
    )
