"""The outer loop: Algorithm 3.2 of Huang, Lin, Lu and Yau, arXiv 1710.07080, on a block of Ritz pairs at a time."""

from __future__ import annotations

from ..kernels.shapes import DOUBLE
from .course import Course
from .monitor import Monitor, StoppedShort
from .shape import BlockShape
from .smoothing import smooth
from .space import SearchSpace


def converge(space: SearchSpace, wanted: int, shape: BlockShape, course: Course, monitor: Monitor) -> None:
    """Add the lowest pairs outside V to V, until it has `wanted`. With a block of one this is the paper's loop."""
    stuck, is_leap_due = False, False
    while space.locked < wanted:
        if is_empty := len(space.values) == space.locked:
            space.forget_unlocked()  # earlier directions could otherwise leave no room for new vectors
        # Vectors in hand are judged first, as those of an earlier result may have converged.
        if has_leapt := is_leap_due or (is_empty and course.can_leap):
            course.leap(shape)
            is_leap_due = False
        width = shape.width(space.locked, wanted)
        missing = min(width if stuck else space.locked + width - len(space.values), space.problem.rank - space.size)
        if missing > 0 and not space.expand(course.start(missing), space.size + missing):
            raise StoppedShort("stagnation")

        # Extraction, lines 4 to 7
        active = space.residuals(max(width, len(space.values) - space.locked) if has_leapt else width)

        # Deflation and purging, lines 8 to 10 and 22
        if converged := min(monitor.count_converged(active), wanted - space.locked):
            space.lock(converged)
            monitor.after_step()
            if space.locked == wanted or 2 * converged > width or converged == len(active.values):
                continue
        monitor.begin_step()

        active = active[converged : converged + width]
        active.reductions = monitor.reductions(active, wanted)
        course.review(active)
        if is_leap_due := course.can_leap:
            continue
        if course.precision == DOUBLE and monitor.is_due_for_smoothing():
            smooth(space, active)
            continue

        # The trimmed and deflated solve, lines 17 and 18, with the σ of line 23
        shape.widen_for_cluster(monitor, wanted)
        course.inner.correct(active, course.precision)

        # Expansion, line 19, and the restart of lines 12 to 15
        stuck = not space.expand(
            active.residuals, *shape.retained(space, wanted, with_directions=course.inner.is_short)
        )
        monitor.after_step()
