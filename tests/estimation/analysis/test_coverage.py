"""Intervals hold the truth as often as they claim, on generated graphs with seeded crawls."""

from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

from crawler import simulate
from estimation import estimate
from estimation.analysis.options import make_options
from estimation.designs import DESIGNS
from estimation.findings import Findings
from tests.support.inference import from_nx, holds, social

RUNS = 100
FEWEST_HITS = binom.ppf(0.001, RUNS, 0.93)
"""An interval whose real coverage is 93% falls below this once in a thousand sets of seeds."""
CRAWLS = {
    "rw": {"method": "rw", "budget": 1_000},
    "nbrw": {"method": "nbrw", "budget": 1_000},
    "mhrw": {"method": "mhrw", "budget": 1_000},
    "one walker": {"method": "nbrw", "budget": 1_000, "walkers": 1},
    "20 walkers": {"method": "nbrw", "budget": 1_000, "walkers": 20},
    "calibrated": {"method": "bfs", "budget": 700, "calibrate": 300},
    "uniform": {"method": "uniform", "budget": 1_000},
}


def check_coverage(graph, inside, results):
    degrees, ages = graph.degrees[inside], graph.attributes["age"].to_numpy()[inside]
    loud = np.array(graph.attributes["kind"].to_pylist())[inside] == "loud"
    found = defaultdict(list)
    for result in results:
        age, bins = result.attributes["age"], {b.degree: b for b in result.degree_distribution}
        pairs = {
            "mean degree": (result.mean_degree, degrees.mean()),
            "age": (age, ages.mean()),
            "median age": (age.quantiles["0.5"], np.median(ages)),
            "share": (result.attributes["kind"].shares["loud"], loud.mean()),
            "degree 2": (bins[2], np.mean(degrees == 2)),
            "degree 10": (bins[10], np.mean(degrees == 10)),
            "age of the loud": (result.groups["loud"].attributes["age"], ages[loud].mean()),
            "size": (result.graph_size, len(degrees)),
            "edges": (result.edges, degrees.sum() / 2),
            "loud nodes": (result.attributes["kind"].totals.get("loud"), loud.sum()),
        }
        for name, (value, truth) in pairs.items():
            if value is not None:
                sides = value.estimate - value.low, value.high - value.estimate
                found[name].append((holds(value, truth), *sides, value.estimate - truth))
    for name, runs in found.items():
        hits, below, above, errors = np.array(runs).T
        assert hits.sum() >= FEWEST_HITS, name
        needed = 1.96 * np.sqrt(np.mean(errors**2))
        # A size leaves room above for regions that no walker entered, though this graph has none.
        widths = (
            (below.mean(), above.mean() / 2) if name == "size" else ((below + above).mean() / 2,)
        )
        assert max(widths) < 2 * needed, f"{name} is needlessly wide"
    assert sum(result.verdict == "reliable" for result in results) >= 0.7 * RUNS


@pytest.mark.parametrize(
    ("crawl", "size"), [*((name, None) for name in CRAWLS), ("calibrated", 8_000)]
)
def test_with_attributes_that_follow_degree(crawl, size):
    graph = social()
    samples = (simulate(graph, seed=seed, **CRAWLS[crawl]) for seed in range(RUNS))
    results = [estimate(sample, graph_size=size, by="kind") for sample in samples]
    check_coverage(graph, slice(None), results)


@pytest.mark.parametrize("crawl", ["nbrw", "calibrated"])
def test_intervals_that_were_narrower_by_a_seventh_would_be_noticed(crawl):
    """A hundred intervals cannot tell 95% from 91%. Many unrelated attributes give thousands."""
    graph, rng, misses = social(), np.random.default_rng(0), []
    columns = rng.normal(size=(40, graph.num_nodes))
    place = {node: index for index, node in enumerate(graph.ids.to_pylist())}
    for seed in range(40):
        sample = simulate(graph, seed=seed, **CRAWLS[crawl])
        fit = DESIGNS[sample.method].fit(sample, make_options([sample]), Findings())
        statistics = fit.nodes
        rows = [place[node] for node in sample.nodes["node"].to_pylist()]
        for column in rng.permuted(columns, axis=1):
            flags = (column > 0.5).astype(float)
            for values in (column, flags):
                found, truth = statistics.mean(values[rows]), values.mean()
                limit = found.high if truth > found.estimate else found.low
                misses.append((truth - found.estimate) / (limit - found.estimate))
    for reaches in np.reshape(misses, (-1, 2)).T:
        assert np.mean(reaches <= 1) >= 0.945
        assert np.mean(reaches <= 0.85) < 0.945, "this test has no power, or intervals are padded"


@pytest.mark.parametrize("crawl", ["nbrw", "mhrw", "calibrated"])
def test_with_a_fifth_of_the_nodes_hidden(crawl):
    """The population is then the available nodes that can be reached, whatever size is stated."""
    graph = social()
    is_hidden = np.random.default_rng(1).random(graph.num_nodes) < 0.2
    ends = zip(np.repeat(np.arange(graph.num_nodes), graph.degrees), graph.targets, strict=True)
    visible = nx.Graph(pair for pair in ends if not is_hidden[list(pair)].any())
    inside = np.array(sorted(max(nx.connected_components(visible), key=len)))
    hidden = graph.ids.filter(is_hidden).to_pylist()
    results = []
    for seed in range(RUNS):
        start = graph.ids[inside[seed * 37]].as_py()
        sample = simulate(graph, seed=seed, start=start, hidden=hidden, **CRAWLS[crawl])
        results.append(estimate(sample, graph_size=graph.num_nodes, by="kind"))
    check_coverage(graph, inside, results)
    assert "hidden" in results[0].population


@pytest.mark.parametrize("crawl", ["rw", "nbrw", "mhrw", "calibrated"])
def test_clustering_against_networkx(crawl):
    source = nx.powerlaw_cluster_graph(4_000, 3, 0.6, seed=2)
    graph, truth = from_nx(source), nx.average_clustering(source)
    found = [estimate(simulate(graph, seed=seed, **CRAWLS[crawl])).clustering for seed in range(40)]
    assert np.mean([one.estimate for one in found]) == pytest.approx(truth, rel=0.03)
    assert sum(holds(one, truth) for one in found) >= 33


def test_calibration_beats_the_paper_on_a_clustered_graph():
    graph = from_nx(nx.powerlaw_cluster_graph(8_000, 3, 0.9, seed=3))

    def error(**options):
        samples = (simulate(graph, method="bfs", seed=seed, **options) for seed in range(40))
        means = [estimate(sample, graph_size=8_000).mean_degree.estimate for sample in samples]
        return np.sqrt(np.mean((np.array(means) - graph.degrees.mean()) ** 2))

    assert error(budget=640, calibrate=160) < 0.6 * error(budget=800)


def test_several_walks_together_are_more_precise_and_still_cover():
    graph, hits, ratios = social(), 0, []
    for run in range(40):
        samples = [simulate(graph, method="nbrw", budget=500, seed=4 * run + n) for n in range(4)]
        joint, alone = estimate(samples).mean_degree, estimate(samples[0]).mean_degree
        hits += holds(joint, graph.degrees.mean())
        ratios.append((joint.high - joint.low) / (alone.high - alone.low))
    assert hits >= 33
    assert 0.35 < np.median(ratios) < 0.6


def test_a_higher_level_widens_by_students_t():
    sample = simulate(social(), method="nbrw", budget=600)
    low, high = (estimate(sample, level=level).mean_degree for level in (0.9, 0.99))
    stretch = np.log(high.high / high.estimate) / np.log(low.high / low.estimate)
    assert stretch == pytest.approx(3.4995 / 1.8946, rel=1e-4)
