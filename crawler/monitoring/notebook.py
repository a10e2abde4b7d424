"""A progress bar in a notebook's cell. It is plain HTML, so it needs no widgets."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape

from crawler.fleet.shared.status import CrawlStatus
from crawler.monitoring.wording import one_line

_UPDATE_SECONDS = 0.5


def in_notebook() -> bool:
    return "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython() is not None


@contextmanager
def notebook_bar() -> Iterator[Callable[[CrawlStatus], None]]:
    """Gives a function to call with each new status. The last one stays in the cell."""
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
