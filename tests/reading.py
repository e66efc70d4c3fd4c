"""What the readers make of a file, in a form that tests can compare."""

import io
from dataclasses import dataclass

import numpy as np
import pytest
from support import WORLD, random_graph

from isira_mpi import InputError, pipeline
from isira_mpi.arrays import per_entry
from isira_mpi.graph.assembly import NoEdges, assemble
from isira_mpi.graph.components import find_components
from isira_mpi.graph.selection import largest_component
from isira_mpi.inputs import door
from isira_mpi.kernels.plain import Plain
from isira_mpi.options import Options, ReadOptions
from isira_mpi.parallel.communicator import Communicator
from isira_mpi.results.report import blank_report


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
    with Communicator(WORLD) as comm:
        listed = door.read(comm, door.identify(comm, source, chosen), chosen)
        try:
            graph = assemble(listed, chosen.symmetrize or "max", Plain())
        except NoEdges:
            labels = np.concatenate(comm.allgather(listed.vertices.labels)).tolist()
            return Read(list(map(str, labels)), {}, listed.summary, listed.notices)
        labels = np.concatenate(comm.allgather(graph.vertices.labels)).tolist()
        rows = graph.subgraph.renumbered(graph.layout.mine(), graph.layout.total)
        entries = comm.allgather((per_entry(rows, graph.layout.mine()), rows.indices, rows.data * graph.typical_weight))
    second = graph.vertices.second_side
    labels = [f"{label}'" if second is not None and at >= second else str(label) for at, label in enumerate(labels)]
    edges = {frozenset((labels[u], labels[v])): w for part in entries for u, v, w in zip(*part, strict=True)}
    return Read(labels, edges, listed.summary, listed.notices)


def edges(*listed):
    """Weights default to 1. A prime marks a label of a bipartite graph's second side."""
    return {frozenset((str(u), str(v))): pytest.approx(w[0] if w else 1, rel=1e-12) for u, v, *w in listed}


@dataclass
class Loaded:
    """A run's graph, whole and dense, in the user's units."""

    graph: object
    labels: list
    weights: np.ndarray
    masses: np.ndarray | None
    loops: np.ndarray | None
    summary: dict
    notices: list


def load(source, **options):
    chosen = Options.of(**options)
    report = blank_report(chosen, WORLD.size)
    with Communicator(WORLD) as comm:
        source = door.identify(comm, source, chosen.reading)
        graph = pipeline._load(*pipeline._read(comm, source, chosen), report)
        if chosen.problem.largest_component:
            graph = largest_component(graph, find_components(graph.subgraph))
        mine, unit = graph.layout.mine(), graph.typical_weight
        order = np.argsort(np.concatenate(comm.allgather(mine)))
        weights, masses, loops = (
            None if rows is None else np.concatenate(comm.allgather(rows))[order]
            for rows in (graph.subgraph.renumbered(mine, graph.layout.total).toarray(), graph.masses, graph.loops)
        )
        labels = np.concatenate(comm.allgather(graph.vertices.labels)).tolist()
    assert 2 * graph.edge_count == np.count_nonzero(weights)
    loops = None if loops is None else loops * unit
    return Loaded(graph, labels, weights * unit, masses, loops, report["input"], report["notices"])


A = random_graph(np.random.default_rng(0), 14, 20, 1).ceil().toarray()
U, V = np.triu(A).nonzero()
W = A[U, V]
WEIGHTED, PLAIN = edges(*zip(U, V, W, strict=True)), edges(*zip(U, V, strict=True))


def held(source, **options):
    """By rank 0 alone."""
    return read_object(None if WORLD.rank else source, **options)


def saved(save, *arguments, **options):
    save(content := io.BytesIO(), *arguments, **options)
    return content.getvalue()


def assert_needs(source, refusal, expected, **options):
    """It is refused with these words, and these options then give the expected edges."""
    with pytest.raises(InputError, match=refusal):
        held(source)
    assert held(source, **options).edges == expected
