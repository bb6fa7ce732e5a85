"""How far the management quantities rest on the priors, by ArviZ's power-scaling."""

from collections.abc import Mapping

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from baranov.checks.cautions import cautions
from baranov.checks.densities import component_log_likelihoods, log_priors
from baranov.checks.result import Check
from baranov.checks.summaries import management_quantities
from baranov.common.arrays import Floats, varies
from baranov.inference.arviz_settings import arviz_settings
from baranov.inference.results import Fit

THRESHOLD = 0.05
_CONFLICT, _DOMINANT = "prior and data conflict", "prior dominates"


def power_scaling(fit: Fit) -> Check:
    """The change in each posterior as all the priors, or all the likelihoods, are raised to a power near one.

    Parameters
    ----------
    fit : Fit
        From `fit` or `load_fit`.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.power_scaling(fit).summary)
    """
    assessment, draws, added = fit.assessment, fit.draws(), fit.additions
    added.refuse_removals("Power-scaling")
    priors = log_priors(assessment, draws)
    # These are process errors. Scaling them would change the model, not the weight of a belief.
    priors = {name: values for name, values in priors.items() if name not in assessment.data.process_errors}
    for name in priors:
        if assessment.data.priors[name].prior in ("log_uniform", "lognormal"):
            # On the log scale, where they are stated, so that a log-uniform prior is flat.
            priors[name] += np.log(draws[name]).reshape(len(draws[name]), -1).sum(axis=1)
    priors |= {name: fit.added_log_density(name).sum(axis=1) for name in (*added.unknowns, *added.potentials)}
    found = {name: one.draws for name, one in management_quantities(assessment, fit.stock).items()}
    found = {name: values for name, values in found.items() if varies(values)}

    kept = fit.fitted_rows
    likelihoods = component_log_likelihoods(assessment, fit.draws("fitted"))
    likelihoods |= {name: fit.added_log_density(name)[kept].sum(axis=1) for name in added.observed}
    table = pd.DataFrame(
        {
            "quantity": list(found),
            "prior": _sensitivity(found, priors),
            "likelihood": _sensitivity({name: values[kept] for name, values in found.items()}, likelihoods),
        }
    )
    sensitive = table["prior"] > THRESHOLD
    table["diagnosis"] = np.where(sensitive, np.where(table["likelihood"] > THRESHOLD, _CONFLICT, _DOMINANT), "")
    # A posterior mean moves with the power at the rate of its covariance with the log prior.
    table["chief_prior"] = [
        max(priors, key=lambda prior: abs(np.cov(found[name], priors[prior])[0, 1])) if flagged else ""
        for name, flagged in zip(found, sensitive, strict=True)
    ]
    problems = [] if fit.converged else ["The fit did not converge."]
    roles = {"priors": [*added.unknowns, *added.potentials], "data": added.observed}
    notes = [f"Additions counted as {role}: {', '.join(names)}." for role, names in roles.items() if names]
    passed = bool(not sensitive.any()) if found else None
    tables, notes = {"sensitivity": table}, notes + cautions(fit).all
    return Check("power_scaling", _finding(table), tables, passed, problems, notes, assessment.data.fingerprint)


def _sensitivity(quantities: Mapping[str, Floats], densities: Mapping[str, Floats]) -> Floats:
    total = np.sum(list(densities.values()), axis=0)
    if not quantities or np.ptp(total) < 1e-8:
        return np.zeros(len(quantities))

    def dataset(arrays: Mapping[str, Floats]) -> xr.Dataset:
        return xr.Dataset({name: (("chain", "draw"), values[None]) for name, values in arrays.items()})

    tree = xr.DataTree.from_dict({"posterior": dataset(quantities), "log_prior": dataset({"total": total})})
    with arviz_settings():
        found = arviz_stats.psense(tree, group="prior")
    return np.array([float(found[name]) for name in quantities])


def _finding(table: pd.DataFrame) -> str:
    words = {
        _DOMINANT: "The priors more than the data set {}, chiefly that of {}.",
        _CONFLICT: "Both the priors and the data pull on {}, a sign of conflict, chiefly with the prior of {}.",
    }
    found = [
        words[str(diagnosis)].format(", ".join(rows["quantity"]), " and ".join(rows["chief_prior"].unique()))
        for diagnosis, rows in table[table["diagnosis"] != ""].groupby("diagnosis")
    ]
    return " ".join(found) or "No management quantity is sensitive to the weight of the priors."
