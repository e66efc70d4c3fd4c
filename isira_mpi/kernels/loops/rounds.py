"""One round of elimination among a rank's active vertices, whose rows are listed in the order of `vertices`."""

from __future__ import annotations

from ..plain_elimination import GOLDEN_RATIO, LAST_PRIORITY, LUBY_PASSES
from .declare import Doubles, Flags, Index, Labels, loop


@loop
def independent_set(starts: Index, columns: Index, vertices: Index, priorities: Labels, chosen: Flags) -> int:
    for _ in range(LUBY_PASSES):
        for row in range(len(vertices)):
            mine = priorities[vertices[row]]
            if mine != LAST_PRIORITY and not chosen[row]:
                lowest = LAST_PRIORITY
                for entry in range(starts[row], starts[row + 1]):
                    lowest = min(lowest, priorities[columns[entry]])
                chosen[row] = mine < lowest
        for row in range(len(vertices)):
            if chosen[row] and priorities[vertices[row]] != LAST_PRIORITY:
                priorities[vertices[row]] = LAST_PRIORITY
                for entry in range(starts[row], starts[row + 1]):
                    priorities[columns[entry]] = LAST_PRIORITY
    return 0


@loop
def remove_stars(
    starts: Index, columns: Index, weights: Doubles, rows: Index, vertices: Index, draws: Doubles, excess: Doubles,
    neighbours: Index, shares: Doubles, inverse_pivots: Doubles,
    firsts: Index, seconds: Index, fills: Doubles, exact_degree: int,
) -> int:  # fmt: skip
    stop = count = 0
    for step in range(len(rows)):
        first, total = stop, 0.0
        for entry in range(starts[rows[step]], starts[rows[step] + 1]):
            column, weight, place = columns[entry], weights[entry], stop
            while place > first and (shares[place - 1], neighbours[place - 1]) > (weight, column):
                neighbours[place], shares[place] = neighbours[place - 1], shares[place - 1]
                place -= 1
            neighbours[place], shares[place] = column, weight
            total += weight
            stop += 1
        own = excess[vertices[step]]
        inverse_pivots[step] = inverse = 1 / (total + own)
        later = total
        for place in range(first, stop):
            share = shares[place] * inverse
            later -= shares[place]
            if stop - first <= exact_degree:
                for other in range(place + 1, stop):
                    firsts[count], seconds[count], fills[count] = (
                        neighbours[place],
                        neighbours[other],
                        share * shares[other],
                    )
                    count += 1
            elif place + 1 < stop:
                draw = draws[step] + GOLDEN_RATIO * (place - first)
                other, left = place + 1, (draw - int(draw)) * later
                while other + 1 < stop and left > shares[other]:
                    left -= shares[other]
                    other += 1
                firsts[count], seconds[count], fills[count] = neighbours[place], neighbours[other], share * later
                count += 1
            shares[place] = share
            excess[neighbours[place]] += share * own
    return count


@loop
def merge_rows(
    starts: Index, columns: Index, weights: Doubles, kept: Index, gone: Flags, row_of: Labels,
    firsts: Index, seconds: Index, fills: Doubles, bounds: Index, added: Index, added_weights: Doubles, seen: Labels,
    new_starts: Index, new_columns: Index, new_weights: Doubles,
) -> int:  # fmt: skip
    """`bounds` comes as zeros and `seen` as -1."""
    for fill in range(len(fills)):
        for end in (firsts[fill], seconds[fill]):
            bounds[row_of[end] + 2] += row_of[end] >= 0
    for row in range(len(kept)):
        bounds[row + 2] += bounds[row + 1]
    for fill in range(len(fills)):
        for end, other in ((firsts[fill], seconds[fill]), (seconds[fill], firsts[fill])):
            if row_of[end] >= 0:
                place = bounds[row_of[end] + 1]
                added[place], added_weights[place] = other, fills[fill]
                bounds[row_of[end] + 1] += 1
    count = new_starts[0] = 0
    for row in range(len(kept)):
        first = count
        for entry in range(starts[kept[row]], starts[kept[row] + 1]):
            new_columns[count], new_weights[count] = columns[entry], weights[entry]
            count += not gone[columns[entry]]
        if bounds[row] < bounds[row + 1]:
            for entry in range(first, count):
                seen[new_columns[entry]] = entry
            for entry in range(bounds[row], bounds[row + 1]):
                if seen[added[entry]] >= first:
                    new_weights[seen[added[entry]]] += added_weights[entry]
                else:
                    seen[added[entry]], new_columns[count], new_weights[count] = (
                        count,
                        added[entry],
                        added_weights[entry],
                    )
                    count += 1
        new_starts[row + 1] = count
    return count
