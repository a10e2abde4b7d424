"""`faircrawl estimate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli.console import make_console, print_json, tell
from crawler.cli.flags import Given, takes
from estimation.analysis.options import Options
from estimation.base.errors import InputError
from estimation.reading.options import CrawlOptions


@takes(Options, CrawlOptions)
def command(
    dumps: Annotated[
        # Not Path, which would turn s3:// into s3:/.
        list[str],
        Argument(
            metavar="DUMP...",
            help="A dump's folder or S3 URI, or another program's crawl. Several must be "
            "independent crawls of one graph.",
        ),
    ],
    given: Given,
    as_json: Annotated[bool, Option("--json", help="Print the whole result as JSON.")] = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a self-contained report.")
    ] = None,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The report's heading, in place of the source.")
    ] = None,
    details: Annotated[
        bool,
        Option(
            "--details",
            help="Also print quantiles, totals, all shares, what the intervals are made of, "
            "the checks and a methods text.",
        ),
    ] = False,
) -> None:
    """Correct a crawl's bias, and say how far to trust the result.

    Needs no Redis, and sends no request to the crawled source.

    \b
    Examples:
      faircrawl estimate dump --report report.html
      faircrawl estimate dump --graph-size 3000 --by country --json
      faircrawl estimate dump --attributes labels.csv --define "adult = age >= 18" --by adult
      faircrawl estimate dump --where "country = 'DE'"
      faircrawl estimate old-crawl.csv --method bfs --fraction 0.1
    """
    if title is not None and report is None:
        raise InputError("--title is the heading of a report. Add --report FILE.html.")
    from estimation.api.estimating import estimate_given, write_report
    from estimation.api.loading import changed

    if report is None:
        result = estimate_given(dumps, changed(given), itemise=details)
    else:
        result = write_report(dumps, report, title=title, **given)
    if as_json:
        print_json(result.to_dict())
    else:
        from crawler.cli.result_view import show_result

        name = dumps[0] if len(dumps) == 1 else f"{len(dumps)} samples"
        show_result(make_console(), result, name, details=details)
    if report is not None:
        tell(f"Wrote the report to {report}.")
