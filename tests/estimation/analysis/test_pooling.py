"""Several samples as one, and two side by side, where their designs and their sizes differ."""

import numpy as np
import pytest

from faircrawl import compare, estimate, simulate
from faircrawl.models import follower_graph
from tests.support.graphs import with_leaves


def with_returned_follows(graph):
    (offsets, heads), _ = graph.lists()
    links = np.array([np.repeat(np.arange(graph.num_nodes), np.diff(offsets)), heads])
    links = np.hstack([links, links[::-1, ::3]])
    posts = {"posts": graph.attributes["posts"]}
    return graph.from_edges(graph.ids, *links, directed=True, attributes=posts)


FOLLOWERS = with_returned_follows(follower_graph(20_000))
DECLARED = sum(np.diff(offsets) for offsets, _ in FOLLOWERS.lists()).mean()
PAGES = {"page_size": 50, "seek": True, "profiles": True}


def skim(requests, seed=0):
    return simulate(FOLLOWERS, method="skim", max_requests=requests, api=PAGES, seed=seed)


def walk(budget, seed=1, **options):
    return simulate(FOLLOWERS, method="nbrw", budget=budget, seed=seed, **options)


def codes(result):
    return {finding.code for finding in result.findings}


def width(found):
    return found.high - found.low


def test_two_meanings_of_degree_are_converted_and_not_averaged():
    assert 1.15 * FOLLOWERS.degrees.mean() < DECLARED
    samples = [skim(1_000), walk(6_000, api=PAGES)]
    pooled = estimate(samples)
    assert pooled.verdict == "reliable" and "samples-converted" in codes(pooled)
    assert pooled.mean_degree.low < DECLARED < pooled.mean_degree.high
    change = compare(*samples).mean_degree
    assert change.verdict == "reliable" and change.low < 0 < change.high


def test_a_walk_that_kept_no_counts_pools_in_all_but_degrees():
    whole = walk(6_000)
    bare = type(whole)(**vars(whole) | {"nodes": whole.nodes.drop(["in_degree", "out_degree"])})
    pooled = estimate([skim(1_000), bare])
    assert pooled.mean_degree.verdict == "unreliable" and "estimands-differ" in codes(pooled)
    assert pooled.attributes["posts"].verdict == "reliable"
    assert compare(skim(1_000), bare).mean_degree.verdict == "unreliable"


def test_a_small_sample_does_not_dilute_a_large_one():
    graph, ratios = with_leaves(60_000), []
    for seed in range(4):
        api = PAGES | {"page_size": 100, "order": "degree"}
        parts = [
            simulate(graph, method="skim", max_requests=300, api=api, seed=seed),
            simulate(graph, method="nbrw", budget=12_000, seed=seed + 10),
        ]
        best = min(width(estimate(part).mean_degree) for part in parts)
        ratios.append(width(estimate(parts).mean_degree) / best)
    assert np.mean(ratios) < 1.02


def test_a_pool_keeps_the_diagnostics_and_the_estimates_of_its_parts():
    parts = [skim(600), walk(5_000, api=PAGES)]
    pooled, own = estimate(parts), [estimate(part) for part in parts]
    assert pooled.diagnostics.steps == sum(it.diagnostics.steps for it in own)
    assert pooled.diagnostics.r_hat == pytest.approx(max(it.diagnostics.r_hat for it in own), 0.01)
    given = {name for it in own for name in it.to_pandas().quantity}
    assert "reciprocity" in given and given <= set(pooled.to_pandas().quantity)
