"""A result on the terminal."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from estimation.api.results import Result
from estimation.base.display import printable
from estimation.model.results import ComparisonData
from estimation.report import sections, summary

VERDICT_STYLES = {"reliable": "bold green", "model-based": "bold yellow", "unreliable": "bold red"}

_VALUES_SHOWN = 10
_TEXT_WIDTH = 100
_WIDTH_FOR_VERDICTS = 80


def show_result(console: Console, result: Result, name: str, *, details: bool = False) -> None:
    """The verdict comes after the numbers, so that it is still on the screen at the end."""
    console.print(Text(f"{printable(name)}: {summary.headline(result)}", "bold"), soft_wrap=True)
    console.print()
    shown = sections.main_sections(result, values=None if details else _VALUES_SHOWN)
    further = sections.further_sections(result) if details else []
    print_table(console, _estimates(console, result, shown))
    for section in further:
        # Each in a table of its own, as long totals would squeeze the labels of all the rest.
        console.print()
        print_table(console, _estimates(console, result, [section]))
    _paragraph(console, summary.what_to_publish(result, shown + further))
    outcomes = ", ".join(f"{n:,} {status}" for status, n in result.outcomes.items() if n)
    notes = [f"Population: {result.population}", f"Nodes {summary.asked_for(result)}: {outcomes}."]
    notes += [f"Cost: {result.cost_text}."] * bool(result.cost_text)
    notes += [summary.size_note(result), *result.notes]
    topology = [f"{label}: {value}. {note}" for label, value, note in summary.topology_rows(result)]
    _list(console, Text(summary.TOPOLOGY_TITLE, "bold"), topology)
    if details:
        _interval_parts(console, result)
        checks = [
            f"{label}: {value}. {why}" for label, value, why in summary.diagnostic_rows(result)
        ]
        _list(console, Text("Checks", "bold"), checks)
        console.print()
        console.print(Text("For a methods section", "bold"))
        for part in filter(None, result.methods_text.split("\n")):
            _paragraph(console, part)
    _conclude(console, result, notes)


def show_comparison(
    console: Console, comparison: ComparisonData, names: list[str], *, details: bool = False
) -> None:
    first, second = map(printable, names)
    console.print(Text(f"From {first} (first) to {second} (second)", "bold"), soft_wrap=True)
    console.print()
    shown = sections.comparison_sections(comparison, values=None if details else _VALUES_SHOWN)
    print_table(console, _estimates(console, comparison, shown))
    _conclude(console, comparison, comparison.notes)


def _interval_parts(console: Console, result: Result) -> None:
    titles, lines = sections.interval_parts(result, summary.PARTS_SHOWN)
    if not lines:
        return
    table = plain_table()
    table.add_column(Text(summary.PARTS_TITLE, "bold"), overflow="fold")
    for title in titles:
        table.add_column(title, justify="right")
    for line in lines:
        table.add_row(*map(Text, line))
    console.print()
    print_table(console, table)
    _paragraph(console, summary.PARTS_NOTE)


def _conclude(console: Console, result: Result | ComparisonData, notes: Iterable[str]) -> None:
    _list(console, Text("Notes", "bold"), notes)
    _list(console, Text("Warnings", "bold yellow"), result.warnings)
    verdict = Text(f"Verdict: {result.verdict}", VERDICT_STYLES[result.verdict])
    _list(console, verdict, result.reasons)
    _list(console, Text("What to do next", "bold"), result.advice)


def plain_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def print_table(console: Console, table: Table | Padding) -> None:
    """Print without the spaces that pad each line, which would follow it into files."""
    options = console.options.update_width(min(console.width, _TEXT_WIDTH))
    for segments in console.render_lines(table, options, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)


def _estimates(
    console: Console, result: Result | ComparisonData, shown: list[summary.Section]
) -> Table:
    titles, cells_of = summary.layout(result, shown)
    judged = summary.verdicts_differ(result, shown)
    # On a narrow screen a label is folded, and a number is never cut short.
    beside = judged and console.width >= _WIDTH_FOR_VERDICTS
    table = plain_table()
    table.add_column(overflow="fold")
    for title in titles:
        table.add_column(title, justify="right", no_wrap=True)
    if beside:
        table.add_column("verdict", no_wrap=True)
    for number, section in enumerate(shown):
        if number:
            table.add_row()
        table.add_row(Text(section.title, "bold"))
        for row in section.lines:
            label = Text(row.label)
            if row.remark:
                label.append(f" ({row.remark})", "dim")
            verdict = Text(row.verdict, VERDICT_STYLES.get(row.verdict, "").removeprefix("bold "))
            if judged and not beside and row.verdict:
                label.append("\n").append(verdict)
            cells = [
                Text(cell, "bold" if title in ("corrected", "difference") else "")
                for title, cell in zip(titles, cells_of(row), strict=True)
            ]
            indented = Padding(label, (0, 0, 0, 2 * row.indent + 2))
            table.add_row(indented, *cells, *[verdict] * beside)
    return table


def _paragraph(console: Console, text: str) -> None:
    console.print()
    print_table(console, Padding(Text(printable(text)), 0))


def _list(console: Console, title: Text, items: Iterable[str]) -> None:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for item in items:
        grid.add_row("-", Text(printable(item)))
    if grid.row_count:
        console.print()
        console.print(title)
        print_table(console, Padding(grid, (0, 0, 0, 2)))
