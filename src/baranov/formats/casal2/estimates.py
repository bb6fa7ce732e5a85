"""What a Casal2 model estimates: addresses, priors, transformations, changes over time, and files of estimates."""

import csv
import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from baranov.formats.casal2.blocks import Block, Cell, Entry
from baranov.formats.casal2.syntax import expand
from baranov.formats.casal2.translator import Translator
from baranov.formats.translation import Document, Place, read_model_text, tidy

ADDRESS = re.compile(r"(\w+)\[([^\]]+)\]\.(\w+)(?:\{([^}]*)\})?")
_DEFAULTS = {"alpha": [1.0], "process_error": [0.0], "steepness": [1.0], "cv_first": [0.0]}


def year_classes(t: Translator, block: Block) -> dict[int, Cell]:
    """By year of entry. Older files give them by year of spawning."""
    if "ycs_values" not in block:
        key, count = "recruitment_multipliers", len(t.partition.years)
        if len(cells := block.cells(key, [1.0] * count)) < count:
            raise block.at(key).error(f"{key} has {len(cells)} values for {count} years. Correct it.")
        return dict(enumerate(cells, t.partition.years[0]))
    years = block.wholes("ycs_years")
    if len(cells := block.cells("ycs_values")) != len(years) or years != list(range(years[0], years[0] + len(years))):
        raise block.at("ycs_years").error(f"needs {len(cells)} years in a row, one for each year class. Correct them.")
    return dict(enumerate(cells, years[0] + lag(t, block)))


def lag(t: Translator, block: Block) -> int:
    spawning = t.cycle.season(
        (ssb := t.blocks.get("derived_quantity", block.word("ssb"), block.at("ssb"))).word("time_step"), ssb
    )
    seasons = [next((one for one, _ in t.cycle.having(kind)), spawning) for kind in ("recruitment", "ageing")]
    entry, ageing, spawned = map(t.cycle.seasons.index, (*seasons, spawning))
    return block.whole("ssb_offset", t.partition.ages[0] + (entry < ageing <= spawned) - (spawned < ageing <= entry))


def cells_at(t: Translator, address: str, place: Place) -> list[Cell]:
    """No cells, and a refusal, for what cannot be estimated here."""
    if address in t.aliases:
        return t.aliases[address]
    found = ADDRESS.fullmatch(address)
    block, key = (t.blocks.find(found[1].lower(), found[2]), found[3].lower()) if found else (None, "")
    if found is None or block is None or not (key in block or key in _DEFAULTS or key in ("cv_last", "q")):
        t.blocks.refusals.add(place, f"the parameter {address}")
        return []
    default = block.numbers("cv_first", [0]) if key == "cv_last" else _DEFAULTS.get(key, [1.0])
    asked, cells = set(block.asked), block.cells(key, default)
    by_index: dict[str, Cell] = {str(position): cell for position, cell in enumerate(cells, 1)}
    if key == "m" and len(cells) == 1 and found[4]:
        # One value stood for every category, and each can be estimated apart.
        cells += [
            Cell(cells[0].value, cells[0].place, cells[0].name) for _ in t.partition.named(block, "categories")[1:]
        ]
    if key == "m":
        by_index = dict(zip(t.partition.named(block, "categories"), cells, strict=False))
    elif key in ("recruitment_multipliers", "ycs_values"):
        earlier = lag(t, block) if key == "ycs_values" else 0
        by_index = {str(year - earlier): cell for year, cell in year_classes(t, block).items()}
    elif key == "values" and "years" in block:
        by_index = dict(zip(block.words("years"), cells, strict=False))
    block.asked = asked
    if unknown := [index for index in expand(found[4] or "", place) if index not in by_index]:
        raise place.error(f"{address} has no element {unknown[0]}. Correct it.")
    return [by_index[index] for index in expand(found[4], place)] if found[4] else cells


def prior_of(block: Block, count: int) -> Callable[[int], Document] | None:
    """The law of each of some elements, without its bounds."""

    @cache
    def each(key: str) -> list[float]:
        return block.numbers(key, count=count)

    match block.word("type", "uniform").lower():
        case "uniform":
            return lambda _: {"prior": "uniform"}
        case "uniform_log":
            return lambda _: {"prior": "log_uniform"}
        case "normal":
            return lambda i: {"prior": "normal", "mean": each("mu")[i], "sd": tidy(abs(each("mu")[i] * each("cv")[i]))}
        case "normal_by_stdev":
            return lambda i: {"prior": "normal", "mean": each("mu")[i], "sd": each("sigma")[i]}
        case "lognormal":
            return lambda i: {"prior": "lognormal", "mean": each("mu")[i], "cv": each("cv")[i]}
        case "normal_log":
            return lambda i: {
                "prior": "lognormal",
                # The limits are beyond any prior that can be used.
                "mean": tidy(math.exp(min(each("mu")[i] + each("sigma")[i] ** 2 / 2, 700))),
                "cv": tidy(math.sqrt(math.expm1(min(each("sigma")[i] ** 2, 700)))),
            }
        case "beta":
            return lambda i: {
                "prior": "beta",
                "mean": each("mu")[i],
                "sd": each("sigma")[i],
                "ends": [each("a")[i], each("b")[i]],
            }
    return None


def read_estimates(t: Translator) -> None:
    for block in t.blocks.of("parameter_transformation"):
        _transform(t, block)
    for block in t.blocks.of("time_varying"):
        _vary(t, block)
    estimated: set[Cell] = set()
    for block in t.blocks.of("estimate"):
        cells = cells_at(t, block.word("parameter"), block.at("parameter"))
        if not cells or (law := prior_of(block, len(cells))) is None:
            t.blocks.refuse(
                block,
                f"the prior {block.type}" if cells else f"the parameter {block.word('parameter')}",
                "type" if cells else "parameter",
            )
            continue
        block.ignore("estimation_phase", "mu", "cv", "sigma", "a", "b")
        lowers, uppers = (block.numbers(key, count=len(cells)) for key in ("lower_bound", "upper_bound"))
        names = [block.label or cell.name for cell in cells]
        for i, (cell, lower, upper) in enumerate(zip(cells, lowers, uppers, strict=True)):
            cell.name = re.sub(r"\W+", "_", names[i]) + f"_{i + 1}" * (names.count(names[i]) > 1)
            start = min(max(cell.value, lower), upper)
            cell.prior = None if lower == upper else law(i) | {"lower": lower, "upper": upper, "start": start}
            cell.value = lower if lower == upper else cell.value
        for prior in {repr(cell.prior | {"start": 0}): cell.prior for cell in cells if cell.prior}.values():
            t.blocks.refusals.check_prior(block.place, prior)
        followers = [cell for address in block.words("same", []) for cell in cells_at(t, address, block.at("same"))]
        if len(followers) % len(cells):
            raise block.at("same").error("names parameters of another length than its own. Correct it.")
        if estimated & {*cells, *followers}:
            raise block.place.error("estimates a parameter that another @estimate has already. Remove one.")
        estimated |= {*cells, *followers}
        t.followers += followers
        for i, cell in enumerate(followers):
            cell.same = None if cell is cells[i % len(cells)] else cells[i % len(cells)]
        if block.switch("mcmc_fixed", False):
            t.result.differs(
                f"{block.word('parameter')} is held at its mode in the other program's MCMC, and is sampled here. "
                "That widens the intervals a little."
            )


def _transform(t: Translator, block: Block) -> None:
    cells = [cell for address in block.words("parameters") for cell in cells_at(t, address, block.at("parameters"))]
    if block.switch("prior_applies_to_restored_parameters", False) or (block.type, len(cells)) not in (
        ("log_sum", 2),
        ("log", 1),
    ):
        t.blocks.refuse(block, f"the transformation {block.type}, or a prior on what it transforms", "type")
    elif min(cell.value for cell in cells) <= 0:
        raise block.place.error("takes the log of a parameter that is not above zero. Correct it.")
    elif block.type == "log":
        cells[0].expression = {
            "log": block.put(log_parameter=Cell(math.log(cells[0].value), block.place)).cell("log_parameter")
        }
    else:
        size = cells[0].value + cells[1].value
        log_total, share = Cell(tidy(math.log(size)), block.place), Cell(tidy(cells[0].value / size), block.place)
        block.put(log_total_parameter=log_total, total_proportion_parameter=share)
        share_out(cells, {"log": log_total}, share)


def share_out(cells: list[Cell], total: Cell | Document, share: Cell) -> None:
    """Two parameters, from their sum and the first one's share of it."""
    cells[0].expression = {"base": total, "times": share}
    cells[1].expression = {"base": total, "times": {"base": share, "times": -1, "plus": 1}}


def _vary(t: Translator, block: Block) -> None:
    cells, years = cells_at(t, block.word("parameter"), block.at("parameter")), block.wholes("years")
    if any(cell.varying for cell in cells) or len(set(years)) < len(years):
        t.blocks.refuse(block, "a parameter that is given two values for a year, or that varies in two ways")
    elif block.type not in ("exogenous", "constant") or not block.word("parameter").lower().startswith(
        ("selectivity", "catchability")
    ):
        t.blocks.refuse(block, f"{block.word('parameter')} varying in time as {block.type}", "type")
    elif block.type == "exogenous":
        values = dict(zip(years, block.numbers("exogenous_variable", count=len(years)), strict=True))
        for cell in cells:
            cell.varying = {"covariate": {"slope": block.cell("a"), "values": values}}
    else:
        blocks = [
            {"years": [y, y], "value": one}
            for y, one in zip(years, block.spread("values", block.cells("values"), len(years)), strict=True)
        ]
        for cell in cells:
            cell.varying = {"blocks": blocks}


def read_values(t: Translator, path: Path, *, with_lengths: bool = False) -> None:
    """A line of addresses over a line of numbers, or a table of `parameter` and `value`.

    `with_lengths`, a vector's address is followed by its length, as in CASAL.
    """
    lines = [(line, Place(str(path), number)) for number, line in enumerate(read_model_text(path).split("\n"), 1)]
    lines = [
        (line, place)
        for line, place in lines
        if line.strip() and line.lstrip()[0] not in "*#" and not line.rstrip().endswith(":")
    ]
    if len(lines) < 2:
        raise Place(str(path)).error("needs a line of parameters' names and a line of their values. Give such a file.")
    if heading := re.match(r'[\s"]*parameter[\s"]*([,;\t])[\s"]*value', lines[0][0], re.IGNORECASE):
        rows = [(row, place) for line, place in lines[1:] for row in csv.reader([line[:1000]], delimiter=heading[1])]
        given = [(row[0].strip(), Entry(row[1:2], place).numbers(), place) for row, place in rows if any(row)]
    else:
        sizes = [
            (found[1], int(found[2] or 1))
            for found in re.finditer(r"(\S+)(?:\s+(\d{1,6})(?!\S))?" if with_lengths else r"(\S+)()", lines[0][0])
        ]
        numbers, given = Entry(lines[1][0].split(), lines[1][1]).numbers(), []
        if len(numbers) != sum(size for _, size in sizes):
            raise lines[1][1].error(
                f"has {len(numbers)} values for {sum(size for _, size in sizes)} parameters. Correct it."
            )
        for address, size in sizes:
            given.append((address, numbers[:size], lines[0][1]))
            numbers = numbers[size:]
        if len(lines) > 2 and re.match(r"\s*[-\d.]", lines[2][0]):
            t.result.passes_over(f"The rows of {path.name} after its first set of values.")
    for address, values, place in given:
        if (cells := cells_at(t, address, place)) and len(cells) != len(values):
            raise place.error(
                f"gives {len(values)} values for {address}, which has {len(cells)}. Give the estimates of this model."
            )
        for cell, value in zip(cells, values, strict=False):
            cell.estimate = value
