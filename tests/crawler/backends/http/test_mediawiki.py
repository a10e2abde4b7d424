"""The MediaWiki preset against a real MediaWiki."""

from random import Random

import pyarrow.parquet as pq
import pytest

from crawler import crawl
from crawler.backends.base import SourceError
from estimation.base.errors import InputError
from estimation.ledgers.calls import Call
from tests.support.apis import RecordingGate, fetch, fetch_all, listed, resolve, with_backend
from tests.support.commands import faircrawl
from tests.support.skims import assert_finds_the_mean_of, assert_walks_on
from tests.support.wiki import wiki

TITLES = [
    *("Hub", "Zürich", "東京", "Москва", "C++", "R&D", "100% sure", "What?", "A=B", "007", "7"),
    *("L'été", "Linkless", "Only via redirects", *(f"Page {number}" for number in range(10))),
]
REDIRECTS = {
    "Zurich": "Zürich",
    "Tōkyō": "東京",
    "Tokyo": "Tōkyō",
    "Edo": "Tokyo",
    "Centre": "Hub#History",
    "Help:Hub": "Hub",
    "Hub help": "Help:Hub",
    "Side door": "Only via redirects",
    "Loop": "Loop",
    "Broken": "Nowhere",
    "Away": "Help:Contents",
}
DISTRACTIONS = ["Nowhere", "Talk:Hub", "Special:Random", "Loop", "Broken", "Away", "Help:Contents"]


def _draw_links():
    random = Random(3)
    targets = [title for title in [*TITLES, *REDIRECTS] if title != "Only via redirects"]
    links = {title: ["Hub", *random.sample(targets, 4)] for title in TITLES}
    links["Hub"] += [*DISTRACTIONS, "Centre", "Linkless", "Side door", "Edo"]
    links["R&D"] = ["Hub help", "Zurich", "Zürich"]
    return {**links, "Linkless": [], "Only via redirects": []}


def _follow(title):
    for _ in REDIRECTS:
        title = REDIRECTS.get(title, title).partition("#")[0]
    return title


LINKS = _draw_links()
OUT = {title: set(map(_follow, LINKS[title])) & set(TITLES) - {title} for title in TITLES}
IN = {title: {other for other in TITLES if title in OUT[other]} for title in TITLES}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    pages = {title: "Text. " + " ".join(f"[[{to}]]" for to in LINKS[title]) for title in TITLES}
    pages |= {title: f"#REDIRECT [[{target}]]" for title, target in REDIRECTS.items()}
    pages["Broken"] += " [[Page 1]]"
    pages["Help:Contents"] = "[[Hub]] [[Page 2]]"
    with wiki(tmp_path_factory.mktemp("wiki"), pages) as address:
        yield address


def test_a_crawl_to_the_end_equals_the_graph_that_was_loaded(url, tmp_path):
    faircrawl(
        *("crawl", "mediawiki", "--param", f"url={url}", "--param", "page_size=3"),
        *("--start", "edo", "--method", "bfs", "--budget", 1000, "--workers", 2),
        *("--rate", 500, "--out", tmp_path / "dump"),
    )
    rows = pq.read_table(tmp_path / "dump" / "nodes").sort_by("order").to_pylist()
    assert rows[0]["node"] == "東京"
    assert {row["status"] for row in rows} == {"ok"}
    graph = {row["node"]: set(row["neighbors"]) for row in rows}
    assert graph == {title: OUT[title] | IN[title] for title in TITLES}
    assert all(title in graph[other] for title in graph for other in graph[title])
    for row in rows:
        assert (row["out_degree"], row["in_degree"]) == (
            len(OUT[row["node"]]),
            len(IN[row["node"]]),
        )
        assert row["bytes"] > 0


def test_mutual_links_are_those_that_go_both_ways(url):
    answers = fetch_all("mediawiki", TITLES, params={"url": url}, links="mutual")
    assert {title: listed(answer) for title, answer in answers.items()} == {
        title: sorted(OUT[title] & IN[title]) for title in TITLES
    }


def test_only_a_real_page_of_the_main_namespace_is_a_node(url):
    others = ["Nowhere", "Zurich", "Loop", "Help:Contents", "Special:Random", "A[b"]
    answers = fetch_all("mediawiki", others, params={"url": url})
    assert {answer.status for answer in answers.values()} == {"missing"}
    assert resolve("mediawiki", "side_door", params={"url": url}) == "Only via redirects"
    for title in ("Nowhere", "Loop", "Away", "A[b"):
        with pytest.raises(InputError, match="no such page"):
            resolve("mediawiki", title, params={"url": url})


def test_errors_that_come_with_200_are_never_an_empty_list(url):
    gate = RecordingGate()
    lagging = {
        "extends": "mediawiki",
        "query": {"maxlag": -2},
        "limits": {"throttle_patience": 0.001},
    }
    with pytest.raises(SourceError, match=r"throttled.*maxlag"):
        fetch(lagging, "Hub", params={"url": url}, gate=gate)
    assert gate.waits == [5, 5]
    with pytest.raises(SourceError, match="badinteger"):
        fetch({"extends": "mediawiki", "query": {"maxlag": "x"}}, "Hub", params={"url": url})
    mistyped = {"extends": "mediawiki", "out": {"path": "?action=query&titles={id}&prop=lynx"}}
    with pytest.raises(SourceError, match="does not know a parameter"):
        fetch(mistyped, "Hub", params={"url": url})


def test_draws_are_pages_of_the_population(url):
    source = {"params": {"url": url, "page_size": 10}}

    async def draw(backend):
        return [
            (await backend.calls.answer(Call("draw", numbers=(seed,)))).entries for seed in range(4)
        ]

    draws = with_backend("mediawiki", draw, **source)
    assert all(len(set(titles)) == 10 and set(titles) <= {*TITLES, "Main Page"} for titles in draws)
    assert len(set(map(tuple, draws))) > 1


@pytest.mark.parametrize("jumps", [True, False])
def test_a_skim_walk_jumps_to_a_page_without_links(url, jumps, tmp_path):
    source = {"extends": "mediawiki"} | ({} if jumps else {"random": False})
    how = {"rate": 500, "out": tmp_path / "dump", "progress": False}
    sample = crawl(source, params={"url": url}, method="skim", start="Hub", max_requests=120, **how)
    links = {title: OUT[title] | IN[title] for title in TITLES}
    links |= {"Main Page": set()} if jumps else {}
    assert set(sample.nodes["node"].to_pylist()) == links.keys()
    moves, jumped = assert_walks_on(sample, links)
    assert moves > 100 and bool(jumped) == jumps
    result = assert_finds_the_mean_of(sample, {title: len(links[title]) for title in links})
    assert ("random draws" in result.population) == jumps
