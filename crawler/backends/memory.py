"""A graph file as a source: each worker holds the graph in memory."""

import asyncio
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from crawler.backends.base import Answer, Gate, SourceError, SourcePlan
from crawler.graphs.graph import Graph
from estimation.base.errors import InputError
from estimation.model.manifest import Source


class GraphBackend:
    """Answers from a graph in memory. Each node counts as one request."""

    def __init__(self, graph: Graph, gate: Gate, max_neighbors: int | None = None) -> None:
        self.graph = graph
        self._gate = gate
        self._max_neighbors = max_neighbors

    async def fetch(self, node: str) -> Answer:
        graph = self.graph
        async with self._gate.request():
            index = graph.index_of(node)
        if index is None:
            return Answer(status="missing")
        row = graph.targets[graph.offsets[index] : graph.offsets[index + 1]]
        if self._max_neighbors is not None and len(row) > self._max_neighbors:
            return Answer(status="too-large")
        attributes = {name: column[index].as_py() for name, column in graph.attributes.items()}
        return Answer(
            neighbors=graph.ids.take(row).to_pylist(),
            attributes=msgspec.to_builtins(attributes, enc_hook=str),
        )


def plan_graph(path: Path, options: Mapping[str, Any], max_neighbors: int | None) -> SourcePlan:
    """Return the plan for a graph file.

    The files are known by their content, so a crawl resumes after a move, but not an edit.
    """
    given = dict(options)
    files = {"path": path}
    if isinstance(given.get("attributes"), str | Path):
        files["attributes"] = Path(given.pop("attributes")).expanduser()
    try:
        plain = msgspec.json.decode(msgspec.json.encode(given))
    except TypeError as error:
        raise InputError(
            f"Workers read the graph themselves, so its options must be plain values: {error}."
        ) from None
    definition = {
        "kind": "graph",
        "sha256": {role: _digest(file) for role, file in files.items()},
        "options": plain,
        "max_neighbors": max_neighbors,
    }
    return SourcePlan(
        source=Source(name=path.name, definition=definition),
        access={"files": {role: str(file.absolute()) for role, file in files.items()}},
    )


async def open_graph(plan: SourcePlan, gate: Gate) -> GraphBackend:
    # In a thread, so that the worker keeps its leases while a large file loads.
    graph = await asyncio.to_thread(_load, plan)
    return GraphBackend(graph, gate, plan.source.definition["max_neighbors"])


def _load(plan: SourcePlan) -> Graph:
    from crawler.graphs.loading import load_graph

    definition, files = plan.source.definition, plan.access["files"]
    for role, file in files.items():
        if _digest(Path(file)) != definition["sha256"][role]:
            raise SourceError(f"{file} is not the file that the crawl began with. Put it back.")
    return load_graph(**files, **definition["options"])


def _digest(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file, so workers cannot each read it.")
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
