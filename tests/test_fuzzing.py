"""Whatever the readers are given, they read it or raise InputError. Any other exception fails these tests."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from reading import held
from support import WORLD

from isira_mpi import InputError
from isira_mpi.inputs import shapes

pytestmark = pytest.mark.collective
CELLS = [0, 1, 2, 3, 1, 2, 0, -1, 2.5, np.nan, None, "a", "weight", "", "1", "(0, 1)", b"x", 10**400, 1j, True, (0, 1)]
KEYS = [
    "uvwxy",
    range(5),
    [(0, 1), (1, 2), (2, 0), (0,), 3],
    ["source", "target", "weight", "id", "data"],
    ["nodes", "links", "directed", "graph", "x"],
    ["adjacency", "nodes", "directed"],
    ["data", "columns", "index", "index_names"],
    ["data", "name", "index", "schema"],
    ["edge_index", "edge_weight", "num_nodes", "edge_attr"],
    ["elements", "edges", "nodes"],
    ["id", "name", "value"],
]
FORMATS = ["auto"] * 12 + ["edgelist", "dense", "adjlist", "edgeindex", "neighbours", "sif", "indexed", "verbatim"]
PIECES = [
    "0",
    "1",
    "2",
    "3",
    "1",
    "2",
    "-1",
    "0.5",
    "1,5",
    "a",
    "b",
    "source",
    "target",
    "weight",
    "NA",
    "",
    '"',
    "#",
    "1e999",
]


def draw(rng, depth):
    if not depth or rng.random() < 0.05:
        return rng.choice(CELLS[: rng.choice([7, len(CELLS)])])
    size = rng.randrange(5)
    items = [draw(rng, depth - 1) for _ in range(size)]
    if depth == 2 and rng.random() < 0.6:
        width, kind = rng.randrange(5), rng.choice([list, tuple, keyed(rng)])
        items = [kind([draw(rng, 0) for _ in range(width)]) for _ in range(size)]
        if kind in (list, tuple) and rng.random() < 0.4:
            frame = pd.DataFrame(items, dtype=object)
            return rng.choice(
                [
                    frame,
                    frame.to_numpy(),
                    frame.set_axis(
                        pd.Index(
                            rng.choices(CELLS, k=len(frame)), object, name=rng.choice([None, "id"]), tupleize_cols=False
                        )
                    ),
                ]
            )
    return rng.choice([list, tuple, keyed(rng)])(items)


def keyed(rng):
    keys = rng.choice(KEYS)
    return lambda items: dict(zip(keys, items, strict=False))


def text(rng):
    separator, width = rng.choice(" ,\t;"), rng.randrange(1, 7)
    widths = [width + rng.choice([0] * 9 + [-1, 1]) for _ in range(rng.randrange(1, 8))]
    return "\n".join(separator.join(rng.choices(PIECES[: rng.choice([6, 99])], k=count)) for count in widths)


def is_read(rng, source):
    options = {"format": rng.choice(FORMATS), "unweighted": rng.random() < 0.2}
    options |= rng.choice([{}] * 9 + [{"bipartite": True}, {"bipartite": False}, {"header": True}, {"header": False}])
    options |= rng.choice([{}] * 12 + [{"columns": "2,3"}, {"columns": "source,target,weight"}, {"vertices": 4}])
    try:
        held(source, **options)
    except InputError:
        return False
    return True


def sources(rng, write):
    yield draw(rng, rng.choice([2, 2, 3]))
    yield [write(text(rng))]
    content = draw(rng, rng.choice([2, 3]))
    yield [write(json.dumps(content, default=lambda _: None, skipkeys=True), "graph.json")]


def test_odd_input_is_read_or_refused(write, request):
    rng, count = random.Random(0), request.config.getoption("--round-trips") // WORLD.size**2
    outcomes = [is_read(rng, source) for _ in range(count // 2) for source in sources(rng, write)]
    assert 0.03 < np.mean(outcomes) < 0.9


def test_a_fault_of_our_own_is_no_refusal(monkeypatch):
    monkeypatch.setattr(shapes, "of_rows", lambda *_: [][0])
    with pytest.raises(Exception, match="IndexError") as caught:
        held([(0, 1)])
    assert not isinstance(caught.value, InputError)
