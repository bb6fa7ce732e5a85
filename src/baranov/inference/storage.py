"""The saved fit: one netCDF file with the posterior, the resolved settings and the data. It holds no pickle."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

from baranov.errors import InputError
from baranov.files import atomic
from baranov.inputs.assessment import Assessment, Note
from baranov.inputs.settings import SamplerSettings
from baranov.models import assemble

FORMAT = 1
_LIBRARIES = ("baranov", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy")


def provenance(assessment: Assessment, sampler: SamplerSettings, parameters: list[str]) -> dict[str, Any]:
    """The attributes of a fit's root group. Structured values are JSON."""
    return {
        "baranov_format": FORMAT,
        "seed": sampler.seed,
        "sampler": sampler.model_dump_json(),
        "parameters": json.dumps(parameters),
        "versions": json.dumps({"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}),
        "input_hashes": json.dumps(assessment._hashes),
    }


def write(path: Path, assessment: Assessment, idata: xr.DataTree) -> None:
    tree = idata.copy()
    tree["assessment"] = xr.DataTree()
    tree["assessment"].attrs = {
        "settings": assessment._settings.model_dump_json(exclude_none=True, exclude={"data"}),
        "notes": json.dumps([[note.level, note.text] for note in assessment._reading.notes]),
    }
    for name, table in assessment._reading.tables.items():
        columns = {str(column): ("row", values.to_numpy()) for column, values in table.frame.items()}
        tree[f"assessment/{name}"] = xr.Dataset(columns)
    with atomic(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf")


def read(path: Path) -> tuple[Assessment, xr.DataTree]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give the posterior.nc that `baranov run` wrote.")
    try:
        tree = xr.load_datatree(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            f"{path}: is not a whole netCDF file. Give the posterior.nc that `baranov run` wrote."
        ) from None
    if (found := tree.attrs.get("baranov_format", 0)) > FORMAT:
        raise InputError(f"{path}: is of format {found}, and this release reads up to {FORMAT}. Upgrade Baranov.")
    if not found or not {"assessment", "posterior", "sample_stats"} <= tree.children.keys():
        raise InputError(f"{path}: is not a fit saved by Baranov. Give the posterior.nc that `baranov run` wrote.")
    stored = tree["assessment"]
    frames = {name: table.to_dataset().to_dataframe() for name, table in tree.children["assessment"].children.items()}
    assessment = assemble(json.loads(stored.attrs["settings"]), str(path), path.parent, frames)
    assessment._reading.notes = [Note(level, text) for level, text in json.loads(stored.attrs["notes"])]
    assessment._hashes = json.loads(tree.attrs["input_hashes"])
    return assessment, tree.drop_nodes("assessment")
