"""What the parts of a Casal2 translation share, and the last pass, which puts numbers and priors where cells stand."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from baranov.formats.casal2.blocks import Block, Blocks, Cell
from baranov.formats.casal2.partition import Cycle, Partition
from baranov.formats.translation import Document, Estimated, Translation, another_name

# For each of Casal2's curves: our form, and our keys for its own.
_CURVES: dict[str, tuple[str, dict[str, str]]] = {
    "constant": ("flat", {"c": "height"}),
    "knife_edge": ("flat", {}),
    "logistic": ("logistic", {"a50": "a50", "ato95": "ato95"}),
    "inverse_logistic": ("descending", {"a50": "a50", "ato95": "ato95"}),
    "logistic_producing": ("maturing", {"a50": "a50", "ato95": "ato95"}),
    "double_normal": ("double_normal", {"mu": "peak", "sigma_l": "left", "sigma_r": "right"}),
    "double_exponential": ("double_exponential", {key: key for key in ("x0", "y0", "y1", "y2")}),
    "all_values": ("free", {}),
    "all_values_bounded": ("free", {}),
}


@dataclass
class Translator:
    blocks: Blocks
    result: Translation
    partition: Partition
    cycle: Cycle
    # Cells by addresses that are not Casal2's own.
    aliases: dict[str, list[Cell]] = field(default_factory=dict)
    # For a penalty: our label for each year class.
    labels: dict[Cell, str] = field(default_factory=dict)
    # The cells that take another's value, and the table of each recruitment process's year classes.
    followers: list[Cell] = field(default_factory=list)
    deviations: dict[Block, Document] = field(default_factory=dict)
    uses_lengths: Block | None = None
    _names: dict[tuple[str, str], str] = field(default_factory=dict)

    def section(self, *keys: str) -> Document:
        return self.result.section(*keys)

    def name(self, group: str, label: str) -> str:
        """Ours for a label, unlike any other in its group."""
        if (group, label) not in self._names:
            taken = [name for (kind, _), name in self._names.items() if kind == group]
            self._names[group, label] = another_name(label, taken)
        return self._names[group, label]

    def is_one(self, label: str, by: Block, key: str) -> bool:
        block = self.blocks.get("selectivity", label, by.at(key))
        block.ignore("length_based", "intervals")
        return block.type == "constant" and block.cell("c").is_fixed_at(1)

    def curve(self, label: str, by: Block, key: str) -> str:
        """The name of a selectivity, which goes under [curves]. No fleet has that name, so that either can be named."""
        block, name = self.blocks.get("selectivity", label, by.at(key)), self.name("gear", f"{label} ")
        if name not in self.section("curves"):
            self.section("curves")[name] = self._curve(block)
            self.result.comments[f"curves.{name}"] = f"From {block.place.short}."
        return name

    def _curve(self, block: Block) -> Document:
        by_length, intervals, ages = (
            block.switch("length_based", False),
            block.whole("intervals", 5),
            self.partition.ages,
        )
        if block.type not in _CURVES or (by_length and _CURVES[block.type][0] in ("free", "maturing")):
            self.blocks.refuse(block, f"the selectivity {block.type}{' by length' * by_length}", "type")
            return {"form": "flat"}
        form, keys = _CURVES[block.type]
        curve: Document = {"form": form} | {ours: block.cell(key) for key, ours in keys.items()}
        if form == "free":
            first, last = (
                (block.whole("l"), block.whole("h")) if block.type.endswith("bounded") else (ages[0], ages[-1])
            )
            if len(cells := block.cells("v")) != last - first + 1 or first > ages[-1]:
                raise block.at("v").error(
                    f"needs a value for each age from {first} to {last}, which the model must reach. Correct it."
                )
            own = range(max(first, ages[0]), max(min(last, ages[-1]), ages[0]) + 1)
            curve |= {"ages": [own[0], own[-1]], "values": [cells[min(age, last) - first] for age in own]}
        elif form == "maturing":
            curve["ages"] = [block.whole("l"), block.whole("h")]
        elif form == "double_exponential":
            curve |= {"x1": block.number("x1"), "x2": block.number("x2")}
            if self.result.program == "Casal2" and (by_length or curve["x2"] < ages[-1]):
                curve["levels_off"] = True
                if not block.cell("alpha", 1).is_fixed_at(1):
                    self.blocks.refusals.add(
                        block.at("alpha"), "alpha in a double_exponential that ends before the oldest age"
                    )
        elif block.type == "knife_edge":
            curve["between"] = [block.number("e"), 1e6]
        curve.setdefault("height", block.cell("alpha", 1))
        curve["height"] = None if curve["height"].is_fixed_at(1) else curve["height"]
        if by_length and block.type != "constant":
            self.uses_lengths = block
            curve = {{"a50": "l50", "ato95": "lto95"}.get(key, key): value for key, value in curve.items()}
            curve |= {"by": None if "l50" in curve else "length", "quantiles": intervals}
        return curve

    def gear(self, curves: dict[str, str], by: Block, key: str) -> Document:
        """The keys `selectivity` and `categories`, from the label of each category's curve."""
        own = self.partition.by_category(
            {name: self.curve(label, by, key) for name, label in curves.items()}, list(curves)
        )
        return {"selectivity": own.get("", own), "categories": self.partition.selector(curves)}


def _cells_in(part: Any) -> Iterator[Cell]:
    if isinstance(part, Cell):
        yield part
        yield from _cells_in([part.root.expression, part.varying])
    for inner in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from _cells_in(inner)


def resolve(t: Translator) -> set[Cell]:
    """An estimate that stands in several places goes under [parameters]. Returns all the cells that were used."""
    cells, shared = list(_cells_in(t.result.document)), dict[str, Any]()
    # An estimate needs no label, so two may go by one name.
    uses, names = Counter(cell.root for cell in cells), dict[Cell, str]()

    def resolved(part: Any) -> Any:
        if isinstance(part, Cell):
            root = part.root
            value: Any = root.value if root.prior is None else Estimated(root.prior, root.estimate)
            value = value if root.expression is None else resolved(root.expression)
            if uses[root] > 1 and (root.prior is not None or root.expression is not None):
                name = names.setdefault(root, another_name(f"shared_{root.name}", names.values()))
                shared[name], value = value, name
            return {"base": value, **resolved(part.varying)} if part.varying else value
        if isinstance(part, dict):
            table = {key: resolved(value) for key, value in part.items()}
            return Estimated(table, part.value) if isinstance(part, Estimated) else table
        return [resolved(one) for one in part] if isinstance(part, list) else part

    t.result.document = resolved(t.result.document) | {"parameters": shared}
    return set(cells)
