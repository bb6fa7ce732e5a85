"""Casal2's categories and time steps, and our names for them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from baranov.common.limits import MAX_AGES, MAX_CATEGORIES, MAX_SEASONS, MAX_YEARS
from baranov.formats.casal2.blocks import Block, Blocks
from baranov.formats.translation import Document, usable_names

# The order of events in one of our seasons.
_RANKS = {"ageing": 0, "recruitment": 1, "transition": 2, "mortality": 3}
PROCESSES = {
    "ageing": "ageing",
    "recruitment_beverton_holt": "recruitment",
    "recruitment_ricker": "recruitment",
    "transition_category": "transition",
    "mortality_instantaneous": "mortality",
    "mortality_instantaneous_retained": "mortality",
}


class Partition:
    """A category is known by its name in the file."""

    def __init__(self, blocks: Blocks) -> None:
        model, block = blocks.get("model"), blocks.get("categories")
        self.years = range(model.whole("start_year"), model.whole("final_year") + 1)
        self.ages = range(model.whole("min_age"), model.whole("max_age") + 1)
        if not (
            0 < len(self.years) <= MAX_YEARS and len(self.ages) > 1 and 0 <= self.ages[0] <= self.ages[-1] < MAX_AGES
        ):
            raise model.place.error("has years or ages that are out of order, or far too many. Correct them.")
        self.traits, self.names = block.word("format").split("."), block.words("names")
        if not 0 < len(set(self.names)) == len(self.names) <= MAX_CATEGORIES or any(
            len(name.split(".")) != len(self.traits) for name in self.names
        ):
            raise block.at("names").error(
                f"needs up to {MAX_CATEGORIES} different names, each with the parts of `format`. Correct them."
            )
        pairs = list(
            dict.fromkeys((place, label) for name in self.names for place, label in enumerate(name.split(".")))
        )
        # A trait with one label tells nothing apart.
        pairs = [pair for pair in pairs if sum(other[0] == pair[0] for other in pairs) > 1]
        self._ours = dict(zip(pairs, usable_names(label for _, label in pairs), strict=True))

    def labels(self, name: str) -> list[str]:
        return [self._ours[pair] for pair in enumerate(name.split(".")) if pair in self._ours]

    @property
    def table(self) -> Document:
        traits, table, count = (
            usable_names((trait.lower() for trait in self.traits), ("only",)),
            dict[str, list[str]](),
            1,
        )
        for (place, _), label in self._ours.items():
            table.setdefault(traits[place], []).append(label)
        for labels in table.values():
            count *= len(labels)
        return table | (
            {"only": [".".join(self.labels(name)) for name in self.names]} if count > len(self.names) else {}
        )

    def groups(self, block: Block, key: str) -> list[list[str]]:
        """Those joined by + are one group."""
        groups: list[list[str]] = []
        for word in block.words(key):
            # Within one pattern, a + lists labels as a comma does.
            parts = (
                [word.strip("+").replace("+.", ".").replace("+", ",")]
                if word.count("=") == 1
                else word.removesuffix("+").split("+")
            )
            names = [name for part in parts for name in self.matching(part, block, key)]
            groups += [names] if "+" in word else [[name] for name in names]
        return groups

    def named(self, block: Block, key: str) -> list[str]:
        return [name for group in self.groups(block, key) for name in group]

    def matching(self, word: str, block: Block, key: str) -> list[str]:
        trait, _, pattern = word.rpartition("=")
        parts = pattern.split(".")
        if trait in self.traits:
            parts = [pattern if one == trait else "*" for one in self.traits]
        parts = ["*"] * len(self.traits) if parts == ["*"] else parts
        found = [
            name
            for name in self.names
            if len(parts) == len(self.traits)
            and all(part == "*" or label in part.split(",") for part, label in zip(parts, name.split("."), strict=True))
        ]
        if not found:
            raise block.at(key).error(f"'{word}' is no category. Correct it.")
        return found

    def selectors(self, names: Iterable[str], among: Sequence[str] | None = None) -> list[str]:
        """The shortest of our selectors that together pick these categories out from some, by default from all."""
        wanted, found, covered = set(names), list[str](), set[str]()
        for name in (name for name in self.names if name in wanted):
            for labels in (
                one for size in range(len(self.traits) + 1) for one in combinations(self.labels(name), size)
            ):
                picked = {other for other in among or self.names if set(labels) <= set(self.labels(other))}
                if name not in covered and picked <= wanted - covered:
                    found.append(".".join(labels))
                    covered |= picked
        return found

    def selector(self, names: Iterable[str], among: Sequence[str] | None = None) -> str | list[str] | None:
        found = self.selectors(names, among)
        return found if len(found) > 1 else found[0] or None

    def by_category[T](self, values: dict[str, T], among: Sequence[str] | None = None) -> dict[str, T]:
        """By selector, with categories that have the same value together. The selector of all is empty."""
        kinds = [value for place, value in enumerate(values.values()) if value not in list(values.values())[:place]]
        return {
            one: kind
            for kind in kinds
            for one in self.selectors((name for name in values if values[name] == kind), among)
        }


@dataclass
class Season:
    """A time step, or the part of one whose processes are in our order."""

    name: str
    step: int
    processes: dict[str, list[Block]] = field(default_factory=dict)


class Cycle:
    def __init__(self, blocks: Blocks) -> None:
        model, self.seasons = blocks.get("model"), list[Season]()
        self.steps = model.words("time_steps")
        if len(set(self.steps)) < len(self.steps) or len(self.steps) > MAX_SEASONS:
            raise model.at("time_steps").error(f"needs up to {MAX_SEASONS} different steps. Correct them.")
        for step, (label, name) in enumerate(zip(self.steps, usable_names(self.steps), strict=True)):
            block, rank = blocks.get("time_step", label, model.at("time_steps")), -1
            self.seasons.append(Season(name := f"step{name}" if name[0].isdigit() else name, step))
            for process in (blocks.get("process", one, block.at("processes")) for one in block.words("processes", [])):
                if (kind := PROCESSES.get(process.type)) is None:
                    blocks.refuse(
                        process, "tagging" if "tag" in process.type else f"the process {process.type}", "type"
                    )
                    continue
                if _RANKS[kind] < rank or rank == _RANKS[kind] == _RANKS["mortality"]:
                    self.seasons.append(Season(f"{name}_{sum(one.step == step for one in self.seasons) + 1}", step))
                self.seasons[-1].processes.setdefault(kind, []).append(process)
                rank = _RANKS[kind]

    def having(self, kind: str) -> list[tuple[Season, Block]]:
        return [(season, block) for season in self.seasons for block in season.processes.get(kind, ())]

    def season(self, label: str, block: Block, key: str = "time_step") -> Season:
        """That of a step's mortality, about which Casal2 observes; or else its last."""
        if label not in self.steps:
            raise block.at(key).error(f"'{label}' is not among the model's time_steps. Correct it.")
        own = [one for one in self.seasons if one.step == self.steps.index(label)]
        return next((one for one in own if "mortality" in one.processes), own[-1])

    def moment(self, block: Block) -> Document:
        method = block.word("time_step_proportion_method", "weighted_sum").lower()
        if method not in ("weighted_sum", "weighted_product"):
            raise block.at("time_step_proportion_method").error(
                f"'{method}' is not weighted_sum or weighted_product. Correct it."
            )
        step = self.season(block.word("time_step"), block).name
        return {
            "step": step,
            "proportion": block.number("time_step_proportion", 0.5),
            "between": "exponential" if method == "weighted_product" else None,
        }
