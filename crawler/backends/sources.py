"""Turn what a user calls SOURCE into a plan, and a plan into an open backend."""

import os
import re
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from crawler.backends.base import Backend, Gate, SourceError, SourcePlan
from crawler.backends.http.api import ApiBackend
from crawler.backends.http.config import is_url, load_table, merge, plan_api, presets, spec_of
from crawler.backends.http.params import fill_params
from crawler.backends.http.protocol import PROTOCOL, ProtocolBackend
from crawler.backends.http.schema import SourceFile
from crawler.backends.http.transport.requests import RequestTemplate
from crawler.backends.http.validation import check_names, check_spec, naming, to_spec
from crawler.backends.memory import GraphBackend, open_graph, plan_graph
from crawler.backends.notes import Notes
from crawler.backends.plugins import PluginBackend, installed_backends, open_plugin, plan_plugin
from crawler.options import SourceOptions
from estimation.base.errors import InputError
from estimation.base.options import flag_of, given_for, settle, suggest
from estimation.reading.options import GraphOptions

_KEYS_OF_ANY_SOURCE = {"extends", "population", "links", "max_neighbors", "params", "crawl"}


def plan_source(source: str | Path | Mapping[str, Any], **given: Any) -> SourcePlan:
    """Check a source and settle its options, and those of a graph file. This sends no request.

    Raises:
        InputError: The source is unknown or wrong, or a secret that it needs is not set.
    """
    label, table = _table_of(source)
    options, graph_options = settle(SourceOptions, given), given_for(GraphOptions, given)
    params = dict(options.params or {})
    if not graph_options.get("largest_component"):
        graph_options.pop("largest_component", None)
    changes = _given(max_neighbors=options.max_neighbors, links=options.links)
    check_names(changes)
    to_spec(changes)
    if "extends" in table:
        plan = _plan_other(label, merge(table, changes), params, graph_options)
    else:
        _refuse_graph_options(graph_options)
        limits = _given(timeout=options.timeout, retries=options.retries)
        changes |= _given(contact=options.contact, limits=limits or None)
        with naming(label):
            plan = plan_api(merge(table, changes), params)
        former = []
        for earlier in _earlier_tables(source, table):
            # A file that needs today's preset cannot have made a dump with the earlier one.
            with suppress(InputError):
                former.append(plan_api(merge(earlier, changes), params).source.definition)
        plan = replace(plan, former=tuple(it for it in former if it != plan.source.definition))
    if limit := plan.source.definition.get("max_neighbors"):
        population = (plan.source.population or "All nodes").rstrip(". ")
        plan = replace(
            plan, source=replace(plan.source, population=population, max_neighbors=limit)
        )
    return plan


def describe_api(source: str | Path | Mapping[str, Any]) -> SourceFile:
    """Return a preset or a TOML source as far as it is known without a host, contact or token.

    Raises:
        InputError: The source is wrong, or describes no API.
    """
    label, table = _table_of(source)
    if "extends" in table:
        hint = suggest(str(table["extends"]), presets())
        raise InputError(f"{table['extends']!r} is not a preset or a TOML source of an API. {hint}")
    # A parameter that the user would have to give changes no offer and no cost.
    with naming(label):
        required = {name: "1" for name, value in table.get("params", {}).items() if value == ""}
        check_spec(spec := to_spec(fill_params(table, required)))
    return spec


@asynccontextmanager
async def open_backend(
    plan: SourcePlan, gate: Gate, *, concurrency: int, budget: int = 0, notes: Notes | None = None
) -> AsyncIterator[Backend]:
    """A backend that sends each request through the gate.

    A node's requests go one after another, so `concurrency` calls need as many connections.
    `budget` says how many checks of its answers the crawl can afford.
    """
    kind = plan.source.definition.get("kind")
    if kind == "api":
        spec = spec_of(plan)
        make = ProtocolBackend if ProtocolBackend.suits(spec) else ApiBackend
        backend = make(spec, gate, concurrency, notes or Notes(), budget)
        try:
            yield backend
        finally:
            await backend.client.close()
    elif kind == "graph":
        yield await open_graph(plan, gate)
    elif kind == "plugin":
        async with open_plugin(plan.source, gate) as plugin:
            yield plugin
    else:
        raise SourceError(f"This version of faircrawl cannot open a source of the kind {kind!r}.")


async def resolve_start(backend: Backend, given: str) -> str:
    """The canonical id for a handle or title; the text itself where the source has no such notion.

    Raises:
        InputError: The source does not know it.
    """
    valid_start(given)
    if isinstance(backend, ApiBackend | PluginBackend):
        return await backend.resolve(given)
    return given


def valid_start(given: str) -> str:
    try:
        given.encode()
    except UnicodeEncodeError:
        raise InputError(f"The start node {given!a} is not valid Unicode text.") from None
    return given


def default_start(backend: Backend, seed: int) -> str | None:
    """The start that `simulate` would draw, where the whole graph is known."""
    if not isinstance(backend, GraphBackend):
        return None
    from crawler.simulation import draw_start

    return draw_start(backend.graph, seed)


def missing_start_advice(plan: SourcePlan, node: str) -> str:
    """What to check when a start node is `missing`: a wrong URL gives 404 for every node."""
    if plan.source.definition.get("kind") != "api":
        return "Ids are text: '007' is not '7'."
    spec = spec_of(plan)
    request = spec.profile or next(iter(spec.lists.values()))
    url = RequestTemplate(spec, request)(node).url
    if "/" in node and "{id}" in request.path.partition("?")[0]:
        return f"It was asked for at {url}. To keep its slashes, write {{id:path}} for {{id}}."
    if "/neighbors/neighbors?" in url:
        return f"It was asked for at {url}. Give the base URL, without /neighbors."
    return f"It was asked for at {url}. If the node exists, that address is wrong."


def _earlier_tables(
    source: str | Path | Mapping[str, Any], table: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The source's table on each earlier release of the preset that it builds on, if any."""
    for releases_back in count(1):
        _, earlier = _table_of(source, releases_back)
        if repr(earlier) == repr(table):
            return
        yield (table := earlier)


def _table_of(
    source: str | Path | Mapping[str, Any], releases_back: int = 0
) -> tuple[str, dict[str, Any]]:
    """A name for messages, and the source as a table."""
    if isinstance(source, Mapping):
        return "Source", load_table(source, releases_back)
    if not isinstance(source, str | Path):
        raise InputError(
            f"A source is a URL, a name, a path or a mapping, not {type(source).__name__}. "
            "For a graph in memory, use simulate."
        )
    if isinstance(source, str):
        if is_url(source):
            return "Source", {**PROTOCOL, "url": source}
        if source in presets():
            return source, load_table(presets()[source], releases_back)
    if str(source).lower().endswith(".toml"):
        return str(source), load_table(Path(os.path.expanduser(source)), releases_back)
    return "Source", {"extends": str(source)}


def _plan_other(
    label: str, table: dict[str, Any], params: dict[str, str], graph_options: dict[str, Any]
) -> SourcePlan:
    """The plan for a graph file or a user's backend."""
    name = table["extends"]
    path = Path(os.path.expanduser(name))
    is_plugin = name in installed_backends()
    if not is_plugin and not _exists(path):
        raise _unknown_source(name)
    with naming(label):
        if unused := sorted(set(table) - _KEYS_OF_ANY_SOURCE):
            raise InputError(f"`{unused[0]}` only applies to an HTTP API, which {name} is not.")
        spec = to_spec(table)
    params = {**{key: str(value) for key, value in spec.params.items()}, **params}
    if is_plugin:
        _refuse_graph_options(graph_options)
        plan = plan_plugin(name, params, spec.links, spec.max_neighbors)
    elif params or spec.links not in (None, "undirected"):
        raise InputError(f"{name} is read as an undirected graph: it takes no --param or --links.")
    else:
        plan = plan_graph(path, graph_options, spec.max_neighbors)
    source = replace(plan.source, population=spec.population or plan.source.population)
    return replace(plan, source=source, crawl=msgspec.to_builtins(spec.crawl))


def _exists(path: Path) -> bool:
    try:
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False


def _unknown_source(name: str) -> InputError:
    if "@" in name or "?" in name:
        return InputError(
            "The source is not a file, and a URL must begin with http:// or https://."
        )
    if re.fullmatch(r"(localhost|[\d.]+|[\w.-]+:\d+)(/.*)?", name) and not name.startswith("."):
        return InputError(f"The source {name!r} is not a file. For a server, write http://{name}.")
    if re.search(r"[./\\]", name):
        return InputError(f"There is no file {name}. A URL must begin with http:// or https://.")
    hint = suggest(name, {*presets(), *installed_backends()})
    return InputError(
        f"The source {name!r} is not a file, a preset or an installed backend. {hint}"
    )


def _refuse_graph_options(options: Mapping[str, Any]) -> None:
    if options:
        flag = flag_of(next(iter(options)))
        raise InputError(f"{flag} only applies when the source is a graph file.")


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
