"""An elimination's steps applied to a panel. Four nested steps go together, and so touch each neighbour once."""

from __future__ import annotations

from .declare import Flags, Index, Panel, Reals, helper, loop
from .lanes import AHEAD, ROWS_AHEAD, assume, load, prefetch, prefetch_after, prefetch_before, store, zero


@helper
def _begins_four(nested: Flags, step: int) -> bool:
    return 0 <= step < len(nested) - 3 and nested[step] and nested[step + 1] and nested[step + 2]


@helper
def _forward_four(
    vertices: Index, starts: Index, neighbours: Index, shares: Reals, inverse_pivots: Reals, work: Panel, step: int
) -> None:
    i, j, k, m, stop = starts[step], starts[step + 1], starts[step + 2], starts[step + 3], starts[step + 4]
    a = load(work, vertices[step])
    b = load(work, vertices[step + 1]) + shares[i] * a
    c = load(work, vertices[step + 2]) + shares[i + 1] * a + shares[j] * b
    d = load(work, vertices[step + 3]) + shares[i + 2] * a + shares[j + 1] * b + shares[k] * c
    p, q, r, s, rows = shares[i + 3 : j], shares[j + 2 : k], shares[k + 1 : m], shares[m:stop], neighbours[m:stop]
    for place in range(len(rows)):
        prefetch_after(shares, stop + 4 * place)
        prefetch(neighbours, 2 * stop - i - place)
        passed = p[place] * a + q[place] * b + r[place] * c + s[place] * d
        store(work, rows[place], load(work, rows[place]) + passed)
    for offset, value in enumerate((a, b, c, d)):
        store(work, vertices[step + offset], inverse_pivots[step + offset] * value)


@loop
def forward(
    vertices: Index, starts: Index, neighbours: Index, shares: Reals, nested: Flags, inverse_pivots: Reals, work: Panel
) -> int:
    step = 0
    while step < len(vertices):
        assume(step >= 0)
        prefetch(work, vertices[min(step + ROWS_AHEAD, len(vertices) - 1)])
        prefetch_after(vertices, step)
        prefetch_after(starts, step)
        prefetch_after(inverse_pivots, step)
        if _begins_four(nested, step):
            _forward_four(vertices, starts, neighbours, shares, inverse_pivots, work, step)
            step += 4
            continue
        value = load(work, vertices[step])
        ahead = AHEAD if starts[step + 1] + AHEAD < len(neighbours) else 0
        for entry in range(starts[step], starts[step + 1]):
            prefetch(work, neighbours[entry + ahead])
            prefetch_after(shares, entry)
            prefetch_after(neighbours, entry + ahead)
            store(work, neighbours[entry], load(work, neighbours[entry]) + shares[entry] * value)
        store(work, vertices[step], inverse_pivots[step] * value)
        step += 1
    return 0


@helper
def _back_four(vertices: Index, starts: Index, neighbours: Index, shares: Reals, work: Panel, step: int) -> None:
    i, j, k, m, stop = starts[step], starts[step + 1], starts[step + 2], starts[step + 3], starts[step + 4]
    p, q, r, s, rows = shares[i + 3 : j], shares[j + 2 : k], shares[k + 1 : m], shares[m:stop], neighbours[m:stop]
    a, b = load(work, vertices[step]), load(work, vertices[step + 1])
    c, d = load(work, vertices[step + 2]), load(work, vertices[step + 3])
    for place in range(len(rows)):
        prefetch_before(shares, i - 4 * place)
        prefetch(neighbours, i - place)
        value = load(work, rows[place])
        a += p[place] * value
        b += q[place] * value
        c += r[place] * value
        d += s[place] * value
    c += shares[k] * d
    b += shares[j] * c + shares[j + 1] * d
    a += shares[i] * b + shares[i + 1] * c + shares[i + 2] * d
    for offset, value in enumerate((a, b, c, d)):
        store(work, vertices[step + offset], value)


@loop
def back(vertices: Index, starts: Index, neighbours: Index, shares: Reals, nested: Flags, work: Panel) -> int:
    step = len(vertices) - 1
    while step >= 0:
        prefetch(work, vertices[max(step - ROWS_AHEAD, 0)])
        prefetch_before(vertices, step)
        prefetch_before(starts, step)
        if _begins_four(nested, step - 3):
            _back_four(vertices, starts, neighbours, shares, work, step - 3)
            step -= 4
            continue
        even, odd = load(work, vertices[step]), zero(work)
        first, entry = starts[step], starts[step + 1] - 1
        behind = AHEAD if first > AHEAD else 0
        while entry > first:
            prefetch(work, neighbours[entry - behind])
            prefetch(work, neighbours[entry - behind - 1])
            prefetch_before(shares, entry)
            prefetch_before(neighbours, entry - behind)
            even += shares[entry] * load(work, neighbours[entry])
            odd += shares[entry - 1] * load(work, neighbours[entry - 1])
            entry -= 2
        if entry == first:
            prefetch(work, neighbours[entry - behind])
            even += shares[entry] * load(work, neighbours[entry])
        store(work, vertices[step], even + odd)
        step -= 1
    return 0
