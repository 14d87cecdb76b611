"""Imports and Numba compilation, done before any clock starts.

A run of a model compiles only the few kernels behind its start bounds and its tight formulation.
The first run of the portfolio compiles all the others, and the checker's too.
"""

import importlib
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from eqexp._util.gc_freeze import collect_rarely
from eqexp._util.processes import Child, available_cores
from eqexp.cuts.registry import load_families
from eqexp.methods.ledger.start_bounds import computes_bounds
from eqexp.methods.replay import compile_checkers
from eqexp.settings.schema import Settings
from eqexp.solvers.registry import candidates
from eqexp.techniques import Side, Technique
from eqexp.techniques.registry import built_in, resolve

ANNOUNCEMENT = (
    "compiling the search kernels; this happens once and is not charged to the time limit"
)


def import_and_compile(settings: Settings, announce: Callable[[str], None]) -> None:
    """Import what the run needs, and load its kernels from the cache or compile them.

    Args:
        announce: Called with `ANNOUNCEMENT`, once, if anything has to be compiled.
    """
    importlib.import_module("scipy.sparse.csgraph")  # for matrices and odd cycles
    if settings.method == "auto":
        _compile_portfolio(settings, announce)
    else:
        _compile_model(settings, announce)


def _compile_model(settings: Settings, announce: Callable[[str], None]) -> None:
    candidates(settings.solver, settings.plugins)
    is_tight, has_start_bounds = settings.formulation == "tight", computes_bounds(settings)
    load_families(settings.cuts, settings.plugins)
    if settings.cuts or settings.warm_start:
        candidates("highs")
    if not (is_tight or has_start_bounds or settings.cuts):
        return  # without importing Numba
    others = []
    if has_start_bounds:
        others.append("first_coloring")
    if is_tight:
        others.append("clique_cover")
    with _Compilation(announce, partners_steps=others) as compilation:
        _warm_up_clique()
        compilation.wait_for_partner()
        for step in others:
            STEPS[step]()


def _compile_portfolio(settings: Settings, announce: Callable[[str], None]) -> None:
    chosen = resolve(settings.techniques, settings.plugins, settings.without)
    own = [technique for technique in chosen if technique is built_in().get(technique.name)]
    with _Compilation(announce, partners_steps=["second_half"]) as compilation:
        _warm_up_clique()
        _warm_up_first_coloring()
        _warm_up_clique_cover()
        # The cache may hold only a model's kernels, and some techniques need no others. `tabu`
        # then misses it, so that the checker gets compiled. `least_conflicts` needs `tabu` too.
        for technique in [built_in()["tabu"], *own]:
            if not compilation.has_begun:
                _warm_up([technique])
        if compilation.has_begun:
            _warm_up(t for t in built_in().values() if t.proves is not Side.UPPER)
            compile_checkers()
            compilation.wait_for_partner()
            _warm_up_second_half()
    for technique in chosen:
        if technique not in own:
            technique.warm_up()


class _Compilation(ExitStack):
    """A block in which the first miss of Numba's cache is announced, and brings in a partner.

    Numba compiles on one core, so the partner process fills the cache with some of the `STEPS`.
    """

    def __init__(self, announce: Callable[[str], None], partners_steps: list[str]) -> None:
        from numba.core import event

        super().__init__()
        self.has_begun = False
        self._announce, self._partners_steps = announce, partners_steps
        self._partner: Child | None = None
        begin = self._begin

        class Watcher(event.Listener):  # type: ignore[misc]
            """Numba tells of a compilation only when its cache has missed."""

            def on_start(self, _event: Any) -> None:
                begin()

            def on_end(self, _event: Any) -> None:
                pass

        self.enter_context(event.install_listener("numba:compile", Watcher()))

    def wait_for_partner(self) -> None:
        if self._partner:
            self._partner.process.wait()

    def _begin(self) -> None:
        if self.has_begun:
            return
        from filelock import FileLock

        from eqexp._util.kernel_cache import cache_folder

        self.has_begun = True
        self._announce(ANNOUNCEMENT)
        folder = cache_folder()
        if folder is None:
            return
        # One run at a time writes to the cache. Those that waited then load its work.
        with suppress(OSError, NotImplementedError):  # a time-out too, or no locks on this disk
            self.enter_context(FileLock(folder / "compiling.lock", timeout=600))
        if available_cores() > 1:
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                command = (__name__, *self._partners_steps)
                self._partner = Child(*command, output=nowhere, env=os.environ)
                self.callback(self._partner.kill)


def _warm_up_second_half() -> None:
    for checker in ("stable_sets", "heavier_set"):
        importlib.import_module(f"eqexp.verify.{checker}").warm_up()
    _warm_up(t for t in reversed(built_in().values()) if t.proves is Side.UPPER)


_warm: set[str] = set()


def _warm_up(techniques: Iterable[Technique]) -> None:
    for technique in techniques:
        if technique.name not in _warm:
            technique.warm_up()
            _warm.add(technique.name)


@cache
def _warm_up_clique() -> None:
    from eqexp.techniques.bounds.clique import CLIQUE

    CLIQUE.warm_up()


@cache
def _warm_up_first_coloring() -> None:
    from eqexp.techniques.coloring import rebalance

    rebalance.warm_up()


@cache
def _warm_up_clique_cover() -> None:
    from eqexp.models.cover import Cover
    from eqexp.techniques.subroutines.warm_up import sample

    Cover.of_cliques(sample(), [0, 1, 2])


# What a partner process can be asked to compile.
STEPS: dict[str, Callable[[], None]] = {
    "first_coloring": _warm_up_first_coloring,
    "clique_cover": _warm_up_clique_cover,
    "second_half": _warm_up_second_half,
}

if __name__ == "__main__":
    collect_rarely()
    for name in sys.argv[1:]:
        STEPS[name]()
