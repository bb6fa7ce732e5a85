"""Jones's length cohort analysis, as in LCAN (Lai & Gallucci 1987)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from baranov.classic.arguments import HIGHEST_RATE, positive
from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.tables.layout import COUNTS, LENGTH, Column, Layout
from baranov.tables.reader import Table

CATCH_AT_LENGTH = Layout((LENGTH, Column("number", aliases=("catch",), units=COUNTS)), key=("length",))
TERMINAL = "terminal class: open-ended, with F/Z as given"
# Beyond this M dt, taking a class's catch all at once overstates what it adds to N by several per cent.
_LONG_STAY = 1.0


@dataclass(frozen=True)
class Classes:
    """The catch in numbers between each pair of edges. The last class is the terminal one."""

    source: str
    edges: Floats
    catch: Floats

    def pooled_from(self, place: int) -> "Classes":
        return Classes(self.source, self.edges[: place + 2], np.append(self.catch[:place], self.catch[place:].sum()))

    def place_of(self, length: float) -> int | None:
        found = np.flatnonzero(np.isclose(self.edges[:-1], length, rtol=1e-9, atol=1e-9))
        return int(found[0]) if len(found) else None


@dataclass(frozen=True)
class Life:
    """Linf, M/K, the terminal F/Z and, if it is known, K (per year). Each is a number, or an array of draws."""

    linf: Any
    m_over_k: Any
    terminal_fz: Any
    k: Any = None

    @property
    def m(self) -> Any:
        return self.m_over_k * self.k

    @property
    def terminal_f(self) -> Any:
        return self.m * self.terminal_fz / (1 - self.terminal_fz)


def life_from(
    linf: Any, k: Any = None, m: Any = None, m_over_k: Any = None, terminal_f: Any = None, terminal_fz: Any = None
) -> Life:
    if (m is None) == (m_over_k is None):
        raise InputError("Natural mortality is needed once. Give either M or M/K.")
    if (terminal_f is None) == (terminal_fz is None):
        raise InputError("The terminal class's fishing is needed once. Give either its F or its F/Z.")
    if k is None and (m is not None or terminal_f is not None):
        raise InputError("M and the terminal F are yearly rates, which need K. Give K, or else M/K and a terminal F/Z.")
    limits = [("Linf", linf, np.inf), ("K", k, HIGHEST_RATE), ("M", m, HIGHEST_RATE), ("M/K", m_over_k, np.inf)]
    for name, value, highest in [*limits, ("The terminal F", terminal_f, HIGHEST_RATE)]:
        if value is not None and np.ndim(value) == 0:
            positive(name, value, highest)
    if terminal_fz is not None and not np.all((terminal_fz > 0) & (terminal_fz < 1)):
        raise InputError("The terminal F/Z is a share of the deaths. Give a number above 0 and below 1.")
    m_over_k = m / k if m_over_k is None else m_over_k
    if terminal_f is not None and np.ndim(total := terminal_f + m_over_k * k) == 0 and total == terminal_f:
        raise InputError("M is too small to tell the terminal Z from its F. Give M per year.")
    return Life(linf, m_over_k, terminal_fz if terminal_f is None else terminal_f / (terminal_f + m_over_k * k), k)


def read_classes(table: Table, notes: list[Note], last_width: float | None = None) -> Classes:
    """Each class runs to the next lower bound, and the last is as wide as the one before unless that is given."""
    lengths, catch = table.frame["length"].to_numpy(), table.frame["number"].to_numpy()
    for row in table.frame.index[np.isnan(catch)]:
        raise table.error(f"the catch at length {table.frame['length'][row]:g} is missing. Write 0 for none.", row)
    if not catch[1:].any():
        raise table.error("needs two or more length classes, with fish above the first. Check the data.")
    widths = np.diff(lengths)
    if not np.allclose(widths, widths[0], rtol=1e-6):
        text = (
            f"{table.name}: the classes are uneven, from {widths.min():g} to {widths.max():g} wide. Each is taken to "
            "run to the next length; if a class was left out for having no catch, add it with 0."
        )
        notes.append(Note("warning", text))
    classes = Classes(table.source, np.append(lengths, lengths[-1] + (last_width or widths[-1])), catch)
    if (last := int(np.flatnonzero(catch)[-1])) < len(catch) - 1:
        notes.append(
            Note("info", f"There is no catch above the class at {lengths[last]:g}, so it is the terminal one.")
        )
    return classes.pooled_from(last)


def below_linf(classes: Classes, linf: float, notes: list[Note]) -> Classes:
    """Pool classes that reach beyond Linf into the last one that lies wholly below it."""
    if classes.edges[-1] <= linf:
        return classes
    last = int((classes.edges[1:] < linf).sum()) - 1
    if last < 1:
        raise InputError(
            f"{classes.source}: Linf, {linf:g}, is below the data, which run from {classes.edges[0]:g} to "
            f"{classes.edges[-1]:g}. Two classes must lie below it; check that both are in the same unit."
        )
    share = classes.catch[last + 1 :].sum() / classes.catch.sum()
    text = (
        f"The classes from {classes.edges[last + 1]:g} up reach Linf, {linf:g}. They hold {share:.1%} of the catch "
        f"and are pooled into the terminal class, at {classes.edges[last]:g}."
    )
    notes.append(Note("warning", text))
    return classes.pooled_from(last)


def back_calculate(classes: Classes, life: Life) -> dict[str, Any]:
    """N_l = N_(l+1) A^(M/K) + C_l A^(M/2K) with A = (Linf - l) / (Linf - l_next), from N = C / (F/Z) at the top.

    Then Z dt = ln(N_l / N_(l+1)), F dt = Z dt C_l / (N_l - N_(l+1)) and dt = ln(A) / K, in years.
    Classes are on the last axis; the three values over dt stop short of the terminal class.
    Complex arguments pass through, which is how the derivatives are found.
    """
    lower, catch = classes.edges[:-1], classes.catch
    linf, m_over_k, k = (np.asarray(value)[..., None] for value in (life.linf, life.m_over_k, life.k))
    log_a = np.log((linf - lower[:-1]) / (linf - lower[1:]))
    half = np.exp(m_over_k * log_a / 2)
    numbers = [catch[-1] / life.terminal_fz * np.ones_like(half[..., 0])]
    for place in reversed(range(len(catch) - 1)):
        numbers.append((numbers[-1] * half[..., place] + catch[place]) * half[..., place])
    n = np.stack(numbers[::-1], axis=-1)
    z_dt, share = np.log(n[..., :-1] / n[..., 1:]), catch[:-1] / (n[..., :-1] - n[..., 1:])

    def with_terminal(values: Any, terminal: Any) -> Any:
        return np.concatenate([values, (terminal * np.ones_like(values[..., 0]))[..., None]], axis=-1)

    found = {"n": n, "f_over_z": with_terminal(share, life.terminal_fz), "f_dt": share * z_dt, "z_dt": z_dt}
    if life.k is None:
        return found
    dt = log_a / k
    z = with_terminal(z_dt / dt, life.terminal_f + life.m)
    deaths = n - with_terminal(n[..., 1:], 0)
    return {"n": n, "f": found["f_over_z"] * z, "z": z, **found, "dt": dt, "mean_number": deaths / z}


def by_class(classes: Classes, columns: dict[str, Floats]) -> pd.DataFrame:
    """A table with a row for each class. A column that stops short of the terminal class is empty there."""
    values = {name: pd.Series(column) for name, column in columns.items()}
    note = [""] * (len(classes.catch) - 1) + [TERMINAL]
    return pd.DataFrame({"length": classes.edges[:-1], "upper": classes.edges[1:], **values, "note": note})


def basic_table(classes: Classes, life: Life, notes: list[Note]) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        found = back_calculate(classes, life)
    if not (all(np.isfinite(values).all() for values in found.values()) and found["n"][0] < 1e100):
        raise InputError(
            f"{classes.source}: with M/K = {life.m_over_k:g} and Linf = {life.linf:g} the numbers cannot be "
            "computed. Check M and K, which must share a unit of time."
        )
    natural = found["z_dt"] - found["f_dt"]
    if natural.max() > _LONG_STAY:
        text = (
            f"Fish take so long to grow through the class at {classes.edges[natural.argmax()]:g} that M dt is "
            f"{natural.max():.2f}, where the method is inexact. Use narrower classes, or an earlier terminal class."
        )
        notes.append(Note("warning", text))
    return by_class(classes, {"catch": classes.catch, **found})
