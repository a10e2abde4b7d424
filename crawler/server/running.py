"""Run a server: in the foreground until a signal, or on a thread beside other work."""

import asyncio
import signal
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread

from crawler.event_loop import leave_on, run_fast
from crawler.server.http import Handler, accepting


def serve_forever(handler: Handler, listener: socket.socket, ready: Callable[[], None]) -> None:
    """Return on SIGTERM. Ctrl-C raises KeyboardInterrupt, as anywhere else."""

    async def serve() -> None:
        ended = leave_on(signal.SIGTERM)
        async with accepting(handler, listener):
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
            async with accepting(handler, listener):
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
