"""A catch table's unit, from its headings, its title, its column of units or the assessment file."""

from collections.abc import Sequence
from pathlib import Path

from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.tables.conventions import Conventions
from baranov.tables.headers import Body
from baranov.tables.layout import HEADING, UNIT, Column, fold, split_unit
from baranov.tables.masses import TONNES, Mass, stated_mass, without_mass
from baranov.tables.vocabulary import plain, without_catch
from baranov.tables.wide import Record

_WORDS = {
    1.0: "tonnes",
    1e-3: "kilograms",
    1e3: "thousands of tonnes",
    1e6: "millions of tonnes",
    TONNES["lb"]: "pounds",
}


def tonnes_in_a_unit(
    body: Body, records: list[Record], names: Sequence[str], conventions: Conventions, notes: list[Note]
) -> list[float]:
    """For each record, the factor that makes its catch tonnes. Fleets' names lose their units, in place."""
    layout, expected = body.header.layout, {fold(name) for name in names}
    catch, fleet = layout["catch_t"], layout.named_by
    counted = next((column for column in layout.columns if column.name == "catch_n"), None)
    title, factors = _title(body), []
    known: dict[tuple[str, ...], float | None] = {}
    present = {fold(record[fleet]) for _, record in records if fleet}
    unmatched = [name for name in names if fold(name) not in present]
    for place, record in records:
        label = record[fleet] if fleet else ""
        said = record.pop(HEADING, ""), label, record.pop(UNIT, "")
        if fleet and fold(label) not in expected and _may_give_unit(*said[:2]):
            record[fleet] = _fleet_named(label, unmatched)
        if catch in record and said not in known:
            known[said] = _factor(body, place, said, title, counted, conventions, notes)
        if catch in record and known[said] is None and counted:
            record[counted] = record.pop(catch)
        factors.append(known.get(said) or 1.0)
    return factors


def _may_give_unit(heading: str, label: str) -> bool:
    """Under a heading that states the unit, a fleet called trawl_kg is only called that."""
    return heading == label or stated_mass(heading) is None


def _fleet_named(label: str, names: Sequence[str]) -> str:
    bare = without_mass(label) or label
    return next((name for name in names if plain(name) == without_catch(bare)), bare)


def _title(body: Body) -> str:
    """All the text around the data: the rows above, the sheet's name, and headings that stand over no catch."""
    header = body.header
    years = header.positions.get(header.layout["year"], [])
    loose = [header.cells[place] for place in header.others if not any(body.column(place))]
    sheet = Path(body.grid.source).name.partition("#")[2]
    around = [*body.titles, *(text for text in (*loose, *(header.cells[p] for p in years), sheet) if stated_mass(text))]
    return ", ".join(around)


def _factor(
    body: Body,
    place: int | str,
    said: tuple[str, str, str],
    title: str,
    counted: Column | None,
    conventions: Conventions,
    notes: list[Note],
) -> float | None:
    """None for a catch in numbers of fish."""
    grid, (heading, label, unit) = body.grid, said
    claims = {
        f"the heading '{heading}'": _of_heading(heading, label),
        # A fleet may be called 'boats over 10 tons'; only a unit that ends its name is the catch's.
        f"the name '{label}'": stated_mass(label, title=True)
        if label != heading and _may_give_unit(heading, label) and without_mass(label) != label
        else None,
        f"the unit '{unit}'": (stated_mass(f"({unit})") or Mass(None)) if unit else None,
        f"the title '{title[:150]}'": stated_mass(title, title=True),
    }
    stated = {source: mass for source, mass in claims.items() if mass is not None}
    if any(mass.fish for source, mass in stated.items() if not source.startswith("the title")):
        if counted is None:
            raise grid.error("gives the catch in numbers of fish, but this model needs its weight. Give tonnes.", place)
        return None
    if conventions.catch_unit is not None:
        stated["the key catch_unit"] = Mass(TONNES[conventions.catch_unit])
    sure = {source: mass.tonnes for source, mass in stated.items() if mass.tonnes is not None}
    if len(set(sure.values())) > 1:
        both = ", but ".join(f"{source} says {_words(factor)}" for source, factor in sure.items())
        raise grid.error(f"{both}. Correct the one that is wrong.")
    doubtful = [source for source in stated if source not in sure]
    # A heading that is clear settles a title that is not.
    if doubtful and conventions.catch_unit is None and not (sure and doubtful[0].startswith("the title")):
        raise _question(body, doubtful[0], counted, conventions)
    source, factor = next(iter(sure.items()), (None, 1.0))
    if source is None:
        other = stated_mass(Path(grid.source).stem) not in (None, Mass(1.0))
        text = "the catch is read as tonnes."
        note = grid.warning(f"{text} The file's name suggests another unit: check it.") if other else grid.info(text)
    elif factor == 1:
        return factor
    else:
        text = f"the catch is converted from {_words(factor)} to tonnes, as {source} says."
        note = grid.warning(f"{text} Check the totals.") if source.startswith("the title") else grid.info(text)
    notes += [note] * (note not in notes)
    return factor


def _of_heading(heading: str, label: str) -> Mass | None:
    if heading == label or not heading:
        return stated_mass(heading)
    # Brackets that hold no known unit may hold an unknown one.
    bracketed = heading.endswith((")", "]")) and without_catch(split_unit(heading)[1] or "")
    return stated_mass(heading) or (Mass(None) if bracketed else None)


def _words(factor: float) -> str:
    return _WORDS.get(factor, f"units of {factor:g} t")


def _question(body: Body, source: str, counted: Column | None, conventions: Conventions) -> InputError:
    remedy = "Convert the catch to tonnes, and head it catch_t."
    if conventions.stated_in:
        remedy = (
            f"If it is metric tonnes, add {conventions.setting('catch_unit', 't')}; write kg for kilograms, kt for "
            "thousands of tonnes or lb for pounds. Convert any other weight to tonnes, and say so in its place."
        )
    fish = " For a catch in numbers, give single fish under the heading catch_n, or as in 'trawl (fish)'."
    return body.grid.error(f"{source} leaves the catch's unit in doubt. {remedy}{fish if counted else ''}")
