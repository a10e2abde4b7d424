"""`faircrawl status`"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from crawler.cli.console import print_json
from crawler.cli.flags import Given, only, takes
from crawler.options import FleetOptions
from estimation.base.display import printable
from estimation.base.errors import InputError

if TYPE_CHECKING:
    from crawler.fleet.shared.status import CrawlStatus


@takes(only(FleetOptions, "redis", "name"))
def command(
    given: Given,
    dump: Annotated[
        str | None, typer.Argument(metavar="[DIR]", help="The dump's folder or S3 URI.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a crawl's progress, workers, cost, rate, errors and waits.

    \b
    Examples:
      faircrawl status dump
      faircrawl status --redis redis://localhost:6379 --name survey --json
    """
    import asyncio

    import msgspec

    from crawler.fleet.shared.lookup import dump_status, redis_status

    redis, name = given.get("redis"), given.get("name")
    if dump is not None and name is None:
        status = dump_status(dump)
    elif dump is None and redis is not None and name is not None:
        status = asyncio.run(redis_status(redis, name))
    else:
        raise InputError("Give either the dump's folder, or --redis URL and --name NAME.")
    if as_json:
        print_json(msgspec.to_builtins(status))
    else:
        for label, text in _lines(status):
            if text:
                print(printable(f"{label:<10}{text}"))


def _lines(status: "CrawlStatus") -> Iterator[tuple[str, str | None]]:
    from crawler.monitoring import wording

    yield "crawl", f"{status.name} ({status.method})" if status.name else status.method
    yield "state", f"{status.state}. {status.stop.message}" if status.stop else status.state
    yield "progress", wording.nodes_done(status)
    yield "outcomes", wording.outcomes(status)
    yield "estimate", wording.estimate(status)
    yield "speed", wording.speed(status)
    if status.requests is not None:
        yield "requests", f"{wording.requests_done(status)}, with {wording.setbacks(status)}"
    yield "time", wording.time_done(status)
    if status.wait:
        yield "waiting", wording.waiting(status.wait)
    for worker in status.workers:
        notes = (f"{worker.concurrency} connections", "leader" * worker.leader, worker.trouble)
        yield "worker", f"{worker.host}, pid {worker.pid}: {', '.join(filter(None, notes))}"
    if status.state == "stopped":
        yield "next", "No worker is running. Run the same `faircrawl crawl` command to resume."
