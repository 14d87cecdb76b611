"""Reading someone's coloring: eqexp's CSV or JSON, or one color for each vertex in order."""

import csv
import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eqexp.errors import InputError

MAX_BYTES = 1 << 28


def read_coloring(path: Path, labels: Sequence[str]) -> list[int]:
    """The color of each vertex as the file numbers it. It is not checked against the edges."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ValueError("it is too large for a coloring")
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return _parse(content.decode("utf-16" if is_wide else "utf-8-sig"), labels)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeError as error:
        raise InputError(f"{path} is not a text file in UTF-8") from error
    except (ValueError, csv.Error, RecursionError) as error:
        raise InputError(f"cannot read a coloring from {path}: {error}") from error


def _parse(text: str, labels: Sequence[str]) -> list[int]:
    if text.lstrip().startswith("["):
        return _in_order(json.loads(text), len(labels))
    if text.lstrip().startswith("{"):
        # Pairs, because a dict would hide a vertex that is named twice.
        pairs = dict(json.loads(text, object_pairs_hook=tuple)).get("coloring")
        if not isinstance(pairs, tuple):
            raise ValueError('it has no "coloring" that maps each vertex to a color')
        return _by_label(pairs, labels)
    if re.match(r'(?i)\s*"?vertex"?,"?color"?\s*[\r\n]', text):
        _, *rows = filter(None, csv.reader(io.StringIO(text.lstrip(), newline="")))
        if odd := next((row for row in rows if len(row) != 2), None):
            raise ValueError(f"the row {','.join(odd)!r:.60} is not a vertex and a color")
        return _by_label(rows, labels)
    return _in_order(re.findall(r"[^\s,;]+", text), len(labels))


def _in_order(values: list[Any], n: int) -> list[int]:
    colors = list(map(_color, values))
    if len(colors) != n:
        pairs = "; pairs need the header vertex,color" if len(colors) == 2 * n else ""
        raise ValueError(f"it has {len(colors):,} colors for the graph's {n:,} vertices{pairs}")
    return colors


def _by_label(pairs: Sequence[Sequence[Any]], labels: Sequence[str]) -> list[int]:
    known, colors = set(labels), {}
    for written, color in pairs:
        # eqexp's CSV puts an apostrophe before what a spreadsheet would run as a formula.
        label = written if written in known else written.removeprefix("'")
        if label not in known:
            raise ValueError(f"the graph has no vertex {written!r:.60}")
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
