"""The graph server as a modelled API, with the source that describes it."""

from contextlib import contextmanager
from dataclasses import dataclass

from crawler.server.behavior import Behavior
from crawler.server.description import source_of
from crawler.server.http import GraphServer, base_url, listen, serve_in_thread


@dataclass
class Modelled:
    source: dict
    """For `crawl`, `check` and `plan_source`."""
    port: int
    log: list
    """An entry for each request, with `route`, `id`, `cursor` and `status`."""
    hidden: frozenset


@contextmanager
def serve_api(graph, api, **faults):
    """Serve what `simulate(graph, api=api, hidden=served.hidden)` models.

    The keywords are the fields of `Faults`, such as `hidden_share`.
    """
    log, behavior = [], Behavior(**api, **faults)
    server, listener = GraphServer(graph, behavior, log.append), listen("127.0.0.1", 0)
    source = source_of(server.api.model, base_url(listener))
    with serve_in_thread(server.handle, listener):
        yield Modelled(source, listener.getsockname()[1], log, server.api.hidden)
