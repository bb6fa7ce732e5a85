"""What the parts of a CASAL model's restatement share: its categories, its curves and its parameters' addresses."""

from dataclasses import dataclass, field
from itertools import chain, product, repeat

from baranov.common.limits import MAX_CATEGORIES
from baranov.formats.casal2.blocks import Block, Blocks, Cell, Entry
from baranov.formats.translation import Translation

# For each of CASAL's curves: Casal2's type, the keys of its fixed numbers, and those of the ones that can be estimated.
_OGIVES: dict[str, tuple[str, tuple[str, ...], tuple[str, ...]]] = {
    "constant": ("constant", (), ("c",)),
    "knife_edge": ("knife_edge", ("e",), ()),
    "logistic": ("logistic", (), ("a50", "ato95")),
    "logistic_capped": ("logistic", (), ("a50", "ato95", "alpha")),
    "logistic_producing": ("logistic_producing", ("l", "h"), ("a50", "ato95")),
    "double_normal": ("double_normal", (), ("mu", "sigma_l", "sigma_r")),
    "double_normal_capped": ("double_normal", (), ("mu", "sigma_l", "sigma_r", "alpha")),
    "double_exponential": ("double_exponential", ("x1", "x2"), ("x0", "y0", "y1", "y2")),
    "allvalues": ("all_values", (), ("v",)),
    "allvalues_bounded": ("all_values_bounded", ("l", "h"), ("v",)),
}
ONE = "One"
_WHO = ("male", "female", "mature", "immature", "male_mature", "male_immature", "female_mature", "female_immature")


@dataclass
class Restatement:
    """`commands` and `settings` are CASAL's, and `blocks` Casal2's. A category is its label for each trait."""

    commands: Blocks
    settings: Block
    blocks: Blocks
    result: Translation
    aliases: dict[str, list[Cell]] = field(default_factory=dict)
    traits: dict[str, list[str]] = field(default_factory=dict)
    categories: list[dict[str, str]] = field(default_factory=list)
    _ogives: dict[tuple[Block, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        settings = self.settings
        self.traits = {
            "stock": self._names("stock"),
            "area": self._names("area"),
            "sex": ["male", "female"] if settings.switch("sex_partition", False) else ["both"],
            "maturity": ["immature", "mature"] if settings.switch("mature_partition", False) else ["any"],
        }
        if not 0 < len(self.traits["stock"]) * len(self.traits["area"]) <= MAX_CATEGORIES:
            raise settings.at("n_areas").error(
                f"needs from 1 to {MAX_CATEGORIES} areas and stocks together. Correct it."
            )
        keys = [settings.words(f"exclusions_{key}", []) for key in ("char1", "val1", "char2", "val2")]
        if len(set(map(len, keys))) > 1 or not {*keys[0], *keys[2]} <= self.traits.keys():
            raise settings.at("exclusions_char1").error(
                "needs four lists of one length, of stock, area, sex or maturity. Correct them."
            )
        every = [dict(zip(self.traits, labels, strict=True)) for labels in product(*self.traits.values())]
        self.categories = [
            one for one in every if not any(one[a] == x and one[b] == y for a, x, b, y in zip(*keys, strict=True))
        ]
        one = self.add("selectivity", ONE, settings, type="constant", c=1)
        one.is_used = True
        one.ignore("type", "c")

    def _names(self, trait: str) -> list[str]:
        names, count = self.settings.words(f"{trait}_names", [trait]), self.settings.whole(f"n_{trait}s", 1)
        if len(set(names)) != count or len(names) != count:
            raise self.settings.at(f"n_{trait}s").error(f"needs {count} different names in @{trait}_names. Give them.")
        return names

    def areas(self, cycle: Block, key: str, count: int) -> list[str]:
        """They need not be named where there is only one."""
        return cycle.spread(key, cycle.words(key, None if count and len(self.traits["area"]) > 1 else [""]), count)

    def add(self, kind: str, label: str, like: Block, **keys: object) -> Block:
        return self.blocks.add(kind, label, like.place).put(**keys)

    def having(self, by: Block, **labels: str | None) -> list[dict[str, str]]:
        """A label of a trait that the model does not have means nothing."""
        wanted = {trait: label for trait, label in labels.items() if label and len(self.traits[trait]) > 1}
        if not (found := [one for one in self.categories if wanted.items() <= one.items()]):
            raise by.place.error(f"{by} names fish that the model lacks: {', '.join(wanted.values())}. Correct it.")
        return found

    def alias(self, command: Block, key: str, cells: list[Cell]) -> list[Cell]:
        """The cells that an address stands for, which are these unless it has some already."""
        cells = self.aliases.setdefault(f"{command.kind}{f'[{command.label}]' * bool(command.label)}.{key}", cells)
        if command.kind == "maturation" and not command.label:
            self.aliases[f"maturation[1].{key}"] = cells
        return cells

    def cells(self, command: Block, key: str, default: list[float] | None = None) -> list[Cell]:
        return self.alias(command, key, command.cells(key, default))

    def ogive(self, command: Block, key: str) -> str:
        """The label of the curve that a key gives."""
        if (command, key) in self._ogives:
            return self._ogives[command, key]
        label = command.label if command.label and command.kind != "maturation" else command.kind + command.label
        label = "_".join([label, *(part for part in key.split("_") if part not in ("all", "rates", "ogive"))])
        while self.blocks.find("selectivity", label) is not None:
            label += f"_{command.kind}"
        words, place = command.words(key), command.at(key)
        by_length = words[:1] == ["size_based"]
        form = next(iter(words[by_length:]), "")
        if form not in _OGIVES:
            self.blocks.refusals.add(place, f"the ogive {form}")
            return ONE
        (kind, fixed, free), numbers = _OGIVES[form], Entry(words, place).numbers(1 + by_length)
        named = zip(numbers[len(fixed) :], chain(free, repeat("v")), strict=False)
        cells = self.alias(command, key, [Cell(value, place, f"{label}_{name}") for value, name in named])
        if len(numbers) < len(fixed) + len(free) or (free != ("v",) and len(cells) != len(free)):
            raise place.error(f"has {len(numbers)} numbers, which is not what {form} takes. Correct it.")
        own = {"v": cells} if free == ("v",) else dict(zip(free, cells, strict=True))
        if (
            kind == "double_exponential"
            and not by_length
            and numbers[0] != (youngest := self.settings.whole("min_age"))
        ):
            self.result.differs(
                f"The x1 of {label} is the youngest age, {youngest}, as CASAL takes it to be whatever is written."
            )
            numbers[0] = youngest
        self._ogives[command, key] = label
        block = self.blocks.add("selectivity", label, place).put(
            type=kind, length_based=by_length, intervals=self.settings.whole("n_quant", 5)
        )
        block.put(**dict(zip(fixed, numbers, strict=False)), **own)
        if "shift_E" in command:
            self._shift(command, own.get("a50") or own.get("mu"))
        return label

    def _shift(self, command: Block, location: object) -> None:
        if not isinstance(location, Cell):
            self.commands.refuse(command, "a shift of an ogive that has no a50 or peak", "shift_E")
            return
        years = command.wholes("shift_years")
        values = dict(zip(years, command.numbers("shift_E", count=len(years)), strict=True))
        location.varying = {"covariate": {"slope": self.cells(command, "shift_a")[0], "values": values}}

    def _exists(self, who: str) -> bool:
        return set(who.split("_")) <= {*self.traits["sex"], *self.traits["maturity"]}

    def ogives(self, command: Block, categories: list[dict[str, str]], prefix: str = "") -> list[str]:
        """For each category, from keys such as `all`, `male` and `female_mature`."""
        found = []
        # Those for fish that are not met here.
        command.ignore(*(f"{prefix}{who}" for who in _WHO if command.kind == "selectivity" and self._exists(who)))
        for one in categories:
            keys = [prefix + who for who in (f"{one['sex']}_{one['maturity']}", one["sex"], one["maturity"], "all")]
            if (key := next((key for key in keys if key in command), None)) is None:
                raise command.place.error(
                    f"{command} has no ogive for {one['sex']} fish. Add {keys[-1]}, or one for each kind of fish."
                )
            found.append(self.ogive(command, key))
        return found


def names(categories: list[dict[str, str]]) -> list[str]:
    return [".".join(label.replace(".", "_") for label in one.values()) for one in categories]
