"""Put the report together and write it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from markupsafe import Markup

from estimation.base.display import printable
from estimation.base.errors import InputError
from estimation.base.output import check_destination, writing
from estimation.model.results import ResultData
from estimation.model.sample import SampleData
from estimation.report import sections, summary
from estimation.report.commands import commands
from estimation.report.figures import figures
from estimation.report.provenance import cost_rows, cost_text, crawl_of, provenance
from estimation.report.templates import render

_SIGNATURE = Markup(
    '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    '<meta name="generator" content="faircrawl">'
)
"""How every report begins, and so how an earlier one is told from a file of the user's."""
_OTHER_FORMATS = (".pdf", ".docx", ".md", ".png", ".svg", ".tex", ".xlsx")
_REMEDY = "Choose another name, or remove it."
_OUTCOMES = {
    "ok": "Degree and attributes are known.",
    "missing": "The source has no such node.",
    "hidden": "The source would not show its neighbours.",
    "too-large": "Its list is longer than the source or the crawl allows.",
    "failed": "Every try ended in an error.",
}


def write_page(
    path: Path,
    result: ResultData,
    samples: Sequence[SampleData],
    *,
    sources: Sequence[object],
    options: Mapping[str, Any],
    title: str | None,
    methods: str,
) -> None:
    """`sources` and `options` are as the user gave them, for the commands that repeat it."""
    lines, note = commands(samples, sources, options)
    page = _render(
        result, samples, options, title, methods=methods, commands=lines, command_note=note
    )
    with writing(path, may_replace=_is_report, remedy=_REMEDY) as file:
        file.write(page.encode())


def check_report_path(path: Path) -> None:
    """Fail now if a report could not be written here."""
    check_destination(path)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"A report is a web page, so name it {path.stem}.html. A browser can print it as PDF."
        )
    if os.path.exists(path) and not _is_report(path):
        raise InputError(f"{path} exists and is not a faircrawl report. {_REMEDY}")


def _is_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) in (b"", _SIGNATURE.encode())
    except OSError:
        return False


def _render(
    result: ResultData,
    samples: Sequence[SampleData],
    options: Mapping[str, Any],
    title: str | None,
    **more: Any,
) -> str:
    names = dict.fromkeys(sample.manifest.source.name for sample in samples)
    title = title or next(iter(names)) + (f" and {len(names) - 1} more" if len(names) > 1 else "")
    crawls = f", in {len(samples)} independent crawls" if len(samples) > 1 else ""
    asked = sum(result.outcomes.values())
    return render(
        "page.html",
        **more,
        signature=_SIGNATURE,
        title=printable(title, limit=120),
        headline=f"Estimates from {summary.headline(result)}{crawls}",
        result=result,
        interval_title=summary.interval_title(result),
        tiles=_tiles(result, asked, cost_text([crawl_of(sample) for sample in samples])),
        figures=list(figures(result, samples, options)),
        sections=sections.main_sections(result),
        further=sections.further_sections(result),
        verdicts_differ=summary.verdicts_differ,
        what_to_publish=summary.what_to_publish,
        largest_share=_largest_share,
        topology_title=summary.TOPOLOGY_TITLE,
        topology=summary.topology_rows(result),
        parts=sections.interval_parts(result, summary.PARTS_SHOWN),
        parts_title=summary.PARTS_TITLE,
        parts_note=summary.PARTS_NOTE,
        diagnostics=summary.diagnostic_rows(result),
        outcomes=[
            (status, f"{count:,}", f"{summary.percent(count / asked)}. {_OUTCOMES[status]}")
            for status, count in result.outcomes.items()
            if count
        ],
        notes=[summary.size_note(result), *result.notes],
        crawls=[provenance(sample) for sample in samples],
        costs=cost_rows(samples),
        version=version("faircrawl"),
    )


def _tiles(result: ResultData, asked: int, cost: str) -> list[summary.Line]:
    rows = {row.quantity.name: row for row in result._rows if row.group is None}
    label = "Mean degree" + " where the condition holds" * bool(result.subpopulation)
    degree = summary.line_of(rows["mean_degree"], label)
    if likely := result.mean_degree_range:
        ends = " to ".join(map(summary.number, likely))
        degree = replace(degree, remark=f"no interval; in such crawls the truth is usually {ends}")
    elif not degree.interval:
        degree = replace(degree, remark="no interval: its error is unknown")
    stated = result.stated_graph_size
    if result.graph_size:
        size = summary.line_of(rows["graph_size"], "Nodes in the graph")
        size = replace(size, remark=f"stated as {stated:,}" if stated else "")
    else:
        value, remark = (f"{stated:,}", "as stated") if stated else ("unknown", "not estimable")
        size = summary.Line(label="Nodes in the graph", corrected=value, remark=remark)
    remarks = [f"of {asked:,} {summary.asked_for(result)}"] * (asked > result.sample_size)
    fetched = summary.Line(
        label=f"Nodes {result._estimator.rows_are}",
        corrected=f"{result.sample_size:,}",
        remark=", ".join(remarks + [f"for {cost}"] * bool(cost)),
    )
    if whole := {"exact": "exact", "counted": "counted, from flawed data"}.get(result.estimator):
        degree, size = (replace(row, raw="", interval="", remark=whole) for row in (degree, size))
    return [degree, size, fetched]


def _largest_share(section: summary.Section) -> float:
    shares = [row.share for row in section.lines if row.share]
    return max((max(share.raw or 0, share.estimate) for share in shares), default=0) or 1
