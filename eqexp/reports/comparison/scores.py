"""Who is ahead on a graph, and how soon a run had a figure."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from eqexp.records.record import Json
from eqexp.reports.comparison.matching import Contest, EntriesByValue, Entry
from eqexp.reports.comparison.measures import SECONDS, Measure
from eqexp.reports.comparison.runs import ComparedRun

OUTCOMES = ("wins", "ties", "losses")
NEVER = math.inf


class Score:
    """One value's result on one graph, over its seeds.

    A failed run loses the graph. Next, fewer missing figures win, then more infeasible models, and
    last the better mean of the other runs.
    """

    def __init__(self, measure: Measure, entries: Sequence[Entry]) -> None:
        self.measure, self.runs = measure, [entry.run.row for entry in entries]
        figures = [measure.of(run) for run in self.runs]
        finite = [figure for figure in figures if math.isfinite(figure)]
        self.failed = any(run["failed"] for run in self.runs)
        self.is_assumed = any(map(measure.is_assumed, self.runs))
        self.is_complete = len(finite) == len(figures)
        self.mean = measure.mean(finite) if finite else 0.0
        self.missing, self.infeasible = figures.count(measure.worst), figures.count(-measure.worst)

    def lead(self, other: "Score") -> float:
        """Return how far it is ahead: 0 for a tie, and infinite unless the means decide."""
        if self._rank != other._rank:
            return math.inf if self._rank > other._rank else -math.inf
        return 0 if self.failed else self.measure.lead(self.mean, other.mean)

    @property
    def _rank(self) -> tuple[int, int, int]:
        return (-1, 0, 0) if self.failed else (0, -self.missing, self.infeasible)


Scores = dict[str, Score]  # on one graph, by value


def scores_of(measure: Measure, by_value: EntriesByValue) -> Scores:
    """Return each value's score on one graph."""
    return {value: Score(measure, entries) for value, entries in by_value.items()}


def leaders(scores: Scores) -> set[str]:
    """Return the values that share the lead on a graph. One with a failed run never does."""
    sound = {value: score for value, score in scores.items() if not score.failed}
    best = None
    for score in sound.values():
        if best is None or score.lead(best) > 0:
            best = score
    return {value for value, score in sound.items() if best and score.lead(best) >= 0}


def complete(graphs: Iterable[Scores]) -> list[Scores]:
    """Return the graphs on which every run has a finite figure. Only these enter a mean."""
    return [scores for scores in graphs if all(score.is_complete for score in scores.values())]


def totals(graphs: Sequence[Scores]) -> dict[str, Json]:
    """Return each value's wins, ties, losses and means. Each graph counts once.

    If an assumed figure leads on a graph, the outcomes there begin with "assumed_".
    """
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for scores in graphs:
        best = leaders(scores)
        doubt = "assumed_" if any(scores[value].is_assumed for value in best) else ""
        top = "wins" if len(best) == 1 else "ties"
        for value in scores:
            tallies[value][doubt + (top if value in best else "losses")] += 1
    averaged = complete(graphs)
    return {
        value: _means([scores[value] for scores in graphs], [s[value] for s in averaged]) | tally
        for value, tally in tallies.items()
    }


def _means(scores: Sequence[Score], averaged: Sequence[Score]) -> Json:
    measure = scores[0].measure
    runs = {run["run_id"]: run for score in scores for run in score.runs}.values()
    seconds = [SECONDS.mean([run["wall_seconds"] for run in score.runs]) for score in scores]
    solvers = {name for run in runs if run["solver"] for name in run["solver"].split("+")}
    return {
        "runs": len(runs),
        "graphs": len(scores),
        "closed": sum(any((run["lb"] or 1) == run["ub"] for run in s.runs) for s in scores),
        "bound": measure.mean([score.mean for score in averaged]) if averaged else None,
        "averaged": len(averaged),
        "seconds": SECONDS.mean(seconds),
        "at_limit": sum(run["status"] == "time_limit" and not run["failed"] for run in runs),
        "failed": sum(run["failed"] for run in runs),
        "assumed": sum(map(measure.is_assumed, runs)),
        "solver_used": "+".join(sorted(solvers)) or None,
    }


@dataclass(frozen=True)
class Timer:
    """Measures what runs spent until they had a figure. That is NEVER for one that did not."""

    measure: Measure  # one that has changes
    clock: Literal["seconds", "work", "nodes"]

    @classmethod
    def of(cls, measure: Measure, runs: Sequence[Json]) -> "Timer":
        """Return the timer of a cost itself, or else of the work if all runs had a work limit."""
        if measure.name == "nodes":
            return cls(measure.timed, "nodes")
        counted = runs and all(run["work_limit"] and run["work"] is not None for run in runs)
        return cls(measure.timed, "work" if counted and measure is not SECONDS else "seconds")

    def to(self, target: float, run: ComparedRun) -> float:
        """Return the moment from which on the run's figure was at least as good as the target."""
        if run.row["failed"]:
            return NEVER
        moment = NEVER
        for change in reversed(self.measure.changes(run.row)):
            if self.measure.lead(change.value, target) < 0:
                break
            moment = (
                run.row["nodes"] if self.clock == "nodes" else getattr(change, self.clock)
            ) or 0
        return moment

    def best_of(self, entries: Sequence[Entry]) -> float:
        """Return the best final figure of the entries."""
        return self.measure.best([self.measure.of(entry.run.row) for entry in entries])

    def to_best(self, rivals: Sequence[Entry]) -> list[float]:
        """Return each entry's time to the best figure that any of them reached."""
        target = self.best_of(rivals)
        return [self.to(target, entry.run) for entry in rivals]

    def speeds(self, contests: Sequence[Contest]) -> dict[str, Json]:
        """Return for each value how many runs reached their contest's best figure, and how soon."""
        times: dict[str, dict[ComparedRun, float]] = defaultdict(dict)
        for contest in contests:
            for entry, time in zip(contest, self.to_best(contest), strict=True):
                times[entry.value][entry.run] = max(time, times[entry.value].get(entry.run, 0))
        medians = {value: median(of_runs.values()) for value, of_runs in times.items()}
        return {
            value: {
                "reached": sum(time < NEVER for time in times[value].values()),
                f"{self.clock}_to_best": round(middle, 6) if middle < NEVER else None,
            }
            for value, middle in medians.items()
        }

    @property
    def shortest(self) -> float:
        """In a plot, a shorter time is noise, and counts as this one."""
        return 1 if self.clock == "nodes" else 0.01

    @property
    def unit(self) -> str:
        """The heading of a column of these times."""
        return "time" if self.clock == "seconds" else self.clock

    @property
    def spent(self) -> str:
        """What is counted, in a sentence."""
        return "counted work" if self.clock == "work" else self.clock

    @property
    def best(self) -> str:
        """What the times are to, in a few words."""
        names = {"decided": "an answer for p", "gap": "the least gap", "finished": "an answer"}
        return names.get(self.measure.name, f"the best {self.measure.heading}")
