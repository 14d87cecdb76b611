"""Short names, which tell the runs of a sweep apart in a narrow column."""

import re

from eqexp.config.job import Job


def run_name(instance: str, job: Job) -> str:
    """Such as `myciel3 M2 MIPFocus=3`."""
    settings = job.settings
    how, told = {
        "model": (settings.model, ("method", "model")),
        "two_stage": (f"{settings.model}+{settings.step2}", ("method", "model", "step2")),
    }.get(settings.method, (settings.method, ("method",)))
    pairs = (pair for pair in map(shortened, job.swept) if pair[0] not in told)
    words = (value if key == "solver" else f"{key}={value}" for key, value in pairs)
    return " ".join([instance, how, *words])


def shortened(override: str) -> tuple[str, str]:
    """Its key and value, without what adds nothing: a prefix, or a sampled number's many digits."""
    key, _, value = override.partition("=")
    if re.fullmatch(r"-?\d+\.\d{9,}(e-?\d+)?", value):
        value = f"{float(value):.4g}"
    return key.lstrip("+").removeprefix("solver.params."), value
