"""TOML sources: building on others, parameters, and what a mistake is told."""

import msgspec
import pytest

from crawler.backends.base import SourcePlan
from crawler.backends.http.config import spec_of
from crawler.backends.sources import plan_source
from estimation.base.errors import InputError

URL = 'url = "http://127.0.0.1:1"\n'
LIST = URL + '[neighbors]\npath = "/{id}"\nitems = "@"\n'


@pytest.fixture
def plan(tmp_path):
    def make(text, **options):
        (tmp_path / "api.toml").write_text(text)
        return plan_source(tmp_path / "api.toml", **options)

    return make


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            "max_neighbours = 5\n" + LIST,
            "unknown key 'max_neighbours'. Did you mean 'max_neighbors'",
        ),
        (LIST + 'pageing = { by = "link" }', "'neighbors.pageing'. Did you mean 'paging'"),
        (
            LIST + 'paging = { by = "cursor", nxt = "c" }',
            "'neighbors.paging.nxt'. Did you mean 'next'",
        ),
        (LIST + '[[rules]]\nstatus = 400\nmeans = "mising"', "Did you mean 'missing'"),
        (LIST + '[[rules]]\nstaus = 400\nmeans = "missing"', "Did you mean 'status'"),
        (LIST + "[crawl]\nmax-depth = 2", "Did you mean 'max_depth'"),
        (LIST + "max_neighbors = 5", "belongs at the top"),
        ("budget = 5\n" + LIST, "It belongs under [crawl]"),
        ("rate = 5\n" + LIST, "It belongs under [limits]"),
        (LIST + '[limits]\nrate = "fast"', "limits.rate: expected number, got text"),
        (LIST + "[limits]\ntimeout = 0", "limits.timeout: expected number > 0"),
        (URL + '[neighbors]\npath = "/{id}"', "neighbors: needs `items`"),
        (URL, 'extends = "protocol"'),
        ("", "needs `url`"),
        (LIST.replace("http://", ""), "must have the form http://"),
        (LIST.replace("/{id}", "/all"), "needs {id}"),
        (LIST.replace("/{id}", "{id}"), "must begin with /"),
        (LIST.replace("/{id}", "/{ID}"), "Did you mean 'id'"),
        (LIST.replace('"@"', '"a[?"'), "neighbors.items is not valid JMESPath"),
        (LIST.replace('"@"', '""'), "neighbors.items is not valid JMESPath"),
        (LIST + '[attributes]\nn = "lenght(a)"', "no function lenght()"),
        (LIST + 'declared = "n"', "there is none"),
        (LIST + 'paging = { by = "cursor" }', "needs `next`"),
        (LIST + 'paging = { by = "link", next = "n" }', "no meaning for paging by link"),
        (LIST + '[[rules]]\nmeans = "hidden"', "needs a condition"),
        (LIST + '[[rules]]\ntext = "("\nmeans = "hidden"', "not a regular expression"),
        (LIST + '[headers]\n"A B" = "c"', "not a valid HTTP header"),
        ('links = "mutual"\n' + LIST, "only undirected or out"),
        (LIST.replace("[neighbors]", "[in]"), "[out] and perhaps [in]"),
        ('extends = "api.toml"', "in a loop"),
        ('extends = "blusky"', "Did you mean 'bluesky'"),
        ('extends = "mastodon"', "--param host=VALUE"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(plan, text, complaint):
    with pytest.raises(InputError) as caught:
        plan(text)
    assert complaint in str(caught.value)


@pytest.mark.parametrize(
    ("source", "options", "complaint"),
    [
        ("mastadon", {}, "Did you mean 'mastodon'"),
        ("localhost:8080", {}, "write http://localhost:8080"),
        ("absent.txt", {}, "There is no file absent.txt"),
        ("absent.toml", {}, "absent.toml"),
        ("ftp://127.0.0.1", {}, "must have the form"),
        ("http://127.0.0.1:99999", {}, "must have the form"),
        ("mastodon", {"params": {"hots": "x"}}, "Did you mean 'host'"),
        ("github", {"links": "mutal"}, "Did you mean 'mutual'"),
        ("github", {"max_neighbors": 0}, "max_neighbors must be a whole number from 1"),
        ("github", {"retries": -1}, "retries must be a whole number from 0"),
        ("github", {"timeout": float("nan")}, "timeout must be a number"),
        ("github", {"contact": "a\r\nb"}, "one line"),
        (42, {}, "not int"),
    ],
)
def test_a_wrong_source_or_option_is_named(source, options, complaint):
    with pytest.raises(InputError) as caught:
        plan_source(source, **options)
    assert complaint in str(caught.value)


def test_a_file_builds_on_a_preset_and_the_command_line_on_both(plan):
    text = """
        extends = "mastodon"
        links = "mutual"
        params = { host = "one.example.org", page_size = 40 }
        limits = { rate = 0.1 }
        attributes = { locked = "locked" }
        rules = [{ status = 410, means = "missing" }]
        crawl = { method = "rw", start = 7 }
    """
    made = plan(text, params={"host": "two.example.org"}, contact="me", max_neighbors=50)
    spec = spec_of(msgspec.json.decode(msgspec.json.encode(made), type=SourcePlan))
    assert (spec.url, spec.links, spec.max_neighbors) == ("https://two.example.org", "mutual", 50)
    assert spec.out.path.endswith("limit=40") and made.source.page_sizes == (40,)
    assert {"locked", "posts"} <= set(spec.attributes)
    assert spec.rules[0].means == "missing" and len(spec.rules) > 1
    assert (made.rate, made.max_in_flight, made.crawl) == (0.1, 2, {"method": "rw", "start": 7})
    assert made.source.max_neighbors == 50


def test_a_file_builds_on_the_protocol_another_file_or_a_graph_beside_it(plan, tmp_path):
    bare = plan_source("http://127.0.0.1:1").source
    assert plan('extends = "protocol"\n' + URL).source == bare
    (tmp_path / "base.toml").write_text('extends = "http://127.0.0.1:1/"')
    assert plan('extends = "base.toml"').source == bare
    (tmp_path / "edges.txt").write_text("1 2\n")
    made = plan('extends = "edges.txt"\n[crawl]\nbudget = 2')
    assert (made.source, made.crawl) == (plan_source(tmp_path / "edges.txt").source, {"budget": 2})
    with pytest.raises(InputError, match="`limits` only applies to an HTTP API"):
        plan('extends = "edges.txt"\n[limits]\nrate = 2')


def test_a_crawl_can_resume_with_other_limits_and_rules_but_not_on_another_graph(plan):
    first = plan(LIST).source.definition
    mended = LIST + '[limits]\nrate = 1\n[[rules]]\nstatus = 403\nmeans = "throttled"'
    assert plan(mended, contact="me", timeout=5, retries=1).source.definition == first
    assert plan(LIST, max_neighbors=9).source.definition != first
    assert plan(LIST, links="out").source.definition != first
    assert plan(LIST, params={"url": "http://127.0.0.1:2"}).source.definition != first


def test_numbers_may_be_text_but_ids_stay_text(plan):
    made = plan(LIST + '[limits]\nrate = "2.5"\n[crawl]\nstart = "007"\nbudget = 1e4')
    assert (made.rate, made.crawl) == (2.5, {"start": "007", "budget": 10_000})


def test_a_parameter_is_one_value_in_a_path(plan):
    text = LIST.replace("/{id}", "/{id}?group={group}") + '[params]\ngroup = ""'
    path = spec_of(plan(text, params={"group": "a&b c"})).neighbors.path
    assert path == "/{id}?group=a%26b%20c"
