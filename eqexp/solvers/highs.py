"""HiGHS."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from highspy import HighsStatus
from highspy import HighsVarType as Kind

from eqexp._util.work_meter import spent
from eqexp.errors import EqexpError, InputError
from eqexp.models.program import Program
from eqexp.solvers.dialect import Dialect
from eqexp.solvers.interface import (
    UNBOUNDED,
    Channel,
    Finished,
    Log,
    NumericalError,
    Options,
    Params,
    Solution,
    Started,
)
from eqexp.solvers.relaxation import Relaxation

DIALECT = Dialect(
    time_limit="time_limit",
    threads="threads",
    seed="random_seed",
    root_only={"mip_max_nodes": 1},
    log_to_callback={"log_to_console": False, "output_flag": True},
    defaults={"mip_rel_gap": 0.0},
)
# HiGHS has no measure of work, but it polls at fixed points of its search: after a round of cuts or
# a heuristic at the root, and about twice for each node. These are for each nonzero of the model.
ROOT_POLL_COST, NODE_POLL_COST = 2e-5, 3e-7
INTERIOR_POINT = {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-10}
STOPPED_WITH_A_BOUND = (
    Status.kOptimal,
    Status.kTimeLimit,
    Status.kIterationLimit,
    Status.kSolutionLimit,
    Status.kObjectiveTarget,
    Status.kInterrupt,
)


class Highs:
    """The `Solver` for HiGHS."""

    name = "highs"
    exact = False
    counts_work = takes_start = solves_lp = True
    # Not the objective bound, the tolerances or the scaling, nor any that may relax the model,
    # read a file, or serve to debug HiGHS itself.
    harmless_params = (
        r"time_limit|objective_target|mip_(rel|abs)_gap|mip_max_.*|threads|parallel|random_seed"
        r"|presolve(_rule_off)?|mip_(heuristic|pool|min|allow|detect)_.*"
        r"|mip_(lp_age_limit|lp_solver|ipm_solver|pscost_minreliable|report_level)"
        r"|simplex(_price|_(dual|primal)_edge_weight)?_strategy|log_.*|output_flag"
    )

    def version(self) -> str:
        return str(_quiet().version())

    def knows(self, param: str) -> bool:
        return bool(_quiet().getOptionType(param)[0] == HighsStatus.kOk)

    def check(self, params: Params) -> None:
        for name, value in params.items():
            _set(_quiet(), name, value)

    def declines(self, program: Program) -> str | None:
        return None

    def solve(self, program: Program, options: Options, channel: Channel) -> Finished:
        highs = _for_lps() if options.lp_only else load(program)
        params = DIALECT.params(options)
        for name, value in DIALECT.with_log(params).items():
            _set(highs, name, value)
        if options.start is not None:
            columns = np.arange(program.variables, dtype=np.int32)
            highs.setSolution(program.variables, columns, options.start)
        channel.send(Started(params, why_not_repeatable=DIALECT.why_not_repeatable(params)))
        highs.cbLogging.subscribe(lambda event: channel.send(Log(event.message)))
        if options.lp_only:
            return _solve_lp(highs, program, options, channel)
        nonzeros = program.nonzeros
        work, limit = 0.0, math.inf if options.work is None else options.work

        def poll(event: Any) -> None:
            nonlocal work
            cost = NODE_POLL_COST if event.data_out.mip_node_count > 0 else ROOT_POLL_COST
            channel.send_work(work := work + cost * nonzeros)
            if event.data_out.mip_node_count > 0:
                channel.leave_root()
            channel.send_bound(event.data_out.mip_dual_bound)
            # At the deadline its own limit ends it, so that its log gives the true cause.
            event.interrupt(work >= limit or (channel.stopping and options.seconds > 0))

        def found(event: Any) -> None:
            channel.send(Solution(np.array(event.data_out.mip_solution)))

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(found)
        highs.run()

        status, info = highs.getModelStatus(), highs.getInfo()
        searched = info.valid and info.mip_node_count >= 0  # else its dual bound is a default 0
        nodes = info.mip_node_count if searched else None
        end = partial(Finished, nodes=nodes, work=work)
        if (
            status in (Status.kUnbounded, Status.kUnboundedOrInfeasible)
            and program.may_be_unbounded()
        ):
            return end("failed", error=UNBOUNDED)
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return end("infeasible")
        if status == Status.kObjectiveBound:  # the user's cutoff
            return end("ended")
        if status not in STOPPED_WITH_A_BOUND:
            name = highs.modelStatusToString(status)
            return end("failed", error=f"it ended with the status {name!r}")
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            channel.send(Solution(np.array(highs.getSolution().col_value)))
        if searched:
            channel.send_bound(info.mip_dual_bound)
        if status == Status.kOptimal and info.mip_node_count <= 1:
            channel.leave_root()
        if status == Status.kSolutionLimit and params.get("mip_max_nodes") == 1:
            return end("root")
        if status == Status.kInterrupt and work >= limit:
            return end("time_limit", out_of_work=True)
        return end("time_limit" if status == Status.kTimeLimit else "ended")


def _solve_lp(
    highs: highspy.Highs, program: Program, options: Options, channel: Channel
) -> Finished:
    limit = math.inf if options.work is None else options.work  # this thread has spent nothing yet
    lp = Relaxation(program, highs, lambda: channel.stopping or spent() >= limit)
    try:
        status = lp.solve()
    except NumericalError as error:
        return Finished("failed", work=spent(), error=str(error))
    if status == "optimal":
        return Finished("lp", work=spent(), lp_bound=lp.bound)
    if status == "infeasible":
        return Finished("infeasible", work=spent())
    if spent() >= limit:
        return Finished("time_limit", work=spent(), out_of_work=True)
    return Finished(
        "time_limit" if highs.getModelStatus() == Status.kTimeLimit else "ended", work=spent()
    )


def relaxation_of(program: Program, should_stop: Callable[[], bool]) -> Relaxation:
    """Return the program's LP relaxation, on a HiGHS that has one thread and prints nothing."""
    highs = _for_lps()
    highs.setOptionValue("threads", 1)
    return Relaxation(program, highs, should_stop)


def load(program: Program) -> highspy.Highs:
    """Return a HiGHS that holds the program and prints nothing."""
    highs, matrix = _quiet(), program.matrix()
    status = highs.passModel(
        program.variables,
        program.rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize if program.maximizes else highspy.ObjSense.kMinimize),
        program.offset,
        program.costs(),
        *program.variable_bounds(),
        *program.row_bounds(),
        matrix.indptr,
        matrix.indices,
        matrix.data,
        np.where(program.integrality(), int(Kind.kInteger), int(Kind.kContinuous)).astype(np.int32),
    )
    if status == HighsStatus.kError:
        raise EqexpError("HiGHS could not load the model")
    return highs


def _for_lps() -> highspy.Highs:
    highs = _quiet()
    for name, value in INTERIOR_POINT.items():
        _set(highs, name, value)
    return highs


def _quiet() -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    return highs


def _set(highs: highspy.Highs, name: str, value: Any) -> None:
    if isinstance(value, bool) and highs.getOptionType(name)[1] == highspy.HighsOptionType.kString:
        value = "on" if value else "off"  # YAML reads these two words as booleans
    try:
        if highs.setOptionValue(name, value) != HighsStatus.kError:
            return
    except TypeError:
        pass
    raise InputError(f"HiGHS's {name} cannot be {value!r}")


SOLVER = Highs()
