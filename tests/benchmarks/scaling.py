"""Time and memory as one dimension grows tenfold, on simulated stocks:  python tests/benchmarks/scaling.py

Each case runs in a process of its own. The draws are scattered about the starting point, so that the sampler's number
of steps, which depends on the data, does not enter.
"""

import json
import logging
import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from timing import gradient_seconds, table

import baranov
from baranov.engine.compiled import CompiledModel
from baranov.models.stock import Harvest

BASE = {"age": {"years": 40, "ages": 15, "fleets": 2}, "length": {"years": 30, "bins": 12}}
DRAWS = 1000


def prior(mean):
    return {"prior": "lognormal", "mean": mean, "cv": 0.3}


def grid(**axes):
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)


def noise(frame):
    return np.random.default_rng(0).uniform(5, 10, len(frame))


def age_stock(years, ages, fleets):
    span, age, names = np.arange(2020 - years, 2020), np.arange(ages), [f"fleet_{n}" for n in range(fleets)]
    curve = {"form": "logistic", "a50": prior(ages / 4), "ato95": prior(ages / 8)}
    deviations = {"years": [int(span[1]), 2019], "sigma_r": 0.5}
    settings = {
        "model": "age",
        "years": [int(span[0]), 2019],
        "recruitment": {"b0": prior(1e5), "steepness": 0.75, "deviations": deviations},
        "fleets": {name: {"selectivity": curve, "composition": {"sample_size": 50}} for name in names},
        "indices": {"survey": {"selectivity": names[0], "cv": 0.2}},
    }
    biology = {"weight_kg": 0.1 + 4 * age / ages, "maturity": 1.0 * (age > ages / 4), "natural_mortality": 4 / ages}
    return baranov.from_frames(
        settings,
        biology=pd.DataFrame({"age": age, **biology}),
        catch=grid(year=span, fleet=names).assign(catch_t=2e4 / ages / fleets),
        index=grid(year=span, index=["survey"]).assign(value=noise),
        age_composition=grid(year=span, fleet=names, age=age).assign(number=noise),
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


def measure(model, draws, **sizes):
    """CPU time of each stage, and how far they raise the peak memory."""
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
    return [preparing, 1e6 * np.median([gradient_seconds(compiled, x, 20) for x in points[:9]]), advice, memory]


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_own_process(case):
    done = subprocess.run([sys.executable, __file__, json.dumps(case)], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def results():
    rows = []
    for model, sizes in BASE.items():
        base = {"model": model, "draws": DRAWS, **sizes}
        rows.append([model, ", ".join(f"{count:,} {key}" for key, count in sizes.items()), *in_own_process(base)])
        for key in [*sizes, "draws"]:
            rows.append([model, f"{10 * base[key]:,} {key}", *in_own_process(base | {key: 10 * base[key]})])
    return rows


def show(rows):
    table(["Model", "Size", "Preparing (s)", "Gradient (µs)", "Draws to projection (s)", "Added memory (MB)"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if len(sys.argv) == 1:
        show(results())
    else:
        case = json.loads(sys.argv[1])
        # A tiny case first, so that loading code is not counted.
        measure(
            case["model"], 10, **dict.fromkeys(BASE[case["model"]], 8) | ({"fleets": 1} if "fleets" in case else {})
        )
        print(json.dumps(measure(**case)))
