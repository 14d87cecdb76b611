"""`eqexp ui` as it serves. The tests share one server, which is slow to start."""

import json
import shutil
import signal
from http.client import HTTPConnection
from types import SimpleNamespace

import pytest

from eqexp._util.workspace import Workspace
from eqexp.mirror.local import local_file
from eqexp.mirror.server import free_port
from tests.mirror.stores import finished, shown
from tests.processes import ENDLESS, QUICK, Command, records, solving, wait_for

pytestmark = pytest.mark.xdist_group("mlflow")
# Each cell of the row with this text that is in sight without scrolling, by its column's heading.
CELLS = """text => {
    const row = [...document.querySelectorAll(".ag-row")].find(r => r.innerText.includes(text));
    const cells = document.querySelectorAll(`[row-id="${row.getAttribute("row-id")}"] .ag-cell`);
    const heading = cell => [...document.querySelectorAll(".ag-header-cell")]
        .find(h => h.getAttribute("col-id") == cell.getAttribute("col-id")).innerText.trim();
    const edge = document.querySelector(".ag-root").getBoundingClientRect().right;
    return Object.fromEntries([...cells].filter(cell => cell.getBoundingClientRect().right <= edge)
        .map(cell => [heading(cell), cell.innerText.trim()]));
}"""


@pytest.fixture(scope="module")
def ui(original, tmp_path_factory):
    home, port = tmp_path_factory.mktemp("served"), free_port(0)
    shutil.copytree(original.root, home, dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EQEXP_HOME", str(home))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        command = Command("ui", "--port", port)
    with command:
        address, origin = command.process.stdout.readline().strip(), f"http://127.0.0.1:{port}"
        assert address.startswith(f"{origin}/")
        yield SimpleNamespace(workspace=Workspace(home), port=port, origin=origin, address=address)
        command.process.send_signal(signal.SIGINT)
        command.finish(0)


@pytest.fixture
def page(ui):
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")

    def only_our_server(route):
        return route.continue_() if route.request.url.startswith(f"{ui.origin}/") else route.abort()

    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1536, "height": 864})
        page.set_default_timeout(120_000)
        page.route("**/*", only_our_server)
        yield page


def test_the_first_page_shows_the_bounds_and_a_sweep_is_one_choice_away(ui, page):
    record = finished(ui.workspace)
    page.goto(ui.address)
    page.wait_for_function(
        f"t => {{ try {{ return ({CELLS})(t).wall_seconds }} catch {{}} }}", arg=record.name
    )
    cells = page.evaluate(CELLS, record.name)
    assert float(cells["wall_seconds"]) == record.wall_seconds
    expected = {"instance": "myciel3", "model.name": "M2", "M": "4", "bounds.name": "trivial"}
    expected |= {name: str(record.summary[name]) for name in ("beta0", "lb_star")}
    assert cells.items() >= (expected | {"solver_used": "highs", "lb": "4", "ub": "4"}).items()

    failed = page.get_by_role("link", name="myciel7")
    failed.wait_for()
    page.get_by_role("button", name="Bounds").click()
    page.get_by_text(f"Sweep {record.sweep_id}").click()
    failed.wait_for(state="detached")
    page.get_by_role("link", name=record.name).wait_for()


def status_at(port, run):
    connection = HTTPConnection("127.0.0.1", port)
    experiments = {"experiment_ids": ["1"], "filter": f"tags.eqexp_run_id = '{run.run_id}'"}
    headers = {"Content-Type": "application/json"}
    connection.request("POST", "/api/2.0/mlflow/runs/search", json.dumps(experiments), headers)
    found = json.load(connection.getresponse()).get("runs")
    return found[0]["info"]["status"] if found else None


def test_a_run_is_followed_until_it_is_killed(ui, monkeypatch):
    monkeypatch.setenv("EQEXP_HOME", str(ui.workspace.root))
    with Command("run", *ENDLESS) as command:
        (run,) = wait_for(lambda: solving(ui.workspace))
        wait_for(lambda: status_at(ui.port, run) == "RUNNING")
        command.process.kill()
        wait_for(lambda: status_at(ui.port, run) == "KILLED")


def test_a_server_takes_a_clusters_runs_and_their_retractions(ui, workspace, command, monkeypatch):
    monkeypatch.setenv("EQEXP_MLFLOW", "on")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", ui.origin)
    with Command("run", "-m", "instance=myciel3", *QUICK, "hydra/launcher=submitit_local") as sweep:
        sweep.finish(0)
    (run,) = records(workspace)
    assert status_at(ui.port, run) == "FINISHED"
    command("retract", run.run_id)
    assert command("ui").out.splitlines()[-1] == ui.address
    assert shown(workspace, run.run_id).data.tags["standing"] == "retracted"
    assert not local_file(workspace).exists()
