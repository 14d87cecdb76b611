"""Figures of a comparison, for a paper: `curves` has their numbers, and `draw` their looks."""

KINDS = {
    "anytime": "the bounds over time, with the spread over the seeds",
    "profile": "how often each value is within a factor of the fastest to the best bound",
    "cactus": "how many runs have the best bound by each time",
    "scatter": "each value's time to the best bound against that of a baseline",
    "target": "the share of runs that have reached a target by each time",
}
FORMATS = ("pdf", "svg", "png")
