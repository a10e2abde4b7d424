"""Which rows a result or a comparison shows, and in which sections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice

import msgspec

from estimation.model.results import ComparisonData, ResultData
from estimation.model.rows import Row
from estimation.report.summary import Line, Section, label_of, line_of, number, words
from estimation.weighting.weighting import ALLOWANCES, SCATTER

_FURTHER = ("Quantiles", "Totals", "Share of link ends")
_LAST = ("Links", "Share of nodes by degree")
_MIXED_SHOWN = 5


def main_sections(result: ResultData, *, values: int | None = None) -> list[Section]:
    """The means and shares. `values` limits the lines for one attribute, and the groups."""
    rows, part = _by_section(result._rows), result.subpopulation
    grouped = [row for row in result._rows if row.group is not None]
    graph = _graph_lines(result, rows.pop("Graph"), rows["Quantiles"])
    sections = {
        f"Where {label_of(part.where)}" if part else "Graph": graph,
        "Attributes": _lines(rows.pop("Attributes", []), values),
        f"By {label_of(result.by or '')}": _group_lines(
            [row for row in grouped if row.minus is None], values
        ),
        f"Each group minus {label_of(result.reference or '')!r}": _group_lines(
            [row for row in grouped if row.minus is not None], values
        ),
    }
    titles = [title for title in dict.fromkeys([*_LAST, *rows]) if title not in ("", *_FURTHER)]
    return _finished(result, sections | {title: _lines(rows[title], values) for title in titles})


def further_sections(result: ResultData) -> list[Section]:
    """The quantiles, totals and mixing matrices."""
    rows = _by_section(result._rows)
    rows["Quantiles"].sort(key=lambda row: row.attribute is not None)
    return _finished(result, {title: _lines(rows[title], None) for title in _FURTHER})


def comparison_sections(comparison: ComparisonData, *, values: int | None = None) -> list[Section]:
    rows = _by_section(comparison._rows)
    links = rows.pop("Links", [])
    graph = rows.pop("Graph") + [row for row in links if row.attribute is None]
    grouped = [row for row in comparison._rows if row.group is not None]
    sections = {
        "Graph": _lines(graph, values),
        "Attributes": _lines(rows.pop("Attributes", []), values),
        "Homophily": (line_of(row, label_of(row.attribute)) for row in links if row.attribute),
        f"By {label_of(comparison.by or '')}": _group_lines(grouped, values),
    }
    return _finished(comparison, sections | {it: _lines(rows[it], values) for it in rows})


def interval_parts(result: ResultData, values: int) -> tuple[list[str], list[list[str]]]:
    """The titles and lines of a table of what each interval's width is made of. It may be empty."""
    by_section, rows = _by_section(result._rows), []
    for title in (title for title in by_section if title not in ("", _LAST[-1], *_FURTHER)):
        for _, alike in groupby(by_section[title], lambda row: (row.quantity, row.attribute)):
            rows += [(row, row.parts) for row in islice(alike, values) if row.parts]
    names = [it for it in ALLOWANCES if any(parts.get(it, 0) >= 0.005 for _, parts in rows)]
    lines = [
        [
            " = ".join(words(row, it) for it in (row.quantity.heading, row.quantity.label) if it),
            *(f"{parts[name]:z.0%}" for name in (SCATTER, *names)),
        ]
        for row, parts in rows
    ]
    return [SCATTER, *names], lines


def _by_section(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """The rows of all nodes, by the title of their section."""
    found = defaultdict(list)
    for row in rows:
        if row.group is None:
            found[row.quantity.section].append(row)
    return found


def _finished(
    result: ResultData | ComparisonData, sections: dict[str, Iterator[Line]]
) -> list[Section]:
    """The sections that are not empty, without the intervals of no width that exact values have."""
    is_exact = isinstance(result, ResultData) and result.estimator == "exact"
    found = (
        Section(title, [replace(line, interval="") if is_exact else line for line in lines])
        for title, lines in sections.items()
    )
    return [section for section in found if section.lines]


def _graph_lines(result: ResultData, rows: list[Row], quantiles: list[Row]) -> Iterator[Line]:
    named = {row.quantity.name: row for row in rows}

    def line(name: str, label: str | None = None) -> list[Line]:
        return [line_of(named.pop(name), label)] if name in named else []

    if part := result.subpopulation:
        yield replace(line("subpopulation_share")[0], remark=f"{part.sample_size:,} fetched")
    yield from line("subpopulation_size") + line(
        "mean_degree", "mean degree, as declared" if "mean_listed_degree" in named else None
    )
    yield from line("mean_listed_degree")
    if likely := result.mean_degree_range:
        ends, label = " to ".join(map(number, likely)), "usual range of the truth"
        yield Line(label=label, indent=1, remark="not an interval", corrected=ends)
    for row in quantiles:
        if (row.attribute, row.value) == (None, "0.5"):
            yield line_of(row, "median degree")
    yield from line("clustering") + line("graph_size", "nodes in the whole graph" if part else None)
    if result.stated_graph_size:
        yield Line(label="nodes, as stated", corrected=f"{result.stated_graph_size:,}")
    yield from _lines([row for row in rows if row.quantity.name in named], None)


def _group_lines(rows: list[Row], values: int | None) -> Iterator[Line]:
    groups = [(label or "", list(own)) for label, own in groupby(rows, lambda row: row.group)]
    for label, own in groups[:values]:
        yield Line(label=label_of(label), remark=f"{own[0].nodes:,} fetched" * (not own[0].sides))
        yield from _lines([row for row in own if row.quantity.section not in _FURTHER], values, 1)
    if values and len(groups) > values:
        yield Line(label=f"({len(groups) - values:,} more groups)")


def _lines(rows: list[Row], values: int | None, indent: int = 0) -> Iterator[Line]:
    """A line for each row, under its heading if it has one. A heading has at most `values`."""
    for (heading, _), alike in groupby(rows, lambda row: (row.quantity.heading, row.attribute)):
        run = _without_mirrored(list(alike))
        if not heading:
            yield from (replace(line_of(it, indent=indent), remark=_missing(it)) for it in run)
            continue
        yield Line(label=words(run[0], heading), indent=indent, remark=_missing(run[0]))
        shown = [row for row in run if row.quantity.name != "other_share"][:values]
        yield from (line_of(row, indent=indent + 1) for row in shown)
        if rest := run[len(shown) :]:
            yield _rest_line(rest, indent + 1)


def _rest_line(rest: list[Row], indent: int) -> Line:
    if rest[0].sides or rest[0].quantity.name not in ("share", "other_share"):
        return Line(label=f"({len(rest):,} more values)", indent=indent)
    if len(rest) == 1:
        return line_of(rest[0], "(all other values)", indent)
    # Shares add up, but their intervals do not.
    raw, estimate = sum(row.raw or 0 for row in rest), sum(row.estimate for row in rest)
    joint = msgspec.structs.replace(rest[0], raw=raw, estimate=estimate, low=None, high=None)
    return replace(line_of(joint, "(all other values)", indent), verdict="")


def _without_mirrored(rows: list[Row]) -> list[Row]:
    """Of a mixing matrix, one half of the corner that has the commonest values."""
    order = list(dict.fromkeys(row.facing for row in rows if row.facing))[:_MIXED_SHOWN]
    return [
        row
        for row in rows
        if row.facing is None
        or (row.value in order and row.facing in order[order.index(row.value) :])
    ]


def _missing(row: Row) -> str:
    return f"{row.missing:,} missing" if row.missing else ""
