"""A study's summary, for a terminal."""

import textwrap
from collections.abc import Callable

from rich.table import Table

from crawler.cli.console import make_console, tell
from crawler.study import MethodSummary, Study
from estimation.base.display import duration, printable
from estimation.base.options import flag_of

_WIDTH = 100
_LEGEND = """\
bias, RMSE  errors in the mean degree, as shares of the truth
CI held     coverage: 95% intervals that held the truth, of those given
reliable    runs with this verdict; the rest are unreliable or model-based
then held   coverage in the runs called reliable
misled      runs called reliable whose interval missed
size RMSE   error in the estimated number of nodes, where one was given"""


def print_study(study: Study, *, size_known: bool) -> None:
    graph, console, columns = study.graph, make_console(), _columns(study)
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    table.add_column("method", no_wrap=True)
    for title in columns:
        table.add_column(title, justify="right", no_wrap=True)
    for row in study.summary:
        table.add_row(row.method, *(cell(row) for cell in columns.values()))
    print(
        f"{printable(graph.name)}: {graph.num_nodes:,} nodes, {graph.num_edges:,} edges, "
        f"mean degree {graph.degrees.mean():.4g}\nRuns for each row: {study.summary[0].runs:,}. "
        f"The estimators are {'' if size_known else 'not '}told the graph's size."
    )
    for line in (*_api_lines(study), *study.notes, *_truth_lines(study), ""):
        _say(line)
    # A narrow terminal may wrap the lines, but must not cut a number short.
    console.width = max(console.width, 140)
    console.print(table)
    print(f"\n{_LEGEND}\n")
    _say(study.answer)
    for row in study.summary:
        for share, event in (
            (row.stopped_early, "met the step limit before the budget"),
            (1 - row.with_estimate, "gave no estimate, and are left out of the errors"),
        ):
            if share:
                tell(f"{row.method} at {row.limit:,}: {share:.0%} of the runs {event}.")


def _columns(study: Study) -> dict[str, Callable[[MethodSummary], str]]:
    def percent(key: str, form: str = ".0%") -> Callable[[MethodSummary], str]:
        return lambda row: "-" if getattr(row, key) is None else format(getattr(row, key), form)

    first = study.summary[0]
    columns: dict[str, Callable[[MethodSummary], str]] = {
        "budget" if first.budget else "requests": lambda row: f"{row.limit:,}"
    }
    if first.budget and study.api is not None:
        columns["requests"] = lambda row: f"{row.requests:,.0f}"
    if first.seconds is not None:
        columns["time"] = lambda row: duration(row.seconds or 0)
    return columns | {
        "raw\nbias": percent("raw_bias", "+z.0%"),
        "bias": percent("bias", "+z.1%"),
        "RMSE": percent("rmse", ".1%"),
        "CI\nheld": percent("coverage"),
        "reliable": percent("reliable"),
        "then\nheld": percent("reliable_coverage"),
        "unreliable": percent("unreliable"),
        "misled": percent("reliable_and_wrong"),
        "size\nRMSE": percent("size_rmse"),
    }


def _api_lines(study: Study) -> list[str]:
    if study.api is None:
        plain = "Each node costs one request. To model an API, give --like or its flags."
        return [] if study.summary[0].budget else [plain]
    words = [
        flag_of(name if value is True else f"no_{name}" if value is False else f"{name} {value}")
        for name, value in study.api.items()
    ]
    return [f"The API: {' '.join(words) or 'a profile and whole lists'}"]


def _truth_lines(study: Study) -> list[str]:
    """Return lines on each method's truth, unless all share the graph's mean degree."""
    if all(row.truth == study.graph.degrees.mean() for row in study.summary):
        return []
    judged: dict[str, dict[str, None]] = {}
    for row in study.summary:
        judged.setdefault(f"{row.truth:.4g} {row.truth_meaning}", {})[row.method] = None
    lines = [f"  {', '.join(methods)}: {truth}" for truth, methods in judged.items()]
    return ["Each method is judged against the mean that it estimates:", *lines]


def _say(text: str) -> None:
    indent = "    " * text.startswith(" ")
    print(textwrap.fill(printable(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False))
