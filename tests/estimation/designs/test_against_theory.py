"""The paper's results for random graphs, on a heavy-tailed one of 10,000 nodes."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import chisquare

from crawler import simulate
from crawler.graphs.models import configuration_model, heavy_tailed_degrees, rewire
from estimation import traversal_weights
from estimation.designs import TRAVERSALS, WALKS
from estimation.theory import expected_degree_distribution, expected_mean_degree
from tests.support.graphs import graph_of
from tests.support.sampling import order

SIZE = 10_000
DEGREES = heavy_tailed_degrees(SIZE)


@cache
def model(seed, assortativity=None):
    graph = configuration_model(DEGREES, seed=seed)
    return graph if assortativity is None else rewire(graph, assortativity, seed=seed)


@pytest.mark.parametrize("method", [*TRAVERSALS, "weighted"])
def test_sampled_and_corrected_means_are_within_2_percent(method):
    # Theory is about the average over graphs, so each run has a graph of its own.
    runs = [simulate(model(seed), method=method, budget=7000, seed=seed) for seed in range(40)]
    for fraction in (0.1, 0.3, 0.7):
        prefixes = [sample.degrees[: round(fraction * SIZE)] for sample in runs]
        expected = expected_mean_degree(DEGREES, method=method, fraction=fraction)
        corrected = [np.average(one, weights=traversal_weights(one, SIZE)) for one in prefixes]
        assert np.mean(prefixes) == pytest.approx(expected, rel=0.02)
        assert np.mean(corrected) == pytest.approx(DEGREES.mean(), rel=0.02)
        shares = expected_degree_distribution(DEGREES, method=method, fraction=fraction)
        seen = np.bincount(np.ravel(prefixes)) / np.size(prefixes)
        assert seen[2:6] == pytest.approx([shares[degree] for degree in range(2, 6)], rel=0.06)


@pytest.mark.parametrize("method", ["bfs", "ff"])
def test_assortativity_raises_the_early_bias_and_its_opposite_lowers_it(method):
    def early_mean(assortativity):
        graph = model(0, assortativity).largest_component()
        runs = [simulate(graph, method=method, budget=200, seed=seed) for seed in range(150)]
        return np.mean([sample.degrees for sample in runs])

    neutral = early_mean(0)
    assert early_mean(0.2) > 1.1 * neutral
    assert early_mean(-0.1) < 0.9 * neutral


@pytest.mark.parametrize("assortativity", [-0.1, 0, 0.2])
@pytest.mark.parametrize("method", WALKS)
def test_walks_see_their_stationary_mean_at_any_assortativity(method, assortativity):
    graph = model(0, assortativity).largest_component()
    runs = [simulate(graph, method=method, budget=7000, seed=seed, walkers=1) for seed in range(15)]
    seen = np.concatenate([sample.degrees[sample.walks[0]] for sample in runs])
    assert seen.mean() == pytest.approx(
        expected_mean_degree(graph.degrees, method=method), rel=0.03
    )


@pytest.mark.parametrize("method", ["uniform", "weighted", "bfs"])
def test_the_first_node_is_drawn_evenly_or_by_degree(method):
    graph = graph_of(["ab", "ac", "ad", "bc"])
    firsts = [order(simulate(graph, method=method, budget=1, seed=seed))[0] for seed in range(800)]
    expected = [300, 200, 200, 100] if method == "weighted" else None
    assert chisquare([firsts.count(node) for node in "abcd"], expected).pvalue > 0.001
