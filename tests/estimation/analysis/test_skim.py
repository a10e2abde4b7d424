"""Estimates from skim walks, against graphs whose true values are known."""

from dataclasses import replace

import msgspec
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from crawler.graphs.interchange import from_networkx
from crawler.simulation.api import ApiModel
from estimation.analysis.history import _first_rows
from faircrawl import estimate, simulate
from faircrawl.models import follower_graph
from tests.support.graphs import graph_of, heavy_tailed
from tests.support.sampling import paths

BOTH = {"page_size": 50, "seek": True, "profiles": True}
FOLLOWERS = follower_graph(20_000)
SPARSE = heavy_tailed(6_000, attributes={"team": lambda node: "abc"[int(node) % 3]})
DECLARED = sum(np.diff(offsets) for offsets, _ in FOLLOWERS.lists())


def skim(graph, api=BOTH, requests=1_000, **options):
    return simulate(graph, method="skim", max_requests=requests, api=api, **options)


def codes(result):
    return {finding.code for finding in result.findings}


def errors(values, truth):
    return np.array([value.estimate / truth - 1 for value in values])


def held(values, truth):
    return sum(value.low <= truth <= value.high for value in values)


def test_it_errs_far_less_than_nbrw_for_the_same_requests_and_its_intervals_hold():
    skims = [estimate(skim(FOLLOWERS, seed=seed)) for seed in range(20)]
    api = {**BOTH, "max_neighbors": 2_000}
    walks = [
        estimate(simulate(FOLLOWERS, method="nbrw", max_requests=1_000, api=api, seed=seed))
        for seed in range(20)
    ]
    own = errors([result.mean_degree for result in skims], DECLARED.mean())
    others = errors([result.mean_degree for result in walks], FOLLOWERS.degrees.mean())
    assert np.sqrt(np.mean(own**2)) < 0.3 * np.sqrt(np.mean(others**2)) and abs(own.mean()) < 0.015
    assert held([result.mean_degree for result in skims], DECLARED.mean()) >= 17
    assert held([result.graph_size for result in skims], 20_000) >= 17
    assert held([result.attributes["in_degree"] for result in skims], DECLARED.mean() / 2) >= 17
    assert sum(result.verdict == "reliable" for result in skims) >= 18


@pytest.mark.parametrize(
    "api", [{"seek": True}, {"batch": 25}, {"profiles": True}, {"counts": False}], ids=str
)
def test_it_uses_whatever_the_api_offers(api):
    result = estimate(sample := skim(SPARSE, {"page_size": 20, **api}, 2_500))
    assert 2_490 <= sample.requests <= 2_500 and result.estimator == "skim"
    assert result.mean_degree.estimate == pytest.approx(SPARSE.degrees.mean(), rel=0.06)
    assert result.attributes["team"].shares["a"].estimate == pytest.approx(1 / 3, abs=0.04)
    assert result.clustering is None and "skim-limits" in codes(result)


def test_batches_go_out_nearly_full_and_no_profile_or_page_is_asked_for_twice():
    sample = skim(FOLLOWERS, {"page_size": 50, "seek": True, "batch": 25})
    is_batch = sample.call_log.calls["kind"].to_numpy() == "profiles"
    asked, _ = sample.call_log.entries_of(np.flatnonzero(is_batch))
    assert len(set(asked)) == len(asked) == len(sample) > 20 * is_batch.sum()


def test_nodes_that_hide_only_their_lists_are_taken_out_and_shares_stay_shares():
    hides = (FOLLOWERS.degrees < 10) & (np.arange(20_000) % 2 == 0)
    hidden = FOLLOWERS.ids.filter(hides).to_pylist()
    results = [estimate(skim(FOLLOWERS, requests=2_000, seed=s, hidden=hidden)) for s in range(6)]
    truth = DECLARED[~hides].mean()
    assert truth > 1.1 * DECLARED.mean()
    assert abs(errors([result.mean_degree for result in results], truth).mean()) < 0.025
    assert abs(errors([result.graph_size for result in results], (~hides).sum()).mean()) < 0.06
    for result in results:
        assert "lists-hidden" in codes(result)
        assert all(0 <= share.estimate <= 1 for share in result.degree_distribution)
        quantiles = [quantile.estimate for quantile in result.degree_quantiles.values()]
        assert quantiles == sorted(quantiles)


def test_counts_that_run_high_bias_nothing_else():
    result = estimate(skim(FOLLOWERS, {**BOTH, "overcount": 0.4}, 3_000))
    posts = np.mean(FOLLOWERS.attributes["posts"])
    assert result.attributes["posts"].estimate == pytest.approx(posts, rel=0.03)
    (finding,) = (one for one in result.findings if one.code == "counts-run-high")
    assert finding.figures["share"] == pytest.approx(0.2 / 1.2, abs=0.04)
    assert result.verdict == "reliable"


def test_hubs_that_cannot_be_paged_through_count_by_their_declared_degree():
    api = {"page_size": 50, "profiles": True, "max_neighbors": 800}
    results = [estimate(skim(FOLLOWERS, api, 2_000, seed=seed)) for seed in range(5)]
    assert DECLARED[DECLARED <= 800].mean() < 0.9 * DECLARED.mean()
    assert abs(errors([result.mean_degree for result in results], DECLARED.mean()).mean()) < 0.03
    assert "hubs-not-entered" in codes(results[0])


ISLANDS = from_networkx(
    nx.disjoint_union_all(
        [
            nx.barabasi_albert_graph(2_000, 2, 0),
            nx.barabasi_albert_graph(2_000, 8, 0),
            nx.empty_graph(1_000),
        ]
    )
)


@pytest.mark.parametrize(
    "api", [{**BOTH, "random": True}, {"counts": False, "random": True}], ids=str
)
def test_jumps_reach_other_components_and_nodes_with_no_link(api):
    result = estimate(skim(ISLANDS, api, 3_000, start=0))
    assert result.mean_degree.low < ISLANDS.degrees.mean() < result.mean_degree.high
    assert result.degree_distribution[0].estimate == pytest.approx(0.2, abs=0.05)
    assert result.graph_size.estimate == pytest.approx(5_000, rel=0.12)
    assert "jumps" in codes(result) and "random draws" in result.population


def test_a_range_of_ids_gives_the_size_long_before_walkers_meet():
    size = 300_000
    ring = graph_of([]).from_edges(
        pa.array(np.arange(size)).cast(pa.string()), np.arange(size), np.roll(np.arange(size), 1)
    )
    found = estimate(skim(ring, {**BOTH, "used_ids": 0.5}, 1_500)).graph_size
    assert found.low < size < found.high < 1.2 * size
    assert estimate(skim(ring, {**BOTH, "random": True}, 1_500)).graph_size is None


@pytest.mark.parametrize("api", [BOTH, {"batch": 5}, {"counts": False}], ids=str)
def test_a_small_graph_is_read_to_its_end(api):
    graph = from_networkx(nx.karate_club_graph())
    sample = skim(graph, api)
    assert (sample.manifest.stop.reason, len(sample)) == ("exhausted", 34) and sample.requests <= 68
    result = estimate(sample)
    assert (result.estimator, result.mean_degree.estimate) == ("exact", pytest.approx(156 / 34))


def test_a_walk_that_never_leaves_a_star_is_not_reliable():
    star = graph_of(
        [(0, leaf) for leaf in range(1, 20_000)] + [(n, n + 1) for n in range(19_999, 21_000)]
    )
    result = estimate(skim(star, {"page_size": 50, "seek": True}, 600, start=0))
    assert result.verdict == "unreliable" and "one-star" in codes(result)


@pytest.mark.parametrize(
    ("patched", "lie", "code"),
    [
        ("counts", lambda model: [it * 3 for it in model.lengths], "mostly-empty-slots"),
        (
            "drawn",
            lambda _: lambda seed: int(np.flatnonzero(SPARSE.degrees > 3)[seed % 2_000]),
            "draws-not-uniform",
        ),
    ],
)
def test_a_source_that_is_not_as_it_claims_is_found_out(monkeypatch, patched, lie, code):
    assert code not in codes(estimate(skim(SPARSE, {**BOTH, "random": True}, 2_000)))
    monkeypatch.setattr(ApiModel, patched, property(lie))
    result = estimate(skim(SPARSE, {**BOTH, "random": True}, 2_000))
    assert result.verdict == "unreliable" and code in codes(result)


def test_directed_lists_that_are_passed_off_as_undirected_are_found_out():
    (offsets, targets), _ = FOLLOWERS.lists()
    result = estimate(skim(replace(FOLLOWERS, offsets=offsets, targets=targets, directions=None)))
    assert result.verdict == "unreliable" and "links-not-returned" in codes(result)


def test_an_earlier_stage_has_the_first_steps_of_each_walker():
    sample = skim(SPARSE)
    early = _first_rows(sample, len(sample) // 2)
    assert (
        0
        < sum(map(len, early.walks))
        == len(early.call_log.sources)
        < len(sample.call_log.sources) / 2
    )
    assert all(a == b[: len(a)] for a, b in zip(paths(early), paths(sample), strict=True))


def test_a_walk_without_a_budget_is_never_told_to_raise_one():
    sample = simulate(follower_graph(3_000), method="skim", max_requests=60, api={"page_size": 100})
    interrupted = replace(sample, manifest=msgspec.structs.replace(sample.manifest, stop=None))
    assert "Raise --max-requests" in estimate(interrupted).advice[0]
