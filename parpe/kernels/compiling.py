"""How kernels are compiled and cached."""

import atexit
import fcntl
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_POLL = 0.05  # s
_DIGEST = 32  # bytes
PATIENCE = 60.0  # s to wait for another process to compile a kernel; it may have been suspended


def kernel(function: Callable[..., Any], reorder: bool = False) -> Any:
    """Compile on first use. A kernel cannot allocate: it is built without numba's memory manager."""
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder() / _folder_name(function.__module__))
    try:
        flags = {"contract", "reassoc", "nsz"} if reorder else {"contract"}
        compiled = numba.njit(_nrt=False, error_model="numpy", fastmath=flags)(function)
        compiled._cache = _SharedCache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = configured


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that may reorder its sums in order to vectorise them. NaN still propagates."""
    return kernel(function, reorder=True)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, which is compiled into each kernel that calls it and so costs no call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(_nrt=False, error_model="numpy", fastmath={"contract"}, **options)(function)


@functools.cache
def _folder_name(module_name: str) -> str:
    """numba notices edits only to a kernel's own file, so this covers the files that it calls into.

    It also covers all that makes numba drop its index. numba would then reuse the names of the old kernels' files, and
    for a moment another process could load the wrong one.
    """
    changed = Path(str(sys.modules[module_name].__file__)).stat().st_mtime_ns
    return hashlib.sha256(f"{_fingerprint(module_name)} {numba.__version__} {changed}".encode()).hexdigest()[:16]


@functools.cache
def _fingerprint(module_name: str) -> str:
    """Of a module's text, and that of all of parpe that it imports."""
    text = Path(str(sys.modules[module_name].__file__)).read_text("utf-8")
    imported = [
        name
        for home, names in re.findall(r"^from (parpe[\w.]*) import (.*)", text, re.MULTILINE)
        for name in (home, *(f"{home}.{each}" for each in names.split(", ")))
        if name in sys.modules
    ]
    return hashlib.sha256("".join([text, *map(_fingerprint, imported)]).encode()).hexdigest()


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


def cached_code(module_name: str, key: str, make: Callable[[], bytes]) -> bytes:
    """For machine code that a module makes without numba. The `key` names all else that the code depends on."""
    path = _cache_folder() / _folder_name(module_name) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.code"
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST:]).digest() == stored[:_DIGEST]:  # else another process is still writing it
            return stored[_DIGEST:]
    code = make()
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(hashlib.sha256(code).digest() + code)
    return code


class _Waiting(NamedTuple):
    announce: Callable[[], None]
    in_a_hurry: Callable[[], bool]


_waiting = [_Waiting(lambda: None, lambda: False)]


@contextmanager
def while_compiling(announce: Callable[[], None], in_a_hurry: Callable[[], bool]) -> Iterator[None]:
    """Within the block, `announce` is called when a kernel is first found missing from the cache.

    Once `in_a_hurry` is true, this process waits for no other.
    """
    _waiting.append(_Waiting(functools.cache(announce), in_a_hurry))
    try:
        yield
    finally:
        _waiting.pop()


class _SharedCache(FunctionCache):
    """One kernel's cache. Of the processes that miss the kernel together, one compiles it and the others load it.

    Loading takes no lock. Saving does, or two processes could give two signatures the same file.
    """

    _waited_in_vain = False  # for any kernel

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock_path = Path(self.cache_path, f"{function.__name__}.lock")
        self._lock: ExitStack | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """After None, numba compiles the kernel and calls `save_overload`."""
        deadline = time.monotonic() + PATIENCE
        while (compiled := self._load(signature, context)) is None:
            _waiting[-1].announce()
            if self._lock or _waiting[-1].in_a_hurry() or self._waited_in_vain:
                return None
            if not self._try_lock():
                time.sleep(_POLL)
                _SharedCache._waited_in_vain = time.monotonic() > deadline
        self._unlock()
        return compiled

    def _load(self, signature: Any, context: Any) -> Any:
        """numba's own method first imports all that it could ever compile, which takes longer than all the loading."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._lock or self._try_lock():
            with suppress(OSError):  # a full quota costs only the next run's time
                super().save_overload(signature, compiled)
        self._unlock()

    def _try_lock(self) -> bool:
        self._lock = ExitStack()
        try:
            fcntl.flock(self._lock.enter_context(self._lock_path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._unlock()
        except OSError:
            pass  # some cluster file systems refuse locks
        return self._lock is not None

    def _unlock(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = None
