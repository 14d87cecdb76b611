"""The table of `eqexp compare` for each choice of options, and the same as a DataFrame."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from eqexp._util.workspace import Workspace
from eqexp.database.database import Database, Home
from eqexp.errors import InputError
from eqexp.output import DATA_FORMATS, Table
from eqexp.reports.comparison.per_graph import BEST, PerGraph
from eqexp.reports.comparison.result import Comparison
from eqexp.reports.comparison.selection import as_typed, load_comparison
from eqexp.reports.comparison.side_by_side import SideBySide

if TYPE_CHECKING:
    from pandas import DataFrame

log = logging.getLogger("eqexp")


def table_of(
    comparison: Comparison,
    database: Database,
    format: str,
    *,
    against: str | None = None,
    per_graph: bool = False,
    explain: bool = False,
    width: int | None = None,
) -> tuple[Table, list[str]]:
    """Return the table that the options ask for, as it suits the format, and its notes.

    The first note is the caption.

    Raises:
        InputError: If the options do not go together.
    """
    for_programs = format in DATA_FORMATS
    if against is not None and per_graph:
        raise InputError("--against and --per-graph are two tables; choose one")
    if len(comparison.measures) > 1:
        if not per_graph:
            raise InputError("--bound takes a list only with --per-graph")
        best_mark = BEST if format == "table" else ""
        sides = SideBySide(comparison, comparison.measures, database, best_mark)
        table = sides.data() if for_programs else sides.for_people()
        return table, sides.notes(explain=explain, with_legend=not for_programs)
    if against is not None:
        from eqexp.reports.comparison.against import Against  # SciPy is slow to import

        tests = Against(comparison, against)
        return tests.data() if for_programs else tests.for_people(), tests.notes(explain=explain)
    if per_graph:
        graphs = PerGraph(comparison, database)
        if for_programs:
            return graphs.data(), graphs.notes("is_best", explain=explain)
        if format == "table":
            return graphs.long(), graphs.notes(BEST, explain=explain)
        return graphs.wide(), graphs.notes("bold type", explain=explain)
    table = comparison.data() if for_programs else comparison.for_people(width)
    return table, comparison.notes(explain=explain)


def compare(
    key: str,
    *,
    sweep: str | Iterable[str] = (),
    bound: str | Iterable[str] | None = None,
    instance: str | Iterable[str] = (),
    suite: str | None = None,
    only: Iterable[object] = (),
    where: Mapping[str, object] | None = None,
    against: object = None,
    per_graph: bool = False,
    explain: bool = False,
    home: Home = None,
) -> DataFrame:
    """Return the table of `eqexp compare --format csv` as a DataFrame.

    The notes below the table are in its `attrs["notes"]`. Those that change its meaning, such as
    on runs that were left out, are also logged as warnings, on the logger `eqexp`.

    Args:
        key: The swept setting, such as "model".
        sweep: One or more ids of sweeps, or "all". By default it is the latest sweep.
        bound: What is compared, such as "beta0". By default it is what the runs are after. With
            `per_graph`, a list gives a column for each value and figure, such as "M1 beta0".
        instance: Only the graphs of these names.
        suite: Only the graphs of this suite.
        only: Only these values of `key`. None stands for the unset one.
        where: Only the runs with these other settings. A list takes any of its values.
        against: Test each other value against this one. The unset one is "unset".
        per_graph: Give the figures on each graph.
        explain: Add to the notes how the table was made.
        home: The workspace's folder.

    Raises:
        InputError: If the chosen runs cannot be compared in this way.
    """
    from pandas import DataFrame  # slow to import

    baseline = None if against is None else as_typed(against)
    with Database(Workspace.find(home)) as database:
        comparison = load_comparison(
            database,
            key,
            sweep=sweep,
            bound=bound,
            instance=instance,
            suite=suite,
            only=only,
            where=where,
        )
        table, notes = table_of(
            comparison, database, "csv", against=baseline, per_graph=per_graph, explain=explain
        )
        database.warn_of_conflicts()
    for warning in comparison.warnings(explain=explain):
        log.warning("%s", warning)
    frame = DataFrame(list(table.rows), columns=table.names())
    frame.attrs["notes"] = notes
    return frame
