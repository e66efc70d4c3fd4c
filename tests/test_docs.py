"""The examples in the README, in docs/ and in --help work as typed."""

import pydoc
import re

import pytest
from support import ROOT, command, edge_text, finish, network, solver

from isira_mpi import eigenpairs, reference
from isira_mpi.inputs import dictionaries, square_matrices
from isira_mpi.inputs.tables import layouts
from isira_mpi.options import DEFAULTS, flag_of

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDE = (ROOT / "docs/guide.md").read_text()
# These need a container engine, a cluster, root or the public graphs, or are tested elsewhere.
NOT_RUN_HERE = re.compile(
    r"docker|sbatch|apptainer|--hostfile|three-hosts|benchmarks/run|launch/test|pip install|apt install"
)


def blocks(language):
    return [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in PAGES
        if page.name != "recipes.md"  # test_recipes.py runs those where their packages are installed
        for number, text in enumerate(re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text()), 1)
    ]


@pytest.fixture
def checkout(write, folder):
    """A folder like a user's checkout, with a graph in it."""
    write(edge_text(network(1500)), "graph.tsv")
    (folder / "launch").symlink_to(ROOT / "launch")
    return folder


def assert_runs(words, folder):
    done = finish(words, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("text", blocks("sh"))
def test_shell_examples(text, checkout):
    assert_runs(["bash", "-n" if NOT_RUN_HERE.search(text) else "-e", "-c", text], checkout)


@pytest.mark.parametrize("text", blocks("python"))
def test_python_examples(text, checkout):
    """The guide is for one process, and shows what its examples print."""
    for ranks in (1,) if text in GUIDE else (1, 2):
        printed = assert_runs(command("-c", text, ranks=ranks), checkout)
    if shown := re.search(rf"(?s){re.escape(text)}```\n\n```text\n(.*?)```", GUIDE):
        assert printed.split() == shown[1].split()


def test_help_is_grouped_and_its_examples_run(checkout):
    text = solver("--help", ranks=2).stdout
    assert text.count("usage:") == 1
    assert {"the problem:", "reading the graph:", "results:", "long runs:", "the solver:"} <= set(text.splitlines())
    examples = re.search(r"examples:\n(.*?)\n\n", text, re.DOTALL)[1]
    assert_runs(["bash", "-e", "-c", examples], checkout)
    assert {"result.npz", "clusters.csv", "spectrum.png", "state"} <= {each.name for each in checkout.iterdir()}


def test_every_option_is_in_both_helps_and_on_the_reference_page():
    assert sorted(option.name for options in reference.SECTIONS.values() for option in options) == sorted(DEFAULTS)
    assert (ROOT / "docs/options.md").read_text() == reference.page()
    in_python, on_the_command_line = pydoc.render_doc(eigenpairs), solver("--help").stdout
    for name, default in DEFAULTS.items():
        assert f"{name}={default!r}" in in_python
        assert flag_of(name) in on_the_command_line


@pytest.mark.parametrize("rules", [layouts.RULES, dictionaries.SHAPES, square_matrices.RULES])
def test_the_manual_prints_the_rules(rules):
    assert rules.markdown() in (ROOT / "docs/formats.md").read_text(), rules.markdown()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles], name
