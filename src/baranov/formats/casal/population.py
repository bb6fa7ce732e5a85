"""population.csl, restated as Casal2's blocks."""

import math

from baranov.common.limits import MAX_YEARS
from baranov.formats.casal.restating import ONE, Restatement, names
from baranov.formats.casal2.blocks import Block, Cell, Entry
from baranov.formats.casal2.estimates import share_out

_GROWTH = {
    "von_Bert": ("von_bertalanffy", {"Linf": "linf", "k": "k", "t0": "t0"}),
    "Schnute": ("schnute", {key: key for key in ("y1", "y2", "a", "b")}),
}
MORTALITY = "mortality"


def restate_population(r: Restatement) -> None:
    settings, cycle = r.settings, r.commands.get("annual_cycle")
    if settings.switch("size_based", False):
        r.blocks.refusals.stop(settings.at("size_based"), "a model that is structured by size")
    settings.ignore("final")
    steps = [str(step + 1) for step in range(min(cycle.whole("time_steps"), 100))]
    years, ages = (
        (settings.whole("initial"), settings.whole("current")),
        (settings.whole("min_age"), settings.whole("max_age")),
    )
    if not 0 <= years[1] - years[0] < MAX_YEARS:
        raise settings.at("current").error("is before @initial, or far too long after it. Correct it.")
    model = r.add(
        "model",
        "",
        settings,
        start_year=years[0],
        final_year=years[1],
        min_age=ages[0],
        max_age=ages[1],
        time_steps=steps,
    )
    model.put(initialisation_phases="start", age_plus=settings.switch("plus_group", True))
    model.entries["age_plus"].place = settings.at("plus_group")
    r.add("initialisation_phase", "start", settings, type="derived")
    r.add(
        "categories",
        "",
        settings,
        format=".".join(r.traits),
        names=names(r.categories),
        age_lengths=_restate_growth(r, cycle),
    )
    r.add("process", "ageing", cycle, type="ageing", categories="*")
    timed = [(cycle.word("aging_time" if "aging_time" in cycle else "ageing_time"), "ageing")]
    timed += [(cycle.word("recruitment_time"), label) for label in _restate_stocks(r, cycle)]
    timed += [*_restate_maturation(r, cycle), *_restate_migration(r, cycle)]
    if unknown := [step for step, _ in timed if step not in steps]:
        raise cycle.place.error(f"has something happen in step {unknown[0]}, and there are {len(steps)}. Correct it.")
    _restate_mortality(r, cycle, range(years[0], years[1] + 1))
    for step in steps:
        r.add("time_step", step, cycle, processes=[*(label for when, label in timed if when == step), MORTALITY])


def of_stock(r: Restatement, kind: str, stock: str) -> Block:
    """A command that is given for each stock, or once for all."""
    return r.commands.get(kind, stock if r.commands.find(kind, stock) else None)


def partial_method(r: Restatement) -> str:
    return r.commands.get("annual_cycle").word("midmortality_partition", "weighted_sum")


def _restate_growth(r: Restatement, cycle: Block) -> list[str]:
    form, law = r.settings.word("size_at_age_type"), r.settings.word("size_at_age_dist", "none")
    if form not in _GROWTH:
        r.blocks.refusals.stop(r.settings.at("size_at_age_type"), f"size at age of the type {form}")
    labels = []
    for one in r.categories:
        growth, weight = (of_stock(r, kind, one["stock"]) for kind in ("size_at_age", "size_weight"))
        labels.append(label := f"{one['stock']}_{one['sex']}")
        if r.blocks.find("age_length", label) is not None:
            continue

        def own(command: Block, key: str, sex: str = one["sex"]) -> str:
            return f"{key}_{sex}" if f"{key}_{sex}" in command else key

        weight.ignore("verify_size_weight")
        r.add(
            "length_weight",
            label,
            weight,
            type="basic",
            units="tonnes",
            **{key: weight.number(own(weight, key)) for key in "ab"},
        )
        keys = _GROWTH[form][1] | {
            key: ours
            for key, ours in (("cv", "cv_first"), ("cv1", "cv_first"), ("cv2", "cv_last"))
            if own(growth, key) in growth
        }
        block = r.add(
            "age_length",
            label,
            growth,
            type=_GROWTH[form][0],
            length_weight=label,
            distribution=law,
            by_length=growth.switch("by_length", False),
        )
        block.put(
            time_step_proportions=cycle.numbers("growth_props", [0]),
            **{ours: r.cells(growth, own(growth, key)) for key, ours in keys.items()},
        )
        block.put(**{key: growth.number(own(growth, key)) for key in ("tau1", "tau2") if form == "Schnute"})
    return labels


def _restate_stocks(r: Restatement, cycle: Block) -> list[str]:
    stocks, settings, sizes = r.traits["stock"], r.settings, list[Cell]()
    everywhere, total = cycle.switch("spawning_all_areas", False), cycle.switch("spawning_use_total_B", False)
    cycle.ignore("spawning_areas")
    areas = {key: r.areas(cycle, key, len(stocks)) for key in ("recruitment_areas", "spawning_areas")[: 2 - everywhere]}
    shares = cycle.numbers("spawning_ps" if "spawning_ps" in cycle else "spawning_p", [1], len(stocks))
    for place, stock in enumerate(stocks):
        spawners = r.having(
            cycle,
            stock=stock,
            area=None if everywhere else areas["spawning_areas"][place],
            maturity=None if total else "mature",
        )
        by_curve = not total and len(r.traits["maturity"]) == 1
        ssb = r.add(
            "derived_quantity", stock, cycle, type="biomass", categories=names(spawners), multiplier=shares[place]
        )
        ssb.put(
            selectivities=r.ogives(r.commands.get("maturity_props"), spawners) if by_curve else ONE,
            time_step=cycle.word("spawning_time"),
        )
        ssb.put(
            time_step_proportion=cycle.number("spawning_part_mort", 0.5), time_step_proportion_method=partial_method(r)
        )

        command = of_stock(r, "recruitment", stock)
        born = r.having(command, stock=stock, area=areas["recruitment_areas"][place], maturity="immature")
        male, curve = command.number("p_male", 0.5), command.word("SR", "none")
        if curve not in ("BH", "Ricker", "none"):
            r.blocks.refusals.add(command.at("SR"), f"the stock-recruit curve {curve}")
        block = r.add(
            "process",
            f"recruitment_{stock}",
            command,
            type="recruitment_ricker" if curve == "Ricker" else "recruitment_beverton_holt",
        )
        block.put(
            categories=names(r.having(command, stock=stock)), ssb=stock, ssb_offset=(lag := settings.whole("y_enter"))
        )
        block.put(
            proportions=[
                {"male": male, "female": 1 - male}.get(one["sex"], 1) * (one in born)
                for one in r.having(command, stock=stock)
            ]
        )
        steepness = r.cells(command, "steepness", [1] if curve == "none" else None)
        years = command.wholes("YCS_years")
        block.put(steepness=1 if curve == "none" else steepness, ycs_values=r.cells(command, "YCS"), ycs_years=years)
        free = range(command.whole("first_free", years[0]), command.whole("last_free", years[-1]) + 1)
        if settings.switch("standardise_YCS", False):
            if not (free and free[0] in years and free[-1] in years):
                raise command.at("first_free").error("needs first_free and last_free among YCS_years. Correct them.")
            block.put(standardise_ycs_years=free)
        if "first_random_year" in settings:
            block.put(first_random_year=settings.whole("first_random_year") + lag)
        if years[0] + lag != settings.whole("initial") + command.whole("n_rinitial", 0):
            raise command.at("YCS_years").error(
                "does not start at the first year class that enters the model. Correct it."
            )
        sizes.append(_restate_size(r, stock, block))
    if "log_B0_total" in settings or "B0_total" in settings:
        key = "log_B0_total" if "log_B0_total" in settings else "B0_total"
        if len(stocks) != 2:
            r.blocks.refusals.add(settings.at(key), f"@{key}, unless there are two stocks")
        else:
            size, share = (r.aliases.setdefault(name, [settings.cell(name)])[0] for name in (key, "B0_prop_stock1"))
            size.name, share.name = key, "B0_prop_stock1"
            share_out(sizes, size if key == "B0_total" else {"log": size}, share)
    _restate_future(r, [of_stock(r, "recruitment", stock) for stock in stocks])
    return [f"recruitment_{stock}" for stock in stocks]


def _restate_future(r: Restatement, recruitments: list[Block]) -> None:
    """How future year classes vary."""
    method = r.settings.word("randomisation_method", "")
    laws = {(one.number("sigma_r", -1), one.number("rho", 0)) for one in recruitments}
    for one in recruitments:
        one.ignore("year_range")
    if method == "lognormal" and len(laws) == 1 and min(laws)[0] >= 0:
        r.result.section("projection").update(sigma_r=min(laws)[0], autocorrelation=min(laws)[1] or None)
    elif method:
        r.result.differs(
            f"@randomisation_method {method} is not carried over. State how future year classes vary under "
            "`[projection]`, with `sigma_r` or `resample_years`."
        )


def _restate_size(r: Restatement, stock: str, block: Block) -> Cell:
    totalled = "log_B0_total" in r.settings or "B0_total" in r.settings
    if totalled and not any(one.kind == "initialization" for one in r.commands.every):
        return block.put(b0=Cell(1.0, block.place)).cell("b0")
    command = of_stock(r, "initialization", stock)
    if command.number("Rinitial", 1) != 1 or (
        "Rinitial" in command and not r.settings.switch("Rinitial_is_deviate", False)
    ):
        r.blocks.refusals.add(command.at("Rinitial"), "a start from another recruitment than R0")
    r.settings.ignore("Rinitial_is_deviate")
    key = "R0" if "R0" in command else "B0"
    return block.put(**{key.lower(): Cell(1.0, block.place) if totalled else r.cells(command, key)}).cell(key.lower())


def _transition(r: Restatement, label: str, command: Block, sources: list[dict[str, str]], **changed: str) -> None:
    if not (sources := [one for one in sources if one | changed in r.categories]):
        raise command.place.error(f"{command} moves fish into a part of the partition that does not exist. Correct it.")
    block = r.add(
        "process",
        label,
        command,
        type="transition_category",
        to=names([one | changed for one in sources]),
        **{"from": names(sources)},
    )
    if "prop" in command:
        block.put(proportions=r.cells(command, "prop"), selectivities=ONE)
    else:
        block.put(proportions=1, selectivities=r.ogives(command, sources, "rates_"))


def _restate_maturation(r: Restatement, cycle: Block) -> list[tuple[str, str]]:
    cycle.ignore("n_maturations", "maturation_times")
    if len(r.traits["maturity"]) == 1:
        return []
    commands = list(r.commands.of("maturation"))
    for number, command in enumerate(commands, 1):
        command.label = command.label or (str(number) if len(commands) > 1 else "")
        sources = r.having(command, stock=command.word("stock", ""), area=command.word("area", ""), maturity="immature")
        _transition(r, f"maturation{number}", command, sources, maturity="mature")
    steps = cycle.spread("maturation_times", cycle.words("maturation_times"), len(commands))
    return [(step, f"maturation{number}") for number, step in enumerate(steps, 1)]


def _restate_migration(r: Restatement, cycle: Block) -> list[tuple[str, str]]:
    cycle.ignore("n_migrations")
    labels = cycle.words("migration_names", [])
    steps, sources, targets = (
        cycle.spread(key, cycle.words(key, [""]), len(labels))
        for key in ("migration_times", "migrate_from", "migrate_to")
    )
    for label, source, target in zip(labels, sources, targets, strict=True):
        command = r.commands.get("migration", label, cycle.at("migration_names"))
        migrators = command.word("migrators", "all")
        if migrators != "all" and len(r.traits["maturity"]) == 1:
            r.blocks.refusals.add(command.at("migrators"), "migration by maturity, without maturity in the partition")
        movers = r.having(
            command, stock=command.word("stock", ""), area=source, maturity=None if migrators == "all" else migrators
        )
        _transition(r, label, command, movers, area=target)
    return list(zip(steps, labels, strict=True))


def _restate_mortality(r: Restatement, cycle: Block, years: range) -> None:
    command, labels = r.commands.get("natural_mortality"), cycle.words("fishery_names")
    fisheries = [r.commands.get("fishery", label, cycle.at("fishery_names")) for label in labels]
    retains, baranov = any("retention_selectivity" in one for one in fisheries), cycle.switch("baranov", False)
    block = r.add(
        "process",
        MORTALITY,
        command,
        type="mortality_instantaneous" + "_retained" * retains,
        categories="*",
        baranov=baranov,
    )
    block.put(time_step_proportions=cycle.numbers("M_props", [1]), relative_m_by_age=ONE)
    if any(key.startswith("ogive_") for key in command.entries):
        block.put(m=1, relative_m_by_age=r.ogives(command, r.categories, "ogive_"))
    elif "avg" in command:
        mean, difference = (r.cells(command, key)[0] for key in ("avg", "diff"))
        by_sex = {
            sex: Cell(0, command.place, f"m_{sex}", expression={"base": difference, "times": half, "plus": mean})
            for sex, half in (("male", 0.5), ("female", -0.5))
        }
        block.put(m=[by_sex.get(one["sex"], mean) for one in r.categories])
    else:
        block.put(
            m=[
                r.cells(command, next((key for key in (one["sex"], one["maturity"]) if key in command), "all"))[0]
                for one in r.categories
            ]
        )

    penalties = {one.word("fishery"): one for one in r.commands.of("catch_limit_penalty")}
    for label, one in penalties.items():
        one.ignore("label")
        r.add("penalty", label, one, multiplier=one.number("multiplier", 1), log_scale=one.switch("log_scale", False))
    steps, areas = (
        cycle.spread("fishery_times", cycle.words("fishery_times"), len(labels)),
        r.areas(cycle, "fishery_areas", len(labels)),
    )
    columns = [
        "method",
        "category",
        "selectivity",
        "u_max",
        "time_step",
        "penalty",
        *["retained_selectivity", "discard_mortality_selectivity"] * retains,
    ]
    rows, catches = [Entry(columns, cycle.place)], list[dict[int, float]]()
    for one, step, area in zip(fisheries, steps, areas, strict=True):
        one.ignore("U_max", "F_max")
        caught, cap = r.having(one, area=area), -math.expm1(-one.number("F_max")) if baranov else one.number("U_max")
        curves = [selectivities(r, one, key, caught) for key in ("selectivity", "retention_selectivity")]
        for name, selected, kept in zip(names(caught), *curves, strict=True):
            words = [
                one.label,
                name,
                selected,
                str(cap),
                step,
                one.label if one.label in penalties else "none",
                *[kept, ONE] * retains,
            ]
            rows.append(Entry(words, one.place))
        own, later = one.wholes("years"), one.wholes("future_years", [])
        if (
            len({*own, *later}) < len(own) + len(later)
            or len(one.numbers("catches")) != len(own)
            or min(own) < years[0]
        ):
            raise one.at("years").error(
                "needs different years, none before the first, and a catch for each. Correct them."
            )
        catches.append(dict(zip(own, one.numbers("catches", count=len(own)), strict=True)))
        if "future_constant_catches" in one:
            catches[-1] |= dict.fromkeys(
                range(years[-1] + 1, min(r.settings.whole("final"), years[-1] + 1000) + 1),
                one.number("future_constant_catches"),
            )
        catches[-1] |= dict(zip(later, one.numbers("future_catches", [0], len(later)), strict=True))
    table = [[str(year), *(str(own.get(year, 0)) for own in catches)] for year in sorted({*years}.union(*catches))]
    block.tables = {"method": rows, "catches": [Entry(words, cycle.place) for words in (["year", *labels], *table)]}


def selectivities(r: Restatement, command: Block, key: str, categories: list[dict[str, str]]) -> list[str]:
    if key not in command:
        return [ONE] * len(categories)
    return r.ogives(r.commands.get("selectivity", command.word(key), command.at(key)), categories)
