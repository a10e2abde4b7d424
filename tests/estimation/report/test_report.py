"""The report shows the result for any kind of sample, and runs nothing that was crawled."""

import html
import re
from dataclasses import fields, replace

import matplotlib
import pytest

from crawler import simulate
from estimation import InputError, estimate, read_sample
from estimation.api.estimating import write_report
from estimation.designs.settings import make_settings
from estimation.model.results import Diagnostics
from estimation.report.provenance import as_typed
from estimation.report.summary import diagnostic_rows, number, percent
from tests.support.browser import measure
from tests.support.graphs import graph_of, heavy_tailed

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

GRAPH = heavy_tailed(
    3000, attributes={"age": lambda node: int(node) % 60, "team": lambda node: f"t{int(node) % 3}"}
)
RING = graph_of([(node, (node + 1) % 40) for node in range(40)])
HOSTILE = "</pre></title><script>top.hacked=1</script><img src=x onerror=top.hacked=1>{{7*7}}"

KINDS = {
    "traversal": (lambda: simulate(GRAPH, method="ff", budget=300), 3),
    "calibrated": (lambda: simulate(GRAPH, method="bfs", budget=400, calibrate=200), 5),
    "many walkers": (lambda: simulate(GRAPH, method="mhrw", budget=600, walkers=40), 5),
    "one walker": (lambda: simulate(GRAPH, method="rw", budget=200, walkers=1), 5),
    "one node": (lambda: simulate(GRAPH, method="bfs", budget=1), 2),
    "complete and regular": (lambda: simulate(RING, method="bfs", budget=100), 3),
    "baseline": (lambda: simulate(GRAPH, method="uniform", budget=200), 3),
    "several": (lambda: [simulate(GRAPH, method="bfs", budget=90, seed=s) for s in range(3)], 3),
}


def report(sample, folder, **options):
    result = write_report(sample, folder / "report.html", **options)
    return result, (folder / "report.html").read_text(encoding="utf-8")


def text_of(page):
    page = re.sub("</?code>", "", page)
    return " ".join(
        html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_sample_gets_its_verdict_and_its_charts(kind, tmp_path):
    draw, charts = KINDS[kind]
    result, page = report(draw(), tmp_path)
    text = text_of(page)
    assert f"Verdict: {result.verdict}" in text
    for sentence in (*result.reasons, *result.advice, *result.warnings, *result.notes):
        assert sentence.replace("`", "") in text
    assert page.count("<figure") == charts
    assert not re.search(r"\b(None|nan|inf)\b", text)
    assert not re.search(r'https?:|src=|href="[^#]', page)
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))


def test_it_holds_the_numbers_that_estimate_gives(tmp_path):
    sample = simulate(GRAPH, method="nbrw", budget=700, seed=4, hidden=map(str, range(0, 3000, 9)))
    result, page = report(sample, tmp_path, by="team", level=0.9, title="Teams & ages")
    assert "<h1><bdi>Teams &amp; ages</bdi></h1>" in page
    assert result == estimate(sample, by="team", level=0.9)
    text, share = text_of(page), result.attributes["team"].shares["t1"]
    assert f"mean degree {number(result.mean_degree.raw)} " in text
    ends = f"{percent(share.low)} to {percent(share.high)}"
    assert f"t1 {percent(share.raw)} {percent(share.estimate)} {ends}" in text
    assert f"hidden {result.outcomes['hidden']} " in text
    for expected in ("90% interval", "By team", "Quantiles", "average clustering"):
        assert expected in text


def test_a_plain_simulation_is_repeated_by_a_crawl_of_its_graph(tmp_path):
    sample = simulate(GRAPH, method="nbrw", budget=100, seed=4)
    text, start = text_of(report(sample, tmp_path, level=0.9)[1]), sample.manifest.settings.start[0]
    assert f"--method nbrw --budget 100 --start {start} --seed 4 --walkers 8" in text
    assert "faircrawl estimate repeated --level 0.9" in text


def test_every_diagnostic_has_a_row():
    result = estimate(simulate(RING, method="bfs", budget=5))
    filled = Diagnostics(
        **{it.name: 1 for it in fields(Diagnostics)} | {"assumptions": {"counts": 1}}
    )
    assert len(diagnostic_rows(replace(result, diagnostics=filled))) == len(fields(Diagnostics))


def test_a_model_based_result_shows_no_interval(tmp_path):
    result, page = report(simulate(GRAPH, method="bfs", max_depth=4), tmp_path, graph_size=3000)
    assert result.verdict != "reliable"
    assert "% interval" not in page
    assert "half-radius" in page


def test_another_programs_crawl_is_given_no_settings_that_it_never_had(tmp_path):
    table = tmp_path / "old.csv"
    table.write_text("id,degree\n" + "".join(f"u{n},{n % 17 + 1}\n" for n in range(200)))
    text = text_of(report(table, tmp_path, method="bfs", fraction=0.1)[1])
    assert all(note in text for note in read_sample(table, method="bfs").notes)
    assert f"faircrawl estimate {table} --fraction 0.1 --method bfs" in text
    assert "faircrawl crawl" not in text


@pytest.mark.parametrize(
    "more", [{"api": {"page_size": 5}}, {"hidden": GRAPH.ids.to_pylist()[::9]}]
)
def test_no_command_is_offered_that_would_draw_another_sample(more, tmp_path):
    _, page = report(simulate(GRAPH, method="bfs", budget=100, **more), tmp_path)
    assert "faircrawl crawl" not in page


def test_limits_are_shown_as_they_are_typed():
    for time, precision in (("3h", "5%"), ("90m", "2.5%"), ("2d", "7%"), ("0.5s", 1 / 30)):
        typed = as_typed(make_settings(method="nbrw", max_time=time, precision=precision))
        assert (typed["max_time"], typed["precision"]) == (time, precision)


def test_only_an_earlier_report_is_replaced(tmp_path):
    sample = simulate(RING, method="bfs", budget=5)
    first = report(sample, tmp_path)[1]
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert report(sample, tmp_path)[1] == first
    (tmp_path / "report.html").write_text("<!doctype html>\n<p>my page")
    with pytest.raises(InputError, match="not a faircrawl report"):
        report(sample, tmp_path)
    assert (tmp_path / "report.html").read_text().endswith("my page")


def test_a_page_is_not_written_under_the_name_of_another_format(tmp_path):
    with pytest.raises(InputError, match=r"paper\.html"):
        write_report("dump", tmp_path / "paper.pdf")


def test_in_a_browser_it_fits_a_phone_and_shows_crawled_text_as_text(tmp_path):
    values = [HOSTILE, "W" * 500, "\u202eevil\x1b[2J"]
    attributes = {HOSTILE: lambda node: values[int(node) % 3], "big": lambda n: int(n) * 12345.6}
    graph = replace(heavy_tailed(2000, attributes=attributes), name=HOSTILE)
    page = report(simulate(graph, method="nbrw", budget=600), tmp_path)[1]
    expression = """{
        hacked: "hacked" in window,
        active: doc.querySelectorAll("script, img, link, iframe, object").length,
        heading: doc.querySelector("h1").innerText,
        text: doc.body.innerText,
        overflow: doc.documentElement.scrollWidth - doc.documentElement.clientWidth,
        charts: [...doc.querySelectorAll("svg")]
            .map(svg => svg.getBoundingClientRect().width).filter(Boolean),
    }"""
    for seen in measure(page, expression, widths=[360, 1200], scratch=tmp_path):
        assert (seen["hacked"], seen["active"], seen["overflow"]) == (False, 0, 0)
        assert seen["heading"] == HOSTILE
        assert "\\u202eevil\\x1b[2J" in seen["text"]
        assert len(seen["charts"]) == 5
        assert min(seen["charts"]) > 300
