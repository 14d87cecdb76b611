"""A run's settings in two parts: its value of the compared key, and the conditions it ran under."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eqexp.reports.comparison.runs import DERIVED, UNSET, Run, is_within

Details = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Entry:
    run: Run
    value: str
    conditions: Mapping[str, str]

    def differences(self, other: "Entry") -> list[str]:
        """The conditions that are not the same, and that have an effect on both runs."""
        return [
            key
            for key in sorted({*self.conditions, *other.conditions})
            if self.conditions.get(key) != other.conditions.get(key)
            and self.run.feels(key)
            and other.run.feels(key)
        ]


def entries_for(key: str, runs: Sequence[Run]) -> list[Entry]:
    """What lies below a key, as big_m.value does, belongs to its value unless it was swept too."""
    variants = defaultdict(set)
    for run in runs:
        variants[run.settings.get(key)].add(_details(run, key))
    crossed = len(variants) > 1 and len(set(map(frozenset, variants.values()))) == 1

    def entry(run: Run) -> Entry:
        name, details = run.settings.get(key), _details(run, key)
        words = [
            f"{setting.removeprefix(f'{key}.')}={value}"
            for setting, value in details
            if not crossed and (len(variants[name]) > 1 or not setting.endswith(".plugin"))
        ]
        conditions = {
            setting: value
            for setting, value in run.settings.items()
            # What counts is the solver that was used, however it was asked for.
            if not is_within(setting, key) and setting != "solver" and run.feels(setting)
        }
        value = " ".join([name, *words] if name else words) or UNSET
        return Entry(run, value, conditions | (dict(details) if crossed else {}))

    return list(map(entry, runs))


def _details(run: Run, key: str) -> Details:
    below = (name for name in run.settings if name.startswith(f"{key}.") and name not in DERIVED)
    return tuple((name, run.settings[name]) for name in sorted(below))
