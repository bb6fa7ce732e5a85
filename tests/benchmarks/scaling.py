"""Time and memory as one dimension grows tenfold, on simulated stocks.

The draws are scattered about the starting point, so that the sampler's number of steps, which depends on the data, does
not enter.
"""

import gc
import json
import logging
import resource
import subprocess
import sys
import time
from itertools import pairwise

import numpy as np
import pandas as pd
from timing import gradient_seconds, table

import baranov
from baranov.engine.compiled import CompiledModel
from baranov.engine.tape import replay
from baranov.models.stock import Harvest

BASE = {
    "age": {"years": 40, "ages": 15, "fleets": 2, "areas": 2, "seasons": 2, "bins": 12},
    "length": {"years": 30, "bins": 12},
}
DRAWS = 1000


def prior(mean):
    return {"prior": "lognormal", "mean": mean, "cv": 0.3}


def grid(**axes):
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)


def noise(frame):
    return np.random.default_rng(0).uniform(5, 10, len(frame))


def age_stock(years, ages, fleets, areas, seasons, bins):
    """Every fleet fishes every area in every season, and is sampled for age. A survey selects and samples by length."""
    span, lengths = np.arange(2020 - years, 2020), 10 + 90 / bins * np.arange(bins)
    fleet, area, season = (
        [f"{word}{n}" for n in range(count)]
        for word, count in (("fleet", fleets), ("area", areas), ("season", seasons))
    )
    curve = {"form": "logistic", "a50": prior(ages / 4), "ato95": prior(ages / 8)}
    survey = {
        "timing": {"step": season[0], "proportion": 0},
        "selectivity": {"form": "logistic", "l50": prior(40), "lto95": prior(15)},
        "cv": 0.2,
        "length_composition": {"unit": "cm", "sample_size": 50},
    }
    share = {"prior": "uniform", "lower": 0, "upper": 1}
    settings = {
        "model": "age",
        "years": [int(span[0]), 2019],
        "categories": {"area": area},
        "seasons": {name: {"mortality": 1 / seasons} for name in season},
        "biology": {
            "ages": [1, ages],
            "length_bins": lengths.tolist(),
            "natural_mortality": prior(4 / ages),
            "growth": {"linf": 80, "k": 4 / ages, "t0": 0, "unit": "cm", "cv": 0.1},
            "length_weight": {"a": 0.01, "b": 3, "length_unit": "cm", "weight_unit": "g"},
            "maturity": {"a50": ages / 4, "ato95": ages / 8},
        },
        "recruitment": {
            "b0": prior(1e5),
            "steepness": 0.75,
            "shares": dict.fromkeys(area, 1),
            "deviations": {"years": [int(span[1]), 2019], "sigma_r": 0.5},
        },
        # A chain. Moves happen in the order listed, so from its far end each fish takes at most one step a year.
        "movements": {
            f"to_{target}": {"source": source, "target": target, "season": season[-1], "share": share}
            for source, target in reversed(list(pairwise(area)))
        },
        "harvest": {"equation": "baranov"},
        "fleets": {name: {"selectivity": curve, "composition": {"sample_size": 50}} for name in fleet},
        "indices": {"survey": survey},
    }
    return baranov.from_frames(
        settings,
        catch=grid(year=span, fleet=fleet, season=season).assign(catch_t=4e4 / ages / fleets / seasons),
        index=grid(year=span, index=["survey"]).assign(value=noise),
        age_composition=grid(year=span, fleet=fleet, age=1 + np.arange(ages)).assign(number=noise),
        length_composition=grid(year=span, source=["survey"], length=lengths).assign(number=noise),
    )


def length_stock(years, bins):
    span, width = np.arange(2020 - years, 2020), 120 / bins
    curve = {"form": "logistic", "l50": prior(80), "slope": prior(0.15)}
    settings = {
        "model": "length",
        "years": [int(span[0]), 2019],
        "bins": {"unit": "mm", "minimum": 20, "width": width},
        "length_weight": {"a": 1e-5, "b": 3, "length_unit": "mm", "weight_unit": "g"},
        "growth": {"linf": 139.5, "k": prior(0.4), "cv": prior(0.3), "cv_slope": 0, "cv_length": 80},
        "natural_mortality": {"rate": 0.2},
        "recruitment": {"median": prior(2e7), "deviations": {"sd": 0.5}, "sizes": {"bins": bins // 4}},
        "initial": {"composition": "equilibrium"},
        "spawning": {"maturity": {"l50": 70, "slope": 0.1}},
        "fishing": {"median": 0.3},
        "fleets": {"boats": {"selectivity": curve, "catch_cv": 0.05, "composition": {"sample_size": 50}}},
        "reference_points": {"proxy": "F40%"},
    }
    return baranov.from_frames(
        settings,
        catch=grid(year=span, fleet=["boats"]).assign(catch_t=80.0),
        length_composition=grid(year=span, source=["boats"], length=20 + width * np.arange(bins)).assign(number=noise),
    )


def costs(model, draws, **sizes):
    """The CPU time of each stage, and how far they raise the peak memory."""
    assessment, memory, clock = {"age": age_stock, "length": length_stock}[model](**sizes), peak(), time.process_time()
    compiled = CompiledModel(baranov.build_model(assessment))
    preparing, clock = time.process_time() - clock, time.process_time()
    points = compiled.start + np.random.default_rng(0).normal(0, 0.05, (draws, len(compiled.start)))
    kept = [name for name in compiled.shapes if name not in assessment.data.bulky and not name.endswith("_expected")]
    stock = assessment.stock(compiled.derive(points, kept))
    state = stock.state_at(2020)
    for _ in range(10):
        state = stock.advance(state, np.ones(draws), Harvest("h_msy", np.ones(draws))).state
    advice, memory = time.process_time() - clock, peak() - memory
    return [preparing, 1e6 * gradient_seconds(compiled, replay(), points[0], timings=50, repeats=4), advice, memory]


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_own_process(case):
    done = subprocess.run([sys.executable, __file__, json.dumps(case)], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def measure(_options):
    rows = []
    for model, sizes in BASE.items():
        base = {"model": model, "draws": DRAWS, **sizes}
        rows.append([model, ", ".join(f"{count:,} {key}" for key, count in sizes.items()), *in_own_process(base)])
        for key in [*sizes, "draws"]:
            rows.append([model, f"{10 * base[key]:,} {key}", *in_own_process(base | {key: 10 * base[key]})])
    return table(
        ["Model", "Size", "Preparing (s)", "Gradient (µs)", "Draws to projection (s)", "Added memory (MB)"], rows
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    gc.set_threshold(100_000)  # as the `baranov` command does
    case = json.loads(sys.argv[1])
    # A tiny case first, so that loading code is not counted.
    costs(case["model"], 10, **{key: min(count, 8) for key, count in BASE[case["model"]].items()})
    print(json.dumps(costs(**case)))
