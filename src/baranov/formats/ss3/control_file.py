"""The control file."""

from dataclasses import dataclass, field

from baranov.common.limits import MAX_AGES, MAX_YEARS
from baranov.formats.ss3.data_file import DataFile
from baranov.formats.ss3.parameter_lines import Line, LineReader
from baranov.formats.ss3.stream import Row, Stream
from baranov.formats.translation import Place

_LENGTH_LINES = {0: 0, 1: 2, 5: 2, 15: 0, 24: 6}
_AGE_LINES = {0: 0, 10: 0, 11: 2, 12: 2, 15: 0, 20: 6}


@dataclass
class Sex:
    mortality: list[Line]
    growth: list[Line]  # L1, L2, K, and the spread of the young and the old
    weight: list[Line]


@dataclass
class Selection:
    pattern: int
    discards: int
    male_option: int
    special: int
    place: Place
    lines: list[Line] = field(default_factory=list)
    retention: list[Line] = field(default_factory=list)
    discard_mortality: list[Line] = field(default_factory=list)
    male: list[Line] = field(default_factory=list)


@dataclass
class Catchability:
    link: int
    mirrored: int
    floats: bool
    bias_adjusted: bool
    log_q: Line
    power: Line | None
    extra_sd: Line | None


@dataclass
class Deviations:
    kind: int
    main: tuple[int, int]
    phase: int
    early: int = 0
    early_phase: int = -4
    late_phase: int = 0
    late_weight: float = 1.0
    ramp: list[float] = field(default_factory=list)  # four years and the greatest adjustment
    bounds: tuple[float, float] = (-5.0, 5.0)
    values: dict[int, float] = field(default_factory=dict)  # at which they start, or are fixed
    estimates: dict[int, float] = field(default_factory=dict)  # from a par file


@dataclass(init=False)
class ControlFile:
    empirical_weights: bool
    share_method: int
    settlements: list[Row]
    first_moving_age: float
    moves: list[Row]
    patterns: list[list[tuple[int, int]]]
    mortality_option: int
    mortality_values: list[Row]  # the breakpoints, or M at age for each sex
    growth_ages: tuple[float, float]
    plus_group_decay: float
    added_sd: float
    spread_pattern: int
    maturity_option: int
    maturity_values: list[float]
    first_mature_age: float
    fecundity_option: int
    offset_method: int
    sexes: list[Sex]
    maturity: list[Line]
    fecundity: list[Line]
    shares: list[Line]
    movement: list[Line]
    female_fraction: Line
    steepness_at_start: bool
    stock_recruit: list[Line]  # ln R0, steepness, sigma_R, regime, autocorrelation
    deviations: Deviations
    ballpark_year: float
    f_method: int
    f_max: float
    f_fleets: list[int]  # those whose F is a parameter
    initial_f: dict[tuple[int, int], Line]  # by season and fleet
    catchability: dict[int, Catchability]
    by_length: list[Selection]
    by_age: list[Selection]
    thetas: list[Line]
    adjustments: dict[tuple[int, int], float]  # by kind and fleet
    sd_offset: bool
    lambdas: dict[tuple[int, int], tuple[float, Place]]  # by kind and fleet, which is 0 for the kinds that have none
    # The lines in the order of the par file, each group's time-varying lines after its own.
    groups: dict[str, list[Line]]

    @property
    def computed(self) -> list[Line]:
        """The lines whose entries in a par file are results."""
        return [one.log_q for one in self.catchability.values() if one.floats or one.link == 2]

    def weight(self, kind: int, fleet: int = 0) -> float:
        """A lambda."""
        return self.lambdas.get((kind, fleet), (1.0,))[0]


def read_control(stream: Stream, data: DataFile, last_phase: int, horizon: int) -> ControlFile:
    """`horizon` is the last year of the forecast."""
    control, lines = ControlFile(), LineReader(stream, last_phase)
    control.groups = {}
    _read_structure(stream, data, control, horizon)
    lines.patterns = control.patterns
    _, *generated = stream.row(6, "the switches for bounds and generated lines")

    def close(name: str, group: list[Line], flag: int) -> None:
        lines.time_varying(group, generated[flag])
        control.groups[name] = [*group, *(one for line in group for one in line.dependents)]

    close("biology", _read_biology(stream, data, control, lines), 0)
    stream.stop(any(stream.row(10, "the seasonal switches")), "seasonal effects on biology")
    option = stream.whole("the stock-recruit option")
    stream.refuse(option != 3, f"stock-recruit option {option} (only Beverton-Holt, 3, is read)")
    stream.stop(option in (5, 7, 8, 9, 10), "a stock-recruit curve with three parameters")
    control.steepness_at_start = stream.row(2, "the switch for steepness in the initial equilibrium")[0] == 1
    control.stock_recruit = *fixed_in_time, _, rho = lines.long(5, "a stock-recruit parameter")
    stream.refuse(rho.value or rho.estimated, "autocorrelation in recruitment", rho.place)
    for line in fixed_in_time:
        stream.refuse(line.varies, "a stock-recruit curve that varies in time", line.place)
    close("stock_recruit", control.stock_recruit, 1)
    control.deviations = _read_deviations(stream, data)
    _read_fishing(stream, data, control, lines)
    close("catchability", _read_catchability(stream, data, control, lines), 2)
    close("selectivity", _read_selectivity(stream, data, control, lines), 4)
    stream.stop(
        stream.number("the switch for autoregressive selectivity"), "two-dimensional autoregressive selectivity"
    )
    stream.stop(stream.number("the switch for tag parameters"), "tagging parameters")
    control.adjustments = {(int(kind), int(fleet)): value for kind, fleet, value in stream.rows(3, "the adjustments")}
    final_phase, control.sd_offset = stream.whole("the largest lambda phase"), bool(stream.number("sd_offset"))
    control.lambdas = {
        (int(row[0]), int(row[1]) if row[0] < 10 else 0): (row[3], row.place)
        for row in stream.rows(5, "the lambdas")
        if row[2] <= final_phase
    }
    for weight, place in control.lambdas.values():
        stream.refuse(weight < 0, "a lambda below zero", place)
    if not stream.whole("the switch for extra reporting", 0, 2):
        stream.check_value()
    return control


def _read_structure(stream: Stream, data: DataFile, control: ControlFile, horizon: int) -> None:
    control.empirical_weights = bool(stream.whole("the switch for empirical weights", 0, 1))
    stream.stop(stream.whole("the number of growth patterns", 1) > 1, "several growth patterns")
    stream.stop(stream.whole("the number of platoons", 1) > 1, "platoons")
    control.share_method = stream.whole("the method of recruit shares", 2, 4)
    stream.number("an unused number")
    count = stream.whole("the number of settlements", 0, 1000)
    stream.number("an unused number")
    control.settlements = [stream.row(4, "a settlement") for _ in range(count)]
    stream.stop(len({row[1] for row in control.settlements}) > 1, "settlement in more than one month")
    for number, row in enumerate(control.settlements):
        stream.refuse(row in control.settlements[:number], "a repeated settlement", row.place)
        stream.refuse(row[3], "settlement at an age other than 0", row.place)
        if row[2] not in range(1, data.areas + 1) or not 1 <= row[1] < 13:
            raise row.place.error("has a settlement in a month or an area that does not exist. Correct it.")
    count = stream.whole("the number of movements", 0, 1000) if data.areas > 1 else 0
    control.first_moving_age = stream.number("the first age that moves") if count else 0
    control.moves = [stream.row(6, "a movement") for _ in range(count)]
    for number, row in enumerate(control.moves):
        stream.refuse(any(row[:4] == one[:4] for one in control.moves[:number]), "a repeated movement", row.place)
        if not {row[2], row[3]} <= set(range(1, data.areas + 1)) or row[0] not in range(1, len(data.months) + 1):
            raise row.place.error("has a movement in a season or an area that does not exist. Correct it.")
    sizes = [
        stream.whole("a number of blocks", 0, MAX_YEARS) for _ in range(stream.whole("the block patterns", 0, 1000))
    ]
    ends = {-1: data.years[1], -2: horizon}
    control.patterns = [
        [
            (stream.whole("a block's first year"), ends.get(last := stream.whole("its last year"), last))
            for _ in range(size)
        ]
        for size in sizes
    ]


def _read_biology(stream: Stream, data: DataFile, control: ControlFile, lines: LineReader) -> list[Line]:
    option = control.mortality_option = stream.whole("the option for M")
    stream.stop(option not in (0, 1, 3, 4), f"natural mortality option {option}, such as Lorenzen's")
    count = stream.whole("the number of breakpoints", 1, MAX_AGES) if option == 1 else int(option == 0)
    control.mortality_values = [stream.row(count, "the breakpoints")] if option == 1 else []
    control.mortality_values += [stream.row(data.oldest + 1, "M at age") for _ in range(data.sexes * (option > 1))]
    stream.stop(stream.whole("the growth option") != 1, "a growth curve other than von Bertalanffy's")
    young, old, control.plus_group_decay, _, control.added_sd = stream.row(5, "the settings of growth")
    control.growth_ages, control.spread_pattern = (young, old), stream.whole("the CV pattern", 0, 4)
    stream.refuse(control.spread_pattern == 4, "lognormal length at age")
    option = control.maturity_option = stream.whole("the maturity option", 1, 6)
    stream.refuse(
        option == 5 and not control.empirical_weights, "maturity option 5 with empirical weights switched off"
    )
    control.maturity_values = stream.row(
        {3: data.oldest + 1, 4: data.oldest + 1, 6: len(data.edges)}.get(option, 0), "maturity"
    )
    control.first_mature_age = stream.number("the first mature age")
    control.fecundity_option = stream.whole("the fecundity option", 1, 5)
    stream.stop(stream.number("the switch for hermaphroditism"), "hermaphroditism")
    control.offset_method, group = stream.whole("the offset method", 1, 3), list[Line]()

    def read(size: int, what: str, *, may_vary: bool = False) -> list[Line]:
        group.extend(found := lines.long(size, what))
        for line in found:
            stream.refuse(line.varies and not may_vary, f"{what} that varies in time", line.place)
        return found

    def sex() -> Sex:
        return Sex(read(count, "natural mortality"), read(5, "growth"), read(2, "weight at length"))

    control.sexes = [sex()]
    control.maturity, control.fecundity = read(2, "maturity"), read(2, "fecundity")
    control.sexes += [sex() for _ in range(data.sexes - 1)]
    shares = {2: data.areas + 2, 3: len(control.settlements), 4: 0}[control.share_method]
    control.shares = read(shares, "a share of recruits", may_vary=True)
    read(1, "cohort growth")
    control.movement = read(2 * len(control.moves), "movement")
    for _, sds in data.ageing_keys:
        stream.stop(sds[0] < 0, "an estimated ageing-error key")
    [control.female_fraction] = read(1, "a female fraction")
    return group


def _read_deviations(stream: Stream, data: DataFile) -> Deviations:
    kind = stream.whole("the type of recruitment deviations", 0, 4)
    stream.refuse(kind > 2, f"recruitment deviations of type {kind}")
    first = stream.whole("their first year", data.years[0] - MAX_YEARS, data.years[1] + MAX_YEARS)
    found = Deviations(kind, (first, stream.whole("their last year")), stream.whole("their phase"))
    found.ramp = [data.years[0] - 1000, data.years[0] - data.oldest, found.main[1], data.years[1] + 1, 1]
    if stream.whole("the switch for advanced options", 0, 1):
        found.early, found.early_phase, found.late_phase = (
            stream.whole("the early start and phases") for _ in range(3)
        )
        found.late_weight, *found.ramp = stream.row(6, "the bias ramp")
        stream.stop(stream.number("the cycle length"), "cycles in recruitment")
        found.bounds = stream.number("the lower bound"), stream.number("the upper bound")
        rows = [stream.row(2, "a deviation") for _ in range(stream.whole("the deviations to read", 0, 3 * MAX_YEARS))]
        found.values = {int(year): value for year, value in rows}
    return found


def _read_fishing(stream: Stream, data: DataFile, control: ControlFile, lines: LineReader) -> None:
    _, control.ballpark_year = stream.row(2, "the ballpark F")
    control.f_method, control.f_max = stream.whole("the F method", 1, 4), stream.number("the greatest F")
    if control.f_max <= 0:
        raise stream.error("has a greatest F that is not above zero.")
    control.f_fleets = list(range(1, len(data.fleets) + 1)) if control.f_method == 2 else []
    if control.f_method == 2:
        _, phase, detailed = stream.row(3, "the settings of F")
        stream.refuse(phase < 0, "an F that is fixed at its starting value")
        stream.stop(detailed, "detailed F inputs")
    if control.f_method == 4:
        while (row := stream.row(3, "the settings of F by fleet"))[0] > 0:
            control.f_fleets += [int(row[0])] * (row[2] != 99)
            stream.refuse(row[2] < 0, "an F that is fixed at its starting value")
        stream.stop(row[0] == -9998, "detailed F inputs")
    stream.row(control.f_method > 2, "the number of iterations")
    started = {
        (season, int(row[2]))
        for row in data.catch
        for season in range(1, len(data.months) + 1)
        if row[0] == -999 and row[1] in (0, season) and row[3] and data.fleets[int(row[2]) - 1].fishes
    }
    control.initial_f = {key: lines.short("an initial F") for key in sorted(started)}
    control.groups["initial_f"] = list(control.initial_f.values())


def _read_catchability(stream: Stream, data: DataFile, control: ControlFile, lines: LineReader) -> list[Line]:
    control.catchability, group = {}, list[Line]()
    for row in sorted(stream.rows(6, "the setup of catchability")):
        fleet, link, mirrored, extra, adjusted, floats = map(int, row)
        if link not in (1, 2, 3):
            stream.refusals.stop(row.place, f"catchability link {link}")
        if not {fleet, mirrored if link == 2 else fleet} <= set(range(1, len(data.fleets) + 1)):
            raise row.place.error("names a fleet that does not exist. Correct it.")
        group += (own := lines.long(1 + (link == 3) + bool(extra), "catchability"))
        power, extra_sd = own[1] if link == 3 else None, own[-1] if extra else None
        control.catchability[fleet] = Catchability(
            link, mirrored, bool(floats), bool(adjusted), own[0], power, extra_sd
        )
        for line in own[1:]:
            stream.refuse(line.varies, "a power or an extra sd that varies in time", line.place)
    return group


def _read_selectivity(stream: Stream, data: DataFile, control: ControlFile, lines: LineReader) -> list[Line]:
    def selections() -> list[Selection]:
        rows = [stream.row(4, "a selectivity pattern") for _ in data.fleets]
        return [Selection(int(row[0]), int(row[1]), int(row[2]), int(row[3]), row.place) for row in rows]

    control.by_length, control.by_age, group = selections(), selections(), list[Line]()
    counts = []
    for axis, known, curves in (("length", _LENGTH_LINES, control.by_length), ("age", _AGE_LINES, control.by_age)):
        for curve in curves:
            sized = {27: 3 + 2 * curve.special} if axis == "length" else {17: 1 + (abs(curve.special) or data.oldest)}
            if not (0 <= curve.male_option <= 4 and curve.discards >= -len(curves)) or (
                curve.pattern == 27 and curve.special < 2
            ):
                raise curve.place.error("has a discard option, a male option or a count that cannot be. Correct it.")
            counts.append(count := (known | sized).get(curve.pattern))
            stream.refuse(count is None, f"{axis} selectivity pattern {curve.pattern}", curve.place)
            discards = curve.discards > 2 or (axis == "age" and curve.discards)
            stream.refuse(discards, f"discard option {curve.discards} by {axis}", curve.place)
            offsets = curve.male_option > 2 and curve.pattern not in (1, 20, 24)
            stream.refuse(offsets, f"male option {curve.male_option} with pattern {curve.pattern}", curve.place)
            counts[-1] = None if discards or offsets else count
    if None in counts:
        raise stream.refusals.error()
    for curve, count in zip([*control.by_length, *control.by_age], counts, strict=True):
        curve.lines = lines.long(min(count or 0, MAX_AGES * 2), "selectivity")
        curve.retention = lines.long(4 * (curve.discards > 0), "retention")
        curve.discard_mortality = lines.long(4 * (curve.discards == 2), "discard mortality")
        male = 0 if not curve.male_option else 4 if curve.male_option < 3 else 3 if curve.pattern == 1 else 5
        curve.male = lines.long(male, "the other sex's selectivity")
        group += [*curve.lines, *curve.retention, *curve.discard_mortality, *curve.male]
    numbers = [row[5] for row in (*data.lengths.controls, *data.ages.controls) if row[4] in (1, 2)]
    control.thetas = lines.long(int(min(max(numbers, default=0), 1000)), "a Dirichlet-multinomial parameter")
    return [*group, *control.thetas]
