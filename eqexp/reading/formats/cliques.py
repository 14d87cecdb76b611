"""The graph of a set of cliques, refused before it is built if it would be too large."""

from collections.abc import Collection
from itertools import chain, pairwise

import numpy as np

from eqexp.errors import InputError
from eqexp.graphs.graph import MAX_EDGES, Graph
from eqexp.reading.formats.build import sorted_labels

BLOCK_ENTRIES = 1 << 22


def union_of_cliques(cliques: Collection[Collection[str]]) -> Graph:
    """Two vertices are joined if a clique holds both: the pattern of BᵀB, for the incidences B."""
    from scipy import sparse  # slow to import

    labels = sorted_labels(set(chain(*cliques)))
    n = len(labels)
    number = {label: index for index, label in enumerate(labels)}
    distinct = {tuple(sorted(map(number.__getitem__, clique))) for clique in cliques}
    sizes = np.array(list(map(len, distinct)), np.int64)
    if (largest := int(sizes.max(initial=0))) * (largest - 1) // 2 > MAX_EDGES:
        raise InputError(
            f"one member has {largest:,} vertices, and their clique alone would pass the limit "
            f"of {MAX_EDGES:,} edges"
        )
    entries = np.fromiter(chain(*distinct), np.int64)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    incidences = sparse.csr_array(
        (np.ones(len(entries), np.bool_), entries, starts), (len(sizes), n)
    )
    by_vertex = incidences.T.tocsr()
    # Cliques overlap, so only counting tells the size. Each block of vertices is of bounded work.
    work = np.cumsum(by_vertex @ sizes) // BLOCK_ENTRIES
    cuts = [0, *(np.flatnonzero(np.diff(work)) + 1).tolist(), n]
    blocks = [slice(*cut) for cut in pairwise(cuts)]
    if int((sizes * (sizes - 1) // 2).sum()) > MAX_EDGES:
        arcs = 0
        for block in blocks:
            arcs += (by_vertex[block] @ incidences).nnz - (block.stop - block.start)
            if arcs > 2 * MAX_EDGES:
                raise InputError(f"the cliques would pass the limit of {MAX_EDGES:,} edges")
    parts = []
    for block in blocks:
        tails, heads = (by_vertex[block] @ incidences).nonzero()
        pairs = np.column_stack([tails + block.start, heads])
        parts.append(pairs[pairs[:, 0] < pairs[:, 1]])
    return Graph.from_edges(n, np.concatenate(parts), labels)
