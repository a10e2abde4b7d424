"""The real graph server, on a thread of the test's process."""

import inspect
import socket
import struct
import sys
import time
from contextlib import ExitStack, contextmanager

from aiohttp import web

from crawler.server.behavior import Behavior
from crawler.server.http import GraphServer, base_url, listen, serve_in_thread
from crawler.server.log import LogEntry


def arrival_time(request):
    """When a request reached this machine. A busy server gets to a whole backlog at once."""
    if sys.platform != "linux" or request.transport is None:
        return time.time()
    connection = request.transport.get_extra_info("socket")
    info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 56)
    (milliseconds_since_data,) = struct.unpack_from("I", info, 52)
    return time.time() - milliseconds_since_data / 1000


class Served:
    """`url`, `log` (entries with `time`, `id`, `cursor`, `status`), `hidden` ids and `hook`."""

    def __init__(self, graph, behavior, hook, host):
        self.log = []
        self.hook = hook
        self._server = GraphServer(graph, behavior, self.log.append)
        self.hidden = self._server.api.hidden
        self._host, self.port = host, 0
        self._running = ExitStack()

    @property
    def asked(self):
        """The id of every request for a first page, in order."""
        return [entry.id for entry in self.log if entry.cursor is None]

    def start(self):
        """Listen, on the same port as before if it was stopped."""
        listener = listen(self._host, self.port)
        self.url, self.port = base_url(listener), listener.getsockname()[1]
        self._running.enter_context(serve_in_thread(self._handle, listener))

    def stop(self):
        """Drop every connection and refuse new ones."""
        self._running.close()

    async def _handle(self, request):
        arrived = time.time()
        reply = self.hook(request) if self.hook else None
        if inspect.iscoroutine(reply):
            reply = await reply
        if reply is None:
            return await self._server.handle(request)
        if isinstance(reply, int):
            reply = web.Response(status=reply)
        query = request.query
        self.log.append(LogEntry(arrived, query.get("id"), query.get("cursor"), reply.status))
        return reply


@contextmanager
def serve(graph, *, hook=None, host="127.0.0.1", **behavior):
    """Serve a graph. The keywords are the fields of `Behavior`.

    `hook(request)`, plain or async, runs first on the server's thread. It returns None to let the
    server answer, or a status or an aiohttp response to send instead.
    """
    served = Served(graph, Behavior(**behavior), hook, host)
    served.start()
    try:
        yield served
    finally:
        served.stop()
