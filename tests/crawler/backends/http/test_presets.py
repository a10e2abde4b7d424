"""Each preset against a stand-in for its service. MediaWiki meets a real server elsewhere."""

import json
import os
from contextlib import contextmanager
from hashlib import sha256

import pytest

from crawler.backends.base import SourceError
from crawler.backends.http.config import presets
from crawler.backends.sources import plan_source
from crawler.cli.flags import SourceArgument
from estimation.base.errors import InputError
from estimation.designs.settings import make_settings
from tests.support.apis import (
    RecordingGate,
    api,
    fetch,
    fetch_all,
    listed,
    reply,
    resolve,
    scripted,
)
from tests.support.checkout import CHECKOUT
from tests.support.standins import HUB, IN, OUT, PERSONAL, SERVICES, SHY, TOKEN

each_service = pytest.mark.parametrize("preset", SERVICES)


@pytest.fixture(autouse=True)
def tokens(monkeypatch):
    for name in [name for name in os.environ if name.startswith("FAIRCRAWL_")]:
        monkeypatch.delenv(name)
    for *_, variable in SERVICES.values():
        if variable:
            monkeypatch.setenv(f"FAIRCRAWL_{variable}", TOKEN)


@contextmanager
def service(preset, **params):
    stand_in = SERVICES[preset][0]()
    with api(stand_in) as served:
        yield stand_in, {"params": {"host": served.url, "page_size": 2, **params}}


@each_service
@pytest.mark.parametrize(
    ("links", "combine"),
    [("union", set.union), ("mutual", set.intersection), ("out", lambda out, _: out)],
)
def test_every_list_is_whole_despite_paging_and_throttles(preset, links, combine):
    gate = RecordingGate()
    with service(preset) as (stand_in, options):
        answers = fetch_all(preset, stand_in.node_of, gate=gate, links=links, **options)
    assert answers.pop(stand_in.id_of(SHY)).status == "hidden"
    dropped = {SHY} if preset == "bluesky" else set()
    for name, answer in answers.items():
        out, in_ = (set(side[stand_in.node_of[name]]) - dropped for side in (OUT, IN))
        assert listed(answer) == sorted(map(stand_in.id_of, combine(out, in_)))
        assert answer.attributes["out_degree"] == len(out)
        assert answer.attributes.get("in_degree") == (None if links == "out" else len(in_))
        assert 2019 in answer.attributes.values()
        assert None not in answer.attributes.values()
        assert PERSONAL not in str(answer)
    assert (gate.requests, gate.errors) == (stand_in.count, 0)
    throttles = stand_in.count // stand_in.throttle_every if stand_in.throttle() is not None else 0
    assert gate.waits == [pytest.approx(stand_in.wait, abs=1.5)] * throttles


@each_service
def test_a_handle_resolves_and_an_unknown_node_is_missing(preset):
    _, alias, unknown, _ = SERVICES[preset]
    with service(preset) as (stand_in, options):
        assert resolve(preset, alias, **options) == stand_in.id_of(HUB)
        assert resolve(preset, stand_in.id_of(HUB), **options) == stand_in.id_of(HUB)
        assert fetch(preset, unknown, **options).status == "missing"
        with pytest.raises(InputError, match="start node 'nobody' is missing"):
            resolve(preset, "nobody", **options)


@each_service
def test_a_hub_is_skipped_for_the_price_of_its_profile(preset):
    with service(preset) as (stand_in, options):
        answer = fetch(preset, stand_in.id_of(HUB), max_neighbors=20, **options)
    assert (answer.status, stand_in.count) == ("too-large", 1)


@pytest.mark.parametrize("preset", [name for name, row in SERVICES.items() if row[3]])
def test_a_rejected_token_stops_the_crawl_and_is_named(preset, monkeypatch):
    variable = f"FAIRCRAWL_{SERVICES[preset][3]}"
    monkeypatch.setenv(variable, "a-wrong-token")
    with service(preset) as (stand_in, options), pytest.raises(SourceError, match=variable):
        fetch(preset, stand_in.id_of(HUB), **options)


@pytest.mark.parametrize(("preset", "old_id"), [("forgejo", "old-name"), ("openalex", "W1")])
def test_a_renamed_or_merged_node_is_not_counted_under_both_ids(preset, old_id):
    with service(preset) as (_, options):
        assert fetch(preset, old_id, **options).status == "missing"


def test_bluesky_tells_a_takedown_from_an_unknown_account():
    with service("bluesky") as (_, options):
        assert fetch("bluesky", "did:plc:takendown", **options).status == "hidden"


def test_mastodon_refuses_to_start_from_another_instance():
    with service("mastodon") as (_, options), pytest.raises(InputError, match="another instance"):
        resolve("mastodon", "@far@other.test", **options)


def test_github_waits_a_minute_for_a_secondary_limit_and_not_for_the_hourly_reset():
    body = {"message": "You have exceeded a secondary rate limit."}
    gate = RecordingGate()
    refusal = reply(body, 403, x_ratelimit_remaining=4000, x_ratelimit_reset=3000)
    with scripted(refusal, reply({}, 404)) as served:
        assert fetch("github", params={"host": served.url}, gate=gate).status == "missing"
    assert gate.waits == [60]


def test_openalex_reads_profile_and_references_in_one_request():
    with service("openalex", page_size=100) as (stand_in, options):
        assert fetch("openalex", stand_in.id_of(HUB), **options).status == "ok"
    assert stand_in.count == 2


def test_semantic_scholar_reads_up_to_its_cap_and_never_passes_a_cut_list_as_whole():
    with service("semantic-scholar", page_size=999) as (_, options):
        answers = fetch_all("semantic-scholar", ["popular", "famous"], **options)
    assert len(answers["popular"].neighbors) == 9_989
    assert answers["famous"].status == "too-large"


@pytest.mark.parametrize("preset", presets())
def test_a_preset_is_polite_and_says_what_it_samples(preset):
    params = {"host": "api.example.org"}
    with pytest.raises(InputError, match="--contact"):
        plan_source(preset, params=params)
    plan = plan_source(preset, params=params, contact="me@example.org")
    assert plan.rate <= 8 and plan.max_in_flight <= 8
    assert plan.source.population and plan.source.page_sizes
    assert "api.example.org" in plan.source.name
    assert "me@example.org" not in str(plan.source)
    assert preset in SourceArgument.__metadata__[0].help


@pytest.mark.parametrize(
    "example", sorted((CHECKOUT / "configs").glob("*.toml")), ids=lambda p: p.name
)
def test_an_example_crawl_has_valid_settings(example):
    crawl = plan_source(example, contact="me@example.org").crawl
    sampling = {key: value for key, value in crawl.items() if key not in ("out", "workers")}
    assert make_settings(**sampling).budget > 0 and crawl["out"]


def test_openalex_does_not_believe_a_search_that_timed_out():
    work = {"id": "W1", "referenced_works": [], "cited_by_count": 3}
    part = {"meta": {"timed_out": True, "count": 1}, "results": [{"id": "W2"}]}
    whole = {"meta": {"count": 3}, "results": [{"id": f"W{number}"} for number in (2, 3, 4)]}
    with scripted(work, part, whole) as served:
        source = {"extends": "openalex", "limits": {"backoff": 0.001}}
        assert listed(fetch(source, "W1", params={"host": served.url})) == ["W2", "W3", "W4"]


@pytest.mark.parametrize("preset", ["forgejo", "gitea"])
def test_a_user_beyond_a_public_tokens_reach_is_hidden(preset):
    with scripted(reply({"message": "token scope is limited to public users"}, 403)) as served:
        assert fetch(preset, params={"host": served.url}).status == "hidden"


def test_mastodon_lists_only_its_population():
    marks = [{}, {"hide_collections": True}, {"suspended": True}]
    follows = [{"id": str(node), "acct": "u", **mark} for node, mark in enumerate(marks)]
    with scripted({"id": "9", "acct": "u", "following_count": 3}, follows, []) as served:
        answer = fetch("mastodon", "9", params={"host": served.url})
    assert (listed(answer), answer.declared, answer.listed) == (["0"], (3, None), (3, 0))


def test_mastodon_runs_at_the_general_limit_and_waits_for_that_on_paging():
    gate = RecordingGate()
    spent = reply([], X_RateLimit_Remaining=0, X_RateLimit_Reset=600)
    first = reply([{"id": "1", "acct": "u"}], Link='<?max_id=5>; rel="next"')
    with scripted({"id": "9", "acct": "u"}, first, spent, []) as served:
        options = {"params": {"host": served.url}}
        assert listed(fetch("mastodon", "9", gate=gate, **options)) == ["1"]
    assert gate.waits == [600] and 0.9 <= plan_source("mastodon", **options).rate <= 1


def test_github_hides_a_profile_that_says_it_is_private():
    profile = {"login": "a", "followers": 0, "following": 0, "user_view_type": "private"}
    with scripted(profile, []) as served:
        assert fetch("github", params={"host": served.url}).status == "hidden"


@pytest.mark.parametrize("shown", [30, 0])
def test_bluesky_keeps_an_account_whose_followers_are_gone_and_drops_those_that_opted_out(shown):
    profile = {"did": "a", "followsCount": 2, "followersCount": 100}
    follows = [{"did": "b"}, {"did": "shy", "labels": [{"val": "!no-unauthenticated"}]}]
    followers = [{"did": str(number), "labels": []} for number in range(shown)]
    with scripted(profile, {"follows": follows}, {"followers": followers}) as served:
        answer = fetch("bluesky", params={"host": served.url})
    assert len(listed(answer)) == shown + 1 and "shy" not in repr(answer)
    assert (answer.declared, answer.listed) == ((2, 100), (2, shown))


@pytest.mark.parametrize(
    ("preset", "url"),
    [
        ("github", "https://github.com/user-0/"),
        ("github", "https://github.com/user-0?tab=followers"),
        ("bluesky", "https://bsky.app/profile/u0.test/"),
    ],
)
def test_a_start_may_be_copied_from_a_browser(preset, url):
    with service(preset) as (stand_in, options):
        assert resolve(preset, url, **options) == stand_in.id_of(HUB)


RELEASED = json.loads((CHECKOUT / "tests/crawler/backends/http/released.json").read_text())
"""Sources, and digests of the definitions that the first release put into their dumps."""


@pytest.mark.parametrize("case", RELEASED, ids=lambda case: str(case["source"])[:40])
def test_a_released_definition_is_still_known(case):
    plan = plan_source(case["source"], contact="me", **case["options"])
    texts = [json.dumps(it, sort_keys=True) for it in (plan.source.definition, *plan.former)]
    assert case["sha256"] in [sha256(text.encode()).hexdigest() for text in texts]
    assert "extends" in case["source"] or isinstance(case["source"], str) or not plan.former


def test_openalex_drops_the_id_that_stands_for_deleted_works():
    references = [f"https://openalex.org/{work}" for work in ("W2", "W4285719527")]
    work = {"id": "W1", "referenced_works": references, "referenced_works_count": 2}
    with scripted(work, {"results": []}) as served:
        assert listed(fetch("openalex", "W1", params={"host": served.url})) == ["W2"]
