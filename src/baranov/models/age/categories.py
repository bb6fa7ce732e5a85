"""The categories into which the fish are divided, by sex, area, stock, maturity or any other trait."""

import math
from dataclasses import dataclass
from itertools import product

import pandas as pd

from baranov.common.errors import suggest
from baranov.common.limits import MAX_CATEGORIES
from baranov.config.context import InputContext
from baranov.models.age.layouts import labels_in
from baranov.tables.layout import fold
from baranov.tables.reader import Table

_EVERYONE = ("", "all")


@dataclass(frozen=True)
class Categories:
    """Each is a tuple of labels, one for each trait. A model without traits has one category, with no label."""

    context: InputContext
    traits: dict[str, list[str]]
    members: list[tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.members)

    @property
    def names(self) -> list[str]:
        return [".".join(labels) or "all" for labels in self.members]

    def labels(self, key: str, written: str) -> list[str]:
        known = {fold(label): label for labels in self.traits.values() for label in labels}
        words = [] if fold(written) in _EVERYONE else written.split(".")
        for word in words:
            if fold(word) not in known:
                remedy = suggest(word, known.values()) if known else "Declare it under [categories]."
                raise self.context.error(key, f"there is no category '{word}'. {remedy}")
        return [known[fold(word)] for word in words]

    def select(self, key: str, selector: str | list[str] | None) -> list[int]:
        """The numbers of those that have all the labels of a selector, or of any in a list."""
        wanted = [set(self.labels(key, one)) for one in (selector if isinstance(selector, list) else [selector or ""])]
        found = [c for c, labels in enumerate(self.members) if any(one <= set(labels) for one in wanted)]
        if not found:
            raise self.context.error(key, f"no category is {selector!r}. The categories are {', '.join(self.names)}.")
        return found

    def rows_in(self, table: Table, rows: pd.DataFrame, category: int) -> pd.DataFrame:
        """Those whose category column takes this one in, as an empty cell does."""
        written = labels_in(rows, "category")
        return rows[
            written.isin([one for one in written.unique() if category in self.select(f"data ({table.name})", one)])
        ]

    def relabelled(self, key: str, category: int, written: str) -> int:
        """The category that differs from one by having these labels."""
        new = self.labels(key, written)
        pairs = zip(self.members[category], self.traits.values(), strict=True)
        labels = tuple(next((label for label in new if label in trait), old) for old, trait in pairs)
        if labels not in self.members:
            raise self.context.error(
                key, f"would take fish to {'.'.join(labels)}, which does not exist. Narrow it with `categories`."
            )
        return self.members.index(labels)


def read_categories(context: InputContext, stated: dict[str, list[str]] | None) -> Categories:
    traits = {trait: labels for trait, labels in (stated or {}).items() if trait != "only"}
    seen = list(_EVERYONE)
    for trait, labels in traits.items():
        for label in labels:
            if fold(label) in seen or "." in label:
                raise context.error(
                    f"categories.{trait}", f"the label '{label}' is taken, or holds a full stop. Rename it."
                )
            seen.append(fold(label))
    only = (stated or {}).get("only")
    if (count := math.prod(map(len, traits.values()))) > MAX_CATEGORIES * (100 if only else 1):
        raise context.error("categories", f"makes {count} categories, over the limit of {MAX_CATEGORIES}. Pool some.")
    every = Categories(context, traits, list(product(*traits.values())))
    for one in only or ():
        every.select("categories.only", one)
    members = [every.members[c] for c in every.select("categories.only", only)]
    if len(members) > MAX_CATEGORIES:
        raise context.error(
            "categories", f"makes {len(members)} categories, over the limit of {MAX_CATEGORIES}. Pool some."
        )
    if "area" in traits:
        # A fleet's work is done on one run of cells, which is shortest if an area's categories lie together.
        members.sort(key=lambda labels: traits["area"].index(labels[list(traits).index("area")]))
    return Categories(context, traits, members)
