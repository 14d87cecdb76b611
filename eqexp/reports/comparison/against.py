"""Each value against a baseline: the differences over the graphs, an interval and a test."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from eqexp._util.messages import count
from eqexp.output import Figure, Marked, Table
from eqexp.records.record import Json
from eqexp.reports.comparison.result import ASSUMED, AVERAGED, Comparison, described
from eqexp.reports.notes import listed

ALPHA = 0.05
COUNTS = ("graphs", "wins", "ties", "losses")
INTERVAL = ("ci_low", "ci_high")
ESTIMATES = ("difference", "median", *INTERVAL)
TESTS = ("p_value", "p_holm")


class Against:
    """The difference of each value from a baseline, with an interval and a test.

    Raises:
        InputError: If the baseline has no run that can be compared.
    """

    def __init__(self, comparison: Comparison, baseline: str) -> None:
        comparison.require_runs()
        self._comparison, self.baseline = comparison, comparison.usable_value(baseline)
        self.rows = {
            (part, value): self._row(part, value)
            for part in comparison.parts
            for value in part.rows
            if value != self.baseline
        }
        self._tested = {label: row for label, row in self.rows.items() if row["graphs"]}
        p_values = [row["p_value"] for row in self._tested.values()]
        for row, p_holm in zip(self._tested.values(), holm(p_values), strict=True):
            row["p_holm"] = p_holm

    def _row(self, part: Comparison, value: str) -> Json:
        if value not in part.usable_values:
            return {"graphs": 0}
        ahead = leads(part, value, self.baseline)
        row = {
            "graphs": len(ahead),
            "wins": int(np.sum(ahead > 0)),
            "ties": int(np.sum(ahead == 0)),
            "losses": int(np.sum(ahead < 0)),
            "p_value": signed_rank_test(ahead),
            "assumed": sum(part.rows[v]["assumed"] for v in (value, self.baseline)),
        }
        return row | self._estimates(part, value)

    def _estimates(self, part: Comparison, value: str) -> Json:
        """Return the size of the difference, on the graphs where both have a finite figure."""
        both = ((scores[value], scores[self.baseline]) for scores in part.scores)
        pairs = [
            (own.mean, base.mean) for own, base in both if own.is_complete and base.is_complete
        ]
        if not pairs:
            return dict.fromkeys(ESTIMATES) | {"averaged": 0}
        measure = part.measure
        # Noise is no difference.
        pairs = [(own if measure.lead(own, base) else base, base) for own, base in pairs]
        own, base = np.transpose(pairs)
        differences = np.round(own - base, 12)
        low, high = median_interval(differences)
        return {
            "averaged": len(pairs),
            "difference": round(measure.mean(own) - measure.mean(base), 12) + 0.0,
            "median": float(np.median(differences)) + 0.0,
            "ci_low": low,
            "ci_high": high,
        }

    def data(self) -> Table:
        """Return the table for programs, with every column and exact values."""
        labels = (self._comparison.key, *self._comparison.other_keys)
        details = ("assumed", "median", "averaged")
        rows = (row | part.labels(value) for (part, value), row in self.rows.items())
        return Table.from_dicts((*labels, *COUNTS, "difference", *INTERVAL, *TESTS, *details), rows)

    def for_people(self) -> Table:
        """Return the table without the statistics for which there are too few graphs."""
        comparison, lines = self._comparison, []
        for (part, value), row in self.rows.items():
            line: Json = row | part.setting | {comparison.short_key: value}
            if row["graphs"]:
                line |= {name: comparison.measure.shown(row[name]) for name in ESTIMATES}
                line |= {name: Figure(f"{row[name]:.3g}") for name in TESTS}
                for name in ("difference", "p_holm"):
                    line[name] = Marked(line[name], ASSUMED if row["assumed"] else "")
            lines.append(line)
        columns = [comparison.short_key, *comparison.other_keys, *COUNTS]
        columns += ["averaged", "difference"] if self._averages_fewer else ["difference"]
        if any(row["graphs"] >= graphs_for(ALPHA) for row in self.rows.values()):
            columns += ["median", *INTERVAL, *TESTS]
        return Table.from_dicts(columns, lines)

    @property
    def _averages_fewer(self) -> bool:
        return any(row["averaged"] < row["graphs"] for row in self._tested.values())

    @property
    def graphs_needed(self) -> int:
        """On so many graphs two values must differ, or no p_holm can be significant."""
        return graphs_for(ALPHA / len(self._tested))

    def notes(self, *, explain: bool) -> list[str]:
        """Return the caption and the warnings, and with `explain` the method too."""
        comparison = self._comparison
        lines = [comparison.caption(self.baseline)]
        if explain:
            lines += self._method()
        if self._averages_fewer:
            lines.append(AVERAGED)
        return [*lines, *self._too_few(), *comparison.warnings(explain=explain)]

    def _method(self) -> list[str]:
        return [
            f"difference is the {self._comparison.kind_of_mean} over the graphs, less the"
            " baseline's. Wins, ties and losses are against the baseline alone.",
            f"ci_low to ci_high is a {1 - ALPHA:.0%} interval for the median; there is none on"
            f" fewer than {graphs_for(ALPHA)} graphs. p_value is from Wilcoxon's two-sided"
            f" signed-rank test, and p_holm is corrected for {count(len(self._tested), 'test')}.",
            *self._comparison.conditions(),
        ]

    def _too_few(self) -> Iterator[str]:
        few = [
            f"{value} {described(part.setting)}".strip()
            for (part, value), row in self._tested.items()
            if row["p_holm"] >= ALPHA and row["wins"] + row["losses"] < self.graphs_needed
        ]
        if few:
            yield (
                f"Too few graphs to conclude anything about {listed(few)}: the values must differ"
                f" on at least {self.graphs_needed}."
            )


def leads(comparison: Comparison, value: str, other: str) -> np.ndarray:
    """Return on each graph how far a value is ahead of another.

    A failure or a missing figure is a greater loss than any between two figures.
    """
    ahead = np.array([scores[value].lead(scores[other]) for scores in comparison.scores], float)
    most = np.abs(ahead[np.isfinite(ahead)]).max(initial=0)
    return np.asarray(np.clip(ahead, -2 * most - 1, 2 * most + 1))


def graphs_for(p_value: float) -> int:
    """Return the fewest graphs that can give a smaller p. If all n agree, p is 2/2ⁿ."""
    return math.floor(math.log2(2 / p_value)) + 1


def signed_rank_test(differences: np.ndarray) -> float:
    """Return the p-value of Wilcoxon's two-sided test.

    Zeros are dropped first, or SciPy would count them in choosing its normal approximation.
    """
    differing = differences[differences != 0]
    return float(stats.wilcoxon(differing).pvalue) if len(differing) > 1 else 1.0


def median_interval(differences: np.ndarray) -> tuple[float | None, float | None]:
    """Return the sign test's interval for the median, or None twice if there are too few values.

    It holds for every distribution. No interval for the mean does: a rare large gain, which is
    common among graphs, may be missing from the sample.
    """
    low, high = np.asarray(stats.quantile_test(differences).confidence_interval(1 - ALPHA)) + 0.0
    return (None, None) if math.isnan(low) else (float(low), float(high))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values with Holm's step-down correction, which SciPy lacks.

    >>> holm([0.01, 0.25])
    [0.02, 0.25]
    """
    order = np.argsort(p_values)
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.minimum(1, np.maximum.accumulate(scaled))
    return [float(p) for p in adjusted[np.argsort(order)]]
