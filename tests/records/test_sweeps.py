import pytest

from eqexp.records.sweeps import SweepRecord, read_sweeps, sweep_path, write_sweep


def test_sweeps_are_read_back_oldest_first(workspace):
    sweeps = [SweepRecord(keys=["model"], run_ids=[f"run{i}"]) for i in range(5)]
    for sweep in sweeps:
        write_sweep(workspace, sweep)
    assert read_sweeps(workspace, pytest.fail) == sweeps


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        '{"sweep_id": "../x", "started_at": "2026-01-01", "keys": [], "run_ids": []}',
        '{"sweep_id": "bad", "started_at": "2026-01-01", "keys": [], "run_ids": [1]}',
    ],
)
def test_a_damaged_file_is_named_and_costs_no_other(workspace, text):
    write_sweep(workspace, good := SweepRecord())
    sweep_path(workspace, "bad").write_text(text)
    warnings = []
    assert read_sweeps(workspace, warnings.append) == [good]
    assert "bad.json is damaged" in warnings[0]
