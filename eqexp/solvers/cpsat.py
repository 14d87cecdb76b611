"""OR-Tools' CP-SAT."""

import math
from dataclasses import replace
from functools import partial
from importlib.metadata import version

import numpy as np
from ortools.sat.python import cp_model

from eqexp.errors import InputError
from eqexp.models.program import Program
from eqexp.solvers.cpsat_model import load, obstacle
from eqexp.solvers.dialect import Dialect
from eqexp.solvers.interface import (
    Channel,
    Finished,
    Log,
    Options,
    Params,
    Solution,
    Started,
)

Status = cp_model.CpSolverStatus

DIALECT = Dialect(
    time_limit="max_time_in_seconds",
    threads="num_workers",
    seed="random_seed",
    # It has no root node. The nearest thing is propagation with the whole LP, before any branching.
    root_only={
        "stop_after_root_propagation": True,
        "num_workers": 1,
        "linearization_level": 2,
        "add_lp_constraints_lazily": False,
        "root_lp_iterations": 10**9,
    },
    log_to_callback={
        "log_search_progress": True,
        "log_to_stdout": False,
        "catch_sigint_signal": False,
    },
    work_limit="max_deterministic_time",
)
# Limits and logs; the order of the search; and how much of its usual reasoning it does. Not the
# kinds of reasoning that it leaves off in all of its workers, nor tolerances or debugging aids.
HARMLESS = "|".join(
    (
        r"max_(time_in_seconds|deterministic_time|number_of_conflicts|memory_in_mb)",
        r"max_num_deterministic_batches|(absolute|relative)_gap_limit|stop_after_.*",
        r"log_.*|catch_sigint_signal|name|ignore_names",
        r"random_(seed|branches_ratio|polarity_ratio)|randomize_search|permute_.*",
        r"num_(search_)?workers|num_full_subsolvers|interleave_(search|batch_size)",
        r"((extra|filter|ignore)_)?subsolvers|share_.*",
        r"search_branching|preferred_variable_order|initial_polarity|use_phase_saving",
        r"(default_)?restart_algorithms|restart_period|clause_cleanup_.*|exploit_.*_solution",
        r"(variable|clause)_activity_decay|use_erwa_heuristic|pseudo_cost_reliability_threshold",
        r"use_(lns|rins_lns|lb_relax_lns|feasibility_jump|feasibility_pump)|num_violation_ls",
        r"(feasibility_jump|violation_ls|lns_initial)_.*|diversify_lns_params|solution_pool_size",
        r"cp_model_(presolve|probing_level|use_sat_presolve)|max_presolve_iterations",
        r"(presolve_)?probing_deterministic_time_limit|presolve_(inclusion_work_limit|use_bva)",
        r"merge_at_most_one_work_limit|find_big_linear_overlap|use_sat_inprocessing",
        r"symmetry_(level|detection_deterministic_time_limit)|boolean_encoding_level",
        r"linearization_level|add_lp_constraints_lazily|root_lp_iterations",
        r"add_(cg|clique|lin_max|mir|rlt|zero_half)_cuts|cut_level|max_num_cuts",
        r"only_add_cuts_at_level_zero|max_cut_rounds_at_level_zero|new_constraints_batch_size",
        r"optimize_with_(core|lb_tree_search)|use_(probing|objective_lb)_search",
    )
)
# A subsolver's name stands for a set of parameters. These are in its own default portfolio.
HARMLESS_SUBSOLVERS = frozenset(
    {
        *("default_lp", "no_lp", "max_lp", "max_lp_sym", "core", "fixed"),
        *("quick_restart", "quick_restart_no_lp", "reduced_costs", "pseudo_costs"),
        *("lb_tree_search", "probing", "probing_no_lp", "probing_max_lp"),
        *("objective_lb_search", "objective_lb_search_no_lp", "objective_lb_search_max_lp"),
    }
)


class CpSat:
    """The `Solver` for CP-SAT, whose arithmetic is exact."""

    name = "cpsat"
    exact = counts_work = takes_start = True
    harmless_params = HARMLESS

    def version(self) -> str:
        return version("ortools")

    def knows(self, param: str) -> bool:
        return isinstance(getattr(cp_model.SatParameters, param, None), property)

    def check(self, params: Params) -> None:
        solver = cp_model.CpSolver()
        solver.parameters = parameters = _parameters(DIALECT.with_log(params))
        # Some sets of parameters keep it busy for ever, even with this empty model.
        parameters.max_time_in_seconds = min(parameters.max_time_in_seconds, 0.1)
        solver.solve(cp_model.CpModel())
        _refuse_if_invalid(solver.response_proto)

    def declines(self, program: Program) -> str | None:
        return obstacle(program)

    def solve(self, program: Program, options: Options, channel: Channel) -> Finished:
        solver = cp_model.CpSolver()
        channel.interrupt = solver.stop_search
        model = load(program, lambda: channel.stopping)
        if channel.stopping:  # the model may lack rows
            return Finished("ended")
        if options.start is not None:
            model.proto.solution_hint.vars.extend(range(program.variables))
            model.proto.solution_hint.values.extend(options.start.astype(np.int64).tolist())
        # It refuses to be given the number of workers under both of its names.
        old_name = "num_search_workers" in options.params
        dialect = replace(DIALECT, threads="num_search_workers") if old_name else DIALECT
        params = dialect.params(options)

        is_out_of_memory = False  # its status does not tell which limit has stopped it

        def log(line: str) -> None:
            nonlocal is_out_of_memory
            is_out_of_memory |= "The memory limit has been reached" in line
            channel.send(Log(line + "\n"))
            if "Starting search at" in line and not options.root_only:
                channel.leave_root()  # the last moment that is known to precede all branching

        solver.parameters = _parameters(DIALECT.with_log(params))
        solver.log_callback = log
        solver.best_bound_callback = channel.send_bound
        doubt = _doubt_about_subsolvers(params)
        channel.send(Started(params, (), doubt, dialect.why_not_repeatable(params)))
        if channel.stopping:  # CP-SAT forgets a stop that comes before it has begun
            return Finished("ended")
        solver.solve(model, _Incumbents(channel))
        response = solver.response_proto

        _refuse_if_invalid(response)
        end = partial(Finished, nodes=response.num_branches, work=_work(response))
        if response.status == Status.INFEASIBLE:
            return end("infeasible")
        # A search that never began reports the bound 0.0, which would "prove" anything.
        if response.status != Status.UNKNOWN or response.best_objective_bound != 0:
            channel.send_bound(response.best_objective_bound)
        if response.status == Status.OPTIMAL:
            channel.leave_root()
        elif is_out_of_memory:
            return end("failed", error="it reached its memory limit")
        if response.status == Status.OPTIMAL or channel.stopping:
            return end("ended")
        # It gives up a little early when the next piece of work would not fit.
        if response.wall_time >= 0.9 * params["max_time_in_seconds"]:
            return end("time_limit")
        limit = math.inf if options.work is None else options.work
        is_ours = params.get("max_deterministic_time") == limit  # and not a lower one of the user's
        if is_ours and response.deterministic_time >= 0.9 * limit:
            return end("time_limit", out_of_work=True)
        if options.root_only:
            return end("root")
        return end("ended" if options.params else "time_limit")


class _Incumbents(cp_model.CpSolverSolutionCallback):
    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self.channel = channel

    def on_solution_callback(self) -> None:
        response = self.response_proto
        self.channel.send_work(_work(response))
        self.channel.send(Solution(np.array(list(response.solution))))


def _work(response: cp_model.CpSolverResponse) -> float:
    # The last digits vary with the order in which it adds up its parts.
    return round(response.deterministic_time, 9)


def _refuse_if_invalid(response: cp_model.CpSolverResponse) -> None:
    if response.status == Status.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses: {' '.join(response.solution_info.split())}")


def _doubt_about_subsolvers(params: Params) -> str | None:
    parameters = _parameters(params)
    for name in (*parameters.subsolvers, *parameters.extra_subsolvers):
        if name not in HARMLESS_SUBSOLVERS:
            return f"the subsolver {name} might make cpsat overlook solutions"
    return None


def _parameters(params: Params) -> cp_model.SatParameters:
    if "subsolver_params" in params:
        raise InputError("CP-SAT's subsolver_params cannot be set; use the top-level parameters")
    parameters = cp_model.SatParameters()
    for name, value in params.items():
        try:
            default = getattr(parameters, name)
            if hasattr(default, "extend"):
                default.extend([value] if isinstance(value, str) else list(value))
            elif hasattr(default, "__members__"):
                setattr(parameters, name, default.__members__[value])
            elif value is None:
                raise TypeError
            else:
                setattr(parameters, name, value)
        except (AttributeError, KeyError, TypeError, RuntimeError) as error:
            raise InputError(f"CP-SAT's {name} cannot be {value!r}") from error
    return parameters


SOLVER = CpSat()
