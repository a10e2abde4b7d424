"""Turn on the displays that the user chose."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from crawler.fleet.shared.status import CrawlStatus
from crawler.monitoring.logs import logging_to_stderr
from crawler.monitoring.progress import progress_display


@contextmanager
def watching(
    *, progress: bool, json_logs: bool, metrics: str | int | None
) -> Iterator[Callable[[CrawlStatus], None]]:
    """Gives one function that passes a status to all of them."""
    with ExitStack() as stack:
        displays = []
        if metrics is not None:
            from crawler.monitoring.metrics import serve_metrics

            displays.append(stack.enter_context(serve_metrics(str(metrics))))
        if progress:
            stack.enter_context(logging_to_stderr(as_json=json_logs))
            displays.append(stack.enter_context(progress_display(allow_bar=not json_logs)))

        def report(status: CrawlStatus) -> None:
            for display in displays:
                display(status)

        yield report
