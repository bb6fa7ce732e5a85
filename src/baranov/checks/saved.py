"""A check in a folder of results: its tables as CSV, and the whole of it as JSON for the report to find."""

import json
import logging
import re
from dataclasses import asdict, replace
from pathlib import Path

from baranov.checks.result import Check
from baranov.common.files import as_lists, tables_from, write_csv, write_text
from baranov.models.assessment import Assessment

log = logging.getLogger("baranov")

FORMAT = 1
_MARK = "baranov_check"


def stem(name: str) -> str:
    """'profile b0' is saved as profile_b0.json."""
    return re.sub(r"\W+", "_", name).strip("_")


def file_names(check: Check) -> list[str]:
    """The CSV file of each table. The first has the check's own name."""
    return [f"{stem(check.name)}{f'_{name}' if place else ''}.csv" for place, name in enumerate(check.tables)]


def save(check: Check, folder: Path) -> None:
    record = folder / f"{stem(check.name)}.json"
    # No table of an earlier result may be left beside this one.
    for name in [record.name, *file_names(earlier)] if (earlier := _read(record)) else ():
        (folder / Path(name).name).unlink(missing_ok=True)
    for name, table in zip(file_names(check), check.tables.values(), strict=True):
        write_csv(folder / name, table)
    whole = {_MARK: FORMAT, **asdict(replace(check, tables={})), "tables": as_lists(check.tables)}
    write_text(record, json.dumps(whole) + "\n")


def saved_checks(folder: Path, assessment: Assessment) -> list[Check]:
    """The checks of this assessment in a folder. One of other settings or data is named, and left out."""
    found, data = [], assessment.data
    for path in sorted(folder.glob("*.json")):
        if check := _read(path):
            if check.fingerprint == data.fingerprint and check.policies in ("", data.policy_fingerprint):
                found.append(check)
            else:
                log.warning("%s is of other settings or data, and is left out of the report. Run it again.", path)
    return found


def _read(path: Path) -> Check | None:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record.pop(_MARK) > FORMAT:
            log.warning("%s is from a later release, and cannot be read. Upgrade Baranov.", path)
            return None
        # The first release had another name for it.
        record["fingerprint"] = record.pop("_of", record.get("fingerprint"))
        return Check(**record | {"tables": tables_from(record["tables"])})
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
