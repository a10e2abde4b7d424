"""A result on the terminal, and the way that numbers are written."""

import io

import numpy as np
import pytest
from rich.console import Console
from scipy.stats import t

from crawler import simulate
from crawler.cli.result_view import show_result
from estimation import estimate
from estimation.analysis.preparing import analyse
from estimation.api.estimating import estimate_given
from estimation.model.rows import Estimated, Quantity
from estimation.report.sections import main_sections
from estimation.report.summary import line_of, number, percent
from tests.support.checkout import CHECKOUT
from tests.support.graphs import heavy_tailed

GRAPH = heavy_tailed(
    3000,
    attributes={
        "age": lambda node: None if node.endswith("7") else int(node) % 60,
        "town": lambda node: f"[red]\x1b[2J:smile: {int(node) % 14}",
    },
)
RESULT = estimate(simulate(GRAPH, method="nbrw", budget=900))


def shown(result, width=100, **options):
    console = Console(file=io.StringIO(), width=width)
    show_result(console, result, "dump", **options)
    return console.file.getvalue()


@pytest.mark.parametrize(
    ("value", "text"),
    [(8.546, "8.55"), (0.01234, "0.0123"), (-1234.5, "-1,234"), (0, "0"), (1.5e300, "1.50e+300")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_a_share_is_never_rounded_to_none_or_all():
    assert [*map(percent, (0, 0.0003, 0.25, 0.9997, 1))] == [
        *("0.0%", "0.03%", "25.0%", "99.97%", "100.0%")
    ]


def test_digits_follow_the_interval():
    def line(scale, *numbers):
        return line_of(Quantity("", "", scale).row(Estimated(*numbers)))

    year = line("number", 2003.91, 2003.42, 2003.21, 2003.66)
    assert (year.corrected, year.interval) == ("2,003.4", "2,003.2 to 2,003.7")
    rare = line("share", 0.15, 0.01302, 0.01271, 0.01334)
    assert (rare.corrected, rare.interval) == ("1.30%", "1.27% to 1.33%")
    rough = line("count", None, 22831.4, 14902.2, 34981.9)
    assert (rough.corrected, rough.interval) == ("22,800", "14,900 to 35,000")


def test_the_shares_shown_add_up_to_all_even_where_the_list_is_cut():
    sections = main_sections(RESULT, values=10)
    for section in (sections[1], sections[-1]):
        shares = [row.share for row in section.lines if row.share]
        assert sum(share.estimate for share in shares) == pytest.approx(1)
        assert sum(share.raw for share in shares) == pytest.approx(1)
    assert sections[1].lines[-1].label == "(all other values)"


def test_exact_values_have_no_interval_and_years_keep_their_decimals():
    graph = heavy_tailed(60, attributes={"year": lambda node: 2003 + int(node) % 3 / 3})
    text = shown(estimate(simulate(graph, method="bfs", budget=100)))
    assert "interval" not in text
    assert "2,003.33" in text


def test_the_manual_names_every_json_key():
    manual = (CHECKOUT / "docs/results.md").read_text(encoding="utf-8")
    assert [key for key in RESULT.to_dict() if f"`{key}" not in manual] == []


def test_crawled_text_is_neither_markup_nor_control_codes():
    text = shown(RESULT)
    assert "[red]\\x1b[2J:smile: " in text
    assert "\x1b" not in text


def test_details_add_what_the_short_table_leaves_out():
    short, long = shown(RESULT), shown(RESULT, details=True)
    assert (short.count("[red]"), "Quantiles" in short) == (10, False)
    assert all(title in long for title in ("Quantiles", "Totals", "Checks"))
    assert f"({RESULT.attributes['age'].missing} missing)" in short


def test_a_narrow_terminal_cuts_no_number():
    lines = shown(RESULT, width=60).splitlines()
    assert max(map(len, lines[1:])) <= 60
    for section in main_sections(RESULT, values=10):
        for row in section.lines:
            assert any(row.corrected in line and row.interval in line for line in lines)


def test_details_say_how_much_of_an_interval_is_scatter():
    sample = simulate(GRAPH, method="nbrw", budget=900)
    result = estimate_given(sample, {"graph_size": 3_100}, itemise=True)
    assert result == estimate(sample, graph_size=3_100)
    parts = {row.quantity.name: row.parts for row in result._rows if row.parts}
    assert all(sum(each.values()) == pytest.approx(1) for each in parts.values())
    assert parts["edges"]["stated size"] > 0.01 > abs(parts["mean_degree"]["stated size"])
    fit = analyse([sample]).fit
    means = fit.weighting.means(fit.degrees)[:9]
    margin = t.ppf(0.975, 7) * np.sqrt(7 / 8 * np.sum((means[1:] / means[0] - 1) ** 2))
    width = result.mean_degree.high - result.mean_degree.low
    assert parts["mean_degree"]["scatter"] * width == pytest.approx(2 * means[0] * np.sinh(margin))
    assert "autocorrelation" in shown(result, details=True)
