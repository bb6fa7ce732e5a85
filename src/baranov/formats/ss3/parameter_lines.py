"""The lines of the control file that each state a parameter."""

from dataclasses import dataclass, field

from baranov.formats.ss3.stream import Stream
from baranov.formats.translation import Place


@dataclass(eq=False)
class Line:
    lower: float
    upper: float
    value: float  # INIT, or that of a par file
    prior: float
    sd: float
    law: int
    phase: int
    place: Place
    initial: float = 0.0
    estimated: bool = False
    # How it varies in time.
    deviation_link: int = 0
    deviation_years: tuple[int, int] = (0, 0)
    deviation_phase: int = 0
    pattern: int = 0
    block_function: int = 0
    blocks: list["Line"] = field(default_factory=list)
    deviation_sd: "Line | None" = None
    deviation_correlation: "Line | None" = None
    deviations: list[float] = field(default_factory=list)
    refused_lines: int = 0  # of a trend or an environmental link, which are passed over

    @property
    def varies(self) -> bool:
        return bool(self.pattern or self.deviation_link)

    @property
    def dependents(self) -> list["Line"]:
        return [*self.blocks, *filter(None, (self.deviation_sd, self.deviation_correlation))]


class LineReader:
    def __init__(self, stream: Stream, last_phase: int) -> None:
        self.stream, self.last_phase = stream, last_phase
        self.patterns: list[list[tuple[int, int]]] = []

    def short(self, what: str) -> Line:
        row = self.stream.row(7, f"the line of {what}")
        lower, upper, value, prior, sd, law, phase = row
        return Line(
            lower, upper, value, prior, sd, int(law), int(phase), row.place, value, 0 < phase <= self.last_phase
        )

    def long(self, count: int, what: str) -> list[Line]:
        lines = []
        for _ in range(count):
            lines.append(line := self.short(what))
            link, line.deviation_link, first, last, line.deviation_phase, line.pattern, line.block_function = map(
                int, self.stream.row(7, f"the line of {what}")
            )
            line.deviation_years = first, last
            line.deviation_phase *= line.deviation_phase <= self.last_phase
            self.stream.refuse(link, "an environmental link")
            self.stream.refuse(line.pattern < 0, "a trend in a parameter")
            line.refused_lines = 3 * (line.pattern < 0) + bool(link) + (abs(link) // 100 == 4)
            line.pattern = max(line.pattern, 0)
            self.stream.refuse(
                line.deviation_link not in (0, 1, 2, 3, 21, 22, 23), f"deviation link {line.deviation_link}"
            )
            if line.pattern > len(self.patterns) or (line.pattern and line.block_function not in range(4)):
                raise self.stream.error("names a block pattern or function that does not exist.")
        return lines

    def time_varying(self, lines: list[Line], generated: float) -> None:
        """The short lines that follow a group."""
        for line in (line for line in lines if line.varies or line.refused_lines):
            if generated == 0:
                self.stream.refusals.stop(
                    line.place, "time-varying lines that are left to be generated (use control.ss_new)"
                )
            line.blocks = [self.short("a block") for _ in (self.patterns[line.pattern - 1] if line.pattern else ())]
            self.stream.row(7 * line.refused_lines, "the lines of a trend or an environmental link")
            if line.deviation_link:
                line.deviation_sd, line.deviation_correlation = (self.short("the deviations") for _ in range(2))
            for one in line.dependents:
                self.stream.refuse(one.lower == -12345, "a time-varying line that is left to be generated", one.place)
