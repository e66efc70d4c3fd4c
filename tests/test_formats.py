"""Each format, its containers and its limits."""

import bz2
import gzip
import io
import lzma
import random
import re
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp
from petsc4py import PETSc
from reading import edges, read
from support import WORLD

from isira_mpi import InputError
from isira_mpi.inputs import limits
from isira_mpi.inputs.files import streams

pytestmark = pytest.mark.collective
PLAIN, WEIGHTED = edges((1, 2), (2, 3), (2, 4)), edges((1, 2, 5), (2, 3, 7), (2, 4, 9))
TEXT = b"1 2 5\n2 3 7\n2 4 9\n"
MTX = "%%MatrixMarket matrix "
GML = """Creator "a tool"
graph [ directed 0
  node [ id 0 label "1" ] node [ id 1 label "2" graphics [ x 1 ] ] node [ id 2 label "3" ] node [ id 3 label "4" ]
  edge [ source 0 target 1 value 5 ] edge [ source 1 target 2 value 7 ] edge [ source 3 target 1 value 9 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight"><default>9</default></key><key id="d1" for="edge" attr.name="year"/>
<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/><node id="4"/>
<edge source="1" target="2"><data key="d0">5</data><data key="d1">1999</data></edge>
<edge source="2" target="3"><data key="d0">7</data></edge><edge source="2" target="4"/>
</graph></graphml>
"""
FILES = {
    "SNAP": ("# Graph\n# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n2\t4\n", PLAIN, 4),
    "Network Repository": ("% a note\n1,2,5\n2,3,7\n2,4,9\n", WEIGHTED, 4),
    "KONECT": ("% sym posweighted\n% 3 5 5\n1 2 5 1200\n2 3 7 1300\n2 4 9 1400\n", WEIGHTED, 5),
    "KONECT unweighted": ("% asym unweighted\n1 2 1 1200\n2 1 1 1250\n2 3 1 1300\n2 4 1 1400\n", PLAIN, 4),
    "KONECT bipartite": ("% bip unweighted\n1 1\n1 2\n2 2\n", edges((1, "1'"), (1, "2'"), (2, "2'")), 4),
    "Gephi": ("Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,5\n2,3,Undirected,1,,7\n2,4,Undirected,2,,9\n",
              WEIGHTED, 4),
    "STRING": ("protein1 protein2 fusion combined_score\n511145.b0002 511145.b0003 0 999\n",
               edges(("511145.b0002", "511145.b0003", 999)), 2),
    "mtx": (f"{MTX}coordinate real symmetric\n% note\n5 5 4\n2 1 5\n3 2 7\n4 2 9\n4 4 1\n", WEIGHTED, 5),
    "mtx, one percent": (f"{MTX[1:]}coordinate pattern general\n4 4 3\n1 2\n2 3\n2 4\n", PLAIN, 4),
    "mtx, array": (f"{MTX}array integer symmetric\n4 4\n" + "\n".join("0500079000"), WEIGHTED, 4),
    "mtx, Laplacian": (f"{MTX}coordinate real symmetric\n2 2 3\n1 1 4\n2 2 4\n2 1 -4\n", edges((1, 2, 4)), 2),
    "mtx, rectangular": (f"{MTX}coordinate real general\n1 3 2\n1 1 4\n1 3 2\n", edges((1, "1'", 4), (1, "3'", 2)), 4),
    "METIS, blank line": ("% note\n5 3\n2\n1 3 4\n2\n2\n\n", PLAIN, 5),
    "METIS 1": ("4 3 1\n2 5\n1 5 3 7 4 9\n2 7\n2 9\n", WEIGHTED, 4),
    "METIS 10": ("4 3 10\n8 2\n8 1 3 4\n8 2\n8 2\n", PLAIN, 4),
    "METIS 011, two constraints": ("4 3 011 2\n8 8 2 5\n8 8 1 5 3 7 4 9\n8 8 2 7\n8 8 2 9\n", WEIGHTED, 4),
    "METIS 100": ("4 3 100\n6 2\n6 1 3 4\n6 2\n6 2\n", PLAIN, 4),
    "METIS 111": ("4 3 111\n6 8 2 5\n6 8 1 5 3 7 4 9\n6 8 2 7\n6 8 2 9\n", WEIGHTED, 4),
    "DIMACS": ("c roads\np sp 5 4\na 1 2 5\na 2 1 5\nc more\na 2 3 7\na 2 4 9\n", WEIGHTED, 5),
    "DIMACS edge": ("p edge 4 3\ne 1 2\ne 2 3\ne 2 4\n", PLAIN, 4),
    "Pajek": ('*Vertices 3\n1 "a b" 0.1 0.2\n2 "c"\n*Arcs\n1 2 5 c Blue\n*Edges\n2 3\n',
              edges(("a b", "c", 5), ("c", 3)), 3),
    "Pajek lists": ("*vertices 4\n*edgeslist\n2 1 3 4\n", PLAIN, 4),
    "Pajek matrix": ("*Vertices 4\n*Matrix\n0 5 0 0\n5 0 7 9\n0 7 0 0\n0 9 0 0\n", WEIGHTED, 4),
    "Pajek relations": ('*Vertices 4\n*Arcs :1 "likes"\n1 2 5\n*Edges\n2: 2 3 7\n2:2 4 4\n4 2 5\n', WEIGHTED, 4),
    "Pajek, both ways": ("*Vertices 4\n*Edges\n1 2 2\n2 1 3\n2 3 7\n2 4 9\n", WEIGHTED, 4),
    "KONECT, both ways": ("% sym positive\n1 2 4\n2 1\n2 3 7\n2 4 9\n", WEIGHTED, 4),
    "KONECT, removals": ("% sym dynamic\n1 3 -1 9\n1 2 +1 1\n3 1 +1 2\n2 3 +1 3\n2 4 -1 3\n2 4 +1 4\n", PLAIN, 4),
    "DIMACS, counted twice": ("p edge 4 6\ne 1 2\ne 2 3\ne 2 4\n", PLAIN, 4),
    "mtx, Fortran": (f"{MTX}coordinate real symmetric\n4 4 3\n2 1 .5D+01\n3 2 7.0d0\n4 2 9\n", WEIGHTED, 4),
    "LGL": ("# 1\n2\n# 2\n3\n4\n# 5\n# 6\n", PLAIN, 6),
    "a comment of one word": ("# friends\n1,2\n2,3\n# more\n2,4\n", PLAIN, 4),
    "GML, both ways": (GML.replace("target 1 value 5", "target 1 value 2 ] edge [ source 1 target 0 value 3"),
                       WEIGHTED, 4),
    "GML": (GML, WEIGHTED, 4),
    "GraphML": (GRAPHML, WEIGHTED, 4),
}  # fmt: skip


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def saved(save, *arguments, **arrays):
    save(buffer := io.BytesIO(), *arguments, **arrays)
    return buffer.getvalue()


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "save",
    [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))],
    ids=["plain", "Windows and gzip"],
)
def test_a_format_is_recognised_by_content(write, name, save):
    text, expected, vertices = FILES[name]
    graph = read(write(save(text), "download"))
    assert (graph.edges, len(graph.labels)) == (expected, vertices)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"{MTX}coordinate real general\n3 3 3\n1 2 7\n2 3 7\n1 2 -2\n", {}),
        (f"{MTX}coordinate unsigned-integer general\n3 3 2\n1 2 5\n2 3 7\n", {}),
        (f"{MTX}coordinate real skew-symmetric\n3 3 2\n2 1 -5\n3 2 7\n", {"negative": "drop"}),
        ("d 2 L2\np edge 3 2\nx SEED 1\n" + "v 0.5 0.5\nn 1 4\n" * 3 + "e 1 2 5\ne 2 3 7\n", {}),
    ],
)
def test_rarer_lines_of_a_format(write, text, options):
    assert read(write(text), **options).edges == edges((1, 2, 5), (2, 3, 7))


def test_weighted_lgl_needs_its_suffix_or_its_name(write):
    text = "# 1\n2 5\n# 2\n3 7\n4 9\n"
    with pytest.raises(InputError, match="--format lgl or edgelist"):
        read(write(text))
    assert read(write(text), format="lgl").edges == read(write(text, "a.lgl")).edges == WEIGHTED


def test_sif_goes_by_its_suffix(write):
    graph = read(write("a pp b\nb pp c d\nc pp b\ne\n", "links.sif"))
    assert (graph.edges, len(graph.labels)) == (edges("ab", "bc", "bd"), 5)


def test_format_settles_what_reads_both_ways(write):
    triangle = write("3 3\n2 3\n1 3\n1 2\n")
    with pytest.raises(InputError, match="--format metis or edgelist"):
        read(triangle)
    assert [read(triangle, format=name, header=False).summary["loops"] for name in ("metis", "edgelist")] == [0, 1]


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipy_npz(write, form):
    matrix = sp.coo_matrix(([5, 7, 9], ([1, 2, 2], [2, 3, 4])), shape=(5, 5)).asformat(form)
    assert read(write(saved(sp.save_npz, matrix))).edges == WEIGHTED


def test_petsc_binary(folder, write):
    name = folder / "matrix"
    if WORLD.rank == 0:
        rows = sp.csr_matrix(([5.0, 7, 9], ([1, 2, 2], [2, 3, 4])), shape=(5, 5))
        matrix = PETSc.Mat().createAIJ((5, 5), csr=(rows.indptr, rows.indices, rows.data), comm=PETSc.COMM_SELF)
        viewer = PETSc.Viewer().createBinary(str(name), "w", comm=PETSc.COMM_SELF)
        matrix.view(viewer)
        viewer.destroy()
    assert read(name).edges == WEIGHTED
    with pytest.raises(InputError, match="truncated"):
        read(write(name.read_bytes()[:-4]))


@pytest.mark.parametrize(
    "packed",
    [
        gzip.compress(TEXT),
        bz2.compress(TEXT),
        lzma.compress(TEXT),
        zipped({"readme.html": "<html>", "__MACOSX/._g.edges": "\0", "g.edges": TEXT}),
        zipped({"nodes.csv": "id\n1\n", "edges.csv.gz": gzip.compress(TEXT)}),
        zipped({"g.txt": "Please cite the paper.", "g.gml": GML}),
        zipped({"part-0": TEXT[:6], "part-1": TEXT[6:]}),
        bz2.compress(tarred({"g/README.g": b"About", "g/meta.g": b"name: g", "g/out.g": TEXT})),
    ],
    ids=["gz", "bz2", "xz", "zip", "zip with nodes", "zip with notes", "zip of parts", "tar.bz2"],
)
def test_containers_are_read_in_place(write, folder, packed):
    assert read(write(packed, "download")).edges == WEIGHTED
    assert [each.name for each in folder.iterdir()] == ["download"]


def test_an_archive_of_two_graphs_needs_member(write):
    archive = write(tarred({"friends.txt": TEXT, "foes.txt": b"8 9\n"}))
    with pytest.raises(InputError, match=r"foes\.txt, friends\.txt.*--member"):
        read(archive)
    assert read(archive, member="friends.txt").edges == WEIGHTED


def test_a_graph_beside_its_labels_is_read_with_a_notice(write, folder):
    write(TEXT, "data/cora_edges.txt"), write("1 0\n2 1\n", "data/cora_labels.txt"), write("x", "data/description.txt")
    graph = read(folder / "data")
    assert graph.edges == WEIGHTED
    assert "cora_labels.txt, description.txt hold no edges" in graph.notices[0]


def test_a_compressed_tar_of_many_parts_is_not_unpacked_for_each(write, monkeypatch):
    opened = []
    monkeypatch.setitem(
        streams.DECOMPRESSORS, rb"\x1f\x8b", lambda file: opened.append(1) or gzip.GzipFile(fileobj=file)
    )
    graph = read(
        write(gzip.compress(tarred({f"part-{index:02}": b"%d %d\n" % (index, index + 1) for index in range(30)})))
    )
    assert len(graph.edges) == 30
    assert len(opened) <= 2


def test_pajek_may_declare_over_ten_million_vertices_if_its_edges_bear_that_out(write, monkeypatch):
    monkeypatch.setattr(limits, "FREE_VERTICES", 10)
    assert len(read(write("*Vertices 150\n*Edgeslist\n1 2 150\n")).labels) == 150


def test_a_damaged_npz_is_refused_though_each_rank_reads_a_part(write):
    matrix = sp.random(300, 300, 0.1, "csr", random_state=0)
    data = bytearray(saved(lambda file: sp.save_npz(file, matrix, compressed=False)))
    assert len(read(write(bytes(data))).labels) == 300
    data[data.index(matrix.data[-9].tobytes())] ^= 1
    with pytest.raises(InputError, match="damaged"):
        read(write(bytes(data)))


def test_parts_are_one_graph(write, folder):
    write("", "parts/_SUCCESS"), write("", "parts/part-2.csv")
    parts = write("w,src,dst\n5,1,2\n", "parts/part-0.csv"), write("7,2,3\n9,2,4\n", "parts/part-1.csv")
    assert read(folder / "parts").edges == read(*parts).edges == WEIGHTED


BAD_FILES = {
    "truncated|declares 4 entries": f"{MTX}coordinate pattern general\n4 4 4\n1 2\n2 3\n",
    "declares 9 edges but holds 1": "# Nodes: 4 Edges: 9\n1 2\n",
    "declares 5 edges but holds 2": "% sym unweighted\n% 5 3 3\n1 2\n2 3\n",
    "declares 3 arcs": "p sp 4 3\na 1 2 5\n",
    "line 3: '7' is not a vertex number": f"{MTX}coordinate pattern general\n4 4 1\n1 7\n",
    "line 4: the weight -2 is negative": f"{MTX}coordinate real general\n4 4 2\n1 2 1\n2 3 -2\n",
    "ends inside a list": GML[:-3],
    "XML is damaged or truncated": GRAPHML[:-20],
    "undeclared vertex": "*Vertices 2\n*Edges\n1 3\n",
    "file is truncated": gzip.compress(TEXT * 50)[:-12],
    "vertices are declared for only 1": f"{MTX}coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
    "vertices are declared for only 0": "*Vertices 900000000\n",
    "entities are not read": '<!DOCTYPE g [<!ENTITY e SYSTEM "other.txt">]><graphml>&e;</graphml>',
    "pickled objects": saved(np.savez, format=np.array([{}]), shape=[2, 2]),
    "binary data": bytes(range(256)) * 50,
    "none of the shapes": '{"nodes": [1, 2]}',
    "cannot be read as JSON": '{"nodes": [1, 2',
    "never loaded": b"\x80\x04\x95 a pickle",
    "leaves out entries": "[[0 1]\n [1 2]\n ...\n [5 6]]\n",
    "line 3: 'NA' says that a vertex is missing": "1,2\n2,3\n3,NA\n",
    "office document": zipped({"[Content_Types].xml": ""}),
    "no edges": "# nothing\n",
    "line 1: an edge needs two vertices": "a\nb\n",
    "'Weight' stands where a vertex belongs": "Target,Weight\nAl,1.5\nBo,2\n",
    "limit of 4096 bytes": "a" * 5000 + " b1\n",
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_by_name(write, cause):
    with pytest.raises(InputError, match=rf"graph\.txt.*({cause})"):
        read(write(BAD_FILES[cause]))


def test_a_truncated_metis_file_is_refused(write):
    with pytest.raises(InputError, match="declares 6 vertex lines but holds 2"):
        read(write("6 3\n2\n1 3 4\n", "mesh.graph"))


def test_an_endless_line_is_refused(write):
    with pytest.raises(InputError, match="line of over 32 MiB"):
        read(write(b"1 2\n" * 100_000 + b"7" * (limits.MAX_LINE_BYTES + 2**21)))


def test_a_compression_bomb_is_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="expands to over 250 times"):
        read(write(lzma.compress(b"1 2\n" * 500_000, preset=1)))


@pytest.mark.parametrize("name", FILES)
def test_a_mangled_file_is_read_or_refused_but_never_crashes_the_reader(write, name):
    rng, refused = random.Random(name), 0
    for _ in range(25):
        pieces = re.split(r"(\s)", FILES[name][0])
        for _ in range(rng.randint(1, 3)):
            pieces[rng.randrange(len(pieces))] = rng.choice(["", "\n", "x", "-1", "0", "1e999", "9" * 30, *'",;#%[]<*'])
        try:
            read(write("".join(pieces[: rng.choice([len(pieces), rng.randrange(len(pieces))])])))
        except InputError:
            refused += 1
    assert refused
