"""Which settings have no effect on a run, and why."""

from collections.abc import Collection, Iterator

from eqexp.methods.settings import Settings
from eqexp.models.model import Goal
from eqexp.models.registry import load_model

# Each key that can be without effect, as a user writes it, and its field of Settings.
FIELDS = {
    **{key: key for key in ("model", "step2", "formulation", "big_m", "stop", "techniques")},
    **{key: key for key in ("solver", "solve_time_limit", "certify")},
    "big_m.value": "big_m_value",
    "bounds.ub": "assumed_ub",
}
_PARAMS = "solver.params."
_OF_AN_OPTIMUM = ("big_m", "big_m.value", "stop")
_OF_MODELS = ("model", "formulation", "solver", "solve_time_limit", *_OF_AN_OPTIMUM)
# The names that Gurobi, CP-SAT and HiGHS have for these, in lower case.
_NATIVE_TIME_LIMITS = ("timelimit", "max_time_in_seconds", "time_limit")
_NATIVE_LOG_SWITCHES = (
    *("outputflag", "logtoconsole", "log_search_progress"),
    *("log_to_stdout", "output_flag", "log_to_console"),
)


def without_effect(settings: Settings) -> dict[str, str]:
    """Each such key with the reason, whatever its value: on `method=auto`, `model` is one."""
    reasons: dict[str, str] = {}
    for keys, reason in _findings(settings):
        for key in keys:
            reasons.setdefault(key, reason)
    return reasons


def set_in_vain(settings: Settings, given: Collection[str] = ()) -> dict[str, str]:
    """Those of them that the user set: they are among the keys `given`, or not at their default."""
    defaults = Settings()
    return {
        key: reason
        for key, reason in without_effect(settings).items()
        if key in given
        or key.startswith(_PARAMS)
        or getattr(settings, FIELDS[key]) != getattr(defaults, FIELDS[key])
    }


def no_effect(key: str, reason: str, where: str = "") -> str:
    return f"{key} has no effect{where}: {reason}"


def _findings(settings: Settings) -> Iterator[tuple[Collection[str], str]]:
    if settings.method != "two_stage":
        yield ["step2"], "only method=two_stage has a second step"
    if settings.p is not None:
        yield ["bounds.ub"], "p= decides one number of colors alone"
    if settings.method == "auto":
        params = [_PARAMS + name for name in settings.solver_params]
        yield [*_OF_MODELS, *params], "method=auto chooses its own models and solvers"
        return
    yield ["techniques", "certify"], "only method=auto uses techniques"
    yield from _of_native_params(settings)
    if settings.p is not None:
        yield _OF_AN_OPTIMUM, "p= asks for any coloring, not for an optimum"
        if settings.method == "two_stage":
            yield ["model"], "with p=, two_stage runs only its step2"
    elif (goal := load_model(settings.model, settings.plugins).goal) is not Goal.LARGEST_CLASS:
        yield ["big_m", "big_m.value"], "only a model that maximizes the largest class has an M"
        if goal is Goal.DECIDE:
            yield ["stop", "bounds.ub"], "the model tests one p after another, and has no objective"


def _of_native_params(settings: Settings) -> Iterator[tuple[Collection[str], str]]:
    limits = {"time_limit": settings.time_limit, "solve_time_limit": settings.solve_time_limit}
    seconds, limit = min((seconds, key) for key, seconds in limits.items() if seconds)
    for name, value in settings.solver_params.items():
        if name.lower() in _NATIVE_LOG_SWITCHES:
            yield [_PARAMS + name], "the solver's log always goes to the run"
        is_limit = name.lower() in _NATIVE_TIME_LIMITS and isinstance(value, int | float)
        if is_limit and value >= seconds:
            yield [_PARAMS + name], f"{limit}={seconds:g} ends the solve first"
