"""A Casal2 model's stocks, year classes and penalties."""

from collections import Counter

from baranov.formats.casal2.blocks import Block, Cell
from baranov.formats.casal2.estimates import ADDRESS, cells_at, lag, year_classes
from baranov.formats.casal2.population import set_biology
from baranov.formats.casal2.syntax import expand
from baranov.formats.casal2.translator import Translator
from baranov.formats.translation import Document, Estimated, another_name

# For the projections, where the year classes' prior gives none. It is the usual default in New Zealand.
_SIGMA_R = 0.6
_PENALTIES = {"vector_average": "mean_penalty", "vector_smoothing": "smoothing_penalty"}


def translate_recruitment(t: Translator) -> None:
    processes, maturity, moments = t.cycle.having("recruitment"), dict[str, str](), []
    if not processes:
        t.blocks.refusals.add(t.blocks.get("model").place, "a model without Beverton-Holt or Ricker recruitment")
        return
    for season, block in processes:
        ssb = t.blocks.get("derived_quantity", block.word("ssb"), block.at("ssb"))
        spawners, moment = t.partition.named(ssb, "categories"), t.cycle.moment(ssb)
        moments.append(moment)
        if ssb.type != "biomass" or moment != moments[0] or season is not processes[0][0]:
            t.blocks.refusals.add(
                ssb.place, "spawning that is not a biomass, or stocks that spawn or recruit at different times"
            )
        curves = ssb.spread("selectivities", ssb.words("selectivities"), len(spawners))
        maturity |= {name: t.curve(curve, ssb, "selectivities") for name, curve in zip(spawners, curves, strict=True)}
        members = _members(t, block, len(processes))
        if not set(spawners) <= set(members):
            t.blocks.refusals.add(ssb.at("categories"), "recruitment from the spawning of another stock")
        labels = t.partition.selectors(members)
        name = (
            t.name("stocks", labels[0] if len(labels) == 1 and labels[0] else block.label) if len(processes) > 1 else ""
        )
        stock = t.section("stocks", name) if name else t.section("recruitment")
        stock["categories"] = t.partition.selector(members) if name else None
        stock |= _stock(t, block, f"{name}_" * bool(name), members)
        stock |= {
            "spawners": t.partition.selector(spawners, members),
            "spawning_share": None if ssb.number("multiplier", 1) == 1 else ssb.number("multiplier"),
        }
    set_biology(t, "maturity", maturity)
    t.section("timing").update(recruitment=processes[0][0].name, spawning=moments[0])
    tables = [stock["deviations"] for stock in t.result.document.get("stocks", {}).values() if stock.get("deviations")]
    if len({table["years"][1] for table in tables}) > 1:
        for table in tables:
            table.setdefault("first_random_year", min(one["years"][1] for one in tables) + 1)


def _members(t: Translator, block: Block, stocks: int) -> list[str]:
    """A stock's own categories, and all that its fish can reach."""
    members = set(t.partition.names if stocks == 1 else t.partition.named(block, "categories"))
    for _ in t.partition.names:
        for _, move in t.cycle.having("transition"):
            members |= {
                target
                for source, target in zip(t.partition.named(move, "from"), t.partition.named(move, "to"), strict=False)
                if source in members
            }
    return [name for name in t.partition.names if name in members]


def _stock(t: Translator, block: Block, prefix: str, members: list[str]) -> Document:
    block.ignore("b0_initialisation_phase")
    if block.whole("age", t.partition.ages[0]) != t.partition.ages[0]:
        t.blocks.refusals.add(block.at("age"), "recruitment at an age above the youngest")
    names, size = t.partition.named(block, "categories"), "r0" if "r0" in block else "b0"
    shares = {
        name: cell
        for name, cell in zip(names, block.spread("proportions", block.cells("proportions"), len(names)), strict=True)
        if not cell.is_fixed_at(0)
    }
    if any(cell.root.prior for cell in shares.values()) or abs(sum(cell.value for cell in shares.values()) - 1) > 0.005:
        t.blocks.refusals.add(
            block.at("proportions"), "proportions of recruits that are estimated, or do not sum to one"
        )
    even = (
        "sex" in t.partition.table
        and len(members) == 2 == len(t.partition.names)
        and all(cell.is_fixed_at(0.5) for cell in shares.values())
    )
    return {
        size: block.cell(size),
        "curve": "ricker" if block.type.endswith("ricker") else None,
        "steepness": block.cell("steepness", 1),
        "lag": lag(t, block),
        "shares": None
        if even or len(members) == 1
        else {".".join(t.partition.labels(name)): cell for name, cell in shares.items()},
        "deviations": _deviations(t, block, prefix),
    }


def _deviations(t: Translator, block: Block, prefix: str) -> Document | None:
    cells = {year: cell for year, cell in year_classes(t, block).items() if year in t.partition.years}
    block.ignore("first_random_year")  # which only a CASAL model has
    key = "standardise_ycs_years" if "standardise_ycs_years" in block else "standardise_years"
    standardised = [year + lag(t, block) * ("ycs" in key) for year in block.wholes(key, [])]
    if standardised != list(range(min(standardised, default=0), max(standardised, default=-1) + 1)):
        t.blocks.refusals.add(block.at(key), "year classes that are standardised over years with gaps")
    if not (varied := [year for year, cell in cells.items() if not cell.is_fixed_at(1)]):
        return None

    def law(cell: Cell) -> tuple[tuple[str, object], ...]:
        alone = cell.same is None and not any(other.same is cell for other in t.followers)
        return tuple(
            (key, tuple(value) if isinstance(value, list) else value)
            for key, value in (cell.prior or {}).items()
            if key != "start" and alone
        )

    span = range(min(varied), max(varied) + 1)
    usual = dict(next(iter(Counter(filter(None, (law(cells[year]) for year in varied))).most_common(1)), ((), 0))[0])
    own = {
        year: cells.get(year, 1.0) for year in span if year not in cells or not usual or dict(law(cells[year])) != usual
    }
    table: Document = {"years": [span[0], span[-1]]}
    if usual.get("prior") == "lognormal" and usual["mean"] == 1 and usual["lower"] > 0:  # type: ignore[operator]
        table |= {"cv_r": usual["cv"], "bounds": [usual["lower"], usual["upper"]]}
    elif usual.get("prior") == "lognormal":
        table |= {"cv_r": usual["cv"], "prior": usual}
    else:
        table |= {"sigma_r": _SIGMA_R, "prior": usual or None}
        if "sigma_r" not in t.section("projection"):
            t.result.differs(
                f"The year classes' prior gives no spread for the future, so sigma_r = {_SIGMA_R} is assumed. Set "
                "your own."
            )
    if (random := block.whole("first_random_year", span[-1] + 1)) <= span[-1]:
        table["first_random_year"] = max(random, t.partition.years[0])
    table |= {"standardise": [standardised[0], standardised[-1]] if standardised else None, "by_year": own or None}
    vector = f"{prefix}year_class_strength"
    t.labels |= {
        cell: f"{vector}_{year}" if year in own else f"{vector}[{year}]" for year, cell in cells.items() if year in span
    }
    estimates = {year: cells[year].estimate for year in span if year not in own}
    found = Estimated(table, {year: value for year, value in estimates.items() if value is not None})
    t.deviations[block] = found
    return found


def translate_penalties(t: Translator) -> None:
    for block in t.blocks.of("additional_prior"):
        if block.asked:
            continue  # that of a nuisance catchability
        if not (weight := block.number("multiplier", 1)):
            block.ignore(*block.entries)
            t.result.passes_over(f"{block}, whose multiplier is zero.")
        elif block.type == "element_difference":
            firsts, seconds = (_labels(t, block, key) for key in ("parameter", "second_parameter"))
            if len(firsts) != len(seconds):
                raise block.place.error("compares two parameters of different lengths. Correct it.")
            pairs = list(zip(firsts, seconds, strict=True))
            for number, (first, second) in enumerate(pairs, 1):
                name = another_name(block.label + f"_{number}" * (len(pairs) > 1), t.section("penalties"))
                t.section("penalties")[name] = {"first": first, "second": second, "weight": weight}
        elif block.type in _PENALTIES:
            _penalise_year_classes(t, block, weight)
        else:
            t.blocks.refuse(block, f"the additional prior {block.type}", "type")


def _labels(t: Translator, block: Block, key: str) -> list[str]:
    found = ADDRESS.fullmatch(address := block.word(key))
    if found and found[1].lower() == "selectivity" and found[3].lower() == "values":
        ages = expand(found[4], block.at(key)) if found[4] else list(map(str, t.partition.ages))
        return [f"{t.curve(found[2], block, key)}[{age}]" for age in ages]
    cells = cells_at(t, address, block.at(key))
    if not all(cell in t.labels for cell in cells):
        t.blocks.refusals.add(
            block.at(key), "a penalty on a difference that is not of estimated year classes or of curves"
        )
    return [t.labels[cell] for cell in cells if cell in t.labels]


def _penalise_year_classes(t: Translator, block: Block, weight: float) -> None:
    cells = set(cells_at(t, block.word("parameter"), block.at("parameter")))
    for process, table in t.deviations.items():
        if not (
            years := [
                year for year, cell in year_classes(t, process).items() if cell in cells and year in t.partition.years
            ]
        ):
            continue
        if years != list(range(years[0], years[-1] + 1)) or _PENALTIES[block.type] in table:
            t.blocks.refuse(block, f"{block.type} over years with gaps, or a second one on the same year classes")
            return
        if block.type == "vector_average" and block.number("k") == 1 and block.word("method", "k").lower() == "k":
            table["mean_penalty"] = {"weight": weight, "years": [years[0], years[-1]]}
            return
        if block.type == "vector_smoothing" and block.switch("log_scale", False):
            years = years[max(block.whole("lower_bound", 1), 1) - 1 : block.whole("upper_bound", 0) or None] or years
            table["smoothing_penalty"] = {
                "weight": weight,
                "years": [years[0], years[-1]],
                "order": block.whole("r", 2),
            }
            return
    if all(cell.is_fixed_at(cell.value) for cell in cells):
        block.ignore(*block.entries)
        t.result.passes_over(f"{block}, a penalty on fixed values.")
    else:
        t.blocks.refuse(block, f"{block.type} that is not on the mean of one, or the logs, of year classes", "type")
