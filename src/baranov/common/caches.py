"""Somewhere to keep compiled code when the home folder cannot be written, as on many clusters."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

# In the environment, so that worker processes share the folder.
_TEMPORARY = "BARANOV_TEMPORARY_CACHE"


def provide_caches() -> None:
    """Call before PyTensor and Numba are imported. A folder that the user has chosen is left as it is."""
    home, flags = os.path.expanduser("~"), os.environ.get("PYTENSOR_FLAGS", "")  # noqa: PTH111 (Path.home may raise)
    usual = Path(os.environ.get("LOCALAPPDATA", home), "PyTensor") if os.name == "nt" else Path(home, ".pytensor")
    for_pytensor = not _writable(usual) and "compiledir" not in flags + _pytensor_settings(home)
    # Numba tries the package's own folder, and then the user's cache.
    numbas = Path(__file__).parents[1], Path(os.environ.get("XDG_CACHE_HOME") or Path(home, ".cache"))
    for_numba = "NUMBA_CACHE_DIR" not in os.environ and not any(map(_writable, numbas))
    if not (for_pytensor or for_numba):
        return
    # A new private folder each time: code that is found under a fixed name in a shared folder could be anyone's.
    folder = os.environ[_TEMPORARY] = tempfile.mkdtemp(prefix="baranov-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if for_pytensor:
        os.environ["PYTENSOR_FLAGS"] = f'{flags},base_compiledir="{Path(folder).as_posix()}"'.lstrip(",")
    if for_numba:
        os.environ["NUMBA_CACHE_DIR"] = folder


def cache_warning() -> str | None:
    if _TEMPORARY not in os.environ:
        return None
    return (
        "The home folder cannot be written, so compiled code is not kept and each run compiles again. To keep it, "
        "set PYTENSOR_FLAGS=base_compiledir=FOLDER and NUMBA_CACHE_DIR=FOLDER to a folder of your own."
    )


def _writable(folder: Path) -> bool:
    """Whether the folder can be written, or made."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
    except (OSError, StopIteration):
        return False
    return folder.is_absolute() and nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _pytensor_settings(home: str) -> str:
    text = ""
    for name in os.environ.get("PYTENSORRC", str(Path(home, ".pytensorrc"))).split(os.pathsep):
        with suppress(OSError, ValueError, RuntimeError):
            text += Path(name).expanduser().read_text(encoding="utf-8")
    return text
