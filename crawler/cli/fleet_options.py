"""Options and behaviour that `crawl`, `worker` and `status` share."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from estimation.errors import FaircrawlError

RedisUrl = Annotated[
    str | None,
    typer.Option(
        "--redis",
        metavar="URL",
        envvar="FAIRCRAWL_REDIS",
        help="The Redis that the fleet shares: redis://, rediss:// or unix://.",
    ),
]
Name = Annotated[
    str | None, typer.Option("--name", metavar="NAME", help="The crawl's name in Redis.")
]
JsonLogs = Annotated[bool, typer.Option("--json-logs", help="Write log lines as JSON objects.")]
Metrics = Annotated[
    str | None,
    typer.Option("--metrics", metavar="[HOST:]PORT", help="Serve Prometheus metrics there."),
]


def interrupt_on_sigterm() -> None:
    """Treat it as one Ctrl-C however often it comes: `timeout`, for one, sends it twice."""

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
