"""The HTTP side of the server, in the foreground or on a thread beside other work."""

import asyncio
import errno
import logging
import os
import signal
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager
from random import Random
from threading import Thread

from aiohttp import web
from multidict import CIMultiDict
from yarl import URL

from crawler.event_loop import leave_on, run_fast
from crawler.graphs.graph import Graph
from crawler.server.behavior import Behavior, RateLimit
from crawler.server.log import Log, LogEntry
from crawler.server.routes import PROTOCOL_ROUTE, ModelledApi, answer, refusal
from estimation.base.errors import InputError

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]

_JSON = CIMultiDict({"Content-Type": "application/json"})
_USAGE = "Ask for GET /neighbors?id=ID[&cursor=C], or for a route that --describe writes down."
_LONGEST_URL = 65_536
_BACKLOG = 4096
"""A fleet opens all its connections at once, and each one that overflows waits a second."""


class GraphServer:
    """Answers requests for one graph."""

    def __init__(self, graph: Graph, behavior: Behavior, log: Log | None = None) -> None:
        self.api = ModelledApi(graph, behavior)
        self._behavior = behavior
        self._log = log
        self._limit = None if behavior.rate is None else RateLimit(behavior.rate)
        self._random = Random(behavior.seed)

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        behavior, headers, url = self._behavior, _JSON, request.rel_url
        route = self.api.routes.get(url.raw_path)
        if not route:
            status, body = refusal(404, _USAGE)
        elif request.method not in ("GET", "HEAD"):
            status, body = refusal(405, _USAGE)
            headers = CIMultiDict(_JSON, Allow="GET, HEAD")
        elif url.raw_path == PROTOCOL_ROUTE and "id" not in url.query:
            status, body = refusal(400, _USAGE)
        elif self._limit and (wait := self._limit.wait(time.monotonic())):
            status, body = refusal(429, "Too many requests.")
            headers = CIMultiDict({**_JSON, "Retry-After": str(wait)})
        elif behavior.error_rate and self._random.random() < behavior.error_rate:
            status, body = refusal(self._random.choice((500, 502, 503)), "Try again.")
        else:
            self.api.requests += 1
            status, body = answer(route, url.query)
        if self._log:
            self._log(self._log_entry(url, status))
        if behavior.latency or behavior.jitter:
            await asyncio.sleep(behavior.latency + behavior.jitter * self._random.random())
        return web.Response(status=status, body=body, headers=headers)

    def _log_entry(self, url: URL, status: int) -> LogEntry:
        path, query = url.raw_path, url.query
        if path == PROTOCOL_ROUTE or path not in self.api.routes:
            return LogEntry(time.time(), query.get("id"), query.get("cursor"), status)
        ids, page = ",".join(query.getall("id", ())), query.get("page", query.get("cursor"))
        return LogEntry(time.time(), ids or None, page, status, path)


def listen(host: str, port: int) -> socket.socket:
    """Take the address. Port 0 takes a free one."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except (socket.gaierror, UnicodeError) as error:
        raise InputError(f"{host!r} is not an address. Give --host one like 127.0.0.1.") from error
    except OSError as error:
        if error.errno == errno.EADDRNOTAVAIL:
            remedy = "Give --host an address of this machine."
        else:
            remedy = "Choose another --port; 0 takes a free one."
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot listen on {host}:{port}: {cause}. {remedy}") from error


def base_url(listener: socket.socket) -> str:
    """The URL under which this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def _accepting(handler: Handler, listener: socket.socket) -> AsyncIterator[None]:
    """Answer requests inside the block. At its end, drop every connection and the listener."""
    # aiohttp logs a traceback for each malformed request, which is the client's fault.
    quiet = logging.Logger(__name__)
    quiet.addFilter(lambda record: not record.exc_info or not hasattr(record.exc_info[1], "code"))
    server = web.Server(handler, access_log=None, logger=quiet, max_line_size=_LONGEST_URL)
    runner = web.ServerRunner(server, shutdown_timeout=0.05)
    await runner.setup()
    try:
        await web.SockSite(runner, listener, backlog=_BACKLOG).start()
        yield
    finally:
        await runner.cleanup()


def serve_forever(handler: Handler, listener: socket.socket, ready: Callable[[], None]) -> None:
    """Return on SIGTERM. Ctrl-C raises KeyboardInterrupt, as anywhere else."""

    async def serve() -> None:
        ended = leave_on(signal.SIGTERM)
        async with _accepting(handler, listener):
            ready()
            await ended.wait()

    run_fast(serve())


@contextmanager
def serve_in_thread(handler: Handler, listener: socket.socket) -> Iterator[None]:
    """Answer requests inside the block. A thread, unlike a process, cannot be left behind."""
    started: Future[Callable[[], object]] = Future()

    async def serve() -> None:
        ended, loop = asyncio.Event(), asyncio.get_running_loop()
        try:
            async with _accepting(handler, listener):
                started.set_result(lambda: loop.call_soon_threadsafe(ended.set))
                await ended.wait()
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    thread = Thread(target=run_fast, args=[serve()], name="graph server", daemon=True)
    thread.start()
    stop = started.result()
    try:
        yield
    finally:
        stop()
        thread.join()
