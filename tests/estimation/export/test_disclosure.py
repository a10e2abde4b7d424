"""What somebody with a pseudonymized export and our source code can learn of the real ids."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random

import msgspec
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from estimation.api.exporting import Export, export
from estimation.export.pseudonyms import KEY_VARIABLE, read_key
from faircrawl import estimate, read_sample, simulate
from tests.support.graphs import graph_of

SIZE, SEED = 3000, 731_942_658_013_577
_NAMES = np.random.default_rng(0).permutation(SIZE)
"""So that an id says nothing of its node's degree."""
_EDGES = [(_NAMES[a], _NAMES[b]) for a, b in nx.barabasi_albert_graph(SIZE, 12, seed=1).edges]
GRAPH = graph_of(_EDGES)
PAGES = {"page_size": 30, "seek": True}
APIS = {
    "profiles": PAGES | {"profiles": True},
    "batches": PAGES | {"batch": 7},
    "pairs": PAGES | {"batch": 2, "overcount": 0.3},
    "single": PAGES,
    "cursors": {"page_size": 10, "profiles": True, "max_neighbors": 150},
    "whole lists": {"counts": False, "random": True},
    "range": PAGES | {"profiles": True, "used_ids": 0.5},
}


@pytest.fixture(autouse=True)
def _key(monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, "correct horse battery staple")


@pytest.fixture
def real():
    """From pseudonyms to ids, to mark the attacks."""
    pseudonyms, _ = read_key(None)
    return {pseudonyms.of(str(node)): node for node in range(SIZE)}


def skimmed(api, **settings):
    settings = {"max_requests": 500, "seed": SEED} | settings
    return simulate(GRAPH, method="skim", api=APIS[api], **settings)


def shared(sample, path, **given):
    export(sample, path, Export(pseudonymize=True), given)
    return path


def table(dump, name):
    return pq.read_table(dump / name).to_pandas()


def rising(ids):
    """The share of ids that are above the one before. It is a half if the order says nothing."""
    return np.mean(np.concatenate([np.diff(each) > 0 for each in ids]))


@pytest.mark.parametrize("walkers", [8, 3])
@pytest.mark.parametrize("api", APIS)
def test_a_shuffled_dump_gives_the_same_estimates(api, walkers, tmp_path):
    sample = skimmed(api, walkers=walkers, hidden=range(9, SIZE, 40 if walkers == 3 else SIZE))
    dump = shared(sample, tmp_path / "dump")
    for burn_in in (None, 0.4):
        before, after = (estimate(it, burn_in=burn_in) for it in (sample, dump))
        pd.testing.assert_frame_equal(before.to_pandas(), after.to_pandas(), rtol=1e-9)
        assert [it.code for it in before.findings] == [it.code for it in after.findings]


def test_the_draws_cannot_be_replayed(real, tmp_path):
    dump = shared(sample := skimmed("range"), tmp_path / "dump")
    manifest = json.loads((dump / "manifest.json").read_text())
    calls = table(dump, "calls")
    drawn = [entries[0] for entries in calls[calls.kind == "draw"].entries[:25]]
    first, last = manifest["source"]["offers"]["random"]["ids"]

    def replayed(seed):
        uniform = Random(seed).random
        numbers = [first + int((uniform(), uniform())[1] * (last - first + 1)) for _ in drawn]
        ids = [int(GRAPH.ids[it].as_py()) if it < SIZE else NotImplemented for it in numbers]
        return sum(real.get(name) == node for name, node in zip(drawn, ids, strict=True))

    assert replayed(manifest["settings"]["seed"]) == 0
    assert replayed(SEED) <= 4
    assert str(SEED) not in json.dumps(manifest)
    assert "seed" not in estimate(dump).methods_text and str(SEED) in estimate(sample).methods_text


@pytest.mark.parametrize("api", APIS)
def test_no_order_in_a_dump_follows_the_ids(api, real, tmp_path):
    dump = shared(skimmed(api), tmp_path / "dump")
    calls, steps = table(dump, "calls"), table(dump, "steps")
    replies = [[real[it] for it in entries if it in real] for entries in calls.entries]
    assert rising(replies) == pytest.approx(0.5, abs=0.08)
    assert rising([table(dump, "nodes").node.map(real)]) == pytest.approx(0.5, abs=0.1)
    # A walker's place on a full page would say where in that page's span of ids it went.
    moves = steps[(steps.call >= 0) & (steps.outcome == 0) & (steps.slots == 30)]
    moves = moves[moves.call.map(lambda call: len(replies[call]) > 1)]
    if len(moves) > 100:
        ranks = [
            np.mean(real[node] > np.array(replies[call]))
            for node, call in zip(moves.node, moves.call, strict=True)
        ]
        assert abs(np.corrcoef(moves.place, ranks)[0, 1]) < 0.25
    assert steps.position.nunique() <= 23


def test_entries_with_no_row_are_numbered_as_they_come(tmp_path):
    entries = np.concatenate(table(shared(skimmed("single"), tmp_path / "a"), "calls").entries)
    numbers = [int(name[1:]) for name in pd.unique(entries) if name.startswith("#")]
    assert len(numbers) > 500 and (np.diff(numbers) == 1).all()


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.graphml", "a.txt", "dump"])
def test_the_rows_of_a_sorted_file_are_shuffled(name, real, tmp_path):
    network = nx.Graph(_EDGES)
    rows = [{"id": str(it), "neighbors": list(map(str, network[it]))} for it in range(400)]
    (file := tmp_path / "crawl.jsonl").write_text("\n".join(map(json.dumps, rows)))
    path = shared(file, tmp_path / name, method="bfs")
    if name == "dump":
        names = table(path, "nodes").node
        before, after = estimate(file, method="bfs"), estimate(path)
        assert after.mean_degree.estimate == pytest.approx(before.mean_degree.estimate)
    elif name == "a.txt":
        edges = pd.read_csv(path, sep="\t", header=None).map(real.get)
        assert set(map(frozenset, edges.values)) == set(
            map(frozenset, network.subgraph(range(400)).edges)
        )
        assert (edges[0] < edges[1]).mean() < 0.6
        return
    elif name == "a.graphml":
        names = list(nx.read_graphml(path))
    else:
        names = (pd.read_csv if name == "a.csv" else pd.read_parquet)(path).node
    assert rising([[real[it] for it in names]]) == pytest.approx(0.5, abs=0.1)


def test_a_node_table_is_shuffled_with_its_weights(real, tmp_path):
    sample = skimmed("profiles")
    nodes = pd.read_parquet(shared(sample, tmp_path / "a.parquet"))
    assert rising([nodes.node.map(real)]) == pytest.approx(0.5, abs=0.05)
    assert list(nodes.order) == list(range(len(nodes)))
    own = sample.to_pandas().set_index("node").loc[nodes.node.map(real).astype(str)]
    for name in ("degree", "weight", "visits"):
        assert list(nodes[name]) == list(own[name])


def test_times_words_and_numbers_that_follow_the_ids_are_left_out(tmp_path):
    sample = simulate(GRAPH, method="nbrw", budget=300, api={})
    began = datetime(2024, 3, 1, 9, 30, tzinfo=UTC)
    times = pa.array([began + timedelta(seconds=row) for row in range(len(sample))])
    source = msgspec.structs.replace(sample.manifest.source, population="Friends of Ada")
    sample = replace(
        sample,
        manifest=msgspec.structs.replace(
            sample.manifest, source=source, started_at=began.isoformat()
        ),
        fetches=sample.fetches.set_column(5, "fetched_at", times.cast(pa.timestamp("ms", "UTC"))),
    )
    ids = np.arange(SIZE)
    labels = pd.DataFrame({"id": ids, "joined": 1.2e9 + ids**1.5, "score": _NAMES})
    dump = shared(sample, tmp_path / "dump", attributes=labels)
    nodes, manifest = table(dump, "nodes"), (dump / "manifest.json").read_text()
    assert "joined" not in nodes and "score" in nodes
    assert nodes["_fetched_at"].nunique() == 1 and "Ada" not in manifest and "09:30" not in manifest
    assert "on 1 March 2024" in estimate(dump).methods_text


@pytest.mark.parametrize("seed", [0, SEED])
def test_a_seed_that_can_be_guessed_is_pointed_out(seed, tmp_path):
    sample = simulate(GRAPH, method="bfs", budget=100, seed=seed)
    said = export(sample, tmp_path / "dump", Export(pseudonymize=True), {})
    assert any("--seed" in line for line in said) == (seed == 0)


@pytest.mark.parametrize("case", ["covered", "stale", "other numbers"])
def test_the_range_is_shifted_and_still_tells_who_lies_outside(case, tmp_path):
    sample = skimmed("range")
    log, ids = sample.skim, np.array(sample.nodes["node"].to_pylist(), int) + 5000
    others = np.setdiff1d(np.arange(len(ids)), log.entries_of(np.flatnonzero(log.is_draw))[0])
    if case != "covered":
        ids[others[::5] if case == "stale" else slice(None)] += 10**6
    random = msgspec.structs.replace(log.offers.random, ids=(5000, 4999 + 2 * SIZE))
    object.__setattr__(log, "offers", msgspec.structs.replace(log.offers, random=random))
    sample = replace(sample, nodes=sample.nodes.set_column(1, "node", pa.array(ids.astype(str))))
    once = read_sample(shared(sample, tmp_path / "once"))
    assert once.skim.offers.random.ids == (0, 2 * SIZE - 1)

    from estimation.model.id_range import outside_range

    for one in (sample, once, read_sample(shared(once, tmp_path / "twice"))):
        outside = outside_range(one)
        if case == "other numbers":
            assert outside is None
        else:
            assert sorted(one.degrees[outside]) == sorted(sample.degrees[ids > 10**6])


@pytest.mark.parametrize("api", ["profiles", "batches", "single"])
def test_steps_may_see_one_page_with_different_slots(api, tmp_path):
    log = (sample := skimmed(api, max_requests=1500)).skim
    change = np.random.default_rng(0).integers(-3, 4, len(log.slots)) * (log.sources >= 0)
    slots = np.maximum(log.slots + change, log.places + 1)
    strides = {"profiles": log.strides, "batches": -(-slots // 7), "single": slots}[api]
    sample = replace(sample, call_log=replace(log, slots=slots, strides=strides))
    before, after = (estimate(it).to_pandas() for it in (sample, shared(sample, tmp_path / "a")))
    pd.testing.assert_frame_equal(before, after, rtol=1e-9)
