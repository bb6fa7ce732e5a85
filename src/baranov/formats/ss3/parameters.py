"""The control file's lines as the numbers, priors and changing parameters of an assessment file."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from baranov.formats.ss3.model import Model
from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.ss3.priors import prior_of
from baranov.formats.translation import Document, Estimated, Translation, tidy

_BLOCK_EFFECTS = {0: "multiply", 1: "add", 2: None, 3: "accumulate"}
# The kinds of lambda that belong to no fleet.
RECRUITMENT, PRIORS, DEVIATIONS, REGIME = 10, 11, 12, 18


@dataclass
class Translator:
    """What the parts of the translation share."""

    model: Model
    result: Translation
    used: set[Line] = field(default_factory=set)
    # By year of spawning: our year class over the exponential of SS3's deviation, at SS3's estimates.
    year_class_factors: dict[int, float] = field(default_factory=dict)

    def section(self, *keys: str) -> Document:
        return self.result.section(*keys)

    def refuse(self, line: Line, what: str) -> None:
        self.model.refusals.add(line.place, what)

    def fixed(self, line: Line, what: str) -> float:
        if line.estimated or line.varies:
            self.refuse(line, f"{what} that is estimated, or varies in time")
        self.used.add(line)
        return line.initial

    def plain(self, line: Line, shift: float = 0.0) -> float | Estimated:
        """Its number or its prior. `shift` is added to both, which suits any law but the lognormal and the gamma."""
        self.used.add(line)
        if not line.estimated:
            return tidy(line.initial + shift)
        moved = {key: getattr(line, key) + shift for key in ("lower", "upper", "prior", "initial")}
        prior = prior_of(replace(line, **moved), self.model.control.weight(PRIORS))
        self.model.refusals.check_prior(line.place, prior)
        return Estimated(prior, line.value + shift if self.model.has_estimates else None)

    def flexible(self, line: Line, least: float = -math.inf, most: float = math.inf) -> Any:
        """With its blocks and deviations. Our key's own range is `least` to `most`, to which SS3 does not keep."""
        table: Document = {"base": self.plain(line)}
        if line.blocks:
            table |= {"block_effect": _BLOCK_EFFECTS[line.block_function], "blocks": self._blocks(line)}
        if deviations := self._deviations(line):
            table["deviations"] = deviations
        low, high = (line.lower, line.upper) if line.estimated else (line.initial, line.initial)
        return table if len(table) > 1 or low < least or high > most or high <= least else table["base"]

    def bounded(self, line: Line, least: float, most: float, what: str) -> Any:
        """For a parameter that has no meaning outside a range, whatever its bounds."""
        if not line.estimated or line.varies or least <= line.lower < line.upper <= most:
            return self.flexible(line, least, most)
        prior = self.plain(line)
        assert isinstance(prior, Estimated)
        prior.update(lower=max(line.lower, least), upper=min(line.upper, most))
        prior["start"] = min(max(prior["start"], least), most)
        self.result.differs(
            f"{what} is kept from {least:g} to {most:g}, though its bounds at {line.place.short} are wider."
        )
        return prior

    def _blocks(self, line: Line) -> list[Document]:
        spans = self.model.control.patterns[line.pattern - 1]
        if any(not 0 < first <= last for first, last in spans) or len(dict(spans)) < len(spans):
            self.refuse(line, "blocks whose years run backwards, or that start in the same year")
        values = [{"log": self.plain(one)} if line.block_function == 0 else self.plain(one) for one in line.blocks]
        return [{"years": list(years), "value": value} for years, value in zip(spans, values, strict=True)]

    def _deviations(self, line: Line) -> Estimated | None:
        if line.deviation_sd is None:
            return None
        years, weight = self.model.deviation_years(line), self.model.control.weight(DEVIATIONS)
        if line.deviation_phase <= 0:
            if any(line.deviations):
                self.refuse(line, "deviations on a parameter that are fixed at values other than zero")
            return None
        if not years or years[0] not in self.model.years:
            self.refuse(line, "deviations in none of the model's years")
            return None
        if weight <= 0 or (weight != 1 and line.deviation_sd.estimated):
            self.refuse(line, "deviations with a lambda of zero, or with a lambda and an estimated sd")
            return None
        # A lambda on the squared deviations is the same as a smaller sd.
        line.deviation_sd.lower, link = max(line.deviation_sd.lower, 0.0), line.deviation_link % 20
        sd = self.plain(line.deviation_sd)
        if sd == 0:
            return None
        stated = {
            "years": [years[0], years[-1]],
            "sd": tidy(sd / math.sqrt(weight)) if isinstance(sd, float) else sd,
            "effect": "multiply" if link == 1 else None,
            "random_walk": link == 3 or None,
            "holds": line.deviation_link > 20 or None,
        }
        pairs = zip(years, line.deviations, strict=False)
        estimates = {year: z * math.sqrt(weight) for year, z in pairs if year in self.model.years}
        return Estimated(stated, estimates if self.model.has_estimates else None)

    def shifted(self, name: str, line: Line) -> Any:
        """Another parameter, plus this line."""
        return name if self.is_zero(line) else {"base": name, "plus": self.flexible(line)}

    def scaled(self, name: str, line: Line) -> Any:
        """Another parameter, times the exponential of this line."""
        return name if self.is_zero(line) else {"base": name, "times": {"log": self.flexible(line)}}

    def is_zero(self, line: Line) -> bool:
        return not (line.estimated or line.varies or line.initial)

    def times(self, line: Line, factor: float) -> Any:
        value = self.flexible(line)
        if isinstance(value, float):
            return tidy(value * factor)
        return value if factor == 1 else {"base": value, "times": tidy(factor)}
