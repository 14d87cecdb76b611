import gzip

import pytest

from analysis import publish
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.records.record import read_record
from eqexp.records.retractions import retract
from eqexp.records.store import run_id_of
from tests.builders import add_run, colored, refuted, standing

pytestmark = pytest.mark.usefixtures("opened_before")
OPEN = "inithx.i.2"  # 31 to 35 in the bundled references


@pytest.fixture
def ship(workspace, published, monkeypatch):
    monkeypatch.setattr(publish, "published_folder", lambda: published)

    def run(*experiments, prune=False, source=workspace):
        publish.publish(source, published, experiments, prune)
        return set(map(run_id_of, published.glob("*.json.gz")))

    return run


def test_only_the_runs_behind_the_bounds_ship_and_give_a_fresh_install_the_same(
    workspace, ship, tmp_path
):
    add_run(workspace, refuted(1, 30, certified=True), colored(40), on=OPEN, run_id="clique")
    add_run(workspace, refuted(1, 31), on=OPEN, run_id="outdone")
    add_run(workspace, refuted(1, 32), on=OPEN, run_id="solver")
    add_run(workspace, colored(35), on=OPEN, run_id="coloring")
    retract(workspace, add_run(workspace, colored(34), on=OPEN).run_id)
    add_run(workspace, colored(5), run_id="private")
    assert ship() == {"clique", "solver", "coloring"}
    fresh = Workspace(tmp_path / "fresh")
    assert standing(fresh, "own_lb, own_ub, certified_lb", OPEN) == (33, 35, 31)


def test_a_certificate_is_preferred_to_a_solvers_word(workspace, ship):
    add_run(workspace, refuted(1, 32), on=OPEN)
    add_run(workspace, refuted(1, 32, certified=True), on=OPEN, run_id="certified")
    assert ship() == {"certified"}


def test_experiments_ship_on_request_and_pruning_drops_the_outdone(workspace, ship, tmp_path):
    add_run(workspace, colored(40), on=OPEN, run_id="old")
    add_run(workspace, on=OPEN, run_id="table", config={"experiment_name": "table1"})
    assert ship("table1") == {"old", "table"}
    later = Workspace(tmp_path / "later")
    add_run(later, colored(35), on=OPEN, run_id="new")
    assert ship("table1", prune=True, source=later) == {"new", "table"}


def test_a_shipped_record_keeps_its_facts_and_names_no_host_or_folder(workspace, published, ship):
    record = add_run(
        workspace,
        colored(35),
        on=OPEN,
        host="node17",
        config={"instance": "secret/inithx.i.2.col", "solver": {"log": "/home/secret/a.log"}},
        notices=["read ../secret/inithx.i.2.col on node17", "ceil(n/p) and/or 1/2"],
    )
    ship()
    path = published / f"{OPEN}@{record.run_id}.json.gz"
    text = gzip.decompress(path.read_bytes()).decode()
    assert "node17" not in text and "secret" not in text
    assert read_record(path).facts == record.facts
    assert read_record(path).notices[1] == record.notices[1]


def test_nothing_ships_during_a_conflict(workspace, ship):
    add_run(workspace, colored(30), on=OPEN)
    with pytest.raises(EqexpError, match="conflict"):
        ship()
