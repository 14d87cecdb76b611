"""A checker of colorings, cliques, Mycielskians and, on small graphs, weights.

`edges` is a set that holds both (u, v) and (v, u) for each edge.
"""

from itertools import combinations


def holds(fact, n, edges):
    p = fact["p_to"]
    if fact["kind"] == "colored":
        colors = fact["colors"]
        sizes = [colors.count(color) for color in range(1, p + 1)]
        is_equitable = len(colors) == sum(sizes) == n and max(1, max(sizes) - 1) <= min(sizes)
        return is_equitable and all(colors[u - 1] != colors[v - 1] for u, v in edges)

    proof = fact["certificate"]
    if proof["type"] == "clique":
        clique = proof["vertices"]
        return len(clique) > p and edges.issuperset(combinations(clique, 2))

    if proof["type"] == "mycielski":
        t, arcs = 2, {(0, 1), (1, 0)}
        for r in proof["layers"]:
            new = {(i * t + u, (i + 1) * t + v) for u, v in arcs for i in range(r - 1)}
            new |= {((r - 1) * t + v, r * t) for v in range(t)}
            t, arcs = r * t + 1, arcs | new | {(v, u) for u, v in new}
        image = proof["map"]
        return p < len(proof["layers"]) + 2 and all((image[u], image[v]) in edges for u, v in arcs)

    y, capacity = proof["weights"], 0
    f, r = divmod(n, p)
    for count, size in [(p - r, f), (r, f + 1)]:
        subsets = combinations(range(1, n + 1), size)
        stable = [s for s in subsets if edges.isdisjoint(combinations(s, 2))]
        if count and not stable:
            return True
        capacity += count * max((sum(y[v - 1] for v in s) for s in stable), default=0)
    return sum(y) > capacity
