"""From a sweep's overrides to those of single jobs."""

from collections.abc import Sequence

from hydra.core.override_parser.types import IntervalSweep, Override

from eqexp.config.internals import BasicSweeper
from eqexp.errors import InputError


def combinations(overrides: list[Override]) -> list[list[str]]:
    """The grid. For the same key, the last override counts."""
    for override in overrides:
        if override.is_interval_sweep():
            raise InputError(
                f"{override.input_line} needs a sweeper that draws values: add"
                " hydra/sweeper=optuna, or list the values, or give a range(…)"
            )
    return BasicSweeper.split_arguments(overrides, None)[0]


def probes(overrides: list[Override]) -> list[list[str]]:
    """What can be checked before a sweeper draws: each choice and each end, one key at a time."""
    options = {override.get_key_element(): _values(override) for override in overrides}
    first = {key: values[0] for key, values in options.items()}
    changes = [{key: value} for key, values in options.items() for value in values[1:]]
    return [[f"{k}={v}" for k, v in (first | change).items()] for change in [{}, *changes]]


def _values(override: Override) -> Sequence[str]:
    if not override.is_sweep_override():
        return [override.get_value_element_as_str()]
    if isinstance(interval := override.value(), IntervalSweep):
        return [str(interval.start), str(interval.end)]
    if not (values := list(override.sweep_string_iterator())):
        raise InputError(f"{override.input_line} has no values")
    return [values[0], values[-1]] if override.is_range_sweep() else values
