"""Figures of a comparison, for a paper: `curves` has their numbers, and `draw` their looks."""

KINDS = {
    "anytime": "the bounds over time, with the spread over the seeds",
    "profile": "how often each value is within a factor of the fastest to the best bound",
    "cactus": "how many runs have the best bound by each time",
    "scatter": "each value's time to the best bound against that of a baseline",
    "target": "the share of runs that have reached a target by each time",
    "setting": "the figure against a numeric setting, such as β₀ against M",
}
FORMATS = ("pdf", "svg", "png")


def default_bound(kind: str, key: str) -> str | None:
    """Return the figure to plot if none is named, or None for the one that the runs are after."""
    return "beta0" if kind == "setting" and key.partition(".")[0] == "big_m" else None
