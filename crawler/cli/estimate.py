"""`faircrawl estimate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli.console import make_console, print_json, tell
from crawler.cli.reading import Reading, reads_samples
from crawler.cli.weighting import BurnIn, Fraction, GraphSize, Method, Weights, given
from estimation.errors import InputError


@reads_samples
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
    reading: Reading,
    graph_size: GraphSize = None,
    fraction: Fraction = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole result as JSON.")] = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a self-contained report.")
    ] = None,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The report's heading, in place of the source.")
    ] = None,
    details: Annotated[
        bool, Option("--details", help="Also print quantiles, totals, all shares and the checks.")
    ] = False,
    by: Annotated[
        str | None, Option(metavar="ATTRIBUTE", help="Estimate for each of its values as well.")
    ] = None,
    level: Annotated[
        float | None, Option(metavar="P", help="The confidence level of intervals (0.95).")
    ] = None,
    burn_in: BurnIn = None,
    weights: Weights = None,
    anchor: Annotated[
        str | None,
        Option(metavar="ID", help="After --max-depth: the fixed node of the extreme estimator."),
    ] = None,
    method: Method = None,
) -> None:
    """Correct a crawl's bias, and say how far to trust the result.

    Needs no Redis, and sends no request to the crawled source. The options from --layout on are
    for the files of other programs.

    \b
    Examples:
      faircrawl estimate dump --report report.html
      faircrawl estimate dump --graph-size 3000 --by country --json
      faircrawl estimate old-crawl.csv --method bfs --fraction 0.1
    """
    if title is not None and report is None:
        raise InputError("--title is the heading of a report. Add --report FILE.html.")
    options = given(
        graph_size=graph_size,
        fraction=fraction,
        method=method,
        level=level,
        burn_in=burn_in,
        by=by,
        weights=weights,
        anchor=anchor,
    )
    if report is None:
        from estimation.estimator import estimate

        result = estimate(dumps, **options, **reading)
    else:
        from estimation.report import write_report

        result = write_report(dumps, report, title=title, **options, **reading)
    if as_json:
        print_json(result.to_dict())
    else:
        from crawler.cli.result_view import show_result

        name = dumps[0] if len(dumps) == 1 else f"{len(dumps)} samples"
        show_result(make_console(), result, name, details=details)
    if report is not None:
        tell(f"Wrote the report to {report}.")
