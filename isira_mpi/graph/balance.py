"""A signed graph's double cover, and the components whose signs can be switched away. All functions are collective.

The cover has two copies of each vertex. A positive edge joins like copies, and a negative one unlike copies. On vectors
(x, −x) its ordinary Laplacian acts as the signed Laplacian does on x (Gremban 1996).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, csr_over, index_type
from ..parallel.layout import Ranges
from ..parallel.runtime import check_index_width
from .components import find_components
from .subgraph import Subgraph


def double_cover(subgraph: Subgraph) -> tuple[Ranges, Subgraph]:
    """Each rank has the first copies of its vertices, and then the second."""
    rows, count = subgraph.rows, subgraph.layout.count
    layout = Ranges.of_counts(subgraph.comm, 2 * count)
    check_index_width(2 * (rows.nnz + count), "nonzeros of the signed graph's double cover on one rank", bits=32)
    copies = np.column_stack([subgraph.halo.extend(each) for each in np.split(layout.mine(), 2)]).ravel()
    places = 2 * rows.indices + (rows.data < 0)
    columns = copies.take(np.concatenate([places, places ^ 1]))
    starts = np.append(rows.indptr[:-1], rows.indptr + rows.nnz).astype(index_type(layout.total))
    cover = csr_over(starts, columns, np.tile(np.abs(rows.data), 2), layout.total)
    return layout, Subgraph.of(layout, cover, subgraph.kernels)


def switching(subgraph: Subgraph) -> Array:
    """A sign for each vertex. Times those of its ends, every weight of a balanced component is positive.

    A component is balanced exactly when its cover falls in two. The vertices of the others get +1.
    """
    first, second = np.split(find_components(double_cover(subgraph)[1]).of_vertex, 2)
    return np.where(first <= second, 1.0, -1.0)
