"""`eqexp export`: a model for any solver, a stored coloring, or a SAT proof."""

from __future__ import annotations

import argparse
import codecs
import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqexp._util.atomic_write import is_stream, write_atomically
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser, add_layout, layout_of
from eqexp.cli.terminal import warn
from eqexp.errors import InputError
from eqexp.output.files import (
    COLORING_FORMATS,
    MODEL_FORMATS,
    PROOF_FORMATS,
    check_writable,
    format_of,
)
from eqexp.records.record import RunRecord
from eqexp.records.store import find_record, match_run_id, published_paths, record_paths, run_id_of

if TYPE_CHECKING:
    from eqexp.formats.instances import Instance
    from eqexp.graphs.graph import Graph
    from eqexp.settings.schema import Settings

FORMATS = (*MODEL_FORMATS, *COLORING_FORMATS, *PROOF_FORMATS)
MODEL_OPTIONS = ("model", "formulation", "big_m", "bounds", "lb", "ub", "param")
EXAMPLES = """examples:
  eqexp export queen6_6 --model M2 --formulation paper -o queen6_6.lp
  eqexp export queen6_6 --model M2P --colors 7 -o seven.mps
  eqexp export 3fa85f64 -o solved.lp
  eqexp export conflicts.csv -o coloring.xlsx
  eqexp export myciel4 -o myciel4.svg
  eqexp export ash331GPIA -o proof.cnf && eqexp export ash331GPIA -o proof.drat"""


def main(argv: list[str]) -> int:
    """Write the file, and return the exit code."""
    args = _parser().parse_args(argv)
    model_options = [name for name in MODEL_OPTIONS if getattr(args, name) is not None]
    record = _run_called(args.instance)
    if args.output:
        from eqexp.database.lookup import files_behind

        graph = record.instance if record else args.instance
        check_writable(args.output, files_behind(Workspace.find(), graph))
    format = _format(args.output, args.format, "lp" if model_options or record else "csv")
    if record and (model_options or layout_of(args).flags()):
        raise InputError("a run has its own graph and model, and takes no option that changes them")
    if record and format not in MODEL_FORMATS:
        raise InputError(f"a run gives its model, as lp or mps; for {format}, name its graph")
    if model_options and format not in MODEL_FORMATS:
        raise InputError(f"--{model_options[0].replace('_', '-')} needs the format lp or mps")
    if format in ("png", "xlsx") and not args.output and sys.stdout.isatty():
        raise InputError(f"the format {format} needs --output")
    if format in MODEL_FORMATS:
        content, what = _model(args, record, format)
    elif format in PROOF_FORMATS:
        content, what = _proof(args, format)
    else:
        content, what = _coloring(args, format)
    if args.output:
        write_atomically(args.output, [content])
        warn(f"wrote {args.output}: {what}")
    else:
        sys.stdout.buffer.write(content.removeprefix(codecs.BOM_UTF8))  # the mark is for Excel
    return 0


def _run_called(word: str) -> RunRecord | None:
    """Return the run whose id starts so, unless that is the name of a graph's file."""
    from eqexp.formats.read import is_graph_file

    workspace = Workspace.find()
    if not re.fullmatch(r"[0-9a-f]{4,}", word) or is_graph_file(word):
        return None
    run_ids = [run_id_of(path) for path in (*published_paths(), *record_paths(workspace))]
    return find_record(workspace, word) if match_run_id(word, set(run_ids)) else None


def _format(output: Path | None, stated: str | None, default: str) -> str:
    """The format must agree with the suffix, unless that is .txt or there is none."""
    if output is None or (is_stream(output) and not output.suffix):
        return stated or default
    if stated and output.suffix.lower() in ("", ".txt"):
        return stated
    return format_of(output, [stated] if stated else FORMATS)


def _coloring(args: argparse.Namespace, format: str) -> tuple[bytes, str]:
    from eqexp.database.lookup import stored_coloring
    from eqexp.output.coloring import coloring_file

    instance, colors = stored_coloring(
        Workspace.find(), args.instance, args.colors, warn, layout_of(args)
    )
    content = coloring_file(instance.name, instance.graph, colors, format)
    return content, f"an equitable {max(colors)}-coloring of {instance.name}"


def _proof(args: argparse.Namespace, format: str) -> tuple[bytes, str]:
    from eqexp.database.lookup import stored_sat_proof
    from eqexp.output.proof import proof_file

    instance, fact = stored_sat_proof(
        Workspace.find(), args.instance, args.colors, warn, layout_of(args)
    )
    part = "formula" if format == "cnf" else "proof"
    content = proof_file(instance.graph, fact, format, warn)
    return content, f"the {part} that refutes p = {fact.p_to} on {instance.name}"


def _model(args: argparse.Namespace, record: RunRecord | None, format: str) -> tuple[bytes, str]:
    from eqexp.output.model import first_program, model_file, recorded_program

    if record:
        name, formulation = record.instance, record.settings.get("formulation")
        question, program = recorded_program(record, _graph_of(record), args.colors, warn)
    else:
        instance, settings = _as_in_a_run(args)
        name, formulation = instance.name, settings.formulation
        question, program = first_program(instance.graph, settings, warn)
    if program.gurobi:
        warn("the file lacks whatever the model's gurobi= hook does")
    constants = f"p = {question.p}" if question.p else f"k = {question.k}"
    constants += f", M = {question.big_m}" if question.big_m else ""
    return model_file(program, format), (
        f"{question.model.name} ({formulation}) of {name} with {constants}; "
        f"{program.variables:,} variables, {program.rows:,} rows"
    )


def _graph_of(record: RunRecord) -> Graph:
    from eqexp.formats.instances import load_instance
    from eqexp.formats.store import load_graph

    workspace = Workspace.find()
    graph = load_graph(record.fingerprint, workspace.graphs)
    graph = graph or load_instance(record.instance, workspace.instances, warn).graph
    if graph.fingerprint != record.fingerprint:
        raise InputError(f"{record.instance} is no longer the graph of run {record.run_id}")
    return graph


def _as_in_a_run(args: argparse.Namespace) -> tuple[Instance, Settings]:
    from eqexp.records.references.graph_names import find_instance
    from eqexp.running.run import with_published_bounds
    from eqexp.settings.effects import ignored_settings, no_effect
    from eqexp.settings.parsing import settings_from
    from eqexp.settings.validation import validate

    is_constant = args.big_m is not None and args.big_m.isdecimal()
    given = {
        "solver.name": "highs",
        "model.name": args.model,
        "formulation": args.formulation,
        "big_m.name": "constant" if is_constant else args.big_m,
        "big_m.value": int(args.big_m) if is_constant else None,
        "bounds.name": args.bounds,
        "bounds.lb": args.lb,
        "bounds.ub": args.ub,
        "p": args.colors,
    }
    workspace = Workspace.find()
    chosen = {key: value for key, value in given.items() if value is not None}
    chosen |= _own_model(args.model, workspace)
    chosen["model.params"] = (chosen.get("model.params") or {}) | _params(args.param or [])
    settings = settings_from(chosen)
    validate(settings)
    for key, reason in ignored_settings(
        settings, {key.removesuffix(".name") for key in chosen}
    ).items():
        warn(no_effect(key, reason))
    instance = find_instance(workspace, args.instance, warn, layout_of(args))
    return instance, with_published_bounds(settings, instance.graph.fingerprint, workspace)


def _params(assignments: list[str]) -> dict[str, Any]:
    params = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--param takes NAME=VALUE, not {assignment!r}")
        try:
            params[name] = json.loads(text)
        except ValueError:
            params[name] = text
    return params


def _own_model(name: str | None, workspace: Workspace) -> dict[str, Any]:
    """The keys in the workspace's conf/model/NAME.yaml, if there is such a file."""
    folder = workspace.conf
    if name not in {path.stem for path in folder.glob("model/*.yaml")}:
        return {}
    from eqexp.sweeps.config.composer import Composer

    composer = Composer(workspace_conf=folder)
    model = composer.resolve(composer.compose([f"model={name}"]))["model"]
    return {f"model.{key}": value for key, value in model.items()}


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="eqexp export",
        description="Write a model (lp, mps), the best stored coloring (csv, xlsx, json, svg, png),"
        " or the formula and the proof of a stored SAT refutation (cnf, drat).",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "instance",
        help="a catalog name, a file, the name of a graph you ran, or a run's id for its model",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: stdout")
    parser.add_argument("--format", choices=FORMATS, help="default: the file's suffix")
    parser.add_argument(
        "--colors",
        type=int,
        metavar="P",
        help="the p that the model tests, or that of the coloring or the proof",
    )
    add_layout(parser)
    model = parser.add_argument_group("for a model, as in `eqexp run`")
    model.add_argument(
        "--model", help="M2 (default), M1, M2P, M1P, assignment, representatives, pop, or your own"
    )
    model.add_argument(
        "--param", action="append", metavar="NAME=VALUE", help="a parameter of your own model"
    )
    model.add_argument("--formulation", help="tight (default) or paper")
    model.add_argument("--big-m", metavar="M", help="lemma2 (default), n, or a number")
    model.add_argument("--bounds", help="computed (default), trivial, paper, literature or best")
    model.add_argument("--lb", type=int, help="start from this lower bound")
    model.add_argument("--ub", type=int, help="start from this upper bound")
    return parser
