"""Each reason for a verdict appears when it should, and only then."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from crawler import simulate
from crawler.graphs.models import configuration_model
from estimation import estimate
from estimation.model.manifest import Source, Stop
from estimation.weighting import extent
from tests.support.graphs import graph_of
from tests.support.inference import (
    codes,
    figures,
    from_nx,
    reasons,
    sample_of,
    social,
    with_lists,
    with_manifest,
)

CALIBRATED = {"method": "bfs", "budget": 700, "calibrate": 300}
WALKED = [{"method": "nbrw", "budget": 1_000}, {"method": "mhrw", "budget": 1_000}, CALIBRATED]


def assert_unreliable(result, *any_of):
    assert result.verdict == "unreliable"
    assert reasons(result) & {*any_of}, result.reasons
    assert result.advice


def verdicts(graph, crawl, *, runs=20, **options):
    return [estimate(simulate(graph, seed=seed, **crawl), **options) for seed in range(runs)]


@pytest.mark.parametrize("method", ["bfs", "dfs", "ff", "snowball"])
def test_an_uncalibrated_traversal_is_model_based_and_has_no_interval(method):
    result = estimate(simulate(social(), method=method, budget=800), graph_size=8_000, by="kind")
    assert result.verdict == "model-based"
    assert figures(result, "random-links")["calibration"] == "possible"
    assert "attributes-follow-communities" in reasons(result)
    assert result.graph_size is None
    text = str(result.to_dict())
    assert text.count("'low': ") == text.count("'low': None") > 30


@pytest.mark.parametrize("method", ["bfs", "nbrw", "uniform"])
@pytest.mark.parametrize("budget", [34, 100])
def test_a_complete_crawl_is_exact_however_small(method, budget):
    source = nx.karate_club_graph()
    result = estimate(simulate(from_nx(source), method=method, budget=budget))
    assert (result.verdict, result.estimator) == ("reliable", "exact")
    assert result.mean_degree.low == result.mean_degree.high == pytest.approx(156 / 34)
    assert (result.graph_size.estimate, result.edges.estimate) == (34, 78)
    assert result.clustering.estimate == pytest.approx(nx.average_clustering(source))


def test_a_small_component_does_not_speak_for_a_large_graph():
    sample = simulate(graph_of([(1, 2), (2, 3), (8, 9)]), method="bfs", budget=9, start="1")
    assert_unreliable(estimate(sample, graph_size=1_000), "far-short-of-stated-size")
    nearly_all = estimate(sample, graph_size=5)
    assert nearly_all.verdict == "reliable"
    assert "short-of-stated-size" in codes(nearly_all)


@pytest.mark.parametrize("method", ["bfs", "nbrw"])
def test_a_start_among_hidden_nodes_is_no_complete_crawl(method):
    graph = from_nx(nx.star_graph(200))
    sample = simulate(graph, method=method, budget=500, start=0, hidden=range(3, 201))
    assert_unreliable(estimate(sample), "walled-in")


def test_an_induced_subgraph_is_exact_only_if_its_size_is_confirmed():
    sample = sample_of([1, 2, 1], lists=[[1], [0, 2], [1]])
    result = estimate(sample)
    assert (result.verdict, result.mean_degree.low) == ("model-based", None)
    assert "taken-as-whole" in reasons(result)
    assert estimate(sample, graph_size=3).verdict == "reliable"


def test_a_fraction_of_one_does_not_make_an_open_crawl_exact():
    result = estimate(simulate(social(), method="bfs", budget=500), fraction=1)
    assert_unreliable(result, "weights-on-wrong-size")


@pytest.mark.parametrize(
    "crawl",
    [
        {"method": "bfs", "budget": 60},
        {"method": "rw", "budget": 120},
        {"method": "bfs", "budget": 800, "calibrate": 40},
    ],
)
def test_too_small(crawl):
    assert_unreliable(estimate(simulate(social(), **crawl)), "too-few-nodes", "walk-too-small")


def test_a_calibration_of_one_node_falls_back_on_the_traversal():
    result = estimate(simulate(social(), method="bfs", budget=800, calibrate=1), graph_size=8_000)
    assert_unreliable(result, "calibration-too-short")
    assert (result.estimator, result.mean_degree.low) == ("traversal", None)


def test_too_many_walkers():
    sample = simulate(social(), method="nbrw", budget=600, walkers=200)
    assert_unreliable(estimate(sample), "walks-too-short")


@pytest.mark.parametrize("crawl", [*WALKED, {"method": "rw", "budget": 1_000, "walkers": 1}])
def test_walkers_on_a_lattice_have_not_mixed(crawl):
    results = verdicts(from_nx(nx.grid_2d_graph(100, 100)), crawl)
    assert sum("not-mixed" in reasons(result) for result in results) >= 18


def test_a_trace_without_lists_is_checked_too():
    graph = from_nx(nx.grid_2d_graph(100, 100))
    bare = [
        estimate(replace(simulate(one, method="rw", budget=1_500), neighbor_lists=None))
        for one in (graph, social())
    ]
    assert_unreliable(bare[0], "not-mixed")
    assert (bare[1].verdict, bare[1].clustering) == ("reliable", None)
    assert bare[1].graph_size.low < 8_000 < bare[1].graph_size.high


@pytest.mark.parametrize("crawl", WALKED)
@pytest.mark.parametrize(
    "source",
    [
        nx.random_regular_graph(20, 6_000, 1),
        nx.bipartite.gnmk_random_graph(2_000, 4_000, 20_000, 1),
    ],
)
def test_no_false_alarm_on_regular_and_bipartite_graphs(source, crawl):
    results = verdicts(from_nx(source), crawl, runs=10)
    assert sum(result.verdict == "reliable" for result in results) >= 9


def two_communities(bridges):
    source = nx.disjoint_union_all(nx.barabasi_albert_graph(4_000, 4, seed) for seed in (1, 2))
    source.add_edges_from((2_000 + n, 6_000 + n) for n in range(bridges))
    return from_nx(source, side=lambda node: "ab"[node >= 4_000])


def test_an_attribute_that_follows_communities_is_named():
    results = verdicts(two_communities(150), WALKED[0])
    doubted = [
        result
        for result in results
        if ("walkers-disagree", ("attributes.side",))
        in {(one.code, one.scope) for one in result.findings}
    ]
    assert len(doubted) >= 12
    for result in doubted:
        assert result.attributes["side"].shares["a"].verdict == "unreliable"
    assert any(result.mean_degree.verdict == "reliable" for result in doubted)


@pytest.mark.parametrize("crawl", [WALKED[0], CALIBRATED])
def test_a_stated_size_reveals_a_community_that_no_walker_entered(crawl):
    results = verdicts(two_communities(1), crawl, graph_size=8_000)
    assert sum(result.verdict == "reliable" for result in results) <= 1


def test_walkers_that_stay_in_communities_of_unlike_degrees():
    source = nx.disjoint_union_all(nx.barabasi_albert_graph(4_000, links, 1) for links in (2, 5))
    source.add_edges_from((2_000 + n, 6_000 + n) for n in range(60))
    results = verdicts(from_nx(source), WALKED[0], runs=12)
    ratios = [
        one.figures["r_hat"]
        for result in results
        for one in result.findings
        if one.code == "walkers-disagree"
    ]
    assert sum(ratio < 1.25 for ratio in ratios) >= 3, "R-hat alone would pass these"


@pytest.mark.parametrize("method", ["nbrw", "rw", "skim"])
def test_a_walker_that_strays_into_a_large_unlike_community(method):
    """The sign is a lower limit on the part's true size, and often the only one."""
    sparse, dense = (nx.barabasi_albert_graph(6_000, links, 1) for links in (2, 5))
    source = nx.disjoint_union(sparse, dense)
    source.add_edges_from((3_000 + n, 9_000 + n) for n in range(30))
    crawl = {"method": method, "max_requests": 1_500, "start": "100"}
    found = [
        one.figures
        for result in verdicts(from_nx(source), crawl)
        for one in result.findings
        if one.code == "not-mixed" and "uncovered" in one.figures["signs"]
    ]
    assert sum(figures["signs"] == ["uncovered"] for figures in found) >= 4
    assert max(figures["uncovered"] for figures in found) < len(dense.edges) / len(sparse.edges)
    assert not any("not-mixed" in codes(result) for result in verdicts(from_nx(sparse), crawl))


def test_walkers_in_separate_components():
    crawl = {"method": "nbrw", "budget": 1_500, "start": ["0", "4000"]}
    assert_unreliable(estimate(simulate(two_communities(0), **crawl)), "not-mixed")


def test_traps():
    source = nx.random_regular_graph(6, 5_000, seed=1)
    source.add_edges_from((leaf % 100, leaf) for leaf in range(5_000, 15_000))
    results = verdicts(from_nx(source), {"method": "nbrw", "budget": 2_000}, runs=5)
    assert all("traps" in reasons(result) for result in results)


@pytest.mark.parametrize("crawl", [WALKED[0], CALIBRATED])
def test_a_walk_that_never_leaves_a_star(crawl):
    source = nx.disjoint_union(nx.star_graph(5_000), nx.random_regular_graph(6, 5_000, seed=1))
    source.add_edge(1, 6_000)
    result = estimate(simulate(from_nx(source), start=0, **crawl))
    assert result.verdict == "unreliable" and "one-star" in codes(result)


def test_walkers_that_retread_a_region_whose_edge_leads_on():
    results = verdicts(from_nx(nx.watts_strogatz_graph(20_000, 4, 0, seed=1)), WALKED[0], runs=3)
    assert all("frontier" in figures(result, "not-mixed")["signs"] for result in results)
    assert estimate(simulate(social(), method="nbrw", budget=7_600)).verdict == "reliable"


def test_hubs_that_mhrw_never_enters():
    source = nx.random_regular_graph(6, 5_000, seed=1)
    source.add_edges_from((leaf % 10, leaf) for leaf in range(5_000, 15_000))
    results = verdicts(from_nx(source), {"method": "mhrw", "budget": 2_000}, runs=10)
    assert sum("refused-hubs" in reasons(result) for result in results) >= 8


@pytest.mark.parametrize("size", [5_000, 16_000])
def test_a_contradicted_size_gets_a_warning(size):
    walk = estimate(simulate(social(), method="nbrw", budget=1_200), graph_size=size)
    calibrated = estimate(simulate(social(), **CALIBRATED), graph_size=size)
    assert all(codes(it) & {"size-contradicted", "size-below-seen"} for it in (walk, calibrated))
    assert calibrated.verdict == "unreliable"
    assert walk.graph_size.estimate == pytest.approx(8_000, rel=0.2)


def test_a_size_is_not_estimable_from_walkers_that_never_meet():
    graph = configuration_model([6] * 60_000)
    result = estimate(simulate(graph, method="nbrw", budget=300))
    assert result.graph_size is None
    assert "Not estimable" in result.graph_size_note
    assert result.verdict == "reliable"


def test_one_way_links():
    sample = simulate(social(), method="bfs", budget=800)
    directed = with_lists(sample, lambda node, row: [n for n in row if n > node] or row)
    assert_unreliable(estimate(directed), "not-mutual")
    declared = with_manifest(sample, source=Source(name="api", links="out"))
    assert_unreliable(estimate(declared), "out-links-only")


def test_long_lists_are_checked_in_part(monkeypatch):
    monkeypatch.setattr(extent, "ENTRIES_READ_WHOLE", 100)
    sample = with_lists(simulate(social(), method="bfs", budget=800), lambda node, row: row)
    assert estimate(sample).verdict == "model-based"
    assert "links" not in vars(sample)
    assert estimate(simulate(social(), method="bfs", budget=8_000)).estimator == "exact"


@pytest.mark.parametrize("cap", [20, 37])
def test_cut_off_lists(cap):
    sample = with_lists(simulate(social(), method="bfs", budget=800), lambda _, row: row[:cap])
    assert_unreliable(estimate(sample), "cut-off-lists")
    assert figures(estimate(sample), "cut-off-lists")["degree"] == cap
    assert_unreliable(estimate(replace(sample, neighbor_lists=None)), "cut-off-lists")


def test_a_heap_at_a_declared_page_size():
    degrees = [*np.random.default_rng(0).integers(1, 60, 500).tolist(), *[7] * 60]
    sample = sample_of(degrees)
    assert estimate(sample).verdict == "model-based"
    paged = with_manifest(sample, source=Source(name="api", page_sizes=(7,)))
    assert_unreliable(estimate(paged), "cut-off-lists")


def test_degrees_of_a_regular_graph_or_a_lattice_are_no_heap():
    for degrees in ([12] * 300, [4] * 280 + [3] * 20):
        assert estimate(sample_of(degrees)).verdict == "model-based"


@pytest.mark.parametrize(("failed", "verdict"), [(2, "model-based"), (30, "unreliable")])
def test_failed_fetches(failed, verdict):
    statuses = ["ok"] * 200 + ["failed"] * failed
    result = estimate(sample_of([2, 3] * 100 + [None] * failed, statuses=statuses))
    assert (result.verdict, result.outcomes["failed"], result.mean_degree.raw) == (
        verdict,
        failed,
        pytest.approx(2.5),
    )
    assert ("many-failed" if verdict == "unreliable" else "some-failed") in codes(result)


def test_a_doubt_from_reading_bars_reliable():
    sample = simulate(social(), method="nbrw", budget=800)
    assert estimate(sample).verdict == "reliable"
    assert_unreliable(estimate(replace(sample, warnings=("No node repeats.",))), "input-doubt")


def test_a_stopped_or_running_crawl_says_so():
    sample = simulate(social(), method="bfs", budget=300)
    stopped = with_manifest(sample, stop=Stop("interrupted", "Ctrl-C."))
    assert "stopped-early" in codes(estimate(stopped))
    running = with_manifest(sample, stop=None, started_at="2026-01-01T00:00:00Z")
    assert "still-running" in codes(estimate(running))


def test_visit_counts_without_order_get_no_interval():
    sample = simulate(social(), method="mhrw", budget=800)
    counted = replace(sample, walks=(np.sort(np.concatenate(sample.walks)),), ordered=False)
    result = estimate(counted)
    assert (result.verdict, result.mean_degree.low) == ("model-based", None)
    assert result.mean_degree.estimate == pytest.approx(
        estimate(sample, burn_in=0).mean_degree.estimate
    )


def test_samples_that_disagree():
    graphs = [from_nx(nx.barabasi_albert_graph(4_000, links, 1)) for links in (3, 6)]
    samples = [simulate(graph, method="nbrw", budget=600) for graph in graphs]
    assert_unreliable(estimate(samples), "samples-disagree")
