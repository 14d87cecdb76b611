"""Each value against a baseline: the mean difference over the graphs, its interval and a test."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
from scipy import stats

from eqexp._util.messages import count
from eqexp.records.record import Json
from eqexp.reports.comparison.matching import by_graph
from eqexp.reports.comparison.result import ASSUMED, Comparison, typed
from eqexp.reports.wording import listed
from eqexp.tables import Figure, Marked, Table

ALPHA = 0.05
RESAMPLES = 9999
ESTIMATES = ("difference", "ci_low", "ci_high")
TESTS = ("p_value", "p_holm")
COLUMNS = ("graphs", "wins", "ties", "losses", *ESTIMATES, *TESTS)


class Against:
    def __init__(self, comparison: Comparison, baseline: str) -> None:
        comparison.require_runs()
        self._comparison, self.baseline = comparison, comparison.usable_value(baseline)
        measure, fields = comparison.measure, by_graph(comparison.matching.contests).values()
        means = {
            value: np.array([fmean(measure.of(e.run.row) for e in f[value]) for f in fields])
            for value in comparison.usable_values
        }
        others = [value for value in means if value != self.baseline]
        # Rounded, or equal means of thirds would differ in their last bit and get ranks.
        differences = np.round([means[value] - means[self.baseline] for value in others], 12)
        p_values = list(map(signed_rank_test, differences))
        self.rows: dict[str, Json] = {
            value: {"graphs": 0} for value in comparison.rows if value != self.baseline
        }
        figures = zip(differences, intervals(differences), p_values, holm(p_values), strict=True)
        for value, (each, (low, high), p_value, p_holm) in zip(others, figures, strict=True):
            self.rows[value] = {
                "graphs": len(each),
                "wins": int(np.sum(measure.sign * each > 0)),
                "ties": int(np.sum(each == 0)),
                "losses": int(np.sum(measure.sign * each < 0)),
                "difference": float(each.mean()) + 0.0,
                **{"ci_low": low, "ci_high": high, "p_value": p_value, "p_holm": p_holm},
                "assumed": sum(comparison.rows[v]["assumed"] for v in (value, self.baseline)),
            }

    def data(self) -> Table:
        key = self._comparison.key
        rows = (row | {key: typed(value)} for value, row in self.rows.items())
        return Table.from_dicts((key, *COLUMNS, "assumed"), rows)

    def for_people(self) -> Table:
        comparison, lines = self._comparison, []
        for value, row in self.rows.items():
            line = row | {comparison.short_key: value}
            if row["graphs"]:
                line |= {name: comparison.figure(row[name]) for name in ESTIMATES}
                line |= {name: Figure(f"{row[name]:.3g}") for name in TESTS}
                doubt = ASSUMED * bool(row["assumed"])
                line["difference"] = Marked(comparison.figure(row["difference"]), doubt)
            lines.append(line)
        return Table.from_dicts((comparison.short_key, *COLUMNS), lines)

    def notes(self) -> list[str]:
        comparison = self._comparison
        better = "above" if comparison.measure.sign > 0 else "below"
        return [
            f"Over {comparison.scope}, on {comparison.measure.title}: difference is the value's"
            f" mean less that of {comparison.key}={self.baseline}, so {better} 0 is better. Wins,"
            " ties and losses are against that value alone.",
            f"ci_low to ci_high is a {1 - ALPHA:.0%} bootstrap interval over the graphs. p_value is"
            " from Wilcoxon's two-sided signed-rank test, and p_holm is corrected for testing"
            f" {count(len(comparison.usable_values) - 1, 'value')}.",
            *self._too_few(),
            *comparison.conditions(),
            *comparison.warnings(),
        ]

    def _too_few(self) -> Iterator[str]:
        """Even if n graphs all agree, the exact two-sided p is 2/2ⁿ."""
        tested = {value: row for value, row in self.rows.items() if row["graphs"]}
        needed = math.floor(math.log2(2 * len(tested) / ALPHA)) + 1
        graphs = next(iter(tested.values()))["graphs"]
        undecided = {value: row for value, row in tested.items() if row["p_holm"] >= ALPHA}
        few = [value for value, row in undecided.items() if row["wins"] + row["losses"] < needed]
        needs = f"p_holm below {ALPHA} takes at least {needed} graphs on which the values differ"
        if few and graphs < needed:
            yield (
                f"Too few graphs to conclude anything: there {'is' if graphs == 1 else 'are'}"
                f" {graphs}, and a {needs}. The interval is unreliable too. More seeds do not help."
            )
        elif few:
            yield f"Too few graphs to conclude anything about {listed(few)}: a {needs}."


def signed_rank_test(differences: np.ndarray) -> float:
    """Zeros are dropped here, or SciPy would count them in choosing its normal approximation."""
    differing = differences[differences != 0]
    return float(stats.wilcoxon(differing).pvalue) if len(differing) > 1 else 1.0


def intervals(differences: np.ndarray) -> list[tuple[float | None, float | None]]:
    """For each row, a percentile interval of its mean. The same data give the same interval."""
    if differences.shape[1] < 2:
        return [(None, None)] * len(differences)
    found = stats.bootstrap(
        (differences,),
        np.mean,
        axis=1,
        n_resamples=RESAMPLES,
        batch=max(1, 2_000_000 // differences.size),
        confidence_level=1 - ALPHA,
        method="percentile",
        rng=np.random.default_rng(0),
    )
    return [(low, high) for low, high in np.round(found.confidence_interval, 12).T.tolist()]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which SciPy lacks."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.minimum(1, np.maximum.accumulate(scaled))
    return [float(p) for p in adjusted[np.argsort(order)]]
