"""A Casal2 model's seasons, growth, mortality, fisheries and movement."""

from typing import Any

import pandas as pd

from baranov.common.errors import spans
from baranov.formats.casal2.blocks import Block
from baranov.formats.casal2.translator import Translator
from baranov.formats.translation import Document

_GROWTH = {"von_bertalanffy": ("linf", "k", "t0"), "schnute": ("y1", "y2", "a", "b")}
_WEIGHT_UNITS = {"tonnes": "t", "kgs": "kg", "kg": "kg", "kilograms": "kg", "grams": "g"}


def set_biology(t: Translator, key: str, values: dict[str, Any]) -> None:
    """By category. What all of them share is said once."""
    for selector, value in t.partition.by_category(values, list(values)).items():
        (t.section("biology", "categories", selector) if selector else t.section("biology"))[key] = value


def translate_structure(t: Translator) -> None:
    blocks, model, document = t.blocks, t.blocks.get("model"), t.result.document
    model.ignore("projection_final_year", "length_bins", "length_plus", "length_plus_group", "threads", "label")
    if model.word("type", "age").lower() != "age":
        blocks.refusals.stop(model.at("type"), "a model that is not structured by age")
    if not model.switch("age_plus", False):
        blocks.refusals.add(model.at("age_plus"), "an oldest age that is no plus group")
    if model.word("base_weight_units", "tonnes").lower() != "tonnes":
        blocks.refusals.add(model.at("base_weight_units"), "weights in another unit than tonnes")
    for number, label in enumerate(model.words("initialisation_phases")):
        phase = blocks.get("initialisation_phase", label, model.at("initialisation_phases"))
        phase.ignore(
            "years",
            "lambda",
            "convergence_years",
            "plus_group",
            "casal_initialisation_switch",
            "casal_intialisation_switch",
        )
        if number or phase.type not in ("derived", "iterative"):
            blocks.refuse(phase, "a start that is not the unfished equilibrium", "type")
        elif phase.type == "iterative":
            t.result.differs(
                "The start is the exact unfished equilibrium, which an iterative phase only approaches. With few "
                "`years`, Casal2's plus group is smaller."
            )
    document |= {"years": [t.partition.years[0], t.partition.years[-1]], "categories": t.partition.table}
    t.section("biology")["ages"] = [t.partition.ages[0], t.partition.ages[-1]]
    document["seasons"] = {season.name: {"mortality": 0.0} for season in t.cycle.seasons}
    t.result.comments["seasons"] = "Each season's share of M, and what is added to age for length and weight."
    ageing = t.cycle.having("ageing")
    aged = [name for _, block in ageing for name in t.partition.named(block, "categories")]
    if len({season.name for season, _ in ageing}) != 1 or sorted(aged) != sorted(t.partition.names):
        blocks.refusals.add(
            ageing[0][1].place if ageing else model.place,
            "ageing that is not of every category, once a year and together",
        )
    t.section("timing")["ageing"] = ageing[0][0].name if ageing else None
    for season, block in t.cycle.having("transition"):
        _translate_move(t, block, season.name)


def _translate_move(t: Translator, block: Block, season: str) -> None:
    partition = t.partition
    sources, targets = partition.named(block, "from"), partition.named(block, "to")
    if len(sources) != len(targets):
        raise block.at("to").error("needs as many categories as `from`. Correct it.")
    shares, curves = (
        block.spread("proportions", block.cells("proportions"), len(sources)),
        block.spread("selectivities", block.words("selectivities"), len(sources)),
    )
    kinds: dict[tuple[Any, ...], list[str]] = {}
    for source, target, share, curve in zip(sources, targets, shares, curves, strict=True):
        changed = [
            (old, new)
            for old, new in zip(partition.labels(source), partition.labels(target), strict=True)
            if old != new
        ]
        if changed:
            kinds.setdefault((*(".".join(ends) for ends in zip(*changed, strict=True)), share, curve), []).append(
                source
            )
    if len(kinds) > 1 and set(sources) & set(targets):
        t.blocks.refuse(block, "a transition in which a category both gives and takes fish")
    for (source, target, share, curve), names in kinds.items():
        label, steady = (
            f"{block.label}_{names[0]}" if len(kinds) > 1 else block.label,
            t.is_one(curve, block, "selectivities"),
        )
        label += f"_{season}" * (t.name("moves", label) in t.section("movements"))
        among = [name for name in partition.names if set(source.split(".")) <= set(partition.labels(name))]
        t.section("movements")[t.name("moves", label)] = {
            "source": source,
            "target": target,
            "categories": partition.selector(names, among),
            "season": season,
            "share": None if share.is_fixed_at(1) and not steady else share,
            "by_age": None if steady else t.curve(curve, block, "selectivities"),
        }


def translate_growth(t: Translator) -> None:
    """Last, since what it may refuse depends on whether anything is by length."""
    listing, names = t.blocks.get("categories"), t.partition.names
    labels = listing.spread("age_lengths", listing.words("age_lengths"), len(names))
    blocks = {label: t.blocks.get("age_length", label, listing.at("age_lengths")) for label in labels}
    growth, weight = (
        {label: function(t, block) for label, block in blocks.items()} for function in (_growth, _length_weight)
    )
    for key, by_label in (("growth", growth), ("length_weight", weight)):
        set_biology(t, key, {name: by_label[label] for name, label in zip(names, labels, strict=True)})
    offsets = [block.numbers("time_step_proportions", [0], len(t.cycle.steps)) for block in blocks.values()]
    for block, own in zip(blocks.values(), offsets, strict=True):
        if own != offsets[0]:
            t.blocks.refusals.add(
                block.at("time_step_proportions"), "growth through the year that differs between categories"
            )
    for season in t.cycle.seasons:
        t.section("seasons", season.name)["growth"] = offsets[0][season.step]


def _growth(t: Translator, block: Block) -> Document:
    block.ignore("compatibility_option", "casal_switch", "length_weight", "time_step_proportions")
    if block.type not in _GROWTH:
        t.blocks.refuse(block, f"growth of the type {block.type}", "type")
        return {}
    growth: Document = (
        {"form": "schnute", "tau1": block.number("tau1"), "tau2": block.number("tau2")}
        if block.type == "schnute"
        else {}
    )
    growth |= {key: block.cell(key) for key in _GROWTH[block.type]} | {"unit": "cm"}
    law, first, by_length = (
        block.word("distribution", "normal").lower(),
        block.cell("cv_first", 0),
        block.switch("by_length", True),
    )
    last = block.cell("cv_last") if "cv_last" in block else first
    if law == "lognormal" and t.uses_lengths is not None:
        t.blocks.refusals.add(block.at("distribution"), f"lognormal length at age, with lengths in {t.uses_lengths}")
    if law not in ("none", "normal", "lognormal"):
        t.blocks.refusals.add(block.at("distribution"), f"length at age with the distribution {law}")
    if law != "none" and not (first.is_fixed_at(0) and last.is_fixed_at(0)):
        same = last is first or (first.is_fixed_at(last.value) and last.is_fixed_at(first.value))
        growth |= {"cv": first} | ({} if same else {"cv_oldest": last, "spread_by": "length" if by_length else None})
    if last.root.prior is not None and last is not first and t.result.program == "Casal2":
        t.result.differs(
            f"cv_last of {block.label} is estimated here. Some releases of Casal2 estimate it to no effect, and keep "
            "its starting value. To compare with one of those, give cv_oldest that value."
        )
    return growth


def _length_weight(t: Translator, growth: Block) -> Document:
    block = t.blocks.get("length_weight", growth.word("length_weight"), growth.at("length_weight"))
    if block.type != "basic" or (unit := _WEIGHT_UNITS.get(block.word("units").lower())) is None:
        t.blocks.refuse(block, "weight at length that is not a L^b in tonnes, kgs or grams", "type")
        return {}
    t.result.differs("Lengths are taken to be in centimetres. If they are not, only the labels are wrong.")
    return {"a": block.number("a"), "b": block.number("b"), "length_unit": "cm", "weight_unit": unit}


def translate_mortality(t: Translator) -> None:
    steps = t.cycle.having("mortality")
    for _, other in (pair for pair in steps if pair[1] is not steps[0][1]):
        t.blocks.refuse(other, "a second process of mortality")
    if not steps:
        t.blocks.refusals.add(t.blocks.get("model").place, "a model with no mortality_instantaneous")
        return
    block, names = steps[0][1], t.partition.named(steps[0][1], "categories")
    key = "time_step_ratio" if "time_step_ratio" in block else "time_step_proportions"
    seasons = [season for season, one in steps if one is block]
    shares = block.numbers(key, [1], len(seasons))
    if abs(sum(shares) - 1) > 0.005 or sorted(names) != sorted(t.partition.names):
        t.blocks.refusals.add(
            block.at(key), "natural mortality whose shares do not sum to one, or that spares a category"
        )
    for season, share in zip(seasons, shares, strict=True):
        t.section("seasons", season.name)["mortality"] = share
    key = "selectivities" if "selectivities" in block else "relative_m_by_age"
    rates, curves = block.spread("m", block.cells("m"), len(names)), block.spread(key, block.words(key), len(names))
    levels = [rate.root.value if rate.is_fixed_at(rate.root.value) else rate.root for rate in rates]
    by_age = {
        name: t.curve(curve, block, key)
        for name, curve in zip(names, curves, strict=True)
        if not t.is_one(curve, block, key)
    }
    if by_age:
        set_biology(
            t,
            "natural_mortality",
            {name: t.curve(curve, block, key) for name, curve in zip(names, curves, strict=True)},
        )
    if not by_age or set(levels) != {1}:
        set_biology(t, "mortality_multiplier" if by_age else "natural_mortality", dict(zip(names, levels, strict=True)))
    _translate_fisheries(t, block)


def _translate_fisheries(t: Translator, block: Block) -> None:
    header, *rows = block.table("method")
    columns, retains = [word.lower() for word in header.words], block.type.endswith("retained")
    settings = {"selectivity": "selectivity"} | (
        {"retained_selectivity": "retention", "discard_mortality_selectivity": "discard_mortality"} if retains else {}
    )
    for column in set(columns) ^ {"method", "category", "u_max", "time_step", "penalty", *settings}:
        if column not in columns:
            raise header.place.error(f"has no column {column}. Add it.")
        t.blocks.refusals.add(header.place, f"the column {column} of the table method")
    methods: dict[str, list[Block]] = {}
    for row in rows:
        if len(row.words) != len(columns):
            raise row.place.error(f"has {len(row.words)} values for {len(columns)} columns. Correct it.")
        cells = Block("method", "", row.place).put(**dict(zip(columns, row.words, strict=True)))
        methods.setdefault(cells.word("method"), []).append(cells)
    if not methods:
        raise header.place.error("has no fishery under it. Add one.")
    penalties = []
    for label, own in methods.items():
        if len({(one.word("time_step"), one.number("u_max")) for one in own}) > 1:
            t.blocks.refusals.add(
                own[-1].place, f"the fishery {label} in more than one time step, or with more than one u_max"
            )
        fleet: Document = {
            "season": t.cycle.season(own[0].word("time_step"), own[0]).name,
            "cap": min(own[0].number("u_max"), 0.9999),
        }
        t.section("fleets")[t.name("gear", label)] = fleet
        for column, key in settings.items():
            pairs = [(name, one.word(column)) for one in own for name in t.partition.named(one, "category")]
            if len(curves := dict(pairs)) < len(pairs):
                raise own[-1].place.error(f"gives {label} the same category twice. Remove one.")
            if key != "discard_mortality" or not all(t.is_one(curve, own[0], column) for curve in curves.values()):
                gear = t.gear(curves, own[0], column)
                fleet |= {key: gear["selectivity"], "categories": gear["categories"]}
        if (name := own[0].word("penalty")).lower() != "none":
            penalty = t.blocks.get("penalty", name, own[0].place)
            penalty.ignore("type")
            penalties.append(penalty.number("multiplier", 1) * penalty.switch("log_scale", False))
    _translate_harvest(t, block, max(penalties, default=0))
    _translate_catches(t, block, list(methods))


def _translate_harvest(t: Translator, block: Block, penalty: float) -> None:
    fleets = t.section("fleets").values()
    cap = max(fleet["cap"] for fleet in fleets)
    for fleet in fleets:
        fleet["cap"] = None if fleet["cap"] == cap else fleet["cap"]
    t.section("harvest").update(
        equation="baranov" if block.switch("baranov", False) else None, cap=cap, penalty=penalty or None
    )
    t.result.differs(
        "A catch that cannot be taken is always penalised, by `harvest.penalty` times the squared log of the "
        "shortfall, once for all the fleets that share those fish. They are held to the lowest of their caps. This "
        "matters only for draws of the stock that are too small to yield the catch."
    )


def _translate_catches(t: Translator, block: Block, methods: list[str]) -> None:
    header, *rows = block.table("catches")
    if header.words[0].lower() != "year" or sorted(header.words[1:]) != sorted(methods):
        raise header.place.error(
            "needs the column year, and then one for each fishery in the table method. Correct it."
        )
    catches: dict[float, list[float]] = {}
    for row in rows:
        year, *values = row.numbers()
        if len(values) != len(methods) or year in catches or year % 1 or min(values) < 0:
            raise row.place.error(f"needs a year of its own, and {len(methods)} catches of zero or more. Correct it.")
        if not t.partition.years[0] <= year <= t.partition.years[-1] + 1000:
            raise row.place.error(f"has a catch in {year:g}, which is outside the model's years. Correct it.")
        catches[year] = values
    table = pd.DataFrame.from_dict(catches, "index", columns=[t.name("gear", label) for label in header.words[1:]])
    if lacking := set(t.partition.years) - catches.keys():
        t.result.differs(
            f"The table of catches leaves out {spans(lacking)}, which have a catch of zero, as they do in Casal2."
        )
    if later := sorted(int(year) for year in catches if year > t.partition.years[-1]):
        future = {name: {year: catches[year][place] for year in later} for place, name in enumerate(table)}
        if later[0] == t.partition.years[-1] + 1:
            scenarios = {"status_quo": {"catch": {"year": t.partition.years[-1]}}, "future_catches": {"catch": future}}
            t.section("projection").update(years=later[-1] - t.partition.years[-1], scenarios=scenarios)
        else:
            t.result.passes_over(
                f"The future catches of {spans(later)}, which do not start straight after the last year."
            )
    table = table.reindex(t.partition.years, fill_value=0.0).rename_axis(index="year", columns="fleet")
    t.result.tables["catch"] = table.T.stack().reset_index(name="catch_t")
