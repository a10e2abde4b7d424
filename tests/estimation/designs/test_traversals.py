"""The order in which traversals go, on graphs small enough to work out by hand."""

from collections import Counter
from itertools import combinations, pairwise

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, chisquare

from crawler import simulate
from estimation.designs import TRAVERSALS
from tests.support.graphs import graph_of, heavy_tailed
from tests.support.sampling import lists_of, order

KITE = graph_of(["ab", "ac", "bc", "bd", "ce"])
STAR = graph_of([("hub", leaf) for leaf in range(40)])
GRAPH = heavy_tailed(300)
edge_lists = st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), max_size=30)


def orders(graph, runs, **options):
    samples = (simulate(graph, seed=seed, start="a", **options) for seed in range(runs))
    return Counter("".join(order(sample)) for sample in samples)


def assert_frequencies(counts, chances):
    assert counts.keys() == chances.keys()
    expected = [chance * counts.total() for chance in chances.values()]
    assert chisquare([counts[key] for key in chances], expected).pvalue > 0.001


def test_bfs_goes_level_by_level_with_each_list_shuffled():
    assert_frequencies(orders(KITE, 200, method="bfs", budget=5), {"abcde": 0.5, "acbed": 0.5})


def test_dfs_marks_a_node_when_it_enters_it():
    # Marking b and c when a lists them would never give abced or acbde.
    chances = dict.fromkeys(["abced", "abdce", "acbde", "acebd"], 0.25)
    assert_frequencies(orders(KITE, 400, method="dfs", budget=5), chances)


def test_dfs_leaves_no_cross_edge():
    sample = simulate(GRAPH, method="dfs", budget=300)
    tree = networkx.DiGraph((row["parent"], row["node"]) for row in sample.nodes.to_pylist()[1:])
    above = {node: networkx.ancestors(tree, node) for node in tree}
    for node, neighbors in lists_of(GRAPH).items():
        assert all(other in above[node] or node in above[other] for other in neighbors)


def test_dfs_goes_deeper_than_the_call_stack():
    sample = simulate(graph_of(list(pairwise(range(5000)))), method="dfs", budget=5000, start=0)
    assert sample.nodes["depth"].to_pylist() == list(range(5000))


def test_a_fire_that_always_burns_is_bfs():
    found = orders(KITE, 200, method="ff", budget=5, burn_probability=1)
    assert_frequencies(found, {"abcde": 0.5, "acbed": 0.5})


def test_a_fire_tosses_a_coin_for_each_neighbour():
    graph = graph_of(
        [*(("a", leaf) for leaf in range(30)), *((one, -one - 1) for one in range(30))]
    )
    caught = 0
    for seed in range(100):
        sample = simulate(graph, method="ff", budget=61, start="a", seed=seed, burn_probability=0.6)
        caught += sample.nodes["depth"].to_pylist().index(2) - 1
    assert binomtest(caught, 3000, 0.6).pvalue > 0.001


def test_snowball_names_visited_neighbours_too():
    # b and c are both named. Then b's two names out of a, c and d hold d with a chance of 2/3,
    # and so do c's for e. If neither does, the revival is even.
    first_wins = 2 / 3 + 1 / 9 / 2
    chances = {"abcd": first_wins, "acbe": first_wins, "abce": 1 - first_wins}
    chances["acbd"] = 1 - first_wins
    found = orders(KITE, 600, method="snowball", budget=4, names=2)
    assert_frequencies(found, {key: chance / 2 for key, chance in chances.items()})


@pytest.mark.parametrize(
    "options", [{"method": "ff", "burn_probability": 0.01}, {"method": "snowball", "names": 1}]
)
@pytest.mark.parametrize("graph", [STAR, GRAPH], ids=["star", "heavy-tailed"])
def test_revival_goes_on_until_no_unvisited_neighbour_is_left(graph, options):
    sample = simulate(graph, budget=1000, **options)
    assert sorted(order(sample)) == graph.ids.to_pylist()
    assert sample.manifest.stop.reason == "exhausted"


@pytest.mark.parametrize("method", TRAVERSALS)
@given(edges=edge_lists, depth=st.integers(0, 5), seed=st.integers(0, 99), two=st.booleans())
def test_a_depth_limit_gives_the_whole_ball_and_no_more(method, edges, depth, seed, two):
    graph = networkx.Graph([(0, 1), (2, 3), *edges])
    starts = [0, 2] if two else [0]
    distances = networkx.multi_source_dijkstra_path_length(graph, starts)
    ball = {str(node): hops for node, hops in distances.items() if hops <= depth}
    sample = simulate(graph, method=method, max_depth=depth, start=starts, seed=seed)
    assert sorted(order(sample)) == sorted(ball)
    assert sample.manifest.stop.reason == ("depth" if len(ball) < len(distances) else "exhausted")
    for row in sample.nodes.to_pylist():
        assert (
            ball[row["node"]] <= row["depth"] <= (ball[row["node"]] if method == "bfs" else depth)
        )


@pytest.mark.parametrize("method", TRAVERSALS)
def test_a_node_reached_by_a_detour_is_still_expanded(method):
    graph = graph_of([*combinations("abcde", 2), *zip("bcde", "wxyz", strict=True), "z!"])
    for found in orders(graph, 20, method=method, max_depth=2):
        assert sorted(found) == list("abcdewxyz")


@pytest.mark.parametrize("method", TRAVERSALS)
def test_a_hidden_node_costs_budget_has_no_degree_and_blocks_the_way(method):
    sample = simulate(KITE, method=method, budget=5, start="a", hidden="b")
    rows = {row["node"]: (row["status"], row["degree"]) for row in sample.nodes.to_pylist()}
    assert rows == {"a": ("ok", 2), "b": ("hidden", None), "c": ("ok", 3), "e": ("ok", 1)}
