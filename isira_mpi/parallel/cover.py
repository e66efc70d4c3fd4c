"""Fewer rows in a product's messages: where a row has many neighbours on another rank, that rank sends their sum.

Each entry between two ranks needs either its column sent as a ghost, or its row sent as a partial sum. The fewest
messages' rows are therefore a vertex cover of those entries. On networks, hubs cover most of them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Csr, csr_from_entries, csr_over, per_entry, sum_by, unique_inverse
from ..caching import cached_property
from ..kernels.plain import Plain
from ..kernels.shapes import SINGLE, Terms, in_single
from .communicator import Communicator
from .halo import Halo
from .route import Route, begin_packed

LEAST_SAVING = 0.15  # of the rows sent; a guess at what pays for a second copy of the entries between ranks


@dataclass
class Cover:
    """`sums` makes the rows that this rank sends, and `offdiag` takes those that arrive. All methods are collective."""

    sums: Csr
    offdiag: Csr
    given: Array  # the rows for each rank
    wanted: Array  # and from each
    comm: Communicator
    kernels: Plain

    @classmethod
    def of(cls, offdiag: Csr, halo: Halo) -> Cover | None:
        """None if it would save little."""
        comm, owners = halo.comm, halo.layout.owner(halo.ghosts)
        rows, ghosts = per_entry(offdiag, np.arange(offdiag.shape[0])), offdiag.indices
        pairs, pair_of = unique_inverse(owners[ghosts] * offdiag.shape[0] + rows)
        is_sent, is_summed = _cover(pair_of, ghosts, len(pairs), len(owners))
        sent, summed = np.flatnonzero(is_sent), np.flatnonzero(is_summed)
        if comm.sum(len(sent) + len(summed)) >= (1 - LEAST_SAVING) * comm.sum(len(owners)):
            return None

        # A ghost is a sum of one term. Each rank's sums arrive together.
        senders, takers = np.divmod(pairs[summed], max(offdiag.shape[0], 1))
        senders = np.append(owners[sent], senders)
        places = np.empty(len(senders), np.int32)
        places[np.argsort(senders, kind="stable")] = np.arange(len(senders))
        of_ghost, of_pair = np.zeros(len(owners), np.int32), np.zeros(len(pairs), np.int32)
        of_ghost[sent], of_pair[summed] = places[: len(sent)], places[len(sent) :]
        kept = is_sent[ghosts]
        new_far = csr_from_entries(
            np.append(rows[kept], takers),
            np.append(of_ghost[ghosts[kept]], of_pair[summed]),
            np.append(offdiag.data[kept], np.ones(len(summed))),
            (offdiag.shape[0], len(senders)),
        )
        wanted = csr_from_entries(
            np.append(of_ghost[sent], of_pair[pair_of[~kept]]),
            halo.ghosts[np.append(sent, ghosts[~kept])],
            np.append(np.ones(len(sent)), offdiag.data[~kept]),
            (len(senders), halo.layout.total),
        )
        route = Route(comm, np.sort(senders))
        asked = route.send_rows(wanted)
        columns, starts = halo.layout.local(asked.indices).astype(np.int32), asked.indptr.astype(np.int32)
        return cls(
            csr_over(starts, columns, asked.data, halo.layout.count),
            new_far,
            route.received,
            route.sent,
            comm,
            halo.kernels,
        )

    @cached_property
    def _parts(self) -> list[Csr]:
        return [self.sums, Csr((self.sums.shape[0], 0))]

    @cached_property
    def _single_parts(self) -> list[Csr]:
        return list(map(in_single, self._parts))

    def begin_fetch(self, source: Array) -> tuple[Array, Callable[[], object]]:
        """Where the rows for `offdiag` will arrive, and what waits for them."""
        parts = self._single_parts if source.dtype == SINGLE else self._parts

        def pack(rows: slice, outgoing: Array) -> None:
            sums, nothing = parts if len(outgoing) == self.sums.shape[0] else [each[rows] for each in parts]
            self.kernels.product(sums, nothing, source, source[:0], outgoing, Terms())

        return begin_packed(self.comm, pack, source, self.given, self.wanted)


def _cover(pair_of: Array, ghosts: Array, pair_count: int, ghost_count: int) -> tuple[Array, Array]:
    """Which ghosts are sent, and which pairs of a row and a rank are summed. A pair must spare more than one ghost."""
    shares = sum_by(pair_of, 1 / np.bincount(ghosts)[ghosts], pair_count)
    is_summed, is_sent = shares > 1, np.zeros(ghost_count, bool)
    is_sent[ghosts[~is_summed[pair_of]]] = True
    is_summed &= np.bincount(pair_of[~is_sent[ghosts]], minlength=pair_count) > 0
    return is_sent, is_summed
