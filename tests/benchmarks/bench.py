"""Baranov beside TMB and Stan:  python tests/benchmarks/bench.py [PART ...]

Each part keeps its figures in the results folder, so the parts can be run at different times. docs/performance.md
describes the method.
"""

import argparse
import gc
import json
import logging
import subprocess
import sys
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import peers
import scaling
import stages
import summary
import workloads
from samplers import Stock
from timing import gradient_seconds, timed

import baranov
from baranov.inference.ladder import first_rung
from baranov.inference.results import Fit

SAMPLED = ("bigeye", "scallop")
# The files' own settings, except that five of Stan's runs of the scallop would then take nearly half an hour.
SHORTER = {"bigeye": {}, "scallop": {"chains": 2, "tune": 500, "draws": 500}}
PILOT = {"chains": 2, "draws": 1000, "seed": 0}
# Whether each of Stan's entries moves in its declared coordinates, and its metrics; a pilot chooses between two.
# For the scallop, Stan is given the posterior's dense covariance, and a second estimate of it would only add noise.
STANS = {
    "bigeye": {
        "Stan, diagonal": (False, ["diag_e"]),
        "Stan, dense": (False, ["dense_e"]),
        "Stan, declared bounds": (True, ["diag_e", "dense_e"]),
    },
    "scallop": {"Stan": (False, ["diag_e"])},
}


def gradient(options):
    """The peers' densities and gradients against ours, and then the time of each, turn about."""
    results = {}
    for name in ("bigeye", "hake", "scallop"):
        stock, repeats = Stock(name, options.folder), 50 if name == "scallop" else 300
        points, times = stock.posterior_points(5), {key: [] for key in ("Baranov", *peers.FRAMEWORKS)}
        values = {"Stan": stock.stan_at(points)} if name in SAMPLED else {}
        for _ in range(3):
            for engine in peers.FRAMEWORKS:
                times["Baranov"] += [gradient_seconds(stock.compiled, x, 5 * repeats) for x in points]
                values[engine] = peers.tmb(
                    options.folder, name, engine, data=stock.data, points=points, repeats=repeats
                )
                times[engine] += values[engine]["seconds"].tolist()
        density, slopes = map(np.array, zip(*map(stock.compiled.log_density, points), strict=True))
        gaps = {
            peer: [
                np.abs(got["log_density"] - density).max(),
                (np.abs(got["gradient"] - slopes) / (1 + abs(slopes))).max(),
            ]
            for peer, got in values.items()
        }
        if not np.max(list(gaps.values())) < 1e-5:
            raise SystemExit(f"A peer's model of {name} is not Baranov's. The gaps in density and gradient are {gaps}.")
        results[name] = {"times": times, "gaps": gaps}
    _check_declared(Stock("bigeye", options.folder))
    return results


def _check_declared(stock):
    """Stan's density in its own coordinates must be ours times the Jacobian between the two."""
    points = stock.to_declared(stock.posterior_points(5))
    for u, theirs in zip(points, stock.stan_at(points, declared=True)["log_density"], strict=True):
        steps = 1e-6 * np.eye(len(u))
        jacobian = (stock.from_declared(u + steps) - stock.from_declared(u - steps)) / 2e-6
        ours = stock.compiled.log_density(stock.from_declared(u))[0] + np.linalg.slogdet(jacobian)[1]
        if not abs(theirs - ours) < 1e-5:
            raise SystemExit(f"Stan's model of bigeye with declared bounds is not Baranov's: {theirs} against {ours}.")


def sampling(name, options):
    """Every sampler from each seed in turn."""
    stock = Stock(name, options.folder)
    settings = replace(first_rung(stock.assessment.data.settings.sampler), **SHORTER[name] | options.settings)
    pilot = replace(settings, **PILOT | options.settings)
    results = {"settings": asdict(settings), "pilots": {}, "runs": {key: [] for key in ("Baranov", *STANS[name])}}
    chosen = {}
    for label, (declared, metrics) in STANS[name].items():
        chosen[label] = metrics[0], declared
        if len(metrics) > 1:
            trials = {metric: stock.stan(pilot, metric, declared) for metric in metrics}
            rates = results["pilots"][label] = {metric: run["ess"] / run["seconds"] for metric, run in trials.items()}
            chosen[label] = max(rates, key=rates.get), declared
    for seed in range(1, options.seeds + 1):
        seeded = replace(settings, seed=seed)
        results["runs"]["Baranov"].append(stock.baranov(seeded))
        for label, choice in chosen.items():
            results["runs"][label].append(stock.stan(seeded, *choice))
        done = {
            label: [round(runs[-1][key], 1) for key in ("seconds", "ess")] for label, runs in results["runs"].items()
        }
        print(f"{name}, seed {seed}: seconds and ESS are {done}", file=sys.stderr)
    return results


def stan_compile(options):
    with tempfile.TemporaryDirectory() as scratch:
        return {name: float(peers.stan(Path(scratch), name)["compile_seconds"]) for name in SAMPLED}


def runs(options):
    """`baranov run` from empty caches, then warm from each seed."""
    results = {}
    for name in SAMPLED:
        with tempfile.TemporaryDirectory() as scratch:
            file, seeds = workloads.assessment_file(name, Path(scratch)), range(1, options.seeds + 1)
            cold, *warm = [stages.run(file, scratch, "--seed", str(seed)) for seed in (1, *seeds)]
            results[name] = {"cold": cold, "warm": warm}
            if name == "bigeye":
                results["compiled again"] = _compiled_after_edits(file, scratch)
    return results


def _compiled_after_edits(file, scratch):
    """How many cache files a run writes with other catches, one year fewer, another prior and another scenario."""
    catch = pd.read_csv(file.parent / "iotc/catch.csv")
    catch.assign(catch_t=0.9 * catch["catch_t"]).to_csv(file.parent / "iotc/catch.csv", index=False)
    text = file.read_text().replace("2004]", "2003]").replace("year = 2004", "year = 2003")
    text = text.replace("steepness = 0.8", 'steepness = { prior = "uniform", lower = 0.6, upper = 0.9 }')
    file.write_text(text + "\nmsy = { harvest_rate = { h_msy = 1 } }\n")

    def cached():
        return {path for path in Path(scratch).rglob("*") if path.suffix in (".nbc", ".so")}

    before = cached()
    stages.run(file, scratch, "--draws", "200")
    return len(cached() - before)


def advice(options):
    """Reference points, 10 scenarios and their risk table for 4,000 draws, beside the sampling of those draws."""
    results = {}
    for name in SAMPLED:
        assessment = baranov.load(workloads.assessment_file(name, options.folder))
        scenarios = {
            f"{kind}_{n}": {kind: {"year": int(assessment.years[-1]), "multiplier": 0.6 + 0.2 * n}}
            for kind in ("catch", "harvest_rate")
            for n in range(5)
        }

        def advise(fit, scenarios=scenarios):
            # A new `Fit` has not yet found its reference points.
            return baranov.project(Fit(fit.assessment, fit.idata), {"scenarios": scenarios, "years": 10}).risk_table()

        results[name] = {"sampling": [], "advice": []}
        for seed in range(1, options.seeds + 1):
            fit = baranov.fit(assessment, seed=seed, chains=4, draws=1000, progress=False)
            advise(fit)  # loads the code
            results[name]["sampling"].append(fit.timings["sample"])
            results[name]["advice"].append(timed(advise, fit)[1])
    return results


def imports(options):
    results = {}
    for label, arguments in (("--help", []), ("check", [workloads.assessment_file("bigeye", options.folder)])):
        command = [sys.executable, "-X", "importtime", "-m", "baranov", label, *arguments]
        done, seconds = timed(
            lambda command=command: subprocess.run(command, capture_output=True, text=True, check=True)
        )
        loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        results[label] = {"seconds": seconds, "heavy": sorted(loaded & {"pymc", "pytensor", "numba"})}
    return results


PARTS = {
    "gradient": gradient,
    "imports": imports,
    "advice": advice,
    "runs": runs,
    "bigeye": lambda options: sampling("bigeye", options),
    "scallop": lambda options: sampling("scallop", options),
    "stan_compile": stan_compile,
    "scaling": lambda _: scaling.results(),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", choices=[*PARTS, "summary"], help="default: all; `summary` only prints")
    parser.add_argument("--folder", type=Path, default=workloads.ROOT / "results/bench")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--settings", type=json.loads, default={}, help='for a rehearsal, such as {"draws": 100}')
    options = parser.parse_args()
    options.folder = options.folder.resolve()
    options.folder.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    gc.set_threshold(100_000)  # as the `baranov` command does
    for part in options.parts or PARTS:
        if part in PARTS:
            figures, seconds = timed(PARTS[part], options)
            (options.folder / f"{part}.json").write_text(json.dumps(figures))
            print(f"{part} took {seconds:.0f} s", file=sys.stderr)
    summary.show({path.stem: json.loads(path.read_text()) for path in options.folder.glob("*.json")})


if __name__ == "__main__":
    main()
