"""`faircrawl export`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli.console import tell
from crawler.cli.reading import Reading, reads_samples
from crawler.cli.weighting import BurnIn, Fraction, GraphSize, Method, Weights, given
from estimation.errors import InputError


@reads_samples
def command(
    dump: Annotated[
        str, Argument(metavar="DUMP", help="A dump's folder or S3 URI, or another program's crawl.")
    ],
    file: Annotated[Path, Argument(metavar="FILE", help="Its ending chooses the format.")],
    reading: Reading,
    edges: Annotated[
        bool, Option("--edges", help="Fill a .csv, .tsv or .parquet with edges, not nodes.")
    ] = False,
    traversal_only: Annotated[
        bool, Option("--traversal-only", help="Leave out the nodes of a calibration walk.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace FILE if it exists.")] = False,
    graph_size: GraphSize = None,
    fraction: Fraction = None,
    burn_in: BurnIn = None,
    weights: Weights = None,
    method: Method = None,
) -> None:
    """Write a sample for Gephi, R or pandas.

    \b
      .graphml .gexf         the subgraph of fetched nodes, with attributes and weights
      .txt .edges .edgelist  its edges alone
      .csv .tsv .parquet     the node table, with the weights that correct the bias
    Add .gz to compress a text format.

    \b
    Examples:
      faircrawl export dump sample.gexf
      faircrawl export dump weighted.csv --graph-size 3000
      faircrawl export dump edges.csv --edges --traversal-only
    """
    from estimation.estimator import estimate
    from estimation.export.files import plan_export, write_export
    from estimation.export.objects import without_calibration
    from estimation.readers import read_sample

    destination = plan_export(file, edges=edges)
    if os.path.exists(file) and os.path.exists(dump) and file.samefile(dump):
        raise InputError(f"{file} is the crawl that is being read. Write to another file.")
    sample = read_sample(dump, method=method, **reading)
    if traversal_only:
        sample = without_calibration(sample)
    options = given(graph_size=graph_size, fraction=fraction, burn_in=burn_in, weights=weights)
    # Weights are numbers too, so they do not leave without their verdict.
    result = None if destination.edges_only else estimate(sample, **options)
    held, *notes = write_export(sample, destination, force=force, **options)
    for note in (*sample.notes, f"Wrote {held} to {file}.", *notes):
        tell(note)
    if result:
        tell(f"Verdict on the weights: {result.verdict}.")
        for reason in (*result.reasons, *result.warnings):
            tell(f"  {reason}")
