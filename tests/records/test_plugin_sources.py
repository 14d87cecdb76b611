"""A run keeps enough of its plug-ins' source to import them again."""

import importlib
import linecache
import runpy
import sys
from types import ModuleType

import pytest

from eqexp._util.plugins import Plugin
from eqexp.cuts import Cuts
from eqexp.records.plugin_sources import keep_source, source_folder

CELLS = [
    "import math\nfrom dataclasses import dataclass\nFACTOR = 3\nsecret = 'hunter22'",
    "def scaled(x):\n    secret = FACTOR\n    return math.floor(secret * x)",
    "@dataclass\nclass Mine:\n    name: str\n\n    def build(self):\n        return scaled(1.5)",
    "MODEL = Mine('my model')\nprint('the experiment')",
]


def kept(workspace, entry):
    folder = source_folder(workspace, entry["source"])
    return {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.py")}


def test_a_module_is_kept_with_the_users_modules_that_it_imports(workspace, tmp_path, monkeypatch):
    files = {
        "kept_lab/__init__.py": "",
        "kept_lab/models/mine.py": "import numpy\nfrom ..rows import X\nMODEL = X",
        "kept_lab/rows.py": "from kept_util import X",
        "kept_util.py": "X = 1",
    }
    for name, text in (files | {"kept_lab/private.py": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    plugin = Plugin.named("model", "mine", "kept_lab.models.mine.MODEL", trusted=False)
    entry = keep_source(workspace, plugin)
    assert {name: path.read_text() for name, path in kept(workspace, entry).items()} == files
    (tmp_path / "kept_util.py").write_text("X = 2")  # the sweep goes on with what it imported
    assert keep_source(workspace, plugin) == entry


@pytest.mark.parametrize("is_notebook", [True, False])
def test_an_object_is_kept_as_the_statements_that_define_it(
    is_notebook, workspace, tmp_path, monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
    if is_notebook:  # as IPython does
        main.In = CELLS
        sources = {f"<cell {number}>": cell for number, cell in enumerate(CELLS)}
        for name, cell in sources.items():
            monkeypatch.setitem(linecache.cache, name, (0, None, cell.splitlines(True), name))
    else:
        main.__file__ = str(script := tmp_path / "study.py")
        script.write_text("\n".join(CELLS))
        sources = {main.__file__: script.read_text()}
    for name, source in sources.items():
        exec(compile(source, name, "exec"), vars(main))

    entry = keep_source(workspace, Plugin.holding("model", main.MODEL, trusted=False))
    assert entry["kept_as"] == "main_my_model.MODEL"
    capsys.readouterr()
    module = runpy.run_path(path := kept(workspace, entry)["main_my_model.py"])
    assert module["MODEL"].build() == 4
    assert capsys.readouterr().out == "" and "hunter22" not in path.read_text()


def test_a_plain_function_of_cuts_is_kept_under_its_name(workspace, tmp_path, monkeypatch):
    (tmp_path / "kept_cuts.py").write_text("def triangles(point):\n    return []")
    monkeypatch.syspath_prepend(tmp_path)
    family = Cuts.of(importlib.import_module("kept_cuts").triangles)
    entry = keep_source(workspace, Plugin.holding("cuts", family, trusted=False))
    assert entry["kept_as"] == "kept_cuts.triangles"
