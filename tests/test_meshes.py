"""Meshes, from files and objects to cotangent weights and areas."""

import gzip
import io
import lzma
import struct
import zipfile
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from reading import load

from isira_mpi import InputError, eigenpairs
from isira_mpi.cli.table import render
from isira_mpi.graph.edges import Surface
from isira_mpi.inputs import door
from isira_mpi.options import ReadOptions
from isira_mpi.results.surface import view_of

collective = pytest.mark.collective
# Two parts, and the unused vertices 0, 8 and 12. The coordinates are exact in float32.
POINTS = np.random.default_rng(0).integers(-400, 400, (13, 3)) / 64
FACES = [[1, 2, 3, 4], [4, 3, 5], [2, 6, 7, 5, 3], [9, 10, 11]]


def fans(faces):
    return [[face[0], *face[at : at + 2]] for face in faces for at in range(1, len(face) - 1)]


def expected(points, faces):
    """By finite elements: the integrals of the products of the hat functions' gradients."""
    weights, masses = np.zeros((len(points),) * 2), np.zeros(len(points))
    for triangle in fans(faces):
        sides = points[triangle[1:]] - points[triangle[0]]
        gram, hats = sides @ sides.T, np.array([[-1, 1, 0], [-1, 0, 1]])
        area = np.sqrt(np.linalg.det(gram)) / 2
        weights[np.ix_(triangle, triangle)] -= area * hats.T @ np.linalg.solve(gram, hats)
        masses[triangle] += area / 3
    return weights - np.diag(weights.diagonal()), masses


def assert_mesh(found, points=POINTS, faces=FACES):
    weights, masses = expected(points, faces)
    assert found.labels == list(range(len(points)))
    assert_allclose(found.weights, weights, atol=1e-11)
    assert_allclose(found.masses, masses)


def mesh(points=POINTS, faces=FACES):
    return SimpleNamespace(vertices=points, faces=faces)


def point_rows(form, points=POINTS):
    return "".join(form.format(*point) for point in points.tolist())


def face_rows(faces=FACES, end="\n"):
    return "".join(" ".join(map(str, [len(face), *face])) + end for face in faces)


def obj_faces(faces=FACES, corner="{}", first=1):
    return "".join("f " + " ".join(corner.format(each + first) for each in face) + "\n" for face in faces)


def ply(form, faces=FACES):
    header = (
        f"ply\nformat {form} 1.0\ncomment TextureFile skin.png\nelement vertex 13\nproperty float x\nproperty float y\n"
        f"property float z\nelement face {len(faces)}\nproperty list uchar int vertex_indices\nproperty uchar red\n"
        "end_header\n"
    )
    if form == "ascii":
        return header + point_rows("{} {} {}\n") + "\n" + face_rows(faces, " 7\n")
    order = ">" if "big" in form else "<"
    rows = [struct.pack(f"{order}B{len(face)}iB", len(face), *face, 7) for face in faces]
    return header.encode() + POINTS.astype(f"{order}f4").tobytes() + b"".join(rows)


def text_stl(faces):
    corners = (point_rows("   vertex {} {} {}\n", POINTS[triangle]) for triangle in fans(faces))
    facets = "".join(f" facet normal 0 0 0\n  outer loop\n{each}  endloop\n endfacet\n" for each in corners)
    return f"solid normal vertex\n{facets}endsolid normal vertex\n"


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


V = "v {} {} {}\n"
OBJ = point_rows(V) + obj_faces()
OFF = "OFF\n13 4 0\n" + point_rows("{} {} {}\n") + face_rows()
TEXT_STL = text_stl(FACES[:2]) + text_stl(FACES[2:])
STL = b"solid".ljust(80) + struct.pack("<I", 7)
STL += b"".join(struct.pack("<12fH", 0, 0, 0, *POINTS[triangle].ravel(), 0) for triangle in fans(FACES))
FILES = {
    "OBJ": OBJ,
    "OBJ, triangles": point_rows(V) + obj_faces(fans(FACES)),
    "OBJ, materials": "mtllib a.mtl\n" + point_rows(V) + "vt 0 0\nvt 1 1\nvn 0 0 1\no a\nusemtl a\n"
    + obj_faces(FACES[:2], "{}/2/1") + "g b\nusemtl b\ns 1\n" + obj_faces(FACES[2:], "{}//1") + "l 1 2\n",
    "OBJ, relative": point_rows(V, POINTS[:8]) + obj_faces(FACES[:3], first=-8)
    + "o b\n" + point_rows(V, POINTS[8:]) + obj_faces(FACES[3:], first=-13),
    "OBJ, untidy": ("# f 1 2 3\n" + point_rows(" v\t{} {} {} 1 0 0 # red\n") + obj_faces().replace("f 2", "f \\\n2"))
    .replace("\n", "\r\n"),
    "OBJ, packed": lzma.compress(OBJ.encode()),
    "OBJ, archived": zipped({"a.obj": OBJ, "a.mtl": "newmtl a", "a.png": ""}),
    "OFF": OFF,
    "COFF": "# OFF\r\nCOFF 13 4 0\r\n" + point_rows("{} {} {} 1 0 0 1 # red\r\n") + face_rows(end=" 9 9 9\r\n"),
    "PLY, text": ply("ascii").replace("\n", "\r\n"),
    "PLY, triangles": ply("binary_little_endian", fans(FACES)),
    "PLY, polygons": gzip.compress(ply("binary_big_endian"), mtime=0),
}  # fmt: skip


@collective
@pytest.mark.parametrize("name", FILES)
def test_a_file_is_recognised_and_keeps_its_numbering(write, name):
    found = load(write(FILES[name]))
    assert_mesh(found)
    assert (found.summary["masses"], found.notices) == ("areas", [])
    assert found.graph.has_negative and not found.graph.may_be_indefinite


@collective
def test_polygons_whose_sizes_average_to_the_first(write):
    assert_mesh(load(write(ply("binary_little_endian", FACES[:3])), format="ply"), faces=FACES[:3])


@collective
@pytest.mark.parametrize(
    ("content", "name"),
    [(STL, "a"), (TEXT_STL, "a"), (gzip.compress(STL), "a.stl.gz")],
    ids=["binary", "text", "packed"],
)
def test_stl_corners_are_merged_in_order(write, content, name):
    order = list(dict.fromkeys(np.ravel(fans(FACES))))
    assert_mesh(load(write(content, name)), POINTS[order], [list(map(order.index, face)) for face in FACES])


BAD_FILES = [
    ("a.obj", point_rows(V), "no faces"),
    ("a.obj", "1 2\n2 3\n", "no faces"),
    ("a.obj", OBJ + "f 1 2", "fewer than three corners"),
    ("a.obj", OBJ + "f 0 1 2\n", "the corner -1"),
    ("a.obj", OBJ + "f 1 2 14\n", "the corner 13"),
    ("a.obj", OBJ + "f 1 2 -14\n", "the corner -1"),
    ("a.obj", OBJ + "v 1 2\n", "fewer than three coordinates"),
    ("a.obj", OBJ + "v 1 2 3x\n", "cannot be read as OBJ"),
    ("a.obj", OBJ + "v 1 nan 2\nf 1 2 14\n", "vertex 13 has a coordinate that is not a finite"),
    ("a.off", OFF[:-10], "truncated"),
    ("a.off", OFF[:-3], "truncated"),
    ("a.off", OFF.replace("10 11", "10 13"), "the corner 13"),
    ("a.ply", ply("ascii")[:-12], "truncated"),
    ("a.ply", ply("ascii")[:-6], "truncated"),
    ("a.ply", ply("ascii")[:50], "no whole header"),
    ("a.ply", ply("ascii", []), "no faces"),
    ("a.ply", ply("binary_little_endian", fans(FACES))[:-14], "truncated"),
    ("a.ply", ply("binary_little_endian", [[1, 2, -1]]), "the corner -1"),
    ("a.stl", STL[:-50], "truncated"),
    ("a.stl", TEXT_STL[:-30], "truncated"),
]


@collective
@pytest.mark.parametrize(("name", "content", "cause"), BAD_FILES, ids=range(len(BAD_FILES)))
def test_a_bad_file_is_refused(write, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        load(write(content, name))


@collective
@pytest.mark.parametrize("faces", [FACES, fans(FACES)])
@pytest.mark.parametrize("form", ["ascii", "binary_little_endian"])
def test_texture_coordinates_are_passed_over(write, form, faces):
    header = ply("ascii", faces).partition("property uchar red")[0].replace("ascii", form)
    header += "property list uchar float texcoord\nend_header\n"
    rows = [[len(face), *face, 2 * len(face), *[0.5] * 2 * len(face)] for face in faces]
    text = point_rows("{} {} {}\n") + "".join(" ".join(map(str, row)) + "\n" for row in rows)
    binary = POINTS.astype("<f4").tobytes() + b"".join(struct.pack(f"<B{row[0]}iB{2 * row[0]}f", *row) for row in rows)
    assert_mesh(load(write(header.encode() + (text.encode() if form == "ascii" else binary))))


@collective
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_raster_in_map_coordinates_keeps_its_faces(kind):
    corners, faces = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0], [0.5, 0.5, 0]]), [[0, 1, 3], [0, 3, 2]]
    assert_mesh(load(mesh((corners + np.array([5e5, 5e6, 0])).astype(kind), faces)), corners, faces)


@collective
def test_words_of_mesh_formats_may_be_labels(write):
    assert load(write("OFF ON\nON v\nv f\nf OFF\n")).graph.edge_count == 4


@collective
def test_objects():
    assert_mesh(load(trimesh.Trimesh(POINTS, fans(FACES), process=False)))
    assert_mesh(load(mesh(POINTS[:, :2].tolist(), np.array(FACES[:1]))), POINTS[:, :2], FACES[:1])
    with pytest.raises(InputError, match=r"the corner 2\.5"):
        load(mesh(faces=[[0, 1, 2.5]]))


@collective
@pytest.mark.parametrize(("scale", "offset"), [(1e-120, 0), (1e120, 0), (1, 2.0**36)])
def test_any_scale_and_offset(scale, offset):
    found = load(mesh(POINTS * scale + offset))
    found.masses /= scale**2
    assert_mesh(found)


@collective
def test_faces_with_no_area_are_left_out():
    points = POINTS + 1000
    points[12] = points[1] + (points[2] - points[1]) / 3
    found = load(mesh(points, [*FACES, [1, 2, 12], [3, 3, 9]]))
    assert_mesh(found, points)
    assert "left out: 2 of 9" in found.notices[0]


@collective
def test_options():
    weights, masses = expected(POINTS, FACES)
    plain = load(mesh(), unweighted=True)
    assert_allclose(plain.weights, weights != 0)
    assert plain.masses is None and "masses" not in plain.summary
    assert_allclose(load(mesh(), negative="drop").weights, np.maximum(weights, 0))
    with pytest.raises(InputError, match=r"the mesh, edge \(\d+, \d+\): the weight .* is negative"):
        load(mesh(), negative="refuse")
    assert_allclose(load(mesh(), mass=2 * masses).masses, 2 * masses)
    assert load(mesh(), laplacian="normalized").masses is None
    part = load(mesh(), largest_component=True)
    assert_allclose(part.weights, weights[1:8, 1:8])
    assert_allclose(part.masses, masses[1:8])
    assert part.graph.has_negative and not part.graph.may_be_indefinite


def solid(side=4):
    """A cube of jittered points, its tetrahedra, and which points lie on its skin."""
    points = np.indices((side,) * 3).reshape(3, -1).T.astype(float)
    is_inner = ((points > 0) & (points < side - 1)).all(axis=1)
    points += is_inner[:, None] * np.random.default_rng(0).uniform(-0.2, 0.2, points.shape)
    origins = np.ravel_multi_index(np.indices((side - 1,) * 3).reshape(3, -1), (side,) * 3)
    paths = [np.cumsum([0, *steps]) for steps in permutations((1, side, side**2))]
    return points, np.concatenate([origins[:, None] + path for path in paths]), ~is_inner


@collective
@pytest.mark.parametrize("scale", [1, 1e-60, 1e60])
def test_tetrahedra_have_linear_elements(scale):
    points, cells, _ = solid()
    stiffness, masses = np.zeros((len(points),) * 2), np.zeros(len(points))
    for cell in cells:
        corners = np.c_[np.ones(4), points[cell]]
        gradients, volume = np.linalg.inv(corners)[1:], abs(np.linalg.det(corners)) / 6
        stiffness[np.ix_(cell, cell)] += volume * gradients.T @ gradients
        masses[cell] += volume / 4
    points = scale * points
    for source in (
        (points, cells),
        [points.tolist(), cells.tolist()],
        mesh(points, cells),
        SimpleNamespace(v=points, t=cells),
    ):
        found = load(source)
        assert_allclose(found.weights / scale, np.diag(stiffness.diagonal()) - stiffness, atol=1e-12)
        assert_allclose(found.masses / scale**3, masses)
        assert (found.summary["tetrahedra"], found.summary["masses"]) == (162, "volumes")


@collective
def test_quadrilaterals_stay_a_surface(write):
    grid = np.arange(64).reshape(8, 8)
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4).tolist()
    points = np.c_[np.indices((8, 8)).reshape(2, -1).T, np.random.default_rng(0).random(64)]
    for faces in (quads, [*quads, quads[0][::-1]]):
        assert_mesh(load((points, faces)), points, faces)
    points, folded = np.r_[points, [[0.4, 0.5, 2]]], [[0, 8, 9, 64], [0, 64, 9, 1], *quads[1:]]
    assert_mesh(load(write(point_rows(V, points) + obj_faces(folded))), points, folded)
    with pytest.raises(InputError, match="tetrahedra or quadrilaterals"):
        load((points, folded))


@collective
def test_the_boundary_is_where_only_one_cell_ends(comm):
    points, cells, skin = solid()
    fan = np.array([[0, 0], [1, 0], [0, 1], [-1, -1]]), [[0, 1, 2], [0, 2, 3], [0, 3, 1], [2, 1, 0], [1, 1, 2]]
    for source, expected in (((points, cells), skin), (fan, [False, True, True, True])):
        edges = door.read(comm, door.identify(comm, source, ReadOptions()), ReadOptions())
        assert np.concatenate(comm.allgather(edges.boundary())).tolist() == list(expected)


@collective
@pytest.mark.parametrize(
    ("content", "name"), [("# vtk DataFile Version 2.0\n1 2\n", "a"), ("4 4 0\n1 1 2 3 4\n", "a.ele")]
)
def test_another_mesh_file_is_refused_with_the_way_to_pass_it(write, content, name):
    with pytest.raises(InputError, match=r"\(vertices, cells\)"):
        load(write(content, name))


def test_a_solid_is_drawn_by_its_skin(folder):
    report = eigenpairs(solid()[:2], 2, plot=folder / "solid.png").report
    assert "volumes as masses" in render(report) and (folder / "solid.png").stat().st_size > 10_000


def test_a_view_shows_the_nearest_face_and_interpolates():
    points = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]])
    points = np.vstack([points, points + np.array([0, 0, 1e-3])])
    for faces in ([[0, 1, 2, 3], [4, 5, 6, 7]], [[4, 5, 6, 7], [0, 1, 2, 3]]):
        view = view_of(Surface(points, np.array(fans(faces))))
        columns = np.nonzero(view.covered)[1]
        assert view.covered.mean() > 0.98 and view.corners.min() == 4
        assert_allclose(view.painted(points[:, 0]), 2 * columns / columns.max(), atol=1e-9)


@collective
def test_the_plot_shows_the_surface(folder):
    from matplotlib.image import imread

    sphere = trimesh.creation.icosphere(2)
    shape = mesh(np.vstack([POINTS, sphere.vertices]), [*FACES[3:], *(sphere.faces + 13)])
    report = eigenpairs(shape, 3, largest_component=True, plot=folder / "mesh.png").report
    assert "mesh, cotangent weights, areas as masses" in render(report)
    red, _, blue, _ = imread(folder / "mesh.png")[:, 450:].T
    assert min((red > blue + 0.2).mean(), (blue > red + 0.2).mean()) > 0.03


def test_a_mesh_reaches_ranks_of_our_own():
    report = eigenpairs(trimesh.creation.icosphere(1), 2, ranks=2).report
    assert (report["graph"]["edges"], report["input"]["masses"]) == (120, "areas")


def cube_of_tetrahedra(side):
    """Each small cube is cut into six, along its diagonal."""
    points = np.indices((side + 1,) * 3).reshape(3, -1).T
    firsts = np.flatnonzero((points < side).all(axis=1))
    walks = [np.cumsum([0, *order]) for order in permutations([1, side + 1, (side + 1) ** 2])]
    return points / side, (firsts[:, None, None] + walks).reshape(-1, 4)


@collective
def test_a_solid_with_a_fixed_skin_has_the_closed_form(folder):
    points, cells = cube_of_tetrahedra(10)
    line = 400 * np.sin(np.pi * np.array([1, 2]) / 20) ** 2
    whole = eigenpairs((points, cells), 4, dirichlet="boundary", plot=folder / "cube.png").gather()
    assert_allclose(whole.eigenvalues, [3 * line[0], *[2 * line[0] + line[1]] * 3], rtol=1e-6)
    assert (whole.eigenvectors.any(axis=1) == ((points > 0) & (points < 1)).all(axis=1)).all()
    assert "602 held at zero" in render(whole.report)


@collective
def test_a_drum_of_quadrilaterals_is_held_at_its_rim(write):
    points = np.indices((9, 9, 1)).reshape(3, -1).T / 8
    faces = np.flatnonzero((points[:, :2] < 1).all(axis=1))[:, None] + [0, 1, 10, 9]
    lines = [f"v {x} {y} {z}" for x, y, z in points] + ["f " + " ".join(map(str, face + 1)) for face in faces]
    for mesh in (
        (points, faces),
        (points[:, :2], faces),
        (points, np.vstack([faces, [0, 0, 1, 1]])),
        write("\n".join(lines), "drum.obj"),
    ):
        assert_allclose(eigenpairs(mesh, 1, dirichlet="boundary").eigenvalues, 512 * np.sin(np.pi / 16) ** 2)
    with pytest.raises(InputError, match="the mesh is closed"):
        eigenpairs(trimesh.creation.icosphere(1), dirichlet="boundary")


def test_cells_of_unknown_shape_are_refused():
    points, cells = np.random.default_rng(0).random((30, 3)), np.arange(20)[:, None] + np.arange(8)
    with pytest.raises(InputError, match="cells of 8 corners"):
        eigenpairs((points, cells), 2)
    with pytest.raises(InputError, match=r"Pass cells\[:, 1:\]"):
        eigenpairs((points, np.c_[np.full(20, 3), cells[:, :3]]), 2)


def test_names_in_a_mesh_file_may_have_any_encoding(write):
    text = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 1\nf 1 2 3\nf 2 4 3\n"
    named = write("g 三角形、−\n".encode("shift-jis") + text.encode(), "named.obj")
    assert eigenpairs(named, 2).eigenvalues == pytest.approx(eigenpairs(write(text, "plain.obj"), 2).eigenvalues)
