"""The control file's lines as the numbers, priors and changing parameters of an assessment file."""

import math
from dataclasses import dataclass, field
from typing import Any

from baranov.formats.ss3.model import Model
from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.translation import Document, Estimated, Translation, tidy

_BLOCK_EFFECTS = {0: "multiply", 1: "add", 2: None, 3: "accumulate"}


@dataclass
class Translator:
    """What the parts of the translation share."""

    model: Model
    result: Translation
    used: set[Line] = field(default_factory=set)
    recruit_excess: float = 1.0  # our R0 over SS3's, thousands apart

    def section(self, *keys: str) -> Document:
        table = self.result.document
        for key in keys:
            table = table.setdefault(key, {})
        return table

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
        lower, upper, mean, sd = line.lower + shift, line.upper + shift, line.prior + shift, line.sd
        if lower >= upper or (line.law > 0 and sd <= 0 and line.law != 1) or line.law > 6:
            raise line.place.error("has bounds or a prior that cannot be. Correct the line.")
        law: Document = {"prior": "uniform"}
        if line.law == 1 and sd > 0:
            law = {
                "prior": "beta",
                "mean": (lower + upper) / 2,
                "sd": (upper - lower) / 2 / math.sqrt(2 * sd + 3),
                "ends": [lower, upper],
            }
        elif line.law == 2:
            law = {"prior": "beta", "mean": mean, "sd": sd, "ends": [lower, upper]}
        elif line.law in (3, 4) and lower > 0:
            # Its score has no term in ln x, which moves the median up by a factor exp(sd^2).
            law = {
                "prior": "lognormal",
                "mean": math.exp(min(mean + sd**2 * (1.5 if line.law == 3 else 1), 300)),
                "cv": math.sqrt(math.expm1(min(sd**2, 40))),
            }
        elif line.law == 5:
            law = {"prior": "gamma", "mean": mean, "cv": sd / mean}
        elif line.law == 6:
            law = {"prior": "normal", "mean": mean, "sd": sd}
        bounds = {} if "ends" in law else {"lower": lower, "upper": upper}
        numbers = {key: tidy(value) if isinstance(value, float) else value for key, value in (law | bounds).items()}
        return Estimated(
            numbers | {"start": float(f"{line.initial + shift:.6g}")},
            line.value + shift if self.model.has_estimates else None,
        )

    def flexible(self, line: Line, least: float = -math.inf, most: float = math.inf) -> Any:
        """With its blocks and deviations. Our key's own range is `least` to `most`, to which SS3 does not keep."""
        table: Document = {"base": self.plain(line)}
        if line.pattern:
            blocks = [
                {
                    "years": [max(first, 0), last],
                    "value": {"log": self.plain(one)} if line.block_function == 0 else self.plain(one),
                }
                for (first, last), one in zip(self.model.control.patterns[line.pattern - 1], line.blocks, strict=True)
            ]
            table |= {"block_effect": _BLOCK_EFFECTS[line.block_function], "blocks": blocks}
        if line.deviation_sd is not None and (years := self.model.deviation_years(line)):
            if line.deviation_phase > 0:
                link = line.deviation_link % 20
                stated = {
                    "years": [years[0], years[-1]],
                    "sd": self.plain(line.deviation_sd),
                    "effect": "multiply" if link == 1 else None,
                }
                stated |= {"random_walk": link == 3 or None, "holds": line.deviation_link > 20 or None}
                estimates = {
                    year: z for year, z in zip(years, line.deviations, strict=False) if year in self.model.years
                }
                table["deviations"] = Estimated(stated, estimates if self.model.has_estimates else None)
            elif any(line.deviations):
                self.refuse(line, "deviations on a parameter that are fixed at values other than zero")
        low, high = (line.lower, line.upper) if line.estimated else (line.initial, line.initial)
        return table if len(table) > 1 or low < least or high > most or high <= least else table["base"]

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
        return (
            tidy(value * factor)
            if isinstance(value, float)
            else value
            if factor == 1
            else {"base": value, "times": tidy(factor)}
        )
