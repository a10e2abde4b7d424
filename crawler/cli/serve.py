"""`faircrawl serve`."""

import gc
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli.console import tell
from crawler.cli.flags import Given, takes
from crawler.server.behavior import Behavior, Faults
from crawler.simulation.lies import Lies
from estimation.base.options import given_for, settle
from estimation.designs import recommended_method
from estimation.model.api import Api
from estimation.reading.options import GraphOptions


@takes(Api, Lies, Faults, GraphOptions)
def command(
    graph: Annotated[Path, Argument(metavar="GRAPH", help="A graph file.")],
    given: Given,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Listen here. 0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, metavar="P", help="0 takes a free one.")] = 8080,
    log: Annotated[
        Path | None, Option(metavar="FILE", help="Append a JSON line for each request.")
    ] = None,
    describe: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Write the source for crawling all that the API offers."),
    ] = None,
) -> None:
    """Serve a graph file over HTTP, to rehearse a crawl.

    Prints its URL on stdout once it is ready, and runs until Ctrl-C.

    \b
    Examples:
      faircrawl serve graph.txt --attributes nodes.csv --largest-component
      faircrawl serve graph.txt --latency 0.2 --page-size 100 --rate 10 --error-rate 0.02
      faircrawl serve graph.txt --page-size 100 --seek --profiles --describe api.toml
    """
    from crawler.graphs.loading import load_graph
    from crawler.server.description import check_source_path, source_of, write_source
    from crawler.server.http import GraphServer, base_url, listen, serve_forever
    from crawler.server.log import open_log

    behavior = settle(Behavior, given)
    if describe:
        check_source_path(describe)
    with ExitStack() as resources:
        # A taken port is reported before a long load, not after it.
        listener = resources.enter_context(listen(host, port))
        loaded = load_graph(graph, **given_for(GraphOptions, given))
        record = resources.enter_context(open_log(log)) if log else None
        server = GraphServer(loaded, behavior, record)
        for note in loaded.notes:
            tell(note)
        tell(f"Serving {loaded.num_nodes:,} nodes and {loaded.num_edges:,} edges. Ctrl-C stops.")
        linked = (loaded.ids[int(index)].as_py() for index in loaded.degrees.nonzero()[0])
        if start := next((node for node in linked if node not in server.api.hidden), None):
            tell(f"A node to start from: {start}")
        if describe:
            write_source(source_of(server.api.model, base_url(listener), behavior.rate), describe)
            method = recommended_method(server.api.model.offers, "undirected", None)[0]
            crawl = ["faircrawl", "crawl", str(describe), f"--start={start or 'ID'}"]
            limits = f"--method {method} --max-requests 3000 --out rehearsal"
            tell(f"To crawl it: {shlex.join(crawl)} {limits}")
        elif given_for(Api, given).keys() - {"page_size"}:
            tell("A crawl of the bare URL uses none of the API's offers. Add --describe api.toml.")
        # Otherwise each full collection walks every id of the graph, and stalls the replies.
        gc.freeze()
        serve_forever(server.handle, listener, lambda: print(base_url(listener), flush=True))
