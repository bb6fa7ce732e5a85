"""Baranov's speed:  python tests/benchmarks/bench.py [PART ...]

Each part prints a table and keeps it in the results folder. docs/performance.md describes the method.
"""

import argparse
import gc
import logging
from pathlib import Path

import commands
import gradients
import scaling
import workloads

PARTS = {
    "gradient": gradients.measure,
    "first_run": commands.first_run,
    "released": commands.beside_released,
    "pacific_hake": commands.pacific_hake,
    "many_fits": commands.many_fits,
    "scaling": scaling.measure,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", choices=list(PARTS), help="default: all")
    parser.add_argument("--folder", type=Path, default=workloads.ROOT / "results/bench")
    parser.add_argument("--seeds", type=int, default=3, help="for `released`")
    parser.add_argument(
        "--stocks", nargs="+", choices=workloads.STOCKS, default=workloads.STOCKS, help="for `gradient`"
    )
    options = parser.parse_args()
    options.folder = options.folder.resolve()
    options.folder.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    gc.set_threshold(100_000)  # as the `baranov` command does
    for part in options.parts or PARTS:
        figures = PARTS[part](options)
        (options.folder / f"{part}.md").write_text(figures, encoding="utf-8")
        print(f"{part}\n\n{figures}", flush=True)


if __name__ == "__main__":
    main()
