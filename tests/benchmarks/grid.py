"""The cost of a grid against that of its samplings:  python tests/benchmarks/grid.py [FILE]

The default is the bigeye case study: on the real data if fetch_iotc.py has been run, otherwise on the simulated.
Memory is the peak sum over the command and its workers, for the whole grid and for its first two axes.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import tomli_w

STUDY = Path(__file__).parents[2] / "case_studies/bigeye"


def command(*arguments):
    """Seconds, and the peak memory in MB."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen([sys.executable, "-m", "baranov", *map(str, arguments)], stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.2)
        if process.returncode not in (0, 3):
            log.seek(0)
            sys.exit(log.read())
    return time.perf_counter() - started, peak / 2**20


def main():
    file = (
        Path(sys.argv[1]) if sys.argv[1:] else STUDY / ("iotc.toml" if (STUDY / "iotc").is_dir() else "assessment.toml")
    )
    with tempfile.TemporaryDirectory() as scratch:
        runs = []
        for seed in (1, 2, 3):
            seconds, _ = command("run", file, "--out", f"{scratch}/{seed}", "--seed", seed)
            runs.append(json.loads(Path(scratch, f"{seed}/run.json").read_text())["timings"] | {"whole": seconds})
        one = {
            stage: statistics.median(run[stage] for run in runs) for stage in ("sample", "compile_and_mode", "whole")
        }
        print("One run (s):", ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in one.items()))

        document = tomllib.loads(file.read_text(encoding="utf-8"))
        document["grid"] = dict(list(document["grid"].items())[:2])
        with tempfile.NamedTemporaryFile("w", suffix=".toml", dir=file.parent, delete_on_close=False) as part:
            part.write(tomli_w.dumps(document))
            part.close()
            for name, source in (("part", part.name), ("whole", file)):
                seconds, memory = command("grid", source, "--out", f"{scratch}/{name}")
                cells = len(pd.read_csv(f"{scratch}/{name}/grid_cells.csv"))
                floor = cells * one["sample"] + one["compile_and_mode"]
                print(f"{cells} cells: {seconds:.0f} s, {seconds / floor:.2f} times the samplings and one compilation")
                print(f"  peak memory {memory:.0f} MB")
        print(
            f"Again, from the saved fits: {command('grid', file, '--out', f'{scratch}/whole', '--overwrite')[0]:.0f} s"
        )


if __name__ == "__main__":
    main()
