"""Copy the run records behind the best bounds into analysis/published/, which ships with eqexp.

    python analysis/publish.py [--experiment table1 ...] [--prune]

The runs come from the workspace and from what is already published. Only catalog graphs are taken.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.database.database import Database
from eqexp.errors import EqexpError
from eqexp.records.audit.anonymize import Anonymizer
from eqexp.records.proofs import Proofs, digests_in, is_intact, is_left_out, save_proof
from eqexp.records.record import Json, RunRecord, read_record, write_record
from eqexp.records.store import published_folder, run_id_of

MAX_PUBLISHED_PROOF_BYTES = 2_000_000


def runs_behind(facts: Sequence[Json], lb: int) -> set[str]:
    """Few runs that give one graph's bounds, with a certificate for every p that has one.

    Among equally good facts the first in `facts` is taken.
    """
    colorings = [fact for fact in facts if fact["kind"] == "colored"]
    chosen = {min(colorings, key=lambda fact: fact["p_to"])["run_id"]} if colorings else set()
    refutations = [fact for fact in facts if fact["kind"] == "refuted"]
    for usable in ([f for f in refutations if f["evidence"] == "certificate"], refutations):
        for p in range(lb - 1, 0, -1):  # the run with the last word often has the others too
            covering = [fact for fact in usable if fact["p_from"] <= p <= fact["p_to"]]
            if covering and not any(fact["run_id"] in chosen for fact in covering):
                chosen.add(min(covering, key=lambda fact: fact["p_from"])["run_id"])
    return chosen


def choose(database: Database, experiments: Sequence[str]) -> set[str]:
    catalog = "fingerprint IN (SELECT fingerprint FROM instances WHERE suite IS NOT NULL)"
    if disputed := database.table(f"SELECT instance FROM conflicts WHERE {catalog}").rows:
        raise EqexpError(f"resolve the conflict on {disputed[0][0]} before publishing")
    eligible = f"{catalog} AND status <> 'running' AND NOT retracted AND standing = 'ok'"
    facts = defaultdict(list)
    for fact in database.dicts(
        f"""SELECT facts.* FROM facts JOIN (FROM all_runs WHERE {eligible}) USING (run_id)
            ORDER BY lb DESC, ub, found_at"""
    ):
        facts[fact["fingerprint"]].append(fact)
    chosen: set[str] = set()
    for fingerprint, lb in database.table("SELECT fingerprint, lb FROM leaderboard").rows:
        chosen |= runs_behind(facts[fingerprint], lb)
    for name in experiments:
        sql = f"SELECT run_id FROM all_runs WHERE {eligible} AND experiment = ?"
        if not (rows := database.table(sql, [name]).rows):
            raise EqexpError(f"no run belongs to the experiment {name!r}")
        chosen.update(run_id for (run_id,) in rows)
    for run_id, certified in database.table(
        f"""SELECT run_id, json_extract_string(settings, '$.certifies[*]') FROM all_runs
            WHERE {eligible} AND method = 'certify'"""
    ).rows:
        if chosen.intersection(certified):
            chosen.add(run_id)
    return chosen


def publish_proofs(record: RunRecord, proofs: Proofs, folder: Path) -> set[Path]:
    """Copy the small ones. For the others, the record says to find them again."""
    written = set()
    for digest in digests_in(record):
        proof = proofs.find(record, digest)
        if not (is_intact(proof, digest) or is_left_out(record, digest)):
            raise EqexpError(f"run {record.run_id}: its proof {digest}.gz is missing or altered")
        if proof is None or len(proof) > MAX_PUBLISHED_PROOF_BYTES:
            record.proofs[digest] = None
        else:
            save_proof(folder, proof)
            written.add(folder / f"{digest}.gz")
    return written


def publish(workspace: Workspace, target: Path, experiments: Sequence[str], prune: bool) -> str:
    folders = {"workspace": workspace.records, "published": published_folder()}
    with Database(workspace) as database:
        chosen = choose(database, experiments)
        files = dict(database.table("SELECT run_id, file FROM internal.records").rows)
    written = set()
    for run_id in chosen:
        origin, _, name = files[run_id].partition("/")
        record = read_record(folders[origin] / name)
        record = Anonymizer([record], [workspace.root]).record(record)
        written |= publish_proofs(record, Proofs.of(workspace), target / "proofs")
        written.add(path := target / f"{record.instance}@{run_id}.json.gz")
        write_record(record, path)
    for path in set(target.rglob("*.gz")) - written:
        if prune or run_id_of(path) in chosen:
            path.unlink()
    sizes = [path.stat().st_size for path in target.rglob("*.gz")]
    return (
        f"{len(chosen)} runs chosen; {target} holds {len(sizes)} files, {sum(sizes) / 1e6:.2f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--experiment", action="append", default=[], help="take its runs too")
    parser.add_argument("--prune", action="store_true", help="delete published runs not chosen now")
    parser.add_argument("--to", type=Path, default=published_folder(), metavar="FOLDER")
    options = parser.parse_args()
    try:
        print(publish(Workspace.find(), options.to, options.experiment, options.prune))
    except EqexpError as error:
        sys.exit(f"publish: {error}")


if __name__ == "__main__":
    main()
