"""`eqexp export`: a model for any solver, a stored coloring, or a SAT proof."""

import argparse
import codecs
import json
import sys
from pathlib import Path
from typing import Any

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

FORMATS = (*MODEL_FORMATS, *COLORING_FORMATS, *PROOF_FORMATS)
MODEL_OPTIONS = ("model", "formulation", "big_m", "bounds", "lb", "ub", "param")
EXAMPLES = """examples:
  eqexp export queen6_6 --model M2 --formulation paper -o queen6_6.lp
  eqexp export queen6_6 --model M2P --colors 7 -o seven.mps
  eqexp export conflicts.csv -o coloring.xlsx
  eqexp export myciel4 -o myciel4.svg
  eqexp export ash331GPIA -o proof.cnf && eqexp export ash331GPIA -o proof.drat"""


def main(argv: list[str]) -> int:
    """Write the file, and return the exit code."""
    args = _parser().parse_args(argv)
    model_options = [name for name in MODEL_OPTIONS if getattr(args, name) is not None]
    if args.output:
        from eqexp.database.lookup import files_behind

        check_writable(args.output, files_behind(Workspace.find(), args.instance))
    format = _format(args.output, args.format, "lp" if model_options else "csv")
    if model_options and format not in MODEL_FORMATS:
        raise InputError(f"--{model_options[0].replace('_', '-')} needs the format lp or mps")
    if format in ("png", "xlsx") and not args.output and sys.stdout.isatty():
        raise InputError(f"the format {format} needs --output")
    if format in MODEL_FORMATS:
        content, what = _model(args, format)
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


def _model(args: argparse.Namespace, format: str) -> tuple[bytes, str]:
    from eqexp.output.model import first_program, model_file
    from eqexp.records.audit.graph_names import find_instance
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
    settings = with_published_bounds(settings, instance.graph.fingerprint, workspace)
    question, program = first_program(instance.graph, settings, warn)
    constants = f"p = {question.p}" if question.p else f"k = {question.k}"
    constants += f", M = {question.big_m}" if question.big_m else ""
    return model_file(program, format), (
        f"{question.model.name} ({settings.formulation}) of {instance.name} with {constants}; "
        f"{program.variables:,} variables, {program.rows:,} rows"
    )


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
    parser.add_argument("instance", help="a catalog name, a file, or the name of a graph you ran")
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
