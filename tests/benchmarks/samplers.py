"""A stock made ready for every sampler, and runs of Baranov's and Stan's from the same starting points."""

import os
from dataclasses import asdict, replace
from functools import cache, cached_property

import numpy as np
import peers
import workloads
from arviz_stats.base import array_stats
from scipy.special import expit, log_expit, logit
from timing import timed

import baranov
from baranov.engine.compiled import POSITION
from baranov.inference import nuts
from baranov.inference.centring import recentre
from baranov.inference.ladder import first_rung
from baranov.inference.optimise import chain_starts, compile_and_search


@cache
class Stock:
    def __init__(self, name, folder):
        self.name, self.folder = name, folder
        self.assessment = baranov.load(workloads.assessment_file(name, folder))
        self.compiled, optima = compile_and_search(self.assessment, baranov.build_model(self.assessment))
        self.optima = recentre(self.compiled, optima)
        self.start = chain_starts(self.compiled, self.optima)
        centring = [values for leaf, values in self.compiled._data.items() if leaf.name.endswith("_centring")]
        self.data = workloads.peer_data(name, self.assessment, *centring)

    def posterior_points(self, count):
        """Draws from a short chain, as the time that a gradient takes depends on where it is."""
        settings = replace(first_rung(self.assessment.data.settings.sampler), chains=1, tune=200, draws=10 * count)
        return nuts._sample(self.compiled, self.optima, settings, False, 1)["posterior"][POSITION].to_numpy()[0, ::10]

    def baranov(self, settings):
        trace, seconds = timed(nuts._sample, self.compiled, self.optima, settings, False, None)
        statistics = trace["sample_stats"]
        result = {"seconds": seconds, "divergences": int(statistics["diverging"].sum())}
        return result | self._summary(trace["posterior"][POSITION].to_numpy(), float(statistics["n_steps"].mean()))

    def stan(self, settings, metric, declared=False):
        """With `declared`, Stan moves in the coordinates that bounded declarations give, and not in Baranov's."""
        there, back = (self.to_declared, self.from_declared) if declared else (np.array, np.array)
        centre, factor = self._scale(there)
        starts = there([self.start([settings.seed, chain]) for chain in range(settings.chains)])
        job = {"metric": metric, "cores": os.cpu_count(), "starts": np.linalg.solve(factor, (starts - centre).T).T}
        run = self._stan(centre, factor, declared, **job, **asdict(settings))
        result = {"seconds": float(run["seconds"]), "divergences": int(run["divergences"]), "metric": metric}
        return result | self._summary(back(centre + run["positions"] @ factor.T), float(run["steps"]))

    def stan_at(self, points, declared=False):
        return self._stan(0 * points[0], np.eye(points.shape[1]), declared, points=points)

    def _stan(self, centre, factor, declared, **job):
        spread = factor if self.name == "scallop" else np.diag(factor)
        data = self.data | {"centre": centre, "spread": spread, "declared": int(declared)}
        return peers.stan(self.folder, self.name, data=data, **job)

    def _scale(self, there):
        """The centre and the factor that put Stan's parameters on a unit scale. It is not charged for them."""
        if self.name == "scallop":
            return self._draws.mean(axis=0), np.linalg.cholesky(np.cov(self._draws.T))
        # The starts have twice the sd of the normal approximation.
        cloud = there([self.start(seed) for seed in range(200)])
        return cloud.mean(axis=0), np.diag(cloud.std(axis=0) / 2)

    @cached_property
    def _draws(self):
        settings = replace(first_rung(self.assessment.data.settings.sampler), seed=0)
        trace = nuts._sample(self.compiled, self.optima, settings, False, None)
        return trace["posterior"][POSITION].to_numpy().reshape(-1, len(self.compiled.start))

    def to_declared(self, points):
        """For bigeye: the right limb and the free selectivities as plain logits."""
        points, (lower, upper) = np.array(points), self.data["limb_bounds"][2]
        values = self.compiled.derive(points, ["longline_right", "purse_seine_values"])
        points[:, 3] = logit((values["longline_right"] - lower) / (upper - lower))
        points[:, 4:-1] = logit(values["purse_seine_values"])
        return points

    def from_declared(self, points):
        points = np.array(points)
        above, logs = points[..., 3] - self.data["knee"] + 11 / 24, log_expit(points[..., 4:-1])
        points[..., 3] = (13 * above - 11 * np.sqrt(above**2 + 1 / 12)) / 2
        points[..., 4] = logit(expit(points[..., 4:-1]).max(axis=-1))
        points[..., 5:-1] = logs @ self.data["contrasts"].T
        return points

    def _summary(self, positions, steps):
        """ArviZ's diagnostics of the parameters on their natural scale, whichever sampler drew them."""
        chains, draws, size = positions.shape
        values = self.compiled.derive(positions.reshape(-1, size), list(self.compiled.places))
        each = np.column_stack([array.reshape(chains * draws, -1) for array in values.values()]).T
        each = each.reshape(size, chains, draws)
        return {
            "steps": steps,
            "ess": float(array_stats.ess(each, method="bulk").min()),
            "rhat": float(array_stats.rhat(each).max()),
            "means": each.mean(axis=(1, 2)).tolist(),
            "errors": array_stats.mcse(each, method="mean").tolist(),
        }
