"""What the priors alone say of the stock and its data, beside what was observed."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from baranov.advice.status import curve_table, depletion_and_fishing
from baranov.checks import summaries
from baranov.checks.by_year import bin_values
from baranov.checks.cautions import cautions_without_a_fit
from baranov.checks.result import Check
from baranov.common.arrays import Floats, median_and_interval
from baranov.common.errors import InputError
from baranov.config.settings import sampler_settings
from baranov.inference.prior_draws import prior_draws
from baranov.likelihoods.series import IndexSeries, Series, replicate
from baranov.models.assessment import Assessment

_LEVEL = 0.05
_LEAST_FOR_A_VERDICT = 100
# Hardly any draw meets these by chance.
_SHAPING = ("mean_penalty", "smoothing_penalty")


def prior_predictive(assessment: Assessment, draws: int = 400, *, seed: int | None = None) -> Check:
    """Simulate stocks and data from the priors. It fails if a summary of the real data lies beyond nearly all.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    draws : int
        The number of stocks to draw. A verdict needs 100.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.prior_predictive(assessment).summary)
    """
    if not 20 <= draws <= 100_000:
        raise InputError(f"A prior predictive check cannot take {draws} draws. Ask for 20 to 100,000.")
    rng = np.random.default_rng([sampler_settings(assessment.data.settings.sampler, seed=seed).seed, 7])
    shaping = _shaping_penalties(assessment)
    rows = list(itertools.islice(prior_draws(assessment, rng, shaping), draws))
    values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    tests, simulated = [], {}
    for component, members in assessment.data.components.items():
        observed = _statistics(members, [series.observed for series in members])
        for name, found in _statistics(members, [replicate(series, values, rng) for series in members]).items():
            below, above = (
                (side.sum() + 1) / (draws + 1) for side in (found <= observed[name], found >= observed[name])
            )
            test = {"data": component, "statistic": name, "observed": float(observed[name])}
            tests.append(test | median_and_interval(found) | {"p": min(1.0, 2 * below, 2 * above)})
            simulated[f"{component}: {name}"] = found
    table = pd.DataFrame(tests, columns=["data", "statistic", "observed", "median", "lower", "upper", "p"])
    stock = assessment.stock(values)
    curves = depletion_and_fishing(stock) if assessment.data.gives_advice else {"fbar": stock.trajectories()["fbar"]}
    notes = [f"The draws ignore the {name} of the year classes." for name in shaping]
    notes += cautions_without_a_fit(assessment)
    history = curve_table(curves).merge(summaries.labels(curves), on="quantity")

    summary = ""
    if assessment.data.gives_advice:
        now = median_and_interval(stock.ssb[:, -1] / stock.b0)
        summary = (
            f"On their own, the priors put the stock at {now['median']:.0%} of its unfished size "
            f"(95% interval {now['lower']:.0%} to {now['upper']:.0%}). "
        )
        if now["upper"] > 100:
            summary = "The priors alone put no useful bound on the stock's depletion. "
            history = history[history["quantity"] != "depletion"]
    # Bonferroni's bound, as far as the draws can resolve it.
    odd = table[table["p"] <= max(_LEVEL / max(len(table), 1), 2 / (draws + 1))]
    passed = None if table.empty or draws < _LEAST_FOR_A_VERDICT else odd.empty
    if passed is None:
        summary += "There are no data to compare." if table.empty else f"A verdict needs {_LEAST_FOR_A_VERDICT} draws."
    elif len(odd):
        named = "; ".join(f"the {row.statistic} of {row.data}" for row in odd.itertuples())
        summary += f"The priors all but rule out what was observed: {named}."
    else:
        summary += "The priors allow data like those observed."
    tables = {"tests": table, "history": history, "draws": pd.DataFrame(simulated)}
    return Check("prior_predictive", summary, tables, passed, [], notes, assessment.data.fingerprint)


def _shaping_penalties(assessment: Assessment) -> list[str]:
    """By their names in the model, where those of each of several stocks begin with its own."""
    document = assessment.data.document
    stocks = {"": document.get("recruitment", {})} | {
        f"{name}_": one for name, one in document.get("stocks", {}).items()
    }
    return [prefix + name for prefix, one in stocks.items() for name in _SHAPING if name in one.get("deviations", {})]


def _statistics(members: Sequence[Series], values: Sequence[Floats]) -> dict[str, Floats]:
    """Summaries of a data set, over its years and its ages."""
    if not isinstance(first := members[0], IndexSeries):
        return {f"mean {first.axis} ({first.unit})": (values[0] @ bin_values(first)).mean(axis=-1)}
    logs = [np.log(np.maximum(found, 1e-300)) for found in values]
    found = {"level (mean log10)": np.concatenate(logs, axis=-1).mean(axis=-1) / np.log(10)}
    times = [series.years - series.years.mean() for series in members]
    if first.ages is None and (spread := sum(time @ time for time in times)):
        found["trend (log change a year)"] = sum(log @ time for log, time in zip(logs, times, strict=True)) / spread
    return found
