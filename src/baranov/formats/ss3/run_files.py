"""starter.ss and forecast.ss."""

from dataclasses import dataclass, field

from baranov.common.limits import MAX_YEARS
from baranov.formats.ss3.stream import Row, Stream
from baranov.formats.translation import Place


@dataclass
class Starter:
    data_file: str
    control_file: str
    starts_from_par: bool
    all_priors: bool  # whether those of fixed parameters count
    soft_bounds: bool
    last_phase: int
    peeled: int  # years of data left out
    keeps_virgin_curve: bool  # in the benchmarks, when biology changes

    @property
    def phases(self) -> int:
        """The last in which anything is estimated. A run with estimation turned off stands for one with it on."""
        return self.last_phase if self.last_phase > 0 else 1000


def read_starter(stream: Stream) -> Starter:
    data, control = stream.word("the data file's name"), stream.word("the control file's name")
    from_par = stream.whole("the switch to start from the par file")
    stream.number("the screen detail")
    if stream.whole("the report detail") == 3:
        stream.rows(1, "the chosen reports", lambda first: first == -999)
    all_priors = stream.row(4, "the output switches")[-1] > 0
    soft_bounds, _ = stream.row(2, "the switch for soft bounds")
    last_phase = stream.whole("the last phase")
    stream.row(5, "the settings for MCMC and standard errors")
    stream.row(stream.whole("the number of extra years", 0, MAX_YEARS) + 1, "the extra years")
    peeled = -stream.whole("the retrospective offset", -MAX_YEARS, 0)
    stream.row(4, "the settings for reporting depletion and SPR")
    if stream.whole("the units of F") in (4, 5):
        stream.row(2, "the ages for F")
    stream.number("the basis of F")
    # Releases have added to these: the MCMC detail, a tolerance, a seed, and the benchmarks' flag.
    last: list[float] = []
    while (number := stream.number("the version, 3.30")) != 3.3:
        stream.stop(number == 999 and len(last) < 2, "the layout of version 3.24, which ss_trans converts")
        last.append(number)
    return Starter(data, control, from_par == 1, all_priors, soft_bounds > 0, last_phase, peeled, last[3:4] == [1])


@dataclass
class Forecast:
    msy_basis: int
    spr_target: float
    biomass_target: float
    # The years of biology, selectivity, relative F, recruit shares and the stock-recruit curve, as written.
    ranges: Row
    kind: int = -1
    years: int = 0
    rule: int = 0
    trigger: float = 0.0
    limit: float = 0.0
    buffers: list[float] = field(default_factory=list)
    rule_anchor: int = 0
    rate_years: list[float] = field(default_factory=list)  # of the forecast's relative F
    # Where recruitment after the main deviations is set to something other than the curve's.
    scaled_recruitment: Place | None = None
    implementation_sd: float = 0.0
    relative_f: list[Row] = field(default_factory=list)  # if the benchmarks use them
    catches: list[Row] = field(default_factory=list)  # year, season, fleet, value, basis


def read_forecast(stream: Stream) -> Forecast:
    benchmarks = stream.whole("the benchmarks switch", 0, 3)
    stream.refuse(benchmarks == 2, "benchmarks with F0.1")
    basis = stream.whole("the basis of MSY")
    stream.stop(basis == 5, "economic MSY")
    stream.refuse(basis == 4, "MSY at the last year's F")
    spr, biomass = stream.row(2, "the SPR and biomass targets")
    stream.row(benchmarks == 3, "the limit fraction")
    found = Forecast(basis, spr, biomass, stream.row(10, "the benchmarks' years"))
    as_forecast = stream.whole("the basis of relative F") == 2
    found.kind = stream.whole("the forecast switch", -1, 5)
    found.years = found.kind + 1
    if found.kind <= 0:
        return found
    found.years, _ = stream.whole("the number of forecast years", 0, MAX_YEARS), stream.number("F")
    if (first := stream.number("the forecast's years")) == -12345:
        ranges = {row[0]: row[2:] for row in stream.rows(4, "the forecast's years")}
        found.rate_years = ranges.get(11, [0, 0])
    else:
        found.rate_years = [first, *stream.row(6, "the forecast's years")][2:4]
    if as_forecast:
        found.ranges[4:6] = found.rate_years
    found.rule, found.trigger = stream.whole("the control rule", 0, 4), stream.number("the rule's upper breakpoint")
    stream.refuse(found.trigger < 0, "a control rule whose breakpoint is B_MSY")
    found.limit = stream.number("the rule's lower breakpoint")
    if found.limit < 0:
        stream.refuse(True, "a control rule with a cutoff")
        stream.number("the cutoff")
    found.buffers = [stream.number("the buffer")]
    if found.buffers[0] < 0:
        found.buffers = [row[1] for row in stream.rows(2, "the buffers by year", lambda year: year < 0)] or [1.0]
    settings = stream.row(10, "the forecast's settings")
    _, _, option, multiplier, anchor, _, found.implementation_sd, *_ = settings
    found.rule_anchor = int(anchor)
    if option > 1 or (option == 1 and multiplier != 1):
        found.scaled_recruitment = settings.place
    given = stream.whole("the relative F switch") == 2
    stream.number("the basis of catch")
    relative_f = stream.rows(3, "relative F") if given else []
    found.relative_f = relative_f if as_forecast else []
    for what in ("fleet", "area"):
        for row in stream.rows(2, f"the caps by {what}"):
            stream.refuse(row[1] > 0, f"a cap on the forecast catch of a {what}", row.place)
    if groups := int(max((row[1] for row in stream.rows(2, "the allocation groups")), default=0)):
        stream.refuse(True, "allocation groups in the forecast")
        stream.rows(1 + min(groups, 1000), "the allocations")
    basis = stream.whole("the basis of fixed catches")
    found.catches = stream.rows(4 + (basis == -1), "the fixed catches")
    for row in found.catches:
        row += [basis][: 5 - len(row)]
    stream.check_value()
    return found
