"""Processes that share the cache of compiled kernels."""

import fcntl
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support import ROOT, clean_environment, execute

from parpe.kernels import compiling

pytestmark = pytest.mark.launches
KERNEL = "from parpe.kernels.compiling import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"
USER = """
import sys
from doubling import twice
from parpe.kernels import compiling
compiling.PATIENCE = float(sys.argv[1])
with compiling.while_compiling(lambda: print("missing", flush=True), lambda: sys.argv[2] == "hurry"):
    print(twice({argument}), "loaded" if twice.stats.cache_hits else "compiled")
"""


@pytest.fixture
def user(tmp_path, monkeypatch):
    (tmp_path / "doubling.py").write_text(KERNEL)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return lambda argument, patience=1e9, mood="calm": [
        sys.executable, "-c", USER.format(argument=argument), str(patience), mood
    ]  # fmt: skip


def holding_all_locks(folder):
    stack = ExitStack()
    (path,) = folder.rglob("*.lock")
    fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX)
    return stack


@pytest.mark.thorough
def test_nobody_waits_for_ever_for_a_process_that_holds_the_lock(user, tmp_path):
    assert execute(user(1)).stdout.split() == ["missing", "2", "compiled"]
    with holding_all_locks(tmp_path):
        assert execute(user(2)).stdout.split() == ["4", "loaded"]
        assert execute(user(0.5, patience=0.2)).stdout.split() == ["missing", "1.0", "compiled"]
        assert execute(user(0.5, mood="hurry")).stdout.split() == ["missing", "1.0", "compiled"]


def test_one_process_compiles_and_the_others_load(user, tmp_path):
    execute(user(1))
    with holding_all_locks(tmp_path):
        waiting = [
            subprocess.Popen(user(0.5), env=clean_environment(), stdout=subprocess.PIPE, text=True) for _ in "ab"
        ]
        assert [process.stdout.readline() for process in waiting] == ["missing\n"] * 2
    assert sorted(process.communicate(timeout=100)[0] for process in waiting) == ["1.0 compiled\n", "1.0 loaded\n"]


@pytest.mark.thorough
def test_a_kernel_is_compiled_anew_when_a_constant_that_it_imports_changes(tmp_path):
    shutil.copytree(ROOT / "parpe", tmp_path / "parpe")
    (tmp_path / "parpe/scaling.py").write_text("from parpe.factor import FACTOR\n" + KERNEL.replace("2 *", "FACTOR *"))
    for factor in (2, 30):
        (tmp_path / "parpe/factor.py").write_text(f"FACTOR = {factor}\n")
        words = [sys.executable, "-c", "from parpe.scaling import twice; print(twice(1))"]
        assert execute(words, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stdout.split() == [str(factor)]


def test_generated_code_is_kept_and_a_damaged_copy_is_made_anew(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_cache_folder", lambda: tmp_path)

    def code(key, made):
        return compiling.cached_code(compiling.__name__, key, lambda: made)

    assert [code("one", b"first"), code("one", b"second"), code("two", b"third")] == [b"first", b"first", b"third"]
    for path in tmp_path.rglob("*.code"):
        path.write_bytes(path.read_bytes()[:-1])
    assert [code("one", b"fourth"), code("one", b"fifth")] == [b"fourth", b"fourth"]
