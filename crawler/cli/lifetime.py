"""How the commands that run for long, `crawl` and `worker`, log and end."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from estimation.base.errors import FaircrawlError


def interrupt_on_sigterm() -> None:
    """Treat SIGTERM as one Ctrl-C however often it comes: `timeout`, for one, sends it twice."""

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)


@contextmanager
def command_logs(as_json: bool) -> Iterator[None]:
    """Log to stderr. With JSON logs, the error that ends the command is one of them."""
    from crawler.monitoring.logs import logging_to_stderr

    with logging_to_stderr(as_json=as_json):
        try:
            yield
        except FaircrawlError as error:
            if not as_json:
                raise
            logging.getLogger("faircrawl").error("%s", error)
            raise typer.Exit(error.exit_code) from None
