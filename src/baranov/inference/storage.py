"""The saved fit: one netCDF file with the posterior, the resolved settings and the data. It holds no pickle."""

import io
import json
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import h5netcdf
import xarray as xr

from baranov.common.errors import InputError
from baranov.common.files import atomic
from baranov.common.notes import Note
from baranov.config.data_files import AS_READ
from baranov.config.settings import SamplerSettings
from baranov.inference.versions import versions
from baranov.models.assessment import Assessment
from baranov.models.loading import assemble

FORMAT = 1
_GROUPS = {"assessment", "posterior", "sample_stats"}
_ATTRIBUTES = {"seed", "sampler", "parameters", "versions", "input_hashes"}
_REMEDY = "Give the posterior.nc that `baranov run` wrote."


def provenance(assessment: Assessment, sampler: SamplerSettings, parameters: list[str]) -> dict[str, Any]:
    """The attributes of a fit's root group. Structured values are JSON."""
    return {
        "baranov_format": FORMAT,
        "seed": sampler.seed,
        "sampler": sampler.model_dump_json(),
        "parameters": json.dumps(parameters),
        "versions": json.dumps(versions()),
        "input_hashes": json.dumps(assessment.hashes),
    }


def write(path: Path, assessment: Assessment, idata: xr.DataTree) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(encode(assessment, idata))


def encode(assessment: Assessment, idata: xr.DataTree) -> bytes:
    """The file, made in memory so that a full disk is met by Python and not by HDF5, which does not recover."""
    tree = idata.copy()
    tree["assessment"] = xr.DataTree()
    tree["assessment"].attrs = {
        "settings": assessment.data.settings.model_dump_json(exclude_none=True, exclude={"data"}),
        "notes": json.dumps([[note.level, note.text] for note in assessment.data.context.notes]),
    }
    for name, table in assessment.data.context.tables.items():
        columns = {str(column): ("row", values.to_numpy()) for column, values in table.frame.items()}
        tree[f"assessment/{name}"] = xr.Dataset(columns)
    # With a checksum, a damaged draw is an error and not another number.
    checked: dict[str, dict[Any, dict[str, Any]]] = {
        node.path: {name: {"fletcher32": True} for name, array in _arrays(node).items() if _holds_numbers(array)}
        for node in tree.subtree
    }
    # Replicate compositions hold few distinct values, and would otherwise be as large as all the rest.
    for name, encoding in checked.get("/posterior_predictive", {}).items():
        if (array := tree["posterior_predictive"][name]).ndim > 3:
            encoding |= {"zlib": True, "complevel": 1, "shuffle": False, "chunksizes": _chunk(array.shape)}
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf", encoding=checked)
    return buffer.getvalue()


def read(path: Path) -> tuple[Assessment, xr.DataTree]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. {_REMEDY}")
    tree = _load(path)
    if not tree.children.keys() >= _GROUPS or not tree.attrs.keys() >= _ATTRIBUTES:
        raise InputError(f"{path}: is not a fit saved by Baranov, or lacks part of one. {_REMEDY}")
    stored = tree.children["assessment"]
    try:
        settings, hashes = dict(json.loads(stored.attrs["settings"])), json.loads(tree.attrs["input_hashes"])
        notes = [Note(level, text) for level, text in json.loads(stored.attrs["notes"])]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: has lost the settings that it was saved with. {_REMEDY}") from None
    frames = {name: table.to_dataset().to_dataframe() for name, table in stored.children.items()}
    assessment = assemble(settings | {"data": AS_READ}, str(path), path.parent, frames)
    assessment.data.context.notes = notes
    return replace(assessment, hashes=hashes), tree.drop_nodes("assessment")


def _load(path: Path) -> xr.DataTree:
    """The file's content, or an empty tree if it states no format."""
    try:
        # Before the rest, which a later format may lay out in a way that this release cannot load.
        with h5netcdf.File(path, "r") as file:
            found = file.attrs.get("baranov_format")
        if not isinstance(found, Real):
            return xr.DataTree()
        if float(found) <= FORMAT:
            return xr.load_datatree(path, engine="h5netcdf")
    except PermissionError:
        raise InputError(f"{path}: cannot be read (permission denied). Check who may read it.") from None
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(f"{path}: is not a whole netCDF file: it may be cut short or damaged. {_REMEDY}") from None
    raise InputError(f"{path}: is of format {found}, and this release reads up to {FORMAT}. Upgrade Baranov.")


def _arrays(node: xr.DataTree) -> dict[Any, xr.DataArray]:
    """Coordinates too, as the log likelihood of each series is one."""
    return {name: node.dataset[name] for name in node.dataset.variables if name not in node.dims}


def _chunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    return 1, min(shape[1], 100), *shape[2:]


def _holds_numbers(array: xr.DataArray) -> bool:
    return array.dtype.kind in "fiu" and array.ndim > 0 and array.size > 0
