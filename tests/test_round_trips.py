"""What a library writes comes back as the same graph, or is refused with an option that then gives that graph."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
import pytest
from reading import read_object
from support import WORLD
from writers import WRITERS, Drawn, round_trip

from isira_mpi import InputError

pytestmark = pytest.mark.collective
OPTION = re.compile(
    r"--(no-)?(header|bipartite|unweighted)|--(format|columns|decimal|vertices|symmetrize) (\w+(?:,\w+)*)(?: or (\w+))?"
)
ENOUGH = 10  # edges; from there on only a writer that is marked as doubtful may need an option


def named_options(message):
    for no, switch, name, *values in OPTION.findall(message):
        if switch:
            yield switch, not no
        yield from ((name, int(value) if name == "vertices" else value) for value in filter(None, values))


def attempt(source, expected, options):
    """Whether the expected graph comes back, and any refusal."""
    labels, edges = expected
    try:
        found = read_object(source, **options)
    except InputError as error:
        return False, str(error)
    return found.edges == pytest.approx(edges, rel=1e-5) and sorted(found.labels) == sorted(labels), ""


def options_needed(source, expected, options=(), depth=3):
    """Options that give the graph, each of which a refusal has named; or None."""
    is_same, refusal = attempt(source, expected, dict(options))
    if is_same:
        return dict(options)
    for option in named_options(refusal) if depth else ():
        if option[0] not in dict(options) and (
            found := options_needed(source, expected, (*options, option), depth - 1)
        ):
            return found
    return None


def fault(number, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        name, writer, graph, source = round_trip(number, folder, writes=WORLD.rank == 0)
    WORLD.barrier()
    source, expected = list(source) if isinstance(source, Iterator) else source, writer.expected(graph)
    if "unread" in writer.traits:
        problem = not attempt(source, expected, {})[1] and "not refused"
    elif (needed := options_needed(source, expected)) is None:
        problem = "misread"
    else:  # a first edge of words that touches no other may always be a header
        is_plain = len(graph.u) >= ENOUGH and "doubt" not in writer.traits
        excused = [
            {},
            {"header": False},
            *[{"format": "edgelist"}] * (graph.label_kind == "signed"),
        ]  # -1 may be padding
        problem = is_plain and needed not in excused and f"needs {needed}"
    kinds = f"{graph.size} vertices, {len(graph.u)} edges, {graph.label_kind}, {graph.weight_kind}"
    return problem and f"{name} #{number} ({kinds}): {problem}: {attempt(source, expected, {})[1]}"


def test_round_trips(folder, request):
    """Each rank count takes other trips, and several ranks take fewer."""
    count = request.config.getoption("--round-trips")
    first = count * (WORLD.size - 1)
    numbers = range(first, first + max(len(WRITERS), count // WORLD.size**2))
    faults = list(filter(None, (fault(number, folder) for number in numbers)))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("number", [1051, 1105, 1118, 1656, 2422, 3487, 14432, 16493, 16857, 17069, 22014])
def test_trips_that_once_went_wrong(folder, number):
    assert not fault(number, folder)


@pytest.mark.parametrize("seed", range(40))
def test_shares_are_read_as_their_whole_table_is(seed):
    graph = Drawn(seed)
    cuts = [0, *np.sort(graph.rng.integers(len(graph.u) + 1, size=WORLD.size - 1)), None]
    frame = graph.named.reset_index(names="row").iloc[:, graph.pick(0, 1) :]
    share = frame.iloc[cuts[WORLD.rank] : cuts[WORLD.rank + 1], :: -1 if WORLD.rank == 1 and cuts[1] else 1]
    layout = "edgelist" if len(frame) <= 4 else "auto"  # which could be an edge index or a matrix, and not split
    found, whole = (read_object(each, format=layout) for each in (share, None if WORLD.rank else frame))
    assert (found.edges, found.notices) == (whole.edges, whole.notices)


def test_a_wrong_graph_is_excused_only_by_an_option_that_gives_the_right_one(write):
    path = write("0,1,2\n4,5,1\n")
    assert options_needed(path, ({"4", "5"}, {frozenset("45"): 1})) == {"header": True}
    assert options_needed(path, ({"4", "5"}, {frozenset("45"): 2})) is None
    assert (
        options_needed(
            write("7 8 3\n8 9 4\n9 7 5\n9 6 1\n"),
            ({"6", "7", "8", "9"}, dict.fromkeys(map(frozenset, ["78", "89", "97", "96"]), 1)),
        )
        is None
    )
