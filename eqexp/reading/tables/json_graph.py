"""JSON: nodes and links, an object of neighbors, or an array that is a table."""

import json
import re
from collections import Counter
from dataclasses import replace
from itertools import chain, combinations
from typing import Any

import numpy as np

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import declared_graph, labeled_graph, numbering
from eqexp.reading.formats.text import COMMENTS, excerpt, excerpts
from eqexp.reading.tables.column_names import named_ends
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.sheets import cell_text, table_of
from eqexp.reading.tables.table import BRACKETS, Row, Table

START = re.compile(r"\s*(\{\s*\"|\[\s*(\{\s*\"|\[\s*(\"|\]|[-\d.]+\s*[,\]]|true|false|\[)))")
MAX_DEPTH = 100
NODE_LISTS = ("nodes", "vertices")
LINK_LISTS = ("links", "edges")
NODE_KEYS = ("id", "key", "name", "label")


def without_preamble(text: str) -> str:
    """Blank the comments above the JSON, and the fence around it if it was pasted from Markdown."""
    if re.match(r"\s*```\w*\n", text):
        text = re.sub(r"(?m)^```\w*$", "", text)
    start = comments.end() if (comments := COMMENTS.match(text)) else 0
    return "\n" * text.count("\n", 0, start) + text[start:]


def read(text: str, stated: Layout, notices: list[str]) -> Graph | tuple[Table | str, Layout]:
    """The graph, or else rows with what JSON says of their layout."""
    stated.refuse_all_but("JSON", "columns", "split", "where")
    stated = replace(stated, format=None) if stated.format == "json" else stated
    return _from_value(_parse(text), stated, notices)


def _from_value(value: Any, stated: Layout, said: list[str]) -> Graph | tuple[Table | str, Layout]:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
        value = value if _links(value[0]) is None else value[0]
    if isinstance(value, list):
        return _from_array(value, stated)
    if not isinstance(value, dict) or not value:
        raise InputError("the JSON holds no graph")
    if (links := _links(value)) is not None:
        return _from_links(value, links, stated, said)
    if key := _wrapping_key(value):
        if others := [other for other in value if other != key]:
            said.append(f"read {excerpt(key)}, and ignored {excerpts(others)}")
        return _from_value(value[key], stated, said)
    if field := _list_field(value):
        said.append(f"read each record's {excerpt(field)} as its list")
        value = {key: record.get(field) or [] for key, record in value.items()}
    return _from_object(value, stated)


def _wrapping_key(value: dict[str, Any]) -> str | None:
    """The one key with lists or objects below it, unless what they name are the other keys."""
    inner = {key: [*x.values()] if isinstance(x, dict) else x for key, x in value.items()}
    keys = [key for key, x in inner.items() if isinstance(x, list) and _are_nested([x])]
    graphs = [
        key for key in keys if isinstance(value[key], dict) and _links(value[key]) is not None
    ]
    if len(keys := graphs or keys) != 1:
        return None
    found = value[keys[0]]
    named = {*found} if isinstance(found, dict) else set()
    nodes = (
        x for key in {*NODE_LISTS} - {*keys} if isinstance(inner.get(key), list) for x in value[key]
    )
    is_whole = named.issuperset(map(_label, nodes))  # or isolated vertices would be lost
    return keys[0] if is_whole and not (named and named <= value.keys()) else None


def _list_field(value: dict[str, Any]) -> str | None:
    """The one field that holds a list, if each key has a record."""
    if not all(isinstance(record, dict) for record in value.values()):
        return None
    fields = {key for record in value.values() for key, x in record.items() if isinstance(x, list)}
    return fields.pop() if len(fields) == 1 and fields.isdisjoint(value) else None


def _parse(text: str) -> Any:
    bare = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', "", text).encode(), np.uint8)
    if np.cumsum(np.where(np.isin(bare, list(b"[{")), 1, -1)).max(initial=0) > MAX_DEPTH:
        raise InputError(f"the JSON is nested past the limit of {MAX_DEPTH} levels")
    try:
        if re.match(r"\s*\{.*\}\s*\n\s*\{", text):  # a record on each line
            text = "[" + re.sub(r"(?<=\})(?=\s*\n\s*\{)", ",", text) + "]"
        return json.loads(text, object_pairs_hook=_object)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"the JSON is truncated or damaged: {error!s:.80}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"an object of the JSON has the key {excerpt(key)} twice")
    return found


def _links(graph: dict[str, Any]) -> list[Any] | None:
    nodes, lists = graph.get("nodes"), graph.get("adjacency")
    if isinstance(nodes, list) and isinstance(lists, list) and len(nodes) == len(lists):
        if not all(isinstance(others, list) for others in lists):
            return None
        return [[node, x] for node, others in zip(nodes, lists, strict=True) for x in others]
    found = [graph[key] for key in LINK_LISTS if isinstance(graph.get(key), list)]
    if len(found) > 1 and all(found):
        raise InputError("the JSON has both links and edges; delete one of them")
    links: list[Any] | None = max(found, key=len, default=None)
    return links if links is not None and all(isinstance(x, list | dict) for x in links) else None


def _from_links(graph: dict[str, Any], links: list[Any], stated: Layout, said: list[str]) -> Graph:
    if stated.format not in (None, "edges"):
        raise InputError(f"the JSON lists links, and cannot be read as {stated.format}")
    stated.only("split").refuse_all_but("links")
    check_size(1, len(links) // 2)  # each edge may be listed twice
    ends = _ends(links, stated)
    nodes = next((graph[key] for key in NODE_LISTS if key in graph), None)
    if isinstance(nodes, dict):
        nodes = list(nodes)
    tails, heads = ([_label(end[side]) for end in ends] for side in (0, 1))
    if not isinstance(nodes, list):
        labels = {*tails, *heads}
        n = next((x for x in (nodes, graph.get("n"), graph.get("num_nodes")) if type(x) is int), 0)
        check_size(n)
        if n and (start := numbering(labels, n)) is not None:
            labels.update(map(str, range(start, start + n)))
        elif others := sorted(graph.keys() - {*LINK_LISTS}):
            said.append(f"the vertices are the ends of the links; ignored {excerpts(others)}")
        return labeled_graph(labels, tails, heads, said)

    check_size(len(nodes))
    records = [
        node.get("data", node) if isinstance(node, dict) and "id" not in node else node
        for node in nodes
    ]
    records = [node if isinstance(node, dict) else {"id": node} for node in records]
    keys = [key for key in NODE_KEYS if all(key in node for node in records)]
    columns = {key: [_label(node[key]) for node in records] for key in keys}
    named = {*tails, *heads}
    key = next((key for key in keys if named <= {*columns[key]}), None)
    are_places = all(type(end) is int and 0 <= end < len(nodes) for end in chain(*ends))
    places = list(map(str, range(len(nodes))))
    if key is None and named <= {*places}:  # as in D3
        labels_of = (columns[key] for key in keys if len({*columns[key]}) == len(nodes))
        return declared_graph(places, tails, heads, said, next(labels_of, ()))
    ids = columns[key or keys[0]] if keys else places
    if ends and are_places and ids != places and key:
        if key != "id" or type(records[0][key]) is not int:
            raise InputError(
                f"a link's number may be a node's {key} or its position; write the ends as the "
                "nodes' ids are written"
            )
        if "links" in graph and "multigraph" not in graph:
            said.append("a link's numbers are read as the nodes' ids, not as their positions")
    return declared_graph(ids, tails, heads, said)


def _ends(links: list[Any], stated: Layout) -> list[tuple[Any, Any]]:
    """A link is a pair, or a record whose keys name its ends. An end may be a whole node."""
    if all(isinstance(link, list) for link in links):
        rows, names = links, tuple[str, ...]()
    elif all(isinstance(link, dict) for link in links):
        records = [
            x["data"] if isinstance(x.get("data"), dict) and not named_ends((*x,)) else x
            for x in links
        ]
        names = tuple(dict.fromkeys(chain(*records)))
        rows = [[record.get(name) for name in names] for record in records]
    else:
        raise InputError("some links are arrays and some are objects")
    texts: list[Row] = (
        [tuple(map(cell_text, row)) for row in rows] if stated.flags() else [()] * len(rows)
    )
    table = Table(texts, list(range(len(rows))), names=names)
    usual = named_ends(names) or (None if len(names) > 2 else (0, 1))
    columns = table.find(stated.columns) if stated.columns else usual
    if columns is None or len(columns) != 2:
        reason = f"a link has the keys {excerpts(names)}, and --columns A,B must name two ends"
        pairs = combinations(range(min(len(names), 3)), 2)
        raise UndecidedError(reason, *({"columns": table.call(*pair)} for pair in pairs))
    ends = []
    for index in table.where(stated).line_numbers:
        pair = [rows[index][i] if i < len(rows[index]) else None for i in columns]
        pair = [
            next((x[k] for k in NODE_KEYS if k in x), None) if isinstance(x, dict) else x
            for x in pair
        ]
        if None in pair:
            raise InputError(f"link {index + 1:,} lacks an end")
        ends.append((pair[0], pair[1]))
    if (
        not names
        and not stated.columns
        and any(isinstance(x, str) for row in rows for x in row[2:])
    ):
        raise InputError("a link has more than two labels; --columns 1,2 names its ends")
    return ends


def _from_object(value: dict[str, Any], stated: Layout) -> tuple[Table | str, Layout]:
    from eqexp.graphs.convert import neighbors_of

    entries = list(value.values())
    inner = [[*x.values()] if isinstance(x, dict) else x for x in entries]
    if all(isinstance(x, list) for x in inner) and not _are_nested(inner):
        listed = set(map(cell_text, chain(*entries)))
        are_columns = len(set(map(len, inner))) == 1 and listed.isdisjoint(value)
        is_frame = all(isinstance(x, dict) and x.keys() == entries[0].keys() for x in entries)
        if are_columns and (is_frame or stated.names or named_ends((*value,))):  # as pandas writes
            rows = [list(value), *zip(*inner, strict=True)]
            return table_of(rows, stated), replace(stated, header=True, skip_rows=0)
    elif not all(isinstance(x, dict) and x.keys() <= value.keys() for x in entries):
        raise InputError(
            f"the JSON has the keys {excerpts(list(value))}; expected nodes and links, or an "
            "object with a list of neighbors for each vertex"
        )
    if len(value) < 3 and {*value} & {*NODE_LISTS, *LINK_LISTS}:
        raise InputError("the JSON has no list of links, each with its two ends")
    stated.refuse_all_but("an object of lists", "columns")
    if stated.columns:  # the key is column 1, and its list is column 2
        layout = replace(stated, header=False, skip_rows=0, split=BRACKETS)
        return table_of(neighbors_of(value).items(), stated), layout
    rows = [[key, *others] for key, others in neighbors_of(value).items()]
    layout = Layout(stated.format or "adjacency", header=False, skip_rows=0, columns=("1", "2-"))
    table = table_of(rows, stated)
    if not stated.format and {*value}.isdisjoint(x for row in table.rows for x in row[1:]):
        layout = replace(layout, format=None if table.width > 1 else "adjacency", columns=None)
        if table.width > 2:
            pairs = [(row[0], other) for row in table.rows for other in row[1:] or [""]]
            table = table_of(pairs, stated)
    return table, layout


def _from_array(rows: list[Any], stated: Layout) -> tuple[Table | str, Layout]:
    if rows and all(isinstance(row, dict) for row in rows):
        nested = {name for row in rows for name, cell in row.items() if _holds_records(cell)}
        names = [name for name in dict.fromkeys(chain(*rows)) if name not in nested]
        if all(_links(row) for row in rows):
            raise InputError(f"the JSON holds {len(rows):,} graphs; keep one in each file")
        if len(names) > bool(nested):
            table = table_of([names, *([row.get(name) for name in names] for row in rows)], stated)
            return table, replace(stated, header=True, skip_rows=0)
    elif all(isinstance(row, list) for row in rows) and not _are_nested(rows):
        layout = stated if stated.names else replace(stated, header=False, skip_rows=0)
        if all(type(cell) is int for cell in chain(*rows)):  # the i-th may be vertex i's neighbors
            return "".join(" ".join(map(str, row)) + "\n" for row in rows), layout
        return table_of(rows, stated), layout
    raise InputError("the JSON array is neither pairs, a matrix, nor a table of flat records")


def _holds_records(cell: object) -> bool:
    return any(isinstance(x, dict) for x in (cell if isinstance(cell, list) else [cell]))


def _are_nested(rows: list[list[Any]]) -> bool:
    return any(isinstance(cell, list | dict) for cell in chain(*rows))


def _label(value: object) -> str:
    """networkx writes a tuple as an array."""
    return f"({', '.join(map(_label, value))})" if isinstance(value, list) else cell_text(value)
