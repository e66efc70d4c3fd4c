"""The exact elimination of some of a graph's vertices, in a given order. The others are left standing, and come last.

Pivots are sums of weights, as in the method of Grassmann, Taksar and Heyman, so only negative weights cancel.
"""

from __future__ import annotations

from ..shapes import GAVE_UP
from .declare import Doubles, Index, Labels, helper, loop


@loop
def elimination_tree(
    starts: Index, columns: Index, order: Index, place_of: Index, parents: Labels, ancestors: Labels
) -> int:
    """Liu's algorithm. Both outputs come as -1."""
    for row in range(len(order)):
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            vertex = place_of[columns[entry]] + 0
            while 0 <= vertex < row:
                above, ancestors[vertex] = ancestors[vertex], row
                if above < 0:
                    parents[vertex] = row
                vertex = above
    return 0


@loop
def outer_rows(starts: Index, columns: Index, order: Index, place_of: Index, bounds: Index, others: Index) -> int:
    """For each standing vertex, the places of its eliminated neighbours. `bounds` comes as zeros."""
    count = len(order)
    for listing in range(2):
        for row in range(count):
            for entry in range(starts[order[row]], starts[order[row] + 1]):
                outer = place_of[columns[entry]] - count
                if outer >= 0:
                    if listing:
                        others[bounds[outer + 1]] = row
                    bounds[outer + 2 - listing] += 1
        for place in range(0 if listing else len(bounds) - 2):
            bounds[place + 2] += bounds[place + 1]
    return 0


@helper
def _climb(vertex: int, row: int, parents: Labels, marks: Labels, places: Index, pattern: Index) -> int:
    total = 0
    while 0 <= vertex < row and marks[vertex] != row:
        if len(pattern):
            pattern[places[vertex]] = row
        places[vertex] += 1
        marks[vertex] = row
        vertex = parents[vertex]
        total += 1
    return total


@loop
def trace_fill(
    starts: Index, columns: Index, order: Index, place_of: Index, bounds: Index, others: Index,
    parents: Labels, marks: Labels, places: Index, pattern: Index,
) -> int:  # fmt: skip
    """Count each column's entries in `places`, or list them there if `pattern` has room. Returns their number."""
    total = 0
    for row in range(len(order)):
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            total += _climb(place_of[columns[entry]] + 0, row, parents, marks, places, pattern)
    for outer in range(len(bounds) - 2):
        for entry in range(bounds[outer], bounds[outer + 1]):
            total += _climb(others[entry] + 0, len(order) + outer, parents, marks, places, pattern)
    return total


@helper
def _add_columns(
    bounds: Index, shares: Doubles, pivots: Doubles, first: int, stop: int, length: int, total: Doubles
) -> None:
    """The fill that the columns first to stop give the vertex that stands `length` entries before their ends."""
    total[:length] = 0.0
    while first + 4 <= stop:
        i, j, k, m = bounds[first + 1], bounds[first + 2], bounds[first + 3], bounds[first + 4]
        a, b, c, d = shares[i - length : i], shares[j - length : j], shares[k - length : k], shares[m - length : m]
        p, q = shares[i - length - 1] * pivots[first], shares[j - length - 1] * pivots[first + 1]
        r, s = shares[k - length - 1] * pivots[first + 2], shares[m - length - 1] * pivots[first + 3]
        for place in range(length):
            total[place] += p * a[place] + q * b[place] + r * c[place] + s * d[place]
        first += 4
    for column in range(first, stop):
        i = bounds[column + 1]
        a, p = shares[i - length : i], shares[i - length - 1] * pivots[column]
        for place in range(length):
            total[place] += p * a[place]


@loop
def factorize(
    starts: Index, columns: Index, order: Index, place_of: Index, weights: Doubles, excess: Doubles,
    bounds: Index, pattern: Index, shares: Doubles, pivots: Doubles,
    run_stops: Index, heads: Labels, links: Labels, remaining: Index, column_weights: Doubles, total: Doubles,
    firsts: Index, seconds: Index, fills: Doubles, stop_flag: Index,
) -> int:  # fmt: skip
    """Left-looking, by runs of columns with nested patterns. Each run waits in the list of its next row.

    `firsts`, `seconds` and `fills` get the new edges between standing vertices, whose number is returned. `heads` comes
    as -1. Another thread may set the flag.
    """
    run = filled = 0
    for column in range(len(excess)):
        if stop_flag[0]:
            return GAVE_UP
        is_standing, first, stop = column >= len(order), filled, filled
        if not is_standing:
            first, stop = bounds[column] + 0, bounds[column + 1] + 0
            for entry in range(starts[order[column]], starts[order[column] + 1]):
                if place_of[columns[entry]] > column:
                    column_weights[place_of[columns[entry]]] = weights[entry]
            if (
                column > 0
                and bounds[column] - bounds[column - 1] == stop - first + 1
                and pattern[bounds[column - 1]] == column
            ):
                run_stops[run] = column + 1
            else:
                run, run_stops[column] = column, column + 1
                remaining[run] = stop - first
                if stop > first:
                    links[run], heads[pattern[first]] = heads[pattern[first]], run
        elif filled + len(excess) > len(fills):
            return GAVE_UP
        waiting = heads[column]
        while waiting >= 0:
            following, length, end = links[waiting], remaining[waiting] - 1, bounds[waiting + 1]
            rows = pattern[end - length : end]
            _add_columns(bounds, shares, pivots, waiting + 0, min(run_stops[waiting] + 0, column), length, total)
            for place in range(length if is_standing else 0):
                if run_stops[rows[place]] != column + 1:  # a standing vertex begins no run, so this can mark it
                    run_stops[rows[place]], seconds[filled] = column + 1, rows[place]
                    filled += 1
            for place in range(length):
                column_weights[rows[place]] += total[place]
            remaining[waiting] = length
            if length:
                links[waiting], heads[rows[0]] = heads[rows[0]], waiting
            waiting = following
        if is_standing:
            for entry in range(first, filled):
                firsts[entry], fills[entry], column_weights[seconds[entry]] = (
                    column,
                    column_weights[seconds[entry]],
                    0.0,
                )
            continue
        pivot = excess[column]
        for entry in range(first, stop):
            shares[entry], column_weights[pattern[entry]] = column_weights[pattern[entry]], 0.0
            pivot += shares[entry]
        pivots[column], inverse = pivot, 1 / pivot
        for entry in range(first, stop):
            # Fill decays with distance, and would slow the processor once it became subnormal.
            shares[entry] = shares[entry] * inverse if abs(shares[entry]) > 1e-100 * pivot else 0.0
            excess[pattern[entry]] += shares[entry] * excess[column]
    return filled
