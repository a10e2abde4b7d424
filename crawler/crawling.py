"""Crawl a live source from Python."""

import asyncio
import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from crawler.event_loop import blocking
from crawler.fleet.launcher.launch import launch
from crawler.fleet.launcher.planning import CRAWL_OPTIONS, plan_crawl
from crawler.fleet.shared.status import resting_status
from crawler.monitoring.watching import watching
from crawler.options import WatchOptions
from estimation.api.sample import Sample, as_sample
from estimation.base.public import public
from estimation.dump.reader import read_dump
from estimation.model.settings import Start
from estimation.reading.files.options import Column, FilePath


@public(*CRAWL_OPTIONS, WatchOptions)
async def crawl_async(
    source: str | Path | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    method: str | None = None,
    budget: int | None = None,
    max_requests: int | None = None,
    max_time: str | float | timedelta | None = None,
    precision: float | str | None = None,
    precision_of: str | None = None,
    start: Start = None,
    seed: int | None = None,
    walkers: int | None = None,
    max_depth: int | None = None,
    calibrate: int | None = None,
    burn_probability: float | None = None,
    names: int | None = None,
    graph_size: int | None = None,
    retry_failed: bool = False,
    refetch: str | Iterable[str] | None = None,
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
    largest_component: bool = False,
    directed: bool = False,
    graph_format: str | None = None,
    odd_lines: str | None = None,
    attributes: FilePath | None = None,
    id_column: Column | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    header: bool | None = None,
    skip_lines: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Sample:
    """Crawl with a fleet of worker processes, write the dump, and return its sample.

    `crawl` blocks, also in a notebook, and `crawl_async` is awaited. Calling again resumes the
    crawl, or extends it to a higher `budget`, `max_requests`, `max_time` or `calibrate`, or to a
    finer `precision`. Interrupting or cancelling saves it.

    A keyword that is left out comes from the source's TOML file, or else has its default.

    Args:
        source: A base URL, a TOML file or its content, a preset, an installed backend, or a graph
            file.
        progress: Show progress and notes on stderr. If false, notes go to the logger `faircrawl`.

    Returns:
        The sample, read back from the dump.

    Raises:
        InputError: An option, the source or a start node is wrong, or `out` holds something else.
        CrawlError: The crawl stopped early. Its dump is intact.

    Example:
        >>> faircrawl.crawl("graph.txt", method="nbrw", budget=300, out="walk", progress=False)
        <Sample: nbrw, 300 nodes>
    """
    planned = plan_crawl(**locals())
    with watching(progress=progress, json_logs=False, metrics=metrics) as report:
        report(resting_status(await launch(planned, report)))
    return as_sample(await asyncio.to_thread(read_dump, planned.store.location))


crawl = public()(blocking(crawl_async, "crawl"))
