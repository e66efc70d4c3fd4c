"""An order of elimination with little fill, by the approximate minimum degree of Amestoy, Davis and Duff (1996).

Unlike a library's, it leaves given vertices standing, and gives up as soon as the factor is seen to pass its budget.

An eliminated vertex becomes an element: the list of the vertices that it made a clique of, with the standing ones last.
Each free vertex lists its elements, and then its remaining neighbours. Standing vertices have no lists, so a hub among
them costs nothing. Vertices with equal lists are merged, and `weights` counts the members of each.
"""

from __future__ import annotations

from ..shapes import GAVE_UP
from .declare import Doubles, Flags, Index, Labels, Records, helper, loop

# The fields of a vertex's record. The last four are an element's.
START, LENGTH, ELEMENTS, DEGREE, NEXT, PREVIOUS, MEMBER, LAST_MEMBER, STANDING, OUTSIDE, SEEN, PARENT = range(12)
# An element has no place in the lists of degrees, so these fields serve again.
SIZE, PLACE = NEXT, PREVIOUS
NONE = -1


@helper
def _enter(at: Records, heads: Labels, vertex: int, degree: int) -> None:
    at[vertex, DEGREE], at[vertex, NEXT], at[vertex, PREVIOUS] = degree, heads[degree], NONE
    if heads[degree] != NONE:
        at[heads[degree], PREVIOUS] = vertex
    heads[degree] = vertex


@helper
def _leave(at: Records, heads: Labels, vertex: int) -> None:
    following, previous = at[vertex, NEXT], at[vertex, PREVIOUS]
    if following != NONE:
        at[following, PREVIOUS] = previous
    if previous != NONE:
        at[previous, NEXT] = following
    else:
        heads[at[vertex, DEGREE]] = following


@helper
def _merge(at: Records, weights: Index, kept: int, other: int) -> None:
    at[at[kept, LAST_MEMBER], MEMBER], at[kept, LAST_MEMBER] = other, at[other, LAST_MEMBER]
    weights[kept] += weights[other]
    weights[other] = 0


@helper
def _form_element(
    at: Records, lists: Index, weights: Index, marks: Labels, free: Flags, spare: Index, pivot: int, end: int
) -> int:
    """At the `end` of the lists, from the pivot's elements, which it absorbs, and its neighbours. Gives its weight."""
    first, count, stop, standing, total = at[pivot, START], at[pivot, ELEMENTS], end, 0, 0
    marks[pivot] = pivot
    for place in range(count + 1):
        start, length = first + count, at[pivot, LENGTH] - count
        if place < count:
            element = lists[first + place]
            start, length, at[element, PARENT] = at[element, START], at[element, LENGTH], pivot
        for vertex in lists[start : start + length]:
            if weights[vertex] and marks[vertex] != pivot:
                marks[vertex] = pivot
                total += weights[vertex]
                lists[stop] = spare[standing] = vertex
                stop += free[vertex]
                standing += not free[vertex]
    for place in range(standing):
        lists[stop + place] = spare[place]
    at[pivot, START], at[pivot, LENGTH], at[pivot, STANDING] = end, stop + standing - end, standing
    return total


@helper
def _weigh_outside(at: Records, lists: Index, weights: Index, marks: Labels, pivot: int, vertex: int) -> int:
    """For the vertex's elements, goes on counting how much of each lies outside the pivot's. Gives the items read."""
    scanned = at[vertex, LENGTH] + 0
    for element in lists[at[vertex, START] : at[vertex, START] + at[vertex, ELEMENTS]]:
        if at[element, SEEN] != pivot and at[element, PARENT] == NONE:
            stop, outside = at[element, START] + at[element, LENGTH], at[element, DEGREE] + 0
            for other in lists[stop - at[element, STANDING] : stop]:
                outside -= marks[other] == pivot
            at[element, SEEN], at[element, OUTSIDE], scanned = pivot, outside, scanned + at[element, STANDING]
        at[element, OUTSIDE] -= weights[vertex]
    return scanned


@helper
def _prune(at: Records, lists: Index, weights: Index, marks: Labels, pivot: int, vertex: int) -> tuple[int, int]:
    """Put the pivot's element for all that it covers. Returns the weight of the rest, and a hash of the list."""
    first, outside, key = at[vertex, START] + 0, 0, 0
    middle, stop = first + at[vertex, ELEMENTS], first
    for element in lists[first:middle]:
        if at[element, PARENT] == NONE:
            if at[element, OUTSIDE] > 0:
                lists[stop] = element
                stop, outside, key = stop + 1, outside + at[element, OUTSIDE], key + element
            else:
                at[element, PARENT] = pivot
    elements = stop - first
    for other in lists[middle : first + at[vertex, LENGTH]]:
        stays = (marks[other] != pivot) & (weights[other] > 0)
        lists[stop] = other
        stop, outside, key = stop + stays, outside + stays * weights[other], key + stays * other
    lists[stop] = lists[first + elements]
    lists[first + elements] = pivot
    at[vertex, ELEMENTS], at[vertex, LENGTH] = elements + 1, stop + 1 - first
    return outside, key


@helper
def _merge_alike(at: Records, lists: Index, weights: Index, tags: Labels, vertex: int, tag: int) -> int:
    """Among the vertices that are chained to this one by their hash. Returns the last tag used."""
    while vertex != NONE and at[vertex, NEXT] != NONE:
        if weights[vertex]:
            tag += 1
            for item in lists[at[vertex, START] : at[vertex, START] + at[vertex, LENGTH]]:
                tags[item] = tag
            other = at[vertex, NEXT] + 0
            while other != NONE:
                if weights[other] and at[other, LENGTH] == at[vertex, LENGTH]:
                    place, stop = at[other, START] + 0, at[other, START] + at[other, LENGTH]
                    while place < stop and tags[lists[place]] == tag:
                        place += 1
                    if place == stop:
                        _merge(at, weights, vertex, other)
                other = at[other, NEXT]
        vertex = at[vertex, NEXT]
    return tag


@helper
def _list_by_subtrees(at: Records, pivots: Index, count: int, order: Index) -> None:
    """The same eliminations, with each subtree's together, which suits the cache."""
    for pivot in pivots[:count]:
        at[pivot, SIZE] = at[pivot, ELEMENTS]
    for pivot in pivots[:count]:
        if at[pivot, PARENT] != NONE:
            at[at[pivot, PARENT], SIZE] += at[pivot, SIZE]
    taken = 0
    for turn in range(count - 1, -1, -1):
        pivot = pivots[turn]
        if at[pivot, PARENT] == NONE:
            taken += at[pivot, SIZE]
            stop = taken
        else:
            stop = at[at[pivot, PARENT], PLACE] + 0
            at[at[pivot, PARENT], PLACE] -= at[pivot, SIZE]
        at[pivot, PLACE], member = stop - at[pivot, ELEMENTS], pivot + 0
        for place in range(at[pivot, PLACE], stop):
            order[place], member = member, at[member, MEMBER]


@loop
def minimum_degree(
    starts: Index, lists: Index, free: Flags, at: Records, weights: Index, marks: Labels, tags: Labels,
    heads: Labels, buckets: Labels, spare: Index, pivots: Index, order: Index, limits: Doubles, counts: Doubles,
    stop_flag: Index,
) -> int:  # fmt: skip
    """Returns how many vertices are in `order`. `lists` begins with the graph's columns; `weights` comes as ones.

    The records, marks, tags, heads and buckets (a power of two) come as -1.
    `limits` holds the highest degree at which to go on, and
    the most entries, multiplications, edges of what remains and items scanned. `counts` gets those four.
    Another thread may set the flag.
    """
    end, left, live = starts[-1] + 0, 0, 0.0
    for vertex in range(len(starts) - 2, -1, -1):
        if free[vertex]:
            length = starts[vertex + 1] - starts[vertex]
            at[vertex, START], at[vertex, LENGTH], at[vertex, ELEMENTS] = starts[vertex], length, 0
            at[vertex, LAST_MEMBER], left, live = vertex, left + 1, live + length
            _enter(at, heads, vertex, length)
    count = done = lowest = tag = 0
    while done < left:
        while heads[lowest] == NONE:
            lowest += 1
        if lowest > limits[0]:
            break
        if end + len(weights) >= len(lists) or stop_flag[0]:
            return GAVE_UP
        pivot = heads[lowest] + 0
        _leave(at, heads, pivot)
        live -= lowest * weights[pivot]
        total = _form_element(at, lists, weights, marks, free, spare, pivot, end)
        members = lists[end : end + at[pivot, LENGTH] - at[pivot, STANDING]]
        for vertex in members:
            _leave(at, heads, vertex + 0)
            live -= at[vertex, DEGREE] * weights[vertex]
            counts[3] += _weigh_outside(at, lists, weights, marks, pivot, vertex + 0)
        for vertex in members:
            outside, key = _prune(at, lists, weights, marks, pivot, vertex + 0)
            if outside:
                key &= len(buckets) - 1
                at[vertex, DEGREE] = min(at[vertex, DEGREE], outside)
                at[vertex, PREVIOUS], at[vertex, NEXT], buckets[key] = key, buckets[key], vertex
            else:  # it goes with the pivot, at no more fill
                total -= weights[vertex]
                _merge(at, weights, pivot, vertex + 0)
        for vertex in members:
            if weights[vertex] and buckets[at[vertex, PREVIOUS]] != NONE:
                first, buckets[at[vertex, PREVIOUS]] = buckets[at[vertex, PREVIOUS]] + 0, NONE
                tag = _merge_alike(at, lists, weights, tags, first, tag)
        size, stop = weights[pivot] + 0, end
        done += size
        for vertex in members:
            if weights[vertex]:
                degree = min(at[vertex, DEGREE] + total, len(weights) - done) - weights[vertex]
                _enter(at, heads, vertex + 0, degree)
                lists[stop], stop = vertex, stop + 1
                lowest, live = min(lowest, degree), live + degree * weights[vertex]
        for place in range(at[pivot, STANDING]):
            lists[stop + place] = lists[end + len(members) + place]
        at[pivot, LENGTH], end = stop - end + at[pivot, STANDING], stop + at[pivot, STANDING]
        at[pivot, DEGREE], at[pivot, ELEMENTS], weights[pivot] = total, size, 0
        pivots[count], count = pivot, count + 1
        counts[0] += size * (total + (size - 1) / 2)
        counts[1] += size * (total * (total + size + 0.0) + size * size / 3) / 2
        counts[2] = max(counts[2], live / (1 + done / left))  # growth early on foretells much more
        if counts[0] > limits[1] or counts[1] > limits[2] or counts[2] > limits[3] or counts[3] > limits[4]:
            return GAVE_UP
    _list_by_subtrees(at, pivots, count, order)
    return done
