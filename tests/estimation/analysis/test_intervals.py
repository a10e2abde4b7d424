"""Intervals at their edges: nearly complete crawls, rare values, small groups, a stated size."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import t

from estimation.analysis.preparing import analyse
from estimation.analysis.summarising import summarise
from estimation.statistics import HEADLINE
from estimation.weighting import autocorrelation
from estimation.weighting.intervals import Weighted
from estimation.weighting.weighting import Weighting, pool
from faircrawl import estimate, simulate
from tests.support.inference import codes, figures, from_nx, holds, social

CALIBRATED = {"method": "bfs", "budget": 700, "calibrate": 300}
ROWS = np.arange(80)
EVEN = Weighting.blocked(ROWS, np.ones(80), ROWS % 8)


def mean_of(values, weighting=EVEN):
    return Weighted(weighting, np.ones(len(values)), 0.95).mean(values)


def test_equal_blocks_give_students_interval_of_their_means():
    values = np.random.default_rng(0).normal(size=80)
    means = values.reshape(10, 8).mean(axis=0)
    found = mean_of(values)
    expected = t.interval(0.95, 7, means.mean(), means.std(ddof=1) / np.sqrt(8))
    assert (found.low, found.high) == pytest.approx(expected)


def test_an_allowance_widens_one_side_and_does_not_average_out():
    values = np.random.default_rng(0).normal(size=80)
    change = 50.0 * (values == values.max())
    plain, widened = mean_of(values), mean_of(values, EVEN.allowing("unseen nodes", change))
    shift = np.average(values, weights=1 + change) - plain.estimate
    assert (widened.estimate, widened.low) == pytest.approx((plain.estimate, plain.low))
    assert widened.high - plain.estimate == pytest.approx(
        np.hypot(plain.high - plain.estimate, shift)
    )
    four = pool([EVEN.allowing("unseen nodes", change)] * 4, [1] * 4, [80] * 4)
    assert mean_of(np.tile(values, 4), four).high - plain.estimate > 0.8 * shift


def test_replicates_that_all_agree_give_no_interval():
    assert mean_of(ROWS // 8 + 2.0).low is None


def test_a_constant_is_not_called_exact():
    found = mean_of(np.full(80, 4.0))
    assert 3.5 < found.low < found.estimate == 4 < found.high < 4.5


def test_negative_weights_keep_shares_and_quantiles_in_order():
    weighting = replace(EVEN, masses=np.where(ROWS % 10 == 3, -4.0, 1.0))
    statistics = Weighted(weighting, np.ones(80), 0.95)
    shares = statistics.shares(ROWS % 10, 10)
    assert sum(share.estimate for share in shares) == pytest.approx(1)
    assert all(0 <= share.low <= share.estimate <= share.high <= 1 for share in shares)
    quantiles = [one.estimate for one in statistics.quantiles(ROWS * 1.0).values()]
    assert quantiles == sorted(quantiles)


@pytest.mark.parametrize(
    "crawl",
    [
        {"method": "nbrw", "budget": 215, "seed": 63},
        {"method": "bfs", "budget": 40, "calibrate": 160, "seed": 27},
    ],
)
def test_a_nearly_complete_crawl_leaves_room_for_unnamed_nodes(crawl):
    size = estimate(simulate(from_nx(nx.barabasi_albert_graph(224, 2, seed=0)), **crawl)).graph_size
    assert 223 <= size.low <= size.estimate < 224 <= size.high < 235


def test_zeros_and_ones_get_the_interval_of_a_share():
    graph = social()
    rare = np.arange(graph.num_nodes) % 100 == 0
    graph = replace(graph, attributes={"count": pa.array(rare * 1), "flag": pa.array(rare)})
    found = estimate(simulate(graph, method="nbrw", budget=600, seed=2)).attributes
    count, flag = found["count"], found["flag"].shares["true"]
    assert (count.low, count.high) == pytest.approx((flag.low, flag.high))
    assert count.low > 0 and count.total.low > 0


def test_a_group_that_the_calibration_hardly_met_has_no_interval():
    graph = social()
    ranks = pa.array(np.where(graph.degrees > 25, "hub", "other"))
    result = estimate(simulate(replace(graph, attributes={"rank": ranks}), **CALIBRATED), by="rank")
    hubs = result.groups["hub"]
    assert hubs.sample_size > 50
    assert (hubs.mean_degree.low, hubs.mean_degree.verdict) == (None, "unreliable")
    assert result.groups["other"].mean_degree.verdict == "reliable"
    assert figures(result, "groups-without-interval")["groups"] == 1


def test_a_stated_size_widens_intervals_unless_it_is_exact():
    sample = simulate(social(), **CALIBRATED)
    widened, exact = (estimate(sample, graph_size=8_600, exact_size=it) for it in (False, True))
    assert widened.mean_degree.estimate == pytest.approx(exact.mean_degree.estimate)
    assert widened.mean_degree.high > exact.mean_degree.high
    assert figures(widened, "size-in-doubt")["rival"] < 8_600
    assert "size-agrees" not in codes(widened) | codes(exact)


def test_a_size_agrees_only_where_the_walk_would_notice_a_small_error():
    sample = simulate(social(), method="nbrw", budget=5_000)
    assert "size-agrees" in codes(estimate(sample, graph_size=8_000))
    wrong = estimate(sample, graph_size=8_700)
    assert {"size-contradicted", "estimated-size-used"} <= codes(wrong)
    assert wrong.verdict == "reliable"
    assert holds(wrong.edges, social().degrees.sum() / 2)


def test_advice_names_the_limit_and_the_cost():
    sample = simulate(social(), method="nbrw", budget=100)
    advice = figures(estimate(sample), "walk-too-small")
    assert (advice["limit"], advice["target"]) == ("--budget", 600)
    capped = simulate(social(), method="nbrw", max_requests=200, api={"page_size": 100})
    advice = figures(estimate(capped), "walk-too-small")
    assert (advice["limit"], advice["unit"]) == ("--max-requests", "requests")
    assert advice["target"] - advice["more"] == pytest.approx(200, abs=100)
    assert 1_140 < advice["target"] < 1_380


@pytest.mark.parametrize(("random", "most"), [(False, 700), (True, 600)])
def test_the_advice_to_a_small_walk_is_enough_and_not_far_more(random, most):
    api = {"page_size": 100, "seek": True, "profiles": True, "random": random}

    def result(requests, seed):
        sample = simulate(social(), method="skim", max_requests=requests, api=api, seed=seed)
        return estimate(sample)

    for seed in range(3):
        advice = figures(result(100, seed), "walk-too-small")
        assert advice["target"] <= most and advice["more"] == advice["target"] - 100
        assert result(advice["target"], seed).verdict == "reliable"


def test_advice_on_a_budget_counts_the_nodes_that_the_budget_does():
    api = {"page_size": 100, "seek": True, "profiles": True, "random": True}
    advice = figures(
        estimate(simulate(social(), method="skim", budget=120, api=api)), "walk-too-small"
    )
    longer = simulate(social(), method="skim", budget=advice["target"], api=api)
    assert len(longer.skim.opened) == pytest.approx(400, rel=0.2)


def test_a_tiny_walk_gets_one_piece_of_advice():
    (advice,) = estimate(simulate(social(), method="nbrw", budget=60)).advice
    assert "600" in advice


def test_complementary_shares_mirror_each_other():
    graph = social()
    graph = replace(graph, attributes={"hub": pa.array(graph.degrees > 30)})
    shares = estimate(simulate(graph, method="nbrw", budget=300)).attributes["hub"].shares
    assert 1 - shares["true"].high == pytest.approx(shares["false"].low)
    assert 1 - shares["true"].low == pytest.approx(shares["false"].high)


@pytest.mark.parametrize("method", ["rw", "mhrw"])
def test_steps_back_are_not_taken_for_autocorrelation(method):
    results = [estimate(simulate(social(), method=method, budget=1_000, seed=n)) for n in range(9)]
    assert sum("intervals-widened" in codes(result) for result in results) <= 4


def test_the_sides_of_a_dense_bipartite_graph_are_not_taken_for_regions(monkeypatch):
    graph = from_nx(nx.bipartite.gnmk_random_graph(1_000, 1_000, 40_000, seed=1))
    monkeypatch.setattr(autocorrelation, "_MOST_ENTRIES", 25_000)
    sample = simulate(graph, method="nbrw", budget=800)
    assert "intervals-widened" not in codes(estimate(sample))


def test_the_headline_is_that_of_the_whole_result():
    sample = simulate(social(), **CALIBRATED)
    short, whole = summarise(analyse([sample]), HEADLINE), estimate(sample)
    for name in ("mean_degree", "graph_size", "attributes"):
        assert getattr(short, name) == getattr(whole, name)
