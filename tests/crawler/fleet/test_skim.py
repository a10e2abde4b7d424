"""A live skim walk is the simulated one, whatever happens to the fleet or the API."""

import json
import shutil
import signal
from contextlib import contextmanager

import numpy as np
import pyarrow.parquet as pq
import pytest
from aiohttp import web

import faircrawl
from crawler.server.description import write_source
from estimation.api.exporting import Export, export
from faircrawl.models import follower_graph
from tests.support.apis import api as mock_api
from tests.support.apis import reply
from tests.support.commands import faircrawl as command
from tests.support.fleet import GRAPH, assert_equals_simulation, manifest_of, wait_until
from tests.support.modelled import serve_api

DIRECTED = follower_graph(3_000, directed=True, seed=1).largest_component()
BOTH = {"page_size": 10, "seek": True, "profiles": True}
SKIM = {"method": "skim", "start": "5", "seed": 3}


@pytest.fixture
def crawl(out, redis_url):
    def run(source, **options):
        how = {"out": out, "redis": redis_url, "progress": False}
        return faircrawl.crawl(source, **SKIM | how | options)

    return run


@pytest.mark.parametrize(
    ("graph", "api"),
    [
        (DIRECTED, BOTH),
        (DIRECTED, {"page_size": 10, "batch": 5, "max_neighbors": 200, "overcount": 0.2}),
        (GRAPH, {"page_size": 10, "seek": True, "used_ids": 0.5}),
        (GRAPH, {"page_size": 10, "counts": False, "random": True}),
        (DIRECTED, BOTH | {"undercount": 0.1, "remote": 0.2, "order": "degree"}),
        (GRAPH, BOTH | {"count_digits": 1, "unlisted": 0.05, "random": True, "frame_covers": 0.5}),
    ],
    ids=["seek, profiles", "batch, hubs", "range of ids", "whole lists, jumps", "lag", "lies"],
)
def test_two_workers_take_the_simulated_steps_within_the_cap(graph, api, crawl, out):
    with serve_api(graph, api, jitter=0.002) as served:
        sample = crawl(served.source, max_requests=600, workers=2)
    assert 570 <= len(served.log) == sample.requests <= 600
    assert_equals_simulation(out, graph, **SKIM, max_requests=600, api=api)
    simulated = faircrawl.simulate(graph, **SKIM, max_requests=600, api=api)
    live, expected = faircrawl.estimate(sample), faircrawl.estimate(simulated)
    for name in ("estimate", "low", "high"):
        assert getattr(live.mean_degree, name) == pytest.approx(getattr(expected.mean_degree, name))
    assert live.verdict == expected.verdict


def test_hidden_lists_are_met_as_in_the_simulation(crawl, out):
    with serve_api(DIRECTED, BOTH, hidden_share=0.15, seed=1) as served:
        sample = crawl(served.source, budget=300)
    assert len(sample.call_log.refused) > 20
    assert_equals_simulation(out, DIRECTED, **SKIM, budget=300, api=BOTH, hidden=served.hidden)


def test_a_graph_file_is_skimmed_in_whole_lists(crawl, out, tmp_path):
    pairs = zip(np.repeat(np.arange(GRAPH.num_nodes), GRAPH.degrees), GRAPH.targets, strict=True)
    ids = GRAPH.ids.to_pylist()
    (file := tmp_path / "graph.txt").write_text("".join(f"{ids[a]} {ids[b]}\n" for a, b in pairs))
    crawl(file, max_requests=300)
    assert_equals_simulation(out, faircrawl.load_graph(file), **SKIM, max_requests=300)


def test_a_higher_cap_continues_and_asks_for_nothing_twice(crawl, out):
    with serve_api(DIRECTED, BOTH) as served:
        crawl(served.source, max_requests=300)
        # As if a crash had come between the calls and the tables that follow from them.
        shutil.rmtree(out / "steps")
        (part,) = (out / "nodes").iterdir()
        pq.write_table(pq.read_table(part).slice(0, 100), part)
        (out / "manifest.json").write_text(json.dumps(manifest_of(out) | {"counts": {}}))
        crawl(served.source, max_requests=700)
        other = served.source | {"batch": {"path": "/many?ids={ids}", "size": 5, "items": "a"}}
        with pytest.raises(faircrawl.InputError, match=r"other settings.*the source offers"):
            crawl(other, max_requests=900)
    assert len({(it.route, it.id, it.cursor) for it in served.log}) == len(served.log)
    assert_equals_simulation(out, DIRECTED, **SKIM, max_requests=700, api=BOTH)


def test_kills_leave_the_sample_unchanged(out, start, tmp_path):
    with serve_api(DIRECTED, BOTH, latency=0.02) as served:
        write_source(served.source, file := tmp_path / "api.toml")
        words = ("crawl", file, "--method=skim", "--start=5", "--seed=3", "--budget=900")
        for calls in (100, 450):
            running = start(*words, "--workers=2", "--out", out)
            wait_until(lambda: manifest_of(out)["counts"].get("calls", 0) > calls)  # noqa: B023
            running.signal_all(signal.SIGKILL)
            running.wait()
            assert faircrawl.estimate(out).mean_degree.estimate > 0
        start(*words, "--out", out).finish()
    assert_equals_simulation(out, DIRECTED, **SKIM, budget=900, api=BOTH)


def test_an_exported_dump_cannot_be_continued(crawl, tmp_path):
    with serve_api(DIRECTED, BOTH) as served:
        sample = crawl(served.source, max_requests=60)
        export(sample, tmp_path / "shared", Export(), {})
        with pytest.raises(faircrawl.InputError, match="was exported"):
            crawl(served.source, max_requests=120, out=tmp_path / "shared")
    assert len(served.log) == 60


def test_an_export_with_pseudonyms_gives_the_same_estimates(tmp_path):
    api = {"page_size": 10, "batch": 3, "random": True}
    sample = faircrawl.simulate(GRAPH, **SKIM, precision=0.1, api=api)
    export(sample, tmp_path / "shared", Export(pseudonymize=True), {})
    shared = faircrawl.read_sample(tmp_path / "shared")
    for theirs, own in zip(shared.walks, sample.walks, strict=True):
        assert shared.degrees[theirs].tolist() == sample.degrees[own].tolist()
    theirs, own = (faircrawl.estimate(it).to_dict()["mean_degree"] for it in (shared, sample))
    assert theirs.pop("verdict") == own.pop("verdict")
    assert theirs == pytest.approx(own, rel=1e-9)
    named = pq.read_table(tmp_path / "shared" / "calls")["entries"].combine_chunks().flatten()
    assert not set(named.to_pylist()) & set(GRAPH.ids.to_pylist())


@pytest.mark.parametrize(
    ("api", "faults", "options", "message"),
    [
        (BOTH, {"hidden": ("5",)}, {}, "hides its neighbours"),
        ({"page_size": 10, "max_neighbors": 1}, {}, {}, "too many neighbours"),
        (BOTH, {}, {"start": "nobody"}, "'nobody' is (missing|unknown)"),
        (BOTH, {}, {"links": "mutual"}, "--links union"),
    ],
)
def test_a_walk_that_cannot_begin_leaves_nothing(api, faults, options, message, crawl, out):
    with (
        serve_api(DIRECTED, api, **faults) as served,
        pytest.raises(faircrawl.InputError, match=message),
    ):
        crawl(served.source, max_requests=100, **options)
    assert not out.exists()


class Users:
    """GRAPH as an API with profiles in its pages. `trouble` may answer in its place."""

    def __init__(self, trouble=lambda users, request: None, bare=lambda node: False):
        ids = GRAPH.ids.to_pylist()
        rows = np.split(GRAPH.targets, GRAPH.offsets[1:-1])
        self.lists = {node: [ids[at] for at in row] for node, row in zip(ids, rows, strict=True)}
        self.trouble, self.bare, self.requests = trouble, bare, 0

    def profile(self, node):
        return {"id": node, "friends": len(self.lists[node])}

    def __call__(self, request):
        self.requests += 1
        if (answer := self.trouble(self, request)) is not None:
            return answer
        node = request.query["id"]
        if request.path == "/user":
            return self.profile(node)
        first = int(request.query.get("offset", 0))
        page = self.lists[node][first : first + 10]
        return {"users": [{"id": it} if self.bare(it) else self.profile(it) for it in page]}


@contextmanager
def serving(users):
    with mock_api(users) as served:
        yield {
            "url": served.url,
            "profile": {"path": "/user?id={id}", "id": "id"},
            "neighbors": {
                "path": "/friends?id={id}",
                "items": "users",
                "id": "id",
                "declared": "friends",
                "profiles": True,
                "paging": {"by": "offset", "param": "offset", "size": 10, "seek": True},
            },
        }


def steps_of(sample):
    return [sample.nodes["node"].take(walk).to_pylist() for walk in sample.walks]


@pytest.mark.parametrize("lie", [lambda: web.Response(status=404), lambda: reply({"users": []})])
def test_an_outage_of_the_lists_alone_is_waited_out(lie, crawl):
    def trouble(users, request):
        return lie() if request.path == "/friends" and 200 < users.requests < 290 else None

    with serving(Users(trouble)) as source:
        sample = crawl(source, budget=500, patience=60)
    assert steps_of(sample) == steps_of(faircrawl.simulate(GRAPH, **SKIM, budget=500, api=BOTH))


@pytest.mark.parametrize("seek", [True, False])
def test_lists_that_silently_stop_at_some_depth_are_found(seek, crawl):
    users = Users()
    full = {node: users.profile(node) for node in users.lists}
    users.profile, users.lists = full.get, {node: it[:30] for node, it in users.lists.items()}
    with serving(users) as source:
        source["neighbors"]["paging"]["seek"] = seek
        result = faircrawl.estimate(crawl(source, max_requests=700))
    codes = {finding.code for finding in result.findings}
    assert "long-lists-stop" in codes
    assert "counts-run-high" not in codes
    assert result.mean_degree.verdict == "unreliable"


@pytest.mark.parametrize("is_the_start", [False, True])
def test_a_node_whose_count_is_far_too_high_traps_no_walker(is_the_start, crawl):
    users = Users()
    liar, honest = max(users.lists, key=lambda node: len(users.lists[node])), users.profile
    users.profile = lambda node: honest(node) | ({"friends": 10**8} if node == liar else {})
    with serving(users) as source:
        sample = crawl(source, max_requests=700, **({"start": liar} if is_the_start else {}))
    assert len(sample.call_log.calls) == 700
    assert not any(liar in walk for walk in steps_of(sample))
    result = faircrawl.estimate(sample)
    assert "hubs-not-entered" in {finding.code for finding in result.findings}
    assert result.mean_degree.low < GRAPH.degrees.mean() < result.mean_degree.high


def test_refused_pages_can_be_asked_for_again(crawl):
    def trouble(users, request):
        is_struck = request.path == "/friends" and users.requests == 150
        return web.Response(status=404) if is_struck else None

    clean = faircrawl.simulate(GRAPH, **SKIM, budget=300, api=BOTH)
    with serving(users := Users(trouble)) as source:
        assert steps_of(crawl(source, budget=300)) != steps_of(clean)
        before = users.requests
        assert steps_of(crawl(source, budget=300, refetch="all")) == steps_of(clean)
    assert users.requests - before < clean.requests - 140


@pytest.mark.parametrize("bare", [lambda node: int(node) % 9 == 0, lambda node: True])
def test_entries_that_lack_their_profile_are_not_counted_as_empty(bare, crawl):
    with serving(Users(bare=bare)) as source:
        sample = crawl(source, max_requests=1_200)
    skim = sample.call_log
    for step in np.flatnonzero(skim.sources >= 0):
        page = skim.entries_of(skim.sources[step : step + 1])[0]
        counted = page[skim.places[step] % skim.strides[step] :: skim.strides[step]]
        assert (counted < len(sample)).all()
    mean = faircrawl.estimate(sample, level=0.999).mean_degree
    assert mean.low < GRAPH.degrees.mean() < mean.high


def test_the_commands_speak_of_a_skim_walk(crawl, out, tmp_path):
    with serve_api(DIRECTED, BOTH) as served:
        crawl(served.source, max_requests=800)
    assert "800 of 800 requests" in command("status", out).stdout
    assert "skim" in command("estimate", out, "--report", tmp_path / "report.html").stdout
    assert "--method skim" in (tmp_path / "report.html").read_text()
