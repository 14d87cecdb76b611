"""How a run ended, in plain words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress

from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.cli.terminal import duration, tell
from eqexp.facts import Fact, Refuted, best_coloring, ceil_div, lower_bound
from eqexp.methods.portfolio.answers import ColorCounts, FewestColors, prove_answer, ranges_text
from eqexp.records.audit.standing import Standings, beta0_caveat, lb_star_caveat
from eqexp.records.migrations import has_failed
from eqexp.records.record import RunRecord
from eqexp.settings.schema import least_colors

_ENDINGS = {
    "finished": "finished in",
    "time_limit": "reached its time limit after",
    "interrupted": "was interrupted after",
    "failed": "failed after",
}
_SHOWN_CONFLICTS = 50
_HOW = {
    "optimal": "the optimum",
    "root": "the root node's bound",
    "bound": "the solver's bound",
    "lp": "the LP's bound",
}


def verdict(lb: int, ub: int) -> str:
    """Return the bounds in words, such as "between 5 and 7 colors"."""
    return f"optimal: {count(ub, 'color')}" if lb == ub else f"between {lb} and {ub} colors"


def _verdict_on_p(record: RunRecord, p: int, certificates: Sequence[Refuted]) -> str:
    coloring = f"equitable coloring with {count(p, 'color')}"
    return {
        "colored": f"colored: there is an {coloring}",
        "refuted": f"refuted: there is no {coloring}",
        "unknown": f"unknown: an {coloring} was neither found nor ruled out",
    }["refuted" if lower_bound(certificates, p) > p else record.status_of_p(p)]


def _fewest_colors(record: RunRecord) -> FewestColors | None:
    """Return the answer of a run with min_colors or max_class_size, or None."""
    asked = (record.settings.get(key) for key in ("min_colors", "max_class_size"))
    least = least_colors(record.n, *asked)
    return FewestColors.of(record.parsed_facts(), least) if least else None


def _spectrum(record: RunRecord) -> ColorCounts | None:
    if record.settings.get("spectrum") and type(degree := record.summary.get("max_degree")) is int:
        return ColorCounts.of(record.parsed_facts(), min(degree, record.n))
    return None


def verified_facts(record: RunRecord) -> list[Fact]:
    """Return the record's facts that count, and whose evidence the checker has passed."""
    standings = Standings(Workspace.find())
    return list(compress(record.parsed_facts(), standings.verified(record, standings.of(record))))


def proves_answer(record: RunRecord, facts: Sequence[Fact]) -> bool:
    """Return whether the facts give the run's lower bound, or its answer about the p asked for."""
    fewest = _fewest_colors(record)
    return prove_answer(
        facts,
        record.parsed_facts(),
        record.lb or 1,
        p=record.settings.get("p"),
        least=fewest.least if fewest else None,
        spectrum=bool(record.settings.get("spectrum")),
    )


def print_run(
    record: RunRecord, headline: str | None = None, certificates: Sequence[Refuted] = ()
) -> None:
    """Print a run's answer, what it rests on, and how the run ended.

    `headline` replaces the verdict of a run that asks for χ_eq or for one p. `certificates` may
    prove what the run itself has on a solver's word.
    """
    p, answer = record.settings.get("p"), list(_bound_lines(record, certificates))
    if fewest := _fewest_colors(record):
        headline, *answer = _fewest_lines(record, fewest, certificates)
    elif counts := _spectrum(record):
        headline, *answer = _spectrum_lines(counts)
    elif headline is None and p is not None:
        headline = _verdict_on_p(record, p, certificates)
    elif headline is None:
        headline = verdict(record.lb, record.ub) if record.lb and record.ub else "no bounds"
    tell(f"{record.instance} ({record.n:,} vertices, {record.m:,} edges): {headline}")
    for line in (
        *_model_lines(record, lower_bound(certificates)),
        *answer,
        *_balance_lines(record),
        *_unchecked_lines(record),
        *_unproved_lines(record, certificates),
        *_start_lines(record),
    ):
        tell(f"  {line}")
    if record.status == "running":
        tell(f"  Run {record.run_id} is still running.")
    else:
        tell(f"  Run {record.run_id} {_ending(record)} {duration(record.wall_seconds)}.")


def _fewest_lines(
    record: RunRecord, fewest: FewestColors, certificates: Sequence[Refuted]
) -> Iterator[str]:
    """Yield the headline, then the details. Only the last may read as a bound on χ_eq."""
    size, least, found = record.settings.get("max_class_size"), fewest.least, fewest.coloring
    is_by_size = size and ceil_div(record.n, size) == least
    rule = f"classes of at most {size:,}" if is_by_size else f"at least {count(least, 'color')}"
    if not found:
        yield f"with {rule}, no coloring was found"
    elif fewest.is_optimal:
        yield f"with {rule}, the fewest is {count(found.p, 'color')}"
    else:
        yield f"with {rule}, the fewest is between {fewest.lb} and {found.p} colors"
    if found:
        sizes = ranges_text(sorted({record.n // found.p, ceil_div(record.n, found.p)}))
        yield f"A coloring has {count(found.p, 'color')}, in classes of size {sizes}."
    if is_by_size and least > 1:
        yield f"With fewer than {least} colors, a class would be too large."
    if refuted := range(least, fewest.lb):
        certified = [fact for fact in record.parsed_facts() if fact.evidence == "certificate"]
        is_certified = lower_bound([*certified, *certificates], least) >= fewest.lb
        ground = "proved" if is_certified else "a solver's word"
        yield f"There is no equitable coloring with p = {ranges_text(refuted)}: {ground}."
    if record.lb and record.ub:
        bounds = f"= {record.ub}" if record.lb == record.ub else f"is {record.lb} to {record.ub}"
        yield f"This is not a search for χ_eq, which allows any number of colors: χ_eq {bounds}."


def _spectrum_lines(counts: ColorCounts) -> Iterator[str]:
    """Yield the headline, then the details."""
    threshold = f"the threshold is {counts.threshold or 'still open'}"
    yield f"{verdict(counts.lb, counts.ub)}, and {threshold}"
    yield f"Colored: p = {ranges_text(counts.colored)}, and every greater p up to n."
    for name, values in (("Refuted", counts.refuted), ("Open", counts.open)):
        if values:
            yield f"{name}: p = {ranges_text(values)}."


def _built_on(record: RunRecord) -> list[str]:
    """The ids of the runs that a run with start=best began from."""
    return [run_id for run_id in (record.summary.get("built_on") or "").split(",") if run_id]


def _ending(record: RunRecord) -> str:
    if has_failed(record):
        return _ENDINGS["failed"]
    limit = record.settings.get("work_limit")
    if record.status != "time_limit" or not limit:
        return _ENDINGS[record.status]
    if record.summary.get("out_of_work"):
        return f"ended at its work limit of {limit:g} after"
    work = record.summary.get("work") or 0
    return f"was cut short by the time limit, at {work:.1f} of its {limit:g} units of work, after"


def _start_lines(record: RunRecord) -> Iterator[str]:
    if earlier := _built_on(record):
        yield f"It built on {'run' if len(earlier) == 1 else 'runs'} {', '.join(earlier)}."
    elif record.settings.get("start") == "best":
        yield "There was no earlier run to build on."


def print_conflicts(p: int, conflicts: Sequence[tuple[str, str]]) -> None:
    """Print the first pairs of neighbors that share one of the p classes."""
    tell(f"The best {count(p, 'equal group')} found, with {count(len(conflicts), 'conflict')}:")
    for first, second in conflicts[:_SHOWN_CONFLICTS]:
        tell(f"  {first} and {second}")
    if len(conflicts) > _SHOWN_CONFLICTS:
        tell(f"  … and {len(conflicts) - _SHOWN_CONFLICTS:,} more, which --json lists")


def _balance_lines(record: RunRecord) -> Iterator[str]:
    """Say how few colors would do with classes of any size, if that beats the run's answer."""
    proper, p = record.summary.get("proper_colors"), record.settings.get("p")
    if type(proper) is not int or not record.ub or _fewest_colors(record):
        return
    without = f"with classes of any size, {count(proper, 'color')} would do"
    if p is not None:
        if proper <= p and record.status_of_p(p) != "colored":
            yield f"Balance has a cost: {without}."
    elif (extra := record.ub - proper) > 0 and record.lb == record.ub:
        yield f"Balance costs at least {count(extra, 'color')}: {without}."
    elif extra > 0:
        yield f"Balance costs {count(extra, 'color')} so far: {without}."


def _model_lines(record: RunRecord, certified_lb: int) -> Iterator[str]:
    summary = record.summary
    if used := Counter((s["model"], s["solver"]) for s in record.steps if s["solver"]):
        uses = (
            f"{model} on {solver}" + (f" ({times} times)" if times > 1 else "")
            for (model, solver), times in used.items()
        )
        yield f"Models: {', '.join(uses)}."
    if cut := [step for step in record.steps if step.get("cut_rounds") is not None]:
        rows, rounds = (sum(step[key] for step in cut) for key in ("cut_rows", "cut_rounds"))
        yield f"Cuts: {count(rows, 'row')} in {count(rounds, 'round')}."
    if summary.get("lp_bound") is not None:
        before = record.steps[0].get("lp_before_cuts")
        without = "" if before is None else f", and {before:.6g} without the cuts"
        yield f"The LP relaxation has the value {summary['lp_bound']:.6g}{without}."
    if summary.get("beta0") is not None:
        how = _HOW.get(summary.get("beta0_how", ""), "a bound")
        meaning = "the largest class has at most so many vertices"
        caveat = _unless_proved(beta0_caveat(record, certified_lb))
        yield f"β₀ = {summary['beta0']} ({how}): {meaning}{caveat}."
    if summary.get("lb_star") is not None:
        yield f"LB* = {summary['lb_star']}{_unless_proved(lb_star_caveat(record, certified_lb))}."


def _unless_proved(caveat: str | None) -> str:
    return f", which does not count: it holds only if {caveat}" if caveat else ""


def _unchecked_lines(record: RunRecord) -> Iterator[str]:
    certified = [f for f in record.parsed_facts() if isinstance(f, Refuted) and f.certificate]
    has_proof = certified and proves_answer(record, certified)
    if has_proof and not proves_answer(record, verified_facts(record)):
        yield f"`eqexp verify {record.run_id}` has yet to check the proof."


def _unproved_lines(record: RunRecord, certificates: Sequence[Refuted]) -> Iterator[str]:
    p = record.settings.get("p")
    if p is not None and record.status_of_p(p) == "unknown" and lower_bound(certificates, p) == p:
        refuting = (f for f in record.parsed_facts() if isinstance(f, Refuted) and f.covers(p))
        if fact := next(refuting, None):
            why = "the plug-in is not trusted"
            yield f"{fact.technique} rules it out, which does not count: {why}."
    for technique, reason in record.declined.items():
        if technique in record.settings.get("techniques", ()):
            yield f"{technique} declined: {reason}."


def _bound_lines(record: RunRecord, certificates: Sequence[Refuted]) -> Iterator[str]:
    if record.lb is None or record.ub is None:
        return
    facts, source = record.parsed_facts(), f"taken from bounds={record.settings.get('bounds')}"
    certified = [f for f in (*facts, *certificates) if isinstance(f, Refuted) and f.certificate]
    refuted = [f for f in facts if isinstance(f, Refuted) and f.evidence != "untrusted"]
    for proofs, ground in ((certified, "proved by"), (refuted, "a solver's word, from")):
        if record.lb > 1 and lower_bound(proofs) >= record.lb:
            last = next(f for f in proofs if f.covers(record.lb - 1))
            why = f" ({last.why_uncertified})" if last.why_uncertified else ""
            yield f"Lower bound {record.lb}: {ground} {last.technique}{why}."
            break
    else:
        if record.lb > 1:
            yield f"Lower bound {record.lb}: rests on a bound {source}."
    if (best := best_coloring(facts)) and best.p == record.ub:
        yield f"Upper bound {record.ub}: proved by a coloring from {best.technique}."
    elif record.ub == record.settings.get("published_ub"):
        yield f"Upper bound {record.ub}: {source}."
    else:
        yield f"Upper bound {record.ub}: the greatest degree plus 1, which always suffices."
