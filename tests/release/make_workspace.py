"""Make workspace.tar.xz and answers.json with an installed release, in a folder named for it.

python tests/release/make_workspace.py /path/to/its/bin/eqexp COMMIT
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
# None of the graphs is in the catalog, so new references and shipped runs change no answer.
SWEEP = "run -m instance=queen4_4,myciel2 model=M1,M2 bounds=trivial solver=highs threads=1"
EXAMS = "a,b\nAlgebra,Botany\nAlgebra,Chemistry\nAlgebra,Drama\nAlgebra,Économie\nAlgebra,French\n"
MINE = "WHERE fingerprint IN (SELECT fingerprint FROM runs)"
VIEWS = [
    *("leaderboard", "leaderboard_as_of('2100-01-01')", "runs", "steps", "facts", "conflicts"),
    *("bound_history", "own_bound_history", "all_runs", "all_steps", "all_facts", "instances"),
]
QUERIES = [
    *(f"FROM {view} {MINE} ORDER BY ALL" for view in VIEWS),
    *(
        f"FROM {view}"
        for view in ("retractions", "skipped_records", "paper_table1", "paper_table2")
    ),
    "FROM literature WHERE source = 'olariu2021' ORDER BY ALL",
]
CALLS = [
    *(["sql", query, "--format", "json"] for query in QUERIES),
    ["leaderboard", "--mine", "--format", "json"],
    ["sql", "SELECT count(*) AS n FROM runs WHERE instance = ?", "--param", "queen4_4"],
    ["export", "exams"],
    ["export", "queen4_4", "--format", "json"],
    ["verify"],
    ["verify", "exams", "--format", "json"],
]


def make(program, folder, target):
    home, other = folder / "workspace", folder / "other"
    (folder / "exams.csv").write_text(EXAMS, encoding="utf-8")

    def eqexp(*arguments, at=home):
        environment = os.environ | {"EQEXP_HOME": str(at), "EQEXP_MLFLOW": "off", "TZ": "UTC"}
        return subprocess.check_output(
            [program, *arguments], cwd=folder, env=environment, text=True
        )

    eqexp(*SWEEP.split())
    eqexp("run", "instance=queen3_3", "method=two_stage", "solver=highs")
    eqexp("run", "instance=queen4_4", "model=M2P", "bounds=best", "solver=highs")
    eqexp("solve", "exams.csv")
    eqexp("run", "instance=queen3_4", "model=M2P", "solver=highs")
    last = eqexp("sql", "SELECT run_id FROM runs WHERE instance = 'queen3_4'", "--format", "csv")
    eqexp("retract", last.split()[1], "--reason", "a mistake")
    eqexp(
        "run", "instance=queen4_5", "bounds=trivial", "formulation=paper", "solver=highs", at=other
    )
    eqexp("merge", str(other))

    for name in ("mlruns/logs", "mlruns/cache"):
        shutil.rmtree(home / name)
    target.mkdir(exist_ok=True)
    with tarfile.open(target / "workspace.tar.xz", "w:xz") as archive:
        for name in ("mlruns", "analysis"):
            archive.add(
                home / name, name, filter=lambda m: m.replace(uname="", gname="", deep=False)
            )
    # After the archive, since `verify` stores its verdicts.
    answers = [{"call": call, "output": eqexp(*call)} for call in CALLS]
    (target / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(sys.argv[1], Path(scratch), HERE / sys.argv[2])
