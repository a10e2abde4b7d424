"""`faircrawl estimate` and `faircrawl export`, as real processes on a real dump."""

import html
import inspect
import json
import re
import shlex

import networkx as nx
import pytest
import typer
from typer.testing import CliRunner

from crawler import crawl
from crawler.cli import estimate as estimate_command
from estimation import estimate, write_report
from tests.support.commands import faircrawl
from tests.support.graphs import heavy_tailed
from tests.support.questions import LABELS, NETWORK
from tests.support.servers import serve


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    out = tmp_path_factory.mktemp("crawl") / "dump"
    attributes = {"age": lambda node: int(node) % 60, "town": lambda node: "éñ東"[int(node) % 3]}
    with serve(heavy_tailed(3000, attributes=attributes)) as server:
        crawl(server.url, out=out, method="bfs", budget=400, calibrate=200, start="1", workers=1)
    return out


def test_every_keyword_of_estimate_is_an_option():
    keywords = set(inspect.signature(estimate).parameters) - {"sample", "reading"}
    assert keywords <= set(inspect.signature(estimate_command.command).parameters)


def test_an_s3_uri_reaches_the_library_unchanged(dump, monkeypatch):
    result, asked = estimate(dump), []
    monkeypatch.setattr(
        "estimation.api.estimating.estimate_given",
        lambda dumps, *_, **__: asked.extend(dumps) or result,
    )
    app = typer.Typer()
    app.command()(estimate_command.command)
    assert CliRunner().invoke(app, ["s3://bucket/a", "s3://bucket/b"]).exit_code == 0
    assert asked == ["s3://bucket/a", "s3://bucket/b"]


def test_json_is_alone_on_stdout_and_equals_the_python_result(dump, tmp_path):
    options = ["--by", "town", "--level", 0.9, "--burn-in", 3, "--graph-size", 3000]
    done = faircrawl("estimate", dump, "--json", "--report", tmp_path / "r.html", *options)
    expected = estimate(dump, by="town", level=0.9, burn_in=3, graph_size=3000)
    assert json.loads(done.stdout) == expected.to_dict()
    assert "r.html" in done.stderr
    assert f"Verdict: {expected.verdict}" in (tmp_path / "r.html").read_text()


def test_the_table_loads_no_crawler_and_survives_a_narrow_code_page(dump):
    env = {"PYTHONPROFILEIMPORTTIME": "1", "PYTHONIOENCODING": "ascii"}
    done = faircrawl("estimate", dump, "--weights", "traversal", env=env)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"aiohttp", "redis", "matplotlib"}
    assert "Verdict: model-based" in done.stdout
    assert "What to do next" in done.stdout


def test_another_programs_file_is_read_with_options_and_never_overwritten(tmp_path):
    old = tmp_path / "old.csv"
    content = "who;pals\n" + "".join(f"u{n};{n % 9 + 1}\n" for n in range(300))
    old.write_text(content)
    options = ["--method", "bfs", "--id-column", "who", "--degree-column", "pals"]
    assert "pals" in faircrawl("estimate", old, *options).stdout
    assert "being read" in faircrawl("export", old, old, "--force", *options, expect=2).stderr
    assert "not a faircrawl" in faircrawl("estimate", old, "--report", old, expect=2).stderr
    assert old.read_text() == content


def test_export_says_what_it_wrote_and_how_far_to_trust_the_weights(dump, tmp_path):
    path = tmp_path / "new folder" / "sample.graphml"
    done = faircrawl("export", dump, path, "--traversal-only", "--graph-size", 3000)
    graph = nx.read_graphml(path)
    assert f"400 nodes and {graph.number_of_edges():,} edges" in done.stderr
    assert "model-based" in done.stderr
    assert sum(weight for _, weight in graph.nodes(data="weight")) == pytest.approx(3000)


def test_the_reports_commands_can_be_pasted_and_give_the_same_numbers(tmp_path):
    nx.write_edgelist(NETWORK, tmp_path / "my graph.txt", data=False)
    LABELS.to_csv(labels := tmp_path / "labels.csv", index=False)
    sample = crawl(
        tmp_path / "my graph.txt", out=tmp_path / "a", method="nbrw", budget=300, rate=5000
    )
    asked = {"attributes": labels, "define": {"is old": "age > 30"}, "where": "country = 'DE'"}
    result = write_report(sample, tmp_path / "a.html", **asked)
    page = (tmp_path / "a.html").read_text()
    assert "What it cost" in page and ">failed<" not in page
    again, estimating = html.unescape(
        re.search('"commands">(.*?)</pre>', page, re.S)[1]
    ).splitlines()
    assert "--rate 5000" in again
    faircrawl(*shlex.split(again)[1:], cwd=tmp_path)
    repeated = faircrawl(*shlex.split(estimating)[1:-2], "--json", cwd=tmp_path).stdout
    assert json.loads(repeated) == result.to_dict()


def test_compare_prints_both_values_and_their_difference(dump, tmp_path):
    faircrawl("export", dump, tmp_path / "shared", "--pseudonymize", "--columns", "age")
    printed = faircrawl("compare", dump, tmp_path / "shared").stdout
    first, second, gap = re.search(r"mean degree +(\S+) +(\S+) +(\S+)", printed).groups()
    assert first == second and float(gap) == 0
    assert "mean age" in printed and "'town'" in printed
