"""A batch that omits live nodes loses none, and one that is honest costs little to check."""

import logging
from collections import Counter
from contextlib import contextmanager
from random import Random

import numpy as np
import pytest

import faircrawl
from tests.support.apis import api, reply
from tests.support.fleet import GRAPH

IDS = GRAPH.ids.to_pylist()
ROWS = np.split(GRAPH.targets, GRAPH.offsets[1:-1])
LISTS = {node: [IDS[at] for at in row] for node, row in zip(IDS, ROWS, strict=True)}
GONE = frozenset(Random(1).sample(IDS, 450)) - {"5"}
HEAVY = frozenset(sorted(IDS, key=lambda node: -len(LISTS[node]))[:60]) - GONE - {"5"}
SKIM = {"method": "skim", "start": "5", "seed": 3, "budget": 300}
MODEL = {"page_size": 50, "seek": True, "batch": 25}


def profile(node):
    return {"id": node, "friends": len(LISTS[node])}


def honest(asked, gone):
    return {"users": [profile(node) for node in asked if node not in gone]}


@contextmanager
def serving(batch, gone=frozenset(), refusal=404):
    """`batch(asked, gone)` answers batches. Gives the source, and the requests by path."""
    counts = Counter()

    def handler(request):
        counts[request.path] += 1
        if request.path == "/users":
            return batch(request.query["ids"].split(","), gone)
        if (node := request.query["id"]) in gone:
            return reply({}, refusal)
        if request.path == "/user":
            return profile(node)
        first = int(request.query["offset"])
        return {"users": LISTS[node][first : first + 50]}

    paging = {"by": "offset", "size": 50, "seek": True}
    lists = {"path": "/friends?id={id}", "items": "users", "declared": "friends", "paging": paging}
    with api(handler) as served:
        source = {
            "url": served.url,
            "profile": {"path": "/user?id={id}", "id": "id"},
            "neighbors": lists,
            "batch": {"path": "/users?ids={ids}", "size": 25, "items": "users"},
            "rules": [{"status": 403, "means": "hidden"}],
        }
        yield source, counts


@pytest.fixture
def crawl(out, redis_url):
    def run(source, **options):
        return faircrawl.crawl(source, out=out, redis=redis_url, progress=False, **SKIM | options)

    return run


def lost(sample, gone=frozenset()):
    return {it["node"] for it in sample.nodes.to_pylist() if it["status"] != "ok"} - gone


def steps_of(sample):
    return [sample.nodes["node"].take(walk).to_pylist() for walk in sample.walks]


def clean_steps(gone):
    return steps_of(faircrawl.simulate(GRAPH, **SKIM, api=MODEL, hidden=gone))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_batch_that_is_cut_is_made_smaller(workers, crawl):
    with serving(lambda asked, gone: honest(asked[:20], gone)) as (source, counts):
        sample = crawl(source, workers=workers)
    assert lost(sample) == set() and steps_of(sample) == clean_steps(set())
    assert counts["/user"] < counts["/users"]


@pytest.mark.parametrize("part", ["entry", "count"])
def test_nodes_that_a_batch_answers_with_an_error_are_asked_for_alone(part, crawl):
    def graphql(asked, gone):
        users, errors = list(map(profile, asked)), []
        for place, node in enumerate(asked):
            if node in gone or node in HEAVY:
                users[place] = None if node in gone or part == "entry" else {"id": node}
                problem = f"No such user as {node}" if node in gone else "Too complex"
                errors.append({"message": problem, "path": ["users", place]})
        return {"users": users, "errors": errors}

    with serving(graphql, GONE) as (source, _):
        sample = crawl(source)
    assert lost(sample, GONE) == set() and steps_of(sample) == clean_steps(GONE)


def test_batches_that_go_empty_for_a_while_lose_no_node(crawl):
    def outage(asked, gone):
        return honest([] if 40 < counts["/users"] < 60 else asked, gone)

    with serving(outage) as (source, counts):
        sample = crawl(source)
    assert lost(sample) == set() and steps_of(sample) == clean_steps(set())


def test_a_silent_lie_about_heavy_nodes_is_found_and_its_remedy_works(crawl, caplog, capfd):
    caplog.set_level(logging.WARNING)
    with serving(lambda asked, gone: honest(asked, gone | HEAVY), GONE) as (source, _):
        crawl(source)
        assert "--refetch missing" in caplog.text + capfd.readouterr().err
        sample = crawl(source, refetch="missing")
    assert lost(sample, GONE) == set() and steps_of(sample) == clean_steps(GONE)


@pytest.mark.parametrize(("refusal", "workers"), [(404, 1), (403, 2)])
def test_honest_omissions_cost_little_and_change_no_step(refusal, workers, crawl):
    with serving(honest, GONE, refusal) as (source, counts):
        sample = crawl(source, workers=workers)
    expected = faircrawl.simulate(GRAPH, **SKIM, api=MODEL, hidden=GONE)
    assert steps_of(sample) == steps_of(expected)
    calls = len(sample.call_log.calls)
    assert calls < counts.total() <= 1.03 * calls
