"""`faircrawl compare`."""

from typing import Annotated

from typer import Argument, Option

from crawler.cli.console import make_console, print_json
from crawler.cli.flags import Given, only, takes
from estimation.analysis.options import Options
from estimation.reading.options import CrawlOptions


@takes(
    only(
        Options, "define", "where", "by", "level", "graph_size", "exact_size", "burn_in", "weights"
    ),
    only(CrawlOptions, "attributes", "id_column", "method"),
)
def command(
    first: Annotated[
        str, Argument(metavar="DUMP", help="A dump's folder or S3 URI, or another program's crawl.")
    ],
    second: Annotated[
        str, Argument(metavar="DUMP", help="A later crawl, or one of another graph.")
    ],
    given: Given,
    as_json: Annotated[bool, Option("--json", help="Print the whole comparison as JSON.")] = False,
    details: Annotated[bool, Option("--details", help="Print all shares and groups.")] = False,
) -> None:
    """Say how a second crawl differs from a first, with an interval for each difference.

    The options hold for both crawls.

    \b
    Examples:
      faircrawl compare march june
      faircrawl compare march june --where "country = 'DE'" --json
    """
    from estimation.api.comparing import compare

    comparison = compare(first, second, **given)
    if as_json:
        print_json(comparison.to_dict())
    else:
        from crawler.cli.result_view import show_comparison

        show_comparison(make_console(), comparison, [first, second], details=details)
