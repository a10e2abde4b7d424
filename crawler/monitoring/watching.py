"""Show progress: as a bar on a terminal or in a notebook, and as log lines anywhere else."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from html import escape

import msgspec
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from crawler.fleet.shared.status import CrawlStatus
from crawler.monitoring.logs import logging_to_stderr
from crawler.monitoring.wording import one_line, waiting

Display = Callable[[CrawlStatus], None]

_FIRST_LINE_SECONDS = 2.0
_LONGEST_LINE_GAP = 60.0
_WAIT_WORTH_TELLING = 2.0
_UPDATE_SECONDS = 0.5

log = logging.getLogger("faircrawl")


@contextmanager
def watching(*, progress: bool, json_logs: bool, metrics: str | int | None) -> Iterator[Display]:
    """Turn on the displays that the user chose, and yield a function that updates them all."""
    with ExitStack() as stack:
        displays: list[Display] = []
        if metrics is not None:
            from crawler.monitoring.metrics import serve_metrics

            displays.append(stack.enter_context(serve_metrics(str(metrics))))
        if progress:
            stack.enter_context(logging_to_stderr(as_json=json_logs))
            lines, bar = _ProgressLines(), None if json_logs else _progress_bar()
            displays += [lines.tell_of_waits, stack.enter_context(bar)] if bar else [lines.update]

        def report(status: CrawlStatus) -> None:
            for display in displays:
                display(status)

        yield report


def _progress_bar() -> AbstractContextManager[Display] | None:
    if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython() is not None:
        return _notebook_bar()
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    return _terminal_bar(console) if console.is_interactive and not console.is_jupyter else None


@contextmanager
def _terminal_bar(console: Console) -> Iterator[Display]:
    text = TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold"))
    bar = Progress(BarColumn(16), text, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("starting", total=None)

    def update(status: CrawlStatus) -> None:
        done = status.share_done
        total = None if done is None else 1
        bar.update(task, total=total, completed=done, description=one_line(status))

    with bar:
        yield update


class _ProgressLines:
    """Frequent at first and then once a minute, so that a week's log stays readable."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next_line = self._began + _FIRST_LINE_SECONDS
        self._waiting = False

    def update(self, status: CrawlStatus) -> None:
        self.tell_of_waits(status)
        if (now := time.monotonic()) >= self._next_line and not status.stop:
            gap = max((now - self._began) / 2, _FIRST_LINE_SECONDS)
            self._next_line = now + min(gap, _LONGEST_LINE_GAP)
            fields = {"status": msgspec.to_builtins(status)}
            log.info("%s", one_line(status), extra={"fields": fields})

    def tell_of_waits(self, status: CrawlStatus) -> None:
        if self._waiting and not status.wait:
            self._waiting = False
            log.info("The wait is over.")
        elif not self._waiting and status.wait and status.wait.seconds_left >= _WAIT_WORTH_TELLING:
            self._waiting = True
            log.warning("All workers wait %s.", waiting(status.wait))


@contextmanager
def _notebook_bar() -> Iterator[Display]:
    """Show a bar of plain HTML, which needs no widgets. The last status stays in the cell."""
    display = sys.modules["IPython.display"].display
    handle = display(_bundle("starting", None), raw=True, display_id=True)
    shown_at, latest = 0.0, _bundle("not started", 0)

    def show(status: CrawlStatus) -> None:
        nonlocal shown_at, latest
        latest = _bundle(one_line(status), 1 if status.state == "finished" else status.share_done)
        if time.monotonic() - shown_at >= _UPDATE_SECONDS:
            shown_at = time.monotonic()
            handle.update(latest, raw=True)

    try:
        yield show
    finally:
        handle.update(latest, raw=True)


def _bundle(line: str, done: float | None) -> dict[str, str]:
    value = "" if done is None else f' value="{done:.4f}"'
    return {"text/plain": line, "text/html": f'<progress max="1"{value}></progress> {escape(line)}'}
