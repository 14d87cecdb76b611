"""Writing a bundle: one sweep as a zip file, laid out as a workspace is, for a referee."""

import re
import shlex
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from eqexp._util.atomic_write import pieces_of, write_atomically
from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.formats.store import load_graph
from eqexp.graphs import catalog
from eqexp.records.audit.anonymize import Anonymizer
from eqexp.records.audit.unpack import SUITE_FILE, names_stored_graph, size_flaw
from eqexp.records.plugin_sources import source_name, stored_sources
from eqexp.records.proofs import Proofs, digests_in, is_left_out
from eqexp.records.provenance import package_versions
from eqexp.records.record import RunRecord, encode, record_file
from eqexp.records.references.bounds import references_file, standing_references
from eqexp.records.references.suites import suite_rows
from eqexp.records.retractions import retractions
from eqexp.records.store import Warn
from eqexp.records.sweeps import SweepRecord
from eqexp.records.trust import is_edited, merged_seal

Member = tuple[str, bytes]  # a path in the bundle, and the file's content

README = """\
# Sweep {sweep_id}

This bundle holds {runs} of eqexp on {graphs}, with records, graphs, proofs and logs.{others}
Names of machines and users, folders and secrets were taken out.

{command}

## Checking it

In an empty folder:

```sh
eqexp merge {file}
eqexp verify
eqexp compare {key} --sweep {sweep_id}
```

None of these runs any code from the bundle. `verify` checks each coloring and certificate, and
looks for a proof of each refutation that is only a solver's word. If one stays unconfirmed, give it
a longer `--time-limit`, or accept it with `--trust-solvers`. No check can show that the times were
measured.

## Repeating it

{plugins}```sh
eqexp rerun {run_id}
```

This repeats one run, on the stored graph. `eqexp sql "SELECT run_id, name FROM runs"` lists them.

## Versions

The runs were made with eqexp {versions}. `requirements.txt` has the other packages, {when}.
"""
PLUGINS = """\
The runs used {names}. The Python code is in `mlruns/plugins/`.
Ask the author for any other program that it calls.
Read the code first, since `rerun` will run it. Then copy it into the current folder:

```sh
{copies}
```

To count a plug-in's refutations as a solver's word, add `trusted=true` to the next command.

"""


def write_bundle(
    workspace: Workspace,
    sweep: SweepRecord,
    runs: Sequence[RunRecord],
    others: Sequence[RunRecord],
    path: Path,
    warn: Warn,
) -> None:
    """Write the bundle, whole or not at all.

    Args:
        runs: The sweep's runs.
        others: The runs that they rest on. These come without their logs and plug-ins.
        warn: Called for each plug-in whose source is missing or had to be changed.

    Raises:
        EqexpError: If a record was edited, a graph or a proof is missing, or the bundle would pass
            the limits of `merge`.
    """
    records = [*runs, *(replace(other, sweep_id=None) for other in others)]
    if edited := next(filter(is_edited, (*runs, *others)), None):
        # A new seal would hide that.
        raise EqexpError(f"the record of run {edited.run_id} was edited after it was written")
    hide = Anonymizer(records, [workspace.root])
    sweep = replace(
        sweep,
        run_ids=[run.run_id for run in runs],
        failures={hide.prose(job): hide.prose(why) for job, why in sweep.failures.items()},
        command=hide.prose(sweep.command),
    )
    sources = dict(_sources(workspace, runs, hide, warn))
    packages = (sweep.packages or package_versions()).items()
    parts = [
        [("README.md", _readme(sweep, runs, len(others), list(sources), path.name).encode())],
        [("requirements.txt", "".join(f"{name}=={x}\n" for name, x in packages).encode())],
        [(f"mlruns/sweeps/{sweep.sweep_id}.json", encode(asdict(sweep)))],
        _records(workspace, records, hide),
        _graphs(workspace, records),
        _references(workspace, records),
        _suites(workspace, runs, hide, warn),
        _proofs(workspace, records),
        _logs(workspace, runs, hide),
        sources.items(),
    ]
    with tempfile.TemporaryDirectory() as folder:
        with ZipFile(draft := Path(folder, "bundle.zip"), "w") as archive:
            for part in parts:
                for name, content in part:
                    member = ZipInfo(name)
                    member.external_attr = 0o644 << 16
                    archive.writestr(member, content, ZIP_DEFLATED)
        with ZipFile(draft) as archive:
            if flaw := size_flaw(archive):
                raise EqexpError(f"merge would refuse this bundle: {flaw}")
        write_atomically(path, pieces_of(draft))


def _records(
    workspace: Workspace, records: Sequence[RunRecord], hide: Anonymizer
) -> Iterator[Member]:
    notes = {note["run_id"]: note for note in retractions(workspace)}
    for record in map(hide.record, records):
        record.seal = merged_seal(record)
        yield f"mlruns/records/{record.run_id}.json", b"".join(record_file(record))
        if note := notes.get(record.run_id):
            note["reason"] = note.get("reason") and hide.prose(str(note["reason"]))
            yield f"mlruns/retractions/{record.run_id}.json", encode({"format_version": 1} | note)


def _graphs(workspace: Workspace, records: Sequence[RunRecord]) -> Iterator[Member]:
    for fingerprint, record in {record.fingerprint: record for record in records}.items():
        name = f"{fingerprint}.col.gz"
        if load_graph(fingerprint, workspace.graphs):
            yield f"mlruns/graphs/{name}", (workspace.graphs / name).read_bytes()
        elif not catalog.by_fingerprint(fingerprint):
            raise EqexpError(f"the graph of run {record.run_id} is missing from {workspace.graphs}")


def _references(workspace: Workspace, records: Sequence[RunRecord]) -> Iterator[Member]:
    """Runs may have started from the entered bounds for their graphs, and tables show them."""
    graphs = {record.fingerprint for record in records}
    if references := [x for x in standing_references(workspace) if x.fingerprint in graphs]:
        yield "mlruns/references/references.json", references_file(references)


def _suites(
    workspace: Workspace, runs: Sequence[RunRecord], hide: Anonymizer, warn: Warn
) -> Iterator[Member]:
    """Yield each own suite whose graphs the sweep has all run, since its command may name it."""
    lines: dict[str, str] = {}
    for run in runs:
        entry = catalog.by_fingerprint(run.fingerprint)
        graph = catalog.NamedGraph(run.instance, run.fingerprint, run.n, run.m)
        lines[run.fingerprint] = entry.name if entry else f'"{graph.pinned_name}"'
    suites = defaultdict(list)
    for row in suite_rows(workspace, warn, write=False):
        suites[row["suite"]].append(lines.get(row["fingerprint"], ""))
    for name, graphs in suites.items():
        file = f"instances/suites/{name}.txt"
        is_sent = name not in catalog.SUITES and hide.prose(name) == name
        if is_sent and re.fullmatch(SUITE_FILE, file) and all(map(names_stored_graph, graphs)):
            yield file, "".join(f"{line}\n" for line in graphs).encode()


def _proofs(workspace: Workspace, records: Sequence[RunRecord]) -> Iterator[Member]:
    proofs = Proofs.of(workspace)
    for digest, record in {x: each for each in records for x in digests_in(each)}.items():
        if proof := proofs.intact(record, digest):
            yield f"mlruns/proofs/{digest}.gz", proof
        elif not is_left_out(record, digest):
            raise EqexpError(f"run {record.run_id}: its proof {digest}.gz is missing or altered")


def _logs(workspace: Workspace, runs: Sequence[RunRecord], hide: Anonymizer) -> Iterator[Member]:
    for run in runs:
        for log in sorted((workspace.logs / run.run_id).glob("*.log")):
            if log.is_file() and not log.is_symlink():
                text = hide.prose(log.read_text("utf-8", "replace"))
                yield f"mlruns/logs/{run.run_id}/{log.name}", text.encode()


def _sources(
    workspace: Workspace, runs: Sequence[RunRecord], hide: Anonymizer, warn: Warn
) -> Iterator[Member]:
    with_distinct_plugins = {encode(run.plugins): run for run in runs}.values()
    files = dict(file for run in with_distinct_plugins for file in stored_sources(workspace, run))
    kept = {name.partition("/")[0] for name in files}
    lost = (x["name"] for run in runs for x in run.plugins if source_name(x) not in kept)
    for name in dict.fromkeys(lost):
        warn(f"the source of {name} was not kept with its runs; send it along yourself")
    if any((workspace.logs / run.run_id / "program.log").exists() for run in runs):
        warn("a bundle does not hold the programs that `external` ran; send them along yourself")
    for name, path in files.items():
        source = path.read_bytes().decode(errors="surrogateescape")
        if (cleaned := hide.code(source)) != source:
            warn(f"a path, a name or a secret was taken out of mlruns/plugins/{name} in the bundle")
        yield f"mlruns/plugins/{name}", cleaned.encode(errors="surrogateescape")


def _readme(
    sweep: SweepRecord, runs: Sequence[RunRecord], others: int, sources: Sequence[str], file: str
) -> str:
    plugins = ""
    if folders := dict.fromkeys("/".join(name.split("/")[:3]) for name in sources):
        plugins = PLUGINS.format(
            names=", ".join(dict.fromkeys(x["name"] for run in runs for x in run.plugins)),
            copies="\n".join(f"cp -R {folder}/. ." for folder in folders),
        )
    command = "Its command was not recorded. `eqexp show RUN` prints the settings of each run."
    if sweep.command:
        command = f"It was made by:\n\n```\n{sweep.command}\n```"
    keys = [key for key in sweep.keys if key != "seed"] or sweep.keys or ["KEY"]
    return README.format(
        sweep_id=sweep.sweep_id,
        runs=count(len(runs), "run"),
        graphs=count(len({run.fingerprint for run in runs}), "graph"),
        others=f"\nIt also has {count(others, 'record')} that they rest on." if others else "",
        command=command,
        file=shlex.quote(file),
        key=shlex.quote(keys[0]),
        plugins=plugins,
        run_id=next((run for run in runs if run.plugins), runs[0]).run_id,
        versions=" and ".join(sorted({run.code_version for run in runs})),
        when="as the sweep began" if sweep.packages else "as the bundle was written",
    )
