"""Each stock's data and parameters, as its TMB model takes them.

In each, `constant` holds the terms of the log density that no parameter enters.
"""

import numpy as np
from scipy import stats
from scipy.linalg import helmert
from scipy.special import betaln, gammaln, logit

from baranov.models.age.dynamics import Dynamics

HALF_LOG_2PI = np.log(2 * np.pi) / 2
# The fewest with which the TMB model of Pacific hake has Baranov's density and gradient.
NEWTON_STEPS = 4


def peer_data(name, assessment, compiled):
    if name == "scallop":
        [centring] = [values for leaf, values in compiled._data.items() if leaf.name.endswith("_centring")]
        return _scallop(assessment, centring)
    return {"bigeye": _bigeye, "chatham_hake": _chatham_hake, "pacific_hake": _pacific_hake}[name](assessment)


def peer_points(name, compiled, points):
    """Baranov's unconstrained points in the TMB model's coordinates. The Jacobian between the two is one."""
    names, points = list(compiled.places), points.copy()
    if name == "chatham_hake":
        limbs = [one for one in names if one.endswith(("_peak", "_left", "_right"))]
        names = ["b0", *limbs, *(one for one in names[1:] if one not in limbs)]
    if name == "pacific_hake":
        steps = [f"Fishery_age_step_{age}" for age in range(2, 7)]
        names = ["log_r0", "natural_mortality", "steepness", "year_class_strength", *steps]
        names += [f"Acoustic_Survey_age_step_{age}" for age in range(3, 7)]
        names += [f"{step}_deviation" for step in steps]
        names += ["log_theta_1", "log_theta_2", "Acoustic_Survey_extra_sd", "log_Acoustic_Survey_catchability"]
        # Baranov samples ln(R / R0) here, and TMB the usual deviations from the stock-recruit curve.
        [strengths] = compiled.derive(points, ["year_class_strength"]).values()
        points[:, compiled.places["year_class_strength"]] = np.log(strengths)
    return np.hstack([points[:, compiled.places[one]] for one in names])


def _counts(series):
    counts = series.observed * series.sample_size[:, None]
    return counts, gammaln(series.sample_size + 1).sum() - gammaln(counts + 1).sum()


def _log_bounds(prior):
    return np.log(prior.support)


def _knee(prior, ages):
    lower, upper = prior.support
    return logit((np.ptp(ages) - lower) / (upper - lower))


def _age_model(assessment, samples):
    """For a stock of one category with fixed biology, which is fished in the first season by harvest rates."""
    settings, priors, [survey] = assessment.data.settings, assessment.data.priors, assessment.data.surveys
    dynamics, index = Dynamics(assessment.data, assessment.data.catalogue.typical()), survey.series
    survival = np.prod([dynamics.survival(season, 0) for season in range(len(assessment.data.year))], axis=0)
    spawning, spawning_after = (part[0] for part in dynamics.spawning_weights(0, assessment.years[:1]))
    per_recruit = np.append(1, np.cumprod(survival[:-1]))
    per_recruit[-1] /= 1 - survival[-1]
    sigma = index.sigma
    data = {
        "ages": assessment.data.biology.ages,
        "weight": dynamics.schedules.weight(assessment.data.biology.lives[0], None),
        "to_fishing": dynamics.survival(0, 0, 0.5),
        "survival": survival,
        "spawning": spawning,
        "spawning_after": spawning_after,
        "per_recruit": per_recruit,
        "landings": assessment.data.fishing.catch,
        "steepness": settings.recruitment.steepness,
        "cap": settings.harvest.cap,
        "penalty": settings.harvest.penalty,
        "log_b0_bounds": _log_bounds(priors["b0"]),
        "log_q_bounds": _log_bounds(priors[f"{index.name}_catchability"]),
        "index_rows": index.years - assessment.years[0],
        "log_index": np.log(index.observed),
        "sigma": sigma,
        "constant": -(np.log(sigma * index.observed) + HALF_LOG_2PI).sum(),
    }
    for label, sample in zip(samples, assessment.data.samples, strict=True):
        data[f"{label}_counts"], constant = _counts(sample.series)
        data[f"{label}_rows"] = sample.series.years - assessment.years[0]
        [data[f"{label}_binning"]] = sample.matrices
        data["constant"] += constant
    return data


def _bigeye(assessment):
    data = _age_model(assessment, ["longline", "seine"])
    limbs = [assessment.data.priors[f"longline_{key}"] for key in ("peak", "left", "right")]
    free = np.ptp(assessment.data.curves.forms["purse_seine"].ages) + 1
    return {
        **data,
        "limb_bounds": [prior.support for prior in limbs],
        "knee": _knee(limbs[2], data["ages"]),
        "contrasts": helmert(free),
    }


def _chatham_hake(assessment):
    data, priors = _age_model(assessment, ["west", "east", "survey"]), assessment.data.priors
    stated = assessment.data.settings.recruitment.deviations
    limbs = [priors[f"{curve}_{key}"] for curve in assessment.data.curves.forms for key in ("peak", "left", "right")]
    shared = len(assessment.years) - 1 - len(stated.bounds_by_year)
    strengths = [priors["year_class_strength"]] * shared
    strengths += [priors[f"year_class_strength_{year}"] for year in stated.bounds_by_year]
    q = priors["chatTANbiomass_catchability"]
    # The TMB models' `between` adds a uniform prior, which these turn back into the bare Jacobian.
    data["constant"] += sum(np.log(np.ptp(prior.support) / prior.mass) for prior in limbs[6:])
    data["constant"] += sum(np.log(np.ptp(_log_bounds(prior)) / prior.mass) for prior in [*strengths, q])
    return data | {
        "to_survey": data["survival"] ** (1 - assessment.data.settings.timing.m_after_fishing),
        "limb_bounds": [prior.support for prior in limbs],
        "knees": [_knee(prior, data["ages"]) for prior in limbs[2::3]],
        "survey_limb_priors": [prior.arguments for prior in limbs[6:]],
        "log_strength_bounds": [_log_bounds(prior) for prior in strengths],
        "strength_prior": strengths[0].arguments,
        "standardised": np.ptp(stated.standardise) + 1,
        "smoothed": np.ptp(stated.smoothing_penalty.years) + 1,
        "smoothing_order": stated.smoothing_penalty.order,
        "mean_weight": stated.mean_penalty.weight,
        "smoothing_weight": stated.smoothing_penalty.weight,
        "log_q_safe": np.log(q.quantile(np.array([1e-3, 1 - 1e-3]))),
        "q_prior": q.arguments,
    }


def _pacific_hake(assessment):
    data, years, priors = assessment.data, assessment.years, assessment.data.priors
    index, weights = data.surveys[0].series, data.biology.weights
    m, steepness, theta = priors["natural_mortality"], priors["steepness"], priors["log_theta_1"]
    varying_years = len(data.catalogue.axes["Fishery_age_step_2_deviation"][1])
    constant = np.log(np.ptp(_log_bounds(m)) / m.mass) + 2 * np.log(np.ptp(theta.support) / theta.mass)
    constant -= betaln(*steepness.arguments) + np.log(index.observed).sum()
    constant -= (5 * varying_years + len(index.years)) * HALF_LOG_2PI
    samples = {}
    for label, sample in zip(("fishery", "survey"), data.samples, strict=True):
        counts, own_constant = _counts(sample.series)
        # The survey's first two bins are pooled in every year.
        bins = np.arange(sample.bins) if sample.pooling is None else sample.pooling[0]
        pooled = bins[:, None] == np.unique(bins)
        samples[f"{label}_rows"], samples[f"{label}_counts"] = sample.series.years - years[0], counts @ pooled
        samples[f"{label}_reading"] = np.concatenate(sample.matrices[sample.readings]) @ pooled
        constant += own_constant
    return samples | {
        "landings": data.fishing.catch[:, 0],
        "spawning": Dynamics(data, data.catalogue.typical()).spawning_weights(0, years)[0],
        "fishery_weight": weights.tonnes("fishery", 0, 0, years),
        "survey_weight": weights.tonnes("acoustic_survey", 0, 0, index.years),
        "log_r0_bounds": priors["log_r0"].support,
        "log_m_bounds": _log_bounds(m),
        "m_prior": m.arguments,
        "steepness_prior": steepness.arguments,
        "strength_prior": priors["year_class_strength"].arguments,
        "fixed_strengths": list(data.settings.recruitment.deviations.by_year.values()),
        "step_bounds": priors["Fishery_age_step_2"].support,
        "varying_years": varying_years,
        "step_sd": data.parameters["Fishery_age_step_2_deviation_sd"],
        "extra_sd_bounds": priors["Acoustic_Survey_extra_sd"].support,
        "log_q_bounds": priors["log_Acoustic_Survey_catchability"].support,
        "log_theta_bounds": theta.support,
        "theta_prior": theta.arguments,
        "index_rows": index.years - years[0],
        "log_index": np.log(index.observed),
        "sigma": index.sigma,
        "padding": data.samples[0].stated.added_constant,
        "newton_steps": NEWTON_STEPS,
        "constant": constant,
    }


def _scallop(assessment, centring):
    settings, stated, fishery = assessment.data.settings, assessment.data.parameters, assessment.data.fishery
    [index], [sample], middle = assessment.data.indices, assessment.data.samples, assessment.data.bins.middle
    catch_weight, incidental = assessment.data.biology.fishery_weight, assessment.data.biology.incidental
    names = ["fishing_median", "recruitment_sd", "recruit_size_alpha", "recruit_size_beta", "growth_k", "growth_cv"]
    priors = [stated[name] for name in [*names, "growth_cv_slope", "dredge_survey_extra_sd"]]
    logistic = [curve for curve in assessment.data.curves.values() if curve.form == "logistic"]
    curves = [1 / (1 + np.exp(curve.slope * (curve.l50 - middle))) for curve in logistic]
    selectivity = np.array([curve / curve.max() for curve in curves])[fishery.period]
    count, (nodes, weights) = settings.recruitment.sizes.bins, np.polynomial.legendre.leggauss(16)
    at = (np.arange(count)[:, None] + (1 + np.sin(np.pi / 2 * nodes)) / 2) / count
    years, natural, sd = len(assessment.years), stated["natural_mortality_rate"], fishery.series.sigma
    counts, constant = _counts(sample.series)
    constant += len(index.years) * stats.t.logpdf(0, index.freedom[0]) - np.log(index.observed).sum()
    constant += np.log(sd).sum() - sum(np.log(prior.mass) for prior in priors)
    return {
        "log_median_bounds": _log_bounds(stated["recruitment_median"]),
        "log_abundance_bounds": _log_bounds(stated["initial_abundance"]),
        "log_q_bounds": _log_bounds(stated["dredge_survey_catchability"]),
        "priors": [prior.arguments for prior in priors],
        "centring": centring,
        "initial_sd": stated["initial_sd"],
        "fishing_sd": stated["fishing_sd"],
        "maximum": settings.fishing.maximum,
        "penalty": settings.fishing.penalty,
        "log_nodes": np.log(at),
        "log_complements": np.log1p(-at),
        "log_node_weights": np.log(weights * np.cos(np.pi / 2 * nodes)),
        "room": stated["growth_linf"] - middle,
        "from_reference": assessment.data.growth.lengths[1],
        "edges": assessment.data.growth.increments[0, 1:-1],
        "natural": natural,
        "initial_survival": np.exp(-natural - stated["initial_fishing_mortality"] * (selectivity[0] + incidental)),
        "reaches": selectivity + incidental,
        "catch_weights": selectivity * catch_weight * fishery.weight_factor[:, None],
        "log_catch": np.log(fishery.series.observed),
        "catch_sd": sd,
        "stiffness": 6 * sd / settings.fishing.maximum**4,
        "survey_rows": index.years - assessment.years[0],
        "survey_time": assessment.data.survey_times[index.name][0],
        "log_index": np.log(index.observed),
        "sigma": index.sigma,
        "freedom": index.freedom[0],
        "counts": counts,
        "constant": constant - (years - 1 + len(middle)) * HALF_LOG_2PI,
    }
