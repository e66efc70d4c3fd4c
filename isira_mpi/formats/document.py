"""What Pajek, GML and GraphML share: rank 0 parses the document, and then hands the graph out."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.edges import Edges
from ..graph.labels import listed_vertices
from ..graph.weights import check_weights, weight_name
from ..options import ReadOptions
from ..parallel.team import Team
from .numbers import is_number
from .text import TextFile

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


@dataclass
class Document:
    name: str
    vertices: dict[str, str | None] = field(default_factory=dict)  # id → label
    edges: list[tuple[str, str, int]] = field(default_factory=list)  # two ids and the line
    attributes: dict[str, dict[int, str]] = field(default_factory=dict)  # name → edge → value
    defaults: dict[str, str] = field(default_factory=dict)
    second_side: int | None = None

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def add_vertex(self, line: int, key: str | None, label: str | None = None) -> None:
        if key is None or key in self.vertices:
            raise self.fault(line, "a node needs an id of its own. Correct it")
        self.vertices[key] = label

    def add_edge(self, line: int, source: str | None, target: str | None) -> None:
        if source is None or target is None:
            raise self.fault(line, "an edge needs a source and a target. Correct it")
        self.edges.append((source, target, line))

    def describe_last_edge(self, attribute: str, value: str) -> None:
        self.attributes.setdefault(attribute, {})[len(self.edges) - 1] = value

    def ends(self) -> Array:
        number = {key: index for index, key in enumerate(self.vertices)}
        for source, target, line in self.edges:
            if source not in number or target not in number:
                raise self.fault(
                    line, f"the edge from {source!r} to {target!r} ends at an undeclared vertex. Correct it"
                )
        return np.array([(number[source], number[target]) for source, target, _ in self.edges], np.int64).reshape(-1, 2)

    def labels(self) -> Array:
        """The labels if they tell the vertices apart, or else the ids."""
        labels = [label or key for key, label in self.vertices.items()]
        labels = labels if len(set(labels)) == len(labels) else list(self.vertices)
        return np.array(labels, np.int64 if all(map(INTEGER.fullmatch, labels)) else object)

    def weights(self, options: ReadOptions) -> tuple[str | None, Array]:
        names = sorted({*self.attributes, *self.defaults})
        attribute = options.column_list[2] if len(options.column_list) == 3 else None
        if options.unweighted or (attribute := attribute or weight_name(names)) is None:
            return None, np.empty(0)
        if attribute not in names:
            raise InputError(
                f"{self.name}: --columns names {attribute!r}, but the edges have: {', '.join(names) or 'nothing'}"
            )
        weights = np.empty(len(self.edges))
        given, default = self.attributes.get(attribute, {}), self.defaults.get(attribute, "1")
        for index, (_, _, line) in enumerate(self.edges):
            text = given.get(index, default).strip()
            if not is_number(text) or ("," in text and options.decimal != "comma"):
                raise self.fault(
                    line, f"the weight {text[:60]!r} is not a number. Correct it, or see --decimal and --unweighted"
                )
            weights[index] = float(text.replace(",", "."))
        check_weights(weights, lambda index: f"{self.name}, line {self.edges[index][2]}")
        return attribute, weights


def read_document(
    title: str, parse: Callable[[TextFile], Document], team: Team, file: TextFile, options: ReadOptions
) -> Edges:
    """Collective."""
    document = parse(file) if team.rank == 0 else Document(file.name)
    ends, (attribute, weights) = document.ends(), document.weights(options) if team.rank == 0 else (None, np.empty(0))
    attribute = team.on_root(lambda: attribute)
    vertices = listed_vertices(team, document.labels() if team.rank == 0 else None, document.second_side)
    summary = {"source": file.name, "format": title, "weight_column": attribute}
    return Edges(vertices, ends[:, 0], ends[:, 1], None if attribute is None else weights, summary)
