"""estimation.csl, restated as Casal2's blocks."""

import re

from baranov.formats.casal.population import MORTALITY, of_stock, partial_method, selectivities
from baranov.formats.casal.restating import Restatement, names
from baranov.formats.casal2.blocks import Block, Entry

_PRIOR_KEYS = {"mu": "mu", "cv": "cv", "stdev": "sigma", "m": "mu", "s": "sigma", "A": "a", "B": "b"}


def restate_estimation(r: Restatement) -> None:
    r.settings.ignore(
        "max_iters", "max_evals", "grad_tol", "max_iters_intermediate", "max_evals_intermediate", "selectivity_names"
    )
    if (estimator := r.settings.word("estimator", "Bayes")) not in ("Bayes", "likelihood"):
        r.blocks.refusals.add(r.settings.at("estimator"), f"the estimator {estimator}")
    if estimator == "likelihood":
        r.result.differs("@estimator likelihood has no priors, so each parameter is uniform between its bounds.")
    misreading = _restate_ageing_error(r)
    for command in [
        one
        for one in r.commands.every
        if one.kind in ("relative_abundance", "abundance", "proportions_at", "catch_at", "proportions_migrating")
    ]:
        command.is_used = True
        command.ignore("r", "do_bootstrap")
        block = r.add(
            "observation", command.label, command, likelihood=command.word("dist"), years=command.wholes("years")
        )
        block.put(likelihood_multiplier=command.number("weight", 1))
        (_restate_index if "abundance" in command.kind else _restate_proportions)(r, command, block)
        if "min_age" in block and command.switch("ageing_error", True) and misreading:
            block.put(ageing_error="misreading")
        command.ignore("ageing_error")
    _restate_penalties(r)
    for command in r.commands.of("estimate"):
        command.ignore("phase")
        law = command.word("prior", "uniform") if estimator == "Bayes" else "uniform"
        block = r.add(
            "estimate", "", command, type=law.replace("-", "_"), mcmc_fixed=command.switch("MCMC_fixed", False)
        )
        command.ignore("prior")
        for key, ours in (
            {key: key for key in ("parameter", "same", "lower_bound", "upper_bound")} | _PRIOR_KEYS
        ).items():
            if key in command:
                block.entries[ours] = Entry(command.words(key), command.at(key))
        # Equal bounds fix a q, which would otherwise pass for a nuisance q that has no estimate.
        q = re.fullmatch(r"q\[(.+)\]\.q", command.word("parameter"))
        own = q and r.blocks.find("catchability", q[1])
        if own and command.numbers("lower_bound") == command.numbers("upper_bound"):
            own.put(type="free")


def _by_year(command: Block, key: str, several: str = "") -> list[Entry]:
    """Rows of a year and its values, from keys such as 1992, or N and N_1992."""
    rows = []
    for year in command.words("years"):
        own = (
            next((one for one in (f"{several}_{year}", f"{key}_{year}", key) if one in command), f"{key}_{year}")
            if key
            else year
        )
        rows.append(Entry([year, *command.words(own)], command.at(own)))
    command.ignore(key)
    return rows


def _fish(r: Restatement, command: Block, area: str | None = None) -> list[dict[str, str]]:
    mature = command.switch("mature_only", False)
    if mature and len(r.traits["maturity"]) == 1:
        r.blocks.refusals.add(
            command.at("mature_only"), "an observation of mature fish alone, without maturity in the partition"
        )
    area = None if command.switch("all_areas", False) else command.word("area", area or "")
    return r.having(command, stock=command.word("stock", ""), area=area, maturity="mature" if mature else None)


def _survey(r: Restatement, command: Block, block: Block, fish: list[dict[str, str]]) -> None:
    block.put(time_step=command.word("step"), time_step_proportion=command.number("proportion_mortality", 0.5))
    block.put(time_step_proportion_method=partial_method(r), selectivities=selectivities(r, command, "ogive", fish))


def _restate_index(r: Restatement, command: Block, block: Block) -> None:
    fish, label = _fish(r, command), command.word("q") if command.kind == "relative_abundance" else "absolute"
    _survey(r, command, block, fish)
    block.put(
        type="biomass" if command.switch("biomass", True) else "abundance",
        categories="+".join(names(fish)),
        catchability=label,
    )
    block.put(process_error=r.cells(command, "cv_process_error", [0]))
    pairs = zip(_by_year(command, ""), _by_year(command, "cv"), strict=True)
    block.tables["obs"] = [Entry([*value.words, *cv.words[1:]], value.place) for value, cv in pairs]
    if r.blocks.find("catchability", label) is not None:
        return
    if command.kind == "abundance":
        r.add("catchability", label, command, type="free", q=1)
    elif (method := r.settings.word("q_method", "nuisance")) not in ("free", "nuisance"):
        raise r.settings.at("q_method").error(f"is '{method}', and not free or nuisance. Correct it.")
    elif method == "free":
        r.add("catchability", label, command, type="free", q=r.cells(r.commands.get("q", label, command.at("q")), "q"))
    else:
        own = r.add("catchability", label, command, type="nuisance", lower_bound=1e-15, upper_bound=1e5)
        own.ignore("lower_bound", "upper_bound")
        r.aliases[f"q[{label}].q"] = own.cells("q", [1])


def _restate_proportions(r: Restatement, command: Block, block: Block) -> None:
    cycle, by_size = r.commands.get("annual_cycle"), command.switch("at_size", False)
    axis, migrating = "length" if by_size else "age", command.kind == "proportions_migrating"
    if command.kind == "proportions_at":
        fish = _fish(r, command)
    else:
        listed, key = ("migration_names", "migration") if migrating else ("fishery_names", "fishery")
        areas = dict(
            zip(
                cycle.words(listed, []), cycle.words("migrate_from" if migrating else "fishery_areas", []), strict=False
            )
        )
        found = [one for label in command.words(key) for one in _fish(r, command, areas.get(label))]
        fish = [
            one
            for one in r.categories
            if one in found and (not migrating or one["sex"] in (command.word("sex", one["sex"]), "both"))
        ]
    sexed = command.switch("sexed", True) and not migrating and len(r.traits["sex"]) > 1
    groups = [[one for one in fish if one["sex"] == sex] for sex in r.traits["sex"]] if sexed else [fish]
    block.put(categories=["+".join(names(group)) for group in groups], plus_group=command.switch("plus_group", True))
    if command.kind == "proportions_at":
        _survey(r, command, block.put(type=f"proportions_at_{axis}"), [one for group in groups for one in group])
    elif migrating:
        block.put(type="process_proportions_migrating", process=command.word("migration"))
    else:
        kept = r.blocks.get("process", MORTALITY).type.endswith("retained")
        block.put(type=f"process_removals_by_{axis}{'_retained' * kept}", method_of_removal=command.words("fishery"))
    if by_size:
        block.put(length_bins=command.numbers("class_mins"))
    for key, ours, default in (
        () if by_size else (("min_class", "min_age", "min_age"), ("max_class", "max_age", "max_age"))
    ):
        if len(set(ends := command.wholes(key, [r.settings.whole(default)]))) > 1:
            r.commands.refuse(command, "ranges of ages that differ between the sexes", key)
            block.put(likelihood_multiplier=0)
        block.put(**{ours: ends[0]})
    if not command.switch("sum_to_one", True) and not migrating:
        r.blocks.refusals.add(command.at("sum_to_one"), "proportions that are not scaled to sum to one")
    error = "N" if command.word("dist") == "multinomial" else "cv"
    block.put(process_error=command.number(f"{error}_process_error", 0))
    block.tables = {"obs": _by_year(command, ""), "error_values": _by_year(command, error, "cvs")}


def _restate_ageing_error(r: Restatement) -> bool:
    if r.commands.find("ageing_error") is None or (command := r.commands.get("ageing_error")).word("type") == "none":
        return False
    block = r.add(
        "ageing_error", "misreading", command, type=command.word("type").replace("misclassification_matrix", "data")
    )
    if block.type == "data":
        ages = map(str, range(r.settings.whole("min_age"), r.settings.whole("max_age") + 1))
        block.tables["data"] = [Entry(command.words(age), command.at(age)) for age in ages]
    block.put(
        **{
            ours: command.number(key)
            for key, ours in (("c", "cv"), ("k", "k"), ("p1", "p1"), ("p2", "p2"))
            if key in command
        }
    )
    return True


def _restate_penalties(r: Restatement) -> None:
    def add(command: Block, kind: str, **keys: object) -> None:
        r.add(
            "additional_prior",
            command.word("label", command.kind),
            command,
            type=kind,
            multiplier=command.number("multiplier", 1),
            **keys,
        )

    for command in r.commands.of("vector_average_penalty"):
        add(command, "vector_average", parameter=command.word("vector"), k=command.number("k"))
    for command in r.commands.of("vector_smoothing_penalty"):
        keys = {key: command.whole(key) for key in ("r", "lower_bound", "upper_bound") if key in command}
        add(
            command,
            "vector_smoothing",
            parameter=command.word("vector"),
            log_scale=command.switch("log_scale", False),
            **keys,
        )
    for command in r.commands.of("YCS_difference_penalty"):
        stocks = [command.word(key) for key in ("stock1", "stock2")]
        first, second = (f"process[recruitment_{stock}].ycs_values{{{command.whole('year')}}}" for stock in stocks)
        add(command, "element_difference", parameter=first, second_parameter=second)
        recruitment = of_stock(r, "recruitment", stocks[0])
        if r.settings.switch("standardise_YCS", False) and recruitment.whole("first_free", 0) <= command.whole(
            "year"
        ) <= recruitment.whole("last_free", 10**6):
            r.blocks.refusals.add(command.at("year"), "a penalty on the difference of standardised year classes")
    for command in r.commands.of("ogive_difference_penalty"):
        curves = []
        for key in ("ogive1", "ogive2"):
            if not (found := re.fullmatch(r"(\w+)(?:\[(.+)\])?\.(\w+)", command.word(key))):
                raise command.at(key).error("is no address of an ogive. Correct it.")
            label = r.ogive(r.commands.get(found[1], found[2], command.at(key)), found[3])
            curves.append(f"selectivity[{label}].values{{{command.whole('class')}}}")
        add(command, "element_difference", parameter=curves[0], second_parameter=curves[1])
