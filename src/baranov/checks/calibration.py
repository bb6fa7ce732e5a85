"""Simulation-based calibration: whether the posterior's intervals hold a known truth as often as they say."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from baranov.checks import summaries
from baranov.checks.densities import component_log_likelihoods
from baranov.checks.result import Check
from baranov.common.arrays import Floats, varies
from baranov.common.errors import InputError
from baranov.engine.evaluation import forward
from baranov.inference.labels import by_label, labelled
from baranov.inference.prior_draws import Values, prior_draws
from baranov.inference.simulation import with_observations
from baranov.likelihoods.series import CompositionSeries, replicate
from baranov.models.assessment import Assessment
from baranov.parallel.batch import Batch, Job, Options, Tables

COVERED = (0.5, 0.8, 0.95)
_LEVEL = 0.05
_LEAST_FOR_A_VERDICT = 20
_LIKELIHOOD = "log_likelihood"


def calibrate(
    assessment: Assessment,
    simulations: int = 100,
    truth: Literal["prior", "posterior"] = "prior",
    **options: Unpack[Options],
) -> Check:
    """Draw a truth, simulate data like the assessment's from it, fit them, and rank the truth among the draws.

    With truths from the prior, the ranks of a correct fit are uniform. With truths from the posterior they need not
    be: that shows the coverage and bias for stocks like the one assessed, and gives no verdict.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    simulations : int
        The number of data sets to simulate and fit.
    truth : {"prior", "posterior"}
        Where the true values are drawn from.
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
    >>> print(baranov.calibrate(assessment, simulations=100).summary)
    """
    if not 1 <= simulations <= 100_000 or truth not in ("prior", "posterior"):
        raise InputError("Ask for 1 to 100,000 simulations, with the truth from the 'prior' or the 'posterior'.")
    if not assessment.data.series or not assessment.data.priors:
        raise InputError(f"{assessment.data.context.source}: needs data to simulate and a prior. Add what it lacks.")
    account, parts = summaries.Account("data_set"), []
    with Batch(options) as batch:
        sampler, notes = batch.sampler(assessment).model_dump(), _cautions(assessment)
        rng = np.random.default_rng([sampler["seed"], 4])
        truths = prior_draws(assessment, rng) if truth == "prior" else _posterior_draws(assessment, sampler, rng, notes)
        for done in batch.run(_jobs(assessment, truths, simulations, sampler), simulations):
            if tables := account.open(done):
                parts.append(tables["ranks"].assign(data_set=done.name))
    fits, problems = account.table, account.problems
    if not parts:
        return Check(
            "calibrate", "Every fit failed.", {"fits": fits}, None, problems, notes, assessment.data.fingerprint
        )
    ranks = pd.concat(parts, ignore_index=True)[["data_set", "quantity", "truth", "median", "rank"]]
    table = coverage(ranks)
    summary, passed = _finding(table, len(parts), truth)
    for state, fate in (("failed", "could not be fitted"), ("did not converge", "did not converge, and are counted")):
        if count := (fits["state"] == state).sum():
            summary += f" {count} of the {simulations} {fate}."
    tables = {"coverage": table, "ranks": ranks, "fits": fits}
    return Check("calibrate", summary, tables, passed, problems, notes, assessment.data.fingerprint)


def coverage(ranks: pd.DataFrame) -> pd.DataFrame:
    """For each quantity: how often central intervals hold the truth, and tests of its ranks and its 95% interval."""
    rows = []
    for quantity, part in ranks.groupby("quantity", sort=False):
        held = {level: int((np.abs(part["rank"] - 0.5) <= level / 2).sum()) for level in COVERED}
        positive = quantity != _LIKELIHOOD and (part["truth"] > 0).all()
        rows.append(
            {
                "quantity": quantity,
                **{f"coverage_{100 * level:.0f}": count / len(part) for level, count in held.items()},
                "mean_rank": part["rank"].mean(),
                "median_relative_error": (part["median"] / part["truth"] - 1).median() if positive else np.nan,
                "p_uniform": stats.kstest(part["rank"], "uniform").pvalue,
                "p_coverage_95": stats.binomtest(held[0.95], len(part), 0.95).pvalue,
            }
        )
    return pd.DataFrame(rows)


def _posterior_draws(
    assessment: Assessment, sampler: Mapping[str, Any], rng: np.random.Generator, notes: list[str]
) -> Iterator[Values]:
    fit = summaries.quiet_fit(assessment, sampler, None)
    if not fit.converged:
        notes.append("The fit to the real data, from which the truths are drawn, did not converge.")
    model, draws = fit.assessment.build_model(), fit.draws()
    evaluate = forward(model, model.deterministics)
    while True:
        draw = rng.integers(fit.shape[0] * fit.shape[1])
        yield evaluate({rv.name: draws[rv.name][draw] for rv in model.free_RVs})


def _jobs(assessment: Assessment, truths: Iterator[Values], count: int, sampler: Mapping[str, Any]) -> Iterator[Job]:
    model = assessment.build_model()
    for number in range(1, count + 1):
        truth, rng = next(truths), np.random.default_rng([sampler["seed"], 5, number])
        observed = {series.variable: replicate(series, truth, rng) for series in assessment.data.series}
        try:
            simulated = with_observations(assessment, observed)[0]
        except InputError as error:
            yield Job(str(number), _fit, error)
            continue
        known = by_label(labelled(model, {name: truth[name] for name in assessment.data.priors}, {}))
        stock = simulated.stock({name: value[None] for name, value in truth.items()})
        known |= {name: float(one.draws[0]) for name, one in summaries.management_quantities(simulated, stock).items()}
        if simulated.data.pending_weighting is None:
            # It depends on the data too, and so shows faults that no parameter does.
            known[_LIKELIHOOD] = float(sum(component_log_likelihoods(simulated, truth).values()))
        yield Job(
            str(number), _fit, simulated, {"sampler": {**sampler, "seed": int(rng.integers(2**32))}, "truth": known}
        )


def _fit(assessment: Assessment, cores: int, sampler: Mapping[str, Any], truth: Mapping[str, float]) -> Tables:
    fit, rng = summaries.quiet_fit(assessment, sampler, cores), np.random.default_rng([sampler["seed"], 6])
    draws: dict[str, Floats] = {
        name: one.to_numpy().ravel() for name, one in fit.scalars(assessment.data.priors).items()
    }
    draws |= {name: one.draws for name, one in summaries.management_quantities(assessment, fit.stock).items()}
    draws[_LIKELIHOOD] = np.sum(list(component_log_likelihoods(assessment, fit.draws("fitted")).values()), axis=0)
    rows = [
        # The uniform term makes a rank among a finite number of draws continuous.
        (name, value, np.median(draws[name]), ((draws[name] < value).sum() + rng.uniform()) / (len(draws[name]) + 1))
        for name, value in truth.items()
        if varies(draws[name])
    ]
    ranks = pd.DataFrame(rows, columns=["quantity", "truth", "median", "rank"])
    return {"ranks": ranks} | summaries.sampler_tables(fit)


def _cautions(assessment: Assessment) -> list[str]:
    """Where the likelihood is not the law of any simulation."""
    notes = []
    for series in assessment.data.series:
        if isinstance(series, CompositionSeries):
            if np.abs(np.maximum(np.rint(series.sample_size), 1) / series.sample_size - 1).mean() > 0.02:
                notes.append(f"{series.variable} is simulated with whole fish, and its sample sizes are not whole.")
            if series.padding is not None:
                notes.append(f"{series.variable} has an added constant, which no simulation can imitate.")
        if np.any(series.weight != 1):
            notes.append(f"{series.variable} has a likelihood weight, which no simulation can imitate.")
    if "weighting" in assessment.data.document:
        notes.append("Each simulated data set is reweighted, so the ranks need not be exactly uniform.")
    return notes


def _finding(table: pd.DataFrame, count: int, truth: str) -> tuple[str, bool | None]:
    held = table["coverage_95"]
    summary = (
        f"In {count} simulated data sets with truths from the {truth}, the 95% intervals of {len(table)} quantities "
        f"held the truth {held.mean():.1%} of the time (from {held.min():.0%} to {held.max():.0%})."
    )
    if truth != "prior":
        return summary, None
    if count < _LEAST_FOR_A_VERDICT:
        return f"{summary} A verdict needs {_LEAST_FOR_A_VERDICT} or more.", None
    # Bonferroni's bound, so that a correct model fails in at most one run in twenty however much is tested.
    least = table[["p_uniform", "p_coverage_95"]].min(axis=1) * 2 * len(table)
    if len(off := table["quantity"][least < _LEVEL]):
        return f"{summary} The ranks of {', '.join(off)} are not uniform, so their intervals cannot be trusted.", False
    return f"{summary} Every quantity's ranks are uniform, within chance.", True
