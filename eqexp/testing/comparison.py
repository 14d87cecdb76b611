"""The comparison with exhaustive search that the built-in models, solvers and techniques pass."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from eqexp._util.plugins import Plugin
from eqexp.cuts import Cuts
from eqexp.errors import EqexpError
from eqexp.facts import Fact, Refuted, ceil_div
from eqexp.formats.objects import as_graph
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Event, Notice, Summary
from eqexp.methods.paper.model_run import DROPPED
from eqexp.methods.portfolio.plugin_guard import guarded
from eqexp.methods.run import run_method
from eqexp.models.model import Goal, Model
from eqexp.models.registry import load_model
from eqexp.parameters import declared
from eqexp.settings.schema import Settings
from eqexp.settings.validation import validate
from eqexp.techniques import Technique
from eqexp.testing.cuts import false_cut
from eqexp.testing.driving import decides, facts_about
from eqexp.testing.oracle import colorable_counts, has_proper_coloring, small_graphs

MODELS = ("M2", "M1", "M2P", "assignment")
TECHNIQUE_TURNS = 200
DRAWS = 100  # to find values that a parameter dataclass accepts

__tracebackhide__ = True  # pytest then shows the finding, and not this file


def check(
    plugin: Any,
    graphs: Iterable[Any] | None = None,
    *,
    solver: str = "auto",
    models: Sequence[str] = MODELS,
) -> None:
    """Raise AssertionError, with the graph, if a model, solver, technique or cuts are wrong on one.

    A model runs on `solver`, in both formulations, for each p and for its optimum. It must be
    right and reach the answer. A solver must do the same with the `models`. A technique may leave
    any p open. No row of a family of cuts may cut off a solution of the `models`. Whatever declares
    parameters is checked with its defaults, and on each graph also with random values.
    """
    rng, plugin, rows = random.Random(0), Cuts.of(plugin), 0
    for graph in small_graphs() if graphs is None else (as_graph(given)[0] for given in graphs):
        if isinstance(plugin, Technique):
            for values in _values_to_try(plugin.params, rng):
                _check_technique(plugin, values, graph)
        elif isinstance(plugin, Cuts):
            for model in models:
                for values in _values_to_try(plugin.params, rng):
                    rows += _check_cuts(plugin, values, graph, model, rng)
        elif isinstance(plugin, Model):
            held = Plugin.holding("model", plugin, trusted=True)
            for formulation in ("paper", "tight"):
                settings = Settings(model=held.name, formulation=formulation, solver=solver)
                for values in _values_to_try(plugin.params, rng):
                    _check_model(graph, replace(settings, plugins=(held,), model_params=values))
        else:
            held = Plugin.holding("solver", plugin, trusted=True)
            for model in models:
                _check_model(graph, Settings(model=model, solver=held.name, plugins=(held,)))
    if isinstance(plugin, Cuts) and not rows:
        raise AssertionError(
            f"{plugin.name} gave no row on these graphs, so nothing was checked; pass graphs= on"
            " which it does, or let it also yield rows that are not violated"
        )


def _values_to_try(params: type | None, rng: random.Random) -> Iterator[dict[str, Any]]:
    yield {}
    if params is None:
        return
    for _ in range(DRAWS):
        values = {name: each.drawn(rng) for name, each in declared(params).items()}
        try:
            params(**values)
        except ValueError:  # the dataclass refuses this combination
            continue
        yield values
        return


def _with(values: Mapping[str, Any]) -> str:
    return f" and params {dict(values)}" if values else ""


def _check_technique(technique: Technique, values: Mapping[str, Any], graph: Graph) -> None:
    technique = technique.configured(values)
    if technique.declines(graph.copy()):
        return
    for work in (technique.work, *(work for _, work in technique.variants)):
        for p in range(1, graph.n + 1):
            with _about(graph, f"{technique.name} at p={p}{_with(values)}"):
                checked = partial(guarded, work, name=technique.name)
                _hold_to_truth(graph, facts_about(graph.copy(), p, checked, TECHNIQUE_TURNS))


def _check_cuts(
    family: Cuts, values: Mapping[str, Any], graph: Graph, model: str, rng: random.Random
) -> int:
    """Return the number of rows that were checked."""
    settings = Settings(
        model=model,
        formulation=rng.choice(("paper", "paper", "tight")),  # its LP leaves more to cut
        bounds="trivial",
        cuts=(family.name,),
        cut_params=values,
        plugins=(Plugin.holding("cuts", family, trusted=True),),
    )
    with _about(
        graph, f"{family.name} on {model} with formulation={settings.formulation}{_with(values)}"
    ):
        rows, finding = false_cut(graph, settings, rng)
        if finding:
            raise _WrongError(finding)
    return rows


def _check_model(graph: Graph, settings: Settings) -> None:
    settings = replace(settings, bounds="trivial")
    validate(settings)
    goal, colorable = load_model(settings.model, settings.plugins).goal, colorable_counts(graph)
    name = f"{settings.model} on {settings.solver} with formulation={settings.formulation}"
    name += _with(settings.model_params)
    for p in range(1, graph.n + 1):
        with _about(graph, f"{name} p={p}"):
            facts, _ = _run(graph, replace(settings, p=p))
            if goal is Goal.DECIDE and not any(decides(fact, p) for fact in facts):
                raise _WrongError("it neither colored nor refuted p")
    if goal is Goal.DECIDE:
        return
    wanted = {"lb_star": min(colorable)}
    if goal is Goal.LARGEST_CLASS:
        wanted = {"beta0": ceil_div(graph.n, min(colorable))}
    elif goal is Goal.CHROMATIC_NUMBER:
        wanted = {
            "lb_star": next(p for p in range(1, graph.n + 1) if has_proper_coloring(graph, p))
        }
    for big_m in ("lemma2", "n") if goal is Goal.LARGEST_CLASS else ("lemma2",):
        with _about(graph, f"{name} big_m={big_m}"):
            _, summary = _run(graph, replace(settings, big_m=big_m))
            for figure, value in wanted.items():
                if summary.get(figure) != value:
                    raise _WrongError(f"its {figure} is {summary.get(figure)}, and not {value}")


def _run(graph: Graph, settings: Settings) -> tuple[list[Fact], dict[str, Any]]:
    events: list[Event] = []
    facts = run_method(graph, settings, events.append).facts
    _hold_to_truth(graph, facts)
    for event in events:
        if isinstance(event, Notice) and DROPPED in event.text:
            raise _WrongError(event.text)
    summaries = (event.values for event in events if isinstance(event, Summary))
    return facts, {key: value for values in summaries for key, value in values.items()}


def _hold_to_truth(graph: Graph, facts: list[Fact]) -> None:
    """Colorings have been checked on their way here."""
    refutations = [fact for fact in facts if isinstance(fact, Refuted)]
    for p in sorted(colorable_counts(graph)) if refutations else ():
        if any(fact.covers(p) for fact in refutations):
            raise _WrongError(f"it refuted p = {p}, which has an equitable coloring")


class _WrongError(EqexpError):
    pass


@contextmanager
def _about(graph: Graph, what: str) -> Iterator[None]:
    where = f"on eqexp.Graph.from_edges({graph.n}, {graph.edges.tolist()})"
    try:
        yield
    except EqexpError as error:
        raise AssertionError(f"{what}: {error}\n{where}") from None
    except Exception as error:
        error.add_note(f"{what} {where}")
        raise
