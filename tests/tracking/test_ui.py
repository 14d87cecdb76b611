"""`eqexp ui` as it serves. The tests share one server, which is slow to start."""

import base64
import json
import re
import signal
import zlib
from contextlib import closing
from http.client import HTTPConnection
from types import SimpleNamespace

import pytest
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from eqexp._util.workspace import Workspace
from eqexp.tracking.server import free_port
from eqexp.tracking.store import local_file
from tests.processes import ENDLESS, QUICK, Command, records, solving, wait_for
from tests.tracking.conftest import SWEEP
from tests.tracking.stores import client_of, copy_workspace, experiment_of, finished, shown

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("mlflow")]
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
    copy_workspace(original, Workspace(home))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EQEXP_HOME", str(home))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        command = Command("ui", "--port", port)
    with command:
        address, origin = command.process.stdout.readline().strip(), f"http://127.0.0.1:{port}"
        assert address.startswith(f"{origin}/")
        token = re.fullmatch(r"[^?]*\?token=(\w+)#.*", address)[1]
        yield SimpleNamespace(
            workspace=Workspace(home),
            port=port,
            origin=origin,
            address=address,
            token=token,
            command=command,
        )
        command.process.send_signal(signal.SIGINT)
        command.finish(0)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1280, "height": 800}) as page:
        page.set_default_timeout(120_000)
        yield page


def test_the_table_keeps_its_bounds_in_sight_and_a_short_run_has_curves(ui, page):
    record = finished(ui.workspace)
    expected = {"lb": "4", "ub": "4", "instance": "myciel3", "model": "M2"}
    expected |= {name: str(record.summary[name]) for name in ("beta0", "lb_star")}
    run, failed = (page.get_by_role("link", name=name).first for name in (record.name, "myciel7"))

    def check_table():
        ready = f"t => {{ try {{ const c = ({CELLS})(t); return c.model && c }} catch {{}} }}"
        cells = page.wait_for_function(ready, arg=record.name).json_value()
        assert float(cells["wall_seconds"]) == record.wall_seconds
        assert cells.items() >= expected.items()

    for address in (ui.origin, f"{ui.origin}/?token=wrong"):
        assert page.goto(address).status == 401
    assert "eqexp ui" in page.content()
    page.goto(ui.address)
    check_table()
    assert ui.token not in page.url

    search = page.get_by_placeholder("metrics.rmse")
    search.fill('params.model = "M2"')
    search.press("Enter")
    failed.wait_for(state="detached")
    page.reload()
    check_table()
    run.click()
    page.get_by_role("tab", name="Model metrics").wait_for()
    page.go_back()
    check_table()
    assert not failed.count()

    page.go_forward()
    page.get_by_role("tab", name="Model metrics").click()
    for key in ("dual_bound", "ub"):
        page.get_by_placeholder("Search metric charts").fill(f"^{key}$")
        page.get_by_text(f"{record.name} ({key})").wait_for()  # a bar's legend has no key
        page.locator(".scatterlayer .js-line").first.wait_for(state="attached")
    page.get_by_role("link", name="Runs", exact=True).last.click()
    check_table()

    failed.wait_for()
    page.get_by_role("button", name="Views").click()
    page.get_by_text(f"Sweep {record.sweep_id}").click()
    failed.wait_for(state="detached")
    run.wait_for()


def test_a_view_that_the_user_saved_survives_a_reload_too(ui, page):
    state = json.dumps({"selectedColumns": ["metrics.`rows`"]}).encode()
    view = {"name": "Mine", "createdAt": 1}
    view["state"] = "deflate;" + base64.b64encode(zlib.compress(state)).decode()
    number = experiment_of(ui.workspace).experiment_id
    client_of(ui.workspace).set_experiment_tag(number, "mlflow.sharedViewState.a", json.dumps(view))
    rows, ub = (page.locator(f'.ag-header-cell[col-id*="`{key}`"]') for key in ("rows", "ub"))
    page.goto(ui.address)
    page.get_by_role("button", name="Bounds").click()
    page.get_by_text("Mine").click()
    rows.wait_for()
    page.reload()
    rows.wait_for()
    assert not ub.count()
    page.go_back()
    ub.wait_for()


def test_a_tag_that_the_user_typed_stays_when_the_sweep_is_given_again(ui, page, monkeypatch):
    record = finished(ui.workspace)
    page.goto(ui.address)
    page.get_by_role("link", name=record.name).first.click()
    page.get_by_role("button", name="Edit tags").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("combobox").fill("status")
    page.get_by_text('Add tag "status"').click()
    dialog.get_by_role("textbox", name="Value").fill("read")
    dialog.get_by_role("button", name="Add tag").click()
    dialog.get_by_role("button", name="Save tags").click()
    dialog.wait_for(state="hidden")

    monkeypatch.setenv("EQEXP_HOME", str(ui.workspace.root))
    monkeypatch.setenv("EQEXP_MLFLOW", "on")
    with Command("run", *SWEEP, warm=True) as again:
        again.finish(0)
    page.reload()
    sweeps = page.get_by_role("status", name="sweeps").inner_text().partition(":")[2]
    assert len(sweeps.split()) == 2
    assert page.get_by_role("status", name="status").inner_text().endswith("read")


def test_mlflows_client_gets_in_only_with_the_token(ui, monkeypatch):
    client = MlflowClient(ui.origin)
    for wrong in ("", "wrong"):
        monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", wrong)
        with pytest.raises(MlflowException, match="MLFLOW_TRACKING_TOKEN"):
            client.create_experiment("uninvited")
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", ui.token)
    assert {each.name for each in client.search_experiments()} == {"Default", "eqexp"}


def test_no_route_is_open_and_no_command_line_has_the_token(ui):
    def status(path, **headers):
        with closing(HTTPConnection("127.0.0.1", ui.port)) as connection:
            connection.request("GET", path, headers=headers)
            return connection.getresponse().status

    for path in (
        "/version",
        "/saved-view",
        "/graphql",
        "/get-artifact",
        "/ajax-api/3.0/jobs/x",
        "/?token=%C3%A9",
    ):
        assert status(path) == 401
    cookie = f"eqexp-ui-{ui.port}={ui.token}"
    assert status("/version", cookie=cookie, origin=ui.origin) == 200
    assert status("/version", cookie=cookie, origin=f"http://127.0.0.1:{ui.port + 1}") == 401
    command_lines = [" ".join(process.cmdline()) for process in ui.command.processes()]
    assert any("uvicorn" in line for line in command_lines)
    assert not any(ui.token in line for line in command_lines)


def status_at(ui, run):
    connection = HTTPConnection("127.0.0.1", ui.port)
    experiments = {"experiment_ids": ["1"], "filter": f"tags.eqexp_run_id = '{run.run_id}'"}
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {ui.token}"}
    connection.request("POST", "/api/2.0/mlflow/runs/search", json.dumps(experiments), headers)
    found = json.load(connection.getresponse()).get("runs")
    return found[0]["info"]["status"] if found else None


def test_a_run_is_followed_until_it_is_killed(ui, monkeypatch):
    monkeypatch.setenv("EQEXP_HOME", str(ui.workspace.root))
    with Command("run", *ENDLESS, warm=True) as command:
        (run,) = wait_for(lambda: solving(ui.workspace))
        wait_for(lambda: status_at(ui, run) == "RUNNING")
        command.process.kill()
        wait_for(lambda: status_at(ui, run) == "KILLED")


def test_a_server_takes_a_clusters_runs_and_their_retractions(ui, workspace, command, monkeypatch):
    monkeypatch.setenv("EQEXP_MLFLOW", "on")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", ui.origin)
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", ui.token)
    with Command(
        "run", "-m", "instance=myciel3", *QUICK, "hydra/launcher=submitit_local", warm=True
    ) as sweep:
        sweep.finish(0)
    (run,) = records(workspace)
    assert status_at(ui, run) == "FINISHED"
    command("retract", run.run_id)
    assert command("ui").out.splitlines()[-1] == ui.address.replace(f"?token={ui.token}", "")
    assert shown(workspace, run.run_id).data.tags["standing"] == "retracted"
    assert not local_file(workspace).exists()
