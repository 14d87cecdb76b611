"""What `record=True` and `eqexp.sweep` add to a tiny run, in a new workspace with MLflow on."""

import os
import statistics
import tempfile
import time

from arguments import parse

import eqexp
from eqexp.output import Table, render

SETTINGS = {"method": "auto", "threads": 1}


def seconds_of(function, *arguments, **settings):
    began = time.perf_counter()
    function(*arguments, **SETTINGS, **settings)
    return time.perf_counter() - began


def main():
    options = parse(__doc__, graph="queen5_5", runs=20)
    graph, seeds = eqexp.load(options.graph), range(options.runs + 1)
    rows = []
    with tempfile.TemporaryDirectory() as home:
        os.environ["EQEXP_HOME"] = home
        for record in (False, True):
            first, *later = (seconds_of(eqexp.run, graph, record=record, seed=x) for x in seeds)
            rows.append((f"run, record={record}", first, statistics.mean(later), max(later)))
        first = seconds_of(eqexp.sweep, instance=graph, experiment_name="first")
        for label in ("sweep", "sweep, resumed"):
            whole = seconds_of(eqexp.sweep, instance=graph, seed=seeds, experiment_name="timed")
            rows.append((label, first, whole / len(seeds), None))
            first = None
    rounded = [(label, *(x and round(x, 3) for x in times)) for label, *times in rows]
    columns = ("call", "first_seconds", "mean_seconds_after", "most_seconds_after")
    print(render(Table(columns, rounded), options.format))


if __name__ == "__main__":
    main()
