"""Every setting, declared once.

The checks, `eqexp run --help`, the flags of `solve` and `spectrum`, the Python arguments and the
notices of settings without effect all follow from this file. To add a setting, declare it in
`Settings`, and give it a line in conf/config.yaml and in the table of docs/configuration.md.

Never rename a field of `Settings` or change its default: `config_key` hashes both, so every
finished sweep would run again. `--help` imports this file, so it imports no library.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from eqexp._util.plugins import Plugin
from eqexp.formats.base.layout import OPTIONS
from eqexp.settings.kinds import (
    Amount,
    Boolean,
    Choice,
    Choices,
    Factor,
    Integer,
    Kind,
    Names,
    Parameters,
    Size,
    Table,
    Text,
)

MODEL = "model.params"  # what stands before the names of a model's parameters
CUTS = "cut_params"  # and of the parameters of cuts
DEFAULT_OBJECTIVE = "wall_seconds"
DIRECTIONS = {
    "wall_seconds": "minimize",
    "lb": "maximize",
    "lb_star": "maximize",
    "ub": "minimize",
    "gap": "minimize",
    "gap_integral": "minimize",
    "work_gap_integral": "minimize",
}


@dataclass(frozen=True)
class Case:
    """A kind of run on which some settings have no effect, with the reason for the user."""

    reason: str
    applies: Callable[["Settings"], bool]
    loads_model: bool = False  # the database cannot wait for that, and works it out in SQL


@dataclass(frozen=True)
class Setting:
    """The declaration of one key of the config.

    Attributes:
        default: As in conf/config.yaml. If it is None, the setting may be left unset.
        kind: The values that it takes.
        help: One line for `--help`.
        key: Its dotted key. For a field of `Settings`, this is by default the field's name.
        no_effect: The cases in which it has no effect. The first that applies gives the reason.
        flag: Its flag in `eqexp solve` and `eqexp spectrum`, if it has one.
        field: The field of `Settings` that holds it, if one does.
        in_config: Whether the default config has the key. If not, an override needs a plus.
    """

    default: Any
    kind: Kind
    help: str
    key: str = ""
    no_effect: tuple[Case, ...] = ()
    flag: str | None = None
    field: str | None = None
    in_config: bool = True

    @property
    def name(self) -> str:
        """The key as a user types it: `model` for `model.name`."""
        return self.key.removesuffix(".name")

    def checked(self, value: Any) -> Any:
        """Return the value as a run holds it, or raise InputError."""
        if value is None and self.default is None:
            return None
        return self.kind.checked(value, self.name)


def setting(default: Any, kind: Kind, help: str, *, unset: Any = None, **more: Any) -> Any:
    """Declare a field of `Settings`, which holds `unset` for null. The rest is as in `Setting`."""
    metadata = {"setting": Setting(default, kind, help, **more)}
    if isinstance(kind, Table):
        return field(default_factory=dict, metadata=metadata)
    return field(default=unset if default is None else kind.checked(default, ""), metadata=metadata)


def _lacks_m(settings: "Settings") -> bool:
    return _goal(settings) != "LARGEST_CLASS"


def _lacks_objective(settings: "Settings") -> bool:
    return settings.method != "auto" and _goal(settings) == "DECIDE"


def _goal(settings: "Settings") -> str:
    """Return the name of the `Goal` that the run's model has."""
    from eqexp.models.registry import load_model

    return load_model(settings.model, settings.plugins).goal.name


AUTO = Case("method=auto chooses its own models and solvers", lambda s: s.method == "auto")
NOT_AUTO = Case("only method=auto uses techniques", lambda s: s.method != "auto")
ONE_STEP = Case("only method=two_stage has a second step", lambda s: s.method != "two_stage")
ONE_P = Case("p= decides one number of colors alone", lambda s: s.p is not None)
ONE_P_IN_AUTO = Case(ONE_P.reason, lambda s: s.p is not None and s.method == "auto")
NO_OPTIMUM = Case("p= asks for any coloring, not for an optimum", ONE_P.applies)
ONLY_STEP2 = Case(
    "with p=, two_stage runs only its step2", lambda s: s.p is not None and s.method == "two_stage"
)
NO_M = Case("only a model that maximizes the largest class has an M", _lacks_m, loads_model=True)
OTHER_M = Case("it multiplies the M of big_m=lemma2", lambda s: s.big_m != "lemma2")
NO_OBJECTIVE = Case(
    "the model tests one p after another, and has no objective", _lacks_objective, loads_model=True
)
ROOT_OF_ONE_P = Case(NO_OPTIMUM.reason, lambda s: s.stop == "root" and s.p is not None)
ROOT_OF_TESTS = Case(
    NO_OBJECTIVE.reason, lambda s: s.stop == "root" and _lacks_objective(s), loads_model=True
)
NO_CUTS = Case("cuts= names no family", lambda s: not s.cuts)
NO_TREE = Case("stop=lp solves only the LP relaxation", lambda s: s.stop == "lp")


@dataclass(frozen=True)
class Settings:
    """What a method is asked to do, as plain values. docs/configuration.md explains each."""

    method: str = setting(
        "model",
        Choice("model", "two_stage", "auto"),
        "one model, the paper's method, or the portfolio",
        key="method.name",
    )

    # The question
    p: int | None = setting(
        None, Integer("P"), "decide exactly this number of colors", flag="--colors"
    )
    min_colors: int | None = setting(
        None, Integer("P"), "the fewest colors that are at least P", flag="--min-colors"
    )
    max_class_size: int | None = setting(
        None, Integer("S"), "the fewest colors with no class larger than S", flag="--max-class-size"
    )
    spectrum: bool = setting(False, Boolean(), "decide every number of colors")

    # The models
    model: str = setting(
        "M2", Kind(), "or your own as module.NAME", key="model.name", no_effect=(AUTO, ONLY_STEP2)
    )
    model_params: Mapping[str, Any] = setting(
        {},
        Parameters("NAME=VALUE", example="NAME=VALUE"),
        "a parameter of your own model",
        key=MODEL,
        no_effect=(AUTO,),
        in_config=False,
    )
    step2: str = setting(
        "M2P", Kind(), "the model that tests each p in two_stage", no_effect=(ONE_STEP,)
    )
    formulation: str = setting(
        "tight", Choice("tight", "paper"), "paper builds the models as printed", no_effect=(AUTO,)
    )
    big_m: str = setting(
        "lemma2",
        Choice("lemma2", "n", "constant"),
        "the rule for M, or a number",
        key="big_m.name",
        no_effect=(AUTO, NO_OPTIMUM, NO_M),
    )
    big_m_value: int | None = setting(
        None,
        Integer("M"),
        "M itself, with big_m=constant",
        key="big_m.value",
        no_effect=(AUTO, NO_OPTIMUM, NO_M),
    )
    big_m_factor: float | None = setting(
        None,
        Factor("F"),
        "M is this many times Lemma 2's, rounded up",
        key="big_m.factor",
        no_effect=(AUTO, NO_OPTIMUM, NO_M, OTHER_M),
    )
    warm_start: bool = setting(
        False,
        Boolean(),
        "the solver starts from the best coloring at hand",
        no_effect=(AUTO, NO_TREE),
    )
    stop: str = setting(
        "limit",
        Choice("limit", "root", "lp"),
        "end a model at the root node, or solve only its LP relaxation",
        no_effect=(AUTO, ROOT_OF_ONE_P, ROOT_OF_TESTS),
    )
    cuts: tuple[str, ...] = setting(
        None,
        Names(),
        "clique, odd_cycle, neighborhood, your own as module.NAME, or a list",
        unset=(),
        no_effect=(AUTO,),
    )
    cut_params: Mapping[str, Any] = setting(
        {},
        Parameters("NAME=VALUE", example="cliques=100"),
        "a parameter of the cuts",
        no_effect=(AUTO, NO_CUTS),
    )
    cuts_in_tree: bool = setting(
        False, Boolean(), "also cut in Gurobi's tree", no_effect=(AUTO, NO_CUTS, NO_TREE)
    )
    solver: str = setting(
        "auto", Kind(), "or your own as module.NAME", key="solver.name", no_effect=(AUTO,)
    )
    solver_params: Mapping[str, Any] = setting(
        {},
        Table("NAME=VALUE", example="MIPFocus=3"),
        "one of the solver's own parameters",
        key="solver.params",
        no_effect=(AUTO,),
    )

    # The portfolio
    techniques: tuple[str, ...] = setting(
        "all", Names(), "the techniques of method=auto: a name or a list", no_effect=(NOT_AUTO,)
    )
    without: tuple[str, ...] = setting(
        None, Names(), "techniques to leave out", unset=(), no_effect=(NOT_AUTO,)
    )
    params: Mapping[str, Mapping[str, Any]] = setting(  # by technique
        {},
        Parameters("TECHNIQUE.NAME=VALUE", example="tabu.share=2"),
        "a parameter, as `eqexp techniques` lists them",
        no_effect=(NOT_AUTO,),
    )
    certify: bool = setting(
        True,
        Boolean(),
        "go on to prove what is only a solver's word",
        no_effect=(NOT_AUTO,),
        flag="--certify",
    )

    # Where a run starts and ends
    bounds: str = setting(
        "computed",
        Choice("computed", "trivial", "paper", "literature", "best"),
        "the bounds to start from",
        key="bounds.name",
    )
    assumed_lb: int | None = setting(
        None,
        Integer("K"),
        "your own lower bound, which steers the search and proves nothing",
        key="bounds.lb",
        no_effect=(ONE_P_IN_AUTO,),
    )
    assumed_ub: int | None = setting(
        None,
        Integer("K"),
        "your own upper bound, likewise",
        key="bounds.ub",
        no_effect=(ONE_P, NO_OBJECTIVE),
    )
    start: str = setting(
        "scratch", Choice("scratch", "best"), "best builds on earlier runs", flag="--start"
    )
    goal_lb: int | None = setting(
        None, Integer("K"), "end the run once each goal that is set is reached", key="goal.lb"
    )
    goal_ub: int | None = setting(None, Integer("K"), "the same for the upper bound", key="goal.ub")

    # Limits and seeds
    time_limit: float = setting(
        60, Amount("SECONDS", "seconds"), "for the whole run", flag="--time-limit"
    )
    solve_time_limit: float | None = setting(
        None, Amount("SECONDS", "seconds"), "for each model", no_effect=(AUTO,)
    )
    work_limit: float | None = setting(
        None,
        Amount("W", "units of work"),
        "counted work, in units of about a second of one core",
        flag="--work-limit",
    )
    threads: int = setting(
        None, Integer("N", most=1024), "by default all cores", unset=1, flag="--threads"
    )
    seed: int = setting(0, Integer("SEED", least=0), "the random seed", flag="--seed")
    renumber: int | None = setting(None, Integer("SEED", least=0), "shuffle the vertices")

    # No keys of the config: eqexp fills these in.
    published_lb: int | None = None  # looked up for bounds=paper, literature and best
    published_ub: int | None = None
    least_conflicts: bool = False  # with p: also look for equal classes with few conflicts
    backtracking: bool = False  # `eqexp solve` has seen that this settles it without the portfolio
    plugins: tuple[
        Plugin, ...
    ] = ()  # the user's own among the models, solvers, techniques and cuts
    # For a technique named module.NAME, the name that it gives itself. No part of the experiment.
    own_names: Mapping[str, str] = field(default_factory=dict)


METHOD_SETTINGS = [
    replace(
        each.metadata["setting"], field=each.name, key=each.metadata["setting"].key or each.name
    )
    for each in fields(Settings)
    if each.metadata
]

# These end up in `Settings.plugins`.
PLUGIN_SETTINGS = [
    Setting(False, Boolean(), "whether your plug-ins may refute without a certificate", "trusted"),
    Setting(False, Boolean(), "the same for your model alone", "model.trusted", in_config=False),
    Setting(False, Boolean(), "the same for your solver alone", "solver.trusted", in_config=False),
    Setting(None, Kind("module.NAME"), "your model's code", "model._target_", in_config=False),
    Setting(None, Kind("module.NAME"), "your solver's code", "solver._target_", in_config=False),
]

# `Layout` checks these.
GRAPH_SETTINGS = [
    Setting(None, Text("NAME|PATH"), "with -m also a list, a folder or 'queen*'", "instance"),
    Setting(None, Text("NAME"), "paper, benchmark, large, other, all or your own", "suite"),
    Setting(None, Text("FORMAT"), "as --input-format", "input_format"),
    *(
        Setting(
            None,
            Kind("…") if option in ("header", "skip_rows", "labels", "vertices") else Text("…"),
            f"as --{option.replace('_', '-')}",
            f"input.{option}",
        )
        for option in OPTIONS
    ),
]

# These are about the process and the record, and a method never sees them.
JOB_SETTINGS = [
    Setting(None, Size("SIZE"), "such as 4GB", "memory_limit", flag="--memory-limit"),
    Setting(False, Boolean(), "repeat the jobs that a sweep would skip as done", "rerun"),
    Setting(None, Text("TEXT"), "a label to select runs by", "experiment_name"),
    Setting(DEFAULT_OBJECTIVE, Choices(*DIRECTIONS), "what a sweeper gets back", "objective"),
]

SCHEMA = {s.key: s for s in (*GRAPH_SETTINGS, *METHOD_SETTINGS, *PLUGIN_SETTINGS, *JOB_SETTINGS)}
GROUPS = sorted(s.name for s in SCHEMA.values() if s.name != s.key)  # Hydra's config groups
TEXT_KEYS = tuple(s.key for s in SCHEMA.values() if isinstance(s.kind, Text))


def least_colors(n: int, min_colors: int | None, max_class_size: int | None) -> int | None:
    """Return the least p that the two limits allow on n vertices, or None if neither is set."""
    if not max_class_size:
        return min_colors
    return max(min_colors or 1, -(-n // max_class_size))


def needs_of(settings: Settings) -> list[str]:
    """Return the abilities that the run asks of its solver, as `Solver` names them."""
    if settings.method == "auto":
        return []
    if settings.stop == "lp":
        return ["solves_lp"]
    return ["cuts_in_tree"] if settings.cuts and settings.cuts_in_tree else []


def prefix_of(technique: str, own_names: Mapping[str, str]) -> str:
    """Return what stands before a technique's parameters. A plug-in goes by its own name there."""
    return f"params.{own_names.get(technique, technique)}"


def given_params(settings: Settings) -> dict[str, Any]:
    """Return the parameters of techniques, models and cuts that the user set, by dotted keys."""
    groups = {prefix_of(name, settings.own_names): x for name, x in settings.params.items()}
    groups |= {MODEL: settings.model_params, CUTS: settings.cut_params}
    return {f"{prefix}.{name}": x[name] for prefix, x in groups.items() for name in x}
