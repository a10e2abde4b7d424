"""What a simulated crawl costs, and where a cap on requests ends it."""

import numpy as np
import pytest

from estimation.designs import DESIGNS
from faircrawl import InputError, estimate, simulate
from faircrawl.models import follower_graph
from tests.support.fleet import GRAPH
from tests.support.sampling import order, paths

PAGES = {"page_size": 10}


def test_a_whole_node_costs_its_profile_and_its_pages():
    sample = simulate(GRAPH, method="bfs", budget=300, api=PAGES, hidden=range(1, 3000, 7))
    assert sample.requests == (1 + np.ceil(sample.degrees / 10)).sum()
    assert simulate(GRAPH, method="bfs", budget=300).requests == 300


def test_a_directed_api_has_two_lists_to_page_through():
    sample = simulate(follower_graph(500), method="nbrw", budget=100, api=PAGES)
    lengths = np.array([sample.nodes["in_degree"], sample.nodes["out_degree"]])
    assert sample.requests == 100 + np.ceil(lengths / 10).clip(1).sum()
    assert (lengths.sum(axis=0) >= sample.degrees).all()


def test_a_node_that_is_too_large_costs_its_profile_and_keeps_its_count():
    sample = simulate(GRAPH, method="nbrw", budget=400, api={**PAGES, "max_neighbors": 30})
    hubs = sample.fetches.filter(~sample.ok).to_pylist()
    assert hubs and all(hub["declared"][0] > 30 and hub["requests"] == 1 for hub in hubs)
    assert sample.degrees.max() <= 30


@pytest.mark.parametrize("method", DESIGNS)
def test_a_cap_decides_only_where_the_sample_ends(method):
    short, long = (simulate(GRAPH, method=method, max_requests=n, api=PAGES) for n in (700, 1500))
    assert short.manifest.stop.reason == "requests" and 660 < short.requests <= 700
    assert order(short) == order(long)[: len(short)]
    for early, late in zip(paths(short), paths(long), strict=True):
        assert early == late[: len(early)]


def test_the_first_limit_that_is_met_ends_the_crawl():
    sample = simulate(GRAPH, method="bfs", budget=50, calibrate=50, max_requests=10_000)
    assert (len(sample), sample.manifest.stop.reason) == (100, "budget")
    sample = simulate(GRAPH, method="bfs", budget=50, calibrate=50, max_requests=70)
    assert (len(sample), sample.traversed, sample.manifest.stop.reason) == (70, 50, "requests")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"api": {"pagesize": 5}}, "Did you mean 'page_size'"),
        ({"api": {"page_size": 0}}, "page_size must be"),
        ({"api": {"seek": "yes"}}, "True or False"),
        ({"api": "bluesky"}, "mapping"),
        ({"api": {"counts": False, "profiles": True}}, "declared counts"),
        ({"method": "bfs", "calibrate": 100}, "Give --budget"),
        ({"method": "bfs", "max_requests": 1, "api": PAGES}, "Raise max_requests"),
    ],
)
def test_bad_options_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        simulate(GRAPH, **{"method": "skim", "max_requests": 100, **options})


def test_the_follower_model_has_the_degrees_of_its_definition():
    graph = follower_graph(10_000)
    (out_offsets, out_targets), (in_offsets, in_targets) = graph.lists()
    following, followers = np.diff(out_offsets), np.diff(in_offsets)
    # The median of exp(1.9 + 1.5 z) is 6.7, and its mean 20.6 before repeats are dropped.
    assert np.median(following) == 7 and 18 < following.mean() < 21.1
    assert followers.max() > 50 * followers.mean()
    tails = np.repeat(np.arange(10_000), following), np.repeat(np.arange(10_000), followers)
    assert set(zip(tails[0], out_targets, strict=True)) == set(
        zip(in_targets, tails[1], strict=True)
    )
    assert np.array_equal(follower_graph(10_000, directed=False).targets, graph.targets)


def test_a_hub_keeps_the_attributes_of_its_profile_and_counts_in_their_means():
    graph = follower_graph(20_000, directed=True, seed=2).largest_component()
    api = {"page_size": 100, "max_neighbors": 1_500}
    sample = simulate(graph, method="nbrw", budget=4_000, api=api)
    hubs = sample.nodes.filter(~sample.ok)
    assert len(hubs) > 5
    assert hubs["posts"].null_count == hubs["in_degree"].null_count == 0
    followers = estimate(sample).attributes["in_degree"]
    assert followers.verdict == "reliable"
    assert followers.low < np.diff(graph.lists()[1][0]).mean() < followers.high
