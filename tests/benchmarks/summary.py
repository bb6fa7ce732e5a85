"""The benchmark's figures as Markdown tables. Each spread is a median, with the least and the greatest."""

import os

import numpy as np
import peers
import scaling
from timing import number, spread, table


def show(results):
    print(f"On {os.cpu_count()} cores.\n")
    if "gradient" in results:
        _gradients(results["gradient"])
    sampled = {name: results[name] for name in ("bigeye", "scallop") if name in results}
    if sampled:
        _sampling(sampled)
    if "runs" in results:
        _stages(results["runs"])
        if sampled and "stan_compile" in results:
            _against_stan(results["runs"], sampled, results["stan_compile"])
    if "advice" in results:
        rows = [
            [
                name,
                spread(part["sampling"]),
                spread(part["advice"]),
                spread(np.divide(part["advice"], part["sampling"])),
            ]
            for name, part in results["advice"].items()
        ]
        table(["Stock", "Sampling (s)", "Advice (s)", "Ratio"], rows)
    if "imports" in results:
        rows = [
            [name, part["seconds"], ", ".join(part["heavy"]) or "none"] for name, part in results["imports"].items()
        ]
        table(["Command", "Seconds", "Of PyMC, PyTensor and Numba, it imports"], rows)
    if "scaling" in results:
        scaling.show(results["scaling"])


def _gradients(results):
    rows = []
    for name, part in results.items():
        times = {key: 1e6 * np.array(seconds) for key, seconds in part["times"].items()}
        ratio = min(np.median(times[engine]) for engine in peers.FRAMEWORKS) / np.median(times["Baranov"])
        gaps = np.max(list(part["gaps"].values()), axis=0)
        rows.append([name, *map(spread, times.values()), ratio, *(f"{gap:.0e}" for gap in gaps)])
    header = ["Stock", "Baranov (µs)", *(f"TMB, {engine} (µs)" for engine in peers.FRAMEWORKS), "Times faster"]
    table([*header, "Gap in log density", "Gap in gradient"], rows)


def _rates(runs):
    return [run["ess"] / run["seconds"] for run in runs]


def _sampling(results):
    rows = []
    for name, part in results.items():
        ours = part["runs"]["Baranov"]
        print(f"{name}: {part['settings']}; the pilots' ESS per second: {part['pilots']}\n")
        for label, runs in part["runs"].items():
            each = {key: [run[key] for run in runs] for key in runs[0]}
            compared = ["", ""]
            if runs is not ours:
                compared = [np.median(_rates(ours)) / np.median(_rates(runs)), _greatest_z(ours, runs)]
            sampler = f"{label}, {runs[0]['metric']}" if label in part["pilots"] else label
            figures = [spread(each["seconds"]), spread(each["ess"]), spread(_rates(runs)), np.median(each["steps"])]
            checks = [", ".join(map(str, each["divergences"])), f"{max(each['rhat']):.3f}"]
            rows.append([name, sampler, *figures, *checks, *compared])
    header = ["Stock", "Sampler", "Seconds", "Lowest bulk ESS", "ESS per second", "Steps a draw", "Divergences"]
    table([*header, "Highest R-hat", "Baranov's multiple", "Greatest z"], rows)


def _greatest_z(ours, theirs):
    """The greatest gap between two samplers' means of a parameter, over all seeds, in Monte Carlo standard errors."""
    means = [np.mean([run["means"] for run in runs], axis=0) for runs in (ours, theirs)]
    variance = sum(np.square([run["errors"] for run in runs]).sum(axis=0) / len(runs) ** 2 for runs in (ours, theirs))
    return (np.abs(means[0] - means[1]) / np.sqrt(variance)).max()


def _stages(results):
    stocks = {name: part for name, part in results.items() if isinstance(part, dict)}
    rows = [
        [stage, *(n for p in stocks.values() for n in (p["cold"][stage], spread([run[stage] for run in p["warm"]])))]
        for stage in results["bigeye"]["cold"]
    ]
    table(["Stage (s)", *(f"{name}, {cache}" for name in stocks for cache in ("cold", "warm"))], rows)
    same = all(part["cold"]["min_ess_bulk"] == part["warm"][0]["min_ess_bulk"] for part in stocks.values())
    print(f"Fresh and cached code gave {'the same result' if same else 'DIFFERENT RESULTS'} for one seed.")
    print(f"A run with other data, years, priors and scenarios compiled {results['compiled again']} functions.\n")


def _against_stan(runs, sampled, compiling):
    rows = []
    for name, part in sampled.items():
        cold, warm = runs[name]["cold"], runs[name]["warm"]
        ess, seconds = (np.median([run[key] for run in warm]) for key in ("min_ess_bulk", "whole run"))
        for label, trials in part["runs"].items():
            if label != "Baranov":
                rate = np.median(_rates(trials))
                both = f"{number(compiling[name])} + {number(cold['min_ess_bulk'] / rate)}"
                rows.append([name, label, seconds, ess / rate, cold["whole run"], both])
    table(["Stock", "Peer", "Warm run (s)", "Stan sampling (s)", "Cold run (s)", "Stan compiling + sampling (s)"], rows)
