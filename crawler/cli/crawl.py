"""`faircrawl crawl`"""

import shlex

from crawler.cli.flags import Given, SourceArgument, takes
from crawler.cli.lifetime import command_logs, interrupt_on_sigterm
from crawler.options import DumpOptions, FleetOptions, SourceOptions, WatchOptions
from estimation.base.display import printable
from estimation.base.options import settle
from estimation.designs.settings import SETTINGS
from estimation.reading.options import GraphOptions


@takes(*SETTINGS, DumpOptions, SourceOptions, FleetOptions, WatchOptions, GraphOptions)
def command(source: SourceArgument, given: Given) -> None:
    """Crawl a source, and write the sample as Parquet.

    The same command resumes a crawl that was stopped, and extends a finished one to a higher
    --budget, --max-requests, --max-time or --calibrate, or to a finer --precision. Without
    --redis, a private Redis starts and stops by itself.

    \b
    Examples:
      faircrawl crawl http://127.0.0.1:8080 --start 1 --method nbrw --budget 2000 --out walk
      faircrawl crawl my-api.toml --start alice --method skim --max-requests 3000 --out short
      faircrawl crawl my-api.toml --start alice --method skim --precision 5% --out precise
      faircrawl crawl graph.txt --method bfs --budget 800 --calibrate 200 --out bfs
      faircrawl crawl my-api.toml --start alice --method nbrw --budget 50000 --out survey \\
          --rate 5 --workers 2 --redis redis://localhost:6379 --name survey
    """
    interrupt_on_sigterm()

    from crawler.event_loop import blocking
    from crawler.fleet.launcher.launch import launch
    from crawler.fleet.launcher.planning import plan_crawl
    from crawler.fleet.shared.status import resting_status
    from crawler.monitoring.watching import watching
    from crawler.monitoring.wording import outcomes, requests_done, time_done

    shown = settle(WatchOptions, given)
    with command_logs(shown.json_logs):
        planned = plan_crawl(source, **given)
        with watching(progress=True, json_logs=shown.json_logs, metrics=shown.metrics) as report:
            manifest = blocking(launch, "crawl")(planned, report)
    status = resting_status(manifest)
    print(f"{status.stop.message if status.stop else ''} ({outcomes(status)})")
    if status.requests is not None:
        print(f"It took {requests_done(status)} and {time_done(status)}.")
    if status.statuses["failed"]:
        print("To ask again for the failed nodes, add --retry-failed to the same command.")
    print(printable(f"Next: faircrawl estimate {shlex.quote(planned.dump.out)}"))
