"""Findings have codes for programs, and their words come from one catalogue."""

import json
import re
from typing import get_args

import pytest

from estimation.analysis.jackknife import replicate
from estimation.analysis.preparing import analyse
from estimation.api.results import result_of
from estimation.findings import Findings, catalogue, grade, limit_of, limits
from estimation.model.findings import Severity
from faircrawl import estimate, read_sample, simulate
from tests.support.checkout import CHECKOUT
from tests.support.fleet import GRAPH
from tests.support.questions import LABELS, WALK

CODES = set(catalogue()) - {"phrases"}
CHECKS = set(limits()) - {"origins"}
LABELLED = read_sample(WALK, attributes=LABELS)


def test_every_code_is_worded_and_used():
    source = "".join(path.read_text() for path in (CHECKOUT / "estimation").rglob("*.py"))
    assert set(re.findall(r'findings\.add\(\s*"([^"]+)"', source)) <= CODES
    for code in CODES:
        assert f'"{code}"' in source or any(code in tiers(check) for check in CHECKS), code
        assert catalogue()[code]["severity"] in get_args(Severity)


def tiers(check):
    return limits()[check].get("over") or limits()[check]["under"]


@pytest.mark.parametrize("check", sorted(CHECKS))
def test_a_limit_has_an_origin_and_the_furthest_that_is_passed_counts(check):
    entry = limits()[check]
    assert entry["measures"] and entry["origin"] in limits()["origins"]
    beyond = 1e-9 if "over" in entry else -1e-9
    assert [grade(check, limit + beyond) for limit in tiers(check).values()] == list(tiers(check))
    assert grade(check, limit_of(check)) is None


def test_a_result_gives_each_sentence_its_code_and_figures():
    result = estimate(simulate(GRAPH, method="nbrw", budget=40))
    by_code = {finding.code: finding for finding in result.findings}
    assert by_code["too-few-nodes"].figures == {"fetched": 40, "least": 100}
    assert by_code["too-few-nodes"].severity == "fault"
    assert {*result.reasons, *result.warnings, *result.notes} <= {
        f.message for f in result.findings
    }
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))["findings"]
    assert [finding["code"] for finding in plain] == list(by_code)


def test_a_finding_of_one_among_several_samples_says_which():
    samples = [simulate(GRAPH, method="nbrw", budget=n, seed=n) for n in (900, 120)]
    (finding,) = (one for one in estimate(samples).findings if one.code == "walk-too-small")
    assert finding.samples == (2,) and finding.message.startswith("Sample 2: ")


def verdicts_with(scope, **questions):
    """Each kind of estimate that a fault of this scope leaves reliable, and the result."""
    findings = Findings()
    findings.add("input-doubt", scope=scope, text="A doubt.")
    result = result_of(analyse([LABELLED], findings, by="country", **questions))
    frame = (
        result.to_pandas()
        .query("quantity != 'degree_share' and low.notna()")
        .astype(object)
        .fillna("")
    )
    doubted = frame.query("verdict == 'unreliable'")
    return set(zip(doubted.quantity, doubted.attribute, doubted.group, strict=True)), result


def test_a_doubtful_size_spares_the_mean_degree_and_is_still_seen():
    doubted, result = verdicts_with(["graph_size"])
    assert {quantity for quantity, *_ in doubted} == {"graph_size", "edges", "total", "count"}
    assert result.verdict == result.mean_degree.verdict == "reliable"
    assert "A doubt." in result.warnings and result.advice
    assert verdicts_with(["graph_size"], graph_size=1500)[0] == {("graph_size", "", "")}


def test_a_doubt_about_an_attribute_reaches_what_is_made_of_it_and_no_more():
    doubted, result = verdicts_with(
        ["attributes.age"], define=["old = age > 30", "hub = degree > 9"]
    )
    assert {attribute for _, attribute, _ in doubted} == {"age", "old"}
    assert {"mean", "quantile", "homophily", "mean_difference"} < {it[0] for it in doubted}
    assert verdicts_with(["attributes.age"], where="age > 25")[1].verdict == "unreliable"
    assert result.verdict == "reliable"


def test_a_doubt_about_a_group_stays_there():
    assert {group for *_, group in verdicts_with(["groups.PL"])[0]} == {"PL"}
    assert verdicts_with(["mean_degree"])[1].verdict == "unreliable"
    assert set(verdicts_with([])[1].to_pandas().verdict) == {"unreliable"}


def test_a_users_statistic_shares_the_doubts_about_what_it_uses():
    def verdict(scope, statistic):
        findings = Findings()
        findings.add("input-doubt", scope=[scope], text="A doubt.")
        return replicate(analyse([LABELLED], findings), statistic, positive=False).verdicts[0]

    def mean(nodes, weights):
        return nodes["age"] @ weights / weights.sum()

    assert verdict("attributes.age", mean) == "unreliable"
    assert verdict("attributes.country", mean) == verdict("graph_size", mean) == "reliable"
    assert verdict("graph_size", lambda nodes, weights: nodes["age"] @ weights) == "unreliable"
