"""The commands of the two tutorials run as written, and print what the pages show."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.warm_server import warm_python

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parent.parent / "docs"
# Output is compared if it follows its command at once. That of a solver's search does not.
BLOCK = re.compile(r"```sh\n(.*?)```(?:\s*```text\n(.*?)```)?", re.DOTALL)


def follow(page, folder):
    (folder / "docs").symlink_to(DOCS)
    programs = (Path(warm_python()).parent, Path(sys.executable).parent, os.environ["PATH"])
    path = {"PATH": os.pathsep.join(map(str, programs))}
    for commands, shown in BLOCK.findall((DOCS / page).read_text("utf-8")):
        done = subprocess.run(
            ["sh", "-ec", commands],
            cwd=folder,
            env=os.environ | path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, commands + done.stderr
        assert " ".join(shown.split()) in " ".join(done.stdout.split())


def sessions(path):
    table = (pd.read_excel if path.suffix == ".xlsx" else pd.read_csv)(path, dtype=str)
    return dict(zip(table.iloc[:, 0], table["color"], strict=True))


def test_the_researchers_tutorial(workspace, tmp_path):
    follow("tutorial.md", tmp_path)
    assert len(set(sessions(tmp_path / "coloring.csv").values())) == 7
    assert (tmp_path / "table.tex").read_text().count(r"gnp40\_0.5\_") == 8
    assert (tmp_path / "bounds.png").read_bytes().startswith(b"\x89PNG")


def test_the_planners_tutorial(workspace, tmp_path):
    follow("timetable.md", tmp_path)
    with (DOCS / "examples" / "enrollments.csv").open() as file:
        enrollments = [(row["student"], row["exam"]) for row in csv.DictReader(file)]
    for name, count in (("timetable.xlsx", 4), ("rooms.xlsx", 6)):
        session = sessions(tmp_path / name)
        assert len(set(session.values())) == count
        assert len({(student, session[exam]) for student, exam in enrollments}) == len(enrollments)
    assert sorted(sessions(tmp_path / "two-sessions.xlsx").values()) == ["1"] * 6 + ["2"] * 6
