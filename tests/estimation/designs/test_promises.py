"""What holds for every method: the budget, and a sample that depends on the seed alone."""

import os
import subprocess
import sys

import networkx
import numpy as np
import pytest

from crawler import simulate
from estimation import InputError
from estimation.designs import BASELINES, TRAVERSALS, WALKS
from tests.support.graphs import graph_of, heavy_tailed
from tests.support.sampling import drive, lists_of, order, paths

GRAPH = heavy_tailed(400)
LISTS = lists_of(GRAPH)
HIDDEN = [str(node) for node in range(3, 400, 7)]
SHOWN = {node: row for node, row in LISTS.items() if node not in HIDDEN}
PLANS = [
    *({"method": method} for method in TRAVERSALS + WALKS),
    *({"method": method, "max_depth": 3} for method in TRAVERSALS),
    {"method": "ff", "calibrate": 30},
    {"method": "dfs", "max_depth": 2, "calibrate": 30},
]


def name(plan):
    return "-".join(map(str, plan.values()))


def record(ledger):
    return ledger.nodes, ledger.parents, ledger.depths, list(ledger.steps)


@pytest.mark.parametrize("budget", [1, 2, 9, 150])
@pytest.mark.parametrize("method", TRAVERSALS + WALKS + BASELINES)
def test_the_budget_is_met_exactly_with_distinct_nodes(method, budget):
    sample = simulate(GRAPH, method=method, budget=budget, hidden=HIDDEN)
    assert len(set(order(sample))) == len(sample) == budget
    assert sample.manifest.stop.reason == "budget"


@pytest.mark.parametrize("method", TRAVERSALS + WALKS)
def test_a_crawl_ends_with_its_component(method):
    sample = simulate(graph_of(["ab", "bc", "cd", "xy"]), method=method, budget=6, start="b")
    assert (sorted(order(sample)), sample.manifest.stop.reason) == (list("abcd"), "exhausted")


@pytest.mark.parametrize("method", TRAVERSALS + WALKS)
def test_each_node_was_listed_by_its_parent(method):
    seen = {}
    for row in simulate(GRAPH, method=method, budget=200).nodes.to_pylist():
        assert row["degree"] == len(LISTS[row["node"]])
        assert row["depth"] == (seen[row["parent"]] + 1 if seen else 0)
        assert not seen or row["node"] in LISTS[row["parent"]]
        seen[row["node"]] = row["depth"]


@pytest.mark.parametrize("plan", PLANS[:-2], ids=name)
def test_a_larger_budget_extends_the_nodes_and_the_steps(plan):
    for seed in range(4):
        whole = record(drive(SHOWN, budget=500, start="1", seed=seed, **plan)[0])
        for budget in [*range(1, 30), 100, 200, 300]:
            part = record(drive(SHOWN, budget=budget, start="1", seed=seed, **plan)[0])
            assert part == tuple(b[: len(a)] for a, b in zip(part, whole, strict=True))


def test_a_larger_calibration_extends_a_smaller_one():
    options = {"method": "bfs", "budget": 40, "start": "1"}
    whole = record(drive(SHOWN, calibrate=100, **options)[0])
    for calibrate in range(30):
        part = record(drive(SHOWN, calibrate=calibrate, **options)[0])
        assert part == tuple(b[: len(a)] for a, b in zip(part, whole, strict=True))


@pytest.mark.parametrize("budget", [120, 500])
@pytest.mark.parametrize("plan", PLANS, ids=name)
def test_late_answers_and_text_ids_give_the_sample_of_simulate(plan, budget):
    options = {"budget": budget, "start": ["1", "20"], "seed": 5, **plan}
    sample = simulate(GRAPH, hidden=HIDDEN, **options)
    for pace in range(3):
        ledger, reason = drive(SHOWN, pace=pace, **options)
        assert (ledger.nodes, reason) == (order(sample), sample.manifest.stop.reason)
        assert ledger.depths == sample.nodes["depth"].to_pylist()
        rows, walkers = np.divmod(ledger.steps, 8)
        for walker, walk in enumerate(sample.walks):
            assert np.array_equal(rows[walkers == walker], walk)


def test_the_hash_seed_changes_nothing():
    program = (
        "from tests.support.graphs import heavy_tailed\n"
        "from tests.support.sampling import drive, lists_of\n"
        "lists = lists_of(heavy_tailed(400))\n"
        f"for plan in {PLANS}:\n"
        "    ledger, _ = drive(lists, budget=150, start={'1', '20', '300', '4'}, **plan)\n"
        "    print(ledger.nodes, ledger.steps)\n"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program], env={**environment, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second
    assert first.count(b"\n") == len(PLANS)


@pytest.mark.parametrize("method", TRAVERSALS + WALKS)
def test_the_seed_matters_and_the_order_of_the_edges_does_not(method):
    edges = [(node, other) for node, row in LISTS.items() for other in row]
    options = {"method": method, "budget": 100, "start": "1"}
    sample = simulate(GRAPH, seed=1, **options)
    again = simulate(networkx.Graph(reversed(edges)), seed=1, **options)
    assert (order(sample), paths(sample)) == (order(again), paths(again))
    assert order(sample) != order(simulate(GRAPH, seed=2, **options))


def test_naming_the_drawn_start_gives_the_same_sample():
    drawn = simulate(GRAPH, method="ff", budget=50, seed=3)
    named = simulate(GRAPH, method="ff", budget=50, seed=3, start=drawn.manifest.settings.start)
    assert named.nodes.equals(drawn.nodes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bsf"}, "Unknown method 'bsf'"),
        ({"budget": None}, "Give --budget"),
        ({"budget": 0}, "budget must be a whole number from 1"),
        ({"budget": 0.1}, "budget must be a whole number"),
        ({"budget": True}, "budget must be a whole number"),
        ({"budget": float("nan")}, "budget must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"max_depth": -1}, "max_depth must be"),
        ({"calibrate": -5}, "calibrate must be"),
        ({"method": "rw", "walkers": 0}, "walkers must be"),
        ({"method": "rw", "max_depth": 2}, "max_depth applies to bfs"),
        ({"method": "mhrw", "calibrate": 5}, "calibrate applies to bfs"),
        ({"names": 2}, "names applies to snowball"),
        ({"method": "snowball", "names": 0}, "names must be"),
        ({"method": "ff", "burn_probability": 0}, "burn_probability must be"),
        ({"method": "ff", "burn_probability": float("nan")}, "burn_probability must be"),
        ({"start": "007"}, "'007' is not in"),
        ({"start": range(20)}, "more than the budget"),
        ({"start": "1", "hidden": ["1"]}, "isolated or hidden"),
        ({"hidden": range(401)}, "hidden node '400' is not in"),
        ({"hidden": range(400)}, "no visible node"),
        ({"method": "uniform", "start": "1"}, "has no start node"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        simulate(GRAPH, **{"method": "bfs", "budget": 10, **options})


def test_a_path_is_not_taken_for_a_graph():
    with pytest.raises(InputError, match="load_graph"):
        simulate("graph.txt", method="bfs", budget=10)
