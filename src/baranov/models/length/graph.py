"""The length model as a PyMC graph: its parameters and its population."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.at_length import beta_shares
from baranov.components.deviations import deviations, deviations_log_density
from baranov.components.observe import observe_composition, observe_index
from baranov.components.parameters import named_data, parameter
from baranov.components.transforms import AboveWall, Bent, Sheared
from baranov.config.priors import Prior
from baranov.curves.stock_recruit.beverton_holt import equilibrium_depletion
from baranov.engine.kernel_op import KernelOp, kernel_graph
from baranov.models.length import adjoint, equations, growth
from baranov.models.length.coordinates import coordinates
from baranov.models.length.data import COLLAPSED, LengthData
from baranov.models.length.equations import History, Inputs, history_shapes
from baranov.models.length.least_stock import least_factor
from baranov.models.length.mortality import mortality_inputs
from baranov.models.length.observe import observe_samples

# At the maximum F, the catch is this many of its sds below the latent catch. A stock that is too small then meets the
# gentle slope of the catch's likelihood before the wall of the penalty, on which the sampler would diverge.
_SHORTFALL = 6.0
# The share by which known removals fall short at the maximum F. At a tenth of it, that is one part in a million.
_REMOVAL_SHORTFALL = 0.01


def year_loop(inputs: Inputs) -> History:
    """`equations.history` as a differentiable graph."""
    return kernel_graph(
        equations.history, adjoint.reverse, inputs, history_shapes(len(inputs.row), *inputs.m.type.shape[1:])
    )


def gamma_growth(parameters: Tensor, lengths: Tensor, increments: Tensor) -> Tensor:
    bins = increments.type.shape[0]
    op = KernelOp(growth.forward, [(bins, bins), (2, bins, bins)], growth.reverse, differentiable=1)
    return op(parameters, lengths, increments)[0]


def per_recruit(recruit_sizes: Tensor, matrix: Tensor, z: Tensor) -> Tensor:
    op = KernelOp(equations.per_recruit, [z.type.shape] * 2, adjoint.per_recruit_reverse, differentiable=3)
    return op(recruit_sizes, matrix, z)[0]


def build(data: LengthData) -> pm.Model:
    settings, biology, years, bins = data.settings, data.biology, data.years, data.bins
    coords = {
        "year": np.append(years, years[-1] + 1),
        "catch_year": years,
        "fished_year": data.fishery.series.years,
        "recruitment_year": years[1:],
        "length": bins.lower,
        "curve": list(data.curves),
        **({"removal": [removal.name for removal in data.removals]} if data.removals else {}),
    }
    with pm.Model(coords=coords) as model:
        values = _declare(data)
        by_curve = [
            form.at(bins.middle, {key: values[f"{name}_{key}"] for key in form.stated})
            for name, form in data.curves.items()
        ]
        curves = pt.specify_shape(pt.stack(by_curve), (len(by_curve), len(bins)))
        curves = pm.Deterministic("selectivity", curves, dims=("curve", "length"))
        matrix = _growth_matrix(data, values)
        count = settings.recruitment.sizes.bins
        sizes = pt.constant(np.eye(len(bins))[0])
        if count > 1:
            sizes = beta_shares(values["recruit_size_alpha"], values["recruit_size_beta"], count, len(bins))
        pm.Deterministic("recruit_sizes", sizes, dims="length")

        rates = values["natural_mortality_rate"] * _multipliers(data, "natural_mortality", "catch_year", values)
        for covariate in data.covariates:
            anomaly = named_data(f"natural_mortality_{covariate.name}_anomaly", covariate.anomaly, ("catch_year",))
            rates *= pt.exp(values[covariate.effect] * anomaly)
        pm.Deterministic("natural_mortality", rates, dims="catch_year")
        relative = named_data("relative_natural_mortality", biology.relative_mortality, ("length",))
        natural = pt.specify_shape(rates[:, None] * relative, (len(years), len(bins)))
        # Before the stock-recruit curve, if there is one. The year after the last takes their mean.
        recruits = values["recruitment_median"] * _multipliers(data, "recruitment", "recruitment_year", values)
        mean = recruits[: data.fitted_years - 1].mean()
        future = (recruits * named_data("recruitment_weights", data.recruitment_weights)).sum()
        if (late := _declared_late(data)) == "initial_abundance":
            values[late] = _first_stock(data, recruits)

        mortality = mortality_inputs(data, natural, curves)
        first_deaths, spawning = mortality["deaths"][0, -1], mortality["spawning"]
        b0, steepness = 1.0, values.get("steepness", 1.0)

        if "steepness" in values:
            last = data.fitted_years - 1
            b0 = mean * (per_recruit(sizes, matrix, natural[last]) * spawning[mortality["row"][last]]).sum()

        if biology.initial is None:
            fished = values["initial_fishing_mortality"] * first_deaths
            each = per_recruit(sizes, matrix, natural[0] + fished)
            initial = each * _multipliers(data, "initial", "length", values)
            if "steepness" in values:
                # The equilibrium R / R0, held just above zero where the initial F would leave no stock.
                spr = mean * (each * spawning[0] * pt.exp(-mortality["before_spawning"][0, -1] * fished)).sum() / b0
                initial *= pt.maximum(equilibrium_depletion(spr, steepness) / spr, np.float64(COLLAPSED))
        else:
            initial = named_data("initial_proportion", biology.initial, ("length",))
        initial *= values["initial_abundance"] / initial.sum() if "initial_abundance" in values else mean
        initial = pt.specify_shape(initial, (len(bins),))

        inputs = Inputs(
            initial=initial,
            recruits=pt.specify_shape(pt.concatenate([recruits, future[None]]), (len(years),)),
            recruit_sizes=sizes,
            growth=matrix,
            b0=b0,
            steepness=steepness,
            lag=settings.recruitment.lag or 1,
            **mortality,
            **_latent_catch(data),
        )
        if late == "recruitment_median":
            # So far the stock has had a stand-in for its median recruitment, to which all of it is proportional.
            prior, least = data.priors[late], values[late] * least_factor(inputs, settings.fishing.maximum)
            factor = (
                parameter(late, prior, start=_plenty(data), anchor=least, transform=AboveWall(prior)) / values[late]
            )
            inputs = inputs._replace(initial=factor * initial, recruits=factor * inputs.recruits, b0=factor * b0)
        pm.Deterministic("mean_recruitment", inputs.recruits[-1])
        if "steepness" in values:
            pm.Deterministic("stock_recruit_b0", inputs.b0)
        pm.Deterministic("initial_numbers", inputs.initial, dims="length")
        history = year_loop(inputs)
        pm.Deterministic("numbers", history.numbers, dims=("year", "length"))
        pm.Deterministic("ssb", history.ssb, dims="year")
        pm.Deterministic("recruits", history.recruits[:-1], dims="recruitment_year")
        pm.Deterministic("fishing_mortality", history.f[:, -1], dims="catch_year")
        if data.removals:
            pm.Deterministic("removal_mortality", history.f[:, :-1], dims=("catch_year", "removal"))
        _fishing_prior(data, values, history)

        for reported in data.fishery.reported:
            observe_index(reported, pt.log(history.catch[:, -1][reported.years - years[0]]))
        observe_samples(data, values, history, natural, curves)
        if (series := data.growth.series) is not None:
            observe_composition(series, matrix[bins.named(series.years)])
    return model


def _plenty(data: LengthData) -> float:
    """A stock with this many recruits can nearly always yield the catch, and the search comes down from there."""
    catches = [(data.fishery.catch, data.fishery.counted), *((one.amount, one.counted) for one in data.removals)]
    animals = [amount / np.where(counted, 1, data.biology.fishery_weight.mean()) for amount, counted in catches]
    return float(3 * np.sum(animals, axis=0).max())


def _blind_years(data: LengthData) -> int:
    """How many years come before the first lengths."""
    first = min((sample.series.years.min() for sample in data.samples), default=data.years[-1])
    return int(first - data.years[0])


def _declared_late(data: LengthData) -> str | None:
    """The parameter, if any, whose coordinate follows the recruits of the years before the first lengths."""
    blind, priors = _blind_years(data), data.priors
    if blind < 2 or data.settings.recruitment.deviations is None:
        return None
    if "initial_abundance" in data.parameters:
        return "initial_abundance" if "initial_abundance" in priors else None
    return "recruitment_median" if "recruitment_median" in priors and "recruitment_sd" not in priors else None


def _first_stock(data: LengthData, recruits: Tensor) -> Tensor:
    """The first stock, which the data cannot tell from the next recruits. `inference.shearing` sets the slopes."""
    name, blind = "initial_abundance", _blind_years(data)
    pm.modelcontext(None).add_coord("blind_year", data.years[1 : blind + 1])
    rivals = pm.Deterministic(f"{name}_rivals", recruits[:blind], dims="blind_year")
    shift = (named_data(f"{name}_slopes", np.zeros(blind)) * rivals).sum()
    prior = data.priors[name]
    return parameter(name, prior, start=4 * _plenty(data), anchor=shift, transform=Sheared(prior))


def _declare(data: LengthData) -> dict[str, Tensor]:
    """Every parameter but those with anchors, which are declared where these are known."""
    bins, plenty, late = data.bins, _plenty(data), _declared_late(data)
    starts = {"recruitment_median": plenty, "initial_abundance": 4 * plenty}
    [fleet] = data.fleets
    for name, form in data.curves.items():
        # With a retention curve, the landings show that, and the total catch shows selectivity.
        shown_by = {fleet: f"{fleet}_total", f"{fleet}_retention": fleet} if data.settings.fleet.retention else {}
        source = shown_by.get(name, name)
        seen = [sample.series for sample in data.samples if sample.series.name == source]
        shares = seen[0].observed.mean(axis=0) if seen else np.ones(len(bins)) / len(bins)
        small, large = np.interp([0.15, 0.95], np.cumsum(shares), seen[0].bins if seen else bins.lower)
        for key, guess in form.starts(small, large, float(np.ptp(bins.lower))).items():
            # An informative prior knows better than this guess.
            if isinstance(prior := form.stated.get(key), Prior) and prior.prior in ("uniform", "log_uniform"):
                starts[f"{name}_{key}"] = float(np.clip(guess, *prior.quantile(np.array([0.05, 0.95]))))
    elsewhere = {f"{series.name}_{key}" for series in data.indices for key in ("catchability", "efficiency")}
    # A composition's likelihood declares its own.
    elsewhere |= {name for sample in data.samples for name in sample.series.parameters}
    stand_in = {late: pt.constant(np.float64(plenty / 2))} if late == "recruitment_median" else {}
    return stand_in | {
        name: _estimated(name, stated, starts.get(name)) if isinstance(stated, Prior) else named_data(name, stated)
        for name, stated in data.parameters.items()
        if name not in elsewhere and name != late
    }


def _estimated(name: str, prior: Prior, start: float | None) -> Tensor:
    if name != "natural_mortality_rate":
        return parameter(name, prior, start=start, transform=coordinates(name, prior))
    # The log of the stock's size rises ever faster as M nears the total mortality that the lengths show.
    shape, transform = named_data(f"{name}_bend", Bent.STRAIGHT), Bent(coordinates(name, prior))
    return parameter(name, prior, start=float(prior.quantile(0.5)), anchor=shape, transform=transform)


def _multipliers(data: LengthData, name: str, dim: str, values: Mapping[str, Tensor]) -> Tensor:
    settings = data.settings
    stated = settings.initial.spread if name == "initial" else getattr(settings, name).deviations
    if stated is None:
        return np.ones(len(pm.modelcontext(None).coords[dim]))
    about = None
    if isinstance(stated.sd, Prior):
        level = {"recruitment": "recruitment_median", "natural_mortality": "natural_mortality_rate"}.get(name)
        about = pt.log(values[level]) if level else 0.0
    return pt.exp(deviations(f"{name}_deviate", stated.kind, values[f"{name}_sd"], dim, about=about))


def _growth_matrix(data: LengthData, values: Mapping[str, Tensor]) -> Tensor:
    if data.growth.matrix is not None:
        return named_data("growth_matrix", data.growth.matrix)
    return gamma_growth(
        pt.stack([values[f"growth_{key}"] for key in ("linf", "k", "cv", "cv_slope")]),
        named_data("growth_lengths", data.growth.lengths),
        named_data("growth_increments", data.growth.increments),
    )


def _fished(data: LengthData, by_year: Tensor) -> Tensor:
    fished = data.fishery.fished
    return by_year if len(fished) == len(data.years) else by_year[fished]


def _latent_catch(data: LengthData) -> dict[str, Tensor]:
    """The log catch from which each year's F is solved, and the stiffness of that solution.

    A precise catch ties ln F to every other parameter. The sampler moves the catch instead, in units of its own sd.
    The standard normal here only gives forward draws a catch near the reported one: `_fishing_prior` takes it out of
    the density again, and puts in the prior of ln F with the exact Jacobian.
    """
    fishery, years = data.fishery, len(data.years)
    spread = fishery.series.sigma / np.sqrt(fishery.series.weight)
    latent = pm.Normal("latent_catch", dims="fished_year", shape=len(spread))
    aim = (
        named_data("log_reported_catch", np.log(fishery.series.observed))
        + named_data("latent_catch_sd", spread) * latent
    )
    if len(spread) < years:
        aim = pt.zeros(years)[fishery.fished].set(aim)
    stiffness = np.zeros(years)
    stiffness[fishery.fished] = _SHORTFALL * spread / data.settings.fishing.maximum**4
    removed = np.array([removal.amount for removal in data.removals]).reshape(-1, years).T
    brakes = (removed > 0) * _REMOVAL_SHORTFALL / data.settings.fishing.maximum**4
    aims = pt.stack([*np.log(np.where(removed > 0, removed, 1.0)).T, aim], axis=1)
    return {
        "log_catch": pt.specify_shape(aims, (years, len(data.removals) + 1)),
        "stiffness": named_data("catch_stiffness", np.column_stack([brakes, stiffness])),
    }


def _fishing_prior(data: LengthData, values: Mapping[str, Tensor], history: History) -> None:
    model, stated = pm.modelcontext(None), data.settings.fishing
    latent, f = model["latent_catch"], _fished(data, history.f[:, -1])
    years = data.fishery.series.years
    deviation = pt.log(f) - pt.log(values["fishing_median"])
    prior = deviations_log_density(deviation, stated.deviations.kind, values["fishing_sd"], years)
    pm.Potential("fishing_prior", prior + (latent**2).sum() / 2 + len(years) * np.log(2 * np.pi) / 2)
    # A year's F depends on that year's latent catch and on earlier ones only, so the Jacobian is triangular.
    pm.Potential("fishing_jacobian", pt.log(model["latent_catch_sd"]).sum() - pt.log(history.slope[:, -1]).sum())
    limit = np.float64(stated.maximum)
    over = pt.maximum(history.f, limit)
    pm.Potential(
        "maximum_f_penalty", -np.float64(stated.penalty) * ((over - limit) ** 2 + pt.log(over / limit) ** 2).sum()
    )
