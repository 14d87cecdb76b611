"""Sending a plug-in that is an object in memory to the worker, and telling its versions apart.

A notebook's code has no file, and a module in memory may differ from its file. So all of the user's
own code goes by value, and only that of installed libraries goes by name.
"""

import hashlib
import sys
import threading
from contextlib import ExitStack
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from eqexp._util.plugins import own_file, own_modules

# What Python adds to classes and modules: places, caches and texts that hold addresses.
_INCIDENTAL = {
    *("__annotations__", "__builtins__", "__cached__", "__dict__", "__doc__", "__file__"),
    *("__firstlineno__", "__loader__", "__path__", "__slotnames__", "__spec__", "__weakref__"),
    *("__static_attributes__", "__warningregistry__", "_abc_impl"),
}
_registry_lock = threading.Lock()


def pickled(value: object) -> bytes:
    """Return a pickle that holds all of the user's code which the value refers to."""
    with _registry_lock, ExitStack() as stack:
        registered = cloudpickle.list_registry_pickle_by_value()
        for module in own_modules():
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))


def content_digest(value: object) -> str:
    """Return a digest of an object's data and of the user's code that it refers to.

    Unlike its pickle, this is the same in the next process, and wherever the code stands.

    >>> content_digest(lambda x: x + 1) == content_digest(lambda x: x + 1)
    True
    """
    known: dict[int, tuple[object, bytes]] = {}  # it holds each object, so that no id comes twice

    def digest(value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in known:
            known[id(value)] = value, b"cycle"
            digests = list(map(digest, _parts(value)))
            if isinstance(value, set | frozenset):
                digests.sort()
            content = b"".join([type(value).__name__.encode(), *digests])
            known[id(value)] = value, hashlib.sha256(content).digest()
        return known[id(value)][1]

    return digest(value).hex()


def _parts(value: Any) -> list[Any]:
    """Return what the value is made of."""
    if type(value) in (list, tuple) or isinstance(value, set | frozenset):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, CodeType):
        arguments = (value.co_varnames, value.co_argcount, value.co_kwonlyargcount)
        return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments]
    if isinstance(value, FunctionType):
        parts = [value.__qualname__, value.__defaults__, value.__kwdefaults__, value.__closure__]
        if not _is_own(value.__globals__.get("__name__")):
            return [value.__module__, *parts]
        used = sorted(_names_in(value.__code__) & value.__globals__.keys() - _INCIDENTAL)
        return [*parts, value.__code__, vars(value), {x: value.__globals__[x] for x in used}]
    if isinstance(value, ModuleType):
        return [value.__name__, _members(value) if _is_own(value.__name__) else None]
    if isinstance(value, type):
        if _is_own(value.__module__):
            return [value.__qualname__, value.__bases__, _members(value)]
        return [value.__module__, value.__qualname__]
    if callable(value) and hasattr(value, "__wrapped__"):  # a Numba function pickles a random id
        return [value.__wrapped__]
    reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
    reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]


def _is_own(name: str | None) -> bool:
    module = sys.modules.get(name or "")
    return module is None or name == "__main__" or own_file(module) is not None


def _members(value: type | ModuleType) -> dict[str, object]:
    return {name: member for name, member in vars(value).items() if name not in _INCIDENTAL}


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
