"""Hubs that were too large to fetch, and nodes that hide."""

from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pytest

from estimation.checks.hiding import contrast
from estimation.findings import limit_of
from faircrawl import estimate, simulate
from faircrawl.models import follower_graph
from tests.support.inference import codes, figures, from_nx, holds, social, with_lists


@cache
def followers():
    """With a cap that the nodes holding a tenth of the link ends exceed."""
    graph = replace(follower_graph(20_000).largest_component(), attributes={})
    degrees = np.sort(graph.degrees)[::-1]
    return graph, int(degrees[np.searchsorted(np.cumsum(degrees), degrees.sum() / 10)])


@pytest.mark.parametrize(
    "crawl",
    [
        {"method": "nbrw", "budget": 4_000},
        {"method": "mhrw", "budget": 6_000},
        {"method": "bfs", "budget": 300, "calibrate": 3_000},
    ],
)
def test_hubs_count_with_their_declared_degrees(crawl):
    """Against the same sample without the counts, as both then share the walk's own error."""
    graph, cap = followers()
    sample = simulate(graph, api={"max_neighbors": cap}, start=0, **crawl)
    counted, left_out = estimate(sample), estimate(replace(sample, fetches=None))
    gain = counted.mean_degree.estimate / left_out.mean_degree.estimate
    small = graph.degrees[graph.degrees <= cap]
    assert gain == pytest.approx(graph.degrees.mean() / small.mean(), abs=0.02)
    assert holds(counted.mean_degree, graph.degrees.mean())
    assert "hubs-counted" in codes(counted) - codes(left_out)


def crawl_past(graph, is_hidden, seed=0, budget=2_500):
    """The result, and the size of the population."""
    ends = zip(np.repeat(np.arange(graph.num_nodes), graph.degrees), graph.targets, strict=True)
    visible = nx.Graph(pair for pair in ends if not (is_hidden[pair[0]] or is_hidden[pair[1]]))
    inside = max(nx.connected_components(visible), key=len)
    start, hidden = graph.ids[min(inside)].as_py(), graph.ids.filter(is_hidden).to_pylist()
    sample = simulate(graph, method="nbrw", budget=budget, seed=seed, start=start, hidden=hidden)
    return estimate(sample), len(inside)


@pytest.mark.parametrize(("hubs", "others"), [(0.5, 0.02), (0.05, 0.3)])
def test_hiding_that_follows_degree_is_named_and_the_size_allows_for_it(hubs, others):
    graph = from_nx(nx.barabasi_albert_graph(5_000, 5, seed=1))
    chances = np.where(graph.degrees > 12, hubs, others)
    result, size = crawl_past(graph, np.random.default_rng(0).random(5_000) < chances)
    assert figures(result, "hiding-follows-degree")["more_hidden"] == (hubs > others)
    assert result.graph_size.estimate == pytest.approx(size, rel=0.04)
    assert (result.clustering.low, result.clustering.verdict) == (None, "model-based")
    assert result.mean_degree.verdict == "reliable"


def test_hiding_at_random_raises_no_alarm():
    result, _ = crawl_past(social(), np.random.default_rng(0).random(8_000) < 0.2)
    assert not any(code.startswith("hiding") for code in codes(result))
    assert result.clustering.low is not None


def test_few_hidden_nodes_seldom_make_a_pattern_by_chance():
    draws, inside = np.random.default_rng(0).random((4_000, 800)), np.arange(800) < 60
    assert (
        sum(contrast(row < 0.03, inside).errors > limit_of("hiding-by-degree") for row in draws)
        <= 8
    )


def test_leaves_that_are_lost_behind_hubs_may_raise_the_mean_degree():
    source = nx.random_regular_graph(6, 300, seed=1)
    source.add_edges_from((leaf % 3, leaf) for leaf in range(300, 900))
    graph = from_nx(source)
    result = estimate(
        simulate(graph, method="bfs", budget=900, start=50, api={"max_neighbors": 99})
    )
    assert result.mean_degree.estimate > graph.degrees.mean()
    assert "too-large" in codes(result)


def test_hiding_that_follows_an_attribute_is_seen_in_the_neighbours():
    source = nx.random_partition_graph([1_500, 1_500], 0.006, 0.001, seed=1)
    graph = from_nx(source, side=lambda node: "ab"[node >= 1_500])
    is_b = np.array(graph.attributes["side"].to_pylist()) == "b"
    is_hidden = is_b & (np.random.default_rng(0).random(graph.num_nodes) < 0.3)
    found = figures(crawl_past(graph, is_hidden, budget=1_000)[0], "hiding-follows-attribute")
    assert found["commoner"] == ("'b'" in found["value"])


def test_the_order_of_lists_changes_no_estimate():
    graph = from_nx(nx.powerlaw_cluster_graph(3_000, 3, 0.6, seed=2))
    sample = simulate(graph, method="nbrw", budget=500)
    first, second = estimate(sample), estimate(with_lists(sample, lambda _, row: row[::-1]))
    for name in ("mean_degree", "graph_size", "clustering"):
        assert vars(getattr(second, name)) == pytest.approx(vars(getattr(first, name)))
