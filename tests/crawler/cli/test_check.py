"""`faircrawl check`."""

import asyncio
import json

import pytest

from crawler.backends.probe import probe_source
from crawler.backends.sources import plan_source
from estimation.base.errors import InputError
from tests.support import standins
from tests.support.apis import api, friendships, reply, scripted, source_for
from tests.support.commands import faircrawl
from tests.support.graphs import graph_of, heavy_tailed
from tests.support.modelled import serve_api
from tests.support.servers import serve


def probe(source, start="a", **options):
    return asyncio.run(
        probe_source(plan_source(source, **options), [start], nodes=5, budget=9, rate=None)
    )


def test_it_counts_the_requests_and_works_out_the_time():
    ring = graph_of([(node, (node + 1) % 20) for node in range(20)])
    with serve(ring, page_size=1) as server:
        done = faircrawl("check", server.url, "--start", 3, "--budget", 900, "--rate", 15, "--json")
    found = json.loads(done.stdout)
    assert [(node["degree"], node["lists"][0]["pages"]) for node in found["nodes"]] == [(2, 2)] * 5
    assert (found["requests_per_node"], len(server.log)) == (2, 10)
    assert (found["links_mutual"], found["links_tested"], found["problems"]) == (4, 4, [])
    assert found["seconds_for_budget"] == pytest.approx(900 * 2 / 15, rel=0.5)


def test_it_shows_what_a_preset_parsed():
    with api(standins.Bluesky()) as served:
        options = ["--param", f"host={served.url}", "--rate", 500, "--verbose"]
        done = faircrawl("check", "bluesky", "--start", "u0.test", *options)
    for words in ("u0.test is did:plc:", "29 listed, 34 declared; 1 page by cursor", "posts=0"):
        assert words in done.stdout
    assert done.stderr.count("/xrpc/") == len(served.requests)


def test_one_way_links_are_a_problem_and_get_no_walk_if_the_source_says_so():
    with api(lambda request: {"neighbors": [request.query["id"] + "\x1b[2J"]}) as served:
        done = faircrawl("check", served.url, "--start", "a", expect=1)
        honest = probe(served.url, links="out")
    assert "4 of 4 links are listed at one end only" in done.stdout and "\x1b" not in done.stdout
    (problem,) = honest.problems
    assert "no method corrects" in problem and honest.method == "bfs"


def test_it_notices_mistyped_expressions():
    with scripted({"items": ["a", "b"], "meta": {"next_cursor": "x"}}) as served:
        request = {"paging": {"by": "cursor", "next": "meta.next", "size": 2}, "total": "cnt"}
        found = probe(source_for(served, request=request, attributes={"age": "agee"}))
    assert "`meta.next_cursor`" in found.problems[0]
    notes = " ".join(found.notes)
    assert all(words in notes for words in ("one full page", "declared length", "'age' was null"))


def test_a_failed_start_is_a_problem_and_an_empty_neighbor_is_hidden():
    with scripted(reply({}, 500)) as served:
        assert "HTTP 500" in probe(source_for(served)).problems[0]
    with scripted({"items": ["b"]}, {"items": []}) as served:
        found = probe(source_for(served))
    assert ([node.status for node in found.nodes], found.problems) == (["ok", "hidden"], [])


def test_a_url_that_has_no_node_at_all_is_named():
    with scripted(reply({}, 404)) as served:
        done = faircrawl("check", f"{served.url}/wrong", "--start", "1", expect=2)
    assert f"{served.url}/wrong/neighbors?id=1" in done.stderr


@pytest.mark.parametrize("others", [reply({}, 404), {"items": []}], ids=["wrong ids", "wrong page"])
def test_it_is_a_problem_if_no_neighbor_can_be_read(others):
    with scripted({"items": list("bcdef")}, others) as served:
        assert "All 4 neighbours" in probe(source_for(served)).problems[0]


def test_entries_that_are_objects_need_an_id():
    with scripted({"items": [{"login": "b"}]}) as served:
        assert "name its key with `id`" in probe(source_for(served)).problems[0]


def test_a_number_that_comes_as_text_is_noted():
    attributes = {"age": "age", "years": "to_number(age)", "zip": "zip"}
    with scripted({"items": ["a", "b"], "age": "31", "zip": "01067"}) as served:
        found = probe(source_for(served, attributes=attributes))
    assert found.nodes[0].attributes["years"] == 31
    assert [note.split()[2] for note in found.notes if "to_number" in note] == ["'age'"]


def clique(*nodes):
    return {node: [other for other in nodes if other != node] for node in nodes}


@pytest.mark.parametrize("cap", [50, 47])
def test_a_cap_is_named_with_its_effect_and_its_key(cap):
    graph = friendships()

    def handler(request):
        friends = graph[request.path[1:]]
        return {"items": friends[:cap], "total": len(friends)}

    with api(handler) as served:
        (problem,) = probe(source_for(served, request={"total": "total"}), "u0").problems
        capped = probe(source_for(served, request={"total": "total", "cap": cap}), "u599")
    assert f"cap = {cap}" in problem and capped.problems == []


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ({"total": 7}, "5 of 5 lists in [neighbors] are shorter than declared, by 5 in all"),
        ({"total": 1}, "has 6 entries but declares 1"),
        ({"total": 6, "count": 60}, "the profile declares 60 entries and the pages 6"),
    ],
)
def test_counts_that_disagree_are_noted(counts, words):
    graph = clique(*"abcdefg")
    with api(lambda request: {"items": graph[request.path[-1]], **counts}) as served:
        request = {"total": "total", "declared": "count"}
        found = probe(source_for(served, request=request, profile={"path": "/who/{id}"}))
    assert found.problems == [] and words in found.notes[0]


@pytest.mark.parametrize("start", ["A", "old"])
def test_a_start_under_a_second_id_is_named(start):
    graph = clique(*"abcdefg")
    with api(lambda request: {"items": graph.get(request.path[1:], graph["a"])}) as served:
        problem = probe(source_for(served), start).problems[0]
    assert f"lists the start {start!r} back" in problem and "profile.id" in problem
    assert ("they call it 'a'" in problem) == (start == "A")


def test_a_redirected_start_is_named():
    graph = clique(*"abcdefg")

    def handler(request):
        if request.path == "/old":
            return reply(None, 301, Location=places.pop(0))
        return {"items": graph[request.path[-1]]}

    with api(handler) as served:
        places = ["/by/number/a", "/a"]
        assert "was redirected" in probe(source_for(served), "old").problems[0]
        with pytest.raises(InputError, match="moved to 'a'"):
            probe(source_for(served), "old")


@pytest.mark.parametrize(
    ("info", "is_cut"),
    [
        ({"pageInfo": {"hasNextPage": True}}, True),
        ({"links": {"more": {"next": "/a?p=2"}}}, True),
        ({"pageInfo": {"hasNextPage": False, "endCursor": "x"}}, False),
    ],
)
def test_a_sign_of_more_is_found_at_any_depth(info, is_cut):
    with scripted({"data": {"user": {"nodes": ["a", "b"], **info}}}) as served:
        problems = probe(source_for(served, request={"items": "data.user.nodes"})).problems
    assert ["`data.user." in problem for problem in problems] == [True] * is_cut


def test_a_start_without_neighbors_may_be_private():
    with scripted({"items": []}) as served:
        assert "may be private" in probe(source_for(served)).problems[0]


def test_an_id_that_was_meant_as_a_field_is_noted():
    with scripted({"items": ["a", "b"]}) as served:
        found = probe(source_for(served, request={"path": "/{id}?fields=friends{id}"}))
    assert "write {{id}}" in found.notes[0]


EVERYTHING = {"page_size": 2, "seek": True, "profiles": True, "batch": 10, "random": True}


def test_it_confirms_the_offers_and_speaks_in_requests_and_time():
    with serve_api(heavy_tailed(80), EVERYTHING) as served:
        plan = plan_source(served.source)
        found = asyncio.run(
            probe_source(plan, ["1"], nodes=5, budget=9, rate=100, max_requests=900, max_time=3600)
        )
    assert (found.problems, found.method, found.requests) == ([], "skim", 900)
    assert found.offers_confirmed == [
        *("profiles in [neighbors]", "seeking in [neighbors]", "a batch of 10", "draws that differ")
    ]
    assert found.seconds_for_requests >= 9
    assert found.nodes_for_requests == round(900 / found.requests_per_node)


def test_a_time_limit_is_turned_into_requests():
    with scripted({"neighbors": ["a", "b"]}) as served:
        done = faircrawl("check", served.url, "--start", "a", "--rate", 2, "--max-time", "1h")
    assert "7,200 requests" in done.stdout and "nbrw, since" in done.stdout


@pytest.mark.parametrize(
    ("count", "reason"),
    [(3, "it uses"), (9, "not listed"), (1, "longer than"), (None, "no count")],
)
def test_skim_is_recommended_only_where_counts_agree_with_lists(count, reason):
    graph = clique(*"abcd")

    def handler(request):
        node = request.path[-1]
        return {"id": node, "count": count, "items": graph[node]}

    with api(handler) as served:
        request = {"declared": "count", "filtered": True, "profiles": True}
        found = probe(source_for(served, request=request, profile={"path": "/who/{id}"}))
    assert reason in found.method_reason and (found.method == "skim") == (count == 3)


@pytest.mark.parametrize("preset", standins.SERVICES)
def test_the_offers_of_each_preset_are_confirmed(preset, monkeypatch):
    make, start, _, variable = standins.SERVICES[preset]
    monkeypatch.setenv(f"FAIRCRAWL_{variable}", standins.TOKEN)
    stand_in = make()
    stand_in.throttle_every = 10**9
    with api(stand_in) as served:
        plan = plan_source(preset, params={"host": served.url, "page_size": 3})
        starts = [start, stand_in.id_of(standins.SHY)]
        found = asyncio.run(probe_source(plan, starts, nodes=4, budget=9, rate=None))
    offers = plan.source.offers
    claimed = sum(it.seek + it.profiles for it in offers.lists) + (offers.batch > 1)
    print(found.offers_confirmed, found.notes, found.method_reason)
    assert found.problems == [] and len(found.offers_confirmed) >= claimed
    # Its publishers withhold references, and not citations.
    assert (found.method == "nbrw") == (preset == "semantic-scholar")


def with_offers(lie):
    """A clique with numbers for ids, and the source that describes it but for one lie."""
    graph = clique(*"1234567")

    def profile(node, place):
        return {"id": node, "count": 60 if lie == f"counts in {place}" else 6, "age": 3}

    def handler(request):
        query, kind = request.query, request.path.split("/")[1]
        if kind == "who":
            return profile(node, "") if (node := request.path[5:]) in graph else reply({}, 404)
        if kind == "many":
            nodes = query["ids"].split(",")[: 3 if lie == "batch size" else None]
            return [profile(node, "batch") for node in nodes if node in graph]
        if kind == "any":
            return {"id": "1" if lie == "draws" else str(int(query["seed"]) % 7 + 1)}
        page = int(query["page"]) - 1 if "page" in query else int(query.get("p", 1)) - 1
        return {"items": [profile(node, "list") for node in graph[kind][2 * page :][:2]]}

    size, param = 3 if lie == "page size" else 2, "q" if lie == "seeking" else "p"
    request = {"id": "id", "declared": "count", "profiles": True, "paging": {"by": "page"}}
    request["seek"] = {"paging": {"by": "page", "param": param, "size": size}}
    call = {"path": "/any?seed={seed}", "items": "@", "id": "id"}
    with api(handler) as served:
        source = source_for(served, request=request, attributes={"age": "age"})
        source["profile"] = {"path": "/who/{id}", "id": "id"}
        source["batch"] = {"path": "/many?ids={ids}", "size": 7, "items": "@"}
        source["random"] = {"last": 4} if lie == "range" else call
        return probe(source, "1")


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (None, None),
        ("counts in list", "remove neighbors.profiles"),
        ("counts in batch", "An entry of [batch]"),
        ("batch size", "correct batch.size"),
        ("page size", "own page size"),
        ("seeking", "do not claim `seek`"),
        ("draws", "the same nodes"),
        ("range", "above random.last"),
    ],
)
def test_a_false_offer_is_a_problem(lie, words):
    assert [words in problem for problem in with_offers(lie).problems] == [True] * bool(lie)
