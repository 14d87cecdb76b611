"""`eqexp.read_graph`. A name is looked up here, since it may be one that the workspace holds."""

import os
from collections.abc import Callable
from typing import Any

from eqexp._util.workspace import Workspace
from eqexp.formats import objects
from eqexp.formats.base.layout import Layout
from eqexp.graphs.graph import Graph
from eqexp.records.references.graph_names import find_instance


def read_graph(
    source: Any,
    notify: Callable[[str], None] | None = None,
    format: str | None = None,
    **options: Any,
) -> Graph:
    """Return the graph of a name, a file, a DataFrame, a list of rows or a dict of lists.

    Args:
        source: A name, a path, or the table itself.
        notify: Called with each notice of what was dropped, such as weights. By default the
            notices go to the logger `eqexp`.
        format: As `--input-format`.
        **options: As on the command line: columns, header, skip_rows, delimiter, split, where,
            sheet, labels and vertices.

    Raises:
        InputError: If the source is no graph, or may be more than one.
    """
    if isinstance(source, str) and not os.path.exists(source):  # noqa: PTH110 (it never raises)
        layout = Layout.of(format, **options)
        return find_instance(Workspace.find(), source, notify or objects.log.warning, layout).graph
    return objects.read_graph(source, notify, format, **options)
