"""Many fits. Each is saved as it ends, under a digest of all that it depends on, so that a job can resume."""

import hashlib
import json
import logging
import pickle
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

from baranov.common.errors import InputError
from baranov.common.files import as_lists, claim_folder, tables_from, write_text
from baranov.config.settings import SamplerSettings, sampler_settings
from baranov.models.assessment import Assessment
from baranov.parallel.workers import Workers, software, workers_for

log = logging.getLogger("baranov")

type Tables = dict[str, pd.DataFrame]

_PATIENCE = 60  # seconds
_RETRIES = 2
_in_job = ContextVar("in_job", default=False)
# A job's own messages would come unlabelled and out of order. What matters of them is in its result.
log.addFilter(lambda _: not _in_job.get())


class Options(TypedDict, total=False):
    """The first six take the place of the file's [sampler] keys."""

    seed: int | None
    chains: int | None
    draws: int | None
    tune: int | None
    target_accept: float | None
    max_treedepth: int | None
    folder: str | PathLike[str] | None
    workers: int | None
    scheduler: str | None
    progress: bool


@dataclass(frozen=True)
class Job:
    """`work(assessment, cores=..., **arguments)` gives tables. An argument is an assessment, or fit for JSON."""

    name: str
    work: Callable[..., Tables]
    assessment: Assessment | InputError
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def digest(self) -> str:
        def described(assessment: Assessment) -> list[str]:
            weights = assessment.data.context.tables.get("reweighting")
            return [assessment.data.fingerprint, "" if weights is None else weights.frame.to_csv(index=False)]

        inputs = [software(), self.work.__module__, self.work.__name__, self.assessment, self.arguments]
        return hashlib.sha256(json.dumps(inputs, default=described).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Done:
    """A job's file, or else why it has none. The tables stay on disk until they are asked for."""

    name: str
    path: Path | None = None
    failure: str | None = None

    def tables(self) -> Tables:
        assert self.path is not None
        return tables_from(json.loads(self.path.read_text(encoding="utf-8")))


class Batch:
    """Runs jobs with one set of options. Without a `folder`, their results last until it is closed."""

    def __init__(self, options: Options) -> None:
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument '{unknown.pop()}'")
        self._options, self._stack = options, ExitStack()
        if (workers := options.get("workers")) is not None and (workers < 1 or options.get("scheduler")):
            raise InputError("workers is a number of local processes. Give 1 or more, and none with a scheduler.")

    def __enter__(self) -> "Batch":
        self._folder = Path(self._options.get("folder") or self._stack.enter_context(tempfile.TemporaryDirectory()))
        claim_folder(self._folder, [], overwrite=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def sampler(self, assessment: Assessment) -> SamplerSettings:
        given: dict[str, Any] = {key: self._options.get(key) for key in SamplerSettings.model_fields}
        return sampler_settings(assessment.data.settings.sampler, **given)

    def run(self, jobs: Iterable[Job], count: int) -> list[Done]:
        """The results in the order of the jobs, which are taken a few at a time."""
        results: dict[int, Done] = {}
        running: dict[Future[Any], tuple[int, Job, Path]] = {}
        with self._progress(count) as announce, ExitStack() as stack:
            workers: Workers | None = None

            def collect() -> None:
                assert workers is not None
                ended = _first_ended(running, workers)
                if any(map(_lost_its_pool, ended)):
                    # One death ends every job in the pool. Each is repeated alone, so only one at fault can fail.
                    ended = wait(running).done
                for future in sorted(ended, key=lambda one: (_lost_its_pool(one), running[one][0])):
                    place, job, path = running.pop(future)
                    results[place] = announce(_saved(_retried(future, job, workers), job.name, path, workers), "done")

            for place, job in enumerate(jobs):
                if isinstance(job.assessment, InputError):
                    results[place] = announce(Done(job.name, failure=str(job.assessment)), "")
                elif _is_whole(path := self._folder / f"{job.digest}.json"):
                    results[place] = announce(Done(job.name, path), "saved earlier")
                else:
                    where = self._options.get("workers"), self._options.get("scheduler")
                    workers = workers or stack.enter_context(workers_for(count - place, *where))
                    running[_submit(job, workers)] = place, job, path
                    while len(running) >= workers.room():
                        collect()
            while running:
                collect()
        return [results[place] for place in sorted(results)]

    @contextmanager
    def _progress(self, count: int) -> Iterator[Callable[[Done, str], Done]]:
        console = Console(stderr=True)
        shown = self._options.get("progress", True) and (console.is_terminal or console.is_jupyter)
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=console, transient=True, disable=not shown) as bar:
            task = bar.add_task("Fits", total=count)

            def announce(done: Done, state: str) -> Done:
                bar.advance(task)
                if done.failure is None:
                    log.info("%d of %d: %s, %s.", bar.tasks[0].completed, count, done.name, state)
                else:
                    log.warning("%d of %d: %s failed. %s", bar.tasks[0].completed, count, done.name, done.failure)
                return done

            yield announce


def perform(sent: bytes, expected: str, cores: int) -> tuple[str | None, str | None]:
    """Run one job on a worker. Gives its tables as JSON, or else the reason that it failed."""
    token = _in_job.set(True)
    try:
        if software() != expected:
            return None, "Its worker has another release of Baranov or its libraries."
        job = pickle.loads(sent)
        # Sums over a different number of threads round differently.
        with threadpool_limits(1, user_api="blas"):
            return json.dumps(as_lists(job.work(job.assessment, cores=cores, **job.arguments))), None
    except InputError as error:
        return None, str(error)
    except Exception as error:
        return None, f"{type(error).__name__}: {error}"
    finally:
        _in_job.reset(token)


def _submit(job: Job, workers: Workers) -> Future[Any]:
    # As bytes, so that a Dask scheduler passes the job on without importing PyMC.
    return workers.submit(perform, pickle.dumps(job), software(), workers.cores)


def _first_ended(running: Collection[Future[Any]], workers: Workers) -> set[Future[Any]]:
    while not (ended := wait(running, _PATIENCE, FIRST_COMPLETED).done):
        workers.room()  # This warns if a cluster has no worker left.
    return ended


def _lost_its_pool(future: Future[Any]) -> bool:
    """Only local processes do. Dask itself passes on the jobs of a worker that dies."""
    return not future.cancelled() and isinstance(future.exception(), BrokenExecutor)


def _retried(future: Future[Any], job: Job, workers: Workers) -> Future[Any]:
    for _ in range(_RETRIES):
        if not _lost_its_pool(future):
            break
        log.warning("A worker process died. Fitting %s again.", job.name)
        future = _submit(job, workers)
    return future


def _saved(future: Future[Any], name: str, path: Path, workers: Workers) -> Done:
    try:
        text, failure = future.result()
    except (Exception, CancelledError) as error:
        workers.confirm()
        text, failure = (
            None,
            (
                f"Its worker was lost ({type(error).__name__}), perhaps for want of memory. "
                "Run the command again, with fewer workers, to resume."
            ),
        )
    if text is None:
        return Done(name, failure=failure)
    write_text(path, text)
    return Done(name, path)


def _is_whole(path: Path) -> bool:
    try:
        return isinstance(json.loads(path.read_text(encoding="utf-8")), dict)
    except (OSError, ValueError):
        return False
