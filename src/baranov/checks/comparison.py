"""Fits to the same data, compared by ArviZ's Pareto-smoothed leave-one-out cross-validation (PSIS-LOO)."""

import hashlib
from collections.abc import Mapping

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from baranov.checks.cautions import cautions
from baranov.checks.result import Check
from baranov.common.arrays import Floats, varies
from baranov.common.errors import InputError
from baranov.engine.elpd import GOOD_K, as_elpd
from baranov.inference.arviz_settings import arviz_settings
from baranov.inference.results import Fit
from baranov.likelihoods.series import CompositionSeries, log_likelihood

# A difference under 4 is small whatever its standard error.
_CLEAR = 4.0


def compare(fits: Mapping[str, Fit]) -> Check:
    """Rank named fits by how well each predicts a year of a series that is left out. They must share their data.

    Parameters
    ----------
    fits : dict of str to Fit
        Two or more. A difference in score (elpd) is clear beyond 4 and two standard errors.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.compare({"logistic": first, "domed": second}).summary)
    """
    if len(fits) < 2:
        raise InputError("A comparison needs two or more fits. Give another.")
    potentials = _shared(fits, "potentials", "A potential may hold data, which cannot be left out a point at a time.")
    _shared(fits, "observed", "Fits to different data have scores that are not on one scale.")
    points = pd.concat([pointwise_loo(fit).assign(fit=name) for name, fit in fits.items()], ignore_index=True)
    if points.empty or points.groupby("fit")["data"].first().reindex(list(fits)).nunique(dropna=False) > 1:
        raise InputError(
            f"The fits {', '.join(fits)} do not share their observations, sample sizes and weights, so their "
            "predictive scores are not on one scale. Compare their results instead."
        )
    table, summary, notes = ranked(points, "fit")
    notes += [f"{name}: {caution}" for name, fit in fits.items() for caution in cautions(fit).all]
    if potentials:
        notes.append(f"These potentials are taken to be priors, and are not scored: {', '.join(potentials)}.")
    problems = [f"Fit '{name}' did not converge." for name, fit in fits.items() if not fit.converged]
    tables = {"loo": table, "pointwise": points[["fit", "series", "year", "elpd", "pareto_k"]]}
    return Check(
        "compare", summary, tables, None, problems, notes, next(iter(fits.values())).assessment.data.fingerprint
    )


def _shared(fits: Mapping[str, Fit], kind: str, why: str) -> list[str]:
    """The additions of one kind, which every fit must have."""
    added = [set(getattr(fit.additions, kind)) for fit in fits.values()]
    if odd := set.union(*added) - set.intersection(*added):
        raise InputError(
            f"Only some of the fits {', '.join(fits)} add {', '.join(sorted(odd))} to their model. {why} "
            "Add it to all of them, or compare their results instead."
        )
    return sorted(added[0])


def pointwise_loo(fit: Fit) -> pd.DataFrame:
    """By series and year, or sample. `data` is a digest of all the observations, with the weights that set their scale.

    A catch in tonnes is left aside: each has a parameter of its own, so the rest of the data cannot predict it.
    """
    fit.additions.refuse_removals("Leave-one-out prediction")
    kept = fit.fitted_rows
    added = {name: fit.added_log_density(name)[kept] for name in sorted(fit.additions.observed)}
    scored = [s for s in fit.assessment.data.series if s.kind != "catch"]
    if not scored and not added:
        return pd.DataFrame(columns=["series", "year", "elpd", "pareto_k", "lppd", "data"])
    scored.sort(key=lambda series: series.variable)
    fitted, digest = fit.draws("fitted"), hashlib.sha256()
    for series in scored:
        weight = series.weight * (series.sample_size if isinstance(series, CompositionSeries) else 1.0)
        numbers = np.concatenate([series.years, series.observed.ravel(), weight * np.ones(len(series.years))])
        digest.update(" ".join(f"{number:.9g}" for number in numbers).encode())
    for name in added:
        digest.update(fit.idata["observed_data"][name].to_numpy().astype(float).tobytes())
    values = np.concatenate([*(log_likelihood(series, fitted) for series in scored), *added.values()], axis=1)
    # An added variable has no years, so its points are numbered.
    years = {s.variable: s.years for s in scored} | {name: np.arange(one.shape[1]) for name, one in added.items()}
    elpd, pareto_k = _loo(values, fit.shape[0])
    return pd.DataFrame(
        {
            "series": [name for name, points in years.items() for _ in points],
            "year": np.concatenate(list(years.values())),
            "elpd": elpd,
            "pareto_k": pareto_k,
            "lppd": np.logaddexp.reduce(values, axis=0) - np.log(len(values)),
            "data": digest.hexdigest()[:16],
        }
    )


def _loo(values: Floats, chains: int) -> tuple[Floats, Floats]:
    """Each point's score and Pareto k, from its log likelihood by (draw, point)."""
    # A point that no parameter affects is predicted alike without itself, and has no tail for ArviZ to smooth.
    elpd, pareto_k, moving = values[0].copy(), np.zeros(values.shape[1]), np.array([varies(v) for v in values.T])
    if moving.any():
        by_chain = xr.DataArray(values[:, moving].reshape(chains, -1, moving.sum()), dims=("chain", "draw", "point"))
        groups = {"log_likelihood": xr.Dataset({"y": by_chain}), "posterior": xr.Dataset({"y": by_chain.sum("point")})}
        with arviz_settings():
            loo = arviz_stats.loo(xr.DataTree.from_dict(groups), pointwise=True)
        elpd[moving], pareto_k[moving] = loo.elpd_i.to_numpy(), loo.pareto_k.to_numpy()
    return elpd, pareto_k


def ranked(points: pd.DataFrame, noun: str) -> tuple[pd.DataFrame, str, list[str]]:
    """ArviZ's comparison of fits that share their data, the finding in words, and any caution."""
    by_fit = dict(list(points.groupby(noun, sort=False)))
    with arviz_settings():
        found = arviz_stats.compare({name: as_elpd(rows) for name, rows in by_fit.items()}, round_to="none")
    table = pd.DataFrame(
        {
            noun: found.index,
            "elpd": found["elpd"].to_numpy(dtype=float),
            "difference": -np.abs(found["elpd_diff"].to_numpy(dtype=float)),
            "difference_se": found["dse"].to_numpy(dtype=float),
            "effective_parameters": found["p"].to_numpy(dtype=float),
            "stacking_weight": found["weight"].to_numpy(dtype=float),
            "unreliable_points": [int((by_fit[name]["pareto_k"] > GOOD_K).sum()) for name in found.index],
        }
    )
    worse = table[noun][table["difference"] < -np.maximum(_CLEAR, 2 * table["difference_se"])]
    summary = f"Leave-one-out prediction cannot tell {', '.join(table[noun])} apart."
    if len(worse):
        summary = f"By leave-one-out prediction {table[noun][0]} does best, and clearly better than {', '.join(worse)}."
    count, most = len(points) // len(by_fit), table["unreliable_points"].max()
    caution = f"Up to {most} of {count} observations have a Pareto k above {GOOD_K}, so the LOO scores are unsure."
    return table, summary, [caution] if most else []
