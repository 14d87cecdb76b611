"""What the report says about each graph: its history, its evidence and its files."""

import base64
import gzip
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from eqexp import __version__
from eqexp._util.workspace import Workspace
from eqexp.database.database import Database
from eqexp.database.load import Inputs
from eqexp.errors import EqexpError
from eqexp.graphs.graph import Graph
from eqexp.output.coloring import coloring_file
from eqexp.records.proofs import Proofs, digests_in
from eqexp.records.record import Json, RunRecord, encode, read_record, record_file
from eqexp.reports import leaderboard

QUERIES = {
    # Of the steps by which one run improved a bound, the last speaks for all.
    "history": """
        SELECT fingerprint, side, value, source, year, found_at, run_id, evidence, technique
        FROM internal.history WHERE scope = 'all'
        QUALIFY lead(source) OVER (PARTITION BY fingerprint, side ORDER BY turn)
                IS DISTINCT FROM source
        ORDER BY turn""",
    # `spent` is the computing time that had gone into the graph when the bound was found.
    "progress": """
        WITH clock AS (
            SELECT run_id, sum(wall_seconds) OVER (
                PARTITION BY fingerprint ORDER BY started_at, run_id
            ) - wall_seconds AS before
            FROM all_runs WHERE NOT retracted
        )
        SELECT fingerprint, side, value, found_at, technique, run_id,
               round(before + coalesce(seconds, 0), 3) AS spent
        FROM own_bound_history
        JOIN clock USING (run_id)
        JOIN (SELECT run_id, found_at, min(seconds) AS seconds FROM facts GROUP BY ALL)
            USING (run_id, found_at)
        ORDER BY found_at""",
    "published": """
        SELECT fingerprint, source, year, side, value, basis FROM literature
        QUALIFY row_number() OVER (
            PARTITION BY fingerprint, source, year, side
            ORDER BY if(side = 'lower', -value, value), basis DESC
        ) = 1""",
    "waiting": """
        SELECT fingerprint, run_id, kind, p_from, p_to, evidence FROM unchecked_facts
        QUALIFY row_number() OVER (
            PARTITION BY run_id, kind, kind = 'refuted' AND p_from > 1
            ORDER BY if(kind = 'colored', p_to, -p_to)
        ) = 1
        ORDER BY kind DESC, p_to, run_id""",
    "conflicts": "SELECT fingerprint, colored_by, p, refuted_by FROM conflicts",
}
_GROUND = ("first", "p_to", "evidence", "source", "run_id", "technique", "type", "verified")


MOST_BYTES = 5_000_000  # for all files together, as the page holds them
MOST_PROOF_BYTES = 100_000


class Downloads:
    """Makes the colorings and certificates that a reader can save from the report."""

    def __init__(self, database: Database, workspace: Workspace) -> None:
        folders = Inputs(workspace).folders
        files = database.table("SELECT run_id, origin, file FROM internal.records").rows
        self._paths = {run_id: folders[origin] / Path(file).name for run_id, origin, file in files}
        self._proofs = Proofs.of(workspace)
        self._read = lru_cache(maxsize=4)(read_record)

    def fact(self, claim: Json) -> Json:
        """Return the stored fact behind a claim, with its colors or its certificate."""
        for fact in self._read(self._paths[claim["run_id"]]).facts:
            alike = all(fact[key] == claim[key] for key in ("kind", "p_from", "p_to", "evidence"))
            if alike and datetime.fromisoformat(fact["found_at"]) == claim["at"]:
                return fact
        raise EqexpError(f"run {claim['run_id']} changed while the report was written; try again")

    def coloring(self, claim: Json) -> Json | None:
        """Return the claim's coloring as a packed CSV file, or None if it is malformed."""
        record = self._read(self._paths[claim["run_id"]])
        if len(colors := self.fact(claim)["colors"]) != record.n:
            return None  # eqexp verify names such a record, and the rest of the page is good
        vertices = Graph.from_edges(record.n, [], record.vertex_labels())
        content = coloring_file(record.instance, vertices, colors, "csv")
        return {"value": claim["p_to"], "gzip": _packed(content)}

    def certificate(self, graph: Json, claims: Sequence[Json]) -> Json:
        """Return a packed run record that has only these refutations, and names no machine."""
        facts = list(map(self.fact, claims))
        lb, moment = claims[-1]["p_to"] + 1, facts[-1]["found_at"]
        record = RunRecord(
            run_id=hashlib.sha256(encode([graph["fingerprint"], facts])).hexdigest()[:16],
            name=f"{graph['instance']} lower bound {lb}",
            status="finished",
            started_at=moment,
            ended_at=moment,
            **{key: graph[key] for key in ("instance", "fingerprint", "n", "m")},
            code_version=__version__,
            lb=lb,
            facts=facts,
        )
        record = self._proofs.standalone(record)
        # A large proof would crowd out the other files, and eqexp verify can find it again.
        small = {d: text for d, text in record.proofs.items() if len(text) <= MOST_PROOF_BYTES}
        record.proofs = dict.fromkeys(digests_in(record)) | small
        return {"value": lb, "gzip": _packed(b"".join(record_file(record)))}


def describe(database: Database, downloads: Downloads, rows: Sequence[Json]) -> list[Json]:
    """Return the leaderboard's rows, each with its evidence and a list for each of QUERIES."""
    lists = {name: _by_graph(database, sql) for name, sql in QUERIES.items()}
    claims = _by_graph(database, STANDING_CLAIMS)
    graphs: list[Json] = [
        row
        | {"instance": name}
        | {"better_lb": leaderboard.better_lb(row), "better_ub": leaderboard.better_ub(row)}
        | {key: found[row["fingerprint"]] for key, found in lists.items()}
        | _grounds(row, claims[row["fingerprint"]], downloads)
        for row, name in zip(rows, leaderboard.display_names(rows), strict=True)
    ]
    drop_the_largest(g[file] for g in graphs for file in ("certificate", "coloring") if g[file])
    return graphs


def _by_graph(database: Database, sql: str) -> dict[str, list[Json]]:
    grouped = defaultdict(list)
    for row in database.dicts(sql):
        grouped[row.pop("fingerprint")].append(row)
    return grouped


def _grounds(row: Json, claims: Sequence[Json], downloads: Downloads) -> Json:
    usable = [claim for claim in claims if claim["verified"] or not row["lb_verified"]]
    chain = list(refutations(usable, row["lb"]))
    for claim in chain:
        if claim["evidence"] == "certificate":
            claim["type"] = downloads.fact(claim)["certificate"].get("type")
    certified = list(takewhile(lambda claim: claim["evidence"] == "certificate", chain))
    best, stored = best_colored(claims), best_colored(claims, stored=True)
    return {
        "lb_grounds": [{key: claim.get(key) for key in _GROUND} for claim in chain],
        "ub_grounds": [{key: best.get(key) for key in _GROUND}] if best else [],
        "certificate": downloads.certificate(row, certified) if certified else None,
        "coloring": downloads.coloring(stored) if stored else None,
    }


STRONGEST_FIRST = ("certificate", "solver", "literature")

# A checked coloring always stands. Any other claim falls when an opposite claim overlaps it.
STANDING_CLAIMS = """
SELECT * FROM internal.first_claims claim
WHERE (kind = 'colored' AND evidence = 'certificate') OR NOT EXISTS (
    SELECT 1 FROM internal.first_claims other
    WHERE other.fingerprint = claim.fingerprint AND other.kind <> claim.kind
      AND other.p_from <= claim.p_to AND claim.p_from <= other.p_to
)
ORDER BY "at", source
"""


def refutations(claims: Sequence[Json], lb: int) -> Iterator[Json]:
    """Yield few claims that rule out every p below `lb`, each by the strongest evidence.

    Each gains `first`, the least p that it is needed for.
    """
    p = 1
    while p < lb:
        covering = (c for c in claims if c["kind"] == "refuted" and c["p_from"] <= p <= c["p_to"])
        best = min(
            covering, key=lambda claim: (_rank(claim), -claim["p_to"], not claim["verified"])
        )
        yield best | {"first": p}
        p = best["p_to"] + 1


def best_colored(claims: Sequence[Json], *, stored: bool = False) -> Json | None:
    """Return the claim of the fewest colors; with `stored`, of those whose coloring is here."""
    colored = (c for c in claims if c["kind"] == "colored" and (c["run_id"] or not stored))
    return min(colored, key=lambda claim: (claim["p_to"], _rank(claim)), default=None)


def _rank(claim: Json) -> int:
    return STRONGEST_FIRST.index(claim["evidence"])


def drop_the_largest(files: Iterable[Json]) -> None:
    """Empty the largest files until the rest fit MOST_BYTES. The page names what it lacks."""
    total = 0
    for file in sorted(files, key=lambda file: len(file["gzip"])):
        total += len(file["gzip"])
        if total > MOST_BYTES:
            file["gzip"] = None


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, mtime=0)).decode()
