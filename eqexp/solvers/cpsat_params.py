"""CP-SAT's parameters: how they are set, and which of them leave its proofs true."""

from ortools.sat.python import cp_model_helper as sat

from eqexp.errors import InputError
from eqexp.solvers.interface import Params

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


def doubt_about_subsolvers(params: Params) -> str | None:
    parameters = parse(params)
    for name in (*parameters.subsolvers, *parameters.extra_subsolvers):
        if name not in HARMLESS_SUBSOLVERS:
            return f"the subsolver {name} might make cpsat overlook solutions"
    return None


def parse(params: Params) -> sat.SatParameters:
    if "subsolver_params" in params:
        raise InputError("CP-SAT's subsolver_params cannot be set; use the top-level parameters")
    parameters = sat.SatParameters()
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
