"""What a run can establish about a graph, and the bounds that follow.

Equitable colorability is not monotone in p, so a run yields facts about particular values of p.
The upper bound is the least colored p; the lower bound is the least p that no fact refutes.
"""

from __future__ import annotations

import gzip
import hashlib
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from eqexp._util import notebook_html

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from eqexp.graphs.graph import Graph

Certificate = dict[str, Any]
MAX_PROOF_BYTES = 100_000_000  # before compression
TOO_LONG = f"its proof would pass {MAX_PROOF_BYTES // 10**6} MB"
# Rounding a bound too generously can only weaken it, so this is far above any solver's tolerance.
DUAL_TOLERANCE = 1e-3
Evidence = Literal["certificate", "solver", "untrusted"]


def ceil_div(a: int, b: int) -> int:
    """Return ⌈a/b⌉ without rounding errors."""
    return -(-a // b)


@dataclass(frozen=True)
class Colored:
    """The graph has an equitable coloring with exactly p classes.

    Attributes:
        colors: The color of each vertex, from 1 to p.
        technique: The name of what found it.
    """

    colors: tuple[int, ...] = field(repr=False)  # 1…p, one per vertex
    technique: str

    @classmethod
    def from_classes(cls, class_of: ArrayLike, technique: str) -> Colored:
        """Build the fact from a class for each vertex. The classes may have any numbers.

        >>> Colored.from_classes([7, 0, 7, 0], "mine").colors
        (2, 1, 2, 1)
        """
        import numpy as np  # reading records must not pay for NumPy

        from eqexp.graphs.graph import ranked

        ranks = ranked(np.asarray(class_of))[1].astype(np.int64, copy=False)
        return cls(tuple((ranks + 1).tolist()), technique)

    @cached_property
    def p(self) -> int:
        """The number of colors."""
        return max(self.colors)

    @property
    def evidence(self) -> Evidence:
        """Always "certificate", since a coloring is its own proof."""
        return "certificate"

    @property
    def verified(self) -> bool:
        """Always true, since a run checks each coloring before it hands it on."""
        return True

    def copy(self) -> Colored:
        """Return the same fact, with its colors in a tuple of their own."""
        return Colored(tuple(self.colors), self.technique)

    def __repr__(self) -> str:
        return f"Colored(p={self.p}, technique={self.technique!r})"

    def _repr_html_(self) -> str:
        caption = f"{self.p} colors, found by {self.technique}"
        return notebook_html.classes_table(caption, classes_of(enumerate(self.colors, 1)))


@dataclass(frozen=True)
class Refuted:
    """No p from p_from to p_to, both included, has an equitable coloring.

    Without a `certificate`, the fact rests on the word of its `technique`.

    Raises:
        ValueError: If the range is empty or starts below 1.
    """

    p_from: int
    p_to: int
    technique: str
    certificate: Certificate | None = field(default=None, repr=False)
    trusted: bool = field(default=True, repr=False)  # false for the bare word of a user's plug-in
    # The gzipped file that the certificate names, if it names one and the file is at hand.
    proof: bytes | None = field(default=None, repr=False, compare=False)
    why_uncertified: str | None = field(default=None, repr=False, compare=False)
    # Whether the checker has passed the certificate in this run. It is not stored with the fact.
    verified: bool = field(default=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 1 <= self.p_from <= self.p_to:
            raise ValueError(f"cannot refute the range {self.p_from} to {self.p_to}")

    @property
    def evidence(self) -> Evidence:
        """What the fact rests on: "certificate", a "solver", or an "untrusted" plug-in."""
        if self.certificate is not None:
            return "certificate"
        return "solver" if self.trusted else "untrusted"

    def copy(self) -> Refuted:
        """Return the same fact, with a certificate of its own."""
        # deepcopy takes seconds for a million weights.
        return replace(self, certificate=pickle.loads(pickle.dumps(self.certificate)))

    def covers(self, p: int) -> bool:
        """Return whether the fact refutes p."""
        return self.p_from <= p <= self.p_to

    def __repr__(self) -> str:
        claim = f"p_from={self.p_from}, p_to={self.p_to}, technique={self.technique!r}"
        return f"Refuted({claim}, evidence={self.evidence!r}, verified={self.verified})"


Fact = Colored | Refuted


@dataclass(frozen=True)
class EarlierFact:
    """A fact of another run, from which this one goes on."""

    fact: Fact
    run_id: str


def needs_replay(certificate: object) -> bool:
    """Return whether the certificate is too slow to check while it is recorded or merged."""
    quick = ("clique", "mycielski", "bipartition", "counting", "join")
    return certificate is not None and not (
        isinstance(certificate, dict) and certificate.get("type") in quick
    )


def classes_of(colored: Iterable[tuple[Any, int]]) -> list[list[Any]]:
    """Return the vertices of each color, from pairs of a vertex and its color."""
    classes: dict[int, list[Any]] = {}
    for vertex, color in colored:
        classes.setdefault(color, []).append(vertex)
    return [classes[color] for color in sorted(classes)]


def clique_certificate(vertices: Iterable[int]) -> Certificate:
    """Return the certificate for a clique. Its vertices count from 0 here, and from 1 there."""
    return {"type": "clique", "vertices": sorted(int(v) + 1 for v in vertices)}


def clique_refutation(clique: Sequence[int]) -> Refuted:
    """Return the fact that a clique of at least two vertices needs as many colors."""
    return Refuted(1, len(clique) - 1, "clique", clique_certificate(clique))


def weight_certificate(weights: Iterable[int]) -> Certificate:
    """Return the certificate for vertex weights whose sum p stable classes cannot carry."""
    return {"type": "weights", "weights": [int(weight) for weight in weights]}


def mycielski_certificate(layers: Iterable[int], image: Iterable[int]) -> Certificate:
    """An edge-preserving map from an iterated generalized Mycielskian of K₂ into the graph.

    A step with r layers turns a graph of t vertices into one of r·t + 1: vertex v of layer i is
    i·t + v, and the apex comes last. `image` is 0-based here and 1-based in the certificate.
    """
    return {
        "type": "mycielski",
        "layers": [int(count) for count in layers],
        "map": [int(v) + 1 for v in image],
    }


def with_proof(fact: Refuted, steps: bytes | str) -> Refuted:
    """Return the fact with a proof file, which its certificate names by its SHA-256.

    If `steps` is a text, it says why there is no proof. The fact then loses its certificate, as it
    does if the proof is too long.
    """
    if isinstance(steps, str) or len(steps) > MAX_PROOF_BYTES:
        why = steps if isinstance(steps, str) else TOO_LONG
        return replace(fact, certificate=None, why_uncertified=why)
    proof = gzip.compress(steps, compresslevel=6 if len(steps) < 5_000_000 else 1, mtime=0)
    named = {"proof": hashlib.sha256(proof).hexdigest(), "bytes": len(proof)}
    return replace(fact, certificate=(fact.certificate or {}) | named, proof=proof)


def coloring_flaw(graph: Graph, colors: Sequence[int]) -> str | None:
    """Return why `colors` is no equitable coloring with the colors 1…p, or None if it is one."""
    import numpy as np

    if len(colors) != graph.n:
        return f"it colors {len(colors)} vertices and the graph has {graph.n}"
    try:  # bytes() takes only integers below 256, and reads them five times as fast as NumPy
        color = np.frombuffer(bytes(tuple(colors)), np.uint8)
    except (TypeError, ValueError):
        color = np.asarray(colors)
    if color.shape != (graph.n,) or color.dtype.kind not in "iu" or isinstance(colors[0], bool):
        return "its colors are not all integers"
    if color.min() < 1 or color.max() > graph.n:
        return f"it has a color outside 1 to {graph.n}"
    clashes = graph.edges_within(color)
    if len(clashes):
        u, v = clashes[0]
        return f"the neighbors {u + 1} and {v + 1} both have color {color[u]}"
    sizes = np.bincount(color)[1:]
    if sizes.min() == 0:
        return f"color {sizes.argmin() + 1} is not used"
    if sizes.max() - sizes.min() > 1:
        return f"its class sizes run from {sizes.min()} to {sizes.max()}"
    return None


def lower_bound(facts: Iterable[Fact], start: int = 1, *, untrusted: bool = False) -> int:
    """Return the least p from `start` on that no fact refutes.

    An untrusted plug-in's word counts only with `untrusted`.

    >>> lower_bound([Refuted(1, 2, "clique"), Refuted(4, 5, "M2P")])
    3
    """
    p = start
    counted = (f for f in facts if untrusted or f.evidence != "untrusted")
    for p_from, p_to in sorted((f.p_from, f.p_to) for f in counted if isinstance(f, Refuted)):
        if p_from <= p <= p_to:
            p = p_to + 1
    return p


def best_coloring(facts: Iterable[Fact]) -> Colored | None:
    """Return the coloring with the fewest colors, or None if there is none."""
    return min((f for f in facts if isinstance(f, Colored)), key=lambda f: f.p, default=None)


def fact_to_json(fact: Fact) -> dict[str, Any]:
    """Return the fact as a record stores it."""
    common = {"evidence": fact.evidence, "technique": fact.technique}
    if isinstance(fact, Colored):
        span = {"kind": "colored", "p_from": fact.p, "p_to": fact.p}
        return span | common | {"colors": list(fact.colors)}
    span = {"kind": "refuted", "p_from": fact.p_from, "p_to": fact.p_to}
    why = {"why_uncertified": fact.why_uncertified} if fact.why_uncertified else {}
    return span | common | why | {"certificate": fact.certificate}


def fact_from_json(data: Mapping[str, Any]) -> Fact:
    """Read a stored fact. A malformed one raises KeyError, TypeError or ValueError."""
    if type(data["p_from"]) is not int or type(data["p_to"]) is not int:
        raise TypeError("p_from and p_to must be integers")
    fact: Fact
    if data["kind"] == "colored":
        fact = Colored(tuple(data["colors"]), data["technique"])
        if not data["p_from"] == data["p_to"] == fact.p:
            raise ValueError(f"a coloring with {fact.p} colors is stored as p = {data['p_from']}")
    elif data["kind"] == "refuted":
        trusted = data["evidence"] != "untrusted"
        fact = Refuted(
            data["p_from"],
            data["p_to"],
            data["technique"],
            data["certificate"],
            trusted,
            why_uncertified=data.get("why_uncertified"),
        )
    else:
        raise ValueError(f"unknown kind of fact {data['kind']!r}")
    if data["evidence"] != fact.evidence:
        raise ValueError(f"a fact with {fact.evidence} evidence is stored as {data['evidence']!r}")
    return fact
