"""Whether the estimates drift as years are added (Mohn's rho), and whether the model can predict (hindcast MASE)."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from baranov.checks import summaries
from baranov.checks.result import Check
from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.engine.compiled import GRAPHS
from baranov.engine.evaluation import forward
from baranov.inference.results import Fit
from baranov.likelihoods.series import expected_name
from baranov.models.assessment import Assessment
from baranov.models.peels import first_withheld_year
from baranov.parallel.batch import Batch, Job, Options, Tables

# The customary rule of thumb for long-lived species.
RHO_RANGE = (-0.15, 0.2)
_LEAST_YEARS = 3
_PREDICTING_DRAWS = 200


def retro(assessment: Assessment, peels: int = 5, **options: Unpack[Options]) -> Check:
    """Fit the assessment, and again without its last 1, 2, ... `peels` years.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    peels : int
        The number of years to take off. Mohn's rho outside -0.15 to 0.2 is a concern.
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
    >>> print(baranov.retro(assessment, peels=5).summary)
    """
    most, last = len(assessment.years) - _LEAST_YEARS, int(assessment.years[-1])
    if not 1 <= peels <= most:
        raise InputError(f"{assessment.data.context.source}: cannot take {peels} peels. Ask for 1 to {most}.")
    account = summaries.Account("peel")
    with Batch(options) as batch:
        sampler = {"sampler": batch.sampler(assessment).model_dump()}
        jobs = [Job(str(last), _fit, assessment, sampler)]
        for back in range(1, peels + 1):
            try:
                peeled, ahead = peel(assessment, back)
                jobs.append(Job(str(last - back), _fit, peeled, sampler | {"ahead": ahead}))
            except InputError as error:
                jobs.append(Job(str(last - back), _fit, error))
        results = batch.run(jobs, len(jobs))
        found = account.stacked(results)
    tables, notes = {"fits": account.table.astype({"peel": int})}, account.notes
    if results[0].failure or all(done.failure for done in results[1:]):
        summary = "Too few fits succeeded to compare."
        return Check("retro", summary, tables, None, account.problems, notes, assessment.data.fingerprint)

    trajectories = found["trajectories"].astype({"peel": int})
    differences = relative_differences(trajectories, last)
    rho = mohns_rho(differences)
    summary, passed = _finding(rho.set_index("quantity"), differences["peel"].nunique())
    tables = {"rho": rho, "peels": differences, "trajectories": trajectories} | tables
    hindcast = _hindcast(assessment, found["predictions"].astype({"peel": int}))
    if hindcast.empty:
        notes.append("No index has a value in a withheld year, so there is no hindcast.")
    else:
        skill = mase(hindcast)
        tables |= {"mase": skill, "hindcast": hindcast}
        score = skill["mase"].iloc[-1]
        summary += (
            f" Predicting a year ahead, it does {'better' if score < 1 else 'no better'} than repeating the last "
            f"index (MASE {score:.2f}, from {len(hindcast)} withheld)."
        )
        if (hindcast["year"] - hindcast["previous_year"] > 1).any():
            notes.append("An index has gaps, so its last value is sometimes more than a year old. That flatters MASE.")
    passed = None if account.problems and passed else passed
    return Check("retro", summary, tables, passed, account.problems, notes, assessment.data.fingerprint)


def peel(assessment: Assessment, back: int) -> list[Assessment]:
    """The assessment without its last `back` years; and that with one more year of data, which it is to predict."""
    return [Assessment.of(data) for data in assessment.kind.peel(assessment.data, back)]


def relative_differences(trajectories: pd.DataFrame, last: int) -> pd.DataFrame:
    """X_peel / X_full - 1 of the medians: in each peel's last year of catch, and as a forecast in the year after."""
    full = trajectories[trajectories["peel"] == last][["quantity", "year", "median"]]
    both = trajectories[trajectories["peel"] != last].merge(full, on=["quantity", "year"], suffixes=("", "_full"))
    both["difference"] = both["median"] / both["median_full"].where(both["median_full"] != 0) - 1
    now, after = (both[both["year"] == both["peel"] + lead] for lead in (0, 1))
    table = now[["peel", "quantity", "median", "median_full", "difference"]]
    forecasts = after[["peel", "quantity", "difference"]].rename(columns={"difference": "forecast_difference"})
    return table.rename(columns={"median": "in_peel", "median_full": "in_full"}).merge(forecasts, how="left")


def mohns_rho(differences: pd.DataFrame) -> pd.DataFrame:
    """The mean over the peels, not the sum."""
    means = differences.groupby("quantity", sort=False).agg(
        rho=("difference", "mean"), forecast_rho=("forecast_difference", "mean"), peels=("difference", "count")
    )
    return means.reset_index()


def mase(hindcast: pd.DataFrame) -> pd.DataFrame:
    """mean |ln predicted - ln I| / mean |ln I - ln previous I|, over the withheld years alone; then for all indices.

    The adjusted form takes the denominator to be at least 0.1, as ss3diags does.
    """
    errors = pd.DataFrame(
        {
            "index": hindcast["index"],
            "error": np.abs(np.log(hindcast["predicted"] / hindcast["observed"])),
            "naive_error": np.abs(np.log(hindcast["previous"] / hindcast["observed"])),
        }
    )
    if errors["index"].nunique() > 1:
        errors = pd.concat([errors, errors.assign(index="all indices")])
    groups = errors.groupby("index", sort=False)
    table = groups.mean()
    table.insert(0, "mase", table["error"] / table["naive_error"])
    table.insert(1, "adjusted_mase", table["error"] / table["naive_error"].clip(lower=0.1))
    return table.assign(predictions=groups.size()).reset_index()


def _fit(assessment: Assessment, cores: int, sampler: Mapping[str, Any], ahead: Assessment | None = None) -> Tables:
    fit = summaries.quiet_fit(assessment, sampler, cores)
    tables = {"trajectories": summaries.trajectory_table(fit)} | summaries.sampler_tables(fit)
    return tables if ahead is None else tables | {"predictions": predictions(fit, ahead)}


def predictions(fit: Fit, ahead: Assessment) -> pd.DataFrame:
    """The posterior median of each expected index, a year on. That year's deviations are zero, and its catch known."""
    with GRAPHS:
        model = ahead.build_model()
        sizes = model.eval_rv_shapes()
    evaluate = forward(model, [model[expected_name(index)] for index in ahead.data.indices])
    draws, rows = fit.draws(), []
    count = fit.shape[0] * fit.shape[1]
    for draw in np.unique(np.linspace(0, count - 1, _PREDICTING_DRAWS).astype(int)) if ahead.data.indices else ():
        known = {name: values[draw] for name, values in draws.items()}
        rows.append(evaluate({rv.name: _a_year_on(ahead, rv.name, known, sizes[rv.name]) for rv in model.free_RVs}))
    return pd.DataFrame(
        [
            (index.variable, year, median)
            for index in ahead.data.indices
            for year, median in zip(index.years, np.median([row[expected_name(index)] for row in rows], 0), strict=True)
        ],
        columns=["index", "year", "predicted"],
    )


def _a_year_on(ahead: Assessment, name: str, known: Mapping[str, Floats], shape: tuple[int, ...]) -> Floats:
    """A yearly deviate gains a zero, and a yearly rate its last value. What the peel lacks is at its prior's median."""
    prior = ahead.data.priors.get(name)
    if name not in known:
        return np.full(shape, prior.quantile(0.5) if prior else 0.0)
    if (value := known[name]).ndim != 1:
        return value
    mode: Any = ahead.kind.carried_on.get(name, "edge" if prior and prior.support[0] >= 0 else "constant")
    return np.pad(value, (0, shape[0] - len(value)), mode)


def _hindcast(assessment: Assessment, predicted: pd.DataFrame) -> pd.DataFrame:
    """Each peel's prediction of the first year that it lacks, beside that observation and the one before."""
    rows, known = [], predicted.set_index(["peel", "index", "year"])["predicted"].to_dict()
    for index in assessment.data.indices:
        for last in sorted(predicted["peel"].unique()):
            year = first_withheld_year(assessment.data, index, assessment.years[-1] - last)
            if (last, index.variable, year) in known and (place := int(np.searchsorted(index.years, year))):
                before = index.years[place - 1], index.observed[place - 1]
                rows.append(
                    (index.variable, last, year, index.observed[place], known[last, index.variable, year], *before)
                )
    return pd.DataFrame(rows, columns=["index", "peel", "year", "observed", "predicted", "previous_year", "previous"])


def _finding(rho: pd.DataFrame, peels: int) -> tuple[str, bool | None]:
    quantity, words = ("ssb", "spawning biomass") if "ssb" in rho.index else ("abundance", "abundance")
    if stocks := [name for name in rho.index if name.startswith("ssb_")]:
        # Opposite patterns could cancel in the sum, so the stock that is nearest to failing is judged.
        quantity = max(stocks, key=lambda name: max(rho["rho"][name] / bound for bound in RHO_RANGE))
        words = f"the spawning biomass of {quantity.removeprefix('ssb_')}, the stock with the strongest pattern,"
    value = rho["rho"][quantity]
    passed = bool(RHO_RANGE[0] <= value <= RHO_RANGE[1])
    summary = f"Mohn's rho for {words} is {value:+z.2f} over {peels} peel{'s' * (peels > 1)}, "
    summary += f"{'within' if passed else 'outside'} the usual range of {RHO_RANGE[0]} to {RHO_RANGE[1]}."
    if not passed:
        summary += f" New data have kept revising the stock {'down' if value > 0 else 'up'}, so they may again."
    return summary, passed
