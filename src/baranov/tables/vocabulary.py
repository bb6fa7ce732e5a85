"""The usual headings in English, French and Spanish. They count only where no heading is a column's own name."""

import re
import unicodedata
from functools import lru_cache

from baranov.tables.layout import Column

_CATCH = (
    "catch catches landing landings landed yield removals harvest production capture captures prise prises "
    "debarquement debarquements debarque debarques captura capturas desembarque desembarques desembarco desembarcos "
    "descarga descargas produccion"
)
_WEIGHT = "weight wt poids peso"
_COUNT = (
    "n no nb nbr num number numbers count counts frequency freq nombre nombres effectif effectifs frequence numero "
    "numeros frecuencia cantidad conteo individuals individus individuos ejemplares"
)
_FLEET = (
    "fleet fleets gear gear_type fishery metier source flotte flottille flottilles engin engin_peche pecherie flota "
    "flotas arte arte_pesca pesqueria fuente origen origine"
)
_SURVEY = "survey series campagne serie campana crucero"
_HEADINGS = {
    "year": "year years yr yrs yy yyyy fishing_year fish_year fyear calendar_year an ans annee annees annee_peche "
    "ano anos anio anno agno ano_pesca ano_pesquero",
    "age": "age ages age_class age_group ageclass classe_age groupe_age edad edades clase_edad grupo_edad",
    "length": "length lengths len lngt size fork_length standard_length carapace_length carapace_width shell_height "
    "mantle_length tl fl lt lf length_class length_bin length_group size_class size_bin bin class lngt_class longueur "
    "longueurs longueur_fourche taille tailles classe_taille classe_longueur classe talla tallas longitud "
    "longitud_furcal longitud_horquilla clase_talla clase",
    "fleet": f"{_FLEET} {_SURVEY}",
    "index": f"index indice name nom {_SURVEY} {_FLEET}",
    "value": "value values index indices cpue lpue catch_rate abundance abundance_index biomass biomass_index "
    "cpue_index survey_index estimate est obs observed mean valeur indice pue abondance indice_abondance biomasse "
    "indice_biomasse rendement valor abundancia indice_abundancia biomasa indice_biomasa rendimiento",
    "number": f"{_COUNT} fish n_fish number_fish nombre_poissons nombre_individus numero_peces numero_individuos "
    "no_at_length n_at_length number_at_length numbers_at_length no_at_age n_at_age number_at_age numbers_at_age "
    "numero_ejemplares proportion proportions prop percent percentage pourcentage proporcion porcentaje",
    "effort": "effort fishing_effort effort_peche esfuerzo esfuerzo_pesquero",
    "cv": "coefficient_variation coeficiente_variacion cpue_cv cv_cpue index_cv cv_index",
    "se": "se stderr std_err std_error standard_error cpue_se se_cpue index_se se_index erreur_type erreur_standard "
    "error_estandar error_tipico ee",
    "sample_size": "effective_sample_size neff n_eff nsamp taille_echantillon tamano_muestra",
    "weight_kg": "weight mean_weight wt poids poids_moyen peso peso_medio",
    "maturity": "mat proportion_mature maturite madurez",
    "natural_mortality": "m mortalite_naturelle mortalidad_natural",
    "length_cm": "mean_length length longueur longueur_moyenne taille talla talla_media longitud",
    # Columns that split a year's rows.
    "sex": "sex gender sexe sexo",
    "quarter": "quarter qtr q trimestre trim",
    "month": "month mon mois mes",
    "season": "season fishing_season saison saison_peche temporada temporada_pesca semester semestre",
    "date": "date sampling_date sample_date landing_date fecha time period periode periodo campagne campana",
    "unit": "unit units unit_measure unit_measurement uom unite_mesure unidad_medida unite unites unidad unidades",
}
_HEADINGS |= {
    "source": _HEADINGS["fleet"],
    "category": _HEADINGS["sex"],
    "survey": "survey surveys campagne campana crucero acoustic acoustique acustico",
    "stock_weight_kg": _HEADINGS["weight_kg"],
}
_KNOWN = {name: frozenset(headings.split()) for name, headings in _HEADINGS.items()}
_FILLERS = frozenset(
    re.findall(
        r"\w+",
        "of the in de du des d l la a en del total totals totale totales annual annuel annuelle annuelles anual "
        "anuales nominal nominale nominales reported standardised standardized standardisee estandarizada "
        "relative relativa",
    )
)
_LAST_UNITS = frozenset(("mm", "cm", "kg", "g", "years", "ans", "anos", "000", "thousands", "millions"))
_MIDDLE = re.compile(
    r"\bmid(dle|point|length|len)?s?\b|\bcent(re|er|ro|ral|rale)s?\b|\bmilieux?\b"
    r"|point median|puntos? medios?|marcas?\b"
)
_LOWER = re.compile(r"\blower\b|\binferieures?\b|\binferior(es)?\b")
_OF_A_CLASS = re.compile(r"\b(points?|bounds?|limits?|edges?|bornes?|limites?)\b")
_LOG = re.compile(r"(log|ln)(scale)?(se|sd|sigma|stderr)|(se|sd|sigma|stderr|standarderror)(log|ln)(scale|cpue|index)?")
# Measurements that stand beside a catch or an index, and are neither.
_OTHER_MEASURES = frozenset(
    re.findall(
        r"\w+",
        "effort esfuerzo hooks hours days trips tows hauls sets vessels boats price prix precio eur euros usd tac "
        "quota cuota discard discards rejets descartes cv se sd var variance lower upper lo hi lcl ucl lci uci ci log "
        "ln temperature sst depth",
    )
)
# What is recorded of a single fish, or of the haul that it came from.
_OF_A_FISH = frozenset(
    re.findall(
        r"\w+",
        f"{_WEIGHT} id code specimen otolith tag sample echantillon muestra haul tow set trait lance station estacion "
        "trip maree marea vessel stratum strata area zone zona lat latitude lon long longitude depth profondeur "
        "profundidad day jour dia maturity maturite madurez stage stade age edad length longueur taille talla",
    )
)
_PARTS = {
    "quarter": re.compile(r"(q|t|qtr|quarter|trim|trimestre) ?[1-4]"),
    "month": re.compile(
        r"jan(uary|v|vier)?|ene(ro)?|feb(ruary|rero)?|fev(r|rier)?|mar(ch|s|zo)?|apr(il)?|avr(il)?|abr(il)?|mayo?|mai"
        r"|jun(e|io)?|juin|jul(y|io)?|juil(let)?|aug(ust)?|aout?|ago(sto)?|sep(t|tember|tembre|tiembre)?"
        r"|oct(ober|obre|ubre)?|nov(ember|embre|iembre)?|dec(ember|embre)?|dic(iembre)?"
    ),
    "sex": re.compile(
        r"[mfhui]|(fe)?males?|femelles?|machos?|hembras?|unsexed|unknown|undetermined|indetermines?|indeterminados?"
    ),
}


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, parted by spaces."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text[:300])))


def unaccented(text: str) -> str:
    """In lower case, with words that were run together, as in CatchKg, set apart."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z]|k[gt]s?\b)", " ", letters).casefold()


@lru_cache(maxsize=4096)
def _stem(heading: str) -> str:
    """A heading without its unit and its small words."""
    found = [word for word in plain(re.sub(r"[(\[].*", "", heading)).split() if word not in _FILLERS]
    return "_".join(found[:-1] if len(found) > 1 and found[-1] in _LAST_UNITS else found)


def means(heading: str, name: str) -> bool:
    """Whether a heading is a usual one for the column of this name."""
    if name == "se_log":
        return bool(_LOG.fullmatch(plain(heading).replace(" ", "")))
    if name == "length" and class_point(heading):
        rest = _stem(_OF_A_CLASS.sub("", _LOWER.sub("", _MIDDLE.sub("", plain(heading)))))
        return rest in ("", "mm", "cm") or rest in _KNOWN[name]
    if name in ("se", "cv") and (re.search("%|percent|pct", heading.lower()) or means(heading, "se_log")):
        return False
    return _stem(heading) in _KNOWN.get(name, ())


def is_known(heading: str, column: Column) -> bool:
    return names_catch(heading) if column.name == "catch_t" else means(heading, column.name)


def names_catch(heading: str) -> bool:
    return any(word in _CATCH.split() for word in plain(heading).split()[:2])


def without_catch(heading: str) -> str:
    """What a heading says besides that it is a catch: 'trawl' of 'Total trawl landings', nothing of 'Poids'."""
    generic = {*_CATCH.split(), *_WEIGHT.split(), *_FILLERS, "live", "vif", "vivo", "quantity", "quantite", "tonnage"}
    return " ".join(word for word in plain(heading).split() if word not in generic)


def class_point(text: str) -> str | None:
    """Which point of a class a heading or title says that its lengths are."""
    return "midpoints" if _MIDDLE.search(plain(text)) else "lower_bounds" if _LOWER.search(plain(text)) else None


def is_other_measure(heading: str) -> bool:
    return not _OTHER_MEASURES.isdisjoint(plain(re.sub(r"[(\[/].*|[ _](per|par|por)[ _].*", "", heading)).split())


def describes_a_fish(heading: str) -> bool:
    found = plain(heading).split()
    return "at" not in found and not _OF_A_FISH.isdisjoint(found) and not {*_COUNT.split()} - {"no"} & {*found}


def part_named(heading: str) -> str | None:
    """The split of which a heading such as Q1, March or Females is one part."""
    return next((split for split, pattern in _PARTS.items() if pattern.fullmatch(plain(heading))), None)
