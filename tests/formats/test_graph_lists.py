import gzip
import os
import threading
import zipfile
from itertools import islice
from pathlib import Path

import pytest

from eqexp.errors import InputError
from eqexp.formats import graph_lists
from eqexp.formats.base.layout import UNSTATED, Layout
from eqexp.formats.graph_lists import GraphList
from eqexp.formats.instances import load_instance

TEXT = "A_\nBw\n\n:Fa@x^\n"
SIZES = [(2, 1), (3, 3), (7, 4)]


def find(name, notify, layout):
    return load_instance(name, Path("nowhere"), notify, layout)


def read_all(*arguments, layout=UNSTATED):
    """For each graph its name, n and m, or the error."""
    found = []
    for listed in filter(None, GraphList(list(map(str, arguments)), find, layout)):
        try:
            instance = listed.load(pytest.fail)
            found.append((instance.name, instance.graph.n, instance.graph.m))
        except InputError as error:
            found.append(str(error))
    return found


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.g6", TEXT.encode()),
        ("x.txt", TEXT.encode()),
        ("x.g6", b">>graph6<<" + TEXT.replace("\n", "\r\n").encode()),
        ("x.g6", TEXT.encode("utf-8-sig")),
        ("x.g6", TEXT.encode("utf-16")),
        ("x.g6.gz", gzip.compress(TEXT.encode(), mtime=0)),
    ],
)
def test_a_collection_is_read_however_it_was_saved(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert read_all(tmp_path / name) == [(f"x#{k}", *size) for k, size in enumerate(SIZES, 1)]


def test_a_zipped_collection_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("x.g6", TEXT)
    assert [size[1:] for size in read_all(tmp_path / "x.zip")] == SIZES


def test_a_bad_line_is_named_and_the_others_keep_the_addresses_that_load_them(tmp_path):
    (path := tmp_path / "x.g6").write_text("A_\n\nno graph\nC\nBw\n")
    first, spaces, short, last = read_all(path)
    assert (first, last) == (("x#1", 2, 1), ("x#4", 3, 3))
    assert spaces.startswith(f"{path}, graph 2, 'no graph': ")
    assert short.startswith(f"{path}, graph 3, 'C': the graph6 text is truncated")
    *_, listed = GraphList([str(path)], find, UNSTATED)
    assert load_instance(listed.address, tmp_path).graph.m == 3


def test_a_file_with_one_graph_is_no_collection(tmp_path):
    (tmp_path / "one.g6").write_text("Bw\n")
    (tmp_path / "edges.txt").write_text("a b\nb c\n")
    graphs = GraphList([str(path) for path in tmp_path.glob("*.*")], find, UNSTATED)
    assert [listed.is_of_collection for listed in graphs] == [False, False]


def test_options_for_tables_are_refused(tmp_path):
    (tmp_path / "x.g6").write_text(TEXT)
    with pytest.raises(InputError, match="--skip-rows 1 does not apply"):
        read_all(tmp_path / "x.g6", layout=Layout.of(skip_rows=1))


def test_a_pipe_is_read_only_a_little_ahead(tmp_path, monkeypatch):
    monkeypatch.setattr(graph_lists, "READ_AHEAD_BYTES", 100_000)
    os.mkfifo(path := tmp_path / "pipe")
    writer = threading.Thread(target=path.write_text, args=("Bw\n" * 5000,), daemon=True)
    writer.start()
    graphs = GraphList([str(path)], find, UNSTATED)
    listed = filter(None, graphs)
    assert [each.load(pytest.fail).name for each in islice(listed, 2)] == ["Bw", "Bw"]
    writer.join()
    assert graphs.size is None
    assert (sum(1 for _ in listed), graphs.size) == (4998, 5000)


def test_an_empty_pipe_is_named(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_text, args=("",), daemon=True).start()
    assert read_all(path) == [f"{path}: it holds no graph"]
