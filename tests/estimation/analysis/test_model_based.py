"""Estimates that rest on a model: plain traversals, and respondent-driven samples."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from estimation import topology
from estimation.weighting import extent
from faircrawl import estimate, simulate, traversal_weights
from tests.support.inference import codes, figures, from_nx, holds, sample_of, social, with_lists


@pytest.mark.parametrize("entries", [100, extent.ENTRIES_READ_WHOLE])
def test_a_traversal_takes_its_size_from_its_lists(entries, monkeypatch):
    monkeypatch.setattr(extent, "ENTRIES_READ_WHOLE", entries)
    monkeypatch.setattr(extent, "ENTRIES_FOR_MUTUALITY", entries)
    named = set()
    sample = simulate(social(), method="bfs", budget=800)
    sample = with_lists(sample, lambda node, row: named.update([node, *row]) or row)
    result = estimate(sample)
    weights = traversal_weights(sample.degrees, len(named))
    assert result.mean_degree.estimate == pytest.approx(np.average(sample.degrees, weights=weights))
    assert figures(result, "size-from-lists")["named"] == len(named)
    assert (result.graph_size, result.edges) == (None, None), "a floor gives no totals"


def test_a_model_based_result_has_a_range_that_narrows_as_the_crawl_grows():
    ratios = []
    for budget in (200, 1_000, 5_000):
        result = estimate(simulate(social(), method="bfs", budget=budget))
        low, high = result.mean_degree_range
        assert low < social().degrees.mean() < high
        assert (result.mean_degree.low, result.verdict) == (None, "model-based")
        ratios.append(high / low)
    assert ratios == sorted(ratios, reverse=True)


def test_only_a_model_based_result_has_a_range():
    walk = simulate(social(), method="rw", budget=500)
    assert estimate(walk).mean_degree_range is None
    assert estimate(replace(walk, ordered=False)).mean_degree_range is not None
    assert estimate(sample_of([1, 2, 5, 3] * 50)).mean_degree_range is not None


def survey(seed, seeds=6):
    graph = social()
    start = graph.ids.take(np.random.default_rng(seed).choice(8_000, seeds, replace=False))
    sample = simulate(graph, method="rds", budget=400, seed=seed, start=start.to_pylist())
    return replace(sample, neighbor_lists=None)


@pytest.mark.parametrize("seeds", [1, 6, 30])
def test_a_surveys_intervals_hold(seeds):
    results = [estimate(survey(seed, seeds)) for seed in range(40)]
    loud = np.mean(np.array(social().attributes["kind"].to_pylist()) == "loud")
    assert sum(holds(one.attributes["kind"].shares["loud"], loud) for one in results) >= 35
    assert {(one.estimator, one.verdict) for one in results} == {("rds", "model-based")}
    assert not any("--calibrate" in advice for advice in results[0].advice)


def test_a_value_that_fills_a_community_which_a_survey_hardly_entered():
    towns = nx.random_partition_graph([500] * 10, 0.016, 0.00008, seed=1)
    graph = from_nx(towns, town=lambda node: "abcdefghij"[node // 500]).largest_component()
    rare = []
    for seed in range(60):
        start = graph.ids.take(np.random.default_rng(seed).choice(graph.num_nodes, 6)).to_pylist()
        sample = simulate(graph, method="rds", budget=300, seed=seed, start=start)
        shares = estimate(replace(sample, neighbor_lists=None)).attributes["town"].shares
        rare += [share for share in shares.values() if share.raw < 0.02]
    assert len(rare) > 50 and np.mean([holds(share, 0.1) for share in rare]) >= 0.9


def test_recruits_who_are_like_their_recruiters_count_as_few():
    sample = survey(0)
    ids, parents = (sample.nodes[name].to_pylist() for name in ("node", "parent"))
    rng, inherited = np.random.default_rng(0), {}
    for node, parent in zip(ids, parents, strict=True):
        inherited[node] = rng.normal() if parent is None else inherited[parent]
    values = list(inherited.values())
    nodes = sample.nodes.append_column("inherited", pa.array(values))
    nodes = nodes.append_column("shuffled", pa.array(rng.permutation(values)))
    found = estimate(replace(sample, nodes=nodes)).attributes
    widths = {name: found[name].high - found[name].low for name in ("inherited", "shuffled")}
    assert widths["inherited"] > 3 * widths["shuffled"]


def test_rounded_network_sizes_are_a_warning():
    sample = survey(0)
    exact = np.random.default_rng(0).geometric(0.07, len(sample))
    rounded = np.select([exact > 20, exact > 4], [exact.round(-1), (exact + 2) // 5 * 5], exact)
    for degrees in (exact, rounded):
        place = sample.nodes.column_names.index("degree")
        nodes = sample.nodes.set_column(place, "degree", pa.array(degrees))
        result = estimate(replace(sample, nodes=nodes))
        assert result.verdict == "model-based"
        assert ("rounded-degrees" in codes(result)) == (degrees is rounded)


def test_a_survey_without_recruiters_has_no_interval_and_asks_for_them():
    result = estimate(sample_of([1, 2, 5, 3] * 50, method="rds"))
    assert result.mean_degree.low is None
    assert figures(result, "random-links")["calibration"] == "survey"


def test_half_radius_has_a_work_limit(monkeypatch):
    sample = simulate(social(), method="bfs", max_depth=6)
    assert estimate(sample).topology["half-radius"].mean_degree is not None
    monkeypatch.setattr(topology, "_MAX_LINK_VISITS", 1_000)
    refused = estimate(sample).topology["half-radius"]
    assert refused.mean_degree is None and "too large" in refused.note
