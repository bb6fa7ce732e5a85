"""The three real stocks, and their data as the peers' models take them."""

import os
import shutil
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.linalg import helmert
from scipy.special import gammaln, logit

ROOT = Path(__file__).parents[2]
STUDIES = ROOT / "case_studies"
PUBLIC = Path(os.environ.get("BARANOV_PUBLIC_DATA", ROOT.parent / "shared/data/public")).resolve()
HALF_LOG_2PI = np.log(2 * np.pi) / 2


def assessment_file(name, folder):
    """The case study's own file, in `folder` with its data beside it."""
    if not PUBLIC.is_dir():
        raise SystemExit("The benchmark needs the public data. Set BARANOV_PUBLIC_DATA to their folder.")
    os.environ["BARANOV_PUBLIC_DATA"] = str(PUBLIC)
    if name == "scallop":
        # From the first survey, as the peers' models lack the coordinates for earlier years.
        text = (STUDIES / "scallop/mid_atlantic.toml").read_text().replace("[1975, 2019]", "[1979, 2019]")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "mid_atlantic.toml").write_text(text)
        return folder / "mid_atlantic.toml"
    study, file, inner = {
        "bigeye": ("bigeye", "iotc.toml", "iotc"),
        "hake": ("chatham_hake", "assessment.toml", "data"),
    }[name]
    (folder / name / inner).mkdir(parents=True, exist_ok=True)
    for table in (PUBLIC / study).glob("*.csv"):
        shutil.copyfile(table, folder / name / inner / table.name)
    # The variants read further tables, and no benchmark runs them.
    (folder / name / file).write_text((STUDIES / study / file).read_text().partition("[variants")[0])
    return folder / name / file


def peer_data(name, assessment, centring=None):
    """`constant` holds the terms of the log density that no parameter enters."""
    if name == "scallop":
        return _scallop(assessment, centring)
    return {"bigeye": _bigeye, "hake": _hake}[name](assessment)


def _counts(series):
    counts = series.observed * series.sample_size[:, None]
    return counts, gammaln(series.sample_size + 1).sum() - gammaln(counts + 1).sum()


def _log_bounds(prior):
    return np.log(prior.support)


def _knee(prior, ages):
    lower, upper = prior.support
    return logit((np.ptp(ages) - lower) / (upper - lower))


def _age_model(assessment, samples):
    settings, priors, [index] = assessment.data.settings, assessment.data.priors, assessment.data.indices
    to_fishing, survival, spawning, spawning_after = assessment.data.life(1.0)
    per_recruit = np.append(1, np.cumprod(survival[:-1]))
    per_recruit[-1] /= 1 - survival[-1]
    sigma = index.sigma
    data = {
        "ages": assessment.data.biology.ages,
        "weight": assessment.data.biology.weight,
        "to_fishing": to_fishing,
        "survival": survival,
        "spawning": spawning,
        "spawning_after": spawning_after,
        "per_recruit": per_recruit,
        "landings": assessment.data.catch,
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
        data[f"{label}_rows"], data[f"{label}_binning"] = sample.series.years - assessment.years[0], sample.matrix
        data["constant"] += constant
    return data


def _bigeye(assessment):
    data = _age_model(assessment, ["longline", "seine"])
    limbs = [assessment.data.priors[f"longline_{key}"] for key in ("peak", "left", "right")]
    free = len(assessment.data.curves["purse_seine"].by_age)
    sizes = {"A": "ages", "Y": "landings", "I": "sigma", "L": "longline_rows", "S": "seine_rows"}
    return {
        **data,
        **{letter: len(data[key]) for letter, key in sizes.items()},
        "K": free,
        "bins": data["seine_counts"].shape[1],
        "limb_bounds": [prior.support for prior in limbs],
        "knee": _knee(limbs[2], data["ages"]),
        "contrasts": helmert(free),
    }


def _hake(assessment):
    data, priors = _age_model(assessment, ["west", "east", "survey"]), assessment.data.priors
    stated = assessment.data.settings.recruitment.deviations
    limbs = [priors[f"{curve}_{key}"] for curve in assessment.data.curves for key in ("peak", "left", "right")]
    shared = len(assessment.years) - 1 - len(stated.bounds_by_year)
    strengths = [priors["year_class_strength"]] * shared
    strengths += [priors[f"year_class_strength_{year}"] for year in stated.bounds_by_year]
    q = priors["chatTANbiomass_catchability"]
    # The peers' `between` adds a uniform prior, which these turn back into the bare Jacobian.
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


def _scallop(assessment, centring):
    settings, stated, fishery = assessment.data.settings, assessment.data.parameters, assessment.data.fishery
    [index], [sample], middle = assessment.data.indices, assessment.data.samples, assessment.data.bins.middle
    catch_weight, incidental = assessment.data.biology.fishery_weight, assessment.data.biology.incidental
    names = ["fishing_median", "recruitment_sd", "recruit_size_alpha", "recruit_size_beta", "growth_k", "growth_cv"]
    priors = [stated[name] for name in [*names, "growth_cv_slope", "dredge_survey_extra_sd"]]
    curves = [1 / (1 + np.exp(c.slope * (c.l50 - middle))) for c in assessment.data.curves.values() if c.slope]
    selectivity = np.array([curve / curve.max() for curve in curves])[fishery.period]
    count, (nodes, weights) = settings.recruitment.sizes.bins, np.polynomial.legendre.leggauss(16)
    at = (np.arange(count)[:, None] + (1 + np.sin(np.pi / 2 * nodes)) / 2) / count
    years, natural, sd = len(assessment.years), stated["natural_mortality_rate"], fishery.series.sigma
    counts, constant = _counts(sample.series)
    constant += len(index.years) * stats.t.logpdf(0, index.freedom[0]) - np.log(index.observed).sum()
    constant += np.log(sd).sum() - sum(np.log(prior.mass) for prior in priors)
    return {
        "Y": years,
        "B": len(middle),
        "I": len(index.years),
        "R": count,
        "nodes": len(nodes),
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
