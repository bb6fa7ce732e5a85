"""The one way of running many fits: saving, resuming, and the same results wherever they run."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

import baranov
from baranov.checks import summaries
from baranov.parallel import batch, workers

BRIEF = {"chains": 2, "draws": 100, "tune": 150, "progress": False}
AXES = {"h": {str(h): {"recruitment": {"steepness": h}} for h in (0.6, 0.7, 0.8, 0.9, 1.0)}}


@pytest.fixture(scope="module")
def local(assess):
    return baranov.grid(assess(), AXES, workers=1, **BRIEF)


def assert_same(first, second):
    assert first.tables.keys() == second.tables.keys()
    for name in first.tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], check_exact=True)


def test_an_interrupted_job_resumes_and_reuses_no_fit_whose_inputs_changed(stock, assess, local, tmp_path, monkeypatch):
    fit, made = summaries.quiet_fit, []

    def counted(assessment, *rest):
        made.append(assessment.data.parameters["steepness"])
        if len(made) == 3:
            raise KeyboardInterrupt
        return fit(assessment, *rest)

    monkeypatch.setattr(summaries, "quiet_fit", counted)
    options = BRIEF | {"folder": tmp_path, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        baranov.grid(assess(), AXES, **options)
    damaged, _ = tmp_path.iterdir()
    damaged.write_text(damaged.read_text()[:100])
    assert_same(baranov.grid(assess(), AXES, **options), local)
    assert made[4:] == [0.8, 0.9, 1.0]

    def refits(settings, tables, **other):
        before = len(made)
        baranov.grid(baranov.from_frames(settings, **tables), {"h": {"0.6": AXES["h"]["0.6"]}}, **options | other)
        return len(made) - before

    settings, tables = stock()
    assert refits(settings | {"title": "Renamed"}, tables) == 0
    assert refits(settings, tables, seed=2) == 1
    assert refits(settings | {"projection": {"sigma_r": 0.4}}, tables) == 1
    assert refits(settings, tables | {"index": tables["index"].assign(value=tables["index"]["value"] + 1e-9)}) == 1
    monkeypatch.setattr(batch, "software", lambda: "a later release")
    assert refits(settings, tables) == 1


def test_local_processes_give_the_same_tables(assess, local):
    assert_same(baranov.grid(assess(), AXES, workers=2, **BRIEF), local)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, each in a folder of its own."""
    with ExitStack() as stack:

        def start(*arguments):
            folder = tmp_path_factory.mktemp("dask")
            private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            paths = os.pathsep.join(map(os.path.abspath, sys.path))
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *private], cwd=folder, env=os.environ | {"PYTHONPATH": paths}
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = tmp_path_factory.mktemp("address") / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        common = ["worker", "--scheduler-file", str(file), "--no-nanny", "--memory-limit", "0"]
        victim, _ = start(*common, "--nthreads", "1", "--name", "victim"), start(*common, "--nthreads", "2")
        deadline = time.monotonic() + 120
        while not file.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        client = stack.enter_context(Client(scheduler_file=str(file), set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield json.loads(file.read_text())["address"], client, victim


def test_a_cluster_gives_the_same_tables_even_when_a_worker_is_killed(assess, local, cluster, monkeypatch):
    address, client, victim = cluster
    assert_same(baranov.grid(assess(), AXES, scheduler=address, **BRIEF), local)

    [doomed] = [at for at, about in client.scheduler_info()["workers"].items() if about["name"] == "victim"]
    finished = threading.Event()

    def kill_in_mid_fit():
        while not finished.wait(0.02):
            if client.processing()[doomed]:
                return victim.kill()

    killer = threading.Thread(target=kill_in_mid_fit)
    killer.start()
    try:
        assert_same(baranov.grid(assess(), AXES, scheduler=address, **BRIEF), local)
    finally:
        finished.set()
        killer.join()
    assert victim.poll() is not None and len(client.nthreads()) == 1


def test_workers_with_other_code_are_refused(assess, cluster, monkeypatch):
    here = os.getpid()
    monkeypatch.setattr(workers, "software", lambda: str(os.getpid() == here))
    with pytest.raises(baranov.InputError, match="do not have this release"):
        baranov.grid(assess(), AXES, scheduler=cluster[0], **BRIEF)
