"""The keys that a job's config may have, and what to say of any other."""

from eqexp.errors import InputError
from eqexp.methods.keys import METHOD_KEYS
from eqexp.reading.tables.layout import OPTIONS
from eqexp.tracking.record import Json
from eqexp.words import nearest

KEYS = {
    *METHOD_KEYS,
    *("instance", "suite", "input_format", "memory_limit"),
    *(f"input.{option}" for option in OPTIONS),
    *("objective", "rerun", "experiment_name"),
}
GROUPS = sorted(key.removesuffix(".name") for key in KEYS if key.endswith(".name"))
CONSTANT_M = "big_m names a rule for M; to give M itself, write big_m=constant big_m.value={}"


def flatten(config: Json) -> Json:
    flat: Json = {}
    for key, node in config.items():
        if isinstance(node, dict) and key not in KEYS:
            flat |= {f"{key}.{part}": value for part, value in node.items()}
        else:
            flat[key] = node
    return flat


def check_keys(values: Json) -> None:
    """A key that was added with a plus, or in a file, would change nothing."""
    for key in sorted(values.keys() - KEYS, key=str):
        if key == "big_m" and type(values[key]) is int:
            raise InputError(CONSTANT_M.format(values[key]))
        if key in GROUPS:
            raise InputError(
                f"{key} is a config group: in a file, write {in_defaults(key, values[key])}"
            )
        raise unknown_key(str(key))


def in_defaults(group: str, choice: object) -> str:
    return f"`- override /{group}: {choice}` under `defaults:`"


def unknown_key(key: str) -> InputError:
    if key.startswith("experiment."):
        return InputError("the experiment's file must begin with the line `# @package _global_`")
    names = sorted(known.removesuffix(".name") for known in KEYS)
    meant = " or ".join(name for name in names if name.endswith(f".{key}"))
    if key.lower().replace("_", "") in ("m", "bigm"):
        hint = CONSTANT_M.format("…")
    elif key in GROUPS:
        hint = "the primary config lacks this group among its defaults"
    elif guess := meant or nearest(key, set(names) - {key}):
        hint = f"did you mean {guess}?"
    else:
        hint = f"`eqexp run --help` lists the settings; a solver's own is +solver.params.{key}=…"
    return InputError(f"unknown setting {key!r}; {hint}")
