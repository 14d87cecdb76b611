"""Reading a coloring from text or from the rows of a table. Its edges are not checked here."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from eqexp.formats.base.text import decode

# Gives each label by the ways in which a file may spell it.
Spellings = Callable[[], Mapping[str, str]]


def _text(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig")  # `decode` would change a line end inside a label
    except UnicodeError:
        return decode(content)


def coloring_in(content: bytes, labels: Sequence[str], spellings: Spellings = dict) -> list[int]:
    """Return the color of each vertex in a CSV or JSON file, or in a list of colors.

    Raises:
        ValueError: If the file does not give each vertex exactly one color.
    """
    try:
        return _from_text(_text(content), labels, spellings)
    except (csv.Error, RecursionError) as error:
        raise ValueError(str(error)) from error


def _from_text(text: str, labels: Sequence[str], spellings: Spellings) -> list[int]:
    if header := re.match(r'(?i)\s*+[^\r\n]+([,;\t])"?color"?\s*[\r\n]', text):
        rows = csv.reader(io.StringIO(text.lstrip(), newline=""), delimiter=header[1])
        return coloring_in_rows(rows, labels, spellings)
    if text.lstrip().startswith("["):
        return _in_order(json.loads(text), len(labels))
    if text.lstrip().startswith("{"):
        # Pairs, because a dict would hide a vertex that is named twice.
        pairs = dict(json.loads(text, object_pairs_hook=tuple)).get("coloring")
        if not isinstance(pairs, tuple):
            raise ValueError('it has no "coloring" that maps each vertex to a color')
        return _by_label(pairs, labels)
    return _in_order(re.findall(r"[^\s,;]+", text), len(labels))


def coloring_in_rows(
    rows: Iterable[list[str]], labels: Sequence[str], spellings: Spellings
) -> list[int]:
    """Do what `coloring_in` does, for a header and then a row for each vertex."""
    header, *pairs = [row for row in rows if any(row)] or [[]]
    if [name.strip().lower() for name in header[1:]] != ["color"]:
        raise ValueError("its first row is not two cells such as vertex and color")
    if odd := next((row for row in pairs if len(row) != 2), None):
        raise ValueError(f"the row {','.join(odd)!r:.60} is not a vertex and a color")
    if {written for written, _ in pairs} != set(labels):
        meant = spellings()
        pairs = [[meant.get(written, written), color] for written, color in pairs]
    return _by_label(pairs, labels)


def _in_order(values: list[Any], n: int) -> list[int]:
    colors = list(map(_color, values))
    if len(colors) != n:
        pairs = "; pairs need the header vertex,color" if len(colors) == 2 * n else ""
        raise ValueError(f"it has {len(colors):,} colors for the graph's {n:,} vertices{pairs}")
    return colors


def _by_label(pairs: Sequence[Sequence[Any]], labels: Sequence[str]) -> list[int]:
    known, colors = set(labels), {}
    for label, color in pairs:
        if label not in known:
            raise ValueError(f"the graph has no vertex {label!r:.60}")
        if label in colors:
            raise ValueError(f"it names the vertex {label!r} twice")
        colors[label] = _color(color)
    if missing := [label for label in labels if label not in colors]:
        others = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise ValueError(f"it gives no color to the vertex {missing[0]!r}{others}")
    return [colors[label] for label in labels]


def _color(value: Any) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", str(value)):
        raise ValueError(f"{value!r:.60} is not a color: colors are whole numbers from 0 or 1")
    return int(value)
