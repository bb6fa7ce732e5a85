"""The programs that Baranov is timed beside: the TMB models in peers/, and its own released version."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from workloads import ROOT

SOURCES = Path(__file__).parent / "peers"
FLAGS = "-O3 -march=native"
RELEASE = "83d0215"


def tmb(folder, **job):
    """The log density, its gradient and their time, at each of the job's `points`."""
    if not shutil.which("Rscript"):
        raise SystemExit("The comparison needs R with TMB and jsonlite: see docs/performance.md.")
    files = sorted(SOURCES.glob("*.?pp"))
    # The models are built once for each version of their source.
    version = hashlib.sha256(b"".join(file.read_bytes() for file in files) + FLAGS.encode()).hexdigest()
    built = folder / "tmb" / version[:8]
    built.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, built / file.name)
    return _ask(["Rscript", SOURCES / "tmb.R"], job | {"flags": FLAGS}, cwd=built)


def released(folder, **job):
    """The same, from the released version."""
    path = os.pathsep.join(map(str, [released_source(folder), SOURCES.parent]))
    return _ask([sys.executable, SOURCES / "released.py"], job, env=os.environ | {"PYTHONPATH": path})


def released_source(folder):
    """The folder from which the released version is imported."""
    if not (folder / RELEASE).is_dir():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / RELEASE, filter="data")
    return folder / RELEASE / "src"


def _ask(command, job, **options):
    with tempfile.TemporaryDirectory() as scratch:
        request, result = Path(scratch, "job.json"), Path(scratch, "result.json")
        request.write_text(json.dumps(job | {"result": str(result)}, default=lambda array: array.tolist()))
        done = subprocess.run([*command, request], capture_output=True, text=True, **options)
        if done.returncode:
            raise SystemExit(f"{command[-1]} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
        return {key: np.array(value) for key, value in json.loads(result.read_text()).items()}
