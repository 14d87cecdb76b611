"""Another workspace's solver's word cannot be checked, but the question can be asked again here."""

from collections.abc import Callable

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.methods.events import Event, Notice
from eqexp.methods.settings import Settings
from eqexp.tracking.judge import Judge
from eqexp.verify.verdict import Verdict

SECONDS = 10.0  # for each number of colors


class SecondOpinion:
    """Runs the built-in portfolio, whatever model, solver or plug-in a record names."""

    def __init__(
        self, graph: Graph, judge: Judge, seconds: float | None, notify: Callable[[str], None]
    ) -> None:
        self._graph, self._judge, self._notify = graph, judge, notify
        self._seconds = seconds or SECONDS
        self._tried: set[int] = set()
        self._colored: set[int] = set()

    def on(self, fact: Refuted) -> Verdict | None:
        """Verified if every p of its range is refuted here too, failed if one is colored."""
        while (p := self._judge.first_open(fact)) and p not in self._tried:
            self._try(p)
        if colored := next(filter(fact.covers, self._colored), None):
            return Verdict("failed", f"a search here found a coloring with p = {colored}")
        return None if p else Verdict("verified")

    def _try(self, p: int) -> None:
        from eqexp.methods.run import run_method, warm_up

        self._tried.add(p)
        settings = Settings(method="auto", p=p, time_limit=self._seconds)
        warm_up(settings, self._hear)
        ledger = run_method(self._graph, settings)
        self._colored |= ledger.colored
        self._judge.refuted += [fact for fact in ledger.facts if isinstance(fact, Refuted)]

    def _hear(self, event: Event) -> None:
        if isinstance(event, Notice):
            self._notify(event.text)
