"""A dump resumes by replaying its seed, so what a seed draws must never change."""

import json
import shutil
from pathlib import Path
from zlib import crc32

import pytest

from crawler import crawl, simulate
from estimation import estimate, read_sample
from tests.support.fleet import GRAPH, assert_equals_simulation
from tests.support.graphs import graph_of
from tests.support.modelled import serve_api
from tests.support.servers import serve

FIXED = graph_of([(node, (node * node + step) % 503) for node in range(503) for step in (1, 2, 5)])
SKIMMED = {"page_size": 4, "batch": 3, "random": True}
CASES = {
    **{
        method: {"method": method}
        for method in ("bfs", "dfs", "ff", "snowball", "rw", "nbrw", "mhrw")
    },
    "calibrated": {"method": "bfs", "calibrate": 50},
    "shallow dfs": {"method": "dfs", "max_depth": 2},
    "rds": {"method": "rds"},
    "skim of pages": {"method": "skim", "api": {"page_size": 4, "seek": True, "profiles": True}},
    "skim of batches": {"method": "skim", "api": SKIMMED},
    "skim of whole lists": {"method": "skim", "api": {"counts": False, "used_ids": 0.5}},
}
RELEASED = {
    "bfs": 1498391201,
    "dfs": 3613238455,
    "ff": 1072156087,
    "snowball": 2515566161,
    "rw": 3963675028,
    "nbrw": 3616191555,
    "mhrw": 301274898,
    "calibrated": 904406624,
    "shallow dfs": 388725467,
    "rds": 2515566161,
    "skim of pages": 4231510398,
    "skim of batches": 1004653465,
    "skim of whole lists": 43644002,
}


def fingerprint(case):
    sample = simulate(
        FIXED, budget=200, start=[3, 4], seed=7, hidden=range(10, 500, 9), **CASES[case]
    )
    rows = sample.nodes.select(["node", "parent", "depth"]).to_pylist()
    return crc32(json.dumps([rows, [walk.tolist() for walk in sample.walks]]).encode())


@pytest.mark.parametrize("case", CASES)
def test_a_seed_draws_what_it_drew_when_released(case):
    assert fingerprint(case) == RELEASED[case]


def test_a_dump_of_format_1_can_be_continued(tmp_path):
    dump = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "dump")
    text = (dump / "manifest.json").read_text()
    settings = {"method": "bfs", "budget": 40, "calibrate": 45, "start": 5}
    hidden = tuple(str(node) for node in range(11, 3000, 11))
    with serve(GRAPH, hidden=hidden) as server:
        old_url = json.loads(text)["source"]["name"]
        (dump / "manifest.json").write_text(text.replace(old_url, server.url))
        sample = crawl(server.url, out=dump, progress=False, **settings)
    assert len(server.asked) == 25
    assert sample.requests is None
    assert (sample.manifest.format_version, sample.manifest.least_cost.requests) == (3, 85)
    assert sample.fetches["requests"].to_pylist() == [None] * 60 + [1] * 25
    assert_equals_simulation(dump, hidden=hidden, **settings)


@pytest.mark.parametrize(("method", "nodes"), [("nbrw", 21), ("skim", 56)])
def test_a_dump_of_format_2_opens_and_can_be_continued(method, nodes, tmp_path):
    dump = shutil.copytree(Path(__file__).parent / "format-2" / method, tmp_path / "dump")
    settings = {"method": method, "start": 5}
    assert_equals_simulation(dump, **settings, max_requests=80, api=SKIMMED)
    assert (len(old := read_sample(dump)), old.requests) == (nodes, 80)
    text = (dump / "manifest.json").read_text()
    with serve_api(GRAPH, SKIMMED) as served:
        old_url = json.loads(text)["source"]["definition"]["url"]
        (dump / "manifest.json").write_text(text.replace(old_url, served.source["url"]))
        sample = crawl(served.source, out=dump, progress=False, **settings, max_requests=140)
    assert sample.requests == 80 + len(served.log) == 140
    assert sample.nodes.slice(0, nodes).equals(old.nodes)
    assert len(sample) > nodes


@pytest.mark.parametrize(("version", "has_spare_slots"), [(2, False), (3, True)])
def test_a_skim_walk_over_lagging_counts_goes_on_by_the_rules_it_began_with(
    version, has_spare_slots, tmp_path
):
    api = {"page_size": 4, "seek": True, "profiles": True, "undercount": 0.3}
    fixture = Path(__file__).parent / f"format-{version}" / "lagging"
    dump = shutil.copytree(fixture, tmp_path / "dump")
    old, text = read_sample(dump), (dump / "manifest.json").read_text()
    with serve_api(GRAPH, api) as served:
        old_url = json.loads(text)["source"]["definition"]["url"]
        (dump / "manifest.json").write_text(text.replace(old_url, served.source["url"]))
        settings = {"method": "skim", "start": 5, "max_requests": 500}
        sample = crawl(served.source, out=dump, progress=False, **settings)
    assert sample.requests == 80 + len(served.log) == 500
    assert sample.nodes.slice(0, len(old)).equals(old.nodes)
    assert all(
        (new[: len(it)] == it).all() for it, new in zip(old.walks, sample.walks, strict=True)
    )
    assert bool(sample.call_log.margin[0]) == has_spare_slots
    assert estimate(sample).verdict == "unreliable"
