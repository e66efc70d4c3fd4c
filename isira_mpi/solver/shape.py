"""How many Ritz pairs a step expands, and how many it keeps."""

from __future__ import annotations

from dataclasses import dataclass

from ..parallel.block import Blocks
from .space import SearchSpace

PAPER_BASIS_SIZE = 20
SPARE_COLUMNS = 4  # beyond the wanted ones; the gap to the last of them sets the rate of convergence
WINDOW = 60  # wanted pairs that are worked on at a time
MAX_WIDENING = 48
TIGHT_CLUSTER = 0.03  # relative


@dataclass
class BlockShape:
    """Without a `block_size` the block fills whole batches, and follows the spectrum."""

    blocks: Blocks
    block_size: int | None = None
    basis_size: int | None = None
    restart_size: int | None = None
    widening: int = 0
    _last_value: float = 0.0

    def __post_init__(self) -> None:
        if not self.block_size and (self.basis_size or self.restart_size):
            most, kept = self._sizes(1)
            self.block_size = max(1, min(self.blocks.batch, kept, (most - kept) // 2))

    def width(self, locked: int, wanted: int) -> int:
        if self.block_size:
            return self.block_size
        return self.blocks.in_whole_batches(min(wanted, locked + WINDOW) + SPARE_COLUMNS) + self.widening - locked

    def columns(self, wanted: int) -> int:
        """Room for a solve, unless the block widens."""
        if self.block_size:
            return wanted + self._sizes(self.block_size)[0] + 3 * self.blocks.batch
        return self.blocks.in_whole_batches(wanted + SPARE_COLUMNS) + 2 * self.width(0, wanted)

    def retained(self, space: SearchSpace, wanted: int, *, with_directions: bool) -> tuple[int, int]:
        """How many Ritz vectors and directions of travel outlast the coming expansion."""
        width = self.width(space.locked, wanted)
        if not self.block_size:
            return width, min(width, len(space.values) - space.locked) if with_directions else 0
        most, kept = self._sizes(width)
        if space.size - space.locked + 2 * width <= most:
            return most, 0
        return kept, width if kept + 2 * width < most else 0

    def widen_for_cluster(self, space: SearchSpace, wanted: int) -> None:
        """Once the last wanted value has settled, a block that ends in the same cluster would stall."""
        if self.block_size or len(space.values) <= wanted:
            return
        value, edge = space.values[wanted - 1], space.values[-1]
        has_settled, self._last_value = abs(self._last_value - value) < TIGHT_CLUSTER * value, value
        if has_settled and edge - value < TIGHT_CLUSTER * value and self.widening < MAX_WIDENING:
            self.widening += self.blocks.batch
            self._last_value = 0.0

    def _sizes(self, width: int) -> tuple[int, int]:
        most = self.basis_size or max(PAPER_BASIS_SIZE, 4 * width, 2 * (self.restart_size or 0))
        return most, self.restart_size or max(width, most // 2)
