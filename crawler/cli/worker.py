"""`faircrawl worker`"""

from typing import Annotated

import typer

from crawler.cli.fleet_options import (
    JsonLogs,
    Metrics,
    Name,
    RedisUrl,
    command_logs,
    interrupt_on_sigterm,
)
from estimation.errors import InputError


def command(
    redis: RedisUrl = None,
    name: Name = None,
    concurrency: Annotated[
        int | None, typer.Option(metavar="C", help="Nodes in flight; by default as the crawl says.")
    ] = None,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="How long to wait for Redis and the crawl."),
    ] = 10,
    json_logs: JsonLogs = False,
    metrics: Metrics = None,
) -> None:
    """Join a crawl that `faircrawl crawl --redis` started, from any machine.

    All settings come from Redis, and secrets from this machine's FAIRCRAWL_* variables. The worker
    ends with the crawl. Ctrl-C or SIGTERM hands its nodes to the others.

    \b
    Examples:
      faircrawl worker --redis redis://redis.internal:6379 --name survey
      FAIRCRAWL_REDIS=rediss://:PASSWORD@redis.internal:6380 faircrawl worker --name survey
    """
    interrupt_on_sigterm()

    from crawler.fleet.joining import join
    from crawler.fleet.loops import run_loop
    from crawler.monitoring.watching import watching

    with command_logs(json_logs):
        if redis is None or name is None:
            raise InputError("Give the crawl to join with --redis URL and --name NAME.")
        with watching(progress=True, json_logs=json_logs, metrics=metrics) as report:
            stop = run_loop(join(redis, name, concurrency=concurrency, wait=wait, report=report))
    if stop is None:
        raise typer.Exit(130)
    print(stop.message)
