"""The exact elimination of a graph's first vertices, in their order. The graph comes with both directions.

Pivots are sums of weights, as in the method of Grassmann, Taksar and Heyman, so only negative weights cancel.
"""

from __future__ import annotations

from .declare import Doubles, Index, Labels, helper, loop


@loop
def elimination_tree(starts: Index, columns: Index, parents: Labels, ancestors: Labels) -> int:
    """Liu's algorithm. Both outputs come as -1."""
    for row in range(len(parents)):
        for entry in range(starts[row], starts[row + 1]):
            vertex = columns[entry] + 0
            while 0 <= vertex < row:
                above, ancestors[vertex] = ancestors[vertex], row
                if above < 0:
                    parents[vertex] = row
                vertex = above
    return 0


@loop
def trace_fill(
    starts: Index, columns: Index, parents: Labels, marks: Labels, places: Index, pattern: Index, limit: int
) -> int:
    """Count each column's entries in `places`, up to `limit` in all, or list them there if `pattern` has room."""
    total = 0
    for row in range(len(parents)):
        marks[row] = row
        for entry in range(starts[row], starts[row + 1]):
            vertex = columns[entry] + 0
            while vertex < row and marks[vertex] != row:
                if len(pattern):
                    pattern[places[vertex]] = row
                places[vertex] += 1
                marks[vertex] = row
                vertex = parents[vertex]
                total += 1
        if total > limit:
            break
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
    starts: Index, columns: Index, weights: Doubles, leaks: Doubles, bounds: Index, pattern: Index,
    shares: Doubles, pivots: Doubles, run_stops: Index, heads: Labels, links: Labels, remaining: Index,
    column_weights: Doubles, total: Doubles,
) -> int:  # fmt: skip
    """Left-looking, by runs of columns with nested patterns. Each run waits in the list of its next row.

    The columns beyond the pivots are not eliminated, and get the weights of the new edges. `heads` comes as -1.
    """
    run = 0
    for column in range(len(leaks)):
        first, stop = bounds[column], bounds[column + 1]
        if column < len(pivots):
            for entry in range(starts[column], starts[column + 1]):
                column_weights[columns[entry]] = weights[entry]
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
        waiting = heads[column]
        while waiting >= 0:
            following, length, end = links[waiting], remaining[waiting] - 1, bounds[waiting + 1]
            rows = pattern[end - length : end]
            _add_columns(bounds, shares, pivots, waiting + 0, min(run_stops[waiting] + 0, column), length, total)
            for place in range(length):
                column_weights[rows[place]] += total[place]
            remaining[waiting] = length
            if length:
                links[waiting], heads[rows[0]] = heads[rows[0]], waiting
            waiting = following
        pivot = leaks[column]
        for entry in range(first, stop):
            shares[entry], column_weights[pattern[entry]] = column_weights[pattern[entry]], 0.0
            pivot += shares[entry]
        if column < len(pivots):
            pivots[column], inverse = pivot, 1 / pivot
            for entry in range(first, stop):
                # Fill decays with distance, and would slow the processor once it became subnormal.
                shares[entry] = shares[entry] * inverse if abs(shares[entry]) > 1e-100 * pivot else 0.0
                leaks[pattern[entry]] += shares[entry] * leaks[column]
    return 0
