"""`eqexp run`: one experiment, or a sweep, from a Hydra configuration."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from eqexp.cli.parser import Parser
from eqexp.errors import EqexpError
from eqexp.workspace import Workspace

if TYPE_CHECKING:
    from eqexp.config.plan import Plan, Request
    from eqexp.running.mailbox import Report

_EPILOG = """\
settings (default first):
  instance=NAME|PATH   with -m also a list, a folder or a pattern such as 'queen*'
  suite=paper|benchmark|other|all
  method=model|two_stage|auto
  model=M2|M1|M2P|M1P|assignment|representatives|pop
  step2=M2P|M2|M1P|M1
  big_m=lemma2|n|constant (with big_m.value=M)
  bounds=computed|trivial|paper|literature|best, bounds.lb=K, bounds.ub=K
  formulation=tight|paper
  stop=limit|root
  solver=auto|gurobi|cpsat|highs, +solver.params.NAME=VALUE
  time_limit=60, solve_time_limit=SECONDS, memory_limit=4GB, threads=N, seed=0
  p=P, techniques=all, goal.lb=K, goal.ub=K, renumber=SEED, rerun=false
  +experiment=table1|table2|big_m|benchmark
  hydra/launcher=basic|joblib|submitit_slurm|submitit_local

examples:
  eqexp run instance=queen6_6 model=M2 big_m=lemma2 bounds=computed time_limit=60
  eqexp run -m instance=myciel4,queen5_5 model=M1,M2,M1P,M2P big_m=lemma2,n
  eqexp run -m +experiment=table2 hydra/launcher=joblib
"""


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="eqexp run",
        description="Run an experiment, record it and mirror it to MLflow.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="settings, as Hydra overrides")
    add("-m", "--multirun", action="store_true", help="sweep every combination of listed values")
    add("--dry-run", action="store_true", help="check and list the jobs, and run nothing")
    add("-c", "--cfg", choices=("job", "hydra", "all"), help="print the configuration and exit")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="a folder of your own configs")
    add("-cn", "--config-name", default="config", metavar="NAME", help="the primary config")
    args = parser.parse_intermixed_args(argv)

    from eqexp.config.plan import Request, make_plan
    from eqexp.tables import plain

    request = Request(args.overrides, args.multirun, args.config_dir, args.config_name)
    if args.cfg:
        print(_configuration(request, args.cfg), end="")
        return 0
    plan = make_plan(request)
    if args.dry_run:
        print(*(plain(f"{job.instance} {job.label}".strip()) for job in plan.jobs), sep="\n")
        return 0
    return (_sweep if plan.is_sweep else _run)(Workspace.find(), plan)


def _configuration(request: Request, part: str) -> str:
    from omegaconf import OmegaConf

    selectors, overrides = request.split()
    composer = request.composer()
    composed = composer.compose(overrides, sweep=True)
    job = composer.resolve(composed) | selectors
    hydra = {"hydra": OmegaConf.to_container(composed.hydra)}
    return OmegaConf.to_yaml({"job": job, "hydra": hydra, "all": hydra | job}[part])


def _run(workspace: Workspace, plan: Plan) -> int:
    from eqexp.cli.session import exit_code, run_in_foreground, tracking
    from eqexp.cli.summary import print_run
    from eqexp.cli.terminal import warn
    from eqexp.running.runner import prepare

    run = prepare(workspace, plan.jobs[0], warn)
    with tracking(workspace) as mirror:
        outcome = run_in_foreground(run, mirror)
        if outcome.exit_code != 2:
            print_run(outcome.record)
    return exit_code(outcome)


def _sweep(workspace: Workspace, plan: Plan) -> int:
    from eqexp.cli.progress import SweepProgress
    from eqexp.cli.session import tracking
    from eqexp.cli.summary import print_sweep
    from eqexp.cli.terminal import StatusLines, warn
    from eqexp.running.signals import catching_signals
    from eqexp.running.sweep import Sweep

    def on_report(index: int, report: Report) -> None:
        progress.report(index, report)
        if report.run_id and report.status not in ("running", "skipped"):
            mirror.add(report.run_id)

    if any(job.settings.bounds == "best" for job in plan.jobs):
        from eqexp.results.database import refresh

        refresh(workspace, warn)  # once here, so that each job has few new records to read
    with tracking(workspace) as mirror:
        with catching_signals() as interruption, StatusLines() as lines:
            progress = SweepProgress(lines, plan.jobs)
            sweep = Sweep(workspace, plan, interruption, on_report, progress.tick)
            sweep.run()
        print_sweep(plan.jobs, sweep.reports)
    if sweep.on_cluster and (interruption or sweep.launcher_error):
        warn("any submitted jobs go on and record their runs; scancel stops them")
    if interruption:
        if not sweep.on_cluster:
            warn("the same command resumes the sweep")
        return interruption.exit_code
    if sweep.launcher_error:
        raise EqexpError(f"the {plan.launcher} launcher stopped: {sweep.launcher_error}")
    codes = {sweep.reports[i].exit_code if i in sweep.reports else 1 for i in range(len(plan.jobs))}
    return 0 if codes == {0} else 2 if codes == {2} else 1
