"""Building and running the TMB and Stan models in peers/, through R."""

import hashlib
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

SOURCES = Path(__file__).parent / "peers"
# With -march=native, a Stan model aligns its memory otherwise than the packaged rstan does, and crashes.
FLAGS = {"tmb.R": "-O3 -march=native", "stan.R": "-O3"}
# TMB has two engines for its derivatives. The benchmark times both and reports the faster.
FRAMEWORKS = ("CppAD", "TMBad")


def tmb(folder, name, framework, **job):
    files = sorted(path.name for path in SOURCES.glob("*.?pp"))
    return _run("tmb.R", folder / framework, files, {"name": name, "framework": framework, **job})


def stan(folder, name, **job):
    return _run("stan.R", folder / f"Stan-{name}", [f"{name}.stan"], {"name": name, **job})


def _run(script, folder, files, job):
    if not shutil.which("Rscript"):
        raise SystemExit("The comparisons need R with TMB, rstan and jsonlite: see docs/performance.md.")
    flags = FLAGS[script]
    # A model is built once for each version of its source.
    version = hashlib.sha256(b"".join((SOURCES / file).read_bytes() for file in files) + flags.encode()).hexdigest()
    built = folder / version[:8]
    built.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(SOURCES / file, built / file)
    with tempfile.TemporaryDirectory() as scratch:
        request, result = Path(scratch, "job.json"), Path(scratch, "result.json")
        job |= {"flags": flags, "result": str(result)}
        request.write_text(json.dumps(job, default=lambda array: array.tolist()))
        done = subprocess.run(["Rscript", SOURCES / script, request], cwd=built, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{script} failed for {job['name']}:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
        return {key: np.array(value) for key, value in dict(json.loads(result.read_text())).items()}
