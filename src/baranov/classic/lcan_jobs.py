"""Running LCAN's own command and data files."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np

from baranov.classic import length_tasks as tasks
from baranov.classic.length_cohort import Classes, Life, below_linf, life_from, read_classes
from baranov.classic.result import Result
from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.formats.lcan.files import read_data, read_range
from baranov.formats.records import Records
from baranov.tables.reader import Table

_BASIC, _REGROUPING, _GROWTH, _MORTALITY = "1234"


def lcan(commands: str | PathLike[str], data: str | PathLike[str]) -> list[Result]:
    """Run an LCAN command file on an LCAN data file. There is one result for each task, in the file's order.

    Parameters
    ----------
    commands, data : str or path
        The files that LCAN calls CMDF and DATF.

    Returns
    -------
    list of Result

    Examples
    --------
    >>> classic.lcan("CMDF", "DATF")[0].table
    """
    table, records, results = read_data(Path(data)), Records(Path(commands)), []
    while not records.finished:
        results.append(_run_task(records, table))
    return results


def _run_task(records: Records, table: Table) -> Result:
    heading, notes = records.text("a task"), list[Note]()
    task, title = heading[0], heading[1:].strip()
    if task not in (_BASIC, _REGROUPING, _GROWTH, _MORTALITY) or heading[1:2] in tuple("0123456789.,"):
        raise records.error(
            f"a task starts with its code and a title, not '{heading[:40]}'. The codes are 1 (basic analysis), "
            "2 (wider classes), 3 (uncertain Linf and K) and 4 (wrong mortalities)."
        )
    width = read_range(records, table, notes)
    if len(table.frame) > 1 and not np.isclose(np.diff(table.frame["length"]), width).any():
        raise records.error(f"DL is {width:g}, but no class of {table.name} has that width. Correct it.")
    life, covariances = _life(records, notes, with_variances=task == _GROWTH)
    with _at_line(records):
        classes = below_linf(read_classes(table, notes, width), life.linf, notes)
        sheets, findings = tasks.basic_task(classes, life, notes)
        if task == _GROWTH:
            sheets |= tasks.growth_task(classes, life, *covariances)
    if task == _REGROUPING:
        old, new = records.numbers(2, "DL and YDL")
        if old != width or new <= old:
            raise records.error(f"needs the data's class width, {width:g}, and then a wider one. Correct it.")
        other = _second_life(records, classes, notes)
        with _at_line(records):
            sheets |= tasks.regrouping_task(classes, life, new, other, notes)
    if task == _MORTALITY:
        other = _second_life(records, classes, notes)
        with _at_line(records):
            sheets |= tasks.mortality_task(classes, life, other, notes)
    return Result("lca", title or f"Task {task}", sheets, findings, notes)


def _life(records: Records, notes: list[Note], *, with_variances: bool = False) -> tuple[Life, list[float]]:
    linf, k, mortality = records.numbers(3, "XLINF, XK and XM")
    covariances = records.numbers(3, "VL, VK and VLK") if with_variances else []
    f, z, share = records.numbers(3, "FL, ZL and EL")
    with _at_line(records):
        if k == 0:
            return life_from(linf, m_over_k=mortality, terminal_fz=f / z if f and z else share), covariances
        if f == 0:
            return life_from(linf, k, mortality, terminal_fz=share), covariances
        if z and not np.isclose(z, f + mortality, rtol=1e-3):
            notes.append(Note("info", f"ZL is {z:g} on line {records.line}. As in LCAN, FL + XM is used instead."))
        return life_from(linf, k, mortality, terminal_f=f), covariances


def _second_life(records: Records, classes: Classes, notes: list[Note]) -> Life:
    records.numbers(3, "the second XLMIN, XLMAX and DL")
    life, _ = _life(records, notes)
    if life.linf < classes.edges[-1]:
        raise records.error(f"the second XLINF is below {classes.edges[-1]:g}, so the classes differ. Use the first.")
    return life


@contextmanager
def _at_line(records: Records) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise records.error(f"in the records that end here: {error}") from None
