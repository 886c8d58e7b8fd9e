"""How kernels are compiled and cached."""

import atexit
import fcntl
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO, Any

import numba
from numba.core import event


def kernel(function: Callable[..., Any], reorder: bool = False) -> Any:
    """Compile on first use. A kernel cannot allocate: it is built without numba's memory manager."""
    # numba notices edits only to a kernel's own file, so the folder's name covers the files that it calls into.
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder() / _fingerprint(function.__module__))
    try:
        flags = {"contract", "reassoc", "nsz"} if reorder else {"contract"}
        return numba.njit(cache=True, _nrt=False, error_model="numpy", fastmath=flags)(function)
    finally:
        numba.config.CACHE_DIR = configured


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that may reorder its sums in order to vectorise them. NaN still propagates."""
    return kernel(function, reorder=True)


@functools.cache
def _fingerprint(module_name: str) -> str:
    module = sys.modules[module_name]
    homes = {getattr(item, "__module__", None) or "" for item in vars(module).values()}
    imported = sorted(home for home in homes if home.startswith("parpe.") and home != module_name)
    digest = hashlib.sha256(
        Path(str(module.__file__)).read_bytes() + Path(__file__).with_name("arrays.py").read_bytes()
    )
    digest.update("".join(map(_fingerprint, imported)).encode())
    return digest.hexdigest()[:16]


@functools.cache
def _cache_folder() -> Path:
    home_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home_cache) / "parpe"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    folder = Path(tempfile.mkdtemp(prefix="parpe-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


class _OneCompilerAtATime(event.Listener):
    """Holds a file lock while numba compiles or reads its cache, so that one rank compiles and the others load."""

    def __init__(self) -> None:
        self._depth = 0
        self._lock: IO[str] | None = None

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            with suppress(OSError):  # some cluster file systems refuse locks
                self._lock = (_cache_folder() / "lock").open("a")
                fcntl.flock(self._lock, fcntl.LOCK_EX)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0 and self._lock:
            self._lock.close()


event.register("numba:compiler_lock", _OneCompilerAtATime())


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._pending = [announce]

    def on_start(self, _: Any) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, _: Any) -> None:
        pass


def on_first_compilation(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within the block, calls `announce` when a kernel is first found missing from the cache."""
    return event.install_listener("numba:compile", _FirstCompilation(announce))
