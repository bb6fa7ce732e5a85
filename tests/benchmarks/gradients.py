"""The time of the log density with its gradient, beside each peer's, once the two are shown to agree."""

from dataclasses import replace
from functools import partial

import numpy as np
import peers
import workloads
from peer_data import peer_data, peer_points
from timing import gradient_seconds, table

import baranov
from baranov.engine.tape import replay
from baranov.inference.chains import Chains
from baranov.inference.ladder import first_rung
from baranov.inference.optimise import compile_and_search

DRAWS, TURNS, TIMINGS = 5, 3, 30
# The gradients in one timing, which then lasts a few milliseconds.
OUR_REPEATS, TMB_REPEATS = 40, 4
# Wide enough for a peer that solves for F in a fixed number of steps.
GREATEST_GAP = 1e-4


def measure(options):
    rows = [row for name in options.stocks for row in _compared(name, options.folder)]
    header = ["Stock", "Parameters", "Peer", "Baranov (µs)", "Peer (µs)", "Peer / Baranov"]
    return table([*header, "Gap in log density", "Gap in gradient"], rows)


def _compared(name, folder):
    file = workloads.assessment_file(name, folder)
    assessment = baranov.load(file)
    compiled, points = _posterior_draws(assessment)
    job = {"points": peer_points(name, compiled, points), "timings": TIMINGS}
    data = peer_data(name, assessment, compiled)
    others = {"TMB": partial(peers.tmb, folder, name=name, data=data, repeats=TMB_REPEATS, **job)}
    if name == "bigeye":
        others["Released"] = partial(peers.released, folder, file=str(file), repeats=OUR_REPEATS, **job)

    ours, answers = [], {peer: [] for peer in others}
    for _ in range(TURNS):
        ours.append([gradient_seconds(compiled, replay(), x, TIMINGS, OUR_REPEATS) for x in points])
        for peer, ask in others.items():
            answers[peer].append(ask())

    density, slopes = map(np.array, zip(*map(compiled.log_density, points), strict=True))
    for peer, turns in answers.items():
        found = [_in_our_coordinates(name, compiled, *pair) for pair in zip(points, turns[0]["gradient"], strict=True)]
        gaps = [np.abs(turns[0]["log_density"] - density).max(), (np.abs(found - slopes) / (1 + abs(slopes))).max()]
        if not np.max(gaps) < GREATEST_GAP:
            raise SystemExit(f"{peer} has another model of {name}. The gaps in density and gradient are {gaps}.")
        own, theirs = _microseconds(ours), _microseconds([turn["seconds"] for turn in turns])
        yield [name, points.shape[1], peer, own, theirs, theirs / own, *(f"{gap:.0e}" for gap in gaps)]


def _posterior_draws(assessment):
    """From a short chain, as the time that a gradient takes depends on where it is."""
    compiled, optima = compile_and_search(assessment, baranov.build_model(assessment))
    chains = Chains(compiled, optima, False, 1, assessment.kind.takes_pilot)
    rung = replace(first_rung(assessment.data.settings.sampler), chains=1, tune=200, draws=10 * DRAWS, seed=1)
    return compiled, chains.run(replace(rung, max_treedepth=7)).positions[0, ::10]


def _in_our_coordinates(name, compiled, x, gradient):
    """A peer's gradient, by the chain rule, with the slopes of its coordinates from central differences."""
    steps = 1e-5 * np.eye(len(x))
    return (peer_points(name, compiled, x + steps) - peer_points(name, compiled, x - steps)) / 2e-5 @ gradient


def _microseconds(by_turn_and_draw):
    return 1e6 * np.min(by_turn_and_draw, axis=0).mean()
