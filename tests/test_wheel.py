"""The wheel works away from the checkout. It borrows the dependencies that are installed."""

import compileall
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator

from eqexp._util.kernel_cache import cache_folder
from eqexp.methods.run import warm_up
from eqexp.settings.schema import Settings
from tests.processes import QUICK

CHECKOUT = Path(__file__).parent.parent
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("wheel")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True)  # by way of the sdist
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    compileall.compile_dir(folder / "site", quiet=1)  # as pip does
    lend_compiled_kernels(folder / "site")
    return folder / "site"


def lend_compiled_kernels(site):
    """Numba files its cache by the source's path, and would compile the same source again."""
    warm_up(Settings(method="auto"))
    filed_as, cache = UserProvidedCacheLocator.get_suitable_cache_subpath, cache_folder()
    for package in CHECKOUT.glob("eqexp/**/__init__.py"):
        if (kernels := cache / filed_as(package)).is_dir():
            twin = filed_as(site / package.relative_to(CHECKOUT))
            shutil.copytree(kernels, site / "eqexp/__pycache__" / cache.name / twin)


def test_the_wheel_holds_the_data_and_stays_small(site):
    for folder, pattern in ("conf", "**/*.yaml"), ("instances", "*.csv"), ("analysis", "*/*.sql"):
        for path in (CHECKOUT / folder).glob(pattern):
            assert (site / "eqexp/_bundled" / path.relative_to(CHECKOUT)).exists()
    published = {path.name for path in CHECKOUT.glob("analysis/published/**/*.gz")}
    assert {path.name for path in site.glob("**/analysis/published/**/*.gz")} == published
    assert list(site.glob("*.dist-info/licenses/LICENSE"))
    assert (site / "hydra_plugins/eqexp_launcher.py").exists()
    assert next(site.parent.glob("*.whl")).stat().st_size < 15_000_000


def test_the_wheel_runs_a_sweep_and_the_leaderboard(eqexp, site):
    env = {"PYTHONPATH": str(site)}
    sweep = ("run", "-m", "+experiment=table1", "instance=myciel3", *QUICK)
    eqexp(*sweep, env=env)
    query = "SELECT code_version FROM runs"
    (run,) = json.loads(eqexp("sql", query, "--format", "json", env=env).stdout)
    assert "+s" in run["code_version"]  # installed source, not a commit
    rows = json.loads(eqexp("leaderboard", "--format", "json", env=env).stdout)
    assert next(row for row in rows if row["instance"] == "myciel3")["closed"]


def test_the_page_on_plug_ins_leads_from_an_empty_folder_to_a_comparison(eqexp, site, workspace):
    page = (CHECKOUT / "docs/plugins.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"Write `(\S+)`.*?```\w+\n(.*?)```", page, re.DOTALL))
    assert sum(len(text.splitlines()) for text in files.values()) < 40
    for name, text in files.items():
        (workspace.root / name).parent.mkdir(parents=True, exist_ok=True)
        (workspace.root / name).write_text(text)

    env, printed = {"PYTHONPATH": str(site), "EQEXP_HOME": ""}, {}
    for line in re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines():
        program, *arguments = shlex.split(line)
        if program == "python":
            command = [sys.executable, *arguments]
            subprocess.run(command, cwd=workspace.root, env=os.environ | env, check=True)
        else:
            printed[arguments[0]] = eqexp(*arguments, env=env, cwd=workspace.root).stdout
    assert "4 jobs" in printed["run"]
    assert sorted(re.findall(r"^(M2|mine.MODEL) +2\b", printed["compare"], re.M)) == [
        "M2",
        "mine.MODEL",
    ]
