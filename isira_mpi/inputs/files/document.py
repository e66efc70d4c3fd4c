"""What Pajek, GML, GraphML and GEXF share: rank 0 parses the document, and then hands the graph out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..forms import Listed
from ..limits import check_declared_vertices
from ..listed import listed_edges
from ..tables.cells import INTEGER
from ..weights import check_weights, weight_attribute
from .text import TextFile


@dataclass
class Document:
    name: str
    vertices: dict[str, str | None] = field(default_factory=dict)  # id → label
    count: int | None = None  # if the ids are 1 to `count`; `vertices` then holds only those with a label
    edges: list[tuple[str, str, int, bool | None]] = field(default_factory=list)  # two ids, the line, and if undirected
    is_undirected: bool = False  # for edges that do not say
    attributes: dict[str, dict[int, str]] = field(default_factory=dict)  # name → edge → value
    defaults: dict[str, str] = field(default_factory=dict)
    second_side: int | None = None

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def add_vertex(self, line: int, key: str | None, label: str | None = None) -> None:
        if key is None or key in self.vertices:
            raise self.fault(line, "a node needs an id of its own. Correct it")
        self.vertices[key] = label

    def add_edge(self, line: int, source: str | None, target: str | None, undirected: bool | None = None) -> None:
        if source is None or target is None:
            raise self.fault(line, "an edge needs a source and a target. Correct it")
        self.edges.append((source, target, line, undirected))

    def describe_last_edge(self, attribute: str, value: str) -> None:
        self.attributes.setdefault(attribute, {})[len(self.edges) - 1] = value

    def counted_place(self, key: str) -> int | None:
        return (
            int(key) - 1
            if key.isascii() and key.isdecimal() and len(key) < 19 and 0 < int(key) <= (self.count or 0)
            else None
        )

    def listed(self, options: ReadOptions) -> Listed:
        check_declared_vertices(self.name, self.count or 0, len(self.edges))
        place = (
            self.counted_place if self.count else dict(zip(self.vertices, range(len(self.vertices)), strict=True)).get
        )
        ends = [(place(source), place(target)) for source, target, *_ in self.edges]
        for pair, (source, target, line, _) in zip(ends, self.edges, strict=True):
            if None in pair:
                raise self.fault(
                    line, f"the edge from {source!r} to {target!r} ends at an undeclared vertex. Correct it"
                )
        sources, targets = np.array(ends, np.int64).reshape(-1, 2).T
        undirected = np.array([self.is_undirected if edge[3] is None else edge[3] for edge in self.edges], bool)
        name = weight_attribute({*self.attributes, *self.defaults}, options, self.name)
        graph = Listed(self._labels(), sources, targets, None, name, undirected, second_side=self.second_side)
        graph.is_directed = not undirected.all()
        if name is not None:
            graph.weights = self._weights(name, options.decimal)
            graph.lowest = check_weights(graph.weights, self._place)
        return graph

    def _place(self, edge: int) -> str:
        return f"{self.name}, line {self.edges[edge][2]}"

    def _labels(self) -> Array:
        """The labels if they tell the vertices apart, or else the ids."""
        if self.count and all(label in (None, key) for key, label in self.vertices.items()):
            return np.arange(1, self.count + 1)
        keys = list(map(str, range(1, self.count + 1)) if self.count else self.vertices)
        labels = [self.vertices.get(key) or key for key in keys]
        labels = labels if len(set(labels)) == len(labels) else keys
        return np.array(labels, np.int64 if all(map(INTEGER.fullmatch, labels)) else object)

    def _weights(self, attribute: str, decimal: str) -> Array:
        weights = np.empty(len(self.edges))
        given, default = self.attributes.get(attribute, {}), self.defaults.get(attribute, "1")
        for index, (_, _, line, _) in enumerate(self.edges):
            text = given.get(index, default).strip()
            try:
                weights[index] = float((text.replace(",", ".") if decimal == "comma" else text).replace("_", "?"))
            except ValueError:
                raise self.fault(
                    line, f"the weight {text[:60]!r} is not a number. Correct it, or see --decimal and --unweighted"
                ) from None
        return weights


def read_document(
    title: str, parse: Callable[[TextFile], Document], comm: Communicator, file: TextFile, options: ReadOptions
) -> Edges:
    """Collective."""
    return listed_edges(comm, None if comm.rank else parse(file).listed(options), options, file.name, title)
