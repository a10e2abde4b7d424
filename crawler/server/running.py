"""Run a server: in the foreground until a signal, or on a thread beside other work."""

import asyncio
import signal
import socket
import sys
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread

from crawler.server.http import Handler, accepting


def _run(work: Coroutine[None, None, None]) -> None:
    if sys.platform == "win32":
        asyncio.run(work)
    else:
        import uvloop

        uvloop.run(work)


def serve_forever(handler: Handler, listener: socket.socket, ready: Callable[[], None]) -> None:
    """Return on SIGTERM. Ctrl-C raises KeyboardInterrupt, as anywhere else."""

    async def serve() -> None:
        ended = asyncio.Event()
        if sys.platform != "win32":
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, ended.set)
        async with accepting(handler, listener):
            ready()
            await ended.wait()

    _run(serve())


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

    thread = Thread(target=_run, args=[serve()], name="graph server", daemon=True)
    thread.start()
    stop = started.result()
    try:
        yield
    finally:
        stop()
        thread.join()
