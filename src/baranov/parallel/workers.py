"""Where jobs run: in this process, in processes on this machine, or on a Dask cluster."""

import asyncio
import gc
import hashlib
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import loky

from baranov.common.errors import InputError
from baranov.inference.versions import versions

log = logging.getLogger("baranov")


@dataclass(frozen=True)
class Workers:
    """`room` is the number of jobs to keep in hand, and `cores` the number that each may use.

    `confirm` raises an error if no job can run any more, so that this is not taken for the fault of one of them.
    """

    submit: Callable[..., Future[Any]]
    room: Callable[[], int]
    cores: int
    confirm: Callable[[], None] = lambda: None


@cache
def software() -> str:
    """A digest of the code that makes a fit."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update((package / name).read_text(encoding="utf-8").encode())
    digest.update(" ".join(versions().values()).encode())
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

        def submit(*call: Any) -> Future[Any]:
            try:
                return pool().submit(*call)
            except BrokenExecutor:
                # A process died between asking for the pool and using it.
                return pool().submit(*call)

        try:
            yield Workers(submit, lambda: count + 1, max(cores // count, 1))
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
    with _without_dasks_tracebacks():
        try:
            client = Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            raise InputError(
                f"{address}: no Dask scheduler answers there. Give the address that `dask scheduler` prints."
            ) from None

        def confirm() -> None:
            # The client's status lags behind a loss, so the scheduler itself is asked.
            try:
                answers = client.status == "running" and client.nthreads() is not None
            except (Exception, CancelledError):
                answers = False
            if not answers:
                raise InputError(
                    f"{address}: the scheduler was lost. Start it, and run this again to resume."
                ) from None

        def room() -> int:
            if not (threads := sum(client.nthreads().values())):
                log.warning("The scheduler at %s has lost all its workers. Waiting for one.", address)
            return 2 * threads + 1

        try:
            _await_like_workers(client, address)
            yield Workers(client.get_executor(pure=False).submit, room, 1, confirm)
        except InputError:
            raise
        except (Exception, CancelledError):
            confirm()
            raise
        finally:
            with suppress(OSError):
                client.close()


def _await_like_workers(client: Any, address: str) -> None:
    if not client.nthreads():
        log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
        client.wait_for_workers(1)
    try:
        odd = [worker for worker, theirs in client.run(software).items() if theirs != software()]
    except (ImportError, RuntimeError):
        odd = list(client.nthreads())
    if odd:
        raise InputError(
            f"{address}: the workers {', '.join(odd)} do not have this release of Baranov, Python and the libraries, "
            "so their results could differ. Install the same versions everywhere, and restart them."
        )


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """Dask's client logs one for each job when a connection breaks. We report the cause once."""
    loggers = [logging.getLogger(name) for name in ("distributed.client", "distributed.batched", "tornado.application")]

    def plain(record: logging.LogRecord) -> bool:
        return not (
            record.exc_info and isinstance(record.exc_info[1], OSError | CancelledError | asyncio.CancelledError)
        )

    for logger in loggers:
        logger.addFilter(plain)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(plain)
