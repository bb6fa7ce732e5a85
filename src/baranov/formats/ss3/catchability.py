"""The catchability, power and extra sd of a Stock Synthesis index."""

import math
from dataclasses import dataclass, replace
from typing import Any

from baranov.formats.ss3.parameters import PRIORS, Translator
from baranov.formats.ss3.priors import prior_of
from baranov.formats.ss3.stream import Row
from baranov.formats.translation import Document, Estimated, tidy

_WIDE = -35, 12  # the bounds on the log of a floating catchability


@dataclass
class Catchabilities:
    t: Translator
    fitted: dict[int, list[Row]]  # the rows of the indices, by fleet

    def keys(self, fleet: int, *, several: bool) -> Document:
        """What `several` series share, or what other fleets mirror, goes under [parameters]."""
        t, stated, source = self.t, self.t.model.control.catchability[fleet], self._source(fleet)
        own: Document = {
            "power": stated.power and {"base": t.plain(stated.power), "plus": 1},
            "extra_sd": self._extra_sd(fleet),
        }
        own = {key: self._shared(fleet, key, value) if several and value else value for key, value in own.items()}
        if not several and source == fleet and fleet not in map(self._source, self.fitted.keys() - {fleet}):
            return own | {
                "catchability": self._catchability(fleet, f"indices.{t.model.fleet_names[fleet]}.catchability")
            }
        key = f"parameters.{t.model.fleet_names[source]}_common_catchability"
        return own | {"catchability": self._shared(source, "catchability", self._catchability(source, key))}

    def _shared(self, fleet: int, key: str, value: Any) -> str:
        self.t.section("parameters")[name := f"{self.t.model.fleet_names[fleet]}_common_{key}"] = value
        return name

    def _source(self, fleet: int) -> int:
        """The fleet whose catchability this one has, through any mirrors."""
        every, source = self.t.model.control.catchability, fleet
        for _ in every:
            source = every[source].mirrored if source in every and every[source].link == 2 else source
        if source != fleet or every[fleet].link == 2:
            if source not in every or every[source].link == 2 or every[source].log_q.varies:
                self.t.refuse(every[fleet].log_q, "a mirror of a catchability that does not exist, or varies in time")
                return fleet
            if every[source].floats:
                self.t.result.differs(
                    "A floating catchability that is mirrored is fitted to every index that shares it. SS3 fits it to "
                    "the first alone, so its value may differ."
                )
        return source

    def _errors(self, fleet: int) -> list[float]:
        added = self.t.model.control.adjustments.get((1, fleet), 0)
        return [row[4] + added for row in self.fitted.get(fleet, ())]

    def _extra_sd(self, fleet: int) -> Any:
        t, line = self.t, self.t.model.control.catchability[fleet].extra_sd
        if line is None or t.is_zero(line):
            return None
        if line.estimated and line.lower < (least := tidy(-0.99 * min(self._errors(fleet)))) < line.upper:
            t.used.add(line)
            line = replace(line, lower=least)
            t.result.differs(
                f"The extra sd of {t.model.fleet_names[fleet]} is kept above {least:.3g}, so that no sd is zero."
            )
        if line.estimated and not t.model.control.sd_offset:
            t.result.differs(
                "An index keeps its term in ln sd, which sd_offset = 0 drops. An extra sd is then smaller."
            )
        return t.plain(line)

    def _catchability(self, fleet: int, key: str) -> Any:
        t, stated = self.t, self.t.model.control.catchability[fleet]
        if stated.floats:
            return {"log": self._floating(fleet, key)}
        natural = t.model.data.fleets[fleet - 1].index_error == -1
        found = t.flexible(stated.log_q, 0 if natural else -math.inf)
        if isinstance(base := found if isinstance(found, Estimated | float) else found["base"], Estimated):
            # Ours starts at its best value for the starting stock.
            del base["start"]
        return found if natural else {"log": found}

    def _floating(self, fleet: int, key: str) -> Document:
        t, stated, error = (
            self.t,
            self.t.model.control.catchability[fleet],
            self.t.model.data.fleets[fleet - 1].index_error,
        )
        line, prior = stated.log_q, {"prior": "uniform", "lower": _WIDE[0], "upper": _WIDE[1]}
        t.used.add(line)
        if line.varies or stated.power:
            t.refuse(line, "a floating catchability that varies in time, or that has a power")
        if line.law > 0 and (t.model.starter.all_priors or line.estimated):
            if line.law != 6 or error == -1:
                t.refuse(line, "a floating catchability with a prior that is not normal on its log")
            else:
                wide = replace(line, lower=_WIDE[0], upper=_WIDE[1])
                prior = prior_of(wide, t.model.control.weight(PRIORS))
                del prior["start"]
        # SS3's formula has a term of its own for bias, whatever the type of the errors.
        errors = [se + (stated.extra_sd.value if stated.extra_sd else 0) for se in self._errors(fleet)]
        if (excess := stated.bias_adjusted - (error == 1)) and errors and min(errors) > 0 and error != -1:
            t.result.above_best[f"{key}.log"] = excess * len(errors) / 2 / sum(se**-2 for se in errors)
        t.result.differs(
            "A floating catchability is a parameter here, and is integrated over. Its log is uniform unless SS3 "
            "scores a prior on it. SS3 sets it by a formula. The two give much the same posterior, though an "
            "estimated extra sd is a little larger here. Where `values.csv` leaves it out, `evaluate` gives it its "
            "best value."
        )
        return prior
