import json
import os
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from eqexp import query, view
from eqexp._util.workspace import Workspace
from eqexp.database import load
from eqexp.database.cache import cache_path
from eqexp.database.database import Database, refresh
from eqexp.database.lookup import best_bounds
from eqexp.errors import InputError
from eqexp.graphs import catalog
from eqexp.records.store import record_path
from tests.builders import add_run, colored, refuted, select, standing

UB = "SELECT ub FROM leaderboard WHERE instance = 'g'"


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read_directly(path, sql=UB):
    with duckdb.connect(path, read_only=True) as connection:
        return connection.execute(sql).fetchall()


@pytest.mark.usefixtures("opened_before")
def test_only_changed_records_are_read_again(workspace, monkeypatch):
    add_run(workspace, colored(9))
    changed, deleted = add_run(workspace, refuted(1, 2)), add_run(workspace, colored(5))
    refresh(workspace)
    add_run(workspace, refuted(1, 3), run_id=changed.run_id)
    record_path(workspace, deleted.run_id).unlink()
    read, real = [], load.read_record
    monkeypatch.setattr(load, "read_record", lambda path: read.append(path.stem) or real(path))
    assert standing(workspace) == (4, 9)
    assert read == [changed.run_id]


@pytest.mark.usefixtures("opened_before")
def test_a_new_key_judges_the_workspaces_runs_anew_and_reads_no_shipped_one(workspace, monkeypatch):
    run = add_run(workspace, colored(9))
    refresh(workspace)
    shutil.rmtree(workspace.mlruns / "trust")
    read, real = [], load.read_record
    monkeypatch.setattr(load, "read_record", lambda path: read.append(path.stem) or real(path))
    assert select(workspace, "SELECT standing FROM runs") == [("unchecked",)]
    assert read == [run.run_id]


@pytest.mark.usefixtures("opened_before")
def test_unreadable_records_are_named_every_time_and_cost_no_other(workspace):
    good = record_path(workspace, add_run(workspace, colored(9)).run_id).read_text()
    (workspace.records / "cut.json").write_text(good[:200])
    (workspace.records / "newer.json").write_text('{"format_version": 99}')
    add_run(workspace, refuted(1, 10**12), run_id="absurd")
    for _ in range(2):
        warnings = []
        with Database(workspace, warnings.append) as database:
            assert database.table(UB).rows == [(9,)]
        text = "\n".join(warnings)
        assert "cut.json is damaged" in text and "absurd.json is damaged" in text
        assert "newer.json has record format 99" in text


@pytest.mark.usefixtures("opened_before")
def test_odd_values_in_a_record_cost_nothing_else(workspace):
    odd = {"settings": {"seed": "x", "techniques": 3}, "steps": [7], "summary": {"k": 10**30}}
    add_run(workspace, colored(9), instance="it's \udce9\0", **odd)
    assert select(workspace, "SELECT instance, ub FROM leaderboard WHERE runs > 0") == [
        ("it's ?\0", 9)
    ]


def scramble(path):
    content = path.read_bytes()
    kept = len(content) // 2
    path.write_bytes(content[:kept] + b"?" * (len(content) - kept))


@pytest.mark.parametrize(
    "damage",
    [os.unlink, lambda path: path.write_text("a,b\n1,2\n"), scramble],
    ids=["deleted", "overwritten", "scrambled"],
)
def test_a_lost_database_is_rebuilt(workspace, damage):
    add_run(workspace, colored(9))
    refresh(workspace)
    workspace.database.unlink()
    damage(cache_path(workspace))
    assert select(workspace, UB) == read_directly(workspace.database) == [(9,)]


def test_a_database_of_another_version_is_rebuilt(workspace, monkeypatch):
    add_run(workspace, colored(9))
    with monkeypatch.context() as patch:
        patch.setattr(load, "__version__", "0.0")
        patch.setattr(load, "read_table", lambda name: [])
        assert select(workspace, "SELECT count(*) FROM paper_table1") == [(0,)]
    assert select(workspace, "SELECT count(*) FROM paper_table1") == [(33,)]
    assert select(workspace, "SELECT count(*) FROM leaderboard") == [(len(catalog.entries()) + 1,)]


def test_the_database_file_works_alone_in_another_folder(workspace, tmp_path):
    add_run(workspace, colored(9))
    refresh(workspace)
    alone = shutil.move(workspace.database, tmp_path / "other name.db")
    shutil.rmtree(workspace.root)
    for (name,) in read_directly(alone, "SHOW TABLES"):
        assert read_directly(alone, f"DESCRIBE {name}")
    assert read_directly(alone) == [(9,)]


@pytest.mark.usefixtures("opened_before")
def test_a_moved_workspace_works(workspace, tmp_path, capsys):
    add_run(workspace, colored(9))
    refresh(workspace)
    moved = Workspace(workspace.root.rename(tmp_path / "o'brien [é] *?x=1"))
    add_run(moved, refuted(1, 2))
    assert standing(moved) == (3, 9)
    assert capsys.readouterr().err == ""
    assert read_directly(shutil.copy(moved.database, tmp_path), "SELECT count(*) FROM runs") == [
        (2,)
    ]


@pytest.mark.usefixtures("opened_before")
def test_a_program_that_holds_and_edits_the_database_neither_blocks_nor_misleads(workspace, capsys):
    add_run(workspace, colored(9))
    refresh(workspace)
    hold = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1]); c.sql('DELETE FROM internal.files')"
    )
    with subprocess.Popen(
        [sys.executable, "-c", f"{hold}; print(flush=True); sys.stdin.read()", workspace.database],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as holder:
        assert holder.stdout.readline() == b"\n"
        add_run(workspace, refuted(1, 2))
        assert standing(workspace) == (3, 9)
        assert read_directly(workspace.database) == [(9,)]
    assert read_directly(workspace.database) == [(9,)]
    assert capsys.readouterr().err == ""


@pytest.mark.slow
def test_several_commands_may_start_on_a_fresh_database_at_once(workspace, eqexp):
    add_run(workspace, colored(9))
    with ThreadPoolExecutor() as pool:
        done = list(pool.map(lambda _: eqexp("sql", UB, "--format", "csv"), range(3)))
    assert [(each.stdout, each.stderr) for each in done] == [("ub\n9\n", "")] * 3


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before")
def test_a_full_disk_gives_one_line_and_current_results(workspace, eqexp):
    add_run(workspace, colored(9))
    refresh(workspace)
    add_run(workspace, colored(8))
    before = files(workspace.root)
    full = eqexp(
        *("sql", UB, "--format", "json"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert json.loads(full.stdout) == [{"ub": 8}]
    assert full.stderr.count("\n") == 1 and "could not update" in full.stderr
    assert files(workspace.root) == before


def test_a_workspace_that_cannot_be_written_still_answers(workspace, capsys):
    add_run(workspace, colored(9))
    # Permissions do not stop root; a file where the folder belongs stops everyone.
    cache_path(workspace).parent.write_text("")
    assert select(workspace, UB) == [(9,)]
    assert "could not update" in capsys.readouterr().err


def test_looking_does_not_make_a_workspace(workspace):
    assert standing(workspace, instance="r125.5") == (36, 36)
    assert list(workspace.root.iterdir()) == []


@pytest.mark.usefixtures("opened_before")
def test_best_bounds_are_current_and_write_nothing(workspace):
    add_run(workspace, colored(9))
    refresh(workspace)
    add_run(workspace, refuted(1, 3))
    before = files(workspace.root)
    assert best_bounds(workspace, "a" * 64) == (4, 9)
    assert best_bounds(workspace, "b" * 64) == (None, None)
    assert files(workspace.root) == before


@pytest.mark.usefixtures("opened_before")
def test_a_run_whose_process_died_shows_as_interrupted(workspace):
    dead = add_run(workspace, colored(9), status="running", host="elsewhere")
    os.utime(record_path(workspace, dead.run_id), (0, 0))
    assert select(workspace, "SELECT status FROM runs") == [("interrupted",)]


@pytest.mark.usefixtures("opened_before")
def test_no_statement_alters_stored_results(workspace):
    record = record_path(workspace, add_run(workspace, colored(9)).run_id)
    refresh(workspace)
    before = files(workspace.root)
    statements = [
        "DELETE FROM internal.files",
        "SELECT 1; DROP VIEW leaderboard",
        "EXPLAIN ANALYZE DELETE FROM retractions",
        "SET enable_external_access = true",
        f"ATTACH '{workspace.database}' AS copy",
        f"EXPORT DATABASE '{workspace.records}'",
        "INSTALL sqlite",
    ]
    for path in (record, workspace.database, cache_path(workspace)):
        copy = f"COPY (SELECT 1) TO '{path}' (FORMAT csv, USE_TMP_FILE false)"
        statements += [copy, f"EXPLAIN ANALYZE {copy}", f"EXPLAIN (ANALYZE) {copy}"]
        statements.append(copy.replace("SELECT 1", "PIVOT facts ON kind"))
    with Database(workspace) as database:
        for statement in statements:
            with pytest.raises(InputError):
                database.table(statement)
    assert files(workspace.root) == before


@pytest.mark.usefixtures("opened_before")
def test_every_kind_of_query_is_allowed(workspace):
    add_run(workspace, colored(9))
    with Database(workspace) as database:
        for sql in ("PIVOT facts ON kind", "EXPLAIN FROM runs", "SUMMARIZE facts", "SELECT ';';"):
            assert database.table(sql).rows


@pytest.mark.usefixtures("opened_before")
def test_python_gets_the_views_as_data_frames(workspace):
    add_run(workspace, colored(9))
    assert view("leaderboard").set_index("instance").loc["g", "ub"] == 9
    frame = query("SELECT p_to FROM facts WHERE kind = ?", workspace.root, parameters=["colored"])
    assert frame["p_to"].tolist() == [9]
    with pytest.raises(InputError, match=r"the views are .*leaderboard"):
        view("runs; SELECT 1")


@pytest.mark.usefixtures("opened_before")
def test_ctrl_c_stops_an_endless_query(workspace):
    script = """
import signal, sys
from eqexp.database.database import Database
from eqexp._util.workspace import Workspace
with Database(Workspace.find()) as database:
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        database.table("SELECT sum(hash(i + j)) FROM range(9999999) a(i), range(9999999) b(j)")
    except KeyboardInterrupt:
        sys.exit(130)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=30).returncode == 130
