"""Time each stage of `baranov run`, with a cold and a warm cache:  python tests/benchmarks/stages.py [FILE [WARM_RUNS]]

The default is the bigeye case study: on the real data if fetch_iotc.py has been run, otherwise on the simulated.
For the length model, name a file of case_studies/scallop.
"""

import json
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

STUDY = Path(__file__).parents[2] / "case_studies/bigeye"
WARM_RUNS = 3


def run(file, scratch, *options):
    """Seconds by stage, and the peak memory, of one run in a process of its own."""
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={scratch}/pytensor", "NUMBA_CACHE_DIR": f"{scratch}/numba"}
    arguments = [sys.executable, "-m", "baranov", "run", str(file), "--out", f"{scratch}/out", "--overwrite", *options]
    mode = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
    quiet = [(os.POSIX_SPAWN_OPEN, stream, f"{scratch}/log", mode, 0o600) for stream in (1, 2)]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, arguments, os.environ | caches, file_actions=quiet), 0)
    total = time.perf_counter() - started
    # Status 3 is a whole run whose sampler failed a check, which the figures below then show.
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        sys.exit(Path(scratch, "log").read_text())
    record = json.loads(Path(scratch, "out/run.json").read_text())
    stages = record["timings"]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return stages | {
        "start and exit": total - sum(stages.values()),
        "whole run": total,
        "CPU time": usage.ru_utime + usage.ru_stime,
        "peak memory (MB)": megabytes,
        **{name: record[name] for name in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")},
    }


def main():
    default = STUDY / ("iotc.toml" if (STUDY / "iotc").is_dir() else "assessment.toml")
    file = Path(sys.argv[1]) if len(sys.argv) > 1 else default
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else WARM_RUNS
    with tempfile.TemporaryDirectory() as scratch:
        cold, *warm = [run(file, scratch) for _ in range(1 + runs)]
    print(f"{file.name} on {os.cpu_count()} cores; warm is the median of {runs} runs")
    print(f"{'Stage (seconds)':24}{'Cold':>8}{'Warm':>8}")
    for stage, seconds in cold.items():
        style = "8.3f" if stage == "max_rhat" else "8.1f"
        print(f"{stage:24}{seconds:{style}}{statistics.median(times[stage] for times in warm):{style}}")


if __name__ == "__main__":
    main()
