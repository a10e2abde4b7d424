"""The batch call of Bluesky's own server code, under `check`, a skim walk and whole lists."""

import json
from urllib.request import urlopen

import pytest

from tests.bluesky.test_preset import component, crawl
from tests.support.commands import faircrawl
from tests.support.fleet import rows_of
from tests.support.skims import assert_finds_the_mean_of, assert_walks_on


def declared_degree(network, did):
    with urlopen(f"{network.url}/app.bsky.actor.getProfile?actor={did}") as reply:
        profile = json.load(reply)
    return profile["followsCount"] + profile["followersCount"]


def test_check_confirms_the_batch_and_recommends_skim(network):
    words = ("bluesky", "--param", f"url={network.url}", "--start", network.plan.handles[0])
    found = json.loads(faircrawl("check", *words, "--rate", 1_000, "--json").stdout)
    assert (found["offers_confirmed"], found["method"]) == (["a batch of 25"], "skim")


def test_a_skim_walk_stays_on_the_graph_that_was_made_and_finds_its_mean(network, tmp_path):
    sample, graph = crawl(network, tmp_path / "dump", method="skim", budget=150), component(network)
    assert set(sample.nodes.filter(sample.ok)["node"].to_pylist()) <= set(graph)
    assert assert_walks_on(sample, graph)[0] > 150
    assert_finds_the_mean_of(sample, {did: declared_degree(network, did) for did in graph}, 0.15)
    assert sample.call_log.calls["kind"].to_pylist().count("profiles") < len(sample) / 3


@pytest.mark.parametrize("method", ["bfs", "nbrw"])
def test_batches_save_requests_and_change_no_sample(network, tmp_path, method):
    settings = {"method": method, "budget": 80}
    batched = crawl(network, tmp_path / "batched", **settings)
    alone = crawl(network, tmp_path / "alone", {"extends": "bluesky", "batch": False}, **settings)
    print(batched.requests, alone.requests)
    assert rows_of(batched) == rows_of(alone)
    assert batched.requests < alone.requests
