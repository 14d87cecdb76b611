"""A user's own model, solver, technique or cuts: an object in a module outside the package.

Only settings lead here. A record names its plug-ins, and reading one never imports them.
"""

from __future__ import annotations

import ast
import hashlib
import importlib
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import InitVar, dataclass, replace
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, TypeVar

from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError, InputError

Role = Literal["model", "solver", "technique", "cuts"]
Declared = TypeVar("Declared")
# Namespace packages of eqexp's libraries. They would yield to a script anywhere on the path.
_NAMESPACES = ("google", "mpl_toolkits", "opentelemetry")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib").rpartition(".")[0]  # with its zip file


@dataclass(frozen=True)
class Plugin:
    """Where to find a plug-in, and which version of it a run has used."""

    role: Role
    name: str  # as the settings call it
    target: str  # module.NAME
    digest: str  # of its source
    trusted: bool = False  # whether its refutations count without a certificate
    # No fields, since they are no part of the experiment: where to look, or the object itself.
    folders: InitVar[Sequence[str]] = ()
    value: InitVar[object] = None

    def __post_init__(self, folders: Sequence[str], value: object) -> None:
        vars(self).update(_folders=folders, _value=value)

    @classmethod
    def named(cls, role: Role, name: str, target: object, trusted: bool) -> Plugin:
        """Import `module.NAME` from the path, the current folder or the workspace."""
        module, _, attribute = str(target).rpartition(".")
        if not all(part.isidentifier() for part in (*module.split("."), attribute)):
            raise InputError(f"name your own {role} as module.NAME, not as {target!r}")
        folders = [str(Path.cwd()), str(Workspace.find().root)]
        return cls(role, name, str(target), _digest(_import(module, folders)), trusted, folders)

    @classmethod
    def holding(cls, role: Role, value: Any, trusted: bool) -> Plugin:
        """Wrap an object that a Python program passes in."""
        if not isinstance(name := getattr(value, "name", None), str):
            raise InputError(f"{value!r} is no {role}")
        return cls(role, name, name, "", trusted, value=value)

    def load(self) -> Any:
        """Return the user's object.

        Raises:
            InputError: If it cannot be imported.
            EqexpError: If its source has changed since it was named.
        """
        if (value := vars(self)["_value"]) is not None:
            return value
        module_name, _, attribute = self.target.rpartition(".")
        module = _import(module_name, vars(self)["_folders"])
        if _digest(module) != self.digest:
            raise EqexpError(f"{module.__file__} was edited after the command began; run it again")
        if not hasattr(module, attribute):
            raise InputError(f"{module.__file__} does not define {attribute}")
        return getattr(module, attribute)

    def load_as(self, kind: type[Declared]) -> Declared:
        """Return the user's Model or Technique, under the name that the settings use."""
        value: Any = self.load()
        if kind not in type(value).__mro__:
            raise InputError(f"{self.target} is a {type(value).__name__}, not a {kind.__name__}")
        renamed: Declared = replace(value, name=self.name)
        return renamed


def find(plugins: Iterable[Plugin], role: Role, name: str) -> Plugin | None:
    """Return the plug-in with this role and name, or None."""
    return next((plugin for plugin in plugins if (plugin.role, plugin.name) == (role, name)), None)


def make_importable(folders: Iterable[str | Path]) -> None:
    """Put the user's folders last on the path, so that no script there hides a library."""
    own = list(dict.fromkeys(map(str, folders)))
    libraries = [folder for folder in sys.path if folder not in own]
    for name in _NAMESPACES:
        if (spec := PathFinder.find_spec(name, libraries)) and not spec.origin:
            sys.modules.setdefault(name, module_from_spec(spec))
    sys.path += [folder for folder in own if folder not in sys.path]


def _import(name: str, folders: Sequence[str]) -> ModuleType:
    if name in sys.modules:
        return sys.modules[name]
    make_importable(folders)
    importlib.invalidate_caches()
    # Python would take stale bytecode for a file that was edited within the same second.
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            places = " or ".join(dict.fromkeys(folders))
            raise InputError(f"there is no module {name} in {places}, or installed") from None
        raise InputError(f"importing {name} failed: {_explain(error)}") from error
    finally:
        sys.dont_write_bytecode = writes_none


def _explain(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    places = [f"{f.filename}, line {f.lineno}: " for f in frames if f.name == "<module>"]
    return f"{''.join(places[:1])}{type(error).__name__}: {error}"


@cache
def _digest(module: ModuleType) -> str:
    """Return a digest of the module's source, and of the modules beside it that it imports."""
    first = Path(getattr(module, "__file__", None) or "")
    sources: dict[Path, bytes] = {}
    waiting = [first]
    while waiting:
        if (path := waiting.pop()) in sources:
            continue
        # A notebook has no file, most imports none in this folder, and an extension no source.
        with suppress(OSError, SyntaxError, ValueError, ImportError):
            sources[path] = path.read_bytes()
            names = _imported_beside(sources[path], module.__package__ or "")
            waiting += [first.with_name(f"{name}.py") for name in names]
    return hashlib.sha256(b"".join(sources[path] for path in sorted(sources))).hexdigest()


def forget_digests() -> None:
    """Have the modules' sources read again. A notebook, unlike a command, outlives an edit."""
    _digest.cache_clear()


def _imported_beside(source: bytes, package: str) -> set[str]:
    """Return the modules that the source imports from its own package."""
    parts = (name.rpartition(".") for name in imported_names(source, package))
    return {name for parent, _, name in parts if parent == package}


def imported_names(source: bytes, package: str) -> list[str]:
    """Return the full name of all that a module of this package imports."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
    return names


def is_installed(path: str) -> bool:
    """Return whether a file or a folder belongs to Python or to an installed library."""
    is_package = "/site-packages" in path or "/dist-packages" in path
    return is_package or path.startswith(_STANDARD_LIBRARY)


def own_modules() -> dict[ModuleType, str]:
    """Return the user's modules that are imported, each with its source file."""
    modules = [module for module in list(sys.modules.values()) if isinstance(module, ModuleType)]
    return {module: file for module in modules if (file := own_file(module))}


def own_file(module: ModuleType) -> str | None:
    """Return the source file of a module that is the user's own, or else None."""
    name, file = vars(module).get("__name__", ""), vars(module).get("__file__") or ""
    is_own = file.endswith(".py") and not is_installed(file) and name.partition(".")[0] != "eqexp"
    return file if is_own and sys.modules.get(name) is module else None
