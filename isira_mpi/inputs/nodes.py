"""The nodes that stand beside a list of edges, and how the edges refer to them. No MPI."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from ..errors import InputError
from .frames import is_column, is_table
from .weights import words_of
from .wrappers import is_list

NAME_KEYS = ("id", "name")
KEY_NAME = re.compile("(nodes?|vertex) ?(ids?|key|label)?|(.* )?ids?|key")
Pairs = list[tuple[Any, Any]]


@dataclass
class Nodes:
    names: list[Any]
    keys: list[list[Any]]  # the columns that an edge may refer to, the likeliest first
    others: dict[Any, list[Any]] = field(default_factory=dict)  # columns that are not called id or name
    likely: list[Any] = field(default_factory=list)  # those of them that come before the nodes' places
    has_ids: bool = False

    def matched(self, pairs: Pairs, source: str, doubts: list[str]) -> tuple[list[Any], Pairs]:
        """The labels, and the edges between them."""
        ends = set(chain.from_iterable(pairs)) - {None}
        if not self.names:
            return [], pairs
        for labels in self.keys:
            if (labels is self.names or _are_keys(labels)) and ends <= {*labels}:
                return labels, pairs
        # D3 refers to nodes by their place, and so their names may repeat.
        places = list(range(len(self.names)))
        are_places = {*chain(*pairs)} <= {*places}
        fitting = [name for name, labels in self.others.items() if _are_keys(labels) and ends <= {*labels}]
        if self.has_ids and not are_places:  # numbers then fit a column by chance
            fitting = [name for name in fitting if not self._could_be_chance(name)]
        fitting.sort(key=lambda name: name not in self.likely)
        if not fitting and not are_places:
            raise InputError(f"{source}: an edge ends at an undeclared vertex. Correct it")
        readings = [(repr(name), self.others[name]) for name in fitting]
        if are_places:
            readings.insert(sum(name in self.likely for name in fitting), ("place", places))
        name, labels = readings[0]
        rivals = [f", but could give its {other}" for other, cells in readings if cells != labels]
        if rivals or (not are_places and self._could_be_chance(fitting[0])):
            doubts.append(
                f"the edges were taken to give each node's {name}{''.join(rivals[:1])}; "
                "to settle it, put what they give into a column of the nodes called id"
            )
        if labels is places and len({*self.names}) == len(places):
            return self.names, [(self.names[int(u)], self.names[int(v)]) for u, v in pairs]
        return labels, [(int(u), int(v)) for u, v in pairs] if labels is places else pairs

    def _could_be_chance(self, column: Any) -> bool:
        return column not in self.likely and not isinstance(self.others[column][0], str)


def nodes_of(nodes: Any) -> Nodes:
    """From a table, its columns, records or labels. A count is no list."""
    if hasattr(nodes, "iloc") and is_table(nodes):
        return _of_columns(dict(nodes.items()), nodes.index)
    if is_table(nodes):  # rows of positions have no names
        is_one_column = isinstance(nodes, np.ndarray) and nodes.shape[1] == 1
        return _of_columns({"node": np.ravel(nodes).tolist()} if is_one_column else {}, range(nodes.shape[0]))
    if isinstance(nodes, Mapping) and not nodes.keys().isdisjoint(NAME_KEYS) and all(map(is_list, nodes.values())):
        return _of_columns(nodes, range(max(map(len, nodes.values()))))
    records = list(map(_record, nodes)) if is_list(nodes) or isinstance(nodes, Mapping) else []
    names = [label_of(each.get("id", each.get("name", place))) for place, each in enumerate(records)]
    keys = [label_of(each.get("key")) for each in records]
    is_named = any(not each.keys().isdisjoint(NAME_KEYS) for each in records)
    firsts = [name[0] if isinstance(name, tuple) and len(name) == 2 else None for name in names]
    return Nodes(names, [names, firsts] if is_named else [keys, names])


def _of_columns(columns: Mapping[Any, Any], rows: Any) -> Nodes:
    index = list(rows)
    named = [list(columns[name]) for key in NAME_KEYS for name in columns if str(name).lower() == key]
    own_index = [index] * (index != list(range(len(index))))
    others = {name: list(columns[name]) for name in columns if str(name).lower() not in NAME_KEYS}
    is_alone = len(columns) == 1 and not own_index
    likely = [name for name in others if is_alone or KEY_NAME.fullmatch(" ".join(words_of(str(name))))]
    has_ids = any(str(name).lower() == "id" for name in columns)
    return Nodes(named[0] if named else index, named + own_index, others, likely, has_ids)


def _record(node: Any) -> Mapping[Any, Any]:
    if isinstance(node, Mapping):
        return node["data"] if isinstance(node.get("data"), Mapping) else node
    return {"id": node[0] if is_column(node) and len(node) == 2 and isinstance(node[1], Mapping) else node}


def _are_keys(labels: list[Any]) -> bool:
    return all(isinstance(each, numbers.Integral | str | tuple) for each in labels) and len({*labels}) == len(labels)


def label_of(value: Any) -> Any:
    """JSON makes lists of tuples."""
    return tuple(map(label_of, value)) if isinstance(value, list) else value
