"""Many fits when a worker or the scheduler fails them."""

import json
import os
import platform
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from baranov.inference import versions
from baranov.parallel.batch import Batch, Job
from baranov.parallel.workers import software
from lost_workers import numbered
from stocks import ROOT


def run_five(assessment, **second):
    jobs = [Job(str(n), numbered, assessment, {"number": n} | (second if n == 1 else {})) for n in range(5)]
    with Batch({"workers": 2, "progress": False}) as batch:
        return [done.failure or done.tables()["result"]["number"][0] for done in batch.run(jobs, 5)]


def test_the_jobs_of_a_killed_local_worker_are_repeated(demo, tmp_path):
    assert run_five(demo, kills="itself", once=str(tmp_path / "killed")) == [0, 1, 2, 3, 4]
    assert (tmp_path / "killed").exists()


def test_a_job_that_always_kills_its_worker_fails_alone(demo):
    results = run_five(demo, kills="itself")
    assert "Its worker was lost" in results.pop(1)
    assert results == [0, 2, 3, 4]


USER = """
import sys
import baranov
from baranov.parallel.batch import Batch, Job
from lost_workers import numbered

file, address, scheduler, folder = sys.argv[1:]
stock = baranov.load(file)
jobs = [Job(str(n), numbered, stock, {"number": n, "kills": int(scheduler) if n == 4 else None}) for n in range(9)]
try:
    with Batch({"scheduler": address, "folder": folder}) as batch:
        batch.run(jobs, len(jobs))
except baranov.InputError as error:
    print(error)
"""


def test_a_lost_scheduler_is_named_once_with_no_traceback(tmp_path):
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with ExitStack() as stack:

        def start(*arguments):
            private = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
            command = [sys.executable, "-m", "dask", *arguments, *private, "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(command, cwd=tmp_path, env=variables, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0")
        start("worker", "--no-nanny", "--nthreads", "1", "--memory-limit", "0")
        deadline = time.monotonic() + 300
        while scheduler.poll() is None and not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        arguments = [ROOT / "case_studies/bigeye/assessment.toml", address, str(scheduler.pid), tmp_path / "fits"]
        ran = subprocess.run(
            [sys.executable, "-c", USER, *arguments], env=variables, capture_output=True, text=True, timeout=300
        )
    assert ran.stdout == f"{address}: the scheduler was lost. Start it, and run this again to resume.\n", ran.stderr
    assert "Traceback" not in ran.stderr and "worker was lost" not in ran.stderr, ran.stderr
    assert list((tmp_path / "fits").glob("*.json"))


@pytest.mark.parametrize("name", ["python", "pandas", "pydantic", "xarray", "numpy"])
def test_the_digest_changes_with_python_and_each_library(name, monkeypatch):
    before, installed = software.__wrapped__(), versions.version
    if name == "python":
        monkeypatch.setattr(platform, "python_version", lambda: "3.99.0")
    monkeypatch.setattr(versions, "version", lambda library: "99" if library == name else installed(library))
    assert software.__wrapped__() != before
