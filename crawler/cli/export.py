"""`faircrawl export`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli.console import tell
from crawler.cli.flags import Given, takes
from estimation.analysis.options import Questions
from estimation.base.errors import InputError
from estimation.base.options import declared
from estimation.reading.options import CrawlOptions

_COLUMNS = (
    "Keep only these attributes. For another program's file that has no header: the names of its "
    "columns."
)
_READING = [
    replace(option, help=_COLUMNS) if name == "columns" else option
    for name, option in declared(CrawlOptions).items()
]


@takes(Questions, _READING)
def command(
    dump: Annotated[
        str, Argument(metavar="DUMP", help="A dump's folder or S3 URI, or another program's crawl.")
    ],
    file: Annotated[Path, Argument(metavar="FILE", help="Its ending chooses the format.")],
    given: Given,
    edges: Annotated[
        bool, Option("--edges", help="Fill a .csv, .tsv or .parquet with edges, not nodes.")
    ] = False,
    traversal_only: Annotated[
        bool, Option("--traversal-only", help="Leave out the nodes of a calibration walk.")
    ] = False,
    replicates: Annotated[
        bool, Option("--replicates", help="Add replicate weights, and FILE.R for R's survey.")
    ] = False,
    pseudonymize: Annotated[
        bool, Option("--pseudonymize", help="Replace every id, in lists too, by a keyed hash.")
    ] = False,
    key_file: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The key of --pseudonymize. Default: FAIRCRAWL_PSEUDONYM_KEY, or a random one.",
        ),
    ] = None,
    keep: Annotated[
        str | None,
        Option(
            metavar="A,B,...", help="Keep only these attributes, where --columns names a file's."
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a sample for Gephi, R or pandas, or to share it.

    \b
      .graphml .gexf         the subgraph of fetched nodes, with attributes and weights
      .txt .edges .edgelist  its edges alone
      .csv .tsv .parquet     the node table, with the weights that correct the bias
      no ending              a folder with a whole dump, which can be estimated again
    Add .gz to compress a text format.

    \b
    Examples:
      faircrawl export dump sample.gexf
      faircrawl export dump weighted.csv --graph-size 3000
      faircrawl export dump edges.csv --edges --traversal-only
      faircrawl export dump survey.csv --replicates
      faircrawl export dump shared --pseudonymize --columns age,country
    """
    from estimation.api.exporting import Export, export

    if os.path.exists(file) and os.path.exists(dump) and file.samefile(dump):
        raise InputError(f"{file} is the crawl that is being read. Write to another file.")
    wanted = Export(
        edges=edges,
        traversal_only=traversal_only,
        replicates=replicates,
        pseudonymize=pseudonymize,
        key_file=key_file,
        keep=keep,
        force=force,
    )
    for line in export(dump, file, wanted, given):
        tell(line)
