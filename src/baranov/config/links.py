"""Parameters that are stated through others, or that change over the years."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Strict, Tag, model_validator

from baranov.config.priors import PositiveParameter, Prior, within
from baranov.config.schema import Section, Span

# TOML keys are always text.
YearKey = Annotated[int, Strict(False)]


class Rescaled(Section):
    """A parameter whose number or prior is given for its log, or its logit."""

    log: "Flexible | None" = None
    logit: "Flexible | None" = None

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        self.one_of("log", "logit")
        return self


class Block(Section):
    years: Span
    value: "Flexible"


class YearlyDeviations(Section):
    """d = sd z for a standard normal z each year, or the running sum of those. It is zero outside its years."""

    years: Span
    sd: PositiveParameter
    effect: Literal["add", "multiply"] = "add"
    random_walk: bool = False
    holds: bool = False  # whether the last year's value goes on


class Covariate(Section):
    """Adds slope (x - mean x) in the years that have an x."""

    slope: "Flexible"
    values: Annotated[dict[YearKey, float], Field(min_length=1)]


class Derived(Section):
    """base * times + plus; then the blocks, the deviations and the covariate, in that order."""

    base: "Flexible"
    times: "Flexible | None" = None
    plus: "Flexible | None" = None
    blocks: Annotated[list[Block], Field(max_length=500)] | None = None
    block_effect: Literal["replace", "add", "multiply", "accumulate"] | None = None
    deviations: YearlyDeviations | None = None
    covariate: Covariate | None = None

    @model_validator(mode="after")
    def _blocks_apart(self) -> Self:
        if self.block_effect and not self.blocks:
            raise ValueError("block_effect needs blocks. Add them, or remove it.")
        if len({block.years[0] for block in self.blocks or ()}) < len(self.blocks or ()):
            raise ValueError("two blocks start in the same year. Correct them.")
        return self


def _form(given: Any) -> str:
    # A number in quotation marks is a slip, and no name.
    if isinstance(given, str) and re.fullmatch(r"\s*[-+]?[\d.,_]+(e[-+]?\d+)?\s*", given, re.IGNORECASE):
        return "<fixed>"
    if not isinstance(given, Mapping):
        tags: dict[type, str] = {str: "<name>", Prior: "<prior>", Rescaled: "<rescaled>", Derived: "<derived>"}
        return tags.get(type(given), "<fixed>")
    if "prior" not in given and given.keys() & Derived.model_fields.keys():
        return "<derived>"
    return "<rescaled>" if "prior" not in given and given.keys() & Rescaled.model_fields.keys() else "<prior>"


if TYPE_CHECKING:
    Flexible = float | Prior | str | Rescaled | Derived
else:
    # A number, a prior, the name of another parameter, or one of the two tables above.
    Flexible = Annotated[
        Annotated[float, Tag("<fixed>")]
        | Annotated[Prior, Tag("<prior>")]
        | Annotated[str, Tag("<name>")]
        | Annotated[Rescaled, Tag("<rescaled>")]
        | Annotated[Derived, Tag("<derived>")],
        Discriminator(_form),
    ]
PositiveFlexible = Annotated[Flexible, within(0)]
ShareFlexible = Annotated[Flexible, within(0, 1, closed=True)]
FLEXIBLE = (float, Prior, str, Rescaled, Derived)

for _section in (Rescaled, Block, Covariate, Derived):
    _section.model_rebuild()
