"""Running nutpie's NUTS chains, after a pilot run if the model has many parameters."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import nutpie
import xarray as xr

from baranov.common.arrays import Floats
from baranov.engine.compiled import POSITION, CompiledModel
from baranov.inference import coordinates
from baranov.inference.bending import rebend
from baranov.inference.centring import recentre
from baranov.inference.ladder import CRAWLING, PILOT_DEPTH, TARGET_ACCEPT, Pilot, Rung
from baranov.inference.optimise import chain_starts
from baranov.inference.shearing import reshear

log = logging.getLogger("baranov")

# With more parameters than this, one chain's tuning has too few draws to learn their correlations from nothing.
MANY = 40
# A pilot needs only the posterior's rough shape.
_PILOT_ACCEPT = TARGET_ACCEPT[0]
_STATISTICS = ("diverging", "energy", "logp", "depth", "maxdepth_reached", "n_steps", "step_size", "mean_tree_accept")


@dataclass(frozen=True)
class Draws:
    positions: Floats  # by (chain, draw, coordinate), unconstrained
    statistics: xr.Dataset


class Chains:
    """Every run starts its chains afresh around the `optima`. A large model's runs pass on only their coordinates."""

    def __init__(
        self, compiled: CompiledModel, optima: list[Floats], progress: bool, cores: int | None, takes_pilot: bool
    ) -> None:
        self._compiled, self._progress, self._cores = compiled, progress, cores
        # Every choice of coordinates that the model offers is made first, and the optima are moved to match.
        optima = recentre(compiled, reshear(compiled, optima))
        rebend(compiled, optima[0])
        self._starts = chain_starts(compiled, optima)
        whiten = takes_pilot and len(optima[0]) > MANY
        self._whitening = coordinates.at_mode(compiled, optima[0]) if whiten else None
        self._last: Draws | None = None

    def pilot(self, rung: Rung) -> Pilot:
        """Spend half of the tuning on a pilot, if the model is large."""
        if self._whitening is None or rung.tune < 100:
            return Pilot()
        log.info("Running a pilot, to learn the posterior's shape.")
        depth = min(rung.max_treedepth, PILOT_DEPTH)
        short = replace(rung, tune=rung.tune // 8, draws=3 * rung.tune // 8, max_treedepth=depth)
        self._last = self._sample(replace(short, target_accept=_PILOT_ACCEPT))
        found = self._last.statistics
        return Pilot(int(found["diverging"].sum()), bool(found["maxdepth_reached"].mean() > CRAWLING))

    def run(self, rung: Rung) -> Draws:
        if self._whitening is not None and self._last is not None:
            self._whitening = coordinates.refined(self._compiled, self._whitening, self._last.positions)
            rung = replace(rung, tune=rung.tune // 2)
        self._last = self._sample(rung)
        return self._last

    def _sample(self, rung: Rung) -> Draws:
        # Not blocking: a blocking call answers Ctrl-C with a part of the trace, which would pass for a whole fit.
        sampler = nutpie.sample(
            self._compiled.for_nutpie(self._starts, self._whitening),
            chains=rung.chains,
            draws=rung.draws,
            tune=rung.tune,
            target_accept=rung.target_accept,
            maxdepth=rung.max_treedepth,
            seed=rung.seed,
            adaptation="low_rank" if self._whitening is None else "diag",
            save_warmup=False,
            progress_bar=self._progress,
            cores=self._cores,
            blocking=False,
        )
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        positions = np.asarray(trace["posterior"][POSITION])
        positions = positions if self._whitening is None else self._whitening.original(positions)
        return Draws(positions, trace["sample_stats"].to_dataset()[list(_STATISTICS)])
