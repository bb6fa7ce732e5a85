"""The unit of weight that a heading or a title states, in English, French or Spanish."""

import re
from functools import lru_cache
from typing import NamedTuple

from baranov.tables.vocabulary import names_catch, unaccented, without_catch

TONNES = {"t": 1.0, "kg": 1e-3, "kt": 1e3, "lb": 0.45359237e-3}

_BASES: dict[str, float | None] = {
    r"t|tm|mt|tn|tonn|tonne[ns]?|toneladas?": 1.0,
    r"kgs?|kilos?|kilogram(me|o)?s?": 1e-3,
    r"kt|ktonnes?|kilotonnes?|kilotoneladas?|kmt": 1e3,
    r"lbs?|pounds|livres|libras": TONNES["lb"],
    r"grams|grammes|gramos": 1e-6,
    # A ton may be short, long or metric.
    r"k?tons?|kilotons?|megatonnes?|cwt|hundredweights?|quint(al|als|ales|aux)|bushels|boxes|baskets|cajas": None,
}
_MULTIPLES = {
    r"hundreds?|centaines?|cientos": 1e2,
    r"thousands?|thous?|th?sd|milliers?|millares|milhares|tausend|tusen": 1e3,
    r"millions?|millon(es)?|mio": 1e6,
}
# These mean something else unless a unit follows: 200 miles.
_PREFIXES = {"miles": 1e3, "mil": 1e3, "mille": 1e3, "k": 1e3, "m": None, "mm": None}
_REWRITTEN = {
    r"10 ?(\^|\*\*|e) ?3(?!\d)|(?<!\d)1e\+?0?3(?!\d)": " thousand ",
    r"10 ?(\^|\*\*|e) ?6(?!\d)|(?<!\d)1e\+?0?6(?!\d)": " million ",
    r"(?<!\d)(?<!\d[ ,.])(1[ ,.]?)?000[ ,.]?000s?(?!\d)": " million ",
    r"(?<!\d)(?<!\d[ ,.])(1[ ,.']?)?000('?s)?(?!\d)": " thousand ",
    r"metric[ _.]+ton(ne)?s?|tonnes?[ _.]+metriques?|(?<=\d)t\b": " t ",
    r"(?<=\()g(?=\))|(?<=catch )g$|(?<=landings )g$": "grams",
    r"(/ ?|\b(per|par|por) )(year|yr|y|annum|an|ano|quarter|month|season)\b": " ",
    r"(\ben |\()mil(es)?(?=\)|$)": " thousand ",
}
_COUNTED = re.compile(
    r"(\b(in|en)\b|\() ?(numbers?|nombres?|numeros?|fish|pieces|piezas)\b|\b(numbers?|thousands?|millions?) of fish"
    r"|\b(individuals|individus|individuos|ejemplares)\b|\bde (poissons|peces)\)"
)
_LINKS = frozenset(("of", "de", "d", "x", "in", "en", "(", ",", "thousand"))
_PER = frozenset(("/", "per", "par", "por"))
_EFFORT = re.compile(r"\d+|h|hr|hour|day|tow|haul|hook|trip|set|km|nm|heure|jour|trait|maree|hora|dia|lance|marea|fish")
_LEADS = frozenset(("(", ",", "in", "en", "x", "unit", "units", "unite", "unidad", "unidades", "are", "weight"))


class Mass(NamedTuple):
    """`tonnes` in one of the stated unit, or None where the words leave doubt. `fish` if they speak of numbers."""

    tonnes: float | None
    fish: bool = False


def _normal(text: str) -> str:
    text = text[:2000].replace("\u00b3", "^3").replace("\u2076", "^6").replace("\u00d7", " x ")
    text = unaccented(text)
    text = re.sub(r"[\[{]", "(", text.replace("_", " "))
    for pattern, word in _REWRITTEN.items():
        text = re.sub(pattern, word, text)
    return text


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|[(,/]", re.sub(r"[:;=\u2013\u2014]| - ", ",", _normal(text)))


def _found[T](patterns: dict[str, T], tokens: list[str]) -> dict[int, T]:
    return {
        place: value
        for place, token in enumerate(tokens)
        for pattern, value in patterns.items()
        if re.fullmatch(pattern, token)
    }


def _in_a_rate(tokens: list[str], place: int) -> bool:
    """A price per kg, or kg per hour; but not a catch in kg per fleet."""
    before, (link, after) = ["", *tokens][place], [*tokens[place + 1 :], "", ""][:2]
    price = before in _PER - {"/"} or (before == "/" and not names_catch(["", "", *tokens][place]))
    return price or (link in _PER and bool(_EFFORT.fullmatch(after)))


@lru_cache(maxsize=4096)
def stated_mass(text: str, *, title: bool = False) -> Mass | None:
    """None if the text states no unit. In a title, a unit is sure only where it reads as that of the table."""
    tokens = _tokens(text)
    before = ["", *tokens]
    bases = {p: value for p, value in _found(_BASES, tokens).items() if not _in_a_rate(tokens, p)}
    if title:
        # 'TAC 5000 t' gives an amount, and not the table's unit.
        bases = {p: value for p, value in bases.items() if not (value == 1 and re.fullmatch("[2-9].*", before[p]))}
    multiples: dict[int, float | None] = {**_found(_MULTIPLES, tokens)}
    for place, token in enumerate(tokens):
        follows = place + 1 in bases or (tokens[place + 1 : place + 2] == ["de"] and place + 2 in bases)
        if follows and (token in _PREFIXES or re.fullmatch(r"10+|00+|10[36]", token)):
            multiples[place] = _PREFIXES.get(token)
    if _COUNTED.search(_normal(text)):
        return Mass(None, fish=not bases and not multiples)
    if not bases:
        return Mass(None) if multiples else None
    if len(set(bases.values())) > 1 or len(set(multiples.values())) > 1:
        return Mass(None)
    base, multiple = next(iter(bases.values())), next(iter(multiples.values()), 1.0)
    if base is None or multiple is None:
        return Mass(None)
    start, end = sorted((min(bases), min(multiples or bases)))
    # An unknown word before the unit, inside its brackets, may be a multiple in another language.
    if start > 1 and tokens[start - 2] == "(" and before[start] not in _LEADS and without_catch(before[start]):
        return Mass(None)
    led = start == 0 or before[start] in _LEADS or names_catch(before[start])
    if not _LINKS.issuperset(tokens[start + 1 : end]) or (title and not led):
        return None if base * multiple == 1 and not multiples else Mass(None)
    return Mass(base * multiple)


def stated_multiple(text: str) -> float | None:
    """The thousands or millions in which a title says that fish are counted."""
    tokens = _tokens(text)
    multiples = set(_found(_MULTIPLES, tokens).values())
    return multiples.pop() if len(multiples) == 1 and not _found(_BASES, tokens) else None


@lru_cache(maxsize=4096)
def without_mass(heading: str) -> str:
    """A heading up to its unit: 'Trawl' of 'Trawl (kg)' and of 'Trawl in thousands of tonnes'."""
    if stated_mass(heading) is None:
        return heading
    for gap in re.finditer(r"^|[\s_.,(\[]+|(?<=[a-z]{2})(?=[A-Z]|k[gt]s?\b)", heading[:200]):
        rest = _tokens(heading[gap.start() :])
        units = _found(_BASES, rest).keys() | _found(_MULTIPLES, rest).keys()
        bracket = "(" in gap[0] or "[" in gap[0]
        if (bracket and stated_mass(heading[: gap.start()]) is None) or all(
            place in units or word in _LINKS or word in _PREFIXES or _COUNTED.search(f"({word}")
            for place, word in enumerate(rest)
        ):
            return heading[: gap.start()]
    return heading
