"""The paper's pseudocode in plain loops. It shares no code with the package."""

import math
from itertools import combinations

import networkx as nx
import numpy as np


def nearest(gram):
    items = range(len(gram))

    def gap(i, j):
        return max((abs(gram[i][k] - gram[j][k]) for k in items if k not in (i, j)), default=0)

    return [min((j for j in items if j != i), key=lambda j: gap(i, j)) for i in items]


def estimate_distance(A, subset):
    n, subset = len(A), sorted(subset)
    D = np.zeros((n, n))
    if len(subset) < 2:
        return D
    rows = A[np.ix_(subset, subset)].tolist()
    gram = [[math.fsum(x * y for x, y in zip(a, b)) for b in rows] for a in rows]
    m = nearest(gram)
    for (a, i), (b, j) in combinations(enumerate(subset), 2):
        square = gram[a][m[a]] + gram[b][m[b]] - 2 * gram[a][b]
        D[i, j] = D[j, i] = math.sqrt(n * n / len(subset) * max(square, 0))
    return D


def bisection(D, i, delta1, delta2, delta3):
    graph = nx.empty_graph(k for k in range(len(D)) if k != i)
    for k, m in combinations(list(graph), 2):
        if D[k, m] <= delta1 and max(D[i, k], D[i, m]) >= delta2:
            graph.add_edge(k, m)
    reaching = [c for c in nx.connected_components(graph) if any(D[i, k] >= delta3 for k in c)]
    return [*sorted(reaching, key=lambda c: (-len(c), min(c))), set(), set()][:2]


def aggregate_bisections(D, delta1, delta2, delta3):
    n = len(D)
    sides = [bisection(D, i, delta1, delta2, delta3) for i in range(n)]
    c = max(range(n), key=lambda i: min(map(len, sides[i])))
    left_of_c, right_of_c = sides[c]
    L, R = [], []
    for i, (first, second) in enumerate(sides):
        if i == c:
            swap = False
        elif not second:
            swap = i in left_of_c
        else:
            swap = not first & left_of_c or not second & right_of_c
        L.append(second if swap else first)
        R.append(first if swap else second)
    H = np.zeros((n, n), dtype=int)
    for i, j in combinations(range(n), 2):
        before, after = i in L[j] or j in R[i], i in R[j] or j in L[i]
        H[i, j], H[j, i] = after - before, before - after
    return H


def reevaluate_comparisons(H, D, A, sigma, delta4, parts=None, kappa=5):
    """With no `parts`, the leave-out variant."""
    n, result, known = len(A), H.copy(), {}
    threshold = kappa * sigma * math.sqrt(n * math.log(n))
    for i, j in combinations(range(n), 2):
        if parts is None:
            S = tuple(k for k in range(n) if k not in (i, j))
        else:
            t = min({0, 1, 2} - {parts[i], parts[j]})
            S = tuple(k for k in range(n) if parts[k] == t)
        if H[i, j] != 0 or not S:
            continue
        if S not in known:
            known[S] = estimate_distance(A, S)
        proxy = min(S, key=lambda p: D[i, p])
        far = [k for k in S if known[S][proxy, k] >= delta4]
        left = math.fsum(A[i, k] - A[j, k] for k in far if H[i, k] == H[j, k] == 1)
        right = math.fsum(A[i, k] - A[j, k] for k in far if H[i, k] == H[j, k] == -1)
        if left and abs(left) >= threshold:
            result[i, j] = -np.sign(left)
        elif abs(right) >= threshold:
            result[i, j] = np.sign(right)
        result[j, i] = -result[i, j]
    return result
