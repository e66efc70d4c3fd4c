"""Passes over one rank's edges. Columns are local: the rank's own vertices, and then its ghosts."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..shapes import CACHE_LINE, RUN
from .declare import Doubles, Index, Labels, Words, helper, loop
from .lanes import ROWS_AHEAD, lead, prefetch, prefetch_after

SHORT_ROW = 96  # a guess at the longest row that is still sorted faster by counting


@helper
def _sort_row(columns: Index, values: Doubles, first: int, stop: int, spare: Index, spare_values: Doubles) -> None:
    count = stop - first
    if count <= SHORT_ROW:
        # Counting the smaller ones has no branch to mispredict.
        for place in range(count):
            spare[place], spare_values[place] = columns[first + place], values[first + place]
        for place in range(count):
            smaller = 0
            for other in range(count):
                smaller += spare[other] < spare[place]
            columns[first + smaller], values[first + smaller] = spare[place], spare_values[place]
        return
    gap = count
    while gap > 1:  # Shell's sort
        gap = max(1, gap * 4 // 11)
        for entry in range(first + gap, stop):
            column, value, place = columns[entry], values[entry], entry
            while place >= first + gap and columns[place - gap] > column:
                columns[place], values[place] = columns[place - gap], values[place - gap]
                place -= gap
            columns[place], values[place] = column, value


@loop
def split_rows(
    starts: Index, columns: Index, values: Doubles, order: Index, scales: Doubles, diagonal: Doubles,
    diag_starts: Index, diag_columns: Index, diag_values: Doubles,
    offdiag_starts: Index, offdiag_columns: Index, offdiag_values: Doubles, spare: Index, spare_values: Doubles,
) -> int:  # fmt: skip
    """The outputs need one entry to spare, since each entry is written to both and kept in one."""
    diag = offdiag = 0
    diag_starts[0] = offdiag_starts[0] = 0
    last = len(order) - 1
    for row in range(len(order)):
        diag_columns[diag], diag_values[diag] = row, diagonal[row]
        diag += 1
        prefetch(starts, order[min(row + ROWS_AHEAD, last)])
        following, later = order[min(row + 4, last)], order[min(row + ROWS_AHEAD // 2, last)]
        for offset in range(0, RUN // 2, CACHE_LINE // values.itemsize):
            prefetch(columns, starts[later] + offset)
            prefetch(values, starts[later] + offset)
            prefetch_after(diag_columns, diag + offset)
            prefetch_after(diag_values, diag + offset)
        for column in columns[starts[following] : starts[following + 1]]:
            prefetch(scales, column)
        for entry in range(starts[order[row]], starts[order[row] + 1]):
            column = columns[entry]
            value = -values[entry] * (scales[row] * scales[column])
            diag_columns[diag], diag_values[diag] = column, value
            offdiag_columns[offdiag], offdiag_values[offdiag] = column - len(order), value
            diag += column < len(order)
            offdiag += column >= len(order)
        diag_starts[row + 1], offdiag_starts[row + 1] = diag, offdiag
        _sort_row(diag_columns, diag_values, diag_starts[row] + 0, diag, spare, spare_values)
        _sort_row(offdiag_columns, offdiag_values, offdiag_starts[row] + 0, offdiag, spare, spare_values)
    return 0


@loop
def edge_weights(
    diag_starts: Index, diag_columns: Index, diag_values: Doubles,
    offdiag_starts: Index, offdiag_columns: Index, offdiag_values: Doubles,
    roots: Doubles, starts: Index, columns: Index, weights: Doubles, signed: int,
) -> int:  # fmt: skip
    count, rows = 0, len(starts) - 1
    starts[0] = 0
    for row in range(rows):
        for entry in range(diag_starts[row], diag_starts[row + 1]):
            columns[count] = diag_columns[entry]
            weights[count] = -diag_values[entry] * (roots[row] * roots[columns[count]])
            count += (columns[count] != row) & ((weights[count] > 0) | (signed != 0) & (weights[count] < 0))
        for entry in range(offdiag_starts[row], offdiag_starts[row + 1]):
            columns[count] = rows + offdiag_columns[entry]
            weights[count] = -offdiag_values[entry] * (roots[row] * roots[columns[count]])
            count += (weights[count] > 0) | (signed != 0) & (weights[count] < 0)
        starts[row + 1] = count
    return count


@helper
def _root(parents: Index, vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex


@loop
def pieces(starts: Index, columns: Index, parents: Index) -> int:
    """Union-find, in which the lower vertex becomes the root."""
    for row in range(len(starts) - 1):
        mine, ahead = _root(parents, row), lead(columns, starts[row + 1])
        for entry in range(starts[row], starts[row + 1]):
            prefetch(parents, columns[entry + ahead])
            if parents[columns[entry]] != mine:
                other = _root(parents, columns[entry] + 0)
                parents[max(mine, other)] = mine = min(mine, other)
    for vertex in range(len(parents)):
        parents[vertex] = parents[parents[vertex]]
    return 0


@loop
def other_labels(starts: Index, columns: Index, rows: Index, labels: Labels, found: Labels) -> int:
    for place in range(len(rows)):
        row = rows[place]
        found[place] = mine = labels[row]
        for entry in range(starts[row], starts[row + 1]):
            if labels[columns[entry]] != mine:
                found[place] = labels[columns[entry]]
                break
    return 0


@loop
def count_other_labels(starts: Index, columns: Index, labels: Labels, counts: Labels) -> int:
    for row in range(len(counts)):
        count, mine = 0, labels[row]
        for entry in range(starts[row], starts[row + 1]):
            count += labels[columns[entry]] != mine
        counts[row] = count
    return 0


@helper
def _mixed(bits: Any) -> Any:
    """As `hashing.mixed`."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@loop
def directed_hash(sources: Words, targets: Words, weights: Words) -> int:
    total = np.int64(0)
    for edge in range(len(sources)):
        u, v = sources[edge], targets[edge]
        bits = _mixed(_mixed(min(u, v)) + max(u, v))
        if len(weights):
            bits = _mixed(bits + weights[edge])
        total += np.int64(bits) if u > v else -np.int64(bits)
    return int(total)


@loop
def renumber(columns: Index, numbers: Index, result: Index) -> int:
    for entry in range(len(columns)):
        result[entry] = numbers[columns[entry]]
    return 0


@loop
def majority(starts: Index, columns: Index, labels: Index, votes: Index, winners: Index) -> int:
    """`votes` comes as zeros. Each row's count begins above all earlier ones, so that none need be cleared."""
    for row in range(len(winners)):
        first, best, winner = starts[row] + row + 0, 1, row
        votes[labels[row]], ahead = first + 1, lead(columns, starts[row + 1])
        for entry in range(starts[row], starts[row + 1]):
            prefetch(labels, columns[entry + ahead])
            label = labels[columns[entry]]
            count = max(votes[label] + 0, first) + 1
            votes[label] = count
            winner = columns[entry] if count - first > best else winner
            best = max(best, count - first)
        winners[row] = winner
    return 0


@loop
def best_moves(
    starts: Index, columns: Index, weights: Doubles, rows: Index, labels: Index, pulls: Doubles,
    goals: Index, staying: Doubles, leaving: Doubles,
) -> int:  # fmt: skip
    """`pulls` comes as zeros, and is left so. With no `weights`, each entry has 1."""
    for place in range(len(rows)):
        first, stop, own = starts[rows[place]], starts[rows[place] + 1], labels[rows[place]]
        ahead = lead(columns, stop)
        for entry in range(first, stop):
            prefetch(labels, columns[entry + ahead])
            pulls[labels[columns[entry]]] += weights[entry] if len(weights) else 1.0
        staying[place], pulls[own], goal, most = pulls[own], 0.0, own, 0.0
        for entry in range(first, stop):
            label = labels[columns[entry]]
            is_better = (pulls[label] > most) | (pulls[label] == most) & (most > 0) & (label < goal)
            goal, most = label if is_better else goal, max(most, pulls[label])
            pulls[label] = 0.0
        goals[place], leaving[place] = goal, most
    return 0


@loop
def gains_in_turn(
    starts: Index, columns: Index, weights: Doubles, rows: Index, labels: Index, goals: Index, priorities: Doubles,
    gains: Doubles,
) -> int:  # fmt: skip
    for place in range(len(rows)):
        row, gain = rows[place], 0.0
        for entry in range(starts[row], starts[row + 1]):
            other = columns[entry]
            theirs = goals[other] if priorities[other] > priorities[row] else labels[other]
            weight = weights[entry] if len(weights) else 1.0
            gain += weight * (theirs == goals[row]) - weight * (theirs == labels[row])
        gains[place] = gain
    return 0
