"""The memory of a long, live skim walk on the directed follower model, and of its estimate.

python benchmarks/skim_live.py [--requests 300000] [--nodes 1000000]

The API has pages of 100, seek and profiles. Prints a Markdown table. Linux only.
"""

import argparse
import resource
import tempfile
from pathlib import Path

from scale_meters import watch
from speed_rig import FAIRCRAWL, positive, print_machine, print_table

from crawler.server.behavior import Behavior
from crawler.server.description import source_of, write_source
from crawler.server.http import GraphServer, base_url, listen, serve_in_thread
from faircrawl.models import follower_graph

MB = 1e6


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--requests", type=positive, default=300_000)
    parser.add_argument("--nodes", type=positive, default=1_000_000)
    options = parser.parse_args()
    print_machine()
    graph = follower_graph(options.nodes, directed=True)
    logged = []
    behavior = Behavior(page_size=100, seek=True, profiles=True)
    server = GraphServer(graph, behavior, lambda entry: logged.append(entry.status))
    listener = listen("127.0.0.1", 0)
    with tempfile.TemporaryDirectory() as folder, serve_in_thread(server.handle, listener):
        source, dump = Path(folder, "api.toml"), Path(folder, "dump")
        write_source(source_of(server.api.model, base_url(listener)), source)
        words = f"--method skim --start 0 --max-requests {options.requests} --workers 2".split()
        crawling = watch([*FAIRCRAWL, "crawl", str(source), *words, "--out", str(dump)])
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        estimating = watch([*FAIRCRAWL, "estimate", str(dump)])
        size = sum(path.stat().st_size for path in dump.rglob("*.parquet"))
    figures = {
        "Requests in the server's log": f"{len(logged):,}",
        "CPU of the fleet for a request": f"{cpu / len(logged) * 1e3:.1f} ms",
        "Peak of the leader": f"{crawling.child_peaks[0] / MB:,.0f} MB",
        "Peak of the `crawl` command": f"{crawling.peak / MB:,.0f} MB",
        "The dump": f"{size / MB:,.0f} MB",
        "Peak of `estimate`": f"{estimating.peak / MB:,.0f} MB",
    }
    print_table(["Live skim walk", ""], map(list, figures.items()))
    print(crawling.output, estimating.output, f"True mean degree: {graph.degrees.mean():.2f}")


if __name__ == "__main__":
    main()
