"""A home folder that cannot be written stops nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from baranov.common import caches


@pytest.fixture
def homeless(tmp_path):
    """The variables of a user whose home not even root can write in, as it lies under a file."""
    (tmp_path / "file").touch()
    ours = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "PYTENSOR", "NUMBA_CACHE", "MPL"))}
    return ours | {"HOME": str(tmp_path / "file/home")}


def test_the_libraries_load_and_compile_and_leave_nothing_behind(homeless):
    code = """
import baranov.report.page, baranov.inference.nuts, baranov.common.caches, numba, pytensor
from baranov.engine.entry_points import c_function
print(c_function("def entry(x): return x + 1", numba.int64(numba.int64), {}, "test").ctypes(1))
print(baranov.common.caches.cache_warning())
print(pytensor.config.base_compiledir)
"""
    ran = subprocess.run([sys.executable, "-c", code], env=homeless, capture_output=True, text=True)
    assert ran.returncode == 0 and "Traceback" not in ran.stderr, ran.stderr
    answer, warning, folder = ran.stdout.splitlines()
    assert answer == "2" and "home folder cannot be written" in warning
    assert not Path(folder).exists()


def test_a_chosen_folder_and_a_usable_home_are_left_alone(homeless, tmp_path, monkeypatch):
    for variables in ({"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}, {"HOME": str(tmp_path)}):
        monkeypatch.setattr(os, "environ", homeless | variables)
        caches.provide_caches()
        assert os.environ == homeless | variables


def test_numba_gets_a_folder_if_the_package_is_read_only_too(homeless, monkeypatch):
    monkeypatch.setattr(os, "environ", homeless | {"PYTENSOR_FLAGS": "floatX=float64"})
    monkeypatch.setattr(caches, "__file__", f"{homeless['HOME']}/baranov/caches.py")
    caches.provide_caches()
    assert Path(os.environ["NUMBA_CACHE_DIR"]).is_dir()
    assert os.environ["PYTENSOR_FLAGS"].startswith("floatX=float64,base_compiledir=")
