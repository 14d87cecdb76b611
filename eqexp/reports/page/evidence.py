"""The claims on which a graph's best bounds rest."""

from collections.abc import Iterator, Sequence

from eqexp.records.record import Json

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
    """Few claims that rule out every p below `lb`, each p by the strongest evidence there is.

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
    """The claim of the fewest colors; with `stored`, among those whose coloring eqexp has."""
    colored = (c for c in claims if c["kind"] == "colored" and (c["run_id"] or not stored))
    return min(colored, key=lambda claim: (claim["p_to"], _rank(claim)), default=None)


def _rank(claim: Json) -> int:
    return STRONGEST_FIRST.index(claim["evidence"])
