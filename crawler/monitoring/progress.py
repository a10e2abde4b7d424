"""A progress bar on a terminal or in a notebook, and log lines anywhere else."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import msgspec
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from crawler.fleet.shared.status import CrawlStatus
from crawler.monitoring.notebook import in_notebook, notebook_bar
from crawler.monitoring.wording import one_line, waiting

_FIRST_LINE_SECONDS = 2.0
_LONGEST_LINE_GAP = 60.0
_WAIT_WORTH_TELLING = 2.0

log = logging.getLogger("faircrawl")


@contextmanager
def progress_display(*, allow_bar: bool) -> Iterator[Callable[[CrawlStatus], None]]:
    """Gives a function to call with each new status."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    lines = _ProgressLines()
    if allow_bar and in_notebook():
        with notebook_bar() as show:

            def update_cell(status: CrawlStatus) -> None:
                lines.tell_of_waits(status)
                show(status)

            yield update_cell
        return
    if not (allow_bar and console.is_interactive and not console.is_jupyter):
        yield lines.update
        return
    text = TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold"))
    bar = Progress(BarColumn(16), text, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("starting", total=None)

    def update(status: CrawlStatus) -> None:
        lines.tell_of_waits(status)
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
            log.info(
                "%s", one_line(status), extra={"fields": {"status": msgspec.to_builtins(status)}}
            )

    def tell_of_waits(self, status: CrawlStatus) -> None:
        if self._waiting and not status.wait:
            self._waiting = False
            log.info("The wait is over.")
        elif not self._waiting and status.wait and status.wait.seconds_left >= _WAIT_WORTH_TELLING:
            self._waiting = True
            log.warning("All workers wait %s.", waiting(status.wait))
