"""A breadth-first look at the core that an elimination has left, taken on rank 0 if the core is small."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Array, Csr, keep_entries, per_entry, reduce_rows, row_lengths
from ..parallel.layout import Ranges
from ..parallel.route import Lookup
from .direct import GATHER_LIMIT
from .rounds import Eliminator

STRONG_SHARE = 0.25  # of a vertex's heaviest edge; sampling leaves lighter edges between distant vertices


@dataclass
class Survey:
    turns: Array  # where each of this rank's vertices comes in the order; those outside the core come last
    is_thin: bool  # whether the exact factor is cheap


def survey_core(eliminator: Eliminator, graph_entries: int, *, strong_only: bool = False) -> Survey | None:
    """None for a core that is large or has hubs. Collective."""
    team, core = eliminator.team, eliminator.remaining
    lengths = row_lengths(core)
    if team.count(core.nnz) > GATHER_LIMIT or team.max(int(lengths.max(initial=0))) ** 2 > 2 * graph_entries:
        return None
    linked = np.flatnonzero(lengths)
    numbers = np.zeros(eliminator.layout.count, np.int64)
    ranges = Ranges.of_counts(team, len(linked))
    numbers[eliminator.places[linked]] = ranges.mine()
    core = core[linked]
    if strong_only:
        heaviest = reduce_rows(np.maximum, core, core.data, 0)
        core = keep_entries(core, core.data >= STRONG_SHARE * per_entry(core, heaviest))
    columns = Lookup(eliminator.layout, core.indices)(numbers)
    parts = team.gather(Csr((np.ones(core.nnz, bool), columns, core.indptr), shape=(len(linked), ranges.total)))

    shares = None
    if parts:
        positions, widths = _envelope(scipy.sparse.vstack(parts, format="csr"), symmetric=not strong_only)
        # The envelope bounds this order's fill, and its widest point is the size of a separator.
        thin = bool(widths.sum() <= 150 * graph_entries and widths.max(initial=0) ** 2 <= 4 * graph_entries)
        shares = [(share, thin) for share in np.split(positions, ranges.bounds[1:-1])]
    turns = ranges.total + eliminator.layout.mine().astype(np.int64)
    turns[eliminator.places[linked]], thin = team.scatter(shares)
    return Survey(turns, thin and not strong_only)


def _envelope(links: Csr, *, symmetric: bool) -> tuple[Array, Array]:
    """Each vertex's position in the reverse Cuthill-McKee order, and how far back its row then reaches."""
    positions = np.empty(links.shape[0], np.int64)
    if len(positions):
        positions[reverse_cuthill_mckee(links, symmetric_mode=symmetric)] = np.arange(len(positions))
    return positions, np.maximum(positions - reduce_rows(np.minimum, links, positions[links.indices], 0), 0)
