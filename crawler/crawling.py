"""Crawl a live source from Python."""

import asyncio
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crawler.blocking import blocking
from crawler.fleet.launch import launch
from crawler.fleet.request import make_request
from crawler.monitoring.watching import watching
from crawler.samplers.settings import Start
from estimation.dump.reader import read_dump
from estimation.sample import Sample


async def crawl_async(
    source: str | Path | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    method: str | None = None,
    budget: int | None = None,
    start: Start = None,
    seed: int | None = None,
    walkers: int | None = None,
    max_depth: int | None = None,
    calibrate: int | None = None,
    burn_probability: float | None = None,
    names: int | None = None,
    graph_size: int | None = None,
    retry_failed: bool = False,
    workers: int | None = None,
    concurrency: int | None = None,
    rate: float | None = None,
    max_in_flight: int | None = None,
    redis: str | None = None,
    name: str | None = None,
    lease: float | None = None,
    patience: float | None = None,
    params: Mapping[str, str] | None = None,
    contact: str | None = None,
    timeout: float | None = None,
    retries: int | None = None,
    max_neighbors: int | None = None,
    links: str | None = None,
    progress: bool = True,
    metrics: str | int | None = None,
    **reading: Any,
) -> Sample:
    """Crawl with a fleet of worker processes, write the dump, and return its sample.

    `crawl` blocks, also in a notebook, and `crawl_async` is awaited. Calling again resumes the
    crawl, or extends it to a higher `budget` or `calibrate`. Interrupting or cancelling saves it.

    The keywords are the options of `faircrawl crawl`; `--help` and docs/crawling.md explain each.
    One that is left out comes from the source's TOML file, or else has its default.

    Args:
        source: A base URL, a TOML file or its content, a preset, an installed backend, or a graph
            file.
        out: The dump's folder, or an S3 URI.
        method: `bfs`, `dfs`, `ff`, `snowball`, `rw`, `nbrw` or `mhrw`.
        budget: Distinct nodes to ask for. It may be left out if `max_depth` is given.
        start: One start node or several.
        progress: Show progress and notes on stderr. If false, notes go to the logger `faircrawl`.
        **reading: For a graph file, the keywords of `load_graph`.

    Raises:
        InputError: An option, the source or a start node is wrong, or `out` holds something else.
        CrawlError: The crawl stopped early. Its dump is intact.
    """
    options = dict(locals())
    del options["progress"], options["metrics"]
    request = make_request(**options)
    with watching(progress=progress, json_logs=False, metrics=metrics) as report:
        await launch(request, report)
    return await asyncio.to_thread(read_dump, request.store.location)


crawl = blocking(crawl_async, "crawl")
