"""A program as an LP or MPS file, written by HiGHS."""

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from highspy import HighsStatus

from eqexp._util.plugins import Plugin
from eqexp.errors import EqexpError, InputError
from eqexp.facts import EarlierFact, Refuted, lower_bound
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Notice
from eqexp.methods.ledger.start_bounds import color_range, pose, set_start_bounds
from eqexp.methods.paper.cutting_planes import Separator, rounds
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.methods.renumber import shuffled
from eqexp.methods.run import warm_up
from eqexp.models.model import Goal
from eqexp.models.program import Program
from eqexp.models.registry import load_model
from eqexp.records.record import RunRecord
from eqexp.settings.effects import recorded_settings
from eqexp.settings.schema import Settings
from eqexp.settings.validation import check_fits
from eqexp.solvers.highs import load

MISREAD = re.compile(
    r"\d|e\d|inf|nan|((min|max)(imi[sz]e|imum)?|st|subject|such|bounds?|free|bin(ary|aries)?"
    r"|gen(erals?)?|int(egers?)?|semis?|sos|end|e)?$",
    re.IGNORECASE,
)


def first_program(
    graph: Graph, settings: Settings, warn: Callable[[str], None]
) -> tuple[PosedModel, Program]:
    """Return the first model that a run with these settings would solve, and its program."""

    def listener(event: object) -> None:
        if isinstance(event, Notice):
            warn(event.text)

    check_fits(graph, settings)
    warm_up(settings, listener)
    ledger = Ledger(graph, settings, listener)
    model = load_model(settings.model, settings.plugins, settings.model_params)
    set_start_bounds(ledger)
    k0, k = color_range(ledger)
    problem = pose(ledger)
    if settings.p or model.goal is Goal.DECIDE:
        p = settings.p or lower_bound(ledger.facts, max(k0, len(problem.clique)))
        question = PosedModel.test(model, graph.n, p)
    else:
        question = PosedModel.optimum(model, graph.n, k0, k, settings)
    return question, model.program(problem, question.k, question.big_m)


def recorded_program(
    record: RunRecord, graph: Graph, p: int | None, warn: Callable[[str], None]
) -> tuple[PosedModel, Program]:
    """Build again the first model that a run solved, or its test of p. This imports plug-ins.

    Raises:
        InputError: If the run solved no such model, or its plug-in has been edited since.
        EqexpError: If the model does not come out at the size that the run recorded.
    """
    built = [step for step in record.steps if step.get("variables")]
    step = next((step for step in built if p in (None, step["p"])), None)
    tested = ", ".join(str(each["p"]) for each in built if each["p"])
    if step is None:
        which = f" for p = {p}; it tested {tested or 'no single p'}" if p and built else ""
        raise InputError(f"run {record.run_id} solved no model{which}")
    if p is None and len(built) > 1:
        warn(f"this is the first of its {len(built)} models; --colors chooses a p among {tested}")
    plugins = tuple(_plugins(record, step["model"]))
    settings = replace(recorded_settings(record.settings), plugins=plugins)
    model = load_model(step["model"], plugins, settings.model_params)
    question = PosedModel(model, graph.n, step["k0"], step["k"], step["big_m"], step["p"])
    ledger = _ledger(record, graph, settings)
    program = model.program(pose(ledger), question.k, question.big_m)
    if any(getattr(program, size) != step[size] for size in ("variables", "rows", "nonzeros")):
        raise EqexpError(
            f"cannot build the model of run {record.run_id} again: it had {step['rows']:,} rows"
            f" and {step['nonzeros']:,} nonzeros, and now {program.rows:,} and {program.nonzeros:,}"
        )
    if step.get("cut_rows"):
        *_, last = islice(rounds(Separator(ledger, question, program)), step["cut_rounds"] + 1)
        if last.rows != step["cut_rows"]:
            raise EqexpError(
                f"cannot find the cuts of run {record.run_id} again: it had {step['cut_rows']:,},"
                f" and now there are {last.rows:,}"
            )
        program.add("cut", last.cuts)
    return question, program


def _plugins(record: RunRecord, model: str) -> Iterator[Plugin]:
    """Yield the run's own plug-ins for this model and for its cuts."""
    for stored in record.plugins:
        role, name = stored["role"], stored["name"]
        if role == "cuts" or (role, name) == ("model", model):
            if not stored["digest"]:
                raise InputError(f"{name} was an object in a Python program, and has no file")
            plugin = Plugin.named(role, name, stored["target"], trusted=False)
            if plugin.digest != stored["digest"]:
                raise InputError(f"{plugin.target} has been edited since run {record.run_id}")
            yield plugin


def _ledger(record: RunRecord, graph: Graph, settings: Settings) -> Ledger:
    """Return a ledger with the run's own numbering and clique."""
    ledger = Ledger(graph, settings)
    cliques = [
        EarlierFact(fact, record.run_id)
        for fact in record.parsed_facts()
        if isinstance(fact, Refuted) and (fact.certificate or {}).get("type") == "clique"
    ]
    if settings.renumber is not None:
        ledger, cliques = shuffled(ledger, settings.renumber, None, cliques)
    ledger.take_over(cliques)
    return ledger


def _legal(names: list[str]) -> Iterator[str]:
    """Yield the names as distinct words that no reader takes for a number or a keyword."""
    seen = set()
    for name in names:
        word = name if name.isascii() and name.isidentifier() else re.sub(r"(?a)\W", "_", name)
        if MISREAD.match(word):
            word = f"_{word}"
        while word in seen:
            word += "_"
        seen.add(word)
        yield word


def model_file(program: Program, format: str) -> bytes:
    """Return the program as the content of an lp or mps file."""
    highs = load(program)
    names = program.variable_names()
    if program.offset:  # readers disagree on how a constant is written, so a variable carries it
        highs.changeObjectiveOffset(0)
        highs.addVariable(lb=1, ub=1, obj=program.offset)
        names.append("one")
    for column, name in enumerate(_legal(names)):
        highs.passColName(column, name)
    for row, name in enumerate(_legal(program.row_names())):
        highs.passRowName(row, name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{format}")  # HiGHS goes by the suffix
        status = highs.writeModel(str(path))
        content = path.read_bytes() if status != HighsStatus.kError else b""
    if not content.rstrip().endswith((b"end", b"ENDATA")):  # HiGHS does not notice a full disk
        raise EqexpError(f"could not write the model in {tempfile.gettempdir()}")
    return content
