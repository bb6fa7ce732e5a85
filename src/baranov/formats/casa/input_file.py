"""The input file of CASA 1.0. Its sections are read by position, as their headings vary."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from baranov.common.arrays import Floats
from baranov.common.limits import MAX_BINS, MAX_CASA_STEPS
from baranov.formats.records import Records

_LOGISTIC = 1


@dataclass(frozen=True)
class CasaInput:
    """Lengths are in the file's unit, and rates are per time step."""

    title: str
    edges: Floats
    natural_mortality: float
    recruit_classes: int
    names: list[str]  # in the file's order: recruits, selectivity, F, growth, recruit length, initial number
    start: Floats
    estimated: NDArray[np.bool_]
    catch: Floats  # (step, class)
    ends_abruptly: bool


def read_casa(path: Path) -> CasaInput:
    records = Records(path)
    title = records.text("the title", may_be_blank=True)
    records.heading("the basic information")
    width, shortest, longest, m, *counts, largest_recruit = records.numbers(7, "LINC VBLMIN VBLMAX M NOD TMAX MAXR")
    if width <= 0 or shortest < 0 or m < 0:
        raise records.error("LINC must be above zero, and VBLMIN and M at least zero. Correct them.")
    count = round((longest - shortest) / width, 6)
    classes = records.whole(count, "the number of classes, (VBLMAX - VBLMIN) / LINC,", 2, MAX_BINS)
    steps = records.whole(counts[1], "TMAX", 2, MAX_CASA_STEPS)
    matrices = records.whole(counts[0], "NOD", 1, steps)
    if not shortest <= largest_recruit <= longest:
        raise records.error(f"MAXR is {largest_recruit:g}. Give a length from {shortest:g} to {longest:g}.")
    edges = shortest + width * np.arange(classes + 1)

    sections = {
        "R(T)": [f"recruits[{step}]" for step in range(2, steps + 1)],
        "A1 and A2": ["selectivity_a1", "selectivity_a2"],
        "F(T)": [f"f[{step}]" for step in range(1, steps + 1)],
        "VBLINF, VBK and BETA": ["linf", "k", "growth_beta"],
        "the recruits' ALPHA and BETA": ["recruit_alpha", "recruit_beta"],
        "NZERO": ["initial_number"],
    }
    stated = [parameter for what, names in sections.items() for parameter in _section(records, what, names)]
    names, start, estimated = zip(*stated, strict=True)
    if start[names.index("linf")] <= edges[1]:
        raise records.error(f"VBLINF, above, is below the data, whose first class ends at {edges[1]:g}. Raise it.")

    records.heading("the catch")
    catch = np.vstack([_matrix(records, number, classes) for number in range(1, matrices + 1)])
    if len(catch) != steps:
        raise records.error(f"the matrices hold {len(catch)} time steps, but TMAX is {steps}. Correct NOD or TMAX.")
    if not records.finished:
        records.text("the end")
        raise records.error(f"the file goes on after the last of {classes} classes. Check VBLMAX, LINC and NOD.")
    if not catch[0].any():
        raise records.error("the first time step has no catch, and the initial stock is built from it. Start later.")
    recruit_classes = int((edges[:-1] <= largest_recruit + 1e-9 * width).sum())
    return CasaInput(
        title,
        edges,
        m,
        recruit_classes,
        list(names),
        np.array(start),
        np.array(estimated),
        catch,
        records.ends_abruptly,
    )


def _section(records: Records, what: str, names: list[str]) -> list[tuple[str, float, bool]]:
    records.heading(what)
    # After the selectivity's two values come the curve's code and two numbers that the guide does not explain.
    values = records.numbers(len(names), f"the values of {what}", spare=3 * (names[0] == "selectivity_a1"))
    if values[len(names) :] and values[len(names)] != _LOGISTIC:
        raise records.error(f"the selectivity curve's code is {values[2]:g}. CASA 1.0 has only 1, the logistic.")
    flags = records.numbers(len(names), f"the flags of {what}")
    stated = []
    for name, value, flag in zip(names, values, flags, strict=False):
        estimated = bool(records.whole(flag, f"the flag of {name}", 0, 1))
        may_be_zero = not estimated and name.startswith(("recruits[", "f[", "selectivity")) and name != "f[1]"
        if value < 0 or (value == 0 and not may_be_zero):
            raise records.error(f"{name}, above these flags, is {value:g}. Give a value above zero.")
        stated.append((name, value, estimated))
    return stated


def _matrix(records: Records, number: int, classes: int) -> Floats:
    records.heading(f"data matrix {number}")
    what = f"the number of time steps in data matrix {number}"
    steps = records.whole(records.numbers(1, what)[0], what, 1, MAX_CASA_STEPS)
    rows = []
    for place in range(1, classes + 1):
        rows.append(records.numbers(steps, f"class {place} of {classes} in data matrix {number}"))
        if min(rows[-1]) < 0:
            raise records.error("has a negative catch. CASA 1.0 has no mark for missing values; correct it.")
    return np.array(rows).T
