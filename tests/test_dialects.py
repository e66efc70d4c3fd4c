"""Edge lists as people save them, and what their rows mean."""

import gzip

import numpy as np
import pytest
from reading import edges, read

from isira_mpi import InputError
from isira_mpi.inputs.files import text as text_files

pytestmark = pytest.mark.collective
CLEAN = "source,target,weight\nZoë,007,1.5\n007,7,0.25\n7,Zoë,3\n"
EXPECTED = edges(("Zoë", "007", 1.5), ("007", 7, 0.25), (7, "Zoë", 3))
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned spaces": CLEAN.replace(",", "   "),
    "padded commas": CLEAN.replace(",", " , "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "capitals": CLEAN.replace("source,target,weight", "SOURCE,Target,WEIGHT"),
    "a title": "Friendships, spring 2020\n\n" + CLEAN,
    "a separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "blank and empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "extra columns": CLEAN.replace("\n", ",12\n").replace("weight,12", "weight,year"),
    "other order": "weight,note,to,from\n1.5,x,Zoë,007\n0.25,,007,7\n3,y,7,Zoë\n",
    "joined files": CLEAN.replace("\n007", "\nsource,target,weight\n007"),
    "no header": CLEAN.partition("\n")[2],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_file(write, form):
    assert read(write(FORMS[form])).edges == EXPECTED


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('"New York" "São Paulo"\n"São Paulo" x1\n', {}, [("New York", "São Paulo"), ("São Paulo", "x1")]),
        ("New York\tOslo 2\nOslo 2\tRome\n", {}, [("New York", "Oslo 2"), ("Oslo 2", "Rome")]),
        ('"a,1","b ""2"""\n', {}, [("a,1", 'b "2"')]),
        ("23.0 1\n1 1e+05\n", {}, [(23, 1), (1, 100_000)]),
        ("1.0 1\n1 1e0\n", {"format": "verbatim"}, [("1.0", 1), (1, "1e0")]),
        ('a,b,"2,000.5"\nb,c,1\'000.25\n', {}, [("a", "b", 2000.5), ("b", "c", 1000.25)]),
        ("".join(f"0 {at} {1600000000 + at}\n" for at in range(1, 9)), {}, [(0, at) for at in range(1, 9)]),
        ("1 2 0.5 7\n1 3 0.25 8\n", {}, [(1, 2, 0.5), (1, 3, 0.25)]),
        ("0 5 6\n1 6 7\n", {"format": "indexed"}, [(5, 6), (6, 7)]),
        ("1 2\n0 -1\n0 1\n", {"format": "neighbours"}, [(0, 1), (0, 2), (1, 2)]),
        ("Source,Target,Type,Weight\n1,2,Undirected,1\n2,1,Undirected,2\n", {"symmetrize": "mean"}, [(1, 2, 3)]),
        ("99999999999999999999 -3\n", {}, [(99999999999999999999, -3)]),
        ("src,dst,timestamp\n1,2,1600000000\n", {}, [(1, 2)]),
        ("1 2\n2 1\n1 2 # again\n", {}, [(1, 2)]),
        ("1 2 1\n1 2 2\n2 1 5\n", {}, [(1, 2, 5)]),
        ("1 2 1\n1 2 2\n2 1 5\n", {"symmetrize": "mean"}, [(1, 2, 4)]),
        ("1 2 1\n1 2 2\n2 1 5\n", {"symmetrize": "sum"}, [(1, 2, 8)]),
        ("1 2 -1\n2 3 nan\n", {"unweighted": True}, [(1, 2), (2, 3)]),
        ("9 1 2 4\n", {"columns": "2,3,4"}, [(1, 2, 4)]),
        ("a,b,km,cost\n1,2,3,4\n", {"columns": ["A", "b", "cost"]}, [(1, 2, 4)]),
        ("1;2;1,500\n", {"decimal": "comma"}, [(1, 2, 1.5)]),
        ("1;2;1,500\n", {"decimal": "point"}, [(1, 2, 1500)]),
        ("Мир1 Дом1\n".encode("cp1251"), {"encoding": "cp1251"}, [("Мир1", "Дом1")]),
        ("a1 #b\n#b c1\n", {"comments": ""}, [("a1", "#b"), ("#b", "c1")]),
    ],
)
def test_what_rows_mean(write, text, options, expected):
    assert read(write(text), **options).edges == edges(*expected)


def test_the_summary_counts_what_was_met(write):
    graph = read(write("from to score\n1 1 4\n2 3 0\n4 5 1\n4 5 1\n5 4 3\n"))
    assert (graph.labels, graph.edges) == (list("12345"), edges((4, 5, 3)))
    met = {"weight_column": "score", "loops": 1, "zero_weights": 1, "repeats": 1, "unequal_directions": 1}
    assert met.items() <= graph.summary.items()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source,target\nAl,Zoë\nZoe\u0308,al\n", "differ only in spelling, such as 'Al' and 'al'"),
        ("% sym positive\n1 2\n1 2\n2 3\n", "counted once"),
    ],
)
def test_what_deserves_a_remark_gets_one_notice(write, text, words):
    (notice,) = read(write(text)).notices
    assert words in notice


def test_a_guessed_code_page_is_mentioned(write):
    assert "--encoding" in read(write(CLEAN.encode("cp1252"))).notices[0]
    assert read(write(CLEAN)).notices == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1;2;1,500\n", "line 1.*thousands separator.*--decimal"),
        ("1 2 0.5\n2 3 0,5\n", "line 2.*another decimal mark.*--decimal"),
        ("who whom\nann bob\nbob cy\ncy ann\n", "line 1.*--header or --no-header"),
        ("u,v,weight,Weights\n1,2,3,4\n", "could be the weight.*--columns"),
        ("from,to\n1,2\n#N/A,3\n2,3\n", "line 3: this begins like a comment.*--comments"),
        ("from,to\n", "no edges"),
        (",a,b\na,0,#REF!\nb,1,0\n", "line 2.*'#REF!' is not a number"),
        ("a1 #b\n#b c1\n", "begins like a comment.*--comments"),
        ("1 2 3\n2 3\n", "line 2: this row has 2 cells.*--columns 1,2"),
        ("1 2 3\n" * 1001 + "2 3\n", "line 1002: the weight is missing"),
        ("1 2\n" * 1001 + "2 3 4\n", "line 1002: this row has more.*--columns"),
        ("1 2 3\n2 3 inf\n", "line 2.*not a finite number.*--unweighted"),
        ("1 2 3\n2 3 heavy\n", "line 2.*'heavy' is not a number"),
        ("1 2\n" * 1001 + "3\n", "line 1002: an edge needs two vertices"),
        ('u,v\n1,2\n2,3\n3,"4\n', "line 4: a quote is not closed"),
        (("1 2\n" * 70_000 + "é 2\n").encode("cp1252"), "not utf-8 throughout.*--encoding"),
    ],
    ids=lambda each: repr(each[-30:]),
)
def test_what_is_doubtful_or_wrong_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_in_random_dialects(write, monkeypatch, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    monkeypatch.setattr(text_files, "CHUNK_BYTES", pick(61, 300, 10**6))  # moves the borders of the ranks' parts
    separator, style = pick("\t", " ", ",", ";"), pick("{}", "{:03}", "9606.ENSP{}", "é{}", "Ann Lee {}", "a,b;{}")
    weighted, mark, quote_all = pick(True, False), pick(".", ","), pick(False, False, True)
    pairs = sorted({tuple(sorted(rng.choice(25, 2, replace=False))) for _ in range(rng.integers(20, 60))})
    listed = [(style.format(u), style.format(v), *[rng.integers(1, 400) / 4] * weighted) for u, v in pairs]
    rows = [[u, v, *(str(each).replace(".", mark) for each in w)] for u, v, *w in listed]
    if has_header := pick(True, False):
        names = [*pick(("source", "target"), ("FROM", "TO"), ("node1", "node2")), *["Weight"] * weighted]
        rows = [[*names, "time"], *([*row, "1600000000"] for row in rows)] if pick(True, False) else [names, *rows]

    def cell(text):
        return f'"{text}"' if quote_all or separator in text or ";" in text else text

    lines = [separator.join(map(cell, row)) for row in rows]
    for _ in range(pick(0, 3)):
        lines.insert(rng.integers(len(lines)), pick("", "# a note", "% it's 1 2", separator * 2))
    if has_header and pick(True, False):
        lines.insert(0, "Exported network of the first wave")
    line_end = pick("\n", "\r\n", "\r")
    data = (line_end.join(lines) + pick("", line_end)).encode(pick("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"))
    options = {"header": False} if rows[0][:2] == ["0", "1"] else {}  # as pandas would number the columns
    assert read(write(pick(data, data, gzip.compress(data))), **options).edges == edges(*listed)


def test_a_letter_far_down_is_decoded_as_the_first_lines_are(write):
    assert read(write("a1 a2\n" * 70_000 + "Zoë a2\n")).labels == ["Zoë", "a1", "a2"]


def test_small_whole_weights_are_not_taken_for_neighbours(write):
    rng = np.random.default_rng(0)
    for weights in [(1, 0, 1), (1, 2, 1), *(rng.integers(0, 5, rng.integers(3, 6)) for _ in range(60))]:
        listed = [(index, index + 1, int(weight)) for index, weight in enumerate(weights)]
        if any(weights):
            text = "".join(f"{u} {v} {w}\n" for u, v, w in listed)
            assert read(write(text)).edges == edges(*(edge for edge in listed if edge[2])), text
