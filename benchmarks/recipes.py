"""The recipes of docs/recipes.md for UMAP's start and Scanpy's diffusion map, beside those tools' own code."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from isira_mpi.arrays import Array, Csr

from .jobs import graph_parser, markdown_table, short_name, take_turns

PAGE = Path(__file__).parents[1] / "docs" / "recipes.md"
Contenders = dict[str, Callable[[], Array]]


def example(package: str) -> str:
    """The page's one example that imports this package."""
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", PAGE.read_text())
    (text,) = (block for block in blocks if re.search(rf"(?m)^(from|import) {package}\b", block))
    return str(text)


def definitions(package: str) -> dict[str, Any]:
    """What that example imports and defines. Its own data is not run."""
    tree = ast.parse(example(package))
    tree.body = [each for each in tree.body if isinstance(each, ast.Import | ast.ImportFrom | ast.FunctionDef)]
    names: dict[str, Any] = {}
    exec(compile(tree, PAGE, "exec"), names)
    return names


def umap_starts(graph: Csr) -> Contenders:
    from umap.spectral import spectral_layout

    own = partial(spectral_layout, None, graph, 2, 0)
    return {
        "isira_mpi": partial(definitions("umap")["spectral_start"], graph),
        "UMAP": own,
        "UMAP, compatibility_layout=False": partial(own, compatibility_layout=False),
    }


def diffusion_maps(graph: Csr) -> Contenders:
    import scanpy

    def vectors_from(diffmap: Callable[[Any], None]) -> Array:
        adata = scanpy.AnnData(np.zeros((graph.shape[0], 1)), obsp={"connectivities": graph, "distances": graph})
        adata.uns["neighbors"] = {"params": {"n_neighbors": 15}}
        diffmap(adata)
        return np.asarray(adata.obsm["X_diffmap"])

    ours = definitions("scanpy")["diffmap"]
    return {"isira_mpi": partial(vectors_from, ours), "Scanpy": partial(vectors_from, scanpy.tl.diffmap)}


def main() -> None:
    tasks = {"start": umap_starts, "diffmap": diffusion_maps}
    parser = graph_parser(__doc__)
    parser.add_argument("--tasks", default="start,diffmap", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows: list[list[object]] = [["graph", "task", "solver", "seconds", "largest angle to isira_mpi's vectors"]]
    for path in arguments.graphs:
        graph = scipy.sparse.csr_matrix(scipy.sparse.load_npz(path), dtype=np.float32)  # as both tools keep it
        if scipy.sparse.csgraph.connected_components(graph)[0] > 1:
            parser.error(f"{path} is not connected, and UMAP would need its points")
        for task in arguments.tasks.split(","):
            seconds, vectors = take_turns(tasks[task](graph), arguments.repeats)
            for name, found in vectors.items():
                angle = scipy.linalg.subspace_angles(found.astype(float), vectors["isira_mpi"].astype(float)).max()
                rows.append([short_name(path), task, name, f"{seconds[name]:.2f}", f"{angle:.0e}"])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
