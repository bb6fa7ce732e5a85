"""Where jobs run: in this process, in processes on this machine, or on a Dask cluster."""

import gc
import hashlib
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import loky

from baranov.errors import InputError

log = logging.getLogger("baranov")


@dataclass(frozen=True)
class Workers:
    """`room` is the number of jobs to keep in hand, and `cores` the number that each may use."""

    submit: Callable[..., Future[Any]]
    room: Callable[[], int]
    cores: int


@cache
def software() -> str:
    """A digest of the code that makes a fit."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update((package / name).read_text(encoding="utf-8").encode())
    libraries = ("pymc", "pytensor", "nutpie", "numba", "numpy", "scipy", "arviz-stats")
    digest.update(" ".join(map(version, libraries)).encode())
    return digest.hexdigest()


@contextmanager
def workers_for(jobs: int, workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    cores = loky.cpu_count()
    count = min(workers or cores, jobs)
    if scheduler is not None:
        with _cluster(scheduler) as cluster:
            yield cluster
    elif count <= 1:
        yield Workers(_run_here, lambda: 1, cores)
    else:
        # Asked for at each job, as a pool that has lost a process is replaced.
        def pool() -> Any:
            # As in the command itself: tracing makes many objects, and looking for garbage among them is slow.
            return loky.get_reusable_executor(count, timeout=60, initializer=gc.set_threshold, initargs=(100_000,))

        try:
            yield Workers(lambda *call: pool().submit(*call), lambda: count + 1, max(cores // count, 1))
        except BaseException:
            pool().shutdown(wait=False, kill_workers=True)
            raise


def _run_here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"{address}: no Dask scheduler answers there. Give the address that `dask scheduler` prints."
        ) from None
    with client:
        if not client.nthreads():
            log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
            client.wait_for_workers(1)
        try:
            odd = [worker for worker, theirs in client.run(software).items() if theirs != software()]
        except (ImportError, RuntimeError):
            odd = list(client.nthreads())
        if odd:
            raise InputError(
                f"{address}: the workers {', '.join(odd)} do not have this release of Baranov and its libraries, "
                "so their results could differ. Install the same versions everywhere, and restart them."
            )

        def room() -> int:
            if not (threads := sum(client.nthreads().values())):
                log.warning("The scheduler at %s has lost all its workers. Waiting for one.", address)
            return 2 * threads + 1

        try:
            yield Workers(client.get_executor(pure=False).submit, room, 1)
        except (Exception, CancelledError):
            if client.status == "running":
                raise
            raise InputError(f"{address}: the scheduler was lost. Start it, and run this again to resume.") from None
