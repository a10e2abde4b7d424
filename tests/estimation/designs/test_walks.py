"""Walks against their stationary distributions and transition rules."""

from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import chisquare, t

from crawler import simulate
from estimation.designs import WALKS
from estimation.designs.walk import rules as walks
from estimation.model.sample import split_by_walker
from tests.support.graphs import graph_of, heavy_tailed
from tests.support.sampling import drive, lists_of, order, paths

EDGES = ["ab", "ac", "ad", "ae", "af", "bc", "cd", "dg", "gh", "cg"]
SMALL = graph_of(EDGES)
GRAPH = heavy_tailed(2000)


def circling(method, walkers, hidden=()):
    """Each walker takes a thousand steps before it finds that nothing is left to fetch."""
    return paths(
        simulate(SMALL, method=method, budget=99, start="a", walkers=walkers, hidden=hidden)
    )


@pytest.mark.parametrize("hidden", [(), ("c", "e")], ids=["all shown", "two hidden"])
@pytest.mark.parametrize("method", WALKS)
def test_time_at_a_node_is_even_for_mhrw_and_follows_listed_degree_otherwise(method, hidden):
    shown = {node: len(row) for node, row in lists_of(SMALL).items() if node not in hidden}
    expected = np.ones(len(shown)) if method == "mhrw" else np.array(list(shown.values()))
    tails = [path[100:1000] for path in circling(method, 200, hidden)]
    shares = np.array([[tail.count(node) / len(tail) for node in shown] for tail in tails])
    assert shares.sum(axis=1) == pytest.approx(1)
    errors = shares.mean(axis=0) - expected / expected.sum()
    standard_errors = shares.std(axis=0, ddof=1) / np.sqrt(len(tails))
    assert (np.abs(errors) < t.ppf(0.9999, len(tails) - 1) * standard_errors).all()
    assert np.abs(errors).max() < 0.01


@pytest.mark.parametrize("method", ["rw", "mhrw"])
def test_transitions_are_those_of_the_paper(method):
    lists = lists_of(SMALL)
    moves = Counter(move for path in circling(method, 60) for move in pairwise(path))
    for node, row in lists.items():
        limits = {other: len(lists[other]) if method == "mhrw" else 1 for other in row}
        chances = {other: 1 / max(len(row), limit) for other, limit in limits.items()}
        if (stay := 1 - sum(chances.values())) > 1e-9:
            chances[node] = stay
        counts = {to: count for (source, to), count in moves.items() if source == node}
        assert counts.keys() == chances.keys()
        if len(chances) > 1:
            expected = [chances[to] * sum(counts.values()) for to in counts]
            assert chisquare(list(counts.values()), expected).pvalue > 0.001


def test_nbrw_turns_back_only_at_a_leaf_and_otherwise_chooses_evenly():
    onward = Counter()
    for path in circling("nbrw", 20):
        for before, here, after in zip(path, path[1:], path[2:], strict=False):
            assert (before == after) == (here in "efh")
            onward[after] += (before, here) == ("c", "a")
    assert chisquare([onward[node] for node in "bdef"]).pvalue > 0.001


def test_nbrw_stays_put_at_a_hidden_node_and_then_counts_that_edge_as_the_way_in():
    graph = graph_of(["ab", "bc"])
    sample = simulate(graph, method="nbrw", budget=9, start="a", walkers=1, hidden="c")
    assert "".join(paths(sample)[0][:9]) == "abbabbabb"


def test_mhrw_pays_for_the_nodes_that_it_rejects():
    sample = simulate(GRAPH, method="mhrw", budget=300)
    assert len(sample) == 300 > len(set().union(*paths(sample)))


@pytest.mark.parametrize("method", ["rw", "nbrw"])
def test_every_node_fetched_is_stepped_on_and_every_step_follows_a_link(method):
    lists = lists_of(GRAPH)
    for seed in range(5):
        sample = simulate(GRAPH, method=method, budget=200, seed=seed)
        assert set().union(*paths(sample)) == set(order(sample))
        assert all(b in lists[a] for path in paths(sample) for a, b in pairwise(path))


def test_walkers_share_out_the_usable_starts():
    sample = simulate(SMALL, method="rw", budget=6, start=list("ahg"), walkers=3, hidden="h")
    assert [path[0] for path in paths(sample)] == list("aga")


def test_by_default_no_start_goes_without_a_walker():
    sample = simulate(GRAPH, method="rw", budget=100, start=range(12))
    assert [path[0] for path in paths(sample)] == list(map(str, range(12)))


@pytest.mark.parametrize("method", WALKS)
def test_a_walk_shut_in_by_hidden_nodes_ends(method):
    sample = simulate(SMALL, method=method, budget=8, start="e", hidden="a")
    assert (order(sample), sample.manifest.stop.reason) == (["e", "a"], "exhausted")
    assert set().union(*paths(sample)) == {"e"}


@pytest.mark.parametrize("method", WALKS)
def test_a_walker_in_a_small_component_does_not_hold_up_the_others(method):
    graph = graph_of(["xy", *combinations(range(30), 2)])
    sample = simulate(graph, method=method, budget=25, start=["x", "0"], walkers=2)
    assert (len(sample), sample.manifest.stop.reason) == (25, "budget")


@pytest.mark.parametrize("method", ["rw", "nbrw"])
def test_a_trap_with_an_exit_too_hard_to_find_ends_at_the_step_limit(method):
    # Each node leads one on or back to the first two, so the far end takes about 2^60 steps.
    lists = {str(node): sorted({"0", "1", str(node + 1)} - {str(node)}) for node in range(60)}
    ledger, reason = drive(lists, method=method, budget=60, start="0", walkers=1)
    limit = walks.SPARE_STEPS + walks.STEPS_PER_NODE * len(ledger.nodes)
    assert reason == "steps"
    assert limit < len(ledger.steps) < limit + 2000


def test_calibration_leaves_the_traversal_as_it_was_and_sets_out_from_it():
    plain = simulate(GRAPH, method="bfs", budget=200)
    sample = simulate(GRAPH, method="bfs", budget=200, calibrate=50)
    assert sample.nodes.slice(0, 200).equals(plain.nodes)
    assert sample.nodes["phase"].to_pylist()[200:] == ["calibration"] * 50
    assert [rows[0] < 200 for rows in sample.walks] == [True] * 8


def test_the_steps_of_many_walkers_are_split_in_their_order():
    owners = np.random.default_rng(0).integers(10_000, size=200_000)
    walks = split_by_walker(np.arange(len(owners)), owners, 10_001)
    assert len(walks) == 10_001 and len(walks[-1]) == 0
    for walker in (0, 255, 256, 9_999):
        assert walks[walker].tolist() == np.flatnonzero(owners == walker).tolist()
