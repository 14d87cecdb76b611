import ast
import importlib
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import eqexp
from eqexp._util import kernel_cache
from tests.limits import file_size_limit

pytestmark = pytest.mark.slow
SCRIPT = """
import sys
from pathlib import Path
import eqexp._util.kernel_cache as cache

cache.PACKAGE = Path(sys.argv[1])  # stands for the install
from eqexp.kernels.orders import core_order
from eqexp.testing.oracle import NAMED

print(len(core_order(NAMED["k33"])[0]) if sys.argv[2:] else 0, cache.cache_folder())
"""


def folder_and_result(install, *call, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    command = [sys.executable, "-c", SCRIPT, str(install), *call]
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


def test_kernels_run_when_they_cannot_be_saved(tmp_path):
    with file_size_limit(2_000):
        assert folder_and_result(tmp_path, "call")[1] == "6"
    assert not list(tmp_path.rglob("*.nbc"))


def test_different_processors_never_share_a_cache(tmp_path):
    ours, _ = folder_and_result(tmp_path, NUMBA_CACHE_DIR=tmp_path / "shared")
    theirs, _ = folder_and_result(
        tmp_path, NUMBA_CACHE_DIR=tmp_path / "shared", NUMBA_CPU_NAME="generic"
    )
    assert ours != theirs
    assert ours.startswith(str(tmp_path / "shared"))


def test_a_changed_helper_reaches_the_kernels_of_other_files(tmp_path):
    package = tmp_path / "eqexp"
    shutil.copytree(kernel_cache.PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    imports = "from eqexp.kernels.jit import inlined, kernel\n"
    (package / "verify/caller.py").write_text(
        f"{imports}from eqexp.verify.helper import value\n@kernel\ndef call(): return value()\n"
    )
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")}
    for value in 1, 22:
        helper = f"{imports}@inlined\ndef value(): return {value}\n"
        (package / "verify/helper.py").write_text(helper)
        command = [sys.executable, "-c", "from eqexp.verify.caller import call; print(call())"]
        assert int(subprocess.check_output(command, cwd=tmp_path, env=env)) == value
        assert len(list(package.glob("__pycache__/numba-*"))) == 1


def test_a_shared_place_loses_only_our_caches_that_are_long_unused(tmp_path, monkeypatch):
    recent, old, older_style = (
        f"numba-{'a' * 12}{end}" for end in ("-" + "b" * 12, "-" + "c" * 12, "")
    )
    for name in recent, old, older_style, "numba-of-a-user":
        (tmp_path / name).mkdir()
        if name != recent:
            os.utime(tmp_path / name, (0, 0))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    ours = kernel_cache.cache_folder.__wrapped__()
    assert {path.name for path in tmp_path.iterdir()} == {ours.name, recent, "numba-of-a-user"}


def test_the_key_covers_every_kernel_and_all_that_it_imports():
    sources, kernels = kernel_cache.kernel_sources(), 0
    for found in pkgutil.walk_packages(eqexp.__path__, "eqexp."):
        path = Path(found.module_finder.find_spec(found.name).origin)
        if not any(word in path.read_text() for word in ("numba", "kernel")):
            continue
        module = importlib.import_module(found.name)
        origins = {
            name.asname or name.name: node.module
            for node in ast.parse(path.read_text()).body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("eqexp")
            for name in node.names
        }
        for value in vars(module).values():
            if isinstance(value, Dispatcher) and value.__module__ == found.name:
                kernels += 1
                assert path in sources
                for name in origins.keys() & inspect.getclosurevars(value.py_func).globals:
                    assert Path(sys.modules[origins[name]].__file__) in sources, (path, name)
    assert kernels > 100
