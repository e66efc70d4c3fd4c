"""The outer loop: Algorithm 3.2 of Huang, Lin, Lu and Yau, arXiv 1710.07080, on a block of Ritz pairs at a time.

All functions are collective.
"""

from __future__ import annotations

from typing import Any

from .lanczos import block_lanczos
from .monitor import Monitor, StoppedShort
from .space import Active, SearchSpace
from .strategy import Strategy


def converge(space: SearchSpace, wanted: int, strategy: Strategy, monitor: Monitor) -> None:
    """Add the lowest pairs outside V to V, until it has `wanted`. SIRA judges what the other two phases leave."""
    while space.locked < wanted:
        found = 0
        if strategy.prefers_lanczos:
            found = block_lanczos(monitor, strategy.preconditioner, *strategy.plan_lanczos())
        if stalled := sira(space, wanted, strategy, monitor, found):
            strategy.smooth(stalled)


def sira(space: SearchSpace, wanted: int, strategy: Strategy, monitor: Monitor, found: int) -> Active | None:
    """Until V is full or another phase is due. Returns the pairs that need smoothing, if any.

    The first step judges at least `found` pairs. With a block of one this is the paper's loop.
    """
    has_grown = True
    while space.locked < wanted and not strategy.prefers_lanczos:
        width = strategy.width(space.locked, wanted)
        _replenish(space, strategy, width if not has_grown else space.locked + width - len(space.values))

        # Extraction, lines 4 to 7
        active, found = space.residuals(max(width, found)), 0

        # Deflation and purging, lines 8 to 10 and 22
        if converged := min(monitor.count_converged(active), wanted - space.locked):
            space.lock(converged)
            monitor.after_step()
            if space.locked == wanted or 2 * converged > width or converged == len(active.values):
                continue
        monitor.begin_step()
        active = active[converged : converged + width]
        active.reductions = monitor.reductions(active, wanted)

        strategy.review(active)
        if strategy.prefers_lanczos:
            break
        if strategy.prefers_smoothing():
            return active
        strategy.plan_step(wanted)

        # The trimmed and deflated solve, lines 17 and 18, with the σ of line 23
        strategy.inner.correct(active, strategy.precision)

        # Expansion, line 19, and the restart of lines 12 to 15
        has_grown = space.expand(active.residuals, *strategy.retained(wanted)) > 0
        monitor.after_step()
    return None


def _replenish(space: SearchSpace, strategy: Strategy, count: int) -> None:
    """Add so many random directions, smoothed by the preconditioner, as far as the problem has room for them."""
    if len(space.values) == space.locked:
        space.forget_unlocked()  # earlier directions could otherwise leave no room
    if (count := min(count, space.problem.rank - space.size)) <= 0:
        return
    new, preconditioner = space.room(count), strategy.preconditioner
    preconditioner.aim_at_start()

    def draw_centred(**where: Any) -> None:
        space.random.random(**where)
        where["out"] -= 0.5

    for batch in new.batches():
        with space.problem.blocks.spare(new[batch], strategy.precision) as (noise,):
            noise.randomize(draw_centred)
            noise.map_in_place(space.problem.null.remove_from)
            preconditioner.apply(noise, new[batch])
    if not space.expand(new, space.size + count):
        raise StoppedShort("stagnation")
