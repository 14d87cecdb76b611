"""Gurobi, through its matrix API."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from eqexp._util.work_meter import spent
from eqexp.errors import EqexpError, InputError
from eqexp.models.program import Program
from eqexp.models.rows import sparse_rows
from eqexp.solvers.credentials import redacted
from eqexp.solvers.dialect import Dialect
from eqexp.solvers.gurobi_license import (
    CONNECTION_PARAMS,
    PARAM_NAMES,
    REFUSALS,
    License,
    anonymous,
    describe,
    inherited_params,
)
from eqexp.solvers.interface import (
    UNBOUNDED,
    Channel,
    Finished,
    Log,
    Options,
    Params,
    RefusedError,
    Solution,
    Started,
    doubt_about,
)
from eqexp.solvers.session import holding

Callback = Callable[[gp.Model, int], object]

SPELLING = {name.lower(): name for name in PARAM_NAMES}
DIALECT = Dialect(
    time_limit="TimeLimit",
    threads="Threads",
    seed="Seed",
    root_only={"NodeLimit": 1},
    log_to_callback={"LogToConsole": 0, "OutputFlag": 1},
    defaults={"MIPGap": 0},
    work_limit="WorkLimit",
)
LP_VIOLATION = 1e-5
FIXED_AT_START = ("Record", "ThreadLimit")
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
STATUS_NAMES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}


class Gurobi:
    """The `Solver` for Gurobi. It declines a program that its license does not allow."""

    name = "gurobi"
    exact = False
    counts_work = takes_start = cuts_in_tree = solves_lp = runs_gurobi_hook = True
    # Not the cutoff or the tolerances, nor the pool, whose search reports a bound of its own, nor
    # the undocumented GURO_PAR_ ones.
    harmless_params = (
        r"[a-z]+(Limit|Cuts|Passes|Nodes)|Cuts|Best(Bd|Obj)Stop|MIPGap(Abs)?|Threads|Seed"
        r"|(MIP|Numeric|Integrality)Focus|(Node|Sift|Concurrent|IIS)?Method|ConcurrentMIP"
        r"|Crossover(Basis)?|Bar(Order|Homogeneous)|LPWarmStart|NetworkAlg|OBBT|Presolve"
        r"|Pre(Crush|DepRow|Dual|Sparsify)|Aggregate|AggFill|Symmetry|Heuristics|NoRel.*|RINS"
        r"|ImproveStart.*|PartitionPlace|BranchDir|VarBranch|DegenMoves|Disconnected"
        r"|DualReductions|SimplexPricing|NormAdjust|Sifting|Quad|ScaleFlag|Nodefile.*|Log.*"
        r"|OutputFlag|DisplayInterval|ResultFile|SolFiles|Record|IgnoreNames|UpdateMode|Tune.*"
    )

    def version(self) -> str:
        return ".".join(map(str, gp.gurobi.version()))

    def knows(self, param: str) -> bool:
        return param.lower() in SPELLING

    def check(self, params: Params) -> None:
        params = _spelled(params)
        for name in params:
            if name in FIXED_AT_START or CONNECTION_PARAMS.fullmatch(name):
                raise InputError(
                    f"Gurobi refuses {name} for a model; set it in the license file or gurobi.env"
                )
        try:
            infos = _param_infos()
        except gp.GurobiError:
            return  # without a license it declines every program
        for name, value in params.items():
            _check_param(name, value, infos[name])

    def declines(self, program: Program) -> str | None:
        with holding(self.name, License) as license:
            return license.refusal(max(program.variables, program.rows))

    def solve(self, program: Program, options: Options, channel: Channel) -> Finished:
        # Gurobi's work passes as a clock does, on all threads at once.
        work = options.work and options.work / options.threads
        options = replace(options, params=_spelled(options.params), work=work)
        with holding(self.name, License) as license:
            try:
                with license.model() as model:
                    inherited = DIALECT.reported(inherited_params(model))
                    x = _load(model, program, options)
                    own, hooked = _run_hook(model, x, program, inherited)
                    if options.lp_only:
                        _relax(model)
                    channel.send(_configure(self, model, program, options, inherited, hooked))
                    return _optimize(model, x, program, options, channel, own)
            except gp.GurobiError as error:
                if error.errno not in REFUSALS:
                    raise EqexpError(f"Gurobi failed: {describe(error)}") from None
                size = max(program.variables, program.rows)
                raise RefusedError(license.note_refusal(error, size)) from None


def _spelled(params: Params) -> dict[str, Any]:
    spelled = {SPELLING[name.lower()]: value for name, value in params.items()}
    if len(spelled) < len(params):
        raise InputError(f"Gurobi ignores case, so one of {', '.join(params)} is given twice")
    return spelled


@functools.cache
def _param_infos() -> dict[str, Any]:
    """Each parameter's type and range. Cached, so that a sweep checks out no license per job."""
    with holding(SOLVER.name, License) as license, license.model() as model:
        return {name: model.getParamInfo(name) for name in PARAM_NAMES}


def _check_param(name: str, value: Any, info: Any) -> None:
    """Gurobi itself would silently clip a value to its range."""
    _, kind, _, least, most, _ = info
    if kind is str:
        valid, what = isinstance(value, str), "text"
    else:
        valid = isinstance(value, int | kind) and least <= value <= most
        what = f"{'an integer' if kind is int else 'a number'} from {least} to {most}"
    if not valid:
        raise InputError(f"Gurobi's {name} takes {what}, not {redacted({name: value}, {})[name]!r}")


def _load(model: gp.Model, program: Program, options: Options) -> gp.MVar:
    kinds = np.where(program.integrality(), GRB.INTEGER, GRB.CONTINUOUS)
    kinds[program.is_binary()] = GRB.BINARY
    x = model.addMVar(program.variables, *program.variable_bounds(), program.costs(), kinds)
    model.update()  # rows could not name the variables under UpdateMode=0
    matrix: Any = program.matrix()  # gurobipy's annotations leave out sparse matrices
    model.addMConstr(matrix, x, program.senses(), program.right_sides())
    model.ModelSense = GRB.MAXIMIZE if program.maximizes else GRB.MINIMIZE
    model.ObjCon = program.offset
    if options.start is not None:
        x.setAttr("Start", options.start)
    model.update()  # now, since Gurobi's clock would not count it
    return x


def _run_hook(
    model: gp.Model, x: gp.MVar, program: Program, inherited: Params
) -> tuple[Callback | None, Params]:
    """Call the model's hook, and return its callback and the parameters that it has set."""
    if program.gurobi is None:
        return None, {}
    blocks: dict[str, Any] = program.variable_blocks  # gurobipy's annotations leave out arrays
    variables = {name: x[columns] for name, columns in blocks.items()}
    callback = program.gurobi(model, variables)
    if callback is not None and not callable(callback):
        raise InputError(f"the gurobi= hook must return a callback or None, not {callback!r}")
    model.update()
    params = DIALECT.reported(inherited_params(model))
    return callback, {name: x for name, x in params.items() if x != inherited.get(name)}


def _relax(model: gp.Model) -> None:
    """Make all variables continuous, the hook's too. Raise InputError if that gives no LP."""
    for variable in model.getVars():
        variable.VType = GRB.CONTINUOUS
    model.update()
    if model.IsMIP or model.IsQP or model.IsQCP:
        raise InputError(
            "stop=lp needs a linear model, but the gurobi= hook adds something else, such as an"
            " indicator, an SOS or a quadratic constraint"
        )


def _configure(
    solver: Gurobi,
    model: gp.Model,
    program: Program,
    options: Options,
    inherited: Params,
    hooked: Params,
) -> Started:
    params = DIALECT.params(options)
    if options.separate:
        params.setdefault("PreCrush", 1)  # or it may drop cuts that presolve has made unreadable
    if program.may_be_unbounded():
        params.setdefault("DualReductions", 0)  # or it may not tell infeasible from unbounded
    for name, value in DIALECT.with_log(params).items():
        try:
            model.setParam(name, value)
        except gp.GurobiError as error:
            raise InputError(f"Gurobi refuses {name}: {error}") from error
    kept = {name: value for name, value in inherited.items() if name not in {**params, **hooked}}
    source, notices = "from gurobi.env or Gurobi's environment", []
    if kept:
        notices.append(f"gurobi also runs with {', '.join(kept)}, {source}")
    if replaced := [name for name in inherited if name in params]:
        notices.append(f"the run's own settings replace {', '.join(replaced)}, {source}")
    if replaced := [name for name in hooked if params.get(name, hooked[name]) != hooked[name]]:
        notices.append(f"the run's own settings replace {', '.join(replaced)} of the model's hook")
    # What the hook sets is part of the model, and so is trusted as far as that is.
    params |= kept | {name: value for name, value in hooked.items() if name not in params}
    why = DIALECT.why_not_repeatable(params)
    return Started(params, tuple(notices), doubt_about(solver, kept), why)


class _Incumbents:
    """Sends solutions. If a callback may reject one, it waits until Gurobi has accepted it."""

    def __init__(self, x: gp.MVar, channel: Channel, may_be_rejected: bool) -> None:
        self._x, self._channel, self._may_be_rejected = x, channel, may_be_rejected
        self._waiting: tuple[float, Solution] | None = None

    def listen(self, model: gp.Model, where: int) -> None:
        is_found = where == GRB.Callback.MIPSOL
        best = model.cbGet(GRB.Callback.MIPSOL_OBJBST if is_found else GRB.Callback.MIP_OBJBST)
        if self._waiting and math.isclose(self._waiting[0], best):
            self._channel.send(self._waiting[1])
            self._waiting = None
        if is_found:
            solution = Solution(np.asarray(model.cbGetSolution(self._x)))
            if not self._may_be_rejected:
                self._channel.send(solution)
            elif not math.isclose(objective := model.cbGet(GRB.Callback.MIPSOL_OBJ), best):
                self._waiting = (objective, solution)


def _add_cuts(model: gp.Model, x: gp.MVar, options: Options) -> None:
    if options.separate and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
        blocks = options.separate(np.asarray(model.cbGetNodeRel(x)))
        matrix, senses, right_sides = sparse_rows(blocks, x.size)
        variables = x[matrix.indices.tolist()].tolist() if matrix.nnz else []
        for row, (start, end) in enumerate(itertools.pairwise(matrix.indptr)):
            left = gp.LinExpr(matrix.data[start:end].tolist(), variables[start:end])
            model.cbCut(left, str(senses[row]), float(right_sides[row]))


def _optimize(
    model: gp.Model,
    x: gp.MVar,
    program: Program,
    options: Options,
    channel: Channel,
    own: Callback | None,
) -> Finished:
    incumbents = _Incumbents(x, channel, bool(own and model.Params.LazyConstraints))
    errors: list[Exception] = []
    is_out_of_work = False  # with that of the cuts, which Gurobi does not count

    def listen(model: gp.Model, where: int) -> None:
        nonlocal is_out_of_work
        if where in (GRB.Callback.MIP, GRB.Callback.MIPSOL):
            channel.send_work(model.cbGet(GRB.Callback.WORK) * options.threads + spent())
            incumbents.listen(model, where)
        if where == GRB.Callback.MESSAGE:
            channel.send(Log(anonymous(model.cbGet(GRB.Callback.MSG_STRING))))
        elif where == GRB.Callback.MIP:
            if model.cbGet(GRB.Callback.MIP_NODCNT) > 0:
                channel.leave_root()
            channel.send_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
        elif where == GRB.Callback.MIPNODE and options.separate and not channel.stopping:
            work = model.cbGet(GRB.Callback.WORK) + spent() / options.threads
            is_out_of_work = options.work is not None and work >= options.work
            if not is_out_of_work:
                _add_cuts(model, x, options)
        if own:
            own(model, where)

    def callback(model: gp.Model, where: int) -> None:
        try:
            if not errors:
                listen(model, where)
        except Exception as error:  # gurobipy would print it and go on
            errors.append(error)
        # At the deadline its own limit ends it, so that its log gives the true cause.
        if errors or is_out_of_work or (channel.stopping and options.seconds > 0):
            model.terminate()

    model.optimize(callback)
    if errors:
        raise errors[0]
    nodes = int(model.NodeCount)
    end = functools.partial(Finished, nodes=nodes, work=model.Work * options.threads + spent())
    if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD) and program.may_be_unbounded():
        return end("failed", error=UNBOUNDED)
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return end("infeasible")
    if options.lp_only and model.Status == GRB.OPTIMAL:
        if model.MaxVio > LP_VIOLATION:
            return end("failed", nodes=None, error="its solution of the LP is inexact")
        return end("lp", nodes=None, lp_bound=model.ObjVal)
    if model.SolCount and not options.lp_only:
        channel.send(Solution(np.asarray(x.X)))
    if model.Status == GRB.CUTOFF:
        return end("ended")
    if model.Status not in STOPPED_WITH_A_BOUND:
        return end("failed", error=f"it ended with the status {STATUS_NAMES[model.Status]}")
    if not options.lp_only:  # an LP that was stopped has no bound
        channel.send_bound(getattr(model, "ObjBound", GRB.INFINITY))
    if is_out_of_work:
        return end("time_limit", out_of_work=True)
    if model.Status == GRB.MEM_LIMIT:
        return end("failed", error="it reached its memory limit")
    if model.Status == GRB.INTERRUPTED and not (channel.stopping or own):
        return end("failed", error="it was interrupted from outside")
    if model.Status == GRB.OPTIMAL and nodes <= 1:
        channel.leave_root()
    if model.Status == GRB.NODE_LIMIT and model.Params.NodeLimit <= 1:
        return end("root")
    if model.Status == GRB.WORK_LIMIT and model.Params.WorkLimit == options.work:
        return end("time_limit", out_of_work=True)
    return end("time_limit" if model.Status == GRB.TIME_LIMIT else "ended")


SOLVER = Gurobi()
