"""Gurobi, through its matrix API."""

import functools
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from eqexp.errors import EqexpError, InputError
from eqexp.models.program import Program
from eqexp.solvers.interface import Channel, Finished, Log, Options, Params, Solution, Started

FREE_LICENSE_LIMIT = 2000
SPELLING = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
LOG_TO_CALLBACK = {"LogToConsole": 0, "OutputFlag": 1}
STOPPED_WITH_A_BOUND = (
    GRB.OPTIMAL,
    GRB.ITERATION_LIMIT,
    GRB.NODE_LIMIT,
    GRB.TIME_LIMIT,
    GRB.SOLUTION_LIMIT,
    GRB.INTERRUPTED,
    GRB.USER_OBJ_LIMIT,
    GRB.WORK_LIMIT,
    GRB.MEM_LIMIT,
)


class Gurobi:
    name = "gurobi"
    exact = False
    # Not the cutoff or the tolerances, nor the pool, whose search reports a bound of its own.
    harmless_params = (
        r".*Limit|Best(Bd|Obj)Stop|MIPGap(Abs)?|Threads|Seed|(MIP|Numeric|Integrality)Focus"
        r"|(Node|Sift|Concurrent)?Method|ConcurrentMIP|Crossover(Basis)?|Bar(Order|Homogeneous)"
        r"|.*Cuts|.*Passes|Presolve|Pre(Crush|DepRow|Dual|Sparsify)|Aggregate|AggFill|Symmetry"
        r"|Heuristics|NoRelHeur.*|RINS|.*Nodes|ImproveStart.*|PartitionPlace|BranchDir|VarBranch"
        r"|DegenMoves|Disconnected|DualReductions|SimplexPricing|NormAdjust|Sifting|Quad|ScaleFlag"
        r"|Nodefile.*|Log.*|OutputFlag|DisplayInterval|ResultFile|SolFiles"
    )

    def version(self) -> str:
        return ".".join(map(str, gp.gurobi.version()))

    def knows(self, param: str) -> bool:
        return param.lower() in SPELLING

    def check(self, params: Params) -> None:
        try:
            environment = _environment()
        except gp.GurobiError:
            return  # without a license it declines every program
        with environment, gp.Model(env=environment) as model:
            for name, value in _spelled(params).items():
                _check_param(model, name, value)

    def declines(self, program: Program) -> str | None:
        try:
            if max(program.variables, program.rows) > FREE_LICENSE_LIMIT:
                _try_license(FREE_LICENSE_LIMIT + 1)
            else:
                _try_license(1)
        except gp.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                return (
                    f"the Gurobi license stops at {FREE_LICENSE_LIMIT:,} variables or constraints"
                )
            return f"Gurobi has no usable license ({' '.join(str(error).split())})"
        return None

    def solve(self, program: Program, options: Options, channel: Channel) -> Finished:
        try:
            with _environment() as environment, gp.Model(env=environment) as model:
                return _optimize(model, program, options, channel)
        except gp.GurobiError as error:
            raise EqexpError(f"Gurobi failed: {error}") from error


def _environment() -> gp.Env:
    return gp.Env(params={"OutputFlag": 0})


@functools.cache
def _try_license(variables: int) -> None:
    """Asking with an empty model is far cheaper than loading the real one to be refused."""
    with _environment() as environment, gp.Model(env=environment) as model:
        model.addMVar(variables)
        model.optimize()


def _spelled(params: Params) -> dict[str, Any]:
    return {SPELLING[name.lower()]: value for name, value in params.items()}


def _check_param(model: gp.Model, name: str, value: Any) -> None:
    """Gurobi itself would silently clip a value to its range."""
    info = model.getParamInfo(name)
    if info is None:
        raise InputError(f"{name!r} is not a parameter of a Gurobi model")
    _, kind, _, least, most, _ = info
    if kind is str:
        if not isinstance(value, str):
            raise InputError(f"Gurobi's {name} takes text, not {value!r}")
    elif not (isinstance(value, int | kind) and least <= value <= most):
        what = "an integer" if kind is int else "a number"
        raise InputError(f"Gurobi's {name} takes {what} from {least} to {most}, not {value!r}")
    try:
        if name not in LOG_TO_CALLBACK:
            model.setParam(name, value)
    except gp.GurobiError as error:
        raise InputError(f"Gurobi refuses {name}: {error}") from error


def _optimize(model: gp.Model, program: Program, options: Options, channel: Channel) -> Finished:
    x = model.addMVar(program.variables, vtype=GRB.BINARY, obj=program.costs())
    matrix: Any = program.matrix()  # gurobipy's annotations leave out sparse matrices
    model.addMConstr(matrix, x, program.senses(), program.right_sides())
    model.ModelSense = GRB.MAXIMIZE if program.maximizes else GRB.MINIMIZE
    model.ObjCon = program.offset
    params: dict[str, Any] = {
        "TimeLimit": options.seconds,
        "Threads": options.threads,
        "Seed": options.seed,
        "MIPGap": 0,
        **({"NodeLimit": 1} if options.root_only else {}),
        **_spelled(options.params),
    }
    params = {name: value for name, value in params.items() if name not in LOG_TO_CALLBACK}
    for name, value in (params | LOG_TO_CALLBACK).items():
        model.setParam(name, value)
    channel.send(Started(params))

    def listen(model: gp.Model, where: int) -> None:
        if where == GRB.Callback.MESSAGE:
            channel.send(Log(model.cbGet(GRB.Callback.MSG_STRING)))
        elif where == GRB.Callback.MIP:
            channel.send_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
        elif where == GRB.Callback.MIPSOL:
            channel.send(Solution(np.asarray(model.cbGetSolution(x)) > 0.5))
        if channel.stopping:
            model.terminate()

    model.optimize(listen)
    nodes = int(model.NodeCount)
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):  # binaries are never unbounded
        return Finished("infeasible", nodes)
    if model.SolCount:
        channel.send(Solution(np.asarray(x.X) > 0.5))
    if model.Status not in STOPPED_WITH_A_BOUND:
        return Finished("ended" if model.Status == GRB.CUTOFF else "failed", nodes)
    channel.send_bound(getattr(model, "ObjBound", GRB.INFINITY))
    if model.Status == GRB.NODE_LIMIT and params["NodeLimit"] <= 1:
        return Finished("root", nodes)
    return Finished("time_limit" if model.Status == GRB.TIME_LIMIT else "ended", nodes)


SOLVER = Gurobi()
