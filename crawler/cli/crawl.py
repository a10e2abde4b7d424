"""`faircrawl crawl`"""

import shlex
from typing import Annotated, Any

import typer

from crawler.cli.fleet_options import (
    JsonLogs,
    Metrics,
    Name,
    RedisUrl,
    command_logs,
    interrupt_on_sigterm,
)
from crawler.cli.reading import Reading, reads_graphs
from crawler.cli.source_options import (
    Contact,
    Links,
    MaxNeighbors,
    Params,
    Retries,
    SourceArgument,
    Timeout,
    parse_params,
)
from estimation.display import printable


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@reads_graphs
def command(
    source: SourceArgument,
    reading: Reading,
    out: Annotated[str | None, _option("DIR", "The dump: a new folder or an S3 URI.")] = None,
    method: Annotated[str | None, _option("M", "bfs, dfs, ff, snowball, rw, nbrw or mhrw.")] = None,
    budget: Annotated[int | None, _option("N", "Distinct nodes to ask for.")] = None,
    start: Annotated[list[str] | None, _option("ID", "A start node; repeat for several.")] = None,
    seed: Annotated[int | None, _option("S", "Equal seeds give equal samples (0).")] = None,
    walkers: Annotated[int | None, _option("K", "Walkers of a walk or calibration (8).")] = None,
    max_depth: Annotated[int | None, _option("D", "Stop a traversal this many links out.")] = None,
    calibrate: Annotated[
        int | None, _option("N", "After a traversal, let a walk fetch N more nodes.")
    ] = None,
    burn_probability: Annotated[
        float | None, _option("P", "Forest Fire's chance of following a link (0.7).")
    ] = None,
    names: Annotated[
        int | None, _option("N", "Neighbours that snowball draws per node (3).")
    ] = None,
    graph_size: Annotated[
        int | None, _option("N", "The number of nodes, if known; kept for `estimate`.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Ask again for the dump's failed nodes.")
    ] = False,
    workers: Annotated[int | None, _option("W", "Worker processes to start here (1).")] = None,
    concurrency: Annotated[int | None, _option("C", "Nodes in flight per worker (16).")] = None,
    rate: Annotated[float | None, _option("PER_SECOND", "Requests of the whole fleet.")] = None,
    max_in_flight: Annotated[
        int | None, _option("N", "Requests in flight in the whole fleet.")
    ] = None,
    redis: RedisUrl = None,
    name: Name = None,
    lease: Annotated[
        float | None, _option("SECONDS", "Silence after which a worker counts as dead (5).")
    ] = None,
    patience: Annotated[
        float | None,
        _option("SECONDS", "How long to wait out an outage of the API or Redis (300)."),
    ] = None,
    params: Params = None,
    contact: Contact = None,
    timeout: Timeout = None,
    retries: Retries = None,
    max_neighbors: MaxNeighbors = None,
    links: Links = None,
    json_logs: JsonLogs = False,
    metrics: Metrics = None,
) -> None:
    """Crawl a source, and write the sample as Parquet.

    The same command resumes a crawl that was stopped, and extends a finished one to a higher
    --budget or --calibrate. Without --redis, a private Redis starts and stops by itself.

    \b
    Examples:
      faircrawl crawl http://127.0.0.1:8080 --start 1 --method nbrw --budget 2000 --out walk
      faircrawl crawl graph.txt --method bfs --budget 800 --calibrate 200 --out bfs
      faircrawl crawl my-api.toml --start alice --method nbrw --budget 50000 --out survey \\
          --rate 5 --workers 2 --redis redis://localhost:6379 --name survey
    """
    options = dict(locals())
    del options["json_logs"], options["metrics"]
    interrupt_on_sigterm()

    from crawler.blocking import blocking
    from crawler.fleet.launch import launch
    from crawler.fleet.request import make_request
    from crawler.fleet.status import resting_status
    from crawler.monitoring.watching import watching
    from crawler.monitoring.wording import outcomes

    with command_logs(json_logs):
        options.update(params=parse_params(params), start=start or None)
        request = make_request(**options)
        with watching(progress=True, json_logs=json_logs, metrics=metrics) as report:
            manifest = blocking(launch, "crawl")(request, report)
    status = resting_status(manifest)
    print(f"{status.stop.message if status.stop else ''} ({outcomes(status)})")
    if status.statuses["failed"]:
        print("To ask again for the failed nodes, add --retry-failed to the same command.")
    print(printable(f"Next: faircrawl estimate {shlex.quote(out or request.plan.crawl['out'])}"))
