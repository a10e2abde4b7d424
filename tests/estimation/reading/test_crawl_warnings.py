"""Other programs' crawls that are wrong, ambiguous or incomplete."""

import numpy as np
import pandas as pd
import pytest

from crawler import simulate
from estimation import InputError, estimate, read_sample
from tests.support.files import delimited, lists_of, save, spaced
from tests.support.graphs import heavy_tailed

BAD_ROWS = "A title\nid,degree\na,3\nb,0\nc,-2\n\nd,2.5\ne,\nf,many\na,3\ng,4.0\n,5\n"


@pytest.fixture(scope="module")
def graph():
    return heavy_tailed(1500, seed=3)


@pytest.fixture(scope="module")
def bfs(graph):
    return simulate(graph, method="bfs", budget=300, seed=1)


def ids_of(sample):
    return sample.nodes["node"].to_pylist()


def degrees_of(sample):
    return dict(zip(ids_of(sample), sample.degrees.tolist(), strict=True))


def edges_of(sample):
    rows = zip(ids_of(sample), lists_of(sample), strict=True)
    return [(node, other) for node, others in rows for other in others]


def once_each(edges):
    first = {}
    for edge in edges:
        first.setdefault(frozenset(edge), edge)
    return list(first.values())


def test_the_method_is_never_guessed(tmp_path, bfs):
    with pytest.raises(InputError, match="Give --method"):
        read_sample(save(tmp_path, "id,degree\na,3\n", "bfs.csv"))
    with pytest.raises(InputError, match="drawn by bfs, not rw"):
        read_sample(bfs, method="rw")
    with pytest.raises(InputError, match="--drop-invalid is for another program's crawl"):
        read_sample(bfs, drop_invalid=True)
    assert read_sample(bfs, method="bfs") is bfs


def test_every_bad_row_is_named_with_its_line(tmp_path):
    with pytest.raises(InputError) as raised:
        read_sample(save(tmp_path, BAD_ROWS), method="bfs")
    assert str(raised.value).splitlines()[1:] == [
        "  a blank id: line 12",
        "  a degree that is blank or not a number: lines 8, 9",
        "  a degree of zero: line 4",
        "  a negative degree: line 5",
        "  a fractional degree: line 7",
        "  a repeated node ('a' is first in line 3): line 10",
        "Correct them, or drop them with --drop-invalid.",
    ]


def test_bad_rows_are_dropped_on_request(tmp_path):
    sample = read_sample(save(tmp_path, BAD_ROWS), method="bfs", drop_invalid=True)
    assert degrees_of(sample) == {"a": 3, "g": 4}
    assert "Dropped 7 rows" in " ".join(sample.notes)
    assert "may not be typical" in sample.warnings[0]


def test_dropping_a_listed_frontier_raises_no_warning(tmp_path):
    path = save(tmp_path, "id,degree\na,3\nb,4\n" + "".join(f"{node},\n" for node in "cdefg"))
    sample = read_sample(path, method="bfs", drop_invalid=True)
    assert (degrees_of(sample), sample.warnings) == ({"a": 3, "b": 4}, ())


def test_an_unknown_degree_is_never_zero():
    with pytest.raises(InputError, match="blank or not a number: row 2"):
        read_sample(pd.DataFrame({"id": [1, 2], "friends": [[2, 3], None]}), method="bfs")
    table = pd.DataFrame({"id": [1, 2], "degree": [2, None], "status": ["ok", "hidden"]})
    assert read_sample(table, method="bfs").nodes["degree"].to_pylist() == [2, None]


@pytest.mark.parametrize(
    ("text", "options", "degrees"),
    [
        ("who;k?;seen\na;3;1\nb;4;1\n", {"id_column": "WHO", "degree_column": "k?"}, [3, 4]),
        ("3 a x\n4 b y\n", {"id_column": 2, "degree_column": "1"}, [3, 4]),
        ("a,x,3\nb,y,4\n", {"columns": "id,kind,degree"}, [3, 4]),
        ("a 31 b c\nb 45 a\n", {"columns": ["id", "age"], "layout": "adjacency"}, [2, 1]),
        ("id,pals\na,b c\nb,a\n", {"neighbors_column": "pals"}, [2, 1]),
        ("id,friends\na,3\nb,4\n", {}, [3, 4]),
        ("id,user_id,degree\n1,a,3\n2,b,4\n", {}, [3, 4]),
        (",degree\na,3\nb,4\n", {}, [3, 4]),
        ('id,degree\na,"1,203"\nb,4\n', {}, [1203, 4]),
        ("id,neighbor_1,neighbor_2\na,b,c\nb,a,\n", {}, [2, 1]),
        ("id,neighbors\na,b c b a\nb,a\n", {}, [2, 1]),
        ("id,neighbors\na,['b' 'c d']\nb,['a']\n", {}, [2, 1]),
        ("order,id,degree\n1,b,4\n0,a,3\n", {}, [3, 4]),
        ("Seed,42\nMethod,bfs\nid,degree\na,3\nb,4\nTotal,7\n", {}, [3, 4]),
        ("id,degree\na,3\nThe crawl was resumed here\nb,4\n", {}, [3, 4]),
        ('[{"id": "a", "degree": 3}, {"id": "b", "degree": "4"}]', {}, [3, 4]),
        ('{"a": ["b", "c"]}\n{"b": ["a"]}\n', {}, [2, 1]),
        ("junk,1\nmore,2\na,3\nb,4\n", {"skip_lines": 2}, [3, 4]),
    ],
)
def test_columns_are_found_or_named(tmp_path, text, options, degrees):
    sample = read_sample(save(tmp_path, text), method="bfs", **options)
    assert list(degrees_of(sample).items()) == list(zip("ab", degrees, strict=True))


@pytest.mark.parametrize(
    ("text", "method", "named"),
    [
        ("who,degree\na,3\n", "bfs", "--id-column"),
        ("id,age\na,3\n", "bfs", "--degree-column"),
        ("id,degree,Degree\na,3,4\n", "bfs", "several columns.*--degree-column"),
        ("a\nb\nc\n", "bfs", "one column"),
        ("17,3,31\n52,4,45\n90,2,27\n", "bfs", "--columns"),
        ("a 1 b c\nb 2 a\nc 1 a d e\n", "bfs", "--layout"),
        ("id,neighbors\na,[1 2 3 ... 98 99]\n", "bfs", "cut off"),
        ("from,to\n1,2\n2,3\n3,2\n2,5\n", "rw", "needs degrees"),
        ("id,degree,visits\na,3,1e12\n", "mhrw", "limits"),
        ('{"id": "a", "degree": 3}\n{"id": "b", "deg', "bfs", "line 2: not valid JSON"),
    ],
)
def test_what_cannot_be_known_is_asked(tmp_path, text, method, named):
    with pytest.raises(InputError, match=named):
        read_sample(save(tmp_path, text), method=method)


def test_ids_that_a_float_has_rounded_are_refused():
    with pytest.raises(InputError, match="rounded"):
        read_sample(pd.DataFrame({"id": [1.2e18, 3.0], "degree": [1, 2]}), method="bfs")


def test_a_stated_degree_wins_over_a_cut_list_with_a_warning(tmp_path):
    sample = read_sample(save(tmp_path, "id,degree,friends\na,90,b c\nb,1,a\n"), method="bfs")
    assert (sample.degrees.tolist(), sample.neighbor_lists) == ([90, 1], None)
    assert "line 2" in sample.warnings[0]


def test_attributes_from_a_second_file(tmp_path):
    nodes = save(tmp_path, "id,age,degree\nb,45,9\nc,20,9\n", "nodes")
    sample = read_sample(save(tmp_path, "a: b c\nb: a\n"), method="bfs", attributes=nodes)
    assert sample.nodes["age"].to_pylist() == [None, 45]
    assert (sample.attribute_names, sample.degrees.tolist()) == (["age", "attr_degree"], [2, 1])


EDGE_ORDERS = {
    "sorted ends": lambda edges: sorted({tuple(sorted(edge)) for edge in edges}),
    "both ways": lambda edges: [way for edge in once_each(edges) for way in (edge, edge[::-1])],
    "both ways, sorted": lambda edges: sorted({*edges, *(edge[::-1] for edge in edges)}),
    "fetched nodes second": lambda edges: [edge[::-1] for edge in edges],
}


@pytest.mark.parametrize("order", EDGE_ORDERS)
def test_the_frontier_never_counts(tmp_path, bfs, order):
    path = save(tmp_path, spaced(EDGE_ORDERS[order](edges_of(bfs))))
    with pytest.raises(InputError, match="--fetched"):
        read_sample(path, method="bfs")
    fetched = save(tmp_path, "\n".join(["visited", *ids_of(bfs)]), "fetched")
    assert degrees_of(read_sample(path, method="bfs", fetched=fetched)) == degrees_of(bfs)


def test_edges_written_once_give_whole_degrees_and_a_warning(tmp_path, bfs):
    sample = read_sample(save(tmp_path, spaced(once_each(edges_of(bfs)))), method="bfs")
    assert degrees_of(sample).items() <= degrees_of(bfs).items()
    assert len(sample) > 0.95 * len(bfs)
    assert "--fetched" in sample.warnings[0]


def test_directed_lists_are_unreliable(tmp_path):
    sample = read_sample(save(tmp_path, "from,to\na,b\na,c\nb,c\n"), method="bfs", directed=True)
    assert degrees_of(sample) == {"a": 2, "b": 1}
    assert estimate(sample).verdict == "unreliable"


def read_trace(folder, sample, rows, method):
    steps = [(ids_of(sample)[row], sample.degrees[row]) for row in rows]
    return read_sample(save(folder, delimited(["id", "degree"], steps)), method=method)


@pytest.mark.parametrize("method", ["rw", "mhrw"])
def test_a_walk_without_its_repeats_gets_a_warning(tmp_path, graph, method):
    own = simulate(graph, method=method, budget=200, walkers=1)
    sample = read_trace(tmp_path, own, dict.fromkeys(own.walks[0].tolist()), method)
    assert "repeats seem to have been removed" in sample.warnings[0]
    assert estimate(sample).verdict == "unreliable"


def test_an_mhrw_without_its_rejections_or_under_another_name(tmp_path, graph):
    own = simulate(graph, method="mhrw", budget=200, walkers=1)
    walk = own.walks[0]
    moves = walk[np.diff(walk, prepend=-1) != 0]
    assert "rejection" in read_trace(tmp_path, own, moves, "mhrw").warnings[0]
    assert "Check --method" in read_trace(tmp_path, own, walk, "rw").warnings[0]
    with pytest.raises(InputError, match="trace of a walk"):
        read_trace(tmp_path, own, walk, "bfs")


def test_a_sorted_trace_has_no_order(tmp_path, graph):
    own = simulate(graph, method="rw", budget=200, walkers=1)
    by_id = sorted(own.walks[0].tolist(), key=lambda row: int(ids_of(own)[row]))
    assert not read_trace(tmp_path, own, by_id, "rw").ordered
