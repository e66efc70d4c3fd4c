"""What the readers make of a file, in a form that tests can compare."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import WORLD

from isira_mpi.arrays import per_entry
from isira_mpi.graph.assembly import assemble
from isira_mpi.inputs import door
from isira_mpi.kernels.plain import Plain
from isira_mpi.options import ReadOptions
from isira_mpi.parallel.team import Team


@dataclass
class Read:
    labels: list
    edges: dict
    summary: dict
    notices: list


def read(*paths, **options):
    return read_object(list(paths), **options)


def read_object(source, **options):
    chosen = ReadOptions(**options)
    with Team(WORLD) as team:
        listed = door.read(team, door.identify(team, source, chosen), chosen)
        graph = assemble(listed, chosen.symmetrize, Plain())
        labels = np.concatenate(team.allgather(graph.vertices.labels)).tolist()
        rows = graph.patch.renumbered(graph.layout.mine(), graph.layout.total)
        entries = team.allgather((per_entry(rows, graph.layout.mine()), rows.indices, rows.data * graph.typical_weight))
    second = graph.vertices.second_side
    labels = [f"{label}'" if second is not None and at >= second else str(label) for at, label in enumerate(labels)]
    edges = {frozenset((labels[u], labels[v])): w for part in entries for u, v, w in zip(*part, strict=True)}
    return Read(labels, edges, listed.summary, listed.notices)


def edges(*listed):
    """Weights default to 1. A prime marks a label of a bipartite graph's second side."""
    return {frozenset((str(u), str(v))): pytest.approx(w[0] if w else 1, rel=1e-12) for u, v, *w in listed}
