"""How many Ritz pairs a step expands, and how many it keeps."""

from __future__ import annotations

from dataclasses import dataclass

from ..parallel.block import Blocks
from .monitor import Monitor
from .space import SearchSpace

LEAST_BASIS_SIZE = 14  # with a block of one, 20 saved under 5% of the steps on two networks, and cost more in passes
SPARE_COLUMNS = 4  # beyond the wanted ones, whose gap to the last spare sets the pace; a guess
LEAST_SPARES = 2  # with which two pairs fit one narrow batch, and were found a fifth sooner
WINDOW = 60  # wanted pairs that are worked on at a time; a guess, which fills four batches with the spares
TIGHT_CLUSTER = 0.03  # relative; five inner steps gain about exp(5·√0.03), or 2.4, over so small a gap
READY_WIDENING = 48  # columns that are added without waiting for slow steps; a guess, for planted partitions
SLOW_STEPS = 25  # a forecast of more steps is worth doubling the block: the benchmark's solves take about ten
BYTES_PER_ENTRY = 48  # of a column of the block: three float64 copies, room to grow, and a float32 copy


def batch_for(block_size: int | None, wanted: int) -> int:
    return Blocks.narrow_batch if (block_size or wanted + LEAST_SPARES) <= Blocks.narrow_batch else Blocks.wide_batch


@dataclass
class BlockShape:
    """Without a `block_size` the block fills whole batches, and follows the spectrum."""

    blocks: Blocks
    block_size: int | None = None
    basis_size: int | None = None
    restart_size: int | None = None
    widening: int = 0
    lacks_memory: bool = False  # to widen as far as the spectrum asks
    _last_value: float = 0.0

    def __post_init__(self) -> None:
        if not self.block_size and (self.basis_size or self.restart_size):
            most, kept = self._sizes(1)
            self.block_size = max(1, min(self.blocks.batch, kept, (most - kept) // 2))

    def width(self, locked: int, wanted: int) -> int:
        if self.block_size:
            return self.block_size
        spares = min(SPARE_COLUMNS, max(wanted, LEAST_SPARES))
        return self.blocks.in_whole_batches(min(wanted, locked + WINDOW) + spares) + self.widening - locked

    def spare(self, wanted: int) -> int:
        """How many columns the block has beyond the last wanted one."""
        return self.width(wanted, wanted)

    def columns(self, wanted: int) -> int:
        """Room for a solve, unless the block widens."""
        if self.block_size:
            return wanted + self._sizes(self.block_size)[0] + 3 * self.blocks.batch
        return wanted + self.spare(wanted) + 2 * self.width(0, wanted)

    def retained(self, space: SearchSpace, wanted: int, *, with_directions: bool) -> tuple[int, int]:
        """How many Ritz vectors and directions of travel outlast the coming expansion."""
        width = self.width(space.locked, wanted)
        if not self.block_size:
            known = len(space.values) - space.locked  # Lanczos may have left more than the block holds
            return max(width, known), min(width, known) if with_directions else 0
        most, kept = self._sizes(width)
        if space.size - space.locked + 2 * width <= most:
            return most, 0
        return kept, width if kept + 2 * width < most else 0

    def widen_for_cluster(self, monitor: Monitor, wanted: int) -> None:
        """Once the wanted values have settled, a block that ends in their cluster would stall. Collective."""
        if self.block_size:
            return
        space = monitor.space
        holds_all = len(space.values) > wanted
        value, edge = space.values[[wanted - 1 if holds_all else space.locked, -1]] - max(space.problem.least_value, 0)
        has_settled, self._last_value = abs(self._last_value - value) < TIGHT_CLUSTER * value, value
        if not has_settled or edge - value >= TIGHT_CLUSTER * value:
            return
        if holds_all and self.widening < READY_WIDENING:
            more = self.blocks.batch
        elif monitor.steps_left > SLOW_STEPS:
            more = min(self.width(space.locked, wanted), space.problem.rank - len(space.values))
        else:
            return
        # The wider block is made while the old one is still there.
        fitting = max(self.blocks.most_columns(BYTES_PER_ENTRY) - len(space.values), 0)
        self.lacks_memory |= fitting < more
        if not (more := min(more, fitting) // self.blocks.batch * self.blocks.batch):
            return
        self.widening += more
        self._last_value = 0.0
        monitor.forget_pace()

    def _sizes(self, width: int) -> tuple[int, int]:
        most = self.basis_size or max(LEAST_BASIS_SIZE, 4 * width, 2 * (self.restart_size or 0))
        return most, self.restart_size or max(width, most // 2)
