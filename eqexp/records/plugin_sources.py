"""The source of each run's plug-ins, in mlruns/plugins/. eqexp never imports it from there."""

import ast
import dis
import hashlib
import linecache
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

from eqexp._util.atomic_write import write_atomically
from eqexp._util.plugins import Plugin, imported_names, is_installed, own_file, own_modules
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.records.record import Json, RunRecord

Files = Mapping[str, bytes]  # by their paths below a folder that Python imports from
# The hyphen makes it no module's name, so that no record can have a file in it imported.
FOLDER_NAME = r"\w+-[0-9a-f]{16}"
FILE_NAME = r"(?:\w+/)*\w+\.py"


def source_folder(workspace: Workspace, name: str) -> Path:
    """Return the folder that a record names as a plug-in's `source`."""
    return workspace.mlruns / "plugins" / name


def source_name(plugin: object) -> str | None:
    """Return the `source` of an entry of a record's `plugins`, if it is a folder's name."""
    name = plugin.get("source") if isinstance(plugin, dict) else None
    return name if isinstance(name, str) and re.fullmatch(FOLDER_NAME, name) else None


def stored_sources(workspace: Workspace, record: RunRecord) -> Iterator[tuple[str, Path]]:
    """Yield each kept file of the run's plug-ins, after its path below mlruns/plugins/."""
    for name in filter(None, map(source_name, record.plugins)):
        folder = source_folder(workspace, name)
        for path in sorted(folder.rglob("*.py")):
            inner = path.relative_to(folder).as_posix()
            if path.is_file() and path.resolve() == folder.parent.resolve() / name / inner:
                yield f"{name}/{inner}", path


def keep_source(workspace: Workspace, plugin: Plugin) -> Json:
    """Store the plug-in's source if Python has it, and return its entry for the record."""
    try:
        value = plugin.load()
    except EqexpError:  # the run itself will fail with this
        return asdict(plugin)
    module = sys.modules.get(plugin.target.rpartition(".")[0])
    if module and module.__name__ != "__main__":
        return asdict(plugin) | _store(workspace, _files_at_first_use(module, plugin.digest))
    files, target = _object_files(value, plugin.name)
    return asdict(plugin) | _store(workspace, files) | ({"kept_as": target} if target else {})


def _store(workspace: Workspace, files: Files) -> Json:
    if not files:
        return {}
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()
    name = f"{re.split(r'[./]', next(iter(files)))[0]}-{digest[:16]}"
    for inner, content in files.items():
        path = source_folder(workspace, name) / inner
        if not path.is_file() or path.read_bytes() != content:
            write_atomically(path, [content])
    return {"source": name}


@cache
def _files_at_first_use(module: ModuleType, _digest: str) -> Files:
    """A sweep goes on with the code that it has imported, though the file may be edited."""
    return _module_files(module)


def _module_files(module: ModuleType) -> Files:
    """Return the module's file, and those of the user's that it imports."""
    if not (file := getattr(module, "__file__", None)):
        return {}
    parts = module.__name__.split(".")
    root = Path(file).parents[len(parts) - (not hasattr(module, "__path__"))]
    files: dict[str, bytes] = {}
    waiting = [module.__name__]
    while waiting:
        name = waiting.pop()
        top, parent = name.partition(".")[0], name.rpartition(".")[0]
        if not top or top == "eqexp" or (is_installed(file) and top != parts[0]):
            continue
        waiting.append(parent)
        stem = name.replace(".", "/")
        for inner, package in ((f"{stem}/__init__.py", name), (f"{stem}.py", parent)):
            if inner not in files and re.fullmatch(FILE_NAME, inner):
                with suppress(OSError, SyntaxError, ValueError, ImportError):
                    files[inner] = (root / inner).read_bytes()
                    waiting += imported_names(files[inner], package)
    return files


def _object_files(value: object, name: str) -> tuple[Files, str | None]:
    """Return the source behind an object, and the module.NAME that it has there, if any."""
    main, files, target = sys.modules["__main__"], dict[str, bytes](), None
    excerpt = _Excerpt(main)
    for function in _functions_in(value, set()):
        module = sys.modules.get(function.__globals__.get("__name__", ""))
        if module is main:
            excerpt.add_function(function)
        elif module and not _is_library(module):
            files |= _module_files(module)
    for module in own_modules():
        if module is not main and not target and (variable := _name_in(module, value)):
            files |= _module_files(module)
            target = f"{module.__name__}.{variable}"
    stem = "main_" + re.sub(r"\W", "_", name)
    if not target and (variable := _name_in(main, value)) and excerpt.add_name(variable):
        target = f"{stem}.{variable}"
    for module in excerpt.modules():
        files |= _module_files(module)
    if excerpt.statements:
        files = {f"{stem}.py": ("\n\n".join(excerpt.statements) + "\n").encode()} | files
    return files, target


def _name_in(module: ModuleType, value: object) -> str | None:
    from eqexp.cuts import Cuts  # it needs NumPy, and merging does not

    for name, bound in vars(module).items():
        is_its_function = isinstance(bound, FunctionType) and Cuts.of(bound) == value
        if (bound is value or is_its_function) and name[0] != "_":
            return name
    return None


def _is_library(module: ModuleType) -> bool:
    return module.__name__ != "__main__" and not own_file(module)


def _functions_in(value: object, seen: set[int]) -> Iterator[FunctionType]:
    """Yield the functions that an object holds: in its fields, its class and their closures."""
    if id(value) in seen or isinstance(value, ModuleType):
        return
    seen.add(id(value))
    inner: list[object] = []
    if isinstance(value, FunctionType):
        yield value
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                inner.append(cell.cell_contents)
    elif isinstance(value, MethodType):
        inner = [value.__func__, value.__self__]
    elif isinstance(value, partial):
        inner = [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, list | tuple):
        inner = list(value)
    elif (module := sys.modules.get(type(value).__module__)) and isinstance(value, type):
        module = sys.modules.get(value.__module__, module)
        inner = [] if _is_library(module) else [*vars(value).values(), *value.__bases__]
    elif module and (not _is_library(module) or module.__name__.startswith("eqexp.")):
        inner = [type(value), *getattr(value, "__dict__", {}).values()]
    for each in inner:
        yield from _functions_in(each, seen)


class _Excerpt:
    """The top-level statements of a script or a notebook that a plug-in needs, in running order.

    The rest is left out, since it would start the experiment when it is imported.
    """

    def __init__(self, main: ModuleType) -> None:
        self.statements: list[str] = []
        self._variables, self._seen = vars(main), set[str]()
        # IPython keeps a notebook's cells in `In`.
        script, cells = self._variables.get("__file__"), self._variables.get("In")
        if script:
            cells = ["".join(linecache.getlines(script))]
        self._cells = [x for x in cells if isinstance(x, str)] if isinstance(cells, list) else []

    def add_function(self, function: FunctionType) -> bool:
        """Add the statement that made the function, and return whether Python still has it."""
        code = function.__code__
        for node, text in _statements("".join(linecache.getlines(code.co_filename))):
            if code.co_firstlineno <= (node.end_lineno or 0):
                self._add(node, text)
                return True
        return False

    def add_name(self, name: str) -> bool:
        """Add the statement that last bound a global name, and return whether there is one."""
        value = self._variables.get(name)
        if isinstance(value, FunctionType) and value.__module__ == "__main__":
            self.add_function(value)  # a later cell may have defined the name anew, and failed
            if value.__qualname__ == name:
                return True
        for cell in reversed(self._cells):
            for node, text in reversed(_statements(cell)):
                if name in _names(node, "STORE_NAME"):
                    self._add(node, text)
                    return True
        return False

    def modules(self) -> Iterator[ModuleType]:
        """Yield the user's own modules that the statements import."""
        with suppress(SyntaxError, ImportError):
            for name in imported_names("\n".join(self.statements).encode(), ""):
                if (module := sys.modules.get(name)) and not _is_library(module):
                    yield module

    def _add(self, node: ast.stmt, text: str) -> None:
        if text not in self._seen:
            self._seen.add(text)
            for name in _names(node, "LOAD_NAME", "LOAD_GLOBAL"):
                self.add_name(name)
            self.statements.append(text)


@cache
def _statements(source: str) -> list[tuple[ast.stmt, str]]:
    """Return each top-level statement with its lines, or none if the source does not parse."""
    try:
        body = ast.parse(source).body
    except (SyntaxError, ValueError):
        return []
    lines, statements = source.split("\n"), []
    for node in body:
        first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
        statements.append((node, "\n".join(lines[first - 1 : node.end_lineno])))
    return statements


@cache
def _names(node: ast.stmt, *operations: str) -> list[str]:
    """Return the global names on which the statement performs one of these operations."""
    try:
        codes = [compile(ast.Module([node], []), "", "exec", dont_inherit=True)]
    except SyntaxError:  # a notebook allows `await` here
        return []
    if "STORE_NAME" not in operations:  # what a class's body stores is not global
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    steps = (step for code in codes for step in dis.get_instructions(code))
    return list(dict.fromkeys(step.argval for step in steps if step.opname in operations))
