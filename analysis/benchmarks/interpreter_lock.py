"""The part of its time in which one thread of the portfolio holds Python's interpreter lock.

    python analysis/benchmarks/interpreter_lock.py [INSTANCE ...] [--after 5] [--seconds 15]

It needs py-spy, which samples the run from `--after` seconds on. Threads can hold the lock only one
at a time, so a share of s caps the speedup at 1/s. A graph that closes sooner has no figure.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from arguments import parse

from eqexp.output import Table, print_table

INSTANCES = (
    *("DSJC250.1", "DSJC500.9", "DSJC1000.5", "wap03a", "latin_square_10", "gnp3000_0.15_1"),
    *("blocks3000_10_0.3_0.01_1", "planted1000_10_0.1_1", "quadmesh69_71", "gnp20000_0.0005_1"),
)
RATE = 200
RUN = """
import sys, eqexp
eqexp.solve("myciel4")
graph = eqexp.read_graph(sys.argv[1])
print(flush=True)
eqexp.solve(graph, 600, threads=1)
"""


def holders(name, after, seconds):
    """Return how often each file of eqexp held the lock, or None if the run ended first."""
    with (
        subprocess.Popen([sys.executable, "-c", RUN, name], stdout=subprocess.PIPE) as run,
        tempfile.TemporaryDirectory() as folder,
    ):
        run.stdout.readline()
        time.sleep(after)
        stacks = Path(folder) / "stacks"
        options = f"--gil --nonblocking -f raw -r {RATE} -d {seconds} -p {run.pid} -o".split()
        subprocess.run(["py-spy", "record", *options, stacks], capture_output=True, check=False)
        has_ended = run.poll() is not None
        run.kill()
        if has_ended:
            return None
        counts = Counter()
        for line in stacks.read_text().splitlines():
            stack, _, count = line.rpartition(" ")
            own = [frame for frame in stack.split(";") if "eqexp/" in frame] or ["other"]
            counts[own[-1].rpartition("/")[2].partition(":")[0]] += int(count)
        return counts


def main():
    args = parse(__doc__, INSTANCES, after=5, seconds=15)
    if not shutil.which("py-spy"):
        sys.exit("py-spy is not installed; PyPI has it")
    rows = []
    for name in args.instances:
        if (counts := holders(name, args.after, args.seconds)) is None:
            rows.append([name, None, None])
            continue
        percent = round(100 * counts.total() / (RATE * args.seconds), 1)
        rows.append([name, percent, ", ".join(f"{k} {n}" for k, n in counts.most_common(5))])
    print_table(Table(("graph", "percent", "samples"), rows), args.format)


if __name__ == "__main__":
    main()
