"""Loopback APIs for the backends' tests, and ways to ask them without a fleet."""

import asyncio
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import fmean

import networkx as nx
from aiohttp import web

from crawler.backends.local_gate import LocalGate
from crawler.backends.sources import open_backend, plan_source, resolve_start
from crawler.server.http import base_url, listen, serve_in_thread


class RecordingGate(LocalGate):
    """Notes pauses instead of sitting through them."""

    def __init__(self):
        super().__init__()
        self.waits = []

    async def pause(self, seconds, reason):
        self.waits.append(seconds)


@dataclass
class Api:
    url: str
    requests: list = field(default_factory=list)
    bodies: list = field(default_factory=list)

    @property
    def paths(self):
        return [request.raw_path for request in self.requests]


def reply(body=None, status=200, **headers):
    names = {name.replace("_", "-"): str(value) for name, value in headers.items()}
    return web.json_response(body, status=status, headers=names)


@contextmanager
def api(handler):
    """Serve `handler(request)`, plain or async. It returns a response or a JSON value."""

    async def handle(request):
        served.requests.append(request)
        served.bodies.append(await request.read())
        answer = handler(request)
        if asyncio.iscoroutine(answer):
            answer = await answer
        return answer if isinstance(answer, web.StreamResponse) else reply(answer)

    listener = listen("127.0.0.1", 0)
    served = Api(base_url(listener))
    with serve_in_thread(handle, listener):
        yield served


def scripted(*replies):
    """An API that gives these replies in turn, and the last one for ever after."""
    waiting = list(replies)

    def handler(request):
        answer = waiting.pop(0) if len(waiting) > 1 else waiting[0]
        if isinstance(answer, web.Response):
            return web.Response(status=answer.status, headers=answer.headers, body=answer.body)
        return answer(request) if callable(answer) else answer

    return api(handler)


def source_for(served, *, limits=None, request=None, **keys):
    """A source with one list at /ID, which retries without delay."""
    return {
        "url": served.url,
        "neighbors": {"path": "/{id}", "items": "items", **(request or {})},
        "limits": {"backoff": 0.001, "retries": 2, **(limits or {})},
        **keys,
    }


def with_backend(source, work, *, gate=None, budget=0, **options):
    async def run():
        plan = plan_source(source, **options)
        opened = open_backend(plan, gate or RecordingGate(), concurrency=8, budget=budget)
        async with opened as backend:
            return await work(backend)

    return asyncio.run(run())


def fetch(source, node="a", **options):
    return with_backend(source, lambda backend: backend.fetch(node), **options)


def fetch_all(source, nodes, **options):
    async def work(backend):
        return {node: await backend.fetch(node) for node in nodes}

    return with_backend(source, work, **options)


def resolve(source, given, **options):
    return with_backend(source, lambda backend: resolve_start(backend, given), **options)


def listed(answer):
    assert answer.status == "ok"
    return sorted(answer.neighbors)


def friendships(links=3, nodes=600):
    """Neighbour lists by id, of a graph whose first node, `u0`, is a hub."""
    graph = nx.barabasi_albert_graph(nodes, links, seed=1)
    return {f"u{node}": [f"u{other}" for other in graph[node]] for node in graph}


def explore(source, start="u0", **options):
    """The answer of every node that can be reached, one request after another."""

    async def work(backend):
        answers, waiting = {}, [start]
        while waiting:
            if (node := waiting.pop()) not in answers:
                answers[node] = await backend.fetch(node)
                waiting += sorted(answers[node].neighbors)
        return answers

    return with_backend(source, work, **options)


def mean_degree(answers):
    return fmean(len(each.neighbors) for each in answers.values() if each.status == "ok")
