"""Single pages, batches and draws, and batches in the service of whole nodes."""

import asyncio
from collections import Counter

import pytest
from aiohttp import web

from crawler.backends.base import FetchError
from crawler.backends.http.calls.offers import offers_in
from crawler.backends.http.config import presets
from crawler.backends.local_gate import LocalGate
from crawler.backends.sources import describe_api, plan_source
from estimation.base.errors import InputError
from estimation.ledgers.calls import Call, CallAnswer, Shown
from tests.support import standins
from tests.support.apis import api, reply, scripted, source_for, with_backend
from tests.support.graphs import heavy_tailed
from tests.support.modelled import serve_api
from tests.support.standins import HUB, IN, OUT, SHY, TOKEN

GRAPH = heavy_tailed(120, attributes={"length": len})
IDS = GRAPH.ids.to_pylist()
LISTS = {node: GRAPH.ids.take(GRAPH.rows([row])[1]).to_pylist() for row, node in enumerate(IDS)}
LONGEST = max(LISTS, key=lambda node: len(LISTS[node]))
PROFILE = {"path": "/who/{id}", "id": "id"}


def offers_of(source):
    return offers_in(describe_api(source))


def answer(source, call, **options):
    """Each call on a backend of its own, as on another worker."""
    return with_backend(source, lambda backend: backend.calls.answer(call), **options)


def pages_of(source, node, role=0, **options):
    pages = [answer(source, Call("page", (node,), role), **options)]
    while (cursor := pages[-1].next) is not None:
        pages.append(answer(source, Call("page", (node,), role, len(pages), cursor), **options))
    return pages


def shown(node):
    return Shown(node, "ok", (len(LISTS[node]),), {"length": len(node)})


@pytest.mark.parametrize("seek", [True, False])
def test_pages_one_by_one_give_the_list_and_its_profiles(seek):
    with serve_api(GRAPH, {"page_size": 5, "seek": seek, "profiles": True}) as served:
        pages = pages_of({**served.source, "max_neighbors": 3}, LONGEST)
    assert [node for page in pages for node in page.entries] == LISTS[LONGEST]
    assert [it for page in pages for it in page.profiles] == list(map(shown, LISTS[LONGEST]))
    assert len(served.log) == len(pages) == -(-len(LISTS[LONGEST]) // 5)


def test_a_batch_has_a_profile_for_every_node_and_a_hub_is_no_exception():
    with serve_api(GRAPH, {"page_size": 5, "batch": 3}) as served:
        source = {**served.source, "max_neighbors": 3}
        found = answer(source, Call("profiles", (LONGEST, "nobody", IDS[7])))
        start = with_backend(source, lambda backend: backend.calls.start_profile(LONGEST))
    assert found.profiles == [shown(LONGEST), Shown("nobody", "missing"), shown(IDS[7])]
    assert (start, len(served.log)) == (shown(LONGEST), 2)


@pytest.mark.parametrize("offer", [{}, {"used_ids": 0.5}], ids=["call", "range"])
def test_a_draw_shows_its_node_also_if_it_is_hidden(offer):
    with serve_api(GRAPH, {"page_size": 5, "random": True, **offer}, hidden_share=0.3) as served:

        async def work(backend):
            return [
                await backend.calls.answer(Call("draw", numbers=(n, n))) for n in range(101, 141)
            ]

        draws = with_backend(served.source, work)
    assert len(served.log) == 40
    for draw in draws:
        expected = [
            Shown(it, "hidden") if it in served.hidden else shown(it)
            for it in filter(None, draw.entries)
        ]
        assert len(draw.entries) == 1 and draw.profiles == expected
    assert (None in [draw.entries[0] for draw in draws]) == bool(offer)


def test_a_range_of_node_ids_is_tried_through_the_batch():
    batch = {"path": "/", "body": {"ids": "{ids:int}"}, "size": 3, "items": "@"}
    with scripted([None, {"id": 8, "count": 2}]) as served:
        keys = {"profile": PROFILE, "batch": batch, "random": {"last": 99}}
        source = source_for(served, request={"declared": "count"}, **keys)
        found = answer(source, Call("draw", numbers=(0, 7, 8, 7)))
    assert (found.entries, served.bodies) == ([None, "8", None], [b'{"ids":[7,8]}'])
    assert plan_source(source).source.offers.random.size == 3


def test_dropped_entries_keep_their_place_and_leave_no_id():
    items = [{"id": it, "count": 1} for it in ("a", "far", None, "b", "shy")] + [{"id": "bare"}]
    request = {"id": "id", "keep": "id != 'far'", "declared": "count", "profiles": True}
    rules = [{"on": "profile", "body": "id == 'shy'", "means": "hidden"}]
    with scripted({"items": items}) as served:
        (page,) = pages_of(source_for(served, request=request, profile=PROFILE, rules=rules), "a")
    assert page.entries == [None, None, None, "b", "shy", "bare"]
    assert page.profiles == [Shown("b", "ok", (1,)), Shown("shy", "hidden")]


@pytest.mark.parametrize(
    ("refusal", "number", "status"),
    [
        (reply({}, 404), 3, "ok"),
        (web.Response(status=204), 3, "ok"),
        (reply({}, 404), 0, "missing"),
        ({"items": [], "total": 2}, 0, "hidden"),
    ],
)
def test_past_the_end_is_an_empty_page(refusal, number, status):
    request = {"paging": {"by": "offset", "size": 10, "seek": True}, "total": "total"}
    with scripted(refusal) as served:
        found = answer(source_for(served, request=request), Call("page", ("a",), 0, number))
    assert (found, served.paths) == (CallAnswer(status=status), [f"/a?offset={number * 10}"])


def test_a_cursor_holds_no_secret_and_leads_to_no_other_origin(monkeypatch):
    monkeypatch.setenv("FAIRCRAWL_KEY", "planted-s3cret")
    first = reply({"items": ["b"]}, Link='</a?key=planted-s3cret&p=2>; rel="next"')
    with scripted(first, {"items": ["c"]}) as served, scripted({}) as other:
        keys = {"request": {"paging": {"by": "link"}}, "query": {"key": "${FAIRCRAWL_KEY}"}}
        source = source_for(served, **keys)
        pages = pages_of(source, "a")
        foreign = pages[0].next.replace(served.url, other.url)
        with pytest.raises(FetchError, match="not one of this source"):
            answer(source, Call("page", ("a",), 0, 1, foreign))
    assert served.paths[1] == "/a?p=2&key=planted-s3cret" and "s3cret" not in repr(pages)
    assert other.requests == []


def test_an_id_that_spoils_a_batch_costs_only_its_own_node():
    def handler(request):
        return reply({}, 400) if "bad" in request.raw_path else {"id": request.path[5:], "count": 1}

    with api(handler) as served:
        batch = {"path": "/many?ids={ids}", "size": 9, "items": "@"}
        source = source_for(served, request={"declared": "count"}, profile=PROFILE, batch=batch)
        found = answer(source, Call("profiles", ("a", "bad", "c,d")))
    assert [each.status for each in found.profiles] == ["ok", "failed", "ok"]
    assert served.paths[0] == "/many?ids=a,bad"


def all_nodes(source, nodes, gate=None, **options):
    waiting, answers = list(nodes), {}

    async def work(backend):
        while waiting:
            found = await backend.fetch(node := waiting.pop())
            answers[node] = (
                found.status,
                sorted(found.neighbors),
                found.attributes,
                found.declared,
            )

    with_backend(
        source,
        lambda backend: asyncio.gather(*(work(backend) for _ in range(8))),
        gate=gate,
        **options,
    )
    return answers


@pytest.mark.parametrize("rate", [None, 200])
def test_batches_save_whole_nodes_their_profile_requests_and_change_no_answer(rate):
    nodes = [*IDS, "nobody"]
    with serve_api(GRAPH, {"page_size": 50, "batch": 25}, hidden_share=0.1) as served:
        alone = all_nodes({k: it for k, it in served.source.items() if k != "batch"}, nodes)
        served.log.clear()
        assert all_nodes(served.source, nodes, LocalGate(rate)) == alone
    routes = Counter(entry.route for entry in served.log)
    assert routes["/profile"] + routes["/profiles"] < 0.7 * len(nodes)


@pytest.mark.parametrize("status", [404, 500, 401])
def test_a_server_without_the_batch_call_costs_a_few_requests_and_no_node(status):
    service = standins.Bluesky()
    service.throttle_every = 10**6

    def handler(request):
        return reply({}, status) if "getProfiles" in request.path else service(request)

    with api(handler) as old, api(service) as new:
        without, with_it = (
            all_nodes("bluesky", service.node_of, params={"host": it.url}) for it in (old, new)
        )
    assert without == with_it and without[service.id_of(SHY)][0] == "hidden"
    assert sum("getProfiles" in path for path in old.paths) <= 4
    assert len(new.requests) < len(old.requests) - 10


@pytest.mark.parametrize(
    ("preset", "service"),
    [
        ("bluesky", standins.Bluesky),
        ("mastodon", standins.Mastodon),
        ("github", standins.GitHub),
        ("forgejo", standins.Forgejo),
        ("openalex", standins.OpenAlex),
        ("semantic-scholar", standins.SemanticScholar),
    ],
)
def test_a_presets_offers_agree_with_its_whole_lists_and_single_profiles(
    preset, service, monkeypatch
):
    monkeypatch.setenv("FAIRCRAWL_FORGEJO_TOKEN", TOKEN)
    stand_in, offers = service(), offers_of(preset)
    with api(stand_in) as served:
        options = {"params": {"host": served.url, "page_size": 3}}
        hub = stand_in.id_of(HUB)
        out, pages = (pages_of(preset, hub, role, **options) for role in (0, 1))
        nodes = tuple(node for page in pages for node in page.entries if node)
        singles = [
            answer(preset, Call("profiles", (it,)), **options).profiles[0] for it in nodes[:3]
        ]
        before = stand_in.count
        assert answer(preset, Call("profiles", nodes[:3]), **options).profiles == singles
    assert stand_in.count - before <= (2 if offers.batch > 1 else 4)
    dropped = {SHY} if preset == "bluesky" else set()
    assert [stand_in.node_of[node] for node in nodes] == [it for it in IN[HUB] if it not in dropped]
    assert {stand_in.node_of[it] for page in out for it in page.entries if it} == {
        *OUT[HUB]
    } - dropped
    in_pages = [each for page in pages for each in page.profiles][:3]
    assert in_pages == (singles if offers.lists[1].profiles else [])


@pytest.mark.parametrize("preset", presets())
def test_offers_need_no_option_and_bind_no_dump(preset, monkeypatch):
    offers = offers_of(preset)
    for name in ("FORGEJO", "GITEA"):
        monkeypatch.setenv(f"FAIRCRAWL_{name}_TOKEN", TOKEN)
    source = plan_source(preset, params={"host": "http://127.0.0.1:1"}).source
    assert source.offers == offers and (offers.lists or offers.random)
    assert not any(f"'{key}'" in str(source.definition) for key in ("seek", "profiles", "random"))


def test_offers_go_with_the_requests_that_a_file_replaces():
    path = "/paper/{id}?fields=referenceCount,citationCount,venue"
    offers = offers_of({"extends": "semantic-scholar", "profile": {"path": path}})
    assert (
        offers.batch == 1 and [(it.seek, it.profiles) for it in offers.lists] == [(True, False)] * 2
    )
    offers = offers_of({"extends": "openalex", "in": {"path": "/works?filter=cites:{id},x:1"}})
    assert (offers.lists[1].seek, offers.lists[1].profiles, offers.batch) == (False, False, 100)


@pytest.mark.parametrize(
    ("request_keys", "keys", "complaint"),
    [
        ({"paging": {"by": "link", "size": 5, "seek": True}}, {}, "by page or offset"),
        ({"paging": {"by": "page", "seek": True}}, {}, "with its `size`"),
        ({"profiles": True}, {}, "like the [profile]"),
        ({"path": "/{id}?s={seed}"}, {}, "not under [params]"),
        ({}, {"batch": {"path": "/{ids}", "size": 2, "items": "@"}}, "needs profile.id"),
        ({}, {"profile": PROFILE, "batch": {"path": "/{id}", "size": 2, "items": "@"}}, "{ids}"),
        ({}, {"random": {"path": "/any"}}, "either `items`"),
        ({}, {"profile": PROFILE, "random": {"first": 5, "last": 4}}, "not be below"),
    ],
)
def test_an_offer_that_cannot_hold_is_refused(request_keys, keys, complaint):
    lists = {"path": "/{id}", "items": "@", **request_keys}
    with pytest.raises(InputError) as caught:
        plan_source({"url": "http://127.0.0.1:1", "neighbors": lists, **keys})
    assert complaint in str(caught.value)


def test_a_source_can_turn_off_what_it_inherits():
    offers = offers_of({"extends": "openalex", "random": False, "in": {"seek": False}})
    assert (offers.random, offers.lists[1].seek, offers.batch) == (None, False, 100)
    offers = offers_of({"extends": "bluesky", "random": False, "batch": False})
    assert (offers.random, offers.batch) == (None, 1)


def test_a_number_that_leads_to_another_node_draws_nothing():
    paper = {"paperId": "a", "corpusId": 7, "referenceCount": 1, "citationCount": 2}
    with scripted(paper) as served:
        source = {"extends": "semantic-scholar", "params": {"host": served.url}}
        assert answer(source, Call("draw", numbers=(0, 7, 8))).entries == ["a", None]
