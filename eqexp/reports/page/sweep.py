"""One sweep as an HTML page without scripts: who leads, its tables, plots, failures and runs."""

import base64
from collections.abc import Iterator, Sequence
from html import escape

from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.database.database import Database, warn_on_stderr
from eqexp.errors import InputError
from eqexp.output import Marked, Table, plain
from eqexp.output.printing import as_html
from eqexp.records.record import Json
from eqexp.records.sweeps import read_sweeps
from eqexp.reports.comparison.measures import MEASURES, applies, measure_for
from eqexp.reports.comparison.per_graph import PerGraph
from eqexp.reports.comparison.result import ASSUMED, MOST_VALUES_LISTED, Comparison, described
from eqexp.reports.comparison.runs import (
    DERIVED,
    ComparedRun,
    Scope,
    choose_runs,
    in_order,
    load_runs,
    varied_settings,
)
from eqexp.reports.comparison.scores import OUTCOMES
from eqexp.reports.comparison.selection import comparable_key
from eqexp.reports.comparison.side_by_side import SideBySide
from eqexp.reports.comparison.verdict import verdicts
from eqexp.reports.notes import listed, refuse_unverified
from eqexp.reports.page.overview import filled, made_by
from eqexp.reports.plots import KINDS, default_bound
from eqexp.reports.plots.draw import draw
from eqexp.reports.plots.setting import is_numeric

MOST_RUNS = 1000
MOST_PARTS = 4  # combinations of the other swept settings that get a sentence and plots
MODEL_FIGURES = ("lp_bound", "beta0", "lb_star")


def sweep_page(database: Database, workspace: Workspace, sweeps: Sequence[str]) -> str:
    """Return the page of these sweeps as HTML. Raise InputError if a run waits for its check."""
    scope = choose_runs(database, read_sweeps(workspace, warn_on_stderr), sweeps)
    runs = load_runs(database, scope.run_ids)
    rows = [run.row for run in runs]
    refuse_unverified((run["unfit"], run["instance"]) for run in rows)
    sentences: list[str] = []
    sections: list[str] = []
    for key in _keys(scope, runs):
        try:
            key = comparable_key(key)
            comparison = Comparison(key, load_runs(database, scope.run_ids, key), scope.name)
            sentences += _verdicts(comparison)
            sections += _tables(comparison, database)
            sections += _plots(comparison)
        except InputError as error:
            sections.append(_section(f"Not shown for {key}", str(error)))

    failures = [[run["name"], _trouble(run)] for run in rows if _is_failure(run)]
    failures += [list(failure) for sweep in scope.sweeps for failure in sweep.failures.items()]
    sections.append(
        _section("Failures", Table(["job", "what went wrong"], failures) if failures else "None.")
    )
    if unfit := [[r["name"], _trouble(r)] for r in rows if r["unfit"] and not _is_failure(r)]:
        sections.append(_section("Left out", Table(["job", "why"], unfit)))
    sections += [_section("Settings", _settings(runs)), _section("Runs", *_runs(rows))]

    graphs = len({run["fingerprint"] for run in rows})
    size = f"{count(len(runs), 'run')} on {count(graphs, 'graph')}"
    opening = sentences or ["Nothing leads, since no two values could be compared."]
    return filled(
        "sweep.html",
        title=_text(scope.name[0].upper() + scope.name[1:]),
        about=_text(f"{size}, {count(len(failures), 'failure')} · {made_by()}"),
        verdicts="".join(f"<p>{_text(sentence)}</p>" for sentence in opening),
        sections="\n".join(sections),
    )


def _keys(scope: Scope, runs: Sequence[ComparedRun]) -> list[str]:
    """Return the swept keys, without those that only repeat an experiment."""
    keys = [key for sweep in scope.sweeps for key in sweep.keys] or varied_settings(runs)
    return [key for key in dict.fromkeys(keys) if key != "seed"]


def _verdicts(comparison: Comparison) -> Iterator[str]:
    if comparison.compared:
        yield from verdicts(comparison, MOST_PARTS)
    if (more := len(comparison.parts) - MOST_PARTS) > 0:
        yield f"For the other {count(more, 'case')}, see eqexp compare {comparison.key} --against."


def _tables(comparison: Comparison, database: Database) -> Iterator[str]:
    title = f"By {comparison.key}"
    # A phone shows few columns, so the bound and the wins come first.
    table, labels = comparison.for_people(), [comparison.short_key, *comparison.other_keys]
    table = Table.from_dicts(
        [*dict.fromkeys([*labels, "bound", *OUTCOMES, *table.columns])], table.dicts()
    )
    if not comparison.compared:
        yield _section(title, table, *comparison.notes(explain=True))
        return
    yield _section(title, table, *comparison.notes(explain=False), method=comparison.method())
    title += ", on each graph"
    rows = [run.row for run in comparison.compared]
    if names := [name for name in _model_figures(rows) if applies(name, rows)]:
        if comparison.measure.name not in names:
            names.append(comparison.measure.name)
        measures = [measure_for(rows, name) for name in (*names, "seconds")]
        sides = SideBySide(comparison, measures, database, is_narrow=True)
        yield _section(title, sides.for_people(), sides.legend())
    else:
        graphs = PerGraph(comparison, database)
        yield _section(title, graphs.wide(), "Bold type marks the best.", method=graphs.method())


def _model_figures(rows: Sequence[Json]) -> list[str]:
    """Return those of a model's figures that any of the runs has."""
    sound = [run for run in rows if not run["failed"]]
    return [name for name in MODEL_FIGURES if any(run[name] is not None for run in sound)]


def _plots(comparison: Comparison) -> Iterator[str]:
    if not comparison.compared:
        return
    title = f"Plots by {comparison.key}"
    if is_numeric(comparison):
        bound = default_bound("setting", comparison.key)
        shown = comparison.on(bound) if bound else comparison
        yield _figures(f"Against {comparison.key}", shown, ["setting"])
    if len(comparison.parts) > MOST_PARTS:
        others = " and ".join(comparison.other_keys)
        yield _section(title, f"There are too many. Choose {others} with eqexp plot --where.")
        return
    for part in comparison.parts:
        heading = f"{title}, where {described(part.setting)}" if part.setting else title
        yield _figures(heading, part, [kind for kind in KINDS if kind != "setting"])


def _figures(title: str, comparison: Comparison, kinds: Sequence[str]) -> str:
    body = ""
    for kind in kinds:
        try:
            plot = draw(kind, comparison)
        except InputError as error:
            return _section(title, f"Not shown: {error}.")
        source = f"data:image/svg+xml;base64,{base64.b64encode(plot.file('svg')).decode()}"
        caption = f'<figcaption class="note"><b>{kind}.</b> {_text(plot.caption)}</figcaption>'
        body += f'<figure><img src="{source}" alt="{_text(KINDS[kind])}">{caption}</figure>'
    return f'<section><h2>{_text(title)}</h2><div class="plots">{body}</div></section>'


def _is_failure(run: Json) -> bool:
    """Return whether the run went wrong. One that the user stopped or retracted did not."""
    return run["unfit"] == "failed a check" or (run["failed"] and not run["unfit"])


def _trouble(run: Json) -> str:
    return ": ".join(filter(None, (run["unfit"] or "failed", run["error"])))


def _settings(runs: Sequence[ComparedRun]) -> Table:
    """Return the settings that had an effect on some run, with those that vary first."""
    found = {"instance": {run.row["instance"] for run in runs}}
    for run in runs:
        for key, value in run.settings.items():
            if run.is_affected_by(key) and key not in DERIVED[1:]:
                found.setdefault(key, set()).add(value)
    keys = sorted(found, key=lambda key: (len(found[key]) == 1, key))
    rows = [[key, listed(sorted(found[key], key=in_order), MOST_VALUES_LISTED)] for key in keys]
    return Table(["setting", "values"], rows)


def _runs(rows: Sequence[Json]) -> Iterator[Table | str]:
    usable = [run for run in rows if not (run["failed"] or run["unfit"])]
    measures = [MEASURES[name] for name in _model_figures(usable)]
    lines = [
        [
            run["name"],
            *(
                Marked(each.shown(run[each.name]), ASSUMED if each.is_assumed(run) else "")
                for each in measures
            ),
            *(run[column] for column in ("lb", "ub", "wall_seconds", "status", "run_id")),
        ]
        for run in usable[:MOST_RUNS]
    ]
    headings = [each.heading for each in measures]
    yield Table(["name", *headings, "lb", "ub", "seconds", "status", "run_id"], lines)
    if len(usable) > MOST_RUNS:
        yield f"These are the first {MOST_RUNS:,} of {len(usable):,}; the view runs has them all."


def _section(title: str, *parts: Table | str, method: Sequence[str] = ()) -> str:
    """Return a section of tables and notes. The method is folded away below them."""
    body = ""
    for part in parts:
        if isinstance(part, Table):
            body += f'<div class="scroll">{as_html(part)}</div>'
        else:
            body += f'<p class="note">{_text(part)}</p>'
    if method:
        text = _text(" ".join(method))
        body += f'<details class="note"><summary>Method</summary>{text}</details>'
    return f"<section><h2>{_text(title)}</h2>{body}</section>"


def _text(text: str) -> str:
    return escape(plain(text))
