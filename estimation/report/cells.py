"""Samples and results as the output of a notebook's cell."""

from collections.abc import Callable, Sequence
from typing import Any

from estimation.base.display import counted, printable
from estimation.designs import DESIGNS
from estimation.model.results import ComparisonData, ResultData
from estimation.model.sample import SampleData
from estimation.report import sections, summary
from estimation.report.provenance import cost_text, crawl_of, provenance
from estimation.report.summary import Line, Section
from estimation.report.templates import render

_VALUES_SHOWN = 6
_ROWS_SHOWN = 5
_COLUMNS_SHOWN = 12
_CELL_LENGTH = 30


def result_cell(result: ResultData, cost: str) -> str:
    shown = sections.main_sections(result, values=_VALUES_SHOWN)
    notes = [f"Population: {result.population}", summary.size_note(result), *result.notes]
    heading = summary.headline(result) + f", for {cost}" * bool(cost)
    caption = summary.what_to_publish(result, shown)
    return judged_cell(heading, result, notes, shown, *summary.layout(result, shown), caption)


def comparison_cell(comparison: ComparisonData) -> str:
    shown = sections.comparison_sections(comparison, values=_VALUES_SHOWN)
    layout = summary.layout(comparison, shown)
    return judged_cell(
        "The second crawl minus the first", comparison, comparison.notes, shown, *layout
    )


def judged_cell(
    heading: str,
    judged: Any,
    notes: Sequence[str],
    shown: list[Section],
    titles: list[str],
    cells: Callable[[Line], list[str]],
    caption: str = "",
) -> str:
    """For anything that has a verdict, reasons, warnings and advice."""
    return render(
        "cell.html",
        heading=heading,
        verdict=judged.verdict,
        sections=shown,
        titles=titles,
        cells=cells,
        has_verdicts=summary.verdicts_differ(judged, shown),
        caption=caption,
        lists=[
            (f"Why it is {judged.verdict}", judged.reasons, judged.verdict != "reliable"),
            ("Warnings", judged.warnings, True),
            ("What to do next", judged.advice, True),
            ("Notes", notes, False),
        ],
    )


def sample_cell(sample: SampleData) -> str:
    names = ["node", "status", "degree", *sample.attribute_names][:_COLUMNS_SHOWN]
    first = sample.nodes.select(names).slice(0, _ROWS_SHOWN).to_pylist()
    statuses = sample.nodes["status"].value_counts().to_pylist()
    outcomes = ", ".join(f"{item['counts']:,} {item['values']}" for item in statuses)
    cost = cost_text([crawl_of(sample)])
    facts = [f"{name}: {value}" for name, value in provenance(sample).facts]
    return render(
        "cell.html",
        heading=f"{counted(len(sample), 'node')} by {DESIGNS[sample.method].title}",
        verdict="",
        sections=[Section("", [Line(label=str(row)) for row in range(len(first))])],
        titles=[printable(name, limit=_CELL_LENGTH) for name in names],
        cells=lambda row: [_text(value) for value in first[int(row.label)].values()],
        has_verdicts=False,
        caption=f"The first rows. In all: {outcomes}{f', for {cost}' * bool(cost)}. Plain means "
        "of these rows are biased: faircrawl.estimate corrects them.",
        lists=[("Warnings", sample.warnings, True), ("Details", [*facts, *sample.notes], False)],
    )


def _text(value: object) -> str:
    return "" if value is None else printable(str(value), limit=_CELL_LENGTH)
