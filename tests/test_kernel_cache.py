import os
import subprocess
import sys

SCRIPT = """
import sys
from pathlib import Path
import eqexp.kernel_cache as cache

cache.__file__ = sys.argv[1]  # stands for the install
from eqexp.kernels.orders import core_order
from eqexp.testing.oracle import NAMED

print(len(core_order(NAMED["k33"])[0]) if sys.argv[2:] else 0, cache.cache_folder())
"""


def folder_and_result(install, *call, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    command = [sys.executable, "-c", SCRIPT, str(install / "kernel_cache.py"), *call]
    env = inherited | {name: str(value) for name, value in environment.items()}
    result, folder = subprocess.check_output(command, env=env, text=True).split()
    return folder, result


def test_kernels_run_when_neither_the_install_nor_home_can_be_written(tmp_path):
    blocked = tmp_path / "blocked"
    blocked.touch()  # no folder can be made under a file, even by root
    folder, result = folder_and_result(blocked, "call", HOME=blocked, TMPDIR=tmp_path)
    assert result == "6"
    assert folder.startswith(str(tmp_path / f"eqexp-{os.getuid()}"))
    assert list(tmp_path.rglob("*.nbi"))


def test_different_processors_never_share_a_cache(tmp_path):
    ours, _ = folder_and_result(tmp_path, NUMBA_CACHE_DIR=tmp_path / "shared")
    theirs, _ = folder_and_result(
        tmp_path, NUMBA_CACHE_DIR=tmp_path / "shared", NUMBA_CPU_NAME="generic"
    )
    assert ours != theirs
    assert ours.startswith(str(tmp_path / "shared"))
