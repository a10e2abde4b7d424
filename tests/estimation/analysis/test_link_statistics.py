"""Assortativity, homophily, mixing and reciprocity, against networkx."""

from dataclasses import replace

import msgspec
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from faircrawl import estimate, simulate
from faircrawl.models import follower_graph
from tests.support.questions import GRAPH, LABELS, NETWORK, WALK, WHOLE, codes

LABELLED = NETWORK.copy()
nx.set_node_attributes(LABELLED, LABELS.set_index("id").to_dict("index"))
HOMOPHILY = nx.attribute_assortativity_coefficient(LABELLED, "country")
ASSORTATIVITY = nx.degree_assortativity_coefficient(LABELLED)


def test_a_complete_crawl_gives_the_values_of_networkx():
    result = estimate(WHOLE, attributes=LABELS)
    assert result.assortativity.low == result.assortativity.high == pytest.approx(ASSORTATIVITY)
    assert result.homophily["country"].estimate == pytest.approx(HOMOPHILY)
    numeric = nx.numeric_assortativity_coefficient(LABELLED, "age")
    assert result.homophily["age"].estimate == pytest.approx(numeric)
    for value, row in nx.attribute_mixing_dict(LABELLED, "country", normalized=True).items():
        found = {other: it.estimate for other, it in result.mixing["country"][value].items()}
        assert found == pytest.approx(row)


def test_only_links_between_nodes_that_count_are_used():
    expected = nx.attribute_assortativity_coefficient(LABELLED.subgraph(range(900)), "country")
    unlabelled = estimate(WHOLE, attributes=LABELS.head(900))
    narrowed = estimate(WHOLE, attributes=LABELS, where="node::INT < 900")
    for result in (unlabelled, narrowed):
        assert result.homophily["country"].estimate == pytest.approx(expected)


@pytest.mark.parametrize(
    "crawl",
    [
        {"method": "rw", "budget": 1400},
        {"method": "mhrw", "budget": 1490},
        {"method": "bfs", "budget": 200, "calibrate": 1200},
        {
            "method": "skim",
            "max_requests": 1300,
            "api": {"page_size": 5, "profiles": True, "seek": True, "random": True},
        },
    ],
    ids=lambda crawl: crawl["method"],
)
def test_every_kind_of_walk_samples_links_fairly(crawl):
    result = estimate(simulate(GRAPH, **crawl), attributes=LABELS, level=0.999)
    for found, truth in (
        (result.homophily["country"], HOMOPHILY),
        (result.assortativity, ASSORTATIVITY),
    ):
        assert found.low < truth < found.high < found.low + 0.55


def test_a_rare_value_whose_nodes_were_never_seen_linked_leaves_room_for_that():
    rare = np.random.default_rng(1).random(1500) < 0.01
    labels = pd.DataFrame({"id": range(1500), "flag": rare, "number": rare * 1})
    for found in estimate(WALK, attributes=labels).homophily.values():
        assert found.estimate < 0 and found.high > 0.1


def test_what_cannot_be_had_is_explained():
    result = estimate(simulate(GRAPH, method="bfs", budget=300))
    assert result.assortativity is None and "no-links" in codes(result)
    capped = estimate(simulate(GRAPH, method="nbrw", budget=700, api={"max_neighbors": 60}))
    assert capped.assortativity.verdict == "unreliable"
    assert codes(capped)["links-without-hubs"].message in capped.warnings


def test_reciprocity_is_that_of_networkx():
    directed = nx.gnm_random_graph(1500, 5000, seed=1, directed=True)
    directed.add_edges_from([(b, a) for a, b in directed.edges if (a + b) % 3 == 0])
    directed = directed.subgraph(max(nx.weakly_connected_components(directed), key=len))
    truth = nx.overall_reciprocity(directed)
    whole = as_directed(simulate(directed.to_undirected(), method="bfs", budget=2000), directed)
    assert estimate(whole).reciprocity.estimate == pytest.approx(truth)
    walk = as_directed(simulate(directed.to_undirected(), method="nbrw", budget=700), directed)
    found = estimate(walk).reciprocity
    assert found.low < truth < found.high < found.low + 0.1 and found.verdict == "reliable"


def as_directed(sample, directed):
    nodes, ids = sample.nodes, list(map(int, sample.nodes["node"].to_pylist()))
    for name in ("in_degree", "out_degree"):
        nodes = nodes.append_column(name, [[getattr(directed, name)[node] for node in ids]])
    source = msgspec.structs.replace(sample.manifest.source, links="union")
    return replace(
        sample, nodes=nodes, manifest=msgspec.structs.replace(sample.manifest, source=source)
    )


def test_a_skim_walk_says_why_it_has_no_reciprocity():
    api = {"page_size": 50, "seek": True, "profiles": True}
    result = estimate(simulate(follower_graph(3000), method="skim", max_requests=400, api=api))
    assert result.reciprocity is None and "no-reciprocity" in codes(result)
