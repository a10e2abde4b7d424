"""Real graphs on which a walk's scatter understates its error. benchmarks/accuracy.py has more."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from faircrawl import estimate, load_graph, simulate
from tests.support.datasets import dataset
from tests.support.inference import codes, figures, holds, published

DEEZER, ENRON = "more/deezer-europe-edges.csv.gz", "more/email-Enron.txt.gz"
MOVIELENS, TWITCH = "more/movielens_1m.txt.gz", "more/twitch-fr-edges.csv.gz"


def crawl(name, budget, calibrate, seed):
    method = "bfs" if calibrate else "nbrw"
    return simulate(published(name), method=method, budget=budget, calibrate=calibrate, seed=seed)


def assert_reliable_ones_hold(estimates, truth):
    held = [holds(one, truth) for one in estimates if one.verdict == "reliable"]
    assert sum(held) >= binom.ppf(0.02, len(held), 0.9)


@pytest.mark.parametrize(
    ("name", "budget", "calibrate", "runs"),
    [
        (DEEZER, 2_262, 566, 24),
        (DEEZER, 2_828, None, 16),
        ("more/wikipedia-crocodile-edges.csv.gz", 1_861, 465, 12),
        (ENRON, 2_696, 674, 12),
        (TWITCH, 1_048, 262, 12),
        (MOVIELENS, 780, 195, 6),
        (MOVIELENS, 975, None, 6),
        (MOVIELENS, 2_400, 600, 4),
    ],
)
def test_reliable_estimates_hold(name, budget, calibrate, runs):
    graph = published(name)
    samples = [crawl(name, budget, calibrate, seed) for seed in range(runs)]
    results = list(map(estimate, samples))
    assert sum(result.verdict == "reliable" for result in results) >= runs / 3
    assert_reliable_ones_hold([result.mean_degree for result in results], graph.degrees.mean())
    assert_reliable_ones_hold([result.graph_size for result in results], graph.num_nodes)
    for sample, result in zip(samples, results, strict=True):
        assert result.graph_size.low >= min(len(np.unique(sample.links.targets)), graph.num_nodes)


def test_following_the_advice_ends_in_an_interval_that_holds():
    found = []
    for seed in range(12):
        result = estimate(crawl(DEEZER, 2_262, 300, seed))
        while result.verdict != "reliable":
            target = max(one.figures.get("target", 0) for one in result.findings)
            result = estimate(crawl(DEEZER, 2_262, target, seed))
        found.append(result.mean_degree)
    assert_reliable_ones_hold(found, published(DEEZER).degrees.mean())


@pytest.mark.parametrize("nodes", [600, 2_400])
@pytest.mark.parametrize("calibrating", [False, True])
def test_a_map_stays_unreliable(nodes, calibrating):
    budgets = (1_199, nodes) if calibrating else (nodes, None)
    for seed in range(3):
        assert figures(estimate(crawl("power-grid.txt.gz", *budgets, seed)), "not-mixed")[
            "circling"
        ]


def test_a_size_that_counts_unreachable_nodes_does_no_harm():
    results = [estimate(crawl(ENRON, 8_087, 2_022, seed), graph_size=36_692) for seed in range(8)]
    assert not any("size-agrees" in codes(result) for result in results)
    means = [result.mean_degree for result in results]
    assert_reliable_ones_hold(means, published(ENRON).degrees.mean())


def test_small_groups_hold_or_have_no_interval():
    edges, nodes = (
        dataset(f"graphs/more/lastfm-asia-{part}.csv.gz") for part in ("edges", "nodes")
    )
    graph = load_graph(edges, attributes=nodes, largest_component=True)
    countries, held = graph.attributes["country_id"].to_numpy(), []
    for seed in range(10):
        sample = simulate(graph, method="bfs", budget=1_830, calibrate=457, seed=seed)
        for country, group in estimate(sample, by="country_id").groups.items():
            if (mean := group.mean_degree).low is not None:
                assert mean.low < mean.high
                held.append(holds(mean, graph.degrees[countries == int(country)].mean()))
    assert len(held) > 40 and np.mean(held) > 0.88


def test_a_short_calibration_does_not_vouch_for_an_attribute_that_follows_regions():
    edges, nodes = (dataset(f"graphs/facebook-pages-{part}.csv") for part in ("edges", "nodes"))
    graph = load_graph(edges, attributes=nodes, largest_component=True)
    kinds = graph.attributes["page_type"]
    shuffled = kinds.take(np.random.default_rng(0).permutation(len(kinds)))
    graph = replace(graph, attributes={"kind": kinds, "shuffled": shuffled})
    doubted = []
    for seed in range(6):
        result = estimate(simulate(graph, method="bfs", budget=2_400, calibrate=600, seed=seed))
        assert result.attributes["kind"].shares["company"].verdict == "unreliable"
        doubted += [one.scope for one in result.findings if one.code == "attribute-follows-regions"]
    assert set(doubted) == {("attributes.kind",)}


def test_the_named_nodes_serve_a_plain_traversal_better_than_no_size():
    graph, errors = published(ENRON), []
    for seed in range(10):
        sample = simulate(graph, method="bfs", budget=3_370, seed=seed)
        means = [estimate(sample, weights=it).mean_degree.estimate for it in (None, "rw")]
        errors.append(np.array(means) - graph.degrees.mean())
    named, vanishing = np.sqrt(np.mean(np.square(errors), axis=0))
    assert named < 0.6 * vanishing


def test_a_heap_among_a_skim_walks_counts_is_no_cut_off_list():
    graph = published("more/wikipedia-crocodile-edges.csv.gz")
    api = {"page_size": 100, "seek": True, "profiles": True}
    result = estimate(simulate(graph, method="skim", max_requests=1_200, api=api))
    assert "cut-off-lists" not in codes(result)
