"""Each stock's categories and recruitment parameters, and when in the year it spawns and recruits."""

from dataclasses import dataclass

from baranov.config.context import InputContext
from baranov.models.age.categories import Categories
from baranov.models.age.deviations import YearClasses, read_year_classes
from baranov.models.age.fleets import Fishing
from baranov.models.age.movement import Move
from baranov.models.age.parameters import Catalogue
from baranov.models.age.schema import AgeSettings, Recruitment, Stock
from baranov.models.age.timing import Instant, Year


@dataclass(frozen=True, eq=False)
class Population:
    """A stock. The names of its parameters start with `prefix`, which is empty under [recruitment]."""

    key: str
    prefix: str
    stated: Recruitment
    categories: list[int]
    spawners: list[int]
    # For each category that gets recruits: the parameters to whose product its share is in proportion.
    shares: dict[int, list[str]]
    year_classes: YearClasses | None

    @property
    def name(self) -> str:
        return self.prefix.removesuffix("_")

    @property
    def size(self) -> str:
        """The name of B0, or of R0 if that is what the file states."""
        return self.prefix + ("b0" if self.stated.r0 is None else "r0")


@dataclass(frozen=True)
class Cycle:
    ageing: int
    recruitment: int
    spawning: Instant
    lag: int  # years from spawning to recruitment
    spawns_after_fishing: bool
    # Whether a year's SSB is that of the fish already there when its recruits enter, as it must be without a lag.
    spawns_first: bool

    @property
    def spawning_season(self) -> int:
        """In the kernel."""
        return self.recruitment if self.spawns_first else self.spawning.season

    @property
    def spawning_power(self) -> float:
        """Of the share that the season's fishing leaves."""
        if self.spawns_first or not self.spawning.proportion:
            return 0.0
        return self.spawning.proportion if self.spawning.between == "exponential" else 1.0

    @property
    def years_since_entry(self) -> int:
        """For the youngest age, at the start of a year."""
        return int(0 < self.ageing <= self.recruitment)


def read_cycle(
    context: InputContext, settings: AgeSettings, year: Year, youngest: int, fishing: Fishing, moves: list[Move]
) -> Cycle:
    timing = settings.timing
    ageing, entry = year.season("timing.ageing", timing.ageing), year.season("timing.recruitment", timing.recruitment)
    spawning = year.instant("timing.spawning", timing.spawning)
    if spawning.between == "fished":
        raise context.error("timing.spawning.between", 'must be "linear" or "exponential" here. Change it.')
    usual = youngest + (entry < ageing <= spawning.season) - (spawning.season < ageing <= entry)
    lags = {usual if stated.lag is None else stated.lag for stated in settings.recruitments.values()}
    if len(lags) > 1 or min(lags) < 0:
        raise context.error(
            "timing", "leaves the lag from spawning to recruitment below zero, or unlike between stocks. Set `lag`."
        )
    fished = [one.season for one in fishing.removals if one.season < spawning.season + (spawning.proportion > 0)]
    spawns_first = (lag := lags.pop()) == 0 and spawning.season >= entry
    upsets = [
        *(season for season in fished if season >= entry),
        *(s for s in (ageing, *(m.season for m in moves)) if entry < s <= spawning.season),
    ]
    if spawns_first and upsets:
        raise context.error(
            "timing.spawning", "follows the fishing of the recruits that it produces. Set recruitment.lag = 1."
        )
    return Cycle(ageing, entry, spawning, lag, bool(fished), spawns_first)


def read_stocks(
    context: InputContext, settings: AgeSettings, categories: Categories, catalogue: Catalogue, ages: int
) -> list[Population]:
    stocks, labels = [], {label for trait in categories.traits.values() for label in trait}
    for key, stated in settings.recruitments.items():
        name = key.partition(".")[2]
        prefix, selector = f"{name}_" * bool(name), stated.categories if isinstance(stated, Stock) else None
        own = categories.select(f"{key}.categories", selector or (name if name in labels else None))
        for setting in ("b0", "r0", "steepness", "initial_depletion", "regime"):
            if (value := getattr(stated, setting)) is not None and (setting, value) != ("initial_depletion", 1):
                catalogue.add(prefix + setting, f"{key}.{setting}", value, may_vary=setting == "regime")
        spawners = [c for c in categories.select(f"{key}.spawners", stated.spawners) if c in own]
        classes = None
        if stated.deviations is not None:
            classes = read_year_classes(catalogue, f"{key}.deviations", prefix, stated.deviations, ages)
        shares = _shares(categories, catalogue, key, prefix, stated, own)
        stocks.append(Population(key, prefix, stated, own, spawners, shares, classes))
    if sorted(c for stock in stocks for c in stock.categories) != list(range(len(categories))):
        raise context.error(
            "stocks", "every category must belong to exactly one stock. Give each stock its `categories`."
        )
    return stocks


def _shares(
    categories: Categories, catalogue: Catalogue, key: str, prefix: str, stated: Recruitment, own: list[int]
) -> dict[int, list[str]]:
    by_traits: dict[frozenset[str], dict[int, str]] = {}
    for selector, value in (stated.shares or {}).items():
        place = f"{key}.shares.{selector}"
        name = catalogue.add(f"{prefix}share_{selector.replace('.', '_')}", place, value, may_vary=True)
        labels = set(categories.labels(place, selector))
        traits = frozenset(trait for trait, members in categories.traits.items() if labels & set(members))
        by_traits.setdefault(traits, {}).update(dict.fromkeys(categories.select(place, selector), name))
    shares = {
        c: [names[c] for names in by_traits.values()] for c in own if all(c in names for names in by_traits.values())
    }
    for names in by_traits.values():
        _check_lone_share(catalogue, set(names.values()), [categories.names[c] for c in own if c not in names])
    if not shares:
        raise categories.context.error(f"{key}.shares", "gives no recruits to any category of the stock. Correct it.")
    for column, trait in enumerate(categories.traits):
        labels = {categories.members[c][column] for c in shares}
        if len(labels) > 1 and trait != "sex" and not any(trait in traits for traits in by_traits):
            raise categories.context.error(
                f"{key}.shares",
                f"does not say how recruits are shared among {', '.join(sorted(labels))}. "
                "Give a share to each that gets any.",
            )
    return shares


def _check_lone_share(catalogue: Catalogue, names: set[str], left_out: list[str]) -> None:
    """Shares are relative, so `north = 0.6` alone would put every recruit in the north."""
    name, *others = names
    if left_out and not others and catalogue.stated[name] != 1:
        raise catalogue.context.error(
            catalogue.keys[name],
            f"is the only share of its kind, so {', '.join(left_out)} would get no recruits whatever its value. "
            "Give the others a share too, or write 1 here.",
        )
