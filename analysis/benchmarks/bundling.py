"""Time the whole `eqexp bundle` and `eqexp merge` commands on a sweep of many small runs.

    python analysis/benchmarks/bundling.py [--runs 1000]

The runs are copies of a real sweep of two models on five random graphs, each with its solver's log.
They live in a temporary workspace, and are merged into an empty one. Each should take under 30 s.
"""

import shutil
import tempfile
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import networkx as nx
from arguments import parse
from leaderboard import eqexp

from eqexp._util.workspace import Workspace
from eqexp.output import Table, print_table
from eqexp.records.record import new_run_id, read_record, write_record
from eqexp.records.store import record_path, record_paths
from eqexp.records.sweeps import read_sweeps
from eqexp.records.trust import Trust


def fill(workspace: Workspace, runs: int) -> None:
    (graphs := workspace.root / "graphs").mkdir(parents=True)
    for seed in range(5):
        nx.write_graph6(nx.gnp_random_graph(14, 0.4, seed), graphs / f"random{seed}.g6")
    settings = ("model=M1,M2", "solver=cpsat", "bounds=trivial", "threads=1", "time_limit=5")
    eqexp(workspace, "run", "-m", f"instance={graphs}", *settings)
    real, trust = list(map(read_record, record_paths(workspace))), Trust(workspace)
    for template in islice(cycle(real), max(0, runs - len(real))):
        record = replace(template, run_id=new_run_id())
        record.seal = trust.seal_for(record)
        write_record(record, record_path(workspace, record.run_id))
        shutil.copytree(workspace.logs / template.run_id, workspace.logs / record.run_id)


def main() -> None:
    options = parse(__doc__, runs=1000)
    with tempfile.TemporaryDirectory() as folder:
        author, referee = Workspace(Path(folder, "author")), Workspace(Path(folder, "referee"))
        fill(author, options.runs)
        (sweep,), bundle = read_sweeps(author, print), Path(folder, "study.zip")
        bundling = eqexp(author, "bundle", "--sweep", sweep.sweep_id, "-o", str(bundle))
        merging = eqexp(referee, "merge", str(bundle))
        row = [len(record_paths(referee)), bundling, merging, bundle.stat().st_size / 1e6]
    print_table(Table(["runs", "bundle (s)", "merge (s)", "MB"], [row]), options.format)


if __name__ == "__main__":
    main()
