"""The NetworkX backend `isira`. NetworkX loads it through its entry point, and only when a call asks for it."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

from ..api import solve_alone
from ..arrays import Array, Csr, starts_of
from ..options import Options
from .tolerance import usable

METHODS = ("tracemin", "tracemin_pcg", "tracemin_lu", "lanczos", "lobpcg")  # NetworkX's own, which all mean the same


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
    """Each call reads the graph anew, since a user may change its weights in place."""
    return graph


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result


def algebraic_connectivity(
    G: Any,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = METHODS[1],
    seed: Any = None,
) -> float:
    matrix = _undirected(G, weight)
    if connected_components(matrix, connection="strong")[0] > 1:
        return 0.0
    return _fiedler_pair(matrix, normalized, tol, method)[0]


def fiedler_vector(
    G: Any,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = METHODS[1],
    seed: Any = None,
) -> Array:
    matrix = _undirected(G, weight)
    if connected_components(matrix, connection="strong")[0] > 1:
        raise nx.NetworkXError("graph is not connected.")
    return _fiedler_pair(matrix, normalized, tol, method)[1]


def spectral_ordering(
    G: Any,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = METHODS[1],
    seed: Any = None,
) -> list[Any]:
    """The components follow one another, in the order of their first nodes."""
    matrix, nodes = _weights(G, weight), list(G)
    if not nodes:
        raise nx.NetworkXError("graph is empty.")
    _check_method(method)
    component = connected_components(matrix, directed=False)[1]
    order, starts = np.argsort(component, kind="stable"), starts_of(np.bincount(component))
    matrix = matrix[order][:, order]
    for index in np.flatnonzero(np.diff(starts) > 2):
        part = slice(starts[index], starts[index + 1])
        vector = _fiedler_pair(matrix[part, part], normalized, tol, method)[1]
        order[part] = order[part][np.argsort(vector, kind="stable")]
    return [nodes[place] for place in order]


def spectral_bisection(
    G: Any,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = METHODS[1],
    seed: Any = None,
) -> tuple[set[Any], set[Any]]:
    is_below = fiedler_vector(G, weight, normalized, tol, method) < 0
    below = {node for node, is_in in zip(G, is_below, strict=True) if is_in}
    return below, set(G) - below


def _undirected(graph: Any, weight: Any) -> Csr:
    matrix = _weights(graph, weight)
    if graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    if len(graph) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    return matrix


def _weights(graph: Any, weight: Any) -> Csr:
    """As in NetworkX, magnitudes count, parallel and opposite edges add up, and loops are left out."""
    # NetworkX has stored the graph as its own conversion, and would warn of a stale copy at the next call.
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("isira", None)
    place = {node: index for index, node in enumerate(graph)}
    listed = ((place[u], place[v], abs(data.get(weight, 1.0))) for u, v, data in graph.edges(data=True))
    edges = np.fromiter(listed, [("source", np.int32), ("target", np.int32), ("weight", float)])
    edges = edges[(edges["source"] != edges["target"]) & (edges["weight"] != 0)]
    half = Csr((edges["weight"], (edges["source"], edges["target"])), shape=(len(place),) * 2)
    return half + half.T


def _check_method(method: str) -> None:
    if method not in METHODS:
        raise nx.NetworkXError(f"unknown method {method!r}.")


def _fiedler_pair(matrix: Csr, normalized: bool, tol: float, method: str) -> tuple[float, Array]:
    """Of a connected graph. The first node that is clearly on one side is on the negative one."""
    if matrix.shape[0] == 2:
        return 2.0 if normalized else 2 * float(matrix.data[0]), np.array([1.0, -1.0])
    _check_method(method)
    laplacian = "normalized" if normalized else "combinatorial"
    spectrum = solve_alone(matrix, Options.of(k=1, laplacian=laplacian, tol=usable(tol)))
    vector = spectrum.eigenvectors[:, 0]
    first = np.argmax(np.abs(vector) > 1e-3 * np.abs(vector).max())
    return float(spectrum.eigenvalues[0]), -np.sign(vector[first]) * vector
