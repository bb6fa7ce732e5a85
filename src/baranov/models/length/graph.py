"""The length model as a PyMC graph: its parameters and its population."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Tensor
from baranov.components.at_length import beta_shares, selectivities
from baranov.components.deviations import deviations, deviations_log_density
from baranov.components.kernel_op import KernelOp
from baranov.components.likelihoods import observe_composition, observe_scattered
from baranov.components.parameters import data, parameter
from baranov.components.transforms import AboveWall, Sheared
from baranov.inputs.priors import Prior
from baranov.models.length import dynamics, growth, least_stock
from baranov.models.length.assessment import COLLAPSED, LengthAssessment
from baranov.models.length.coordinates import coordinates
from baranov.models.length.observe import observe_samples

# At the maximum F, the catch is this many of its sds below the latent catch. A stock that is too small then meets the
# gentle slope of the catch's likelihood before the wall of the penalty, on which the sampler would diverge.
_SHORTFALL = 6.0


def year_loop(*inputs: Tensor) -> list[Tensor]:
    """`dynamics.forward` as a differentiable graph."""
    return KernelOp(dynamics.forward, _loop_shapes(inputs[4]), dynamics.reverse, differentiable=8)(*inputs)


def least_factor(*inputs: Tensor) -> Tensor:
    """The exponential of `least_stock.forward` as a differentiable graph."""
    shapes = [(1,), inputs[4].type.shape[:1], *_loop_shapes(inputs[4])]
    return pt.exp(KernelOp(least_stock.forward, shapes, least_stock.reverse, differentiable=8)(*inputs)[0][0])


def _loop_shapes(natural: Tensor) -> list[tuple[int, ...]]:
    years, bins = natural.type.shape
    by_year, by_bin = (years,), (years, bins)
    return [(years + 1, bins), by_bin, by_year, by_year, by_year, (years + 1,), by_year, by_bin]


def gamma_growth(parameters: Tensor, lengths: Tensor, increments: Tensor) -> Tensor:
    bins = increments.type.shape[0]
    op = KernelOp(growth.forward, [(bins, bins), (2, bins, bins)], growth.reverse, differentiable=1)
    return op(parameters, lengths, increments)[0]


def per_recruit(recruit_sizes: Tensor, matrix: Tensor, z: Tensor) -> Tensor:
    op = KernelOp(dynamics.per_recruit, [z.type.shape] * 2, dynamics.per_recruit_reverse, differentiable=3)
    return op(recruit_sizes, matrix, z)[0]


def build(assessment: LengthAssessment) -> pm.Model:
    settings, biology, years, bins = assessment._settings, assessment._biology, assessment.years, assessment._bins
    coords = {
        "year": np.append(years, years[-1] + 1),
        "catch_year": years,
        "fished_year": assessment._fishery.series.years,
        "recruitment_year": years[1:],
        "length": bins.lower,
        "curve": list(assessment._curves),
    }
    with pm.Model(coords=coords) as model:
        values = _declare(assessment)
        forms = [
            (form.form, {key: values[f"{name}_{key}"] for key in form.stated})
            for name, form in assessment._curves.items()
        ]
        curves = pm.Deterministic("selectivity", selectivities(forms, bins.middle), dims=("curve", "length"))
        matrix = _growth_matrix(assessment, values)
        count = settings.recruitment.sizes.bins
        sizes = pt.constant(np.eye(len(bins))[0])
        if count > 1:
            sizes = beta_shares(values["recruit_size_alpha"], values["recruit_size_beta"], count, len(bins))
        pm.Deterministic("recruit_sizes", sizes, dims="length")

        rates = values["natural_mortality_rate"] * _multipliers(assessment, "natural_mortality", "catch_year", values)
        pm.Deterministic("natural_mortality", rates, dims="catch_year")
        relative = data("relative_natural_mortality", biology.relative_mortality, ("length",))
        natural = pt.specify_shape(rates[:, None] * relative, (len(years), len(bins)))
        # Before the stock-recruit curve, if there is one. The year after the last takes their mean.
        recruits = values["recruitment_median"] * _multipliers(assessment, "recruitment", "recruitment_year", values)
        mean = recruits[: assessment._fitted_years - 1].mean()
        future = (recruits * data("recruitment_weights", assessment._recruitment_weights)).sum()
        if (late := _declared_late(assessment)) == "initial_abundance":
            values[late] = _first_stock(assessment, recruits)

        life, time = data("life", biology.life), settings.spawning.time
        curve = pt.constant(np.ones(2))

        def ssb_per_recruit(z: Tensor) -> Tensor:
            return (per_recruit(sizes, matrix, z) * pt.exp(-np.float64(time) * z) * life[dynamics.SPAWNING]).sum()

        if "steepness" in values:
            b0 = mean * ssb_per_recruit(natural[assessment._fitted_years - 1])
            curve = pt.stack([b0, values["steepness"]])

        if biology.initial is None:
            z = natural[0] + values["initial_fishing_mortality"] * (curves[0] + life[dynamics.INCIDENTAL])
            initial = per_recruit(sizes, matrix, z) * _multipliers(assessment, "initial", "length", values)
            if "steepness" in values:
                # The equilibrium R / R0, held just above zero where the initial F would leave no stock.
                spr, h = mean * ssb_per_recruit(z) / b0, values["steepness"]
                initial *= pt.maximum((4 * h * spr - (1 - h)) / ((5 * h - 1) * spr), np.float64(COLLAPSED))
        else:
            initial = data("initial_proportion", biology.initial, ("length",))
        initial *= values["initial_abundance"] / initial.sum() if "initial_abundance" in values else mean
        initial = pt.specify_shape(initial, (len(bins),))

        aim, fishery = _latent_catch(assessment)
        entering = pt.specify_shape(pt.concatenate([recruits, future[None]]), (len(years),))
        shared = sizes, matrix, natural, curves, aim
        constants = fishery, life, data("timing", [time, settings.recruitment.lag or 1])
        if late == "recruitment_median":
            # So far the stock has had a stand-in for its median recruitment, to which all of it is proportional.
            prior, stand_in = assessment._priors[late], values[late]
            least = least_factor(initial, entering, *shared, curve, *constants, np.array([settings.fishing.maximum]))
            median = parameter(
                late, prior, start=_plenty(assessment), anchor=least * stand_in, transform=AboveWall(prior)
            )
            factor = median / stand_in
            initial, entering, future = factor * initial, factor * entering, factor * future
            curve = pt.stack([factor * curve[0], curve[1]])
        pm.Deterministic("mean_recruitment", future)
        if "steepness" in values:
            pm.Deterministic("stock_recruit_b0", curve[0])
        initial = pm.Deterministic("initial_numbers", initial, dims="length")
        numbers, z, f, catch, slope, ssb, entered, _ = year_loop(initial, entering, *shared, curve, *constants)
        pm.Deterministic("numbers", numbers, dims=("year", "length"))
        pm.Deterministic("ssb", ssb, dims="year")
        pm.Deterministic("recruits", entered[:-1], dims="recruitment_year")
        pm.Deterministic("fishing_mortality", f, dims="catch_year")
        _fishing_prior(assessment, values, f, slope)

        observe_scattered(assessment._fishery.series, pt.log(_fished(assessment, catch)))
        observe_samples(assessment, values, numbers, z, natural, curves)
        if (series := assessment._growth.series) is not None:
            observe_composition(series, matrix[bins.named(series.years)])
    return model


def _plenty(assessment: LengthAssessment) -> float:
    """A stock with this many recruits can nearly always yield the catch, and the search comes down from there."""
    return float(3 * assessment._catch.max() / assessment._biology.fishery_weight.mean())


def _blind_years(assessment: LengthAssessment) -> int:
    """How many years come before the first lengths."""
    first = min((sample.series.years.min() for sample in assessment._samples), default=assessment.years[-1])
    return int(first - assessment.years[0])


def _declared_late(assessment: LengthAssessment) -> str | None:
    """The parameter, if any, whose coordinate follows the recruits of the years before the first lengths."""
    blind, priors = _blind_years(assessment), assessment._priors
    if blind < 2 or assessment._settings.recruitment.deviations is None:
        return None
    if "initial_abundance" in assessment._parameters:
        return "initial_abundance" if "initial_abundance" in priors else None
    return "recruitment_median" if "recruitment_median" in priors and "recruitment_sd" not in priors else None


def _first_stock(assessment: LengthAssessment, recruits: Tensor) -> Tensor:
    """The first stock, which the data cannot tell from the next recruits. `inference.shearing` sets the slopes."""
    name, blind = "initial_abundance", _blind_years(assessment)
    pm.modelcontext(None).add_coord("blind_year", assessment.years[1 : blind + 1])
    rivals = pm.Deterministic(f"{name}_rivals", recruits[:blind], dims="blind_year")
    shift = (data(f"{name}_slopes", np.zeros(blind)) * rivals).sum()
    prior = assessment._priors[name]
    return parameter(name, prior, start=4 * _plenty(assessment), anchor=shift, transform=Sheared(prior))


def _declare(assessment: LengthAssessment) -> dict[str, Tensor]:
    """Every parameter but those with anchors, which are declared where these are known."""
    bins, plenty, late = assessment._bins, _plenty(assessment), _declared_late(assessment)
    starts = {"recruitment_median": plenty, "initial_abundance": 4 * plenty}
    for name, form in assessment._curves.items():
        seen = [sample.series for sample in assessment._samples if sample.series.name == name]
        shares = seen[0].observed.mean(axis=0) if seen else np.ones(len(bins)) / len(bins)
        small, large = np.interp([0.15, 0.95], np.cumsum(shares), seen[0].bins if seen else bins.lower)
        guesses: dict[str, float] = {
            "l50": large if form.form.startswith("descending") else small,
            "falling_l50": large,
        }
        guesses |= dict.fromkeys(("slope", "falling_slope"), 20 / float(np.ptp(bins.lower)))
        for key, guess in guesses.items():
            # An informative prior knows better than this guess.
            if isinstance(prior := form.stated.get(key), Prior) and prior.prior in ("uniform", "log_uniform"):
                starts[f"{name}_{key}"] = float(np.clip(guess, *prior.quantile(np.array([0.05, 0.95]))))
    scales = {f"{series.name}_{key}" for series in assessment._indices for key in ("catchability", "efficiency")}
    stand_in = {late: pt.constant(np.float64(plenty / 2))} if late == "recruitment_median" else {}
    return stand_in | {
        name: parameter(name, stated, start=starts.get(name), transform=coordinates(name, stated))
        if isinstance(stated, Prior)
        else data(name, stated)
        for name, stated in assessment._parameters.items()
        if name not in scales and name != late
    }


def _multipliers(assessment: LengthAssessment, name: str, dim: str, values: Mapping[str, Tensor]) -> Tensor:
    settings = assessment._settings
    stated = settings.initial.spread if name == "initial" else getattr(settings, name).deviations
    if stated is None:
        return np.ones(len(pm.modelcontext(None).coords[dim]))
    about = None
    if isinstance(stated.sd, Prior):
        level = {"recruitment": "recruitment_median", "natural_mortality": "natural_mortality_rate"}.get(name)
        about = pt.log(values[level]) if level else 0.0
    return pt.exp(deviations(f"{name}_deviate", stated.kind, values[f"{name}_sd"], dim, about=about))


def _growth_matrix(assessment: LengthAssessment, values: Mapping[str, Tensor]) -> Tensor:
    if assessment._growth.matrix is not None:
        return data("growth_matrix", assessment._growth.matrix)
    return gamma_growth(
        pt.stack([values[f"growth_{key}"] for key in ("linf", "k", "cv", "cv_slope")]),
        data("growth_lengths", assessment._growth.lengths),
        data("growth_increments", assessment._growth.increments),
    )


def _fished(assessment: LengthAssessment, by_year: Tensor) -> Tensor:
    fished = assessment._fishery.fished
    return by_year if len(fished) == len(assessment.years) else by_year[fished]


def _latent_catch(assessment: LengthAssessment) -> tuple[Tensor, Tensor]:
    """The log catch from which each year's F is solved, and the `fishery` array of the dynamics.

    A precise catch ties ln F to every other parameter. The sampler moves the catch instead, in units of its own sd.
    The standard normal here only gives forward draws a catch near the reported one: `_fishing_prior` takes it out of
    the density again, and puts in the prior of ln F with the exact Jacobian.
    """
    fishery, years = assessment._fishery, len(assessment.years)
    spread = fishery.series.sigma / np.sqrt(fishery.series.weight)
    latent = pm.Normal("latent_catch", dims="fished_year", shape=len(spread))
    aim = data("log_reported_catch", np.log(fishery.series.observed)) + data("latent_catch_sd", spread) * latent
    if len(spread) < years:
        aim = pt.zeros(years)[fishery.fished].set(aim)
    stiffness = np.zeros(years)
    stiffness[fishery.fished] = _SHORTFALL * spread / assessment._settings.fishing.maximum**4
    columns = np.column_stack([fishery.period, fishery.weight_factor, stiffness])
    return pt.specify_shape(aim, (years,)), data("fishery_by_year", columns)


def _fishing_prior(assessment: LengthAssessment, values: Mapping[str, Tensor], f: Tensor, slope: Tensor) -> None:
    model, stated = pm.modelcontext(None), assessment._settings.fishing
    latent, f = model["latent_catch"], _fished(assessment, f)
    years = assessment._fishery.series.years
    deviation = pt.log(f) - pt.log(values["fishing_median"])
    prior = deviations_log_density(deviation, stated.deviations.kind, values["fishing_sd"], years)
    pm.Potential("fishing_prior", prior + (latent**2).sum() / 2 + len(years) * np.log(2 * np.pi) / 2)
    # A year's F depends on that year's latent catch and on earlier ones only, so the Jacobian is triangular.
    pm.Potential("fishing_jacobian", pt.log(model["latent_catch_sd"]).sum() - pt.log(slope).sum())
    limit = np.float64(stated.maximum)
    over = pt.maximum(f, limit)
    pm.Potential(
        "maximum_f_penalty", -np.float64(stated.penalty) * ((over - limit) ** 2 + pt.log(over / limit) ** 2).sum()
    )
