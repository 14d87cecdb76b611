"""What the benchmarks that make tracked runs share."""

import csv
import subprocess
import sys
from pathlib import Path


def read_targets(instances):
    """The rows of targets.csv: those of these graphs, or else all."""
    with Path(__file__).with_name("targets.csv").open() as file:
        rows = list(csv.DictReader(file))
    if unknown := set(instances) - {row["instance"] for row in rows}:
        sys.exit(f"targets.csv has no bound for {', '.join(sorted(unknown))}")
    return [row for row in rows if not instances or row["instance"] in instances]


def run(settings, *flags):
    """`eqexp run`, with its output kept apart from the benchmark's table."""
    overrides = [f"{key}={value}" for key, value in settings.items()]
    command = [sys.executable, "-m", "eqexp", "run", *flags, *overrides]
    subprocess.run(command, check=True, stdout=sys.stderr)
