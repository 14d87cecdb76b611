"""Refuses settings that do not go together, or name nothing that exists, before any work starts."""

from collections.abc import Sequence

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph
from eqexp.models.model import Goal
from eqexp.settings.params import both_models, check_params, unknown_names
from eqexp.settings.schema import METHOD_SETTINGS, Settings, needs_of
from eqexp.solvers.registry import able_candidates, check_solver
from eqexp.techniques.registry import check_techniques, names_in


def validate(settings: Settings, *, among_others: bool = False) -> None:
    """Raise InputError for settings that fit no graph.

    Args:
        settings: The settings of one run.
        among_others: Whether the run is one job of a sweep. Its parameters may then name the
            plug-ins of other jobs, and the caller checks those with `unknown_names`.
    """
    for setting in METHOD_SETTINGS:
        setting.checked(getattr(settings, str(setting.field)))
    lb, ub = settings.assumed_lb, settings.assumed_ub
    if lb and ub and lb > ub:
        raise InputError(f"bounds.lb={lb} is above bounds.ub={ub}")
    _check_question(settings)
    _check_models(settings)
    check_solver(settings.solver, settings.solver_params, settings.plugins)
    if needs := needs_of(settings):
        able_candidates(settings.solver, settings.plugins, needs)
    check_techniques(settings.techniques, settings.plugins)
    check_params(settings)
    if not among_others:
        for error in unknown_names(settings).values():
            raise InputError(error)
    is_ablation = settings.method == "auto" and settings.without
    if is_ablation and names_in(settings.techniques) <= names_in(settings.without):
        raise InputError(f"without={','.join(settings.without)} leaves no technique")


def check_fits(graph: Graph, settings: Settings) -> None:
    """Raise InputError if the settings ask for more colors than the graph has vertices."""
    for p in (settings.p, settings.min_colors):
        if p is not None and p > graph.n:
            raise InputError(f"{p} colors are too many for a graph of {graph.n} vertices")


def check_objectives(objectives: Sequence[str], settings: Settings) -> None:
    """Raise InputError for an objective that a run with these settings has no value for."""
    if "lb_star" in objectives and settings.method == "auto":
        raise InputError("objective=lb_star needs a model, and method=auto has no LB*: take lb")
    if "work_gap_integral" in objectives and not settings.work_limit:
        raise InputError("objective=work_gap_integral needs a work_limit; or take gap_integral")


def _check_question(settings: Settings) -> None:
    """A run that asks which p work takes nothing that steers or ends a search for χ_eq."""
    asked = [key for key in ("spectrum", "min_colors", "max_class_size") if getattr(settings, key)]
    if not asked:
        return
    if settings.spectrum and len(asked) > 1:
        raise InputError(f"spectrum decides every p, so it does not go with {asked[1]}")
    if settings.method != "auto":
        raise InputError(f"{asked[0]} needs method=auto")
    if settings.p is not None:
        raise InputError(f"{asked[0]} does not go with p, which decides one number of colors alone")
    about_chi = {
        "bounds.lb": settings.assumed_lb,
        "bounds.ub": settings.assumed_ub,
        "goal.lb": settings.goal_lb,
        "goal.ub": settings.goal_ub,
    }
    for key, value in about_chi.items():
        if value:
            raise InputError(f"{asked[0]} does not go with {key}, which is about χ_eq")
    if settings.bounds not in ("computed", "trivial"):
        raise InputError(
            f"{asked[0]} does not go with bounds={settings.bounds}, which is about χ_eq;"
            " start=best builds on earlier runs"
        )


def _check_models(settings: Settings) -> None:
    model, step2 = both_models(settings)
    if step2.goal not in (Goal.DECIDE, Goal.LARGEST_CLASS):
        raise InputError(f"step2 must test one p at a time, which {step2.name} does not")
    if settings.method == "two_stage" and model.goal is not Goal.LARGEST_CLASS:
        raise InputError(
            f"two_stage starts with model=M2 or model=M1, not {model.name}; "
            "step2= names the model that tests each p"
        )
    if settings.big_m == "constant" and settings.big_m_value is None:
        raise InputError("big_m=constant needs big_m.value=")
    if settings.big_m != "constant" and settings.big_m_value is not None:
        raise InputError("big_m.value= needs big_m=constant")
