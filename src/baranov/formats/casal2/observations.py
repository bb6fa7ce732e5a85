"""A Casal2 model's observations."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.formats.casal2.ageing_error import translate_ageing_error
from baranov.formats.casal2.blocks import Block, Cell
from baranov.formats.casal2.estimates import prior_of
from baranov.formats.casal2.translator import Translator
from baranov.formats.translation import Document

_REMOVALS = {
    f"process_removals_by_{axis}{ending}"
    for axis in ("age", "length")
    for ending in ("", "_retained", "_retained_total")
}
_LIKELIHOODS = {
    "process_proportions_migrating": ("lognormal",),
    **dict.fromkeys(("biomass", "abundance"), ("lognormal", "normal-log")),
    **dict.fromkeys(("proportions_at_age", "proportions_at_length", *_REMOVALS), ("multinomial",)),
}


def translate_observations(t: Translator) -> None:
    readings: dict[str, Block] = {}
    t.blocks.check_labels("observation")
    for block in t.blocks.of("observation"):
        block.ignore(
            "delta",
            "tolerance",
            "sum_to_one",
            "simulated_data_sum_to_one",
            "simulation_likelihood",
            "mortality_process",
            "mortality_instantaneous_process",
        )
        if block.type not in _LIKELIHOODS:
            t.blocks.refuse(
                block, "tagging" if "tag" in block.type else f"observations of the type {block.type}", "type"
            )
            continue
        if (likelihood := block.word("likelihood").lower()) not in _LIKELIHOODS[block.type]:
            t.blocks.refuse(block, f"the likelihood {likelihood} for {block.type}", "likelihood")
            continue
        if (weight := block.number("likelihood_multiplier", 1)) == 0:
            block.ignore(*block.entries, *block.tables)
            t.result.passes_over(f"{block}, whose likelihood_multiplier is zero.")
            continue
        years = block.wholes("years")
        if not set(years) <= set(t.partition.years) or len(set(years)) < len(years):
            raise block.at("years").error("repeats a year, or has one outside the model's. Correct it.")
        if block.number("error_value_multiplier", 1) != 1 and not block.cell("process_error", 0).is_fixed_at(0):
            t.blocks.refuse(block, "error_value_multiplier with a process error", "error_value_multiplier")
            continue
        keys: Document = {"weight": None if weight == 1 else weight}
        keys |= {"likelihood": "normal_log"} if likelihood == "normal-log" else {}
        if block.type not in ("biomass", "abundance") and "length" not in block.type:
            label = block.word("ageing_error", "none")
            misread = (
                label.lower() != "none" and t.blocks.get("ageing_error", label, block.at("ageing_error")).type != "none"
            )
            readings |= {label: t.blocks.get("ageing_error", label)} if misread else {}
            keys["ageing_error"] = None if misread else False
        translators = {"biomass": _index, "abundance": _index, "process_proportions_migrating": _migrating}
        translators.get(block.type, _composition)(t, block, t.name("series", block.label), keys)
    for number, block in enumerate(readings.values()):
        if number:
            t.blocks.refuse(block, "a second kind of ageing error")
        else:
            translate_ageing_error(t, block)


def _rows(block: Block, name: str, widths: tuple[int, ...]) -> Floats:
    """A table's values, in the order of the block's years."""
    rows = {}
    for row in block.table(name):
        year, *values = row.numbers()
        if len(values) not in widths or year in rows:
            raise row.place.error(
                f"needs a year of its own, and then {' or '.join(map(str, widths))} values. It has {len(values)}."
            )
        if min(values) < 0:
            raise row.place.error("has a value below zero. Correct it.")
        rows[year] = np.broadcast_to(values, max(widths))
    if sorted(rows) != sorted(block.wholes("years")):
        raise block.at("years").error(f"differs from the years of the table {name}. Correct one.")
    return np.array([rows[year] for year in block.wholes("years")])


def _append(t: Translator, name: str, columns: Document) -> None:
    t.result.add_rows(name, pd.DataFrame(columns))


def _ages(t: Translator, block: Block) -> tuple[list[int], bool]:
    """An observation's ages, and whether the last is a plus group, as the model's oldest always is."""
    first, last = block.whole("min_age"), block.whole("max_age")
    if not t.partition.ages[0] <= first <= last <= t.partition.ages[-1]:
        raise block.at("min_age").error("has ages that are out of order, or outside the model's. Correct them.")
    return list(range(first, last + 1)), block.switch("plus_group", True) or last == t.partition.ages[-1]


def _survey(t: Translator, block: Block) -> Document:
    names = t.partition.named(block, "categories")
    curves = dict(zip(names, block.spread("selectivities", block.words("selectivities"), len(names)), strict=True))
    return t.gear(curves, block, "selectivities") | {"timing": t.cycle.moment(block)}


def _index(t: Translator, block: Block, name: str, keys: Document) -> None:
    if len(t.partition.groups(block, "categories")) > 1:
        t.blocks.refuse(
            block,
            "an index with a value for each of several categories (give each an observation of its own)",
            "categories",
        )
        return
    years = block.wholes("years")
    if "obs" in block:
        values, cvs = (np.array(block.numbers(key, count=len(years))) for key in ("obs", "error_value"))
    else:
        values, cvs = _rows(block, "obs", (2,)).T
    process = block.cell("process_error", 0)
    keys |= {
        "unit": "numbers" if block.type == "abundance" else None,
        "process_cv": None if process.is_fixed_at(0) else process,
    }
    t.section("indices")[name] = _survey(t, block) | keys | {"catchability": _catchability(t, block)}
    _append(
        t,
        "index",
        {"year": years, "index": name, "value": values, "cv": cvs * block.number("error_value_multiplier", 1)},
    )


def _catchability(t: Translator, index: Block) -> Cell:
    block = t.blocks.get("catchability", index.word("catchability"), index.at("catchability"))
    cell = block.cell("q", 1)
    if block.type == "nuisance":
        if cell.prior is None:
            law = {"prior": "uniform"}
            address = f"catchability[{block.label}].q"
            priors = [one for one in t.blocks.of("additional_prior") if "parameter" in one]
            # Any second one is refused with the other penalties.
            for prior in [one for one in priors if one.entries["parameter"].words == [address]][:1]:
                prior.ignore("parameter")
                if (stated := prior_of(prior, 1)) is None:
                    t.blocks.refuse(prior, f"the prior {prior.type}", "type")
                law = law if stated is None else stated(0)
            cell.prior = law | {"lower": block.number("lower_bound"), "upper": block.number("upper_bound")}
            t.blocks.refusals.check_prior(block.place, cell.prior)
        t.result.differs(
            "A nuisance catchability is a parameter here, with the same prior and bounds, and is integrated over. "
            "The other program sets it to its best value. So the modes agree, but its MCMC leans towards a larger "
            "stock than the true posterior does. `evaluate` gives it its best value."
        )
    if cell.root.prior is not None:
        # Ours starts at its best value for the starting stock.
        cell.root.prior.pop("start", None)
    return cell


def _composition(t: Translator, block: Block, name: str, keys: Document) -> None:
    groups, years, by_length = t.partition.groups(block, "categories"), block.wholes("years"), "length" in block.type
    names = [one for group in groups for one in group]
    if block.type in _REMOVALS:
        block.ignore("time_step")
        fleets = [t.name("gear", label) for label in block.words("method_of_removal")]
        for fleet in set(fleets) - t.section("fleets").keys():
            raise block.at("method_of_removal").error(f"'{fleet}' is not in the table method. Correct it.")
        source: Document = {"fleets": fleets, "categories": t.partition.selector(names)}
        keys["part"] = (
            "all" if "retention" in t.section("fleets", fleets[0]) and not block.type.endswith("retained") else None
        )
    else:
        source = _survey(t, block)
    if by_length:
        t.uses_lengths, model = block, t.blocks.get("model")
        plus = block.switch(
            "length_plus" if "length_plus" in block else "plus_group", model.switch("length_plus", True)
        )
        edges = block.numbers("length_bins") if "length_bins" in block else model.numbers("length_bins")
        if len(edges) < 3 or (np.diff(edges) <= 0).any():
            raise block.at("length_bins").error("needs three or more lengths, in increasing order. Correct them.")
        bins: Any = edges if plus else edges[:-1]
        keys |= {
            "unit": "cm",
            "last_width": None if plus or edges[-1] - edges[-2] == edges[-2] - edges[-3] else edges[-1] - edges[-2],
        }
        t.result.differs(
            "Length at age uses the exact normal law, and not CASAL's approximation to it. Expected proportions change "
            "by a few per cent in thin bins, and by more in the far tails, which can move the objective by about one."
        )
    else:
        bins, plus = _ages(t, block)
    width = len(groups) * len(bins)
    observed, sizes = _rows(block, "obs", (width,)), _rows(block, "error_values", (1, width))
    labels = [t.partition.selectors(group, names) for group in groups] if len(groups) > 1 else [[""]]
    process = block.cell("process_error", 0)
    if np.ptp(sizes, axis=1).any() or any(len(own) > 1 for own in labels) or not process.is_fixed_at(process.value):
        t.blocks.refuse(
            block, "a sample size by bin, an estimated process error, or a group of categories with no label in common"
        )
        return
    if np.abs(observed.sum(axis=1) - 1).max() > 1e-3:
        t.result.differs(
            "Observed proportions are scaled to sum to one. A row that did not changes its weight by as much as it "
            "was off."
        )
    keys |= {"plus_group": None if plus else False, "process_sample_size": process.value or None}
    t.section("samples")[name] = source | {"length_composition" if by_length else "composition": keys}
    columns = {
        "year": np.repeat(years, width),
        "source": name,
        "category": np.tile(np.repeat([own[0] for own in labels], len(bins)), len(years)),
    }
    axis, factor = "length" if by_length else "age", block.number("error_value_multiplier", 1)
    _append(
        t,
        f"{axis}_composition",
        columns
        | {
            axis: np.tile(bins, len(groups) * len(years)),
            "proportion": observed.ravel(),
            "sample_size": factor * sizes.ravel(),
        },
    )


def _migrating(t: Translator, block: Block, name: str, keys: Document) -> None:
    groups, years = t.partition.groups(block, "categories"), block.wholes("years")
    block.ignore("time_step")
    if (move := t.name("moves", block.word("process"))) not in t.section("movements") or len(groups) > 1:
        t.blocks.refuse(
            block,
            "proportions migrating for several categories apart, or of a transition with several rates",
            "process",
        )
        return
    ages, plus = _ages(t, block)
    values, cvs = (
        _rows(block, "obs", (len(ages),)),
        _rows(block, "error_values", (1, len(ages))) * block.number("error_value_multiplier", 1),
    )
    keys |= {
        "plus_group": None if plus else False,
        "process_cv": block.number("process_error", 0) or None,
    }
    t.section("at_age")[name] = {
        "measures": "share_moving",
        "movement": move,
        "categories": t.partition.selector(groups[0]),
    } | keys
    _append(
        t,
        "at_age",
        {
            "year": np.repeat(years, len(ages)),
            "series": name,
            "age": np.tile(ages, len(years)),
            "value": values.ravel(),
            "cv": cvs.ravel(),
        },
    )
