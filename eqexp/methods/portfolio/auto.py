"""`method=auto`: refutation and search side by side, until the bounds meet."""

import math
from collections.abc import Callable
from functools import partial

from eqexp._util.plugins import find
from eqexp._util.work_meter import Meter
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Declined, Notice, Summary
from eqexp.methods.ledger.proper_coloring import report_proper_coloring
from eqexp.methods.portfolio import least_conflicts
from eqexp.methods.portfolio.boards import Boards
from eqexp.methods.portfolio.plugin_guard import guarded
from eqexp.methods.portfolio.scheduler import Member, Portfolio
from eqexp.methods.portfolio.spectrum import color_with_at_least, decide_every_p
from eqexp.search import Board, Skip, Work
from eqexp.settings.schema import least_colors
from eqexp.techniques import Side, Technique
from eqexp.techniques.coloring.local_search import offer_greedy
from eqexp.techniques.coloring.rebalance import quick_coloring
from eqexp.techniques.registry import resolve


def run_auto(ledger: Ledger) -> None:
    """Run the portfolio until the ledger's question is answered, or a limit is reached."""
    graph, settings = ledger.graph, ledger.settings
    if ledger.best is None:
        ledger.add(quick_coloring(graph, settings.seed, ledger.work_left / 10))
    named = resolve(settings.techniques, settings.plugins, settings.without)
    spent = {f"{what}_{x.name}": 0.0 for what in ("seconds", "work") for x in named}
    search = partial(_search, ledger, named, spent)
    if settings.spectrum:
        ledger.tell(Summary({"max_degree": graph.max_degree}))
        is_open = decide_every_p(ledger, search)
    else:
        least = least_colors(graph.n, settings.min_colors, settings.max_class_size) or 1
        color_with_at_least(ledger, least)
        boards = Boards(ledger, range(least, graph.n + 1))
        search(boards)
        is_open = bool(boards.main.open)
        _report_fewest_proper(ledger, boards.main)
    timed_out = is_open and ledger.is_at_limit and not ledger.goal_reached
    ledger.tell(Summary({**spent, "timed_out": timed_out}))
    if any(fact.evidence == "untrusted" for fact in ledger.facts) and ledger.start_lb > ledger.lb:
        ledger.tell(Summary({"lb_star": ledger.start_lb, "lb_star_assumed": True}))


def _report_fewest_proper(ledger: Ledger, board: Board) -> None:
    if ledger.remaining and ledger.ub > len(board.clique):  # the search may have needed none
        with Meter().counting():  # no part of the run's work
            board.shared(offer_greedy)
    if (color := board.fewest_proper()) is not None:
        report_proper_coloring(ledger, color.tolist())


def _search(
    ledger: Ledger, named: list[Technique], spent: dict[str, float], boards: Boards
) -> None:
    """Run the techniques on the boards, and add their seconds and work to `spent`."""
    settings = ledger.settings
    chosen = [technique.configured(settings.params.get(technique.name)) for technique in named]
    members = [member for technique in chosen for member in _members(technique, ledger, boards)]
    accounts = {member.name: member.account for member in reversed(members)}  # not of variants
    for technique in chosen:
        if technique.name in accounts and technique.prepares_for in accounts:
            accounts[technique.name].prepares_for = accounts[technique.prepares_for]
    minimizers = []
    if settings.least_conflicts and settings.p is not None:
        work = least_conflicts.least_conflicts(
            ledger, boards.main, settings.p, least_conflicts.Params()
        )
        minimizers = [Member(least_conflicts.NAME, 8.0, [work])]

    def is_done() -> bool:
        return boards.is_over or (boards.are_settled and all(each.finished for each in minimizers))

    def on_error(member: Member, error: Exception) -> None:
        """After a lack of memory or a lost process, the others can still find a good coloring."""
        is_resource = isinstance(error, MemoryError | OSError)
        if not is_resource or find(settings.plugins, "technique", member.name):
            raise error
        if ledger.deadline > -math.inf:  # else Ctrl-C has reached the technique's own process
            cause = "out of memory" if isinstance(error, MemoryError) else error
            ledger.fail(f"{member.name} failed: {cause}")
            ledger.tell(Notice(f"{member.name} has died; the other techniques go on"))

    def on_skip(member: Member, skip: Skip) -> None:
        ledger.tell(Declined(member.name, f"at p = {skip.p}, {skip.reason}"))

    portfolio = Portfolio(
        minimizers + members, ledger.meter, boards.record, is_done, on_error, on_skip
    )
    portfolio.run(settings.threads)
    for member in members:
        spent[f"seconds_{member.name}"] += member.seconds
        spent[f"work_{member.name}"] += member.account.spent
        if member.was_timed:
            ledger.mark_unrepeatable(f"{member.name} does not count its work")


def _members(technique: Technique, ledger: Ledger, boards: Boards) -> list[Member]:
    settings, name = ledger.settings, technique.name
    is_plugin = find(settings.plugins, "technique", name)
    graph = ledger.graph.copy() if is_plugin else ledger.graph
    if reason := technique.declines(graph):
        ledger.tell(Declined(name, str(reason)))
        return []
    tasks = [(technique.share_on(graph), technique.work), *technique.variants]
    board = boards.for_plugin() if is_plugin else boards.main
    copies = range(settings.threads if technique.is_random else 1)

    def begun(work: Callable[[Board], Work]) -> Work:
        return board.while_wanted(guarded(work, board, name) if is_plugin else work(board))

    started = [(share, [begun(work) for _ in copies]) for share, work in tasks]
    if settings.certify and technique.certifies and technique.proves & Side.LOWER and not is_plugin:
        started.append((tasks[0][0], [boards.certifying(technique.work)]))
    return [Member(name, *task, technique.delay, bool(is_plugin)) for task in started]
