"""Serve the latest status as Prometheus metrics."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from crawler.fleet.shared.status import CrawlStatus
from estimation.base.errors import InputError


class _Latest(Collector):
    status: CrawlStatus | None = None

    def update(self, status: CrawlStatus) -> None:
        self.status = status

    def collect(self) -> Iterator[Metric]:
        if (status := self.status) is None:
            return
        crawl = [status.name or ""]
        nodes = GaugeMetricFamily("faircrawl_nodes", "Nodes sampled.", labels=["crawl", "status"])
        for outcome, count in status.statuses.items():
            nodes.add_metric([*crawl, outcome], count)
        yield nodes
        wait = status.wait.seconds_left if status.wait else 0
        for kind, name, meaning, value in (
            (GaugeMetricFamily, "budget", "Nodes to ask for.", status.budget),
            (GaugeMetricFamily, "max_requests", "The limit on requests.", status.max_requests),
            (GaugeMetricFamily, "max_seconds", "The limit on running time.", status.max_time),
            (GaugeMetricFamily, "seconds_left", "Until the first limit.", status.seconds_left),
            (GaugeMetricFamily, "workers", "Live workers.", len(status.workers)),
            (GaugeMetricFamily, "wait_seconds", "What is left of a pause of the fleet.", wait),
            (CounterMetricFamily, "requests", "Requests sent.", status.requests),
            (CounterMetricFamily, "errors", "Requests that failed.", status.errors),
            (CounterMetricFamily, "pauses", "Pauses of the fleet.", status.pauses),
            (CounterMetricFamily, "paused_seconds", "Time in pauses.", status.paused_seconds),
            (CounterMetricFamily, "running_seconds", "Time of all runs.", status.seconds),
        ):
            if value is not None:
                family = kind(f"faircrawl_{name}", meaning, labels=["crawl"])
                family.add_metric(crawl, value)
                yield family


@contextmanager
def serve_metrics(address: str) -> Iterator[Callable[[CrawlStatus], None]]:
    """Listen on `[HOST:]PORT`, on loopback by default. Gives a function for each new status."""
    host, _, port = address.rpartition(":")
    registry, latest = CollectorRegistry(), _Latest()
    registry.register(latest)
    try:
        server, _thread = start_http_server(int(port), host.strip("[]") or "127.0.0.1", registry)
    except (ValueError, OverflowError, OSError) as error:
        raise InputError(
            f"Cannot serve metrics on {address!r} ({error}). Give a free PORT or HOST:PORT."
        ) from None
    try:
        yield latest.update
    finally:
        server.shutdown()
        server.server_close()
