"""One odd node, or a few, must neither end a crawl nor be blamed on something else."""

import re
import time
from urllib.parse import parse_qs

import pytest

import faircrawl
from tests.support.apis import api, friendships, reply, source_for

LISTS = friendships(nodes=300)
SECRET = "s3cret"


@pytest.fixture
def crawl(out, redis_url):
    def run(source, **options):
        how = {"out": out, "redis": redis_url, "progress": False, "method": "bfs", "start": "u0"}
        return faircrawl.crawl(source, **how | options)

    return run


def statuses(sample):
    return {row["node"]: row["status"] for row in sample.nodes.to_pylist()}


def friends(request):
    return {"items": LISTS[request.path[1:]]}


@pytest.mark.parametrize("ring_size", [100, 1_300])
def test_a_crawl_resumes_after_its_latest_nodes_were_deleted(ring_size, crawl):
    ring, rest = ([f"{kind}{n:04}" for n in range(ring_size)] for kind in "rs")
    lists = {"u0": ["a", "b"], "a": ["u0", *ring], "b": ["u0", *rest]}
    lists |= {node: ["a"] for node in ring} | {node: ["b"] for node in rest}

    def handler(request):
        return {"items": lists[node]} if (node := request.path[1:]) in lists else reply({}, 404)

    with api(handler) as served:
        before = statuses(crawl(source_for(served), budget=ring_size // 2))
        gone = ring if before.keys() & ring else rest
        for node in gone:
            del lists[node]
        after = statuses(crawl(source_for(served), budget=ring_size + 30, patience=1))
    assert {node for node in after if after[node] != "ok"} == set(gone) - before.keys()


@pytest.mark.parametrize("method", ["bfs", "skim"])
def test_a_days_wait_for_one_node_fails_it_in_plain_words(method, crawl, caplog):
    def handler(request):
        is_barred = request.path == "/u4" and len(served.requests) > 1
        return reply({}, 429, Retry_After=86_400) if is_barred else friends(request)

    with api(handler) as served:
        sample = crawl(source_for(served), method=method, budget=120, max_time=8)
    assert [node for node, status in statuses(sample).items() if status != "ok"] == ["u4"]
    assert sample.manifest.stop.reason == "budget" and served.paths.count("/u4") == 1
    assert "Node u4 failed" in caplog.text


def test_a_failed_page_is_named_in_plain_words(crawl, caplog):
    def handler(request):
        if request.path.startswith("/who/"):
            return {"count": len(LISTS[request.path[5:]])}
        return reply({}, 400) if request.path == "/u4" else friends(request)

    with api(handler) as served:
        source = source_for(served, request={"declared": "count"}, profile={"path": "/who/{id}"})
        crawl(source, method="skim", budget=120)
    assert "Page 1 of a list of node u4 failed" in caplog.text


@pytest.mark.parametrize(
    ("method", "total", "status"),
    [("skim", None, "too-large"), ("bfs", 9, "too-large"), ("bfs", None, "ok")],
)
def test_a_list_that_goes_on_and_on_is_given_up_or_told(method, total, status, crawl, caplog):
    def handler(request):
        if request.path != "/u4":
            return friends(request)
        page = int(request.query.get("cursor", 0))
        return {
            "items": ["u0", f"x{page}"],
            "next": page + 1 if page < 600 else None,
            "total": total,
        }

    paged = {"paging": {"by": "cursor", "next": "next"}} | ({"total": "total"} if total else {})
    with api(lambda it: reply({}, 404) if "/x" in it.path else handler(it)) as served:
        sample = crawl(
            source_for(served, request=paged),
            method=method,
            budget=120 if method == "skim" else len(LISTS["u0"]) + 1,
        )
    assert statuses(sample)["u4"] == status
    assert re.search("u4.*after 500 pages.*--max-neighbors", caplog.text)
    assert sum(it.path == "/u4" for it in served.requests) == (601 if status == "ok" else 500)


def test_a_private_node_is_not_blamed_on_the_key_and_the_advised_rule_works(crawl, monkeypatch):
    monkeypatch.setenv("FAIRCRAWL_KEY", SECRET)
    with api(lambda it: reply({}, 401) if it.path == "/u150" else friends(it)) as served:
        source = source_for(served, query={"key": "${FAIRCRAWL_KEY}"})
        with pytest.raises(faircrawl.CrawlError) as caught:
            crawl(source, budget=300)
        assert "FAIRCRAWL_KEY" not in str(caught.value)
        assert 'status = 401, on = "neighbors", means = "hidden"' in str(caught.value)
        rules = [{"status": 401, "on": "neighbors", "means": "hidden"}]
        assert statuses(crawl(source | {"rules": rules}, budget=300))["u150"] == "hidden"


@pytest.mark.parametrize("refreshes", ["work", "are refused"])
def test_workers_share_one_token_and_refresh_it(
    refreshes, crawl, out, redis_server, monkeypatch, caplog
):
    """Each token revokes the last, and each refresh token serves once."""
    monkeypatch.setenv("FAIRCRAWL_SECRET", SECRET)
    grants, uses, in_redis = [], [], []

    async def issue(request):
        form = {key: value for key, (value,) in parse_qs(await request.text()).items()}
        is_valid = refreshes == "work" and form.get("refresh_token") == f"{SECRET}-r{len(grants)}"
        if form["grant_type"] == "refresh_token" and not is_valid:
            return reply({"error": "invalid_grant"}, 400)
        grants.append(form["grant_type"])
        number = len(grants)
        return {"access_token": f"{SECRET}-a{number}", "refresh_token": f"{SECRET}-r{number}"}

    def handler(request):
        token = request.headers["Authorization"]
        if token != f"Bearer {SECRET}-a{len(grants)}" or uses.count(token) == 110:
            return reply({}, 401)
        uses.append(token)
        if len(uses) == 200:
            keys = redis_server.client.scan_iter(_type="hash")
            in_redis.extend(map(redis_server.client.hgetall, keys))
        time.sleep(0.003)
        return friends(request)

    with api(issue) as issuing, api(handler) as served:
        auth = {
            "oauth": {"url": issuing.url, "client_id": "me", "client_secret": "${FAIRCRAWL_SECRET}"}
        }
        sample = crawl(source_for(served, auth=auth), budget=300, workers=2, concurrency=2)
    later = "refresh_token" if refreshes == "work" else "client_credentials"
    assert grants == ["client_credentials", later, later]
    assert set(statuses(sample).values()) == {"ok"} and len(served.requests) < 315
    saved = b"".join(file.read_bytes() for file in out.rglob("*") if file.is_file())
    assert in_redis and SECRET not in f"{in_redis} {saved} {caplog.text}"
