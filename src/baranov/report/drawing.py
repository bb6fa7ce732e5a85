"""Drawing a page's figures on several cores, where a process can be copied with its fit: that is, on Linux.

Elsewhere a new process would take longer to import the libraries than to draw its share.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace

from threadpoolctl import threadpool_limits

from baranov.plots.canvas import Panels, warn_of_boxes
from baranov.plots.public import NothingToDraw
from baranov.report.pictures import Picture, picture

type Draw = Callable[[], Panels]

_MOST_WORKERS = 8
_WORKERS = ContextVar("workers", default=1)
# In a worker: the figures, which it inherits, as a fit is too large to send.
_inherited: list[Draw] = []


@contextmanager
def all_cores() -> Iterator[None]:
    """For the commands. A user's own program may hold locks or open files that a copy of it must not share."""
    alone = threading.active_count() == 1
    token = _WORKERS.set(min(len(os.sched_getaffinity(0)), _MOST_WORKERS) if sys.platform == "linux" and alone else 1)
    try:
        yield
    finally:
        _WORKERS.reset(token)


def pictures(figures: Sequence[Draw]) -> list[Picture | None]:
    """None for a figure that has nothing to show."""
    if (workers := min(_WORKERS.get(), len(figures))) > 1:
        # Short of memory or of processes, we still draw them here.
        with suppress(BrokenProcessPool, OSError):
            return _in_copies(figures, workers)
    return [_picture(draw) for draw in figures]


def named_pictures(groups: Mapping[str, Mapping[str, Draw]]) -> dict[str, list[Picture]]:
    """Each group's figures that have anything to show. A figure's name may end in that of its data set."""
    drawn = iter(pictures([draw for figures in groups.values() for draw in figures.values()]))
    return {
        group: [replace(one, subject=name.partition(" ")[2]) for name, one in zip(figures, drawn, strict=False) if one]
        for group, figures in groups.items()
    }


def _picture(draw: Draw) -> Picture | None:
    with suppress(NothingToDraw):
        return picture(draw())
    return None


def _in_copies(figures: Sequence[Draw], workers: int) -> list[Picture | None]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (figures,))
    try:
        found = list(pool.map(_work, range(len(figures))))
    finally:
        pool.shutdown(cancel_futures=True)
    if any(boxes for _, boxes in found):
        warn_of_boxes()
    return [drawn for drawn, _ in found]


def _start(figures: Sequence[Draw]) -> None:
    _inherited[:] = figures
    # The command answers Ctrl-C and gives any warning, once. If it is killed, its workers must not outlive it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable()
    # A copy has none of the linear algebra library's threads, and some builds would wait for them.
    threadpool_limits(1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _work(place: int) -> tuple[Picture | None, bool]:
    return _picture(_inherited[place]), warn_of_boxes.cache_info().currsize > 0
