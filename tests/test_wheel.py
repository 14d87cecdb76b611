"""The wheel works away from the checkout. It borrows the dependencies that are installed."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.processes import QUICK

CHECKOUT = Path(__file__).parent.parent


def test_the_wheel_runs_a_sweep_and_the_leaderboard(eqexp, tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True)  # by way of the sdist
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for folder, pattern in ("conf", "**/*.yaml"), ("instances", "*.csv"), ("analysis", "*/*.sql"):
        for path in (CHECKOUT / folder).glob(pattern):
            assert (site / "eqexp/_bundled" / path.relative_to(CHECKOUT)).exists()
    published = {path.name for path in CHECKOUT.glob("analysis/published/*.json*")}
    assert {path.name for path in site.glob("**/analysis/published/*.json*")} == published

    assert list(site.glob("*.dist-info/licenses/LICENSE"))

    env = {"PYTHONPATH": str(site)}
    sweep = ("run", "-m", "+experiment=table1", "instance=myciel3", *QUICK)
    eqexp(*sweep, env=env)
    query = "SELECT code_version FROM runs"
    (run,) = json.loads(eqexp("sql", query, "--format", "json", env=env).stdout)
    assert "+s" in run["code_version"]  # installed source, not a commit
    rows = json.loads(eqexp("leaderboard", "--format", "json", env=env).stdout)
    assert next(row for row in rows if row["instance"] == "myciel3")["closed"]
