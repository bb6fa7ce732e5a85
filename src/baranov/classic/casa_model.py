"""The model of CASA 1.0 (Sullivan, Lai & Gallucci 1990), with the program's conventions where its guide differs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, log_expit

from baranov.common.arrays import Floats
from baranov.formats.casa.input_file import CasaInput


@dataclass(frozen=True)
class Population:
    selectivity: Floats
    recruit_shares: Floats
    growth: Floats  # (from, to)
    f: Floats  # (step), at full selection
    recruits: Floats  # (step), none in the first
    numbers: Floats  # (step, class)
    catch: Floats  # (step, class)


def selectivity(edges: Floats, a1: float, a2: float) -> Floats:
    """1 / (1 + A2 exp(-A1 l)) at each class's upper bound, scaled to a maximum of one."""
    logs = log_expit(a1 * edges[1:] - np.log(a2)) if a2 else np.zeros(len(edges) - 1)
    return np.exp(logs - logs.max())


def growth_matrix(edges: Floats, linf: float, k: float, beta: float) -> Floats:
    """The chance of moving up j classes of width w is G((j + 1) w) - G(j w); the last class takes the tail.

    G is the gamma law of scale beta and mean (Linf - l)(1 - exp(-K)), with l the class's upper bound.
    A class at or beyond Linf grows as the last class below it does.
    """
    count, mean = len(edges) - 1, (linf - edges[1:]) * -np.expm1(-k)
    mean = np.where(mean > 0, mean, mean[mean > 0][-1] if mean[0] > 0 else np.nan)
    start, end = np.triu_indices(count - 1)
    below = np.zeros((count, count))
    below[start, end] = gammainc(mean[start] / beta, (edges[end + 1] - edges[start]) / beta)
    below[:, -1] = 1
    return np.diff(below, prepend=0)


def recruit_shares(edges: Floats, classes: int, alpha: float, beta: float) -> Floats:
    """A gamma law of shape alpha and scale beta over the first classes, rescaled to sum to one."""
    shares = np.diff(gammainc(alpha, edges / beta)) * (np.arange(len(edges) - 1) < classes)
    return shares / shares.sum()


def population(data: CasaInput, parameters: Floats) -> Population:
    """N_(t+1) = (N_t exp(-Z_t)) G + R_(t+1) p, and C = N F (1 - exp(-Z)) / Z.

    The first step's numbers have the shape that gives its observed catch, and sum to the initial number.
    """
    steps = len(data.catch)
    later_recruits, curve, f, growth, recruit_law, (initial,) = np.split(
        parameters, np.cumsum([steps - 1, 2, steps, 3, 2])
    )
    selected, moves = selectivity(data.edges, *curve), growth_matrix(data.edges, *growth)
    shares, recruits = recruit_shares(data.edges, data.recruit_classes, *recruit_law), np.append(0, later_recruits)
    fishing = np.outer(f, selected)
    z = fishing + data.natural_mortality
    caught = fishing * -np.expm1(-z) / np.where(z > 0, z, 1)
    numbers = np.empty_like(caught)
    shape = data.catch[0] / caught[0]
    numbers[0] = initial * shape / shape.sum()
    for step in range(1, steps):
        numbers[step] = (numbers[step - 1] * np.exp(-z[step - 1])) @ moves + recruits[step] * shares
    return Population(selected, shares, moves, f, recruits, numbers, numbers * caught)
