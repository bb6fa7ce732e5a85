"""The time and memory of whole commands, each in a process of its own.

For the stages of a run of any assessment:  python tests/benchmarks/commands.py FILE
"""

import json
import os
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import peers
import tomli_w
import workloads
from arviz_stats.base import array_stats
from timing import spread, table

import baranov

CLOCKED = Path(__file__).with_name("clocked.py")
# The stages of run.json that end with the risk table on the screen.
TO_THE_TABLE = ("read", "import", "compile_and_mode", "sample", "derive_and_diagnose", "project")
# Stock Synthesis's NUTS on Pacific hake: effective draws of SSB in 2025, and the CPU seconds that they took.
SS3_DRAWS, SS3_SECONDS = 148, 458
SIMULATIONS = 10


def launch(scratch, *arguments, **environment):
    """Run Python with these arguments."""
    mode = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
    quiet = [(os.POSIX_SPAWN_OPEN, stream, f"{scratch}/log", mode, 0o600) for stream in (1, 2)]
    command, started = [sys.executable, *map(str, arguments)], time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ | environment, file_actions=quiet), 0)
    # Status 3 is a whole run whose sampler failed a check.
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        sys.exit(Path(scratch, "log").read_text())
    return {
        "whole command": time.perf_counter() - started,
        "CPU time": usage.ru_utime + usage.ru_stime,
        "peak memory (MB)": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


def clocked(scratch, *arguments):
    """A `baranov` command, with the CPU time of its samplings."""
    record = Path(scratch, "samplings")
    used = launch(scratch, CLOCKED, record, *arguments, "--out", f"{scratch}/out")
    return used | {"CPU time of sampling": sum(map(float, record.read_text().split()))}


def stages(file, seed, **environment):
    """The seconds of each stage of `baranov run`. The start is all that comes before run.json and is in no stage."""
    with tempfile.TemporaryDirectory() as scratch:
        started, record = time.time(), Path(scratch, "out/run.json")
        used = launch(scratch, "-m", "baranov", "run", file, "--out", record.parent, "--seed", seed, **environment)
        timings = json.loads(record.read_text())["timings"]
        start = record.stat().st_mtime - started - sum(timings.values())
    return {"start": start, **timings, "to the risk table": start + sum(map(timings.get, TO_THE_TABLE)), **used}


def first_run(options):
    """Bigeye, with nothing compiled."""
    with tempfile.TemporaryDirectory() as empty:
        caches = {"PYTENSOR_FLAGS": f"base_compiledir={empty}/pytensor", "NUMBA_CACHE_DIR": f"{empty}/numba"}
        found = stages(workloads.assessment_file("bigeye", options.folder), 1, **caches)
    return table(["Stage (s)", "Bigeye, first run"], found.items())


def beside_released(options):
    """Warm runs of bigeye by this version and the released one, turn about, after one each that fills the caches."""
    file = workloads.assessment_file("bigeye", options.folder)
    paths = workloads.ROOT / "src", peers.released_source(options.folder)
    turns = [[stages(file, seed, PYTHONPATH=str(path)) for path in paths] for seed in range(options.seeds + 1)][1:]
    for _, theirs in turns:
        theirs["to the risk table"] = theirs["whole command"]  # it shows none until its run ends
    by_version = list(zip(*turns, strict=True))
    rows = [[stage, *(spread([run[stage] for run in runs]) for runs in by_version)] for stage in turns[0][0]]
    for stage in ("to the risk table", "whole command"):
        shares = [ours[stage] / theirs["whole command"] for ours, theirs in turns]
        rows.append([f"{stage}, as a share of the released whole", spread(shares), ""])
    return table(["Stage (s)", "This version", "Released"], rows)


def pacific_hake(options):
    """A run with the default settings."""
    with tempfile.TemporaryDirectory() as scratch:
        found = clocked(scratch, "run", workloads.assessment_file("pacific_hake", options.folder), "--seed", 1)
        fit = baranov.load_fit(f"{scratch}/out/posterior.nc")
        effective = float(array_stats.ess(fit.idata["posterior"]["ssb"].sel(year=2025).to_numpy(), method="bulk"))
    rate = effective / found["CPU time of sampling"]
    found |= {
        "attempts": len(fit.attempts),
        "converged": "yes" if fit.converged else "no",
        "effective draws of SSB in 2025": effective,
        "effective draws for each CPU second of sampling": rate,
        "the same, of Stock Synthesis": SS3_DRAWS / SS3_SECONDS,
        "Baranov / Stock Synthesis": rate / (SS3_DRAWS / SS3_SECONDS),
    }
    return table(["Measure (times in s)", "Pacific hake"], found.items())


def many_fits(options):
    """A grid and a calibration of bigeye, against their own samplings. One worker keeps them in the clock's process."""
    file = workloads.assessment_file("bigeye", options.folder)
    axes = {
        "steepness": {f"h{h}": {"recruitment": {"steepness": h / 100}} for h in (70, 75, 80, 85, 90)},
        "index": {f"cv{cv}": {"indices": {"japan_longline": {"cv": cv / 100}}} for cv in (15, 20)},
    }
    grid = file.with_name("grid.toml")
    grid.write_text(tomli_w.dumps(tomllib.loads(file.read_text()) | {"grid": axes}))
    commands = {
        f"Grid of {np.prod([len(levels) for levels in axes.values()])} cells": ["grid", grid],
        f"Calibration of {SIMULATIONS}": ["calibrate", file, "--simulations", SIMULATIONS, "--truth", "posterior"],
    }
    rows = []
    for label, arguments in commands.items():
        with tempfile.TemporaryDirectory() as scratch:
            found = clocked(scratch, *arguments, "--workers", 1, "--seed", 1)
        rows.append([label, *found.values(), found["CPU time"] / found["CPU time of sampling"]])
    return table(["Command (times in s)", *found, "CPU time / sampling"], rows)


if __name__ == "__main__":
    print(table(["Stage (s)", sys.argv[1]], stages(sys.argv[1], 1).items()))
