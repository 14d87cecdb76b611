"""A checker for the proof certificates, written from docs/certificates.md alone. Small graphs only.

`edges` has (u, v) and (v, u) on 1..n; `steps` is the gunzipped proof.
"""

import struct
from itertools import combinations, product


class InvalidError(Exception):
    pass


def need(condition):
    if not condition:
        raise InvalidError


def holds(fact, n, edges, steps=b""):
    cert, p = fact["certificate"], fact["p_to"]
    kind = cert["type"]
    try:
        need(1 <= fact["p_from"] <= p <= n)
        if kind == "bipartition":
            return p <= 2 and bipartition(n, edges)
        if kind == "join":
            return join(cert["parts"], n, range(fact["p_from"], p + 1), edges)
        need(fact["p_from"] == p or (kind == "drat" and not cert["equitable"]))
        if kind == "counting":
            return counting(cert, n, p, edges)
        order = cert.get("clique", []) + cert["order"]
        need(sorted(order + cert.get("removed", [])) == list(range(1, n + 1)))
        near = [{j for j, v in enumerate(order) if (u, v) in edges} for u in order]
        if kind == "drat":
            return propagates(formula(cert, n, p, near), steps)
        code = {"branching": "B", "cover": "<H", "splits": "<q"}[kind]
        stream = (step for (step,) in struct.iter_unpack(code, steps))
        if kind == "branching":
            branching(n, p, near, stream)
        else:
            (cover if kind == "cover" else splits)(n, p, *usable(cert, n, p, near), stream)
        return next(stream, None) is None
    except (InvalidError, StopIteration, struct.error):
        return False


def bipartition(n, edges):
    side, sums = {}, {0}
    for root in range(1, n + 1):
        if root not in side:
            side[root], component = 1, [root]
            for u in component:
                for v in range(1, n + 1):
                    if (u, v) in edges and v not in side:
                        side[v] = -side[u]
                        component.append(v)
            difference = sum(side[v] for v in component)
            sums = {s + sign * difference for s in sums for sign in (1, -1)}
    return any(side[u] == side[v] for u, v in edges) or sums.isdisjoint({-1, 0, 1})


def join(parts, n, counts, edges):
    pairs = combinations(range(1, n + 1), 2)
    need(all((u, v) in edges for u, v in pairs if parts[u - 1] != parts[v - 1]))
    sizes = [parts.count(part) for part in set(parts)]
    for p in counts:
        choices = [[k for k in range(n + 1) if k * (n // p) <= s <= k * -(-n // p)] for s in sizes]
        need(p not in map(sum, product(*choices)))
    return True


def counting(cert, n, p, edges):
    (v,), scale = cert["vertices"], cert["scale"]
    rest = dict.fromkeys(range(1, n + 1), scale)
    for clique, factor in zip(cert["cliques"], cert["factors"], strict=True):
        need(len(clique) == p and edges.issuperset(combinations(clique, 2)))
        for u in clique:
            rest[u] -= factor
    others = sum(max(0, rest[u]) for u in rest if u != v and (u, v) not in edges)
    most = sum(cert["factors"]) + rest[v] + others
    return most < min(scale * (n // p), scale * -(-n // p))


def formula(cert, n, p, near):
    k, count, f, g = len(cert["clique"]), len(near), n // p, -(-n // p)
    need(k <= p and all(v in near[u] for u, v in combinations(range(k), 2)))
    need(0 <= cert["ordered"] <= count - k and not (cert["equitable"] and cert["removed"]))
    fresh = iter(range(count * p + 1, 2**31))
    x = [[v * p + c + 1 for c in range(p)] for v in range(count)]
    clauses = list(x)
    clauses += [
        [-x[u][c], -x[v][c]] for u in range(count) for v in near[u] if u < v for c in range(p)
    ]
    clauses += [[x[v][c] if c == v else -x[v][c]] for v in range(k) for c in range(p)]
    s = {}
    for v, c in product(range(k, k + cert["ordered"]), range(k, p)):
        s[v, c] = next(fresh)
        clauses.append([-s[v, c], x[v][c]] + ([s[v - 1, c]] if v > k else []))
        if c > k:
            clauses.append([-x[v][c]] + ([s[v - 1, c - 1]] if v > k else []))

    def counter(literals):
        if len(literals) <= 1:
            return literals
        a, b = counter(literals[: len(literals) // 2]), counter(literals[len(literals) // 2 :])
        t = [next(fresh) for _ in range(min(len(literals), g + 1))]
        for i, j in product(range(len(a) + 1), range(len(b) + 1)):
            if 1 <= i + j <= len(t):
                clauses.append([-q for q in a[:i][-1:] + b[:j][-1:]] + [t[i + j - 1]])
            if i + j < len(t):
                clauses.append(a[i : i + 1] + b[j : j + 1] + [-t[i + j]])
        return t

    if cert["equitable"]:
        clauses += [[-a, -b] for row in x for a, b in combinations(row, 2)]
        for c in range(p):
            t = counter([x[v][c] for v in range(n) if (v not in near[c] if c < k else v >= k)])
            clauses += [t[f - 1 : f]] + [[-q] for q in t[g : g + 1]]
    return clauses


def propagates(clauses, steps):
    def conflict(true):
        size = -1
        while size < len(true):
            size = len(true)
            for clause in clauses:
                if true.isdisjoint(clause):
                    free = {q for q in clause if -q not in true}
                    if not free:
                        return True
                    if len(free) == 1:
                        true |= free
        return False

    stream = iter(steps)
    for mark in stream:
        need(mark in b"ad")
        clause, value, shift = [], 0, 0
        while (byte := next(stream)) or shift:
            value, shift = value | (byte & 127) << shift, shift + 7
            if byte < 128:
                clause.append(-(value >> 1) if value & 1 else value >> 1)
                value = shift = 0
        if mark == ord("a"):
            need(any(-q in clause for q in clause) or conflict({-q for q in clause}))
            clauses.append(clause)
    return conflict(set())


def branching(n, p, near, stream):
    f, r = divmod(n, p)

    def refute(classes, left):
        need(left)
        limit = f + (sum(len(c) > f for c in classes) < r)
        roomy = [
            i for i, c in enumerate(classes) if len(c) < limit and (c or i == classes.index(c))
        ]
        options = {v: [i for i in roomy if near[v].isdisjoint(classes[i])] for v in sorted(left)}
        starved = any(len(c) + sum(near[v].isdisjoint(c) for v in left) < f for c in classes)
        if starved or not all(options.values()):
            return
        forced = [v for v in options if len(options[v]) == 1]
        v = forced[0] if forced else next(stream)
        need(v in left)
        for i in options[v]:
            refute([*classes[:i], classes[i] | {v}, *classes[i + 1 :]], left - {v})

    refute([set()] * p, set(range(n)))


def usable(cert, n, p, near):
    """The usable sets by rank, each as (shortfall, set); the slack; and the cliques, by place."""
    f, r = divmod(n, p)
    y = [cert["weights"][v - 1] for v in cert["order"]]
    need(max(map(abs, y)) <= 2**32)
    cliques = [{cert["order"].index(v) for v in clique} for clique in cert["cliques"]]
    need(all(v in near[u] for clique in cliques for u, v in combinations(clique, 2)))
    sets = [()]
    for s in sets:
        if len(s) < f + (r > 0):
            sets += [(*s, v) for v in range(s[-1] + 1 if s else 0, n) if near[v].isdisjoint(s)]
    weight = {s: sum(y[v] for v in s) for s in sets if len(s) >= f}
    most = max(weight.values(), default=0)
    slack = p * most - sum(y)
    ranked = [(loss, set(s)) for loss, s in sorted((most - w, s) for s, w in weight.items())]
    tight = [clique for clique in cliques if len(clique) >= p]
    return (
        [(loss, s) for loss, s in ranked if loss <= slack and all(s & q for q in tight)],
        slack,
        cliques,
    )


def cover(n, p, sets, slack, cliques, stream):
    f, r = divmod(n, p)

    def refute(sets, left, small, large, slack):
        need(small + large)
        step = next(stream)
        if step == 0:
            least = [min((loss for loss, s in sets if v in s), default=None) for v in left]
            return need(None in least or sum(least) > -(-n // p) * slack)
        need(step - 1 in left)
        for loss, taken in (entry for entry in sets if step - 1 in entry[1]):
            rest, spare = left - taken, slack - loss
            to_go = {f: small - (len(taken) == f), f + 1: large - (len(taken) > f)}
            tight = [q for q in cliques if len(q & rest) >= small + large - 1]
            kept = [(w, s) for w, s in sets if s <= rest and to_go[len(s)] and w <= spare]
            refute([e for e in kept if all(e[1] & q for q in tight)], rest, *to_go.values(), spare)
        return None

    refute(sets, set(range(n)), p - r, r, slack)


def splits(n, p, sets, slack, cliques, stream):
    def refute(sets, left, to_go):
        while (step := next(stream)) != -1:
            need(step in sets and to_go)
            taken = sets[step]
            refute({i: s for i, s in sets.items() if not s & taken}, left - taken, to_go - 1)
            sets = {i: s for i, s in sets.items() if i != step}
        y = [next(stream) for _ in range(n)]
        need(max(map(abs, y)) <= 2**32)
        if not sets:
            return need(left or to_go)
        need(sum(y[v] for v in left) > to_go * max(sum(y[v] for v in s) for s in sets.values()))
        return None

    refute({rank: s for rank, (_, s) in enumerate(sets)}, set(range(n)), p)
