import pytest

from tests.builders import add_run, colored, refuted

pytestmark = pytest.mark.usefixtures("opened_before")


def cells(command, instance):
    header, _, line, *notes = command("leaderboard", instance, "--format", "markdown").out.split(
        "\n"
    )
    names, values = ([cell.strip() for cell in row.split("|")[1:-1]] for row in (header, line))
    return dict(zip(names, values, strict=True)), notes


def test_a_bound_is_certified_only_if_stored_evidence_proves_all_of_it(workspace, command):
    add_run(workspace, refuted(1, 35, certified=True), colored(37), on="r125.5")
    add_run(workspace, refuted(1, 3, certified=True), refuted(4, 4), colored(5), on="r125.1")
    add_run(workspace, refuted(1, 4, certified=True), colored(5))
    found = [cells(command, name)[0]["proved"] for name in ("r125.5", "r125.1", "g", "r250.1")]
    assert found == ["lb", "ub", "both", ""]


def test_a_solvers_word_is_named_only_where_a_bound_needs_it(workspace, command):
    add_run(workspace, refuted(1, 3, certified=True), refuted(4, 4))
    add_run(workspace, refuted(1, 4), on="r125.1")  # the literature says the same
    assert cells(command, "g")[1][-2] == "- lb is a solver's word on g."
    assert cells(command, "r125.1")[1] == ["", "- 1 graph, 1 closed, summed gap 0", ""]
    assert "proved: the bounds" in command("leaderboard", "g", "--explain").out


def test_one_of_two_graphs_of_a_name_is_chosen_as_the_table_calls_it(workspace, command):
    add_run(workspace, colored(5))
    add_run(workspace, colored(7), fingerprint="b" * 64)
    assert "g@bbbbbb" in command("leaderboard", "g").out
    assert [cells(command, f"g@{digit * 6}")[0]["ub"] for digit in "ab"] == ["5", "7"]


def test_an_importers_words_are_kept_and_fit_the_terminal(workspace, command, monkeypatch):
    source = "run by Goudet, Duval and Hao on their own machines, in 2021"
    add_run(workspace, colored(5), source=source)
    assert cells(command, "g")[0]["ub_source"] == source
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, command("leaderboard").out.splitlines())) <= 80
