"""A small, invented Stock Synthesis model. Each part of its files has a name, by which a test replaces it."""

YEARS, OLDEST, EDGES = range(2001, 2009), 6, [10, 20, 30, 40, 50, 60]
CATCH = dict(zip(YEARS, [0, 100, 200, 300, 300, 200, 100, 150], strict=True))
DEVIATIONS = dict(zip(range(2002, 2008), [0.3, -0.2, 0.5, -0.4, 0.1, -0.3], strict=True))


def line(value, phase=-1, lower=-1000, upper=1000, prior="0 1 0", varying="0 0 0 0 0 0 0"):
    """A long line. `prior` is its mean, sd and type."""
    return f"{lower} {upper} {value} {prior} {phase} {varying}\n"


def short(*arguments, **keys):
    return line(*arguments, **keys, varying="")


def lines(*values):
    return "".join(map(line, values))


def rows(*each, width):
    return "".join(f"{row}\n" for row in each) + "-9999" + " 0" * (width - 1)


GROWTH = lines(22, 55, 0.4, 0.1, 0.1, 1e-5, 3)
FILES = {
    "starter.ss": {
        "names": "data.ss\ncontrol.ss",
        "from_par": "0",
        "reports": "0 1 0 0 0",
        "all_priors": "0",
        "last_phase": "0 1 10",
        "mcmc": "0 1 0 -1 -2 0 0.0001",
        "peel": "0",
        "reporting": "1 1 1 4 3 0",
        "version": "0 0 -1 0 3.30",
    },
    "forecast.ss": {
        "benchmarks": "1 2 0.4 0.4",
        "ranges": "0 0 0 0 -1 0 0 0 0 0 1",
        "forecast": "1 3 1 0 0 -2 0 0 0 0",
        "rule": "2 0.4 0.1 0.9",
        "passes": "3 3 0 1 0 2020 0 0 0 0",
        "relative_f": "1 2",
        "caps": "-9999 0\n-9999 0\n-9999 0",
        "fixed_catch": "2\n-9999 0 0 0",
        "end_of_forecast": "999",
    },
    "data.ss": {
        "years": "2001 2008",
        "seasons": "1 12",
        "subseasons": "2",
        "spawning": "1",
        "sexes": "1",
        "oldest": "6",
        "areas": "1",
        "fleets": "2\n1 -1 1 1 0 Trawl\n3 1 1 1 0 Survey",
        "catch": rows(*(f"{year} 1 1 {catch} 0.05" for year, catch in CATCH.items()), width=5),
        "units": "1 1 0 0\n2 1 0 0",
        "index": rows("2003 7 2 900 0.2", "2005 7 2 700 0.3", "2007 7 2 800 0.2", width=5),
        "discards": "0",
        "body_size": "0",
        "bins": "2 10 10 60",
        "lengths": "0",
        "ages": "0",
        "size_at_age": "0",
        "environment": "0",
        "other_data": "0 0 0 0",
        "end_of_data": "999",
    },
    "control.ss": {
        "empirical": "0",
        "patterns": "1 1",
        "settlement": "4 1 1 0\n1 1 1 0",
        "moves": "",
        "blocks": "1 1 2005 2008",
        "generated": "1 1 1 1 1 1",
        "mortality_option": "0",
        "growth_option": "1 1 999 -998 0 0 0",
        "maturity_option": "1 1 1 0",
        "offsets": "1",
        "mortality": line(0.3),
        "growth": GROWTH,
        "maturity": lines(35, -0.3, 1, 0),
        "male": "",
        "other_biology": lines(1, 0.5),
        "seasonal": "0 0 0 0 0 0 0 0 0 0",
        "curve": "3 0 0",
        "recruitment": line(7, 1, 4, 12) + lines(0.7, 0.5),
        "regime": lines(0, 0),
        "deviations": "2 2002 2007 2",
        "advanced": "1 0 -4 0 1 2001 2004 2005 2008 0.8 0 -5 5 0",
        "fishing": "0.1 -2001 3 3 4",
        "initial_f": "",
        "q_setup": rows("2 1 0 0 0 0", width=6),
        "q": line(-0.5, 1, -5, 5),
        "by_length": "1 0 0 0\n0 0 0 0",
        "by_age": "0 0 0 0\n10 0 0 0",
        "selectivity": line(30, 2, 15, 50) + line(8),
        "other_switches": "0 0",
        "adjustments": rows(width=3),
        "lambdas": "1 1\n" + rows(width=5),
        "end_of_control": "0 999",
    },
}


def parts(**changes):
    every = {name: text for file in FILES.values() for name, text in file.items()}
    assert changes.keys() <= every.keys()
    return every | changes


def write(folder, **changes):
    """Returns the path of starter.ss."""
    folder.mkdir(exist_ok=True)
    for name, file in FILES.items():
        (folder / name).write_text("".join(f"{parts(**changes)[part].rstrip()} # {part}\n" for part in file))
    return folder / "starter.ss"


def write_par(folder, spare="", closing="999", last="", **changes):
    """With each line's INIT, and `DEVIATIONS`. `spare` follows those, and `last` the selectivity."""

    def values(*names):
        return [row.split()[2] for name in names for row in parts(**changes)[name].splitlines()]

    numbers = ["1", *values("mortality", "growth", "maturity", "male", "other_biology", "recruitment", "regime")]
    numbers += [*map(str, DEVIATIONS.values()), "0 0 0 0", spare, *values("initial_f", "q", "selectivity")]
    (folder / "ss3.par").write_text("\n".join(["# Invented", *numbers, last, closing, ""]))
    return folder / "ss3.par"


def place_of(file, part):
    """As a message names the last line of a part."""
    texts = file.read_text().splitlines()
    return f"{file.name}, line {1 + next(n for n, text in enumerate(texts) if text.endswith(f'# {part}'))}"
