"""`faircrawl check`: try a source on a few nodes."""

import json
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from crawler.cli.console import print_json, tell
from crawler.cli.flags import Given, SourceArgument, only, takes
from crawler.options import FleetOptions, SourceOptions
from estimation.base.display import counted, duration, printable
from estimation.base.options import settle
from estimation.model.settings import Settings, start_ids
from estimation.reading.options import GraphOptions

if TYPE_CHECKING:
    from crawler.backends.probe import NodeProbe, Probe

_LIMITS = ("max_requests", "max_time")


@takes(only(Settings, *_LIMITS), only(FleetOptions, "rate"), SourceOptions, GraphOptions)
def command(
    source: SourceArgument,
    given: Given,
    start: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="An id, handle or title to begin with.")
    ] = None,
    nodes: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="Nodes to fetch.")] = 5,
    budget: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=2**31, help="The budget to work out a time for."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show every request.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Fetch a few nodes, and show what was parsed, which method suits, and what a crawl costs.

    It needs no Redis and writes nothing. The exit code is 1 if it finds a problem.

    \b
    Examples:
      faircrawl check http://127.0.0.1:8080 --start 1
      faircrawl check my-api.toml --start alice --max-time 3h --verbose
      faircrawl check mediawiki --param host=en.wikipedia.org --start Tea --contact me@example.org
    """
    import asyncio

    import msgspec

    from crawler.backends.probe import probe_source
    from crawler.backends.sources import plan_source

    plan = plan_source(source, **given)
    rate = settle(FleetOptions, {"rate": plan.rate} | plan.crawl | given).rate
    # A budget on the command line sets the file's limits aside.
    wanted = ({} if budget else plan.crawl) | given
    limits = settle(Settings, {it: wanted[it] for it in _LIMITS if it in wanted}, method="")
    if rate and rate < 20:
        tell(f"Fetching {nodes} nodes at no more than {rate:g} requests a second...")
    probe = asyncio.run(
        probe_source(
            plan,
            start_ids(start or plan.crawl.get("start")),
            nodes=nodes,
            budget=budget or (plan.crawl.get("budget", 10_000) + plan.crawl.get("calibrate", 0)),
            rate=rate,
            max_requests=limits.max_requests,
            max_time=limits.max_time,
            show=tell if verbose else None,
        )
    )
    if as_json:
        print_json(msgspec.json.decode(msgspec.json.encode(probe)))
    else:
        _show(probe)
    if probe.problems:
        raise typer.Exit(1)


def _show(probe: "Probe") -> None:
    _section(
        ("Source", probe.source),
        ("Population", probe.population),
        *(("Start", f"{given} is {node}") for given, node in probe.start_aliases.items()),
    )
    for node in probe.nodes:
        _section(*_describe(node))
    tested = "none could be tested from both ends"
    if probe.links_tested:
        tested = f"{probe.links_mutual} of {probe.links_tested} tested are listed at both ends"
    if probe.seconds_for_requests is not None:
        limit = f"at {probe.rate:g} requests a second" if probe.rate else "with no rate limit"
        latency = f"{probe.seconds_per_request * 1000:,.0f} ms each"
        time = "roughly " + duration(max(probe.seconds_for_requests, 1))
        _section(
            ("Links", f"{probe.links}; {tested}"),
            ("Requests", f"{probe.requests_per_node:.1f} per node, {latency}"),
            ("Time", f"{time} for {probe.requests:,} requests, {limit}"),
            ("", f"That is a walk over {probe.nodes_for_requests or 0:,} nodes with whole lists."),
            ("Offers", "; ".join(f"{offer}: works" for offer in probe.offers_confirmed)),
            ("Method", f"{probe.method}, since {probe.method_reason}"),
        )
    _section(
        *(("Note", note) for note in probe.notes),
        *(("Problem", problem) for problem in probe.problems),
    )
    if not probe.problems:
        print("No problem found.")


def _section(*rows: tuple[str, str | None]) -> None:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 100), 40)
    lines = [
        textwrap.fill(
            printable(text, limit=1000),
            width,
            initial_indent=label.ljust(12),
            subsequent_indent=" " * 12,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in rows
        if text
    ]
    if lines:
        print(*lines, "", sep="\n")


def _describe(node: "NodeProbe") -> list[tuple[str, str | None]]:
    summary = node.status if node.degree is None else f"ok, degree {node.degree:,}"
    more = ", ..." if (node.degree or 0) > len(node.first_neighbors) else ""
    lists = [
        (
            f"  [{each.name}]" if len(node.lists) > 1 else "  list",
            f"{each.entries:,} listed"
            + ("" if each.declared is None else f", {each.declared:,} declared")
            + f"; {counted(each.pages, 'page')}"
            + ("" if each.paging == "none" else f" by {each.paging}"),
        )
        for each in node.lists
    ]
    values = (f"{key}={json.dumps(it, ensure_ascii=False)}" for key, it in node.attributes.items())
    return [
        ("Node", f"{node.node}: {summary}, {counted(node.requests, 'request')}"),
        ("  why", None if node.status == "failed" else node.why),
        *lists,
        ("  links to", ", ".join(node.first_neighbors) + more),
        ("  has", ", ".join(values)),
    ]
